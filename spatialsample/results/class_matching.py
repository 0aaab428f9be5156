"""Finding the map's class for a recorded answer: by its code, its name, or its label in a form."""

import re
from collections.abc import Iterable, Mapping, Sequence

from spatialsample.errors import EstimateError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import as_it_looks
from spatialsample.tables.matching import Lookup, Match


def class_of_each_code(codes: Iterable[Code], names: Mapping[Code, str]) -> dict[Code, Code]:
    """Codes with one name are one class, which goes by the first of them.

    >>> class_of_each_code([1, 2, 3, 4], {1: "Maize", 2: "Shrub", 4: "shrub"})
    {1: 1, 2: 2, 3: 3, 4: 2}
    """
    first_by_name: dict[str, Code] = {}
    classes = {}
    for code in codes:
        if code in names:
            classes[code] = first_by_name.setdefault(as_it_looks(names[code]), code)
        else:
            classes[code] = code
    return classes


class ClassMatcher:
    """Matches the answers to one question with the classes of a map.

    `choices` has the labels of each choice in the question's form, if it has one. A label counts
    before the choice's own code, since a form may number the classes otherwise than the map does.
    """

    def __init__(
        self,
        variable: str,
        choices: Mapping[str, Sequence[str]],
        class_of_code: Mapping[Code, Code],
        names: Mapping[Code, str],
    ) -> None:
        self._variable = variable
        self._choices = choices
        self._names = names
        self._choice_names = Lookup((name, name) for name in choices)
        codes = [(str(code), joined) for code, joined in class_of_code.items()]
        self._by_code = Lookup(codes, as_it_looks)
        named = [(name, class_of_code[code]) for code, name in names.items()]
        self._by_name = Lookup(named, as_it_looks)

    def class_of(self, answer: str) -> Code | None:
        """The map's class; or else the label of a choice that only the form has; or None."""
        labels = []
        for choice in self._choice_names.match(answer).fits:
            labels += self._labels(choice)
        by_label = self._match_labels(labels)
        by_code = self._by_code.match(answer)
        by_name = self._by_name.match(answer)

        match = (by_label or by_code or by_name).settled_by(lambda code: code in by_code.fits)
        if match.is_several:
            raise EstimateError(
                f"{self._variable} is {answer}, which may be any of the map's classes "
                f"{some(match.fits)}. Record those points by the class's number, with "
                f"{option('replace', True)}."
            )
        if match.one is None or not labels:
            return match.one

        if by_label:
            # A choice that is called after one class is labelled as another.
            if not by_code and by_name.one not in (None, match.one):
                raise self._clash(answer, labels, by_name.fits[0])
            return match.one
        if by_code and match.one in self._names:
            # Only the numbers agree, which is mere chance if another choice is the map's class.
            if not self._has_choice_for(match.one):
                raise self._clash(answer, labels, match.one)
            return labels[0]
        return match.one

    def _labels(self, choice: str) -> list[str]:
        """A choice's labels, without its code in front of them, as in "2. Forest"."""
        own_code = re.compile(rf"^\(?{re.escape(choice)}[\s.:)=-]+")
        labels = []
        for label in self._choices[choice]:
            if choice.isdecimal() and not self._match_labels([label]):
                label = own_code.sub("", label)
            # A label that only repeats the code says nothing of the class.
            if label and label != choice:
                labels.append(label)
        return labels

    def _match_labels(self, labels: Sequence[str]) -> Match[Code]:
        fits: list[Code] = []
        for label in labels:
            fits += (self._by_code.match(label) or self._by_name.match(label)).fits
        return Match(unique(fits))

    def _has_choice_for(self, code: Code) -> bool:
        return any(code in self._match_labels(self._labels(name)).fits for name in self._choices)

    def _clash(self, answer: str, labels: Sequence[str], code: Code) -> EstimateError:
        name = self._names[code]
        return EstimateError(
            f"In the form, choice {answer} of {self._variable} is {labels[0]}, but the map's class "
            f"{code} is {name}. If they are one class, label that choice {name}. If not, add "
            f"another choice for {name}. Then record the mended form with {option('form')}."
        )
