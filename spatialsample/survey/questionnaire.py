"""The survey's questions: the type, choices and skip rules of each.

They say how the columns of field returns are to be read. They come from the team's XLSForm or,
where there is none, from what the answers so far have shown. `reference` adds one from the frame.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from spatialsample.output.form_names import ON_CLASH, STATUS
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold

#: "choice" is XLSForm's select_one, and "multiple" its select_multiple. "other" is a question
#: whose type is not known, such as a calculation.
Kind = Literal["integer", "decimal", "text", "choice", "multiple", "position", "other"]


@dataclass(frozen=True)
class Item:
    """One question."""

    #: The name under which its answers are recorded.
    variable: str
    kind: Kind
    #: Its groups and then its own name, in the form. Empty if it is known only from answers.
    path: Sequence[str] = ()
    #: One for each of the form's languages, in their order. Where it has none, that is empty.
    labels: Sequence[str] = ()
    #: The labels of each choice in the same way, by the choice's name. If the list has a name
    #: twice, a second round of labels follows the first.
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    #: The repeat that it stands in, if any: a group that is filled in many times on one visit.
    repeat: str | None = None
    #: The form skips it unless all these hold: its own rule, and those of its groups.
    relevant: Sequence[str] = ()
    #: For a cascade: the rule for which choices are offered, such as district = ${district}.
    choice_filter: str = ""
    #: The further columns of each choice, which that rule refers to, by the choice's name.
    choice_columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: The labels of each of the groups in its `path`, as in `labels`.
    group_labels: Sequence[Sequence[str]] = ()
    #: Whether it asks for a date. Its kind is then "text".
    is_date: bool = False
    #: For no question but a count that we make over a repeat: the repeat whose rows it counts, or
    #: the variable and the choice. That is empty for the count of the rows that were asked. The
    #: count of rows has a rule if the form sets their number: it holds for the rows that are due.
    counted: Sequence[str] = ()

    def __post_init__(self) -> None:
        # As tuples, so that a question that was read from a survey folder equals the original.
        for name in ("path", "labels", "relevant", "counted"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        choices = {name: tuple(labels) for name, labels in self.choices.items()}
        object.__setattr__(self, "choices", choices)
        object.__setattr__(self, "group_labels", tuple(map(tuple, self.group_labels)))

    @property
    def is_in_form(self) -> bool:
        """Whether it is one of the form's own, and neither inferred nor a count of ours."""
        return bool(self.path) and not self.counted

    @property
    def is_reference(self) -> bool:
        """Whether it is a choice among a map's classes. No other has choices without a form."""
        return bool(self.choices) and not self.path

    @property
    def is_number(self) -> bool:
        return self.kind in ("integer", "decimal")

    @property
    def name_in_form(self) -> str | None:
        """What the form calls it, which need not be its variable. None if no form has it."""
        return self.path[-1] if self.path else None

    @property
    def is_visit_status(self) -> bool:
        """Whether it asks what came of the visit, to judge by its name and its choices."""
        has_the_name = fold(self.name_in_form) in ("status", STATUS, ON_CLASH + STATUS)
        return has_the_name and not self.repeat and "observed" in map(fold, self.choices)

    @cached_property
    def titles(self) -> dict[str, str]:
        """What results call each choice, by the choice's name.

        That is its first label. If two choices share a label, all go by their names.
        """
        titles = {name: next(filter(None, labels), name) for name, labels in self.choices.items()}
        distinct_titles = {title.casefold() for title in titles.values()}
        if len(distinct_titles) < len(titles):
            return {name: name for name in self.choices}
        return titles

    @cached_property
    def shown(self) -> dict[str, str]:
        """What a sheet's drop-down list calls each choice, by the choice's name.

        That is its title. If one choice's title is another's name, a filled sheet could be read
        in two ways, so all go by their names.
        """
        for name, title in self.titles.items():
            if title != name and title in self.choices:
                return {choice: choice for choice in self.choices}
        return self.titles


@dataclass(frozen=True)
class Questionnaire:
    """All the questions that are known, with the form that they came from."""

    #: The questions, by variable.
    items: Mapping[str, Item] = field(default_factory=dict)
    #: The worksheets of the XLSForm, from which `export` makes the teams' form.
    sheets: Mapping[str, list[list[Cell]]] = field(default_factory=dict)
    #: The codes that stand for a blank, such as 999.
    missing: Sequence[str] = ()
    #: By status, the condition that gives it to a visit, such as consent = 0 for "refused".
    conditions: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", tuple(self.missing))

    @cached_property
    def items_by_name(self) -> dict[str | None, list[Item]]:
        """The questions under what the form calls them. Two groups may use one name."""
        by_name: dict[str | None, list[Item]] = {}
        for item in self.items.values():
            by_name.setdefault(item.name_in_form, []).append(item)
        return by_name

    @cached_property
    def _count_variables(self) -> dict[Sequence[str], str]:
        return {item.counted: item.variable for item in self.items.values() if item.counted}

    def row_count(self, repeat: str) -> str:
        """The variable that counts the rows of a repeat."""
        return self._count_variables.get((repeat,), row_count_variable(repeat))

    def choice_count(self, variable: str, choice: str) -> str:
        """The variable that counts one choice of a question in a repeat."""
        usual_name = choice_count_variable(variable, choice)
        return self._count_variables.get((variable, choice), usual_name)

    def asked_count(self, variable: str) -> str | None:
        """The variable that counts the rows that were asked a question, if the form may skip it."""
        return self._count_variables.get((variable, ""))

    @cached_property
    def repeats(self) -> dict[str, Sequence[str]]:
        """The path of each repeat, by its name. It is empty for one that no form has."""
        paths: dict[str, Sequence[str]] = {}
        for item in self.items.values():
            if item.repeat and item.repeat in item.path[:-1]:
                path = item.path[: item.path.index(item.repeat) + 1]
                # Version 0.2.0 gave a count no groups, so the longest path is the right one.
                paths[item.repeat] = max(path, paths.get(item.repeat, ()), key=len)
            elif item.repeat:
                paths.setdefault(item.repeat, ())
        return paths

    def questions_in(self, repeat: str) -> list[Item]:
        """The questions of a repeat, without the counts that we make, or those of an inner one."""
        items = [item for item in self.items.values() if item.repeat == repeat]
        # Version 0.2.0 did not mark its counts.
        counts = {self.row_count(repeat)}
        for item in items:
            counts.update(self.choice_count(item.variable, choice) for choice in item.choices)
        return [item for item in items if not item.counted and item.variable not in counts]

    def with_items(self, items: Iterable[Item]) -> "Questionnaire":
        """A copy with these questions added. Each replaces any that has the same variable."""
        added = {item.variable: item for item in items}
        return replace(self, items={**self.items, **added})

    def kind(self, variable: str) -> Kind | None:
        """The type of a variable's question, or None if it has no question."""
        return self.items[variable].kind if variable in self.items else None


def row_count_variable(repeat: str) -> str:
    """The usual name of the variable that counts the rows of a repeat, such as herd_count."""
    return f"{repeat}_count"


def choice_count_variable(variable: str, choice: object) -> str:
    """The usual name of the variable that counts one choice in a repeat, such as sex_female."""
    return f"{variable}_{choice}"
