"""Cautions: those notes of a result that change what its reader should do.

A result's notes are strings. A caution is one of the class `Caution`, and is always printed. Any
other is about the method, and is printed only on request.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, Self

from spatialsample.messages.phrases import some, unique

#: Which figures of an estimate a caution is about. Shares and quantiles count as means.
Scope = Literal["all", "totals", "means"]

#: A caution names so many variables, or domains of one kind, and counts the rest.
_MOST_NAMED = 12


class Subject(NamedTuple):
    """A figure that a caution is about."""

    variable: str
    #: None for the whole population.
    domain: str | None = None
    #: A few words on this figure alone, such as "3 villages".
    detail: str = ""
    #: The word between the variable and the domain: cattle in Hills, but area of Water.
    link: str = "in"


class Caution(str):
    """A note that says why a figure may mislead, and what to do. It starts with its subjects.

    >>> Caution("It is rough.", [Subject("cattle", "Hills", "3 villages")])
    'cattle in Hills (3 villages): It is rough.'
    """

    #: The text without the subjects. Two cautions with the same wording are the same caution.
    wording: str
    subjects: tuple[Subject, ...]
    scope: Scope

    def __new__(
        cls, wording: str, subjects: Iterable[Subject] = (), *, scope: Scope = "all"
    ) -> Self:
        subjects = unique(subjects)
        text = f"{_in_words(subjects)}: {wording}" if subjects else wording
        caution = super().__new__(cls, text)
        caution.wording = wording
        caution.subjects = subjects
        caution.scope = scope
        return caution

    def with_subjects(self, subjects: Iterable[Subject]) -> Self:
        """The same caution, about these figures."""
        return type(self)(self.wording, subjects, scope=self.scope)

    def with_detail(self, detail: str) -> Self:
        """The same caution, with a few words that are to follow its subject once it has one."""
        return self.with_subjects([Subject("", detail=detail)])


class Assumption(Caution):
    """A caution on what the survey takes for granted, which no figure can confirm or refute."""


def cautions_among(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if isinstance(note, Caution))


def method_notes_among(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if not isinstance(note, Caution))


def about_means(notes: Iterable[str]) -> tuple[str, ...]:
    """Leave out the cautions on totals, for a result that shows none."""
    return tuple(
        note for note in notes if not (isinstance(note, Caution) and note.scope == "totals")
    )


def about(
    notes: Iterable[str], variable: str, domain: str | None = None, link: str = "in"
) -> tuple[str, ...]:
    """The notes of one figure, with that figure as the subject of each caution.

    An assumption stays as it is, since it holds for the whole survey.
    """
    named: list[str] = []
    for note in notes:
        if isinstance(note, Caution) and not isinstance(note, Assumption):
            detail = note.subjects[0].detail if note.subjects else ""
            note = note.with_subjects([Subject(variable, domain, detail, link)])
        named.append(note)
    return unique(named)


def about_question(
    notes_by_answer: Sequence[Sequence[str]], question: str
) -> list[tuple[str, ...]]:
    """The notes of each answer. A caution that all answers have alike names just the question.

    >>> rough = [Caution("It is rough.")]
    >>> about_question([about(rough, "well = yes"), about(rough, "well = no")], "well")
    [('well: It is rough.',), ('well: It is rough.',)]
    """

    def renamed(note: str) -> str:
        if isinstance(note, Caution) and not isinstance(note, Assumption):
            return note.with_subjects(one._replace(variable=question) for one in note.subjects)
        return note

    answers_with_note = Counter(renamed(note) for notes in notes_by_answer for note in notes)
    common = {note for note, count in answers_with_note.items() if count == len(notes_by_answer)}
    return [
        tuple(renamed(note) if renamed(note) in common else note for note in notes)
        for notes in notes_by_answer
    ]


def merged(
    general: Iterable[str], by_label: Mapping[str, Iterable[str]] | None = None
) -> tuple[str, ...]:
    """Give each note once, from some `general` notes and those of several figures.

    A caution gathers the subjects of all its copies. A note on method that only some of the
    figures have comes after their labels.

    >>> rough = [Caution("It is rough.")]
    >>> merged([], {"a": [*about(rough, "a"), "Exact."], "b": about(rough, "b")})
    ('a, b: It is rough.', 'a: Exact.')
    """
    general = list(general)
    by_label = by_label or {}
    notes = list(general)
    labels_of_note: dict[str, list[str]] = {}
    for label, labelled_notes in by_label.items():
        for note in unique(labelled_notes):
            notes.append(note)
            labels_of_note.setdefault(note, []).append(label)

    subjects_of_wording: dict[str, list[Subject]] = {}
    first_copies: dict[str, str] = {}
    for note in notes:
        if isinstance(note, Caution):
            subjects_of_wording.setdefault(note.wording, []).extend(note.subjects)
            first_copies.setdefault(note.wording, note)
        else:
            first_copies.setdefault(note, note)

    merged_notes: list[str] = []
    for note in first_copies.values():
        if isinstance(note, Caution):
            merged_notes.append(note.with_subjects(subjects_of_wording[note.wording]))
        elif note in general or len(labels_of_note[note]) == len(by_label):
            merged_notes.append(note)
        else:
            merged_notes.append(f"{some(labels_of_note[note])}: {note}")
    return tuple(merged_notes)


def _in_words(subjects: tuple[Subject, ...]) -> str:
    """Such as "cattle, goats in Hills, Lakes; milk". The whole stands for its domains too."""
    subjects_of_variable: dict[str, list[Subject]] = {}
    for subject in subjects:
        subjects_of_variable.setdefault(subject.variable, []).append(subject)

    variables_of_place: dict[str, list[str]] = {}
    for variable, its_subjects in subjects_of_variable.items():
        variables_of_place.setdefault(_places(its_subjects), []).append(variable)
    phrases = []
    for place, names in variables_of_place.items():
        phrases.append(f"{some(names, _MOST_NAMED)}{place}".strip())
    return "; ".join(phrases)


def _places(subjects: list[Subject]) -> str:
    """What follows a variable's name, such as " in Hills, Plain (3 villages each), Lakes"."""
    domains_of_detail: dict[str, list[str]] = {}
    for subject in subjects:
        if subject.domain is None:
            return f" ({subject.detail})" if subject.detail else ""
        domains_of_detail.setdefault(subject.detail, []).append(subject.domain)

    phrases = []
    for detail, domains in domains_of_detail.items():
        phrase = some(domains, _MOST_NAMED)
        if detail and len(domains) > 1:
            phrase += f" ({detail} each)"
        elif detail:
            phrase += f" ({detail})"
        phrases.append(phrase)
    return f" {subjects[0].link} {', '.join(phrases)}"
