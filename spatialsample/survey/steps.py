"""A survey's steps: the draw, and each thing that was done to it since.

A step holds what it added to the ledger, and the state in which it left everything else. So any
kind of step is undone in the same way: leave out its entries, and go back to the state before it.
An undo is itself a step, and no step is ever removed.
"""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from spatialsample.survey.added import AddedUnits
from spatialsample.survey.entries import NO_ENTRIES, Entries, timestamp
from spatialsample.survey.joined import JoinedColumns
from spatialsample.survey.ledger import Addition, Ledger, Submission
from spatialsample.survey.questionnaire import Questionnaire
from spatialsample.survey.selection import Selection, Unit

StepKind = Literal["draw", "record", "add", "enrich", "rehearse", "undo"]
REHEARSAL_STEP = "Rehearsed with the frame's own values"


@dataclass(frozen=True)
class State:
    """The fields of a `Survey` that a step may change, other than its ledger."""

    measure: tuple[str, ...]
    selection: Selection
    released: tuple[Unit, ...]
    questionnaire: Questionnaire
    rehearsed: bool
    within_cv: float | None
    joined: JoinedColumns = field(default_factory=JoinedColumns)
    additions: tuple[AddedUnits, ...] = ()

    def has_settings_of(self, other: "State") -> bool:
        """Whether they agree in all that the user sets. The units follow from that and returns."""
        return (
            self.measure == other.measure
            and self.questionnaire == other.questionnaire
            and self.rehearsed == other.rehearsed
            and self.within_cv == other.within_cv
            and self.joined == other.joined
            and self.additions == other.additions
        )


class Outcome(Addition, Protocol):
    """What a step added to the ledger, and the state after it."""

    @property
    def state(self) -> State: ...


@dataclass(frozen=True, eq=False)
class NewOutcome:
    """The `Outcome` of a step that was taken in this process."""

    state: State
    entries: Entries = NO_ENTRIES
    submissions: Mapping[str, Submission] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Step:
    kind: StepKind
    #: What was done, such as "Recorded monday.csv, for 12 units".
    description: str
    outcome: Outcome
    #: Random, so that copies of a survey can tell which steps they share.
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    time: str = field(default_factory=timestamp)
    #: For an undo, the id of the step that it takes back.
    undoes: str | None = None
    #: The ids of the steps of a conflicted copy that it merged.
    merged: tuple[str, ...] = ()
    #: Whether it was pieced together from a folder of format 1 or 2, which kept no steps.
    is_migrated: bool = False
    #: False for the draw, and where such a folder kept too little.
    can_be_undone: bool = True


def undone_ids(steps: Sequence[Step]) -> set[str]:
    return {step.undoes for step in steps if step.undoes}


def steps_in_force(steps: Sequence[Step]) -> list[Step]:
    """Those that were not undone, without the undos themselves. The first is the draw."""
    undone = undone_ids(steps)
    return [step for step in steps if step.kind != "undo" and step.id not in undone]


def ledger_of(steps: Sequence[Step]) -> Ledger:
    return Ledger(step.outcome for step in steps_in_force(steps))
