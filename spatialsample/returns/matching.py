"""Which selected unit a row of returns speaks of, even after a spreadsheet changed its id."""

import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal

from spatialsample.frame.population import Population
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import as_it_looks, key

_NUMBER = re.compile(r"\d{1,40}([.,]\d{0,40})?(e\+?\d\d?)?", re.IGNORECASE)
_SPREADSHEET_DIGITS = 15


class NoMatchError(Exception):
    """A row names no selected unit for certain. The message says why."""


class Matcher:
    def __init__(
        self, units: Iterable[Unit], population: Population, taken: Collection[str] = ()
    ) -> None:
        """A row that names only its village does not go to a field that is `taken`."""
        self._by_id = {str(unit.id): unit for unit in units}
        self._by_tag = {unit.tag: unit for unit in self._by_id.values()}
        self._population = population
        self._parts: dict[str, list[Unit]] = {}
        for unit in sorted(self._by_id.values(), key=lambda unit: unit.part or 0):
            if unit.part:
                self._parts.setdefault(unit.frame_id, []).extend(
                    [unit] * (str(unit.id) not in taken or bool(unit.shape))
                )

    def unit(self, names: Mapping[str, Cell], earlier: Unit | None = None) -> Unit:
        """The unit that a row names in its tag and id columns, which must all agree.

        `earlier` is the unit that the same submission was for when it was last seen.
        """
        ids = {column: key(cell) for column, cell in names.items() if cell is not None}
        if not ids:
            raise NoMatchError(f"it has values but no {' or '.join(names)}. Say whose they are.")
        if (tag := ids.pop("tag", None)) is None:
            text = next(iter(ids.values()))
            unit = earlier if earlier and earlier.frame_id == text else self._with_id(text)
        elif (tagged := self._by_tag.get(re.sub(r"\s", "", tag).upper())) is None:
            raise NoMatchError(
                f"no selected unit has the tag {tag}. Correct the tag, or remove the row."
            )
        else:
            unit = tagged
        for column, text in ids.items():
            if not (_could_be(text, str(unit.id)) or _could_be(text, unit.frame_id)):
                raise NoMatchError(
                    f"it names {unit.tag}, whose id is {unit.id}, but its {column} is {text}. "
                    "Correct one of them."
                )
        return unit

    def _with_id(self, text: str) -> Unit:
        if unit := self._by_id.get(text) or self._by_tag.get(text.upper()):
            return unit
        if text in self._parts:
            return self._next_part(text)
        unselected = f"{text} is not a selected unit. Correct the id, or remove the row."
        fits = [unit for unit in self._by_id.values() if _could_be(text, unit.frame_id)]
        if not fits or self._population.row(text) is not None:
            raise NoMatchError(unselected)
        # Any unit of the frame counts: the team may have gone to one that was not selected.
        if sum(_could_be(text, str(code)) for code in self._population.ids) > 1:
            raise NoMatchError(
                f"a spreadsheet has changed the id to {text}, which fits several units. "
                "Add the tag column, or type the id again in a cell formatted as text."
            )
        return self._next_part(fits[0].frame_id) if fits[0].part else fits[0]

    def _next_part(self, code: str) -> Unit:
        """Rows that name only the village go to its fields in turn. Plots need their tags."""
        left = self._parts[code]
        if not left:
            raise NoMatchError(
                f"{code} has more rows than were drawn there. Remove the extra ones."
            )
        if left[0].shape:
            raise NoMatchError(f"{code} has several plots. Name each by its tag ({left[0].tag}).")
        return left.pop(0)


def _could_be(text: str, code: str) -> bool:
    """Whether a spreadsheet could have made this text of that id.

    >>> _could_be("18.0", "018"), _could_be("3.001E+15", "3001000100000107"), _could_be("18", "19")
    (True, True, False)
    """
    if as_it_looks(code) in (as_it_looks(text), as_it_looks(text.removeprefix("'"))):
        return True
    if not (_NUMBER.fullmatch(text) and code.isdecimal()):
        return False
    number = Decimal(text.replace(",", "."))
    if "e" in text.lower():
        lost = int(number.as_tuple().exponent)
    else:
        lost = number.adjusted() + 1 - _SPREADSHEET_DIGITS
        lost = lost if lost > 0 and int(number) % 10**lost == 0 else 0
    return abs(number - int(code)) < 10**lost if lost > 0 else number == int(code)
