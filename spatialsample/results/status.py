"""How far the field work has come."""

from spatialsample._printing import facts
from spatialsample.errors import count, some
from spatialsample.survey.ledger import STATUSES
from spatialsample.survey.survey import Survey


def status(survey: Survey) -> str:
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
    progress = survey.method.progress(survey.selection, survey.returns)
    return "\n\n".join(filter(None, [facts(lines), "\n".join(progress)]))


def _values(survey: Survey) -> str:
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


def drawn(survey: Survey) -> str:
    rows, seed = {unit.row for unit in survey.units}, survey.seed
    how = "elsewhere" if seed is None else f"with seed {seed}"
    return f"Drew {len(rows):,} of {count(len(survey.population), 'unit')} {how}."


def changes(before: Survey, after: Survey) -> str:
    """What a later state of one survey has that an earlier lacks."""
    entries, lines = after.ledger.entries[len(before.ledger.entries) :], []
    if entries:
        lines.append(f"Recorded returns for {count(len({each.unit for each in entries}), 'unit')}.")
    elif after.rehearsed:
        lines.append(f"Rehearsed {count(len(after.units), 'visit')} with the frame's own values.")
    else:
        lines.append("All of this was on record already.")
    tags = {str(unit.id): unit.tag for unit in (*after.released, *after.units)}
    latest = {(entry.unit, entry.variable): entry.value for entry in before.ledger.entries}
    lines += [
        f"  {tags.get(each.unit, each.unit)}: {each.variable} was {old}, and is now {each.value}"
        for each in entries
        if (old := latest.get((each.unit, each.variable))) is not None
    ]
    if added := {unit.id for unit in after.units} - {unit.id for unit in before.units}:
        lines.append(f"{count(len(added), 'unit')} joined the sample.")
    return "\n".join(lines)
