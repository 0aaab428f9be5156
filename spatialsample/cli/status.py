"""``status``: how far the field work has come."""

from pathlib import Path
from typing import TYPE_CHECKING

from spatialsample.cli.options import Folder
from spatialsample.cli.printing import facts, quoted
from spatialsample.cli.progress import working
from spatialsample.designs.registry import load
from spatialsample.errors import count, some

if TYPE_CHECKING:
    from spatialsample.survey.survey import Survey


def status(folder: Folder) -> None:
    """Show what has been recorded, and which visits remain."""
    from spatialsample.survey.returns import STATUSES

    with working(f"Reading {folder}"):
        survey = load(folder)._survey
        progress = survey.method.progress(survey.selection, survey.returns)
    lines: dict[str, object] = {
        "Design": survey.method.design,
        "Frame": f"{survey.population.source}, {count(len(survey.population), 'unit')}",
        "Seed": "none (replayed)" if survey.seed is None else survey.seed,
        "Selected": f"{len(survey.units):,}",
    }
    tags = {
        name: [
            unit.tag
            for unit, its in zip(survey.units, survey.statuses, strict=True)
            if its == name and unit.due
        ]
        for name in STATUSES
    }
    for name, own in tags.items():
        listed = f" ({some(own, 8)})" if own and name != "observed" else ""
        lines[name.capitalize()] = f"{len(own):,}{listed}"
    if spare := sum(not unit.due for unit in survey.units):
        lines["In reserve"] = f"{spare:,}"
    if survey.released:
        lines["No longer needed"] = f"{len(survey.released):,} (any returns are kept on file)"
    if values := _values(survey):
        lines["Values"] = values
    print(*filter(None, [facts(lines), "\n".join(progress), next_step(survey, folder)]), sep="\n\n")


def next_step(survey: "Survey", folder: Path) -> str:
    from spatialsample.survey.folder import PENDING

    if pending := sum(survey.waiting):
        return f"{count(pending, 'unit')} still to visit: see {folder / PENDING}."
    variable = quoted(survey.variables[0]) if survey.variables else "VARIABLE"
    return f"No visits remain. Next: spatialsample estimate {quoted(folder)} {variable}"


def _values(survey: "Survey") -> str:
    if survey.rehearsed:
        return "a rehearsal, from the frame's own columns"
    observed = [
        unit for unit in survey.units if unit.due and survey.ledger.status(unit) == "observed"
    ]
    lines = []
    for name in survey.measure or survey.variables:
        blank = [unit.tag for unit in observed if survey.ledger.value(unit, name) is None]
        gaps = f", blank for {some(blank)}" if blank and name in survey.measure else ""
        lines.append(f"{name}: {count(len(observed) - len(blank), 'unit')}{gaps}")
    return "\n".join(lines)
