"""Measure time and memory for docs/performance.md: ``python -m benchmarks [PART ...]``.

Each part is a function that is given an empty folder, and yields rows. This process imports no
large library, since a child's peak memory starts from its parent's.
"""

import compileall
import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.measuring import Command, Cost, run_case, run_command, run_in_turns

PROGRAM = (sys.executable, "-m", "spatialsample")
PYTHON = (sys.executable, "-c")
UNITS = 640_000
IMPORT = "`import geopandas`"
IMPORT_COMMAND = (*PYTHON, "import geopandas")
#: One run of a short command varies by more than a tenth.
RUNS_OF_SHORT_COMMANDS = 15
#: households.py writes a download for each day up to this one.
LAST_DAY = 10

_READ_LAYER = "import sys, geopandas; geopandas.read_file(sys.argv[1])"
_FILL_IN_SHEET = """import sys, pandas
sheet = pandas.read_excel(sys.argv[1] + "/sheet.xlsx", engine="calamine")
sheet.assign(y=sheet.index).to_csv(sys.argv[1] + ".csv", index=False)"""
_FUZZY_CONTIGUITY = """import sys, geopandas, libpysal
libpysal.graph.Graph.build_fuzzy_contiguity(geopandas.read_file(sys.argv[1]))"""
_READ_EVERY_BLOCK = """import sys, rasterio
with rasterio.open(sys.argv[1]) as file:
    for _, window in file.block_windows(1):
        file.read(1, window=window)"""


class Row(NamedTuple):
    work: str
    measured: object
    baseline: str = ""
    ratio: str = ""


def graph(folder: str) -> Iterator[Row]:
    """All pairs of neighbours, beside two other ways to find them."""
    cost, pairs = run_case("graph")
    work = f"Whole 4-mile graph, {pairs:,} pairs"
    yield _compared(work, cost, "libpysal", run_case("graph_by_libpysal", runs=1).cost)
    yield _compared(work, cost, "k-d tree", run_case("graph_by_kd_tree").cost)


def commands(folder: str) -> Iterator[Row]:
    """A survey's commands on a large frame of points and on a small one, and the map."""
    run_case("write_layers", folder, runs=1)
    design = _clusters(200)

    def commands_of_run(run: int) -> dict[str, Command]:
        small_survey = f"{folder}/small-{run}"
        large_survey = f"{folder}/large-{run}"
        return {
            **_draw_and_record("6,400 points", f"{folder}/6400.shp", design, small_survey),
            **_draw_and_record("640,000 points", f"{folder}/{UNITS}.shp", design, large_survey),
            IMPORT: IMPORT_COMMAND,
            "`--help`": [*PROGRAM, "--help"],
            "`status`": [*PROGRAM, "status", small_survey],
            "`estimate`": [*PROGRAM, "estimate", small_survey, "y"],
            "`estimate`, 640,000 points": [*PROGRAM, "estimate", large_survey, "y"],
        }

    costs = run_in_turns(commands_of_run, RUNS_OF_SHORT_COMMANDS)
    baselines = {
        "`draw`, 640,000 points": "`read_file`, 640,000 points",
        "`record`, 640,000 points": "`record`, 6,400 points",
        "`estimate`, 640,000 points": "`estimate`",
        "`--help`": IMPORT,
        "`status`": IMPORT,
        "`estimate`": IMPORT,
    }
    yield from _each_compared(costs, baselines)

    page = Path(folder, "large-0", "map.html")
    drawing, popup_seconds = run_case("open_map", str(page))
    size = f"{page.stat().st_size / 1e6:.2f} MB"
    yield Row(
        "Its map", f"{size}; drawn in {drawing.seconds:.2f} s; popup in {popup_seconds:.2f} s"
    )


def polygons(folder: str) -> Iterator[Row]:
    """A survey's commands on 100,500 polygons, and on the one district that they are copies of."""
    run_case("write_polygons", folder, runs=1)
    layer = f"{folder}/polygons.shp"
    district = f"{folder}/district.shp"

    def commands_of_run(run: int) -> dict[str, Command]:
        small_survey = f"{folder}/district-{run}"
        survey = f"{folder}/few-{run}"
        return {
            **_draw_and_record("one district", district, _clusters(20), small_survey),
            **_draw_and_record("polygons", layer, _clusters(200), f"{folder}/many-{run}"),
            **_draw_and_record("20 clusters of polygons", layer, _clusters(20), survey),
            "libpysal": [*PYTHON, _FUZZY_CONTIGUITY, layer],
            "rook": [*PROGRAM, "inspect", layer, "--touching", "rook"],
            "queen": [*PROGRAM, "inspect", layer, "--touching", "queen"],
        }

    baselines = {
        "`draw`, polygons": "`read_file`, polygons",
        "`record`, 20 clusters of polygons": "`record`, one district",
        "`record`, polygons": "`record`, one district",
        "rook": "libpysal",
        "queen": "libpysal",
    }
    yield from _each_compared(run_in_turns(commands_of_run), baselines)


def status(folder: str) -> Iterator[Row]:
    """`status` on 100,500 polygons. It reads no shapes, so one district should take as long."""
    run_case("write_polygons", folder, runs=1)
    status_commands = {}
    for layer in ("polygons", "district"):
        survey = f"{folder}/{layer}-survey"
        steps = _draw_and_record(layer, f"{folder}/{layer}.shp", _clusters(20), survey)
        for command in steps.values():
            run_command(command)
        status_commands[f"`status`, {layer}"] = [*PROGRAM, "status", survey]

    costs = run_in_turns(lambda run: {IMPORT: IMPORT_COMMAND, **status_commands})
    yield from _each_compared(costs, dict.fromkeys(status_commands, IMPORT))


def households(folder: str, questions: int = 300, homes: int = 5000) -> Iterator[Row]:
    """The last day of a household survey, in which each day's download has all so far."""
    files = Path(folder, "households")
    run_command([sys.executable, "-m", "benchmarks.households", files, questions, homes])
    survey = files / "survey"
    for day in range(1, LAST_DAY):
        run_command([*PROGRAM, "record", survey, files / f"day{day}.zip"])

    # Of these, 30 are choices with two or five answers, so that there are 140 rows.
    indicators = [f"q{number}" for number in range(50)]

    def commands_of_run(run: int) -> dict[str, Command]:
        # Each run needs a survey that lacks the last day.
        copy = shutil.copytree(survey, files / f"copy-{run}")
        return {
            IMPORT: IMPORT_COMMAND,
            "`record`, day 10": [*PROGRAM, "record", copy, files / f"day{LAST_DAY}.zip"],
            "`status`, households": [*PROGRAM, "status", copy],
            "`estimate`, households": [*PROGRAM, "estimate", copy, "q0"],
            "50 indicators by district": [*PROGRAM, "estimate", copy, *indicators, "--by=district"],
        }

    costs = run_in_turns(commands_of_run)
    yield from _each_compared(costs, {work: IMPORT for work in costs if work != IMPORT})
    work = f"The folder, with {questions} questions and {homes:,} households"
    yield Row(work, f"{_megabytes_in(files / 'copy-0'):.1f} MB")


def large(folder: str) -> Iterator[Row]:
    """Large samples, many strata, and a field with very many vertices."""
    run_case("write_layers", folder, runs=1)
    layer = f"{folder}/{UNITS}.shp"

    def commands_of_run(run: int) -> dict[str, Command]:
        survey = f"{folder}/survey-{run}"
        return {
            **_draw_and_record("n = 50,000", layer, ["simple", "--n", 50_000], survey),
            "`export --teams 10`": [*PROGRAM, "export", survey, "--teams", 10],
        }

    costs = run_in_turns(commands_of_run)
    for work in ("`draw`, n = 50,000", "`record`, n = 50,000", "`export --teams 10`"):
        yield Row(work, costs[work])

    for case, size in {"by_strata": 2000, "by_size": 20_000}.items():
        a_tenth = size // 10
        baseline = run_case(case, a_tenth).cost
        cost = run_case(case, size).cost
        yield _compared(f"`estimate`, {case} {size:,}", cost, f"{a_tenth:,}", baseline)

    for placement in ("clipped", "inside"):
        cost = run_case("plot_in_a_ragged_field", placement, runs=1).cost
        yield Row(f"A plot, {placement}, among 2 million vertices", cost)


def balanced(folder: str) -> Iterator[Row]:
    """The speed and the spread of balanced draws, also where all distances tie."""
    baseline = run_case("nearest_by_kd_tree").cost
    for design in ("balanced lpm", "balanced grts"):
        for is_on_a_grid in (False, True):
            cost, balance = run_case("draw", design, UNITS, is_on_a_grid)
            work = f"{design} on a regular grid" if is_on_a_grid else design
            yield Row(
                f"{work}, balance {balance:.3f}",
                cost,
                f"k-d tree and query: {baseline.seconds:.3g} s",
                f"{cost.seconds / baseline.seconds:.2f} in time",
            )


def adaptive(folder: str) -> Iterator[Row]:
    """A wave and an estimate, as the frame and the sample grow."""
    for side, initial_units in ((200, 1000), (1000, 1000), (1000, 10_000)):
        cost, units = run_case("wave", side, initial_units)
        yield Row(f"A wave on {side**2:,} cells, {units:,} in the sample", f"{cost.seconds:.3g} s")
    for initial_units in (1000, 10_000):
        cost, units = run_case("adaptive_variance", initial_units, runs=1)
        yield Row(f"Adaptive estimate from {units:,} units", f"{cost.seconds:.3g} s")


def fields(folder: str) -> Iterator[Row]:
    """Placing plots among very many fields, and in a very large one."""
    run_case("write_fields", folder, runs=1)
    cost = run_case("select_fields", folder).cost
    baseline = run_case("read_fields", folder).cost
    yield _compared("400 inside plots among 1,000,000 fields", cost, "`read_file`", baseline)
    for plot in ("10x5m", "33x16.5ft"):
        yield Row(f"An inside plot of {plot} in 500 ha", run_case("vast_field", plot).cost)


def points(folder: str) -> Iterator[Row]:
    """Random points on a very large raster, and in a polygon with very many vertices."""
    run_case("write_raster", folder, runs=1)
    raster = f"{folder}/map.tif"
    draw = [*PROGRAM, "draw", "points", raster, "--strata", "class", "--n", 125, "--seed", 1]

    def commands_of_run(run: int) -> dict[str, Command]:
        return {
            "draw": [*draw, "-o", f"{folder}/survey-{run}"],
            "read": [*PYTHON, _READ_EVERY_BLOCK, raster],
        }

    costs = run_in_turns(commands_of_run)
    megabytes = _megabytes_in(Path(folder, "survey-0"))
    work = f"`draw points`, 1,000 of a billion pixels; folder of {megabytes:.1f} MB"
    yield _compared(work, costs["draw"], "reading every block", costs["read"])
    cost = run_case("points_in_a_ragged_polygon").cost
    yield Row("10,000 points in a polygon of a million vertices", cost)


def compare(folder: str) -> Iterator[Row]:
    """What a replicate saves by sharing the frame and its index with the others."""
    for design in ("ordered-cluster", "adaptive", "simple", "balanced"):
        cost, seconds_from_scratch = run_case("replicate", design, runs=1)
        yield Row(
            f"A replicate of {design}, 40 of 64,000 villages",
            f"{cost.seconds:.2g} s",
            f"from scratch: {seconds_from_scratch:.2g} s",
            f"{cost.seconds / seconds_from_scratch:.2f} in time",
        )


def scaling(folder: str) -> Iterator[Row]:
    """Each design's draw, from frames that grow tenfold."""
    designs = [
        "ordered-cluster",
        "adaptive",
        "multistage",
        "multi-circular",
        "balanced lpm",
        "balanced grts",
        "simple",
        "simple by size",
    ]
    for design in designs:
        smallest = run_case("draw", design, UNITS // 10).cost
        middle = run_case("draw", design, UNITS).cost
        largest = run_case("draw", design, UNITS * 10).cost
        yield Row(
            f"{design} at 64,000, 640,000 and 6,400,000",
            f"{smallest}; {middle}; {largest}",
            "the size before",
            f"{middle.ratios_to(smallest)}; {largest.ratios_to(middle)}",
        )


def _clusters(count: int) -> Command:
    return ["ordered-cluster", "--within", "4mi", "--clusters", count]


def _draw_and_record(label: str, layer: str, design: Command, survey: str) -> dict[str, Command]:
    """The commands of a whole survey, after reading its layer as a baseline."""
    options = ["--id", "code", "--measure", "y", "--seed", 1]
    return {
        f"`read_file`, {label}": [*PYTHON, _READ_LAYER, layer],
        f"`draw`, {label}": [*PROGRAM, "draw", *design, layer, *options, "-o", survey],
        f"filling in, {label}": [*PYTHON, _FILL_IN_SHEET, survey],
        f"`record`, {label}": [*PROGRAM, "record", survey, f"{survey}.csv"],
    }


def _compared(work: str, cost: Cost, baseline: str, baseline_cost: Cost) -> Row:
    return Row(work, cost, f"{baseline}: {baseline_cost}", cost.ratios_to(baseline_cost))


def _each_compared(costs: Mapping[str, Cost], baselines: Mapping[str, str]) -> Iterator[Row]:
    """`baselines` names, for each command that gets a row, the one to compare it with."""
    for work, baseline in baselines.items():
        yield _compared(work, costs[work], baseline, costs[baseline])


def _megabytes_in(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


_ALL_PARTS = [
    graph,
    commands,
    polygons,
    status,
    households,
    large,
    balanced,
    adaptive,
    fields,
    points,
    compare,
    scaling,
]
PARTS = {part.__name__: part for part in _ALL_PARTS}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in PARTS]:
        raise SystemExit(f"There is no part {unknown[0]}. Choose among: {', '.join(PARTS)}.")
    # An installed package has its bytecode.
    compileall.compile_dir(Path(__file__).parents[1] / "spatialsample", quiet=1)
    print("| Work | Measured | Baseline | Ratio |\n|---|---|---|---|")
    for name in names or PARTS:
        with TemporaryDirectory() as folder:
            for row in PARTS[name](folder):
                print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
