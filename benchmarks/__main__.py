"""Print the table of docs/performance.md: ``python -m benchmarks [PART ...]``.

This process stays small, since a child's peak memory starts from its parent's.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import RUNS, case, median, process

Rows = Iterator[tuple[object, ...]]
PROGRAM = (sys.executable, "-m", "spatialsample")
UNITS = 640_000


def graph(folder: str) -> Rows:
    ours, pairs = case("graph")
    for name, runs in (("libpysal", 1), ("kd_tree", RUNS)):
        theirs, _ = case(f"graph_by_{name}", runs=runs)
        yield f"Whole 4-mile graph, {pairs:,} pairs", ours, f"{name}: {theirs}", ours.over(theirs)


def commands(folder: str) -> Rows:
    case("write_layers", folder, runs=1)
    costs: dict[object, list] = {}
    for run in range(RUNS):
        steps = {
            "read": [
                sys.executable,
                "-c",
                f"import geopandas; geopandas.read_file('{folder}/{UNITS}.shp')",
            ],
            "import": [sys.executable, "-c", "import geopandas"],
            "help": [*PROGRAM, "--help"],
        }
        for units in (6400, UNITS):
            survey = f"{folder}/{units}-{run}"
            layer = f"{folder}/{units}.shp"
            steps["draw", units] = [*PROGRAM, *_DRAW.split(), layer, "-o", survey]
            steps["fill", units] = [sys.executable, "-c", _FILL, survey]
            steps["record", units] = [*PROGRAM, "record", survey, f"{survey}.csv"]
            steps["estimate", units] = [*PROGRAM, "estimate", survey, "y"]
        for name, command in steps.items():
            costs.setdefault(name, []).append(process(*command)[0])
    cost = {name: median(own) for name, own in costs.items()}
    for label, ours, baseline, theirs in [
        ("`draw ordered-cluster`, shapefile to folder", ("draw", UNITS), "`read_file`", "read"),
        ("`record`", ("record", UNITS), "6,400 villages", ("record", 6400)),
        ("`estimate`", ("estimate", UNITS), "6,400 villages", ("estimate", 6400)),
        ("`--help`", "help", "`import geopandas`", "import"),
    ]:
        yield label, cost[ours], f"{baseline}: {cost[theirs]}", cost[ours].over(cost[theirs])
    page = Path(folder, f"{UNITS}-0", "map.html")
    drawn, popup = case("open_map", str(page))
    yield (
        "Its map",
        f"{page.stat().st_size / 1e6:.2f} MB; drawn in {drawn.seconds:.2f} s; "
        f"popup in {popup:.2f} s",
        "",
        "",
    )


_DRAW = "draw ordered-cluster --id code --clusters 200 --within 4mi --measure y --seed 1"
_FILL = """import sys, pandas
sheet = pandas.read_excel(sys.argv[1] + "/sheet.xlsx")
sheet.assign(y=sheet.index).to_csv(sys.argv[1] + ".csv", index=False)"""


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
    for part in (graph, commands, balanced, adaptive, fields, points, compare, scaling)
}

print("| Work | Measured | Baseline | Ratio |\n|---|---|---|---|")
for part in sys.argv[1:] or PARTS:
    with TemporaryDirectory() as scratch:
        for row in PARTS[part](scratch):
            print("|", " | ".join(map(str, row)), "|", flush=True)
