"""What is known of the questions: from the team's XLSForm, or from the answers so far."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from spatialsample.tables.cells import Cell

Kind = Literal["integer", "decimal", "text", "choice", "multiple", "position", "other"]


@dataclass(frozen=True)
class Item:
    """One question."""

    variable: str
    kind: Kind
    #: Its groups and then its own name, in the form. Empty if it is known only from answers.
    path: Sequence[str] = ()
    #: One for each language.
    labels: Sequence[str] = ()
    #: The labels of each choice, by its name.
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    repeat: str | None = None
    #: The form skips it unless all these hold: its own rule, and those of its groups.
    relevant: Sequence[str] = ()

    @property
    def is_number(self) -> bool:
        return self.kind in ("integer", "decimal")

    @cached_property
    def titles(self) -> dict[str, str]:
        """Each choice by its label, if the labels tell the choices apart."""
        labels = {name: own[0] if own else name for name, own in self.choices.items()}
        distinct = len(set(map(str.casefold, labels.values()))) == len(labels)
        return labels if distinct else {name: name for name in labels}

    @cached_property
    def shown(self) -> dict[str, str]:
        """The same on a sheet, where one choice's label must not be another's name."""
        clash = any(label != name and label in self.titles for name, label in self.titles.items())
        return {name: name for name in self.titles} if clash else self.titles


@dataclass(frozen=True)
class Questionnaire:
    items: Mapping[str, Item] = field(default_factory=dict)
    #: The worksheets of the XLSForm, from which `export` makes the teams' form.
    sheets: Mapping[str, list[list[Cell]]] = field(default_factory=dict)
    #: The codes that stand for a blank.
    missing: Sequence[str] = ()

    def with_items(self, items: Iterable[Item]) -> "Questionnaire":
        return replace(self, items={**self.items, **{item.variable: item for item in items}})

    def kind(self, variable: str) -> Kind | None:
        return self.items[variable].kind if variable in self.items else None


def count_of(repeat: str) -> str:
    """The variable that counts the rows of a repeat."""
    return f"{repeat}_count"


def tally_of(variable: str, choice: object) -> str:
    """The variable that counts one choice among the rows of a repeat."""
    return f"{variable}_{choice}"
