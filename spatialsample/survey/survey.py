"""The whole state of a survey, which `Sample` wraps and the folder stores."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from spatialsample.errors import InputError, ReturnsError
from spatialsample.frame.population import Population
from spatialsample.messages.options import option
from spatialsample.messages.phrases import unique
from spatialsample.survey.added import AddedUnits
from spatialsample.survey.joined import JoinedColumns
from spatialsample.survey.ledger import POSITION, Ledger, Rehearsal, Returns
from spatialsample.survey.method import FRAME_PREFIX, Method
from spatialsample.survey.questionnaire import Questionnaire
from spatialsample.survey.reference import questionnaire_at_draw
from spatialsample.survey.selection import TEAM_COLUMNS, UNIT_COLUMNS, UNPLACED, Selection, Unit
from spatialsample.survey.steps import NewOutcome, State, Step
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold

#: The sheet's column for free text.
NOTES = "notes"


def digest(selection: Selection) -> str:
    """A checksum of which units were selected, and where their plots lie."""
    units = [(str(unit.id), unit.shape) for unit in selection.units]
    return sha256(repr(units).encode()).hexdigest()


@dataclass(frozen=True)
class Survey:
    """A sample with all that is known of it. It never changes: each step gives a new one."""

    #: The design, at work on the frame.
    method: Method[Any]
    #: None for a replayed sample.
    seed: int | None
    #: The variables that the teams are asked for.
    measure: tuple[str, ...]
    selection: Selection
    #: A digest of the units as first selected, by which a folder knows its own survey.
    draw: str
    ledger: Ledger = field(default_factory=Ledger)
    rehearsed: bool = False
    #: How much a rehearsed plot's yield differs from its field's. In format 1 it is None.
    within_cv: float | None = None
    #: Units that teams were sent to and that a correction made needless. Their returns are kept.
    released: tuple[Unit, ...] = ()
    #: Each time that units were added after the draw.
    additions: tuple[AddedUnits, ...] = ()
    #: The base map of its maps.
    tiles: str | None = None
    #: The layers and tiles that its maps embed, as JSON.
    backdrop: bytes = field(default=b"", repr=False)
    questionnaire: Questionnaire = field(default_factory=Questionnaire)
    joined: JoinedColumns = field(default_factory=JoinedColumns)
    #: Above 1 for a survey that repeats another; and then the `draw` of the first round.
    round: int = 1
    first_draw: str | None = None
    #: The draw and all that was done since, undone or not. The last has the present `state`.
    steps: tuple[Step, ...] = field(default=(), repr=False)
    #: Copies of the record that a sync service left in its folder, and that are not yet merged.
    conflicted_copies: tuple[Path, ...] = ()

    @classmethod
    def begin(
        cls, method: Method[Any], choice: Any, seed: int | None, measure: str | Iterable[str]
    ) -> Survey:
        """A survey with no returns yet."""
        selection = method.select(choice)
        return cls(method, seed, (), selection, digest(selection)).measuring(measure).as_drawn()

    def measuring(self, measure: str | Iterable[str]) -> Survey:
        """The survey with these values to fill in, and no other questions."""
        names = [measure] if isinstance(measure, str) else list(measure)
        names += self.method.required
        spellings = {fold(name): str(name).strip() for name in names}
        measure = tuple(spellings.values())

        taken = {*self.reserved_columns, *self.auxiliary_columns}
        for name in measure:
            if not name or fold(name) in taken:
                raise InputError(
                    f"{option('measure')} cannot be {name!r}, which the sample needs for a column "
                    f"of its own. Choose another name, such as field_{name or 'count'}."
                )
        questionnaire = questionnaire_at_draw(self.method.population, measure)
        return replace(self, measure=measure, questionnaire=questionnaire)

    def as_drawn(self) -> Survey:
        """The survey with its present state as that of the draw, which no undo goes behind."""
        draw = Step("draw", "Drew the sample", NewOutcome(self.state), can_be_undone=False)
        return replace(self, steps=(draw,), ledger=Ledger())

    @property
    def state(self) -> State:
        return State(**{field.name: getattr(self, field.name) for field in fields(State)})

    @cached_property
    def known_step_ids(self) -> set[str]:
        """Of its own steps, and of those of the conflicted copies that it has merged."""
        return {step_id for step in self.steps for step_id in (step.id, *step.merged)}

    @cached_property
    def population(self) -> Population:
        """The frame, with any columns that were joined to it. The design knows none of those."""
        if self.joined:
            return self.method.population.with_joined(self.joined.table)
        return self.method.population

    def frame_column_of(self, by: str) -> str | None:
        """The frame's column that has the labels of these domains, if any has."""
        columns = self.population.columns
        name = self.method.column_behind(by)
        if self.population.has(name):
            return name
        return match_column(name, columns) or match_column(name.removeprefix(FRAME_PREFIX), columns)

    @property
    def origin(self) -> str:
        """How the sample came to be, in a word or two."""
        if self.seed is not None:
            return f"seed {self.seed}"
        return "adopted" if self.method.design.traits.is_adopted else "replayed"

    @property
    def id_column(self) -> str | None:
        """The user's column of ids, by which returns may name their units."""
        return self.method.id_column

    @property
    def units(self) -> list[Unit]:
        return self.selection.units

    @cached_property
    def returns(self) -> Returns:
        """Where the units' values come from: the field, or in a rehearsal the frame."""
        if self.rehearsed:
            return Rehearsal(self.population, self.within_cv)
        return self.ledger

    def cells(self, variable: str) -> list[Cell]:
        """Each unit's value of a variable, or None."""
        if self.rehearsed:
            return [self.returns.value(unit, variable) for unit in self.units]
        return self._read_variable(variable)

    @cached_property
    def _read_variable(self) -> Callable[[str], list[Cell]]:
        return self.ledger.reader(self.unit_ids)

    @cached_property
    def unit_ids(self) -> list[str]:
        """The units' ids as text, which is how the ledger has them."""
        return [str(unit.id) for unit in self.units]

    @cached_property
    def statuses(self) -> list[str]:
        return [self.returns.status(unit) for unit in self.units]

    @cached_property
    def waiting(self) -> list[bool]:
        """Which units a team has still to visit."""
        pairs = zip(self.units, self.statuses, strict=True)
        return [unit.due and status == "pending" for unit, status in pairs]

    @cached_property
    def observed(self) -> list[bool]:
        """Which units were due, and gave an answer."""
        pairs = zip(self.units, self.statuses, strict=True)
        return [unit.due and status == "observed" for unit, status in pairs]

    @cached_property
    def variables(self) -> list[str]:
        """What teams were asked for, and what else they sent."""
        return list(unique([*self.measure, *self.ledger.variables]))

    @cached_property
    def auxiliary_columns(self) -> dict[str, str]:
        """The columns to fill in that are no answers and make no visit, each with its help."""
        return {**self.method.questions, NOTES: ""}

    @cached_property
    def answerable(self) -> list[str]:
        """The variables that a team fills in as answers."""
        not_answers = {*self.auxiliary_columns, *POSITION} - set(self.measure)
        return [name for name in self.variables if name not in not_answers]

    @cached_property
    def detail_columns(self) -> list[str]:
        """The columns that describe a unit in this survey, but not in every one."""
        columns = list(self.selection.detail_columns)
        if self.population.unplaced.any():
            columns.insert(0, UNPLACED)
        return columns

    @cached_property
    def reserved_columns(self) -> set[str]:
        """Folded names of the columns that describe a unit, and so cannot hold a return."""
        names = [*UNIT_COLUMNS, *TEAM_COLUMNS, "geometry", *self.detail_columns]
        if self.id_column:
            names.append(self.id_column)
        return {fold(name) for name in names}

    def with_ledger(self, ledger: Ledger) -> Survey:
        """The survey with these returns, and with any reserves or waves that they call for."""
        selection = self.method.follow(self.selection, ledger)
        selected_ids = {unit.id for unit in selection.units}
        # No team was sent to the units that only a rehearsal added.
        sent_to = () if self.rehearsed else (*self.released, *self.units)
        released = tuple(unit for unit in sent_to if unit.id not in selected_ids)
        return replace(self, selection=selection, ledger=ledger, rehearsed=False, released=released)

    @cached_property
    def known_units(self) -> dict[str, Unit]:
        """Every unit that teams were ever sent to, by its id as text."""
        return {str(unit.id): unit for unit in (*self.released, *self.units)}

    def unrehearsed(self) -> Survey:
        """The survey as it really stands in the field."""
        return self.with_ledger(self.ledger) if self.rehearsed else self

    def rehearse(self, within_cv: float | None = 0.0) -> Survey:
        """The survey as it would end if the field matched the frame."""
        if self.ledger.entries:
            raise ReturnsError(
                "This survey has returns from the field, and the frame's values must not stand in "
                "for the missing ones. Rehearse a new draw with the same seed."
            )
        for name in self.method.required:
            find_column(name, self.population.columns, self.population.source)
        selection = self.method.follow(self.selection, Rehearsal(self.population, within_cv))
        return replace(self, selection=selection, rehearsed=True, within_cv=within_cv)
