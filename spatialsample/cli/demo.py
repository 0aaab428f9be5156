"""``demo``: run whole surveys on bundled data whose true total is known."""

from pathlib import Path
from typing import Annotated

import typer

import spatialsample as ss
from spatialsample.cli.printing import echo, quoted
from spatialsample.cli.progress import showing_progress
from spatialsample.kits.names import MAP
from spatialsample.messages.phrases import count

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="Where to put the surveys.")
]


def demo(output: Output = Path("spatialsample-demo")) -> None:
    """Run a whole survey on bundled data, from draw to estimate."""
    # Imported late, since it loads the GIS libraries and --help must not wait for them.
    from spatialsample.examples.catalogue import DEMOS

    for name, make_example in DEMOS.items():
        with showing_progress(f"Running {name}"):
            example = make_example()
            sample = example.surveyed()
            folder = output / example.design.traits.command
            sample.save(folder)

        # Estimate from the saved folder, as a user's next command would.
        saved = ss.load(folder)
        result = example.result(saved) if example.result else saved.estimate(example.variable)
        map_path = (folder / MAP).resolve()
        echo(
            f"{example.story}\n"
            f"{example.design}: {count(len(sample.units), 'unit')} visited.\n\n"
            f"{result}\n"
            f"True total: {example.truth:,}\n\n"
            f"Open the map: {quoted(map_path)}\n"
        )
