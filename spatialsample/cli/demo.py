"""``demo``: whole surveys on data whose true total is known."""

from pathlib import Path
from typing import Annotated

import typer

from spatialsample.cli.printing import quoted
from spatialsample.cli.progress import working
from spatialsample.designs.registry import DESIGNS, load
from spatialsample.errors import count


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where to put the surveys.")
    ] = Path("spatialsample-demo"),
) -> None:
    """Run a whole survey on bundled data, from draw to estimate."""
    from spatialsample.survey.folder import MAP

    for name, kind in DESIGNS.items():
        with working(f"Running {name}"):
            if (example := kind._demo()) is None:
                continue
            folder, sample = output / name, example.surveyed()
            sample.save(folder)
        print(
            f"{example.story}\n{example.design}: {count(len(sample.units), 'unit')} visited.\n\n"
            f"{load(folder).estimate(example.variable)}\n"
            f"True total: {example.truth:,}\n\n"
            f"Open the map: {quoted((folder / MAP).resolve())}\n"
        )
