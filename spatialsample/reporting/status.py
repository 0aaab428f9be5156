"""How far the field work has come."""

from collections.abc import Iterator

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.frame.distance import metres
from spatialsample.messages.phrases import count, some
from spatialsample.messages.tables import labelled_lines
from spatialsample.survey.ledger import LIVE, POSITION, REJECTED, STATUSES
from spatialsample.survey.positions import astray, off_by, positions
from spatialsample.survey.survey import Survey


def status(survey: Survey, tolerance: str) -> str:
    lines: dict[str, object] = {
        "Design": survey.method.design,
        "Frame": f"{survey.population.source}, {survey.population.size_in_words}",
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
    if np.isfinite(off := off_by(survey)).any():
        lines["Positions"] = _positions(survey, off, tolerance)
    metres(tolerance)
    progress = survey.method.progress(survey.selection, survey.returns)
    return "\n\n".join(filter(None, [labelled_lines(lines), "\n".join(progress)]))


def _positions(survey: Survey, off: FloatArray, tolerance: str) -> str:
    far, accuracy = np.flatnonzero(astray(survey, off, metres(tolerance))), positions(survey)[:, 2]
    lines = [
        f"{count(np.isfinite(off).sum(), 'visit')}; {len(far) or 'none'} further than {tolerance} "
        "from its unit"
    ]
    for at in far[np.argsort(-off[far])]:
        unit, stated = (
            survey.units[at],
            f", GPS within {accuracy[at]:,.0f} m" * bool(accuracy[at] > 0),
        )
        lines.append(f"{unit.tag} (id {unit.id}): {off[at]:,.0f} m{stated}")
    return "\n".join(lines)


def _values(survey: Survey) -> str:
    if survey.rehearsed:
        return "a rehearsal, from the frame's own columns"
    observed = [
        unit for unit in survey.units if unit.due and survey.ledger.status(unit) == "observed"
    ]
    lines = []
    for name in survey.measure or survey.answerable:
        blank = [unit.tag for unit in observed if survey.ledger.value(unit, name) is None]
        gaps = f", blank for {some(blank)}" if blank and name in survey.measure else ""
        lines.append(f"{name}: {count(len(observed) - len(blank), 'unit')}{gaps}")
    return "\n".join(lines)


def drawn(survey: Survey) -> str:
    rows, seed = {unit.row for unit in survey.units}, survey.seed
    how = "elsewhere" if seed is None else f"with seed {seed}"
    if not survey.method.design.traits.selects_units:
        return f"Drew {count(len(survey.units), 'point')} in {survey.population.source} {how}."
    return f"Drew {len(rows):,} of {count(len(survey.population), 'unit')} {how}."


def changes(before: Survey, after: Survey) -> str:
    """What a later state of one survey has that an earlier lacks."""
    entries, lines = after.ledger.entries[len(before.ledger.entries) :], []
    if entries:
        lines.append(f"Recorded returns for {count(len({each.unit for each in entries}), 'unit')}.")
    elif after.rehearsed:
        lines.append(f"Rehearsed {count(len(after.units), 'visit')} with the frame's own values.")
    elif after.questionnaire == before.questionnaire:
        lines.append("All of this was on record already.")
    if after.questionnaire.sheets != before.questionnaire.sheets:
        lines.append(f"The survey has the form, with {count(len(after.measure), 'measure')}.")
    if after.questionnaire.missing != before.questionnaire.missing:
        lines.append(f"These codes stand for a blank: {', '.join(after.questionnaire.missing)}.")
    units = {**before.known_units, **after.known_units}
    tags = {code: f"{unit.tag} (id {unit.id})" for code, unit in units.items()}
    lines += _on_submissions(before, after, tags)
    for code in dict.fromkeys(entry.unit for entry in entries if entry.unit in units):
        old, new = before.ledger.of(units[code]), after.ledger.of(units[code])
        if old and not new:
            lines.append(f"  {tags[code]}: its returns are withdrawn, and it is pending again")
        lines += [
            f"  {units[code].tag}: {name} was {value}, and is now {new.get(name, 'blank')}"
            for name, value in old.items()
            if new and new.get(name) != value and name not in POSITION
        ]
    if added := {unit.id for unit in after.units} - {unit.id for unit in before.units}:
        lines.append(f"{count(len(added), 'unit')} joined the sample.")
    return "\n".join(lines)


def _on_submissions(before: Survey, after: Survey, tags: dict[str, str]) -> Iterator[str]:
    for key, new in after.ledger.submissions.items():
        old = before.ledger.submissions.get(key)
        said = f"  {tags.get(new.unit, new.unit)}: submission {key}"
        if new.state == REJECTED and (old is None or old.state != REJECTED):
            unit = after.known_units.get(new.unit)
            sources = after.ledger.sources.get(new.unit, {})
            typed = unit and any(sources[name] is None for name in after.ledger.of(unit))
            yield f"{said} was rejected" + ", but what was entered by hand stays" * bool(typed)
        elif old is None or new.state != LIVE:
            continue
        elif old.unit != new.unit:
            yield f"{said} was edited, and moved here from {tags.get(old.unit, old.unit)}"
        elif old.state != LIVE:
            yield f"{said} counts again"
        elif (
            old.values != new.values and before.questionnaire.missing == after.questionnaire.missing
        ):
            yield f"{said} was edited"
