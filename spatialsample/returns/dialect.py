"""Deciding, once for a whole file of returns, who wrote it and in which words.

A server may head its columns and give its choices by their names in the form, or by their labels
in one of the form's languages. One question's label may be another's name, so a single heading or
cell often cannot tell which. All of them together nearly always can.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from spatialsample.returns.metadata import is_download
from spatialsample.returns.sources import ReturnedTables
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey
from spatialsample.tables.keys import fold, key
from spatialsample.tables.matching import Match
from spatialsample.tables.table import Table

#: "app" is any other field app, and "person" whoever filled in a sheet or a layer.
Writer = Literal["Central", "Central's OData", "KoboToolbox", "SurveyCTO", "app", "person"]
#: `NAMES`, or the position of one of the form's languages.
Wording = int
NAMES: Wording = -1

#: Headings that only one writer has.
_SIGNATURES: dict[Writer, tuple[str, ...]] = {
    "Central": ("SubmitterID", "ReviewState", "AttachmentsPresent"),
    "Central's OData": ("__id", "__system/submissionDate"),
    "KoboToolbox": ("_uuid", "_index", "_submission_time"),
    "SurveyCTO": ("formdef_version", "CompletionDate", "review_status"),
}


@dataclass(frozen=True)
class Dialect:
    writer: Writer
    #: More than one only if nothing in the file tells them apart.
    wordings: Collection[Wording] = (NAMES,)

    @property
    def is_download(self) -> bool:
        return self.writer != "person"

    @property
    def how_to_download_names(self) -> str:
        """The remedy for a heading or a label that may mean several things."""
        if self.writer == "person":
            return "Write the name that it has in the form."
        if self.writer == "Central":
            return 'Download it again, without "Remove group names".'
        if self.writer == "SurveyCTO":
            return "Export it again with the names of groups, or rename the columns."
        return (
            'Download it again with names: in KoboToolbox, choose "XML values and headers", and '
            '"Include groups in headers".'
        )


def dialect_of(tables: ReturnedTables, survey: Survey) -> Dialect:
    writer = _writer_of(tables, survey)
    questions = [item for item in survey.questionnaire.items.values() if item.is_in_form]
    all_tables = [tables.main, *tables.repeats.values()]
    headings = [table.repeated.get(name, name) for table in all_tables for name in table.columns]

    # The wording that explains most: of the headings, or failing that of the cells.
    wordings = Match(wordings_of(questions))
    wordings = wordings.best_by(partial(_questions_headed, questions, headings, fold))
    wordings = wordings.best_by(partial(_questions_headed, questions, headings, str))
    if writer in ("KoboToolbox", "app"):
        wordings = wordings.best_by(partial(_choices_in_cells, questions, all_tables))
    else:
        # The others never write labels, unless a person has headed the columns with them.
        wordings = wordings.settled_by(lambda wording: wording == NAMES)
    return Dialect(writer, wordings.fits)


def wordings_of(questions: Iterable[Item]) -> tuple[Wording, ...]:
    """Names, and each language that these questions or their choices have."""
    languages = 0
    for item in questions:
        languages = max(languages, len(item.labels), *map(len, item.choices.values()))
    return (NAMES, *range(languages))


def worded(name: str, labels: Sequence[str], wording: Wording) -> str:
    """What a question, a group or a choice is called. With no label, it goes by its name."""
    if wording == NAMES or not any(labels):
        return name
    if len(labels) == 1:
        # It was not translated.
        return labels[0]
    label = labels[wording] if wording < len(labels) else ""
    return label or name


def _writer_of(tables: ReturnedTables, survey: Survey) -> Writer:
    if tables.is_plain or not (tables.repeats or is_download(tables.main, survey)):
        return "person"
    headings = tables.main.columns.keys()
    writers = Match.among(_SIGNATURES, lambda writer: not headings.isdisjoint(_SIGNATURES[writer]))
    return writers.one or "app"


def _questions_headed(
    questions: list[Item], headings: list[str], form: Callable[[str], str], wording: Wording
) -> int:
    """How many of the questions stand in some heading, alone or with a group or a choice."""
    # KoboToolbox puts a slash after a group and before a choice, and Central a hyphen.
    all_headings = "/" + "/".join(form(heading) for heading in headings) + "/"
    all_headings = all_headings.replace("-", "/")
    titles = {worded(item.path[-1], item.labels, wording) for item in questions}
    return sum(f"/{form(title).replace('-', '/')}/" in all_headings for title in titles)


def _choices_in_cells(questions: list[Item], tables: list[Table], wording: Wording) -> int:
    """How many different cells are one of the form's choices."""
    titles = {
        worded(name, labels, wording) for item in questions for name, labels in item.choices.items()
    }
    count = 0
    for table in tables:
        for cells in table.columns.values():
            count += sum(key(cell) in titles for cell in set(cells))
    return count
