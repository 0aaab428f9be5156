"""`size`: the sample size for a margin of error."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import NormalDist
from typing import Any

import pandas as pd

from spatialsample.api.frame import Frame
from spatialsample.api.sample import Sample, survey_of
from spatialsample.designs.loading import load
from spatialsample.errors import InputError
from spatialsample.frame.no_data import NoData
from spatialsample.frame.population import CLASS, CLASS_NAME
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.options import option
from spatialsample.messages.tables import Table, with_notes
from spatialsample.output import formats
from spatialsample.output.writing import write_files
from spatialsample.planning.map_size import (
    accuracy_variance,
    classes_table,
    expected_accuracies,
    plan_points,
    read_classes,
    refuse_raster_options,
)
from spatialsample.planning.more_units import more_tables, plan_more
from spatialsample.survey.parameters import Parameter, refusal

_NUMBER = Parameter("number", "")
_TWO_OR_MORE = Parameter("count", "", least=2)

#: The normal approximation needs this many units, and cases of a proportion's rarer answer.
_FEWEST_UNITS = 30
_FEWEST_CASES = 5


@dataclass(frozen=True, kw_only=True)
class SampleSize:
    """How large a sample must be. `size` returns it.

    Attributes
    ----------
    n
        The units to select. For a survey under way, those to add.
    observed
        How many of them must be observed, after non-response.
    notes
        Reasons why the margin may not be reached.
    design_effect
        The design effect that was allowed for.
    clusters
        The clusters to select, if a `cluster_size` was given.
    allocation
        To assess a map: the points in each class. A design takes it for its `n`. For a survey
        under way: how many to add in each stratum, which `Sample.add` takes.
    mapped_areas, class_names
        Each class's area on the map, which for a raster is in hectares; and its name.
    area_margins
        The margin of error to expect for each class's true area, in the same unit.
    selected
        For a survey under way: how many each stratum has so far.
    unit
        What `n` counts. For a survey under way that may be "point", "cluster" or "village".
    margin, margin_now
        For a survey under way: the margin of error to expect, and the one that it has now. Both
        are shares of the total.

    Examples
    --------
    >>> print(ss.size(margin=0.05, proportion=0.5, nonresponse=0.1))
    Units to select     428
    Of which observed   385
    """

    n: int
    observed: int
    notes: tuple[str, ...]
    design_effect: float = 1.0
    clusters: int | None = None
    allocation: Mapping[Any, int] = field(default_factory=dict, hash=False)
    mapped_areas: Mapping[Any, float] = field(default_factory=dict, hash=False)
    class_names: Mapping[Any, str] = field(default_factory=dict, hash=False)
    area_margins: Mapping[Any, float] = field(default_factory=dict, hash=False)
    selected: Mapping[Any, int] = field(default_factory=dict, hash=False)
    unit: str = "unit"
    margin: float | None = None
    margin_now: float | None = None

    @checks_keywords
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `allocation` as the table that a design, or `Sample.add`, takes for its `n`.

        Parameters
        ----------
        path
            A .csv or .xlsx file. One that exists is replaced.

        Examples
        --------
        >>> plan = ss.size(margin=0.03, classes={"forest": 950, "cleared": 50}, accuracies=0.9)
        >>> plan.save("n.csv")
        >>> print(open("n.csv", encoding="utf-8-sig").read())
        class,n
        forest,335
        cleared,50
        """
        path = Path(path)
        if not self.allocation:
            raise InputError(
                f"There are no strata to write a table of. Draw with {option('n', self.n)}."
            )
        writers = {".csv": formats.csv, ".xlsx": formats.xlsx}
        if path.suffix.lower() not in writers:
            raise InputError(f"The table cannot be saved as {path.name}. Name a .csv or .xlsx.")
        table = pd.DataFrame({CLASS if self.mapped_areas else "stratum": list(self.allocation)})
        if self.class_names:
            table[CLASS_NAME] = [self.class_names.get(code) for code in self.allocation]
        table["n"] = list(self.allocation.values())
        write_files(path.parent, {path.name: writers[path.suffix.lower()](table)})

    def __str__(self) -> str:
        if self.margin is not None:
            plan = more_tables(
                self.allocation, self.selected, self.unit, self.margin, self.margin_now
            )
            return with_notes(plan, self.notes)
        rows = [("Of which observed", f"{self.observed:,}")]
        if self.clusters:
            rows.append(("Clusters", f"{self.clusters:,}"))
            rows.append(("Design effect", f"{self.design_effect:.2f}"))
        tables = [Table(("Units to select", f"{self.n:,}"), rows)]
        if self.mapped_areas:
            tables.append(
                classes_table(
                    self.allocation, self.mapped_areas, self.class_names, self.area_margins
                )
            )
        return with_notes(tables, self.notes)


@checks_keywords
def size(
    *,
    margin: float | None = None,
    cv: float | None = None,
    proportion: float | None = None,
    design_effect: float = 1.0,
    population: int | None = None,
    nonresponse: float = 0.0,
    level: float = 0.95,
    target_se: float | None = None,
    cluster_size: float | None = None,
    icc: float | None = None,
    classes: Sequence[float] | Mapping[Any, float] | str | os.PathLike[str] | Frame | None = None,
    accuracies: Sequence[float] | str | None = None,
    least: int = 50,
    band: int | str | None = None,
    nodata: NoData = None,
    survey: Sample | str | os.PathLike[str] | None = None,
    variable: str | None = None,
) -> SampleSize:
    """Work out the sample size for a margin of error, by the normal approximation.

    Say how precise the result must be, with `margin` or `target_se`. Say what you will estimate
    with one of `cv` (a mean or total), `proportion`, and `classes` (the accuracy of a map).

    For a survey under way, give `survey`, `variable` and `margin`. The result says how many more
    it needs in each stratum, by a rule that keeps the estimate nearly unbiased.

    Parameters
    ----------
    margin
        Half the width of the confidence interval. With `cv` it is a share of the mean, so 0.1 is
        ± 10% of it. For a proportion or a map's overall accuracy, 0.05 is ± 5 percentage points.
        With `survey` it is a share of the variable's estimated total.
    cv
        The variable's coefficient of variation: its standard deviation divided by its mean.
    proportion
        The proportion that you expect. 0.5 is the cautious choice.
    design_effect
        The design's variance, divided by that of a simple random sample. Take it from `compare`, or
        from an earlier survey.
    population
        The number of units in the frame. A small frame needs a smaller sample. By default it is
        taken to be endless.
    nonresponse
        The share of the selected units that you expect to lose.
    level
        The confidence level of the interval.
    target_se
        The standard error to reach, in place of `margin` and on the same scale.
    cluster_size
        For a cluster sample: the units in each cluster, such as households in a village. With
        `icc`, it stands in place of `design_effect`.
    icc
        The intra-cluster correlation: how alike the units of one cluster are, from 0 to 1.
    classes
        To assess a map: the path of its raster, or that raster's `Frame`. Or else the area or the
        pixels of each class, as a list or as a dict by class.
    accuracies
        The user's accuracy that you expect in each class, or one for all. That is the share of the
        ground mapped as a class that truly is that class.
    least
        The fewest points in any class of the map.
    band
        The band of the map's raster, by its number or name.
    nodata
        That raster's code for no data, where its file does not declare it.
    survey
        A sample with no visit pending, or its folder.
    variable
        With `survey`: the recorded number whose total must reach the margin, or an expression. A
        condition, such as "reference = 'forest'", stands for a count or an area.

    Returns
    -------
    SampleSize
        Its `n` is the number of units to select.

    Examples
    --------
    A proportion to within 5 percentage points, in a large population and in a small one:

    >>> ss.size(margin=0.05, proportion=0.5).n
    385
    >>> ss.size(margin=0.05, proportion=0.5, population=1000).n
    278

    A mean to within 10%, from clusters of 12:

    >>> ss.size(margin=0.1, cv=0.8, cluster_size=12, icc=0.05).clusters
    32

    The overall accuracy of a map, to within 3 points:

    >>> ss.size(margin=0.03, classes={"forest": 9500, "cleared": 500}, accuracies=0.9).allocation
    {'forest': 335, 'cleared': 50}

    How many more villages bring a total to within 8%:

    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=6, strata="block").draw(frame, seed=7).rehearse()
    >>> plan = ss.size(survey=sample, variable="census", margin=0.08)
    >>> len(sample.add(n=plan.allocation, seed=8).units) == 30 + plan.n
    True
    """
    if survey is not None or variable is not None:
        for_a_new_sample = {
            "cv": cv,
            "proportion": proportion,
            "classes": classes,
            "accuracies": accuracies,
            "population": population,
            "target_se": target_se,
            "cluster_size": cluster_size,
            "icc": icc,
            "band": band,
            "nodata": nodata,
            "nonresponse": nonresponse or None,
            "design_effect": None if design_effect == 1 else design_effect,
        }
        _refuse_with_a_survey(for_a_new_sample)
        return _size_of_addition(survey, variable, margin, level)
    _require_one_subject(cv, proportion, classes)
    if (margin is None) == (target_se is None):
        raise InputError(f"Give one of {option('margin')} and {option('target_se')}.")
    design_effect *= _clustering_effect(cluster_size, icc, design_effect)
    _check_positive("cv", cv)
    _check_positive("design_effect", design_effect)
    _check_share("margin", margin)
    _check_share("target_se", target_se)
    _check_share("proportion", proportion)
    _check_share("level", level)
    if nonresponse:
        _check_share("nonresponse", nonresponse)
    frame_size = math.inf if population is None else _TWO_OR_MORE.checked("population", population)

    # The variance of one unit's value, on the scale of the margin.
    map_classes = None
    if cv is not None:
        unit_variance = cv**2
    elif proportion is not None:
        unit_variance = proportion * (1 - proportion) / (1 - 1 / frame_size)
    else:
        map_classes = read_classes(classes, band, nodata)
        users_accuracies = expected_accuracies(map_classes, accuracies)
        unit_variance = accuracy_variance(map_classes, users_accuracies)

    # n₀ = deff S² / se² for an endless population, and n₀ / (1 + n₀ / N) for one of N units.
    standard_error = target_se or _standard_error_for(margin or 0, level)
    n_if_endless = design_effect * unit_variance / standard_error**2
    observed = _round_up(n_if_endless / (1 + n_if_endless / frame_size))
    n = _round_up(observed / (1 - nonresponse))

    notes = []
    if observed < _FEWEST_UNITS:
        notes.append("With so few units, Student's t makes the interval wider than planned.")
    if n > frame_size:
        notes.append("With that much non-response, not even the whole population is enough.")
        n = int(frame_size)
        observed = math.floor(frame_size * (1 - nonresponse))
    if proportion is not None:
        notes += _rare_answer_notes(proportion, observed)

    clusters = _round_up(n / cluster_size) if cluster_size else None
    result = SampleSize(
        n=n, observed=observed, notes=tuple(notes), design_effect=design_effect, clusters=clusters
    )
    if map_classes is None:
        refuse_raster_options(band, nodata)
        return result

    plan = plan_points(
        map_classes,
        users_accuracies,
        n=n,
        least=_TWO_OR_MORE.checked("least", least),
        nonresponse=nonresponse,
        design_effect=design_effect,
        standard_error=standard_error,
        quantile=1 / _standard_error_for(1, level),
    )
    points = sum(plan.allocation.values())
    return replace(
        result,
        n=points,
        observed=observed if points == n else math.floor(points * (1 - nonresponse)),
        notes=(*(notes if points == n else ()), *plan.notes),
        allocation=plan.allocation,
        mapped_areas=map_classes.areas,
        class_names=map_classes.names,
        area_margins=plan.area_margins,
    )


def _require_one_subject(*subjects: object) -> None:
    if sum(value is not None for value in subjects) != 1:
        raise InputError(
            f"Give one of {option('cv')} (for a mean or total), {option('proportion')}, and "
            f"{option('classes')} (for a map)."
        )


def _refuse_with_a_survey(options: Mapping[str, object]) -> None:
    for keyword, value in options.items():
        if value is not None:
            raise InputError(
                f"{option(keyword)} is for planning a new sample. With {option('survey')} and "
                f"{option('variable')}, leave it out."
            )


def _size_of_addition(
    survey: Sample | str | os.PathLike[str] | None,
    variable: str | None,
    margin: float | None,
    level: float,
) -> SampleSize:
    if survey is None or variable is None or margin is None:
        raise InputError(
            f"For a survey under way, give all of {option('survey')}, {option('variable')} and "
            f"{option('margin')}."
        )
    _check_share("margin", margin)
    _check_share("level", level)
    if isinstance(survey, str | os.PathLike):
        survey = load(survey)
    if not isinstance(survey, Sample):
        raise refusal("survey", type(survey).__name__, "a sample, or its folder")

    plan = plan_more(survey_of(survey), variable, margin, level)
    n = sum(plan.allocation.values())
    return SampleSize(
        n=n,
        observed=round(n * plan.response_rate),
        notes=plan.notes,
        allocation=plan.allocation,
        selected=plan.selected,
        unit=plan.unit,
        margin=plan.margin,
        margin_now=plan.margin_now,
    )


def _check_positive(keyword: str, value: float | None) -> None:
    if value is not None and _NUMBER.checked(keyword, value) <= 0:
        raise InputError(f"{option(keyword)} cannot be {value}. Give a number above 0.")


def _check_share(keyword: str, value: float | None) -> None:
    if value is not None and not 0 < _NUMBER.checked(keyword, value) < 1:
        raise InputError(
            f"{option(keyword)} cannot be {value}. Give a share between 0 and 1, such as 0.05 "
            "for 5%."
        )


def _round_up(number: float) -> int:
    """Round up, but not for an excess that is only an error of floating point."""
    return math.ceil(number - 1e-9)


def _standard_error_for(margin: float, level: float) -> float:
    """The standard error at which a normal interval reaches `margin` to either side."""
    return margin / NormalDist().inv_cdf((1 + level) / 2)


def _clustering_effect(
    cluster_size: float | None, icc: float | None, design_effect: float
) -> float:
    """Kish's design effect for clusters of M units, 1 + (M − 1) ρ; or 1 if there are none."""
    if cluster_size is None and icc is None:
        return 1.0
    if cluster_size is None or icc is None or design_effect != 1:
        raise InputError(
            f"Give both {option('cluster_size')} and {option('icc')}, or else "
            f"{option('design_effect')}."
        )
    _NUMBER.checked("cluster_size", cluster_size)
    _NUMBER.checked("icc", icc)
    if cluster_size < 1 or not 0 <= icc <= 1:
        raise InputError(
            f"Give a {option('cluster_size')} of 1 or more, and an {option('icc')} from 0 to 1."
        )
    return 1 + (cluster_size - 1) * icc


def _rare_answer_notes(proportion: float, observed: int) -> list[str]:
    """A note, if the sample would have too few cases of the rarer answer for its margin."""
    rarer_share = min(proportion, 1 - proportion)
    expected_cases = rarer_share * observed
    if expected_cases >= _FEWEST_CASES:
        return []
    chance_of_none = (1 - rarer_share) ** observed
    units_needed = _round_up(_FEWEST_CASES / rarer_share)
    return [
        f"Expect only {expected_cases:.1f} cases of the rarer answer, and none at all "
        f"{chance_of_none:.0%} of the time. The margin does not hold with fewer than "
        f"{_FEWEST_CASES}: observe at least {units_needed:,} units."
    ]
