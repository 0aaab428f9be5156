"""``demo``: whole surveys on data whose true total is known."""

from pathlib import Path
from typing import Annotated

import typer

import spatialsample as ss
from spatialsample.cli.printing import quoted, say
from spatialsample.cli.progress import working
from spatialsample.designs.registry import DESIGNS
from spatialsample.kits.names import MAP
from spatialsample.messages.phrases import count


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where to put the surveys.")
    ] = Path("spatialsample-demo"),
) -> None:
    """Run a whole survey on bundled data, from draw to estimate."""

    from spatialsample.examples.catalogue import DEMOS

    names = {kind: name for name, kind in DESIGNS.items()}
    for story, make in DEMOS.items():
        with working(f"Running {story}"):
            example = make()
            folder, sample = output / names[type(example.design)], example.surveyed()
            sample.save(folder)
        saved = ss.load(folder)
        result = example.result(saved) if example.result else saved.estimate(example.variable)
        say(
            f"{example.story}\n{example.design}: {count(len(sample.units), 'unit')} visited.\n\n"
            f"{result}\n"
            f"True total: {example.truth:,}\n\n"
            f"Open the map: {quoted((folder / MAP).resolve())}\n"
        )
