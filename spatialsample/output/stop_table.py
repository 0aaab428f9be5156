"""The table of a team's stops on paper: printed cells on the left, and boxes on the right."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Visit:
    """One unit, which has a row."""

    tag: str
    title: str
    #: What the team needs there, such as a random number. One for each printed heading.
    printed: Sequence[str]


@dataclass(frozen=True)
class Stop:
    """One place, with all the visits there."""

    number: str
    name: str
    #: The larger areas that it lies in, and its code. Either may be empty.
    areas: str
    code: str
    site: str
    visits: Sequence[Visit]


@dataclass(frozen=True)
class StopTable:
    stops: Sequence[Stop]
    printed_headings: Sequence[str]
    #: The boxes that each visit has.
    box_headings: Sequence[str]
    #: A box that each stop has once, such as for the number of households. Empty if none.
    stop_box: str
    has_sites: bool
    #: Rows with nothing printed, for units that join in the field.
    spare_rows: int = 0

    @property
    def has_bands(self) -> bool:
        """Whether each stop is a band across the table, with its visits below."""
        return bool(self.stop_box) or any(len(stop.visits) > 1 for stop in self.stops)

    @property
    def headings(self) -> list[str]:
        if self.has_bands:
            return ["Tag", *self.printed_headings, *self.box_headings]
        site = ["Latitude, longitude"] if self.has_sites else []
        return ["Stop", "Tag", "Name", *site, *self.printed_headings, *self.box_headings]

    def html(self) -> str:
        head = "".join(f"<th>{escape(heading)}</th>" for heading in self.headings)
        if self.has_bands:
            bodies = [self._band(stop) for stop in self.stops]
        else:
            bodies = [self._row(stop) for stop in self.stops]
        bodies += [f"<tr>{'<td></td>' * len(self.headings)}</tr>"] * self.spare_rows
        return f"<table><thead><tr>{head}</tr></thead>{''.join(bodies)}</table>"

    def _row(self, stop: Stop) -> str:
        (visit,) = stop.visits
        lines = [f"<b>{escape(visit.title)}</b>"]
        lines += [f"<small>{escape(text)}</small>" for text in (stop.areas, stop.code) if text]
        cells = [_cell(stop.number), _cell(visit.tag), f'<td class="name">{"".join(lines)}</td>']
        if self.has_sites:
            cells.append(_cell(stop.site))
        return f"<tr>{''.join(cells)}{self._cells_of(visit)}</tr>"

    def _band(self, stop: Stop) -> str:
        opening = f"Stop {stop.number}" if stop.number.isdecimal() else stop.number.capitalize()
        whereabouts = [stop.areas, stop.code, stop.site if self.has_sites else ""]
        band = f"<b>{escape(opening)}: {escape(stop.name)}</b>"
        band += "".join(f"<span>{escape(text)}</span>" for text in whereabouts if text)
        if self.stop_box:
            band += f'<span class="once">{escape(self.stop_box)} <i></i></span>'
        rows = [f'<tr class="stop"><td colspan="{len(self.headings)}"><div>{band}</div></td></tr>']
        rows += [f"<tr>{_cell(visit.tag)}{self._cells_of(visit)}</tr>" for visit in stop.visits]
        # Its own body keeps a stop on one page.
        return f'<tbody class="whole">{"".join(rows)}</tbody>'

    def _cells_of(self, visit: Visit) -> str:
        boxes = '<td class="box"></td>' * len(self.box_headings)
        return "".join(map(_cell, visit.printed)) + boxes


def _cell(text: str) -> str:
    return f'<td class="printed">{escape(text)}</td>'
