"""The whole state of a survey, which `Sample` wraps and the folder stores."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import Any

from spatialsample.errors import InputError, ReturnsError
from spatialsample.frame.population import Population
from spatialsample.survey.ledger import POSITION, Ledger, Rehearsal, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.questionnaire import Questionnaire
from spatialsample.survey.selection import TEAM_COLUMNS, UNIT_COLUMNS, UNPLACED, Selection, Unit
from spatialsample.tables.columns import find_column, fold

#: The sheet's column for free text.
NOTES = "notes"


def digest(selection: Selection) -> str:
    return sha256(
        repr([(str(unit.id), unit.shape) for unit in selection.units]).encode()
    ).hexdigest()


@dataclass(frozen=True)
class Survey:
    method: Method[Any]
    #: None for a replayed sample.
    seed: int | None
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
    tiles: str | None = None
    #: The layers and tiles that its maps embed, as JSON.
    backdrop: bytes = field(default=b"", repr=False)
    questionnaire: Questionnaire = field(default_factory=Questionnaire)

    @classmethod
    def begin(
        cls, method: Method[Any], choice: Any, seed: int | None, measure: str | Iterable[str]
    ) -> Survey:
        """A survey with no returns yet."""
        given = [measure] if isinstance(measure, str) else measure
        names = {fold(name): str(name).strip() for name in (*given, *method.required)}
        selection = method.select(choice)
        survey = cls(method, seed, tuple(names.values()), selection, digest(selection))
        for name in survey.measure:
            if not name or fold(name) in (*survey.reserved_columns, NOTES, *method.questions):
                raise InputError(
                    f"--measure cannot be {name!r}, which the sample needs for a column of its "
                    f"own. Choose another name, such as field_{name or 'count'}."
                )
        return survey

    @property
    def population(self) -> Population:
        return self.method.population

    @property
    def id_column(self) -> str | None:
        """The frame's, if that names the units."""
        return self.population.id_column if self.method.design.traits.selects_units else None

    @property
    def units(self) -> list[Unit]:
        return self.selection.units

    @cached_property
    def returns(self) -> Returns:
        return Rehearsal(self.population, self.within_cv) if self.rehearsed else self.ledger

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
        return list(dict.fromkeys([*self.measure, *self.ledger.variables]))

    @cached_property
    def auxiliary_columns(self) -> dict[str, str]:
        """The columns to fill in that are no answers and make no visit, each with its help."""
        return {**self.method.questions, NOTES: ""}

    @cached_property
    def answerable(self) -> list[str]:
        """The variables that a team fills in as answers."""
        others = {*self.auxiliary_columns, *POSITION}.difference(self.measure)
        return [name for name in self.variables if name not in others]

    @cached_property
    def detail_columns(self) -> list[str]:
        """The columns that describe a unit in this survey, but not in every one."""
        return [*[UNPLACED] * bool(self.population.unplaced.any()), *self.selection.detail_columns]

    @cached_property
    def reserved_columns(self) -> set[str]:
        """Folded names of the columns that describe a unit, and so cannot hold a return."""
        ids = [self.id_column] if self.id_column else []
        names = [*UNIT_COLUMNS, *TEAM_COLUMNS, "geometry", *self.detail_columns, *ids]
        return set(map(fold, names))

    def with_ledger(self, ledger: Ledger) -> Survey:
        """The survey once its design has followed these returns."""
        selection = self.method.follow(self.selection, ledger)
        wanted = {unit.id for unit in selection.units}
        earlier = () if self.rehearsed else (*self.released, *self.units)
        released = tuple(unit for unit in earlier if unit.id not in wanted)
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
