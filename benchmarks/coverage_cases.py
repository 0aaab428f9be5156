"""The cases of the coverage study: populations, crossed with designs and with questions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import spatialsample as ss
from benchmarks import coverage_populations as populations
from benchmarks.coverage_questions import Inquiry, MapAccuracy, Question

TOTAL = ("total",)
MEAN = ("mean",)
BOTH = ("total", "mean")
SHARE = ("share",)
MEDIAN = (0.5,)
TOP_TENTH = (0.9,)


@dataclass(frozen=True)
class Case:
    """One design on one population. Each of its samples answers all the questions."""

    population: Callable[[populations.Folders], populations.Population]
    name: str
    design: ss.Design
    questions: Sequence[Inquiry]
    samples: int = 200
    #: The share of the units that refuse, at random.
    lost: float = 0.0

    @property
    def title(self) -> str:
        return f"{self.population.__name__}, {self.name}"


def _kandahar() -> list[Case]:
    poppy = Question("poppy", TOTAL)
    usual = [
        Question("poppy", BOTH),
        Question("agri", TOTAL),
        Question("grown", SHARE),
        Question("poppy", MEDIAN),
    ]
    in_depth = [
        *usual,
        Question("poppy", TOTAL, using=("agri",)),
        Question("poppy", BOTH, by="band", domains=("C",), versus="D"),
    ]
    adaptive = ss.Adaptive(n=40, condition="poppy > 100", within="5.1km")
    ordered = ss.OrderedCluster(clusters=20, size=3, within="7.5km")
    lattice = ss.MultiCircular(dims=["east:22", "north:22"], n=[5, 5], step="even")
    kandahar = populations.kandahar
    return [
        Case(kandahar, "simple 10", ss.Simple(n=10), [Question("agri", TOTAL)], samples=2000),
        Case(kandahar, "simple 30", ss.Simple(n=30), [poppy], samples=2000),
        Case(kandahar, "simple 100", ss.Simple(n=100), in_depth, samples=500),
        Case(kandahar, "simple 100, a fifth lost", ss.Simple(n=100), usual[:3], lost=0.2),
        Case(kandahar, "by size 50", ss.Simple(n=50, size_by="agri"), [usual[0], *usual[2:]]),
        Case(kandahar, "balanced 50", ss.Balanced(n=50), usual),
        Case(kandahar, "ordered clusters 20 × 3", ordered, usual[1:]),
        Case(kandahar, "adaptive 40", adaptive, [poppy], samples=500),
        Case(
            kandahar, "multi-circular 5 × 5", lattice, [poppy, Question("agri", TOTAL)], samples=500
        ),
    ]


def _apipop() -> list[Case]:
    usual = [
        Question("api00", MEAN),
        Question("enroll", TOTAL),
        Question("top", SHARE),
        Question("api00", MEDIAN),
    ]
    calibrated = Question("api00", TOTAL, using=("api99", "stype"))
    by_type = Question("api00", MEAN, by="stype", domains=("H",), versus="E")
    in_depth = [
        *usual,
        calibrated,
        by_type,
        Question("enroll", TOP_TENTH),
        Question("top", SHARE, by="part", domains=("an eighth",), versus="the rest"),
        Question("api00", BOTH, by="county", domains=("Orange",)),
    ]
    in_clusters = [
        *usual,
        calibrated,
        by_type,
        Question("awards", SHARE, by="poor", domains=("yes",), versus="no"),
    ]
    dominant = ss.Simple(n={"E": 4, "H": 30, "M": 30}, strata="stype")
    districts = ss.Multistage(psus=40, n=5, psu="dnum")
    districts_by_size = ss.Multistage(psus=30, n=4, psu="dnum", psu_size="district_schools")
    apipop = populations.apipop
    return [
        Case(apipop, "simple 100", ss.Simple(n=100), in_depth),
        Case(apipop, "one dominant stratum", dominant, usual, samples=500),
        Case(apipop, "by size 100", ss.Simple(n=100, size_by="enroll"), [usual[0], *usual[2:]]),
        Case(apipop, "districts 40 × 5", districts, in_clusters),
        Case(apipop, "districts by size 30 × 4", districts_by_size, in_clusters),
        Case(
            apipop,
            "districts by size, a fifth lost",
            districts_by_size,
            [*usual, calibrated],
            lost=0.2,
        ),
    ]


def _mu284() -> list[Case]:
    usual = [Question("SS82", BOTH), Question("left", SHARE), Question("P85", MEDIAN)]
    tax = Question("RMT85", TOTAL)
    calibrated_tax = Question("RMT85", TOTAL, using=("P75",))
    by_region = Question("SS82", TOTAL, using=("REG",))
    mu284 = populations.mu284
    return [
        Case(
            mu284, "simple 30", ss.Simple(n=30), [Question("SS82", TOTAL), by_region], samples=500
        ),
        Case(mu284, "simple 40", ss.Simple(n=40), [tax, calibrated_tax, *usual[1:]], samples=500),
        Case(mu284, "by size 40", ss.Simple(n=40, size_by="P75"), [tax, calibrated_tax, *usual]),
        Case(mu284, "5 in each region", ss.Simple(n=5, strata="REG"), [tax, *usual]),
        Case(mu284, "clusters 12 × 3", ss.Multistage(psus=12, n=3, psu="CL"), usual),
    ]


def _goa() -> list[Case]:
    area = Question("hectares", TOTAL)
    usual = [area, Question("large", SHARE), Question("hectares", MEDIAN)]
    in_depth = [
        *usual,
        Question("hectares", MEAN, by="DISTRICT", domains=("South Goa",), versus="North Goa"),
        Question("hectares", BOTH, by="SUB_DIST", domains=("Canacona",)),
    ]
    goa = populations.goa
    return [
        Case(goa, "2 in each sub-district", ss.Simple(n=2, strata="SUB_DIST"), usual, samples=500),
        Case(goa, "balanced 60", ss.Balanced(n=60), in_depth),
        Case(goa, "systematic 40", ss.Simple(n=40, method="systematic"), usual, samples=500),
    ]


def _rasters() -> list[Case]:
    usual = [Question("height", TOTAL), Question("tall", SHARE), Question("height", MEDIAN)]
    on_lattice = [*usual, Question("height", TOTAL, estimator="ratio")]
    by_class = ss.Points(n=50, strata="class", method="random")
    forest = populations.forest
    return [
        Case(populations.zion, "50 points a class", by_class, [MapAccuracy()]),
        Case(forest, "systematic 50", ss.Points(n=50, method="systematic"), on_lattice),
        Case(forest, "balanced 15 a class", ss.Points(n=15, strata="class"), usual),
    ]


def _synthetic() -> list[Case]:
    usual = [Question("normal", MEAN), Question("yes", SHARE), Question("normal", MEDIAN)]
    calibrated = Question("normal", MEAN, using=("x",))
    by_half = [
        Question("normal", MEAN, by="half", domains=("G0",), versus="G1"),
        Question("yes", SHARE, by="half", domains=("G0",), versus="G1"),
    ]
    synthetic = populations.synthetic
    return [
        Case(synthetic, "simple 30", ss.Simple(n=30), [*usual, calibrated]),
        Case(synthetic, "simple 100", ss.Simple(n=100), [Question("whole", MEDIAN), *by_half]),
        Case(synthetic, "3 strata of 10", ss.Simple(n=10, strata="third"), usual),
        Case(synthetic, "15 strata of 2", ss.Simple(n=2, strata="fifteenth"), usual),
        Case(
            synthetic,
            "villages 30 × 4",
            ss.Multistage(psus=30, n=4, psu="village"),
            [usual[0], calibrated],
        ),
    ]


def _small_areas() -> list[Case]:
    def question(variable: str, using: str, by: str, domains: Sequence[str]) -> list[Inquiry]:
        return [Question(variable, TOTAL, by, tuple(domains), using=(using,), model="small-area")]

    scores = question("api00", "api99", "counties", ["Los Angeles", "Orange", "Fresno"])
    poppy = question("poppy", "agri", "band", "ABCD")
    schools = ss.Simple(n=200)
    districts = ss.Multistage(psus=30, n=4, psu="dnum", psu_size="district_schools")
    return [
        Case(populations.apipop, "simple 200", schools, scores),
        Case(populations.apipop, "simple 200, a fifth lost", schools, scores, lost=0.2),
        Case(populations.apipop, "districts by size, small areas", districts, scores),
        Case(populations.kandahar, "simple 100, small areas", ss.Simple(n=100), poppy),
    ]


CASES = [*_kandahar(), *_apipop(), *_mu284(), *_goa(), *_rasters(), *_synthetic(), *_small_areas()]
