"""Checking a unit's new values before they are recorded.

They may contradict themselves, as a refusal with an answer does. Or they may conflict with what
is on record, which the user can overrule with `replace`. Either becomes a fault of the row.
A fault is worded to follow the name of its unit: "D12 (id 104) was observed, but ...".
"""

from spatialsample.messages.faults import Fault
from spatialsample.messages.options import option
from spatialsample.returns.conditions import statuses_by_condition
from spatialsample.returns.rows import Row
from spatialsample.returns.visits import (
    INCIDENTAL_VARIABLES,
    Values,
    answered_variables,
    same_value,
    shows_observation,
)
from spatialsample.survey.ledger import ABSENT, LOST
from spatialsample.survey.row_variables import holds_rows, repeat_of
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import Survey

_OTHER_ROWS = "other rows than those on record"
_OTHER_VALUE = "another value than the one on record"
OTHER_SUBMISSION = "another value than another submission"
#: The causes of the faults of a row that says otherwise than the record.
CONTRADICTIONS = (_OTHER_ROWS, _OTHER_VALUE, OTHER_SUBMISSION)


def add_fault(row: Row, unit: Unit, fault: Fault, *, suggest_tag: bool = True) -> None:
    """Note a fault on a row, after the name of its unit.

    A row that names only a village may have been matched to the wrong one of its fields. The
    fault then suggests giving the tag, unless `suggest_tag` is False.
    """
    message = f"{unit.tag} (id {unit.id}) {fault.message}"
    if suggest_tag and unit.part:
        names_this_part = not {unit.tag, unit.id}.isdisjoint(row.identifiers.values())
        if not names_this_part:
            message += f" If it is another {unit.role}, give its tag."
    row.faults.append(fault._replace(message=message))


def contradiction(
    values: Values, resulting_record: Values, survey: Survey, *, may_be_blank: bool
) -> Fault | None:
    """The fault if a unit's new `values` do not fit their status or the design, and else None.

    `resulting_record` is all that would then be on record for the unit. `may_be_blank` lets an
    observed unit have no answer, unless the design requires one.
    """
    status = values.get("status")
    measured = _measured_variables(values, survey)
    if status in ABSENT and measured and not _is_by_condition(values, survey):
        message = f"is {status}, yet has a value for {measured[0]}. Clear one of the two."
        return Fault("a value for a unit that was not observed", message, measured[0])

    needs_answer = bool(survey.method.required) or not may_be_blank
    if status == "observed" and needs_answer and not shows_observation(resulting_record, survey):
        wanted = " and ".join(survey.method.required or survey.measure) or "a value"
        message = (
            f"is observed, but lacks {wanted}. Enter it, even if 0; or if there was no answer, "
            "make the status refused."
        )
        return Fault("an observed unit that has no answer", message)
    return survey.method.fault(resulting_record)


def _is_by_condition(values: Values, survey: Survey) -> bool:
    """Whether a condition gave the visit its status. Answers beside it are then no slip."""
    [statuses] = statuses_by_condition([values], survey.questionnaire)
    return values.get("status") in statuses.fits


def _measured_variables(values: Values, survey: Survey) -> list[str]:
    """The variables whose values the team could only have got by observing the unit."""
    variables = answered_variables(values, survey)
    if values.get("status") == "ineligible":
        # An ineligible unit counts as zero, so a zero beside that status contradicts nothing.
        variables = [name for name in variables if values[name]]
    # A form may ask who came and when, whatever the outcome. So only its numbers count.
    items = survey.questionnaire.items
    return [
        name
        for name in variables
        if name not in items or items[name].is_number or items[name].is_reference
    ]


def without_failed_visit(on_record: Values, changes: Values, survey: Survey) -> Values:
    """What new values may conflict with: not the answers of a visit that found nobody."""
    is_further_visit = on_record.get("status") in LOST and changes.get("status") == "observed"
    return {} if is_further_visit and _is_by_condition(on_record, survey) else on_record


def conflicts_with_record(changes: Values, on_record: Values) -> list[Fault]:
    """A fault for each of the `changes` that would overwrite a value on record."""
    replace_option = option("replace", True)
    changed_rows = [name for name in changes if holds_rows(name) and name in on_record]
    if changed_rows:
        # The sums over the rows differ too, and need no faults of their own.
        repeat = repeat_of(changed_rows[0])
        message = (
            f"has other rows of {repeat} on record. Give all of a unit's rows together, with all "
            f"their columns. If this is a correction, record with {replace_option}."
        )
        return [Fault(_OTHER_ROWS, message, repeat)]

    faults = []
    for variable, new in changes.items():
        if variable not in on_record or variable in INCIDENTAL_VARIABLES:
            continue
        old = on_record[variable]
        if variable == "status" and old in LOST and new != "inaccessible":
            # A further visit to a unit that gave no answer corrects nothing.
            continue
        if variable == "status" and old == "observed" and new in LOST:
            message = f"was observed, but is {new} here. Remove this row, or use {replace_option}."
            faults.append(Fault("a failed visit to a unit that was observed", message))
        else:
            message = (
                f"has {variable} {old} on record, but {new} here. "
                f"If this is a correction, record with {replace_option}."
            )
            faults.append(Fault(_OTHER_VALUE, message, variable))
    return faults


def undone_withdrawal(changes: Values, unit: Unit, survey: Survey) -> Fault | None:
    """The fault if the `changes` only bring back what was withdrawn, as an old sheet would."""
    variables = answered_variables(changes, survey)
    if not variables and changes.get("status") in ABSENT:
        variables = ["status"]
    if not variables:
        return None

    taken_back = survey.ledger.taken_back(str(unit.id))
    for variable in variables:
        withdrawn_values = taken_back.get(variable, set())
        if not any(same_value(value, changes[variable]) for value in withdrawn_values):
            return None

    example = variables[0]
    message = (
        f"had {example} {changes[example]} before, and that was withdrawn. If this is an old "
        "sheet, remove the row. If the value holds after all, record with "
        f"{option('replace', True)}."
    )
    return Fault("a value that was withdrawn", message, example)
