"""The headings under which a question may come back, as each server would write them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from spatialsample.returns.dialect import NAMES, Dialect, Wording, worded, wordings_of
from spatialsample.survey.questionnaire import Item

#: The group that our form puts around the team's questionnaire. It has no label.
_OUR_GROUP = "questionnaire"


class Tick(NamedTuple):
    """What a tick column holds: 1 or 0, for one choice of a multiple-choice question."""

    variable: str
    choice: str


#: A variable, or a tick of one.
Content = str | Tick


class Alias(NamedTuple):
    """A heading, or the end of one, and what a column under it would hold."""

    #: With a slash after each group.
    heading: str
    content: Content
    #: Whether this file's writer would use it. The others serve where none of those fits.
    is_expected: bool
    #: Whether it has all the groups around the question.
    is_full_path: bool = True


def variable_aliases(
    variables: Iterable[str], items: Iterable[Item], dialect: Dialect
) -> list[Alias]:
    """Each variable under its own name, as our sheets and layers have it.

    A download has a question of the form under its name there, which may be another.
    """
    in_form = {item.variable for item in items if item.path}
    return [
        Alias(name, name, is_expected=not (dialect.is_download and name in in_form))
        for name in variables
    ]


def question_aliases(items: Iterable[Item], dialect: Dialect) -> list[Alias]:
    """The form's questions and their ticks: by name and by label, with and without their groups."""
    questions = [item for item in items if item.is_in_form]
    names_in_form = {item.path[-1] for item in questions}
    aliases: list[Alias] = []
    for wording in wordings_of(questions):
        # On a person's sheet, a variable's own name comes before any of these.
        is_expected = dialect.is_download and wording in dialect.wordings
        for item in questions:
            aliases += _aliases_of(item, wording, is_expected)
    for item in questions:
        aliases += _odata_aliases(item, dialect)
        if dialect.writer in ("SurveyCTO", "app"):
            aliases += _surveycto_ticks(item, names_in_form)
    return aliases


def _aliases_of(item: Item, wording: Wording, is_expected: bool) -> Iterator[Alias]:
    headings = list(_headings(_worded_path(item, wording)))
    headings += [(heading, False) for heading in _labels_in_a_matrix(item, wording)]
    for heading, is_full_path in headings:
        yield Alias(heading, item.variable, is_expected, is_full_path)
        if item.kind == "multiple":
            for choice, labels in item.choices.items():
                tick_heading = f"{heading}/{worded(choice, labels, wording)}"
                yield Alias(tick_heading, Tick(item.variable, choice), is_expected, is_full_path)


def _labels_in_a_matrix(item: Item, wording: Wording) -> Iterator[str]:
    """KoboToolbox labels the question M_cow_head, of a matrix's line M_cow, with cow-Head."""
    *groups, name = item.path
    if wording == NAMES or not groups or not name.startswith(f"{groups[-1]}_"):
        return
    label = worded(name, item.labels, wording)
    # The matrix's name and the choice's may each have an underscore.
    for underscore in re.finditer("_", groups[-1]):
        choice = groups[-1][underscore.end() :]
        yield f'<span style="display:none">{choice}-{label}</span>'


def _worded_path(item: Item, wording: Wording) -> list[str]:
    *groups, name = item.path
    # A survey that an earlier release saved has no labels of groups.
    group_labels = item.group_labels or [()] * len(groups)
    path = [worded(*group, wording) for group in zip(groups, group_labels, strict=True)]
    return [*path, worded(name, item.labels, wording)]


def _headings(path: Sequence[str]) -> Iterator[tuple[str, bool]]:
    """The path inside our group, as it stands, and without its outer groups; and if it is full."""
    yield "/".join([_OUR_GROUP, *path]), True
    for start in range(len(path)):
        yield "/".join(path[start:]), start == 0


def _odata_aliases(item: Item, dialect: Dialect) -> Iterator[Alias]:
    """OData has no point or hyphen in a name, so the question q2.1 comes as q2_1."""
    path = [re.sub(r"[.-]", "_", name) for name in item.path]
    if path != list(item.path):
        for heading, is_full_path in _headings(path):
            yield Alias(heading, item.variable, dialect.writer == "Central's OData", is_full_path)


def _surveycto_ticks(item: Item, names_in_form: set[str]) -> Iterator[Alias]:
    """SurveyCTO heads a tick column crops_maize, and crops__88 for the choice -88."""
    if item.kind != "multiple":
        return
    for choice in item.choices:
        name = item.path[-1] + "_" + re.sub(r"\W", "_", choice)
        if name not in names_in_form:
            for heading, is_full_path in _headings([*item.path[:-1], name]):
                yield Alias(heading, Tick(item.variable, choice), True, is_full_path)
