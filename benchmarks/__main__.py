"""Print the table of docs/performance.md: ``python -m benchmarks [PART ...]``.

This process stays small, since a child's peak memory starts from its parent's.
"""

import compileall
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import RUNS, Cost, case, median, process

Rows = Iterator[tuple[object, ...]]
PROGRAM = (sys.executable, "-m", "spatialsample")
PYTHON, UNITS = (sys.executable, "-c"), 640_000


def graph(folder: str) -> Rows:
    ours, pairs = case("graph")
    for name, runs in (("libpysal", 1), ("kd_tree", RUNS)):
        theirs, _ = case(f"graph_by_{name}", runs=runs)
        yield f"Whole 4-mile graph, {pairs:,} pairs", ours, f"{name}: {theirs}", ours.over(theirs)


def _in_turns(steps: Callable[[int], dict[str, list[object]]], runs: int = RUNS) -> dict[str, Cost]:
    """Each run takes every step, so that a slow spell of the machine meets all alike."""
    costs: dict[str, list[Cost]] = {}
    for run in range(runs):
        for name, command in steps(run).items():
            costs.setdefault(name, []).append(process(*command)[0])
    return {name: median(own) for name, own in costs.items()}


def _against(cost: dict[str, Cost], *rows: tuple[str, str]) -> Rows:
    for ours, theirs in rows:
        yield ours, cost[ours], f"{theirs}: {cost[theirs]}", cost[ours].over(cost[theirs])


def _survey(name: str, layer: str, survey: str, design: str) -> dict[str, list[object]]:
    return {
        f"`read_file`, {name}": [*PYTHON, f"import geopandas; geopandas.read_file('{layer}')"],
        f"`draw`, {name}": [*PROGRAM, "draw", *design.split(), layer, *_DRAW.split(), "-o", survey],
        f"filling in, {name}": [*PYTHON, _FILL, survey],
        f"`record`, {name}": [*PROGRAM, "record", survey, f"{survey}.csv"],
    }


_DRAW, _CLUSTERS = "--id code --measure y --seed 1", "ordered-cluster --within 4mi --clusters"
_FILL = """import sys, pandas
sheet = pandas.read_excel(sys.argv[1] + "/sheet.xlsx", engine="calamine")
sheet.assign(y=sheet.index).to_csv(sys.argv[1] + ".csv", index=False)"""
_FUZZY = """import sys, geopandas, libpysal
libpysal.graph.Graph.build_fuzzy_contiguity(geopandas.read_file(sys.argv[1]))"""


def commands(folder: str) -> Rows:
    case("write_layers", folder, runs=1)
    cost = _in_turns(
        lambda run: {
            **_survey(
                "6,400 points",
                f"{folder}/6400.shp",
                small := f"{folder}/small-{run}",
                f"{_CLUSTERS} 200",
            ),
            **_survey(
                "640,000 points", f"{folder}/{UNITS}.shp", f"{folder}/{run}", f"{_CLUSTERS} 200"
            ),
            "`import geopandas`": [*PYTHON, "import geopandas"],
            "`--help`": [*PROGRAM, "--help"],
            "`status`": [*PROGRAM, "status", small],
            "`estimate`": [*PROGRAM, "estimate", small, "y"],
            "`estimate`, 640,000 points": [*PROGRAM, "estimate", f"{folder}/{run}", "y"],
        },
        # Their targets leave a tenth, and one run of a short command varies by more.
        runs=15,
    )
    yield from _against(
        cost,
        ("`draw`, 640,000 points", "`read_file`, 640,000 points"),
        ("`record`, 640,000 points", "`record`, 6,400 points"),
        ("`estimate`, 640,000 points", "`estimate`"),
        *((name, "`import geopandas`") for name in ("`--help`", "`status`", "`estimate`")),
    )
    page = Path(folder, "0", "map.html")
    drawn, popup = case("open_map", str(page))
    yield (
        "Its map",
        f"{page.stat().st_size / 1e6:.2f} MB; drawn in {drawn.seconds:.2f} s; popup in "
        f"{popup:.2f} s",
        "",
        "",
    )


def polygons(folder: str) -> Rows:
    case("write_polygons", folder, runs=1)
    layer = f"{folder}/polygons.shp"
    cost = _in_turns(
        lambda run: {
            **_survey(
                "one district", f"{folder}/district.shp", f"{folder}/small-{run}", f"{_CLUSTERS} 20"
            ),
            **_survey("polygons", layer, f"{folder}/{run}", f"{_CLUSTERS} 200"),
            **_survey("20 clusters of polygons", layer, f"{folder}/few-{run}", f"{_CLUSTERS} 20"),
            "libpysal": [*PYTHON, _FUZZY, layer],
            **{
                rule: [*PROGRAM, "inspect", layer, "--touching", rule] for rule in ("rook", "queen")
            },
        }
    )
    yield from _against(
        cost,
        ("`draw`, polygons", "`read_file`, polygons"),
        ("`record`, 20 clusters of polygons", "`record`, one district"),
        ("`record`, polygons", "`record`, one district"),
        ("rook", "libpysal"),
        ("queen", "libpysal"),
    )


def large(folder: str) -> Rows:
    case("write_layers", folder, runs=1)
    cost = _in_turns(
        lambda run: {
            **_survey(
                "n = 50,000",
                f"{folder}/{UNITS}.shp",
                survey := f"{folder}/{run}",
                "simple --n 50000",
            ),
            "`export --teams 10`": [*PROGRAM, "export", survey, "--teams", 10],
        }
    )
    for name in ("`draw`, n = 50,000", "`record`, n = 50,000", "`export --teams 10`"):
        yield name, cost[name], "", ""
    for name, sizes in (("by_strata", (200, 2000)), ("by_size", (2000, 20_000))):
        few, many = (case(name, size)[0] for size in sizes)
        yield f"`estimate`, {name} {sizes[1]:,}", many, f"{sizes[0]:,}: {few}", many.over(few)
    for placement in ("clipped", "inside"):
        yield (
            f"A plot, {placement}, among 2 million vertices",
            case("plot_in_a_ragged_field", placement, runs=1)[0],
            "",
            "",
        )


def balanced(folder: str) -> Rows:
    baseline, _ = case("nearest_by_kd_tree")
    for name in ("balanced lpm", "balanced grts"):
        for lattice in (False, True):
            ours, balance = case("draw", name, UNITS, lattice)
            label = f"{name}{' on a regular grid' * lattice}, balance {balance:.3f}"
            yield (
                label,
                ours,
                f"k-d tree and query: {baseline.seconds:.3g} s",
                f"{ours.seconds / baseline.seconds:.2f} in time",
            )


def adaptive(folder: str) -> Rows:
    for side, n in ((200, 1000), (1000, 1000), (1000, 10_000)):
        ours, units = case("wave", side, n)
        yield (
            f"A wave on {side**2:,} cells, {units:,} in the sample",
            f"{ours.seconds:.3g} s",
            "",
            "",
        )
    for n in (1000, 10_000):
        ours, units = case("adaptive_variance", n, runs=1)
        yield f"Adaptive estimate from {units:,} units", f"{ours.seconds:.3g} s", "", ""


def fields(folder: str) -> Rows:
    case("write_fields", folder, runs=1)
    ours, theirs = case("select_fields", folder)[0], case("read_fields", folder)[0]
    yield (
        "400 inside plots among 1,000,000 fields",
        ours,
        f"`read_file`: {theirs}",
        ours.over(theirs),
    )
    for plot in ("10x5m", "33x16.5ft"):
        yield f"An inside plot of {plot} in 500 ha", case("vast_field", plot)[0], "", ""


_READ_BLOCKS = """import sys, rasterio
with rasterio.open(sys.argv[1]) as file:
    for _, window in file.block_windows(1):
        file.read(1, window=window)"""


def points(folder: str) -> Rows:
    case("write_raster", folder, runs=1)
    draw = [*PROGRAM, "draw", "points", f"{folder}/map.tif", "--strata", "class", "--n", 125]
    ours = median([process(*draw, "--seed", 1, "-o", f"{folder}/{run}")[0] for run in range(RUNS)])
    theirs = median([process(sys.executable, "-c", _READ_BLOCKS, draw[5])[0] for _ in range(RUNS)])
    size = sum(path.stat().st_size for path in Path(folder, "0").iterdir()) / 1e6
    label = f"`draw points`, 1,000 of a billion pixels; folder of {size:.1f} MB"
    yield label, ours, f"reading every block: {theirs}", ours.over(theirs)
    yield (
        "10,000 points in a polygon of a million vertices",
        case("points_in_a_ragged_polygon")[0],
        "",
        "",
    )


def compare(folder: str) -> Rows:
    for name in ("ordered-cluster", "adaptive", "simple", "balanced"):
        ours, scratch = case("replicate", name, runs=1)
        label = f"A replicate of {name}, 40 of 64,000 villages"
        yield (
            label,
            f"{ours.seconds:.2g} s",
            f"from scratch: {scratch:.2g} s",
            f"{ours.seconds / scratch:.2f} in time",
        )


def scaling(folder: str) -> Rows:
    names = [
        "ordered-cluster",
        "adaptive",
        "multistage",
        "multi-circular",
        "balanced lpm",
        "balanced grts",
    ]
    for name in (*names, "simple", "simple by size"):
        sizes = (UNITS // 10, UNITS, UNITS * 10)
        small, middle, large = (case("draw", name, units)[0] for units in sizes)
        yield (
            f"{name} at 64,000, 640,000 and 6,400,000",
            f"{small}; {middle}; {large}",
            "the size before",
            f"{middle.over(small)}; {large.over(middle)}",
        )


PARTS = {
    part.__name__: part
    for part in (
        graph,
        commands,
        polygons,
        large,
        balanced,
        adaptive,
        fields,
        points,
        compare,
        scaling,
    )
}

# An installed package has its bytecode.
compileall.compile_dir(Path(__file__).parents[1] / "spatialsample", quiet=1)
print("| Work | Measured | Baseline | Ratio |\n|---|---|---|---|")
for part in sys.argv[1:] or PARTS:
    with TemporaryDirectory() as scratch:
        for row in PARTS[part](scratch):
            print("|", " | ".join(map(str, row)), "|", flush=True)
