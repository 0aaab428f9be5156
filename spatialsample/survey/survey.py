"""The whole state of a survey, which `Sample` wraps and the folder stores."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import Any

from spatialsample.errors import InputError, ReturnsError
from spatialsample.frame.population import Population
from spatialsample.survey.ledger import Ledger, Rehearsal, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import TEAM_COLUMNS, UNIT_COLUMNS, Selection, Unit
from spatialsample.tables.columns import find_column, fold

#: The sheet's column for free text.
NOTES = "notes"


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
    #: Units that teams were sent to and that a correction made needless. Their returns are kept.
    released: tuple[Unit, ...] = ()
    tiles: str | None = None

    @classmethod
    def begin(
        cls, method: Method[Any], choice: Any, seed: int | None, measure: str | Iterable[str]
    ) -> Survey:
        """A survey with no returns yet."""
        given = [measure] if isinstance(measure, str) else measure
        names = {fold(name): str(name).strip() for name in (*given, *method.required)}
        selection = method.select(choice)
        first = repr([(str(unit.id), unit.shape) for unit in selection.units])
        survey = cls(
            method, seed, tuple(names.values()), selection, sha256(first.encode()).hexdigest()
        )
        for name in survey.measure:
            if not name or fold(name) in (*survey.own_columns, NOTES, *method.questions):
                raise InputError(
                    f"--measure cannot be {name!r}, which the sample needs for a column of its "
                    f"own. Choose another name, such as field_{name or 'count'}."
                )
        return survey

    @property
    def population(self) -> Population:
        return self.method.population

    @property
    def units(self) -> list[Unit]:
        return self.selection.units

    @cached_property
    def returns(self) -> Returns:
        return Rehearsal(self.population) if self.rehearsed else self.ledger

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
    def own_columns(self) -> set[str]:
        """Folded names of the columns that describe a unit, and so cannot hold a return."""
        ids = [self.population.id_column] if self.population.id_column else []
        names = [*UNIT_COLUMNS, *TEAM_COLUMNS, "geometry", *self.selection.detail_columns, *ids]
        return set(map(fold, names))

    def with_ledger(self, ledger: Ledger) -> Survey:
        """The survey once its design has followed these returns."""
        selection = self.method.follow(self.selection, ledger)
        wanted = {unit.id for unit in selection.units}
        earlier = () if self.rehearsed else (*self.released, *self.units)
        released = tuple(unit for unit in earlier if unit.id not in wanted)
        return replace(self, selection=selection, ledger=ledger, rehearsed=False, released=released)

    def unrehearsed(self) -> Survey:
        """The survey as it really stands in the field."""
        return self.with_ledger(self.ledger) if self.rehearsed else self

    def rehearse(self) -> Survey:
        """The survey as it would end if the field matched the frame."""
        if self.ledger.entries:
            raise ReturnsError(
                "This survey has returns from the field, and the frame's values must not stand in "
                "for the missing ones. Rehearse a new draw with the same seed."
            )
        for name in self.method.required:
            find_column(name, self.population.columns, self.population.source)
        selection = self.method.follow(self.selection, Rehearsal(self.population))
        return replace(self, selection=selection, rehearsed=True)
