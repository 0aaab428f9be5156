"""``record``: field returns into a survey folder."""

from pathlib import Path
from typing import Annotated

import typer

from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.progress import working
from spatialsample.cli.status import next_step
from spatialsample.designs.registry import load
from spatialsample.errors import InputError, count
from spatialsample.survey.parameters import Parameter

OPTIONS = {
    "replace": Parameter("flag", "Let these values correct those on record."),
    "rehearse": Parameter("flag", "Take the values from the frame's own columns."),
}
DEFAULTS = dict.fromkeys(OPTIONS, False)


@with_options(OPTIONS, DEFAULTS)
def record(
    folder: Folder,
    returns: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[RETURNS]...", help="Filled sheets, or other CSV or xlsx files."),
    ] = None,
    **options: bool,
) -> None:
    """Record what has come back from the field.

    Returns may come in any number of pieces. If a row is bad, nothing is recorded.
    """
    rehearse = options["rehearse"]
    if bool(returns) == rehearse:
        raise InputError("Give either the files of returns, or --rehearse.")

    from spatialsample.survey.folder import locked, update

    with working("Recording"), locked(folder):
        before = after = load(folder)
        for path in returns or ():
            after = after.record(path, replace=options["replace"])
        survey = (after.rehearse() if rehearse else after)._survey
        update(survey, folder)
    entries = survey.ledger.entries[len(before._survey.ledger.entries) :]
    if rehearse:
        print(f"Rehearsed {count(len(survey.units), 'visit')} with the frame's own values.")
        print("The map and the GeoJSON show this rehearsal; the sheet and exports do not.")
    elif entries:
        print(f"Recorded returns for {count(len({entry.unit for entry in entries}), 'unit')}.")
    else:
        print("All of this was on record already.")
    tags = {str(unit.id): unit.tag for unit in (*survey.released, *survey.units)}
    latest = {(entry.unit, entry.variable): entry.value for entry in before._survey.ledger.entries}
    for entry in entries:
        if (old := latest.get((entry.unit, entry.variable))) is not None:
            print(
                f"  {tags.get(entry.unit, entry.unit)}: {entry.variable} was {old}, "
                f"and is now {entry.value}"
            )
    if added := {unit.id for unit in survey.units} - {unit.id for unit in before._survey.units}:
        print(f"{count(len(added), 'unit')} joined the sample.")
    print(next_step(survey, folder))
