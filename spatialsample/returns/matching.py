"""Finding the selected unit that a row of returns is for.

A row names its unit by tag, by id, or by both. Two things make that harder than a look-up. A
spreadsheet may have changed the id, from 018 to 18.0 for example. And where several fields were
drawn in one village, a row may name only the village. Such fields, or plots, are called parts.
"""

import re
from collections.abc import Collection, Iterable, Mapping

from spatialsample.frame.population import Population
from spatialsample.messages.faults import Fault
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.changed_codes import could_be_code
from spatialsample.tables.keys import key


class NoMatchError(Exception):
    """A row names no selected unit for certain. Its `fault` says why."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.fault = Fault(cause, message)


class Matcher:
    """Finds the unit of each row of a table.

    Rows that name only a village get its fields in turn, so ask just once for each row. They get
    no field whose id is among the `occupied`.
    """

    def __init__(
        self, units: Iterable[Unit], population: Population, occupied: Collection[str] = ()
    ) -> None:
        self._population = population
        self._by_id = {str(unit.id): unit for unit in units}
        self._by_tag = {unit.tag: unit for unit in self._by_id.values()}

        #: The parts that are still to be dealt out, in order, by their village's id.
        self._free_parts: dict[str, list[Unit]] = {}
        parts = [unit for unit in self._by_id.values() if unit.part]
        for part in sorted(parts, key=lambda unit: unit.part or 0):
            free_parts = self._free_parts.setdefault(part.frame_id, [])
            # A plot, which has a shape, is always listed, so that `_next_part` can ask for its tag.
            if part.shape or str(part.id) not in occupied:
                free_parts.append(part)

    def find_unit(self, identifiers: Mapping[str, Cell], previous_unit: Unit | None = None) -> Unit:
        """The unit that a row names in its tag and id columns, which must all agree.

        `previous_unit` is the unit that the same submission was for when it was last seen.
        """
        ids = {column: key(cell) for column, cell in identifiers.items() if cell is not None}
        if not ids:
            raise NoMatchError(
                "no tag or id",
                f"it has values but no {' or '.join(identifiers)}. Say whose they are.",
            )

        if "tag" in ids:
            unit = self._find_by_tag(ids.pop("tag"))
        else:
            first_id = next(iter(ids.values()))
            if previous_unit and previous_unit.frame_id == first_id:
                unit = previous_unit
            else:
                unit = self._find_by_id(first_id)

        for column, text in ids.items():
            if not (could_be_code(text, str(unit.id)) or could_be_code(text, unit.frame_id)):
                raise NoMatchError(
                    "a tag or ids that name different units",
                    f"it names {unit.tag}, whose id is {unit.id}, but its {column} is {text}. "
                    "Correct one of them.",
                )
        return unit

    def find_village(self, identifiers: Mapping[str, Cell]) -> str | None:
        """The id of the village that a row names, or None if it names one part of a village."""
        texts = [key(cell) for cell in identifiers.values() if cell is not None]
        village_id = self.find_unit(identifiers).frame_id
        if all(could_be_code(text, village_id) for text in texts):
            return village_id
        return None

    def find_named_unit(self, identifiers: Mapping[str, Cell]) -> Unit:
        """The same for one of several rows of a unit. Its village alone does not name it."""
        texts = [key(cell) for cell in identifiers.values() if cell is not None]
        names_a_unit = any(text in self._by_id or text.upper() in self._by_tag for text in texts)
        if texts and self._free_parts and not names_a_unit:
            raise NoMatchError(
                "a unit that is not named by its tag or its whole id",
                f"{texts[0]} is not the tag or the whole id of a selected unit. Give one of those.",
            )
        return self.find_unit(identifiers)

    def _find_by_tag(self, text: str) -> Unit:
        tag = re.sub(r"\s", "", text).upper()
        if tag not in self._by_tag:
            raise NoMatchError(
                "a tag that no selected unit has",
                f"no selected unit has the tag {text}. Correct the tag, or remove the row.",
            )
        return self._by_tag[tag]

    def _find_by_id(self, text: str) -> Unit:
        """The unit for the text in an id column: its id, its tag or its village's id."""
        if text in self._by_id:
            return self._by_id[text]
        if text.upper() in self._by_tag:
            return self._by_tag[text.upper()]
        if text in self._free_parts:
            return self._next_part(text)
        return self._find_by_changed_id(text)

    def _find_by_changed_id(self, text: str) -> Unit:
        """The one unit whose id a spreadsheet could have turned into this text."""
        candidates = [unit for unit in self._by_id.values() if could_be_code(text, unit.frame_id)]
        # A text that is itself an id in the frame has not been changed.
        if not candidates or self._population.row(text) is not None:
            raise NoMatchError(
                "an id that no selected unit has",
                f"{text} is not a selected unit. Correct the id, or remove the row.",
            )

        # Any unit of the frame counts: the team may have gone to one that was not selected.
        fits_in_frame = sum(could_be_code(text, str(frame_id)) for frame_id in self._population.ids)
        if fits_in_frame > 1:
            raise NoMatchError(
                "an id that a spreadsheet has changed",
                f"a spreadsheet has changed the id to {text}, which fits several units. "
                "Add the tag column, or type the id again in a cell formatted as text.",
            )
        unit = candidates[0]
        return self._next_part(unit.frame_id) if unit.part else unit

    def _next_part(self, frame_id: str) -> Unit:
        """Deal out the next field of a village. Plots are not dealt out: they need their tags."""
        free_parts = self._free_parts[frame_id]
        if not free_parts:
            raise NoMatchError(
                "more units than were drawn in the village",
                f"{frame_id} has more rows than were drawn there. Remove the extra ones.",
            )
        part = free_parts[0]
        if part.shape:
            raise NoMatchError(
                "a plot that is not named by its tag",
                f"{frame_id} has several plots. Name each by its tag ({part.tag}).",
            )
        return free_parts.pop(0)
