"""``repeat``: make the survey folder for a later round on the same units."""

from typing import Annotated

import typer

import spatialsample as ss
from spatialsample.cli.draw import Form, Output, measure_names
from spatialsample.cli.options import Folder
from spatialsample.cli.printing import echo, quoted
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.status import next_step
from spatialsample.messages.options import option
from spatialsample.store.folder import require_vacant
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import FORM

OPTIONS = {
    "measure": Parameter(
        "text",
        "Other values to fill in, with commas between. Default: the earlier round's.",
        label="Other values to measure",
    ),
    "form": FORM,
}

Measure = Annotated[list[str] | None, typer.Option(metavar="NAME", help=OPTIONS["measure"].help)]


def repeat(folder: Folder, *, measure: Measure = None, form: Form = None, output: Output) -> None:
    """Start a later round on the same units, with nothing recorded."""
    require_vacant(output)
    with showing_progress(f"Writing {output}"):
        later = ss.load(folder).repeat(measure=measure_names(measure) or None, form=form)
        later.save(output)
    echo(later.changes())
    echo(
        f"For the change, once its returns are in, give estimate {option('since', quoted(folder))}."
    )
    echo(next_step(later, output))
