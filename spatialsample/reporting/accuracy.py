"""An assessment of a map's accuracy, as users receive it."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from spatialsample.estimation.inference.intervals import Interval
from spatialsample.messages.cautions import method_notes_among
from spatialsample.messages.phrases import plural
from spatialsample.messages.tables import ABSENT, Table, decimals_for, figure, html_with_notes
from spatialsample.output import charts
from spatialsample.output.report import paragraph, write_report
from spatialsample.reporting import text
from spatialsample.reporting.estimate import Displayed, Estimate, as_estimate
from spatialsample.results.accuracy import AccuracyFigures, OlofssonIntervals
from spatialsample.results.figures import EstimateFigures
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import as_it_looks

_OLOFSSON = "Olofsson's"
_EXPLANATION = (
    "User's accuracy is how much of what the map shows as a class is really that. "
    "Producer's accuracy is how much of a class on the ground the map has found."
)
_ON_INTERVALS = (
    "Each figure has two intervals. The first allows for what the sample may have missed. The "
    "second is that of Olofsson and others (2014), which for a rare class is often far too narrow."
)
#: The least share that the error matrix has the decimals to show.
_LEAST_SHOWN = 0.0001


@dataclass(frozen=True, kw_only=True, eq=False)
class Accuracy(Displayed):
    """How right a map is, and the true area of each class. `Sample.accuracy` gives one.

    An accuracy is the `mean` of its `Estimate`, and an area the `total`. A class is looked up by
    its number or by its name.

    Attributes
    ----------
    reference, mapped
        The recorded variable with the true classes, and the frame's column with the map's.
    overall
        The share of the area that is mapped rightly.
    users
        For each class: of what is mapped as that, the share that is right.
    producers
        For each class: of what truly is that, the share that the map found.
    areas, mapped_areas
        Each class's estimated true area, and its area on the map.
    matrix
        The error matrix, in shares of the area: a row for each mapped class, and a column for
        each true class.
    olofsson
        The intervals of Olofsson and others (2014), which reviewers expect: its `overall`,
        `users`, `producers` and `areas`. For a rare class they are often far too narrow.
    notes
        The `cautions`, which are printed, and remarks on the method, which are not.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
    >>> sample.accuracy("block", mapped="block").overall.mean
    1.0
    """

    reference: str
    mapped: str
    overall: Estimate
    users: Mapping[Code, Estimate]
    producers: Mapping[Code, Estimate]
    areas: Mapping[Code, Estimate]
    matrix: pd.DataFrame
    mapped_areas: Mapping[Code, float]
    olofsson: OlofssonIntervals
    notes: tuple[str, ...]

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, and a plot of mapped against estimated areas, as an HTML page.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.accuracy("block", mapped="block").report("accuracy.html")
        """
        bars = [(area.variable, area.total, area.total_ci) for area in self.areas.values()]
        axis = f"{_area_unit(self)}: estimated, with its interval"
        plot = charts.intervals(bars, axis, beside=("Mapped", list(self.mapped_areas.values())))
        accuracies = html_with_notes([_accuracies(self)], ())
        sections = {}
        if self.cautions:
            sections["Cautions"] = [html_with_notes([], self.cautions)]
        sections |= {
            "Accuracy": [paragraph(_EXPLANATION), paragraph(_ON_INTERVALS), accuracies],
            "Areas": [html_with_notes([_areas(self)], ()), plot],
            "Error matrix": [html_with_notes([_error_matrix(self)], ())],
        }
        if method_notes := method_notes_among(self.notes):
            sections["Annex: method"] = [html_with_notes([], method_notes)]
        write_report(path, f"Accuracy of {self.mapped}, against {self.reference}", sections)

    def _content(self) -> text.Content:
        tables = [_accuracies(self), _areas(self), _error_matrix(self)]
        return text.Content(tables)


class ByClass(dict[Code, Estimate]):
    """Estimates under the numbers of their classes. A class's name finds it too."""

    def __init__(
        self,
        estimates: Mapping[Code, Estimate] | Iterable[tuple[Code, Estimate]] = (),
        class_names: Mapping[Code, str] | None = None,
    ) -> None:
        super().__init__(estimates)
        names = class_names or {}
        self._codes = {as_it_looks(name): code for code, name in names.items() if code in self}

    def __missing__(self, name: Code) -> Estimate:
        return self[self._codes[as_it_looks(str(name))]]


def as_accuracy(figures: AccuracyFigures) -> Accuracy:
    def by_class(estimates: Mapping[Code, EstimateFigures]) -> ByClass:
        converted = {code: as_estimate(one, Estimate) for code, one in estimates.items()}
        return ByClass(converted, figures.class_names)

    return Accuracy(
        reference=figures.reference,
        mapped=figures.mapped,
        overall=as_estimate(figures.overall, Estimate),
        users=by_class(figures.users),
        producers=by_class(figures.producers),
        areas=by_class(figures.areas),
        matrix=figures.matrix,
        mapped_areas=figures.mapped_areas,
        olofsson=figures.olofsson,
        notes=figures.notes,
    )


def _area_unit(accuracy: Accuracy) -> str:
    return plural(accuracy.overall.per or "unit").capitalize()


def _accuracies(accuracy: Accuracy) -> Table:
    olofsson = accuracy.olofsson
    rows = []
    for code, area in accuracy.areas.items():
        users = _share_and_intervals(accuracy.users.get(code), olofsson.users.get(code))
        producers = _share_and_intervals(accuracy.producers.get(code), olofsson.producers.get(code))
        rows.append((area.variable, *users, *producers))
    intervals = (text.interval_heading(accuracy.overall), _OLOFSSON)
    overall, our_interval, olofssons = _share_and_intervals(accuracy.overall, olofsson.overall)
    title = f"Overall accuracy: {overall} ({our_interval}; {_OLOFSSON} {olofssons})"
    return Table(("Class", "User's", *intervals, "Producer's", *intervals), rows, title)


def _share_and_intervals(estimate: Estimate | None, olofssons: Interval | None) -> list[str]:
    if estimate is None:
        return [ABSENT, "", ""]
    written = text.written_share(estimate)
    margin = ABSENT if olofssons is None else f"± {_margin(olofssons):.1%}"
    return [written.value, written.interval, margin]


def _margin(interval: Interval) -> float:
    """Half the width, which is how Olofsson's symmetric intervals are quoted."""
    low, high = interval
    return (high - low) / 2


def _areas(accuracy: Accuracy) -> Table:
    # All are rounded to where the smallest standard error has three digits.
    whole = sum(accuracy.mapped_areas.values())
    errors = [area.total_se or 0 for area in accuracy.areas.values()]
    scale = min((error for error in errors if error > 1e-9 * whole), default=whole / 100)

    rows = []
    for code, area in accuracy.areas.items():
        numbers = (accuracy.mapped_areas[code], area.total, area.total_se)
        figures = [figure(number, like=scale) for number in numbers]
        interval = text.written_interval(area.total_ci, decimals_for(scale))
        olofssons = accuracy.olofsson.areas[code]
        margin = ABSENT if olofssons is None else f"± {_margin(olofssons):,.{decimals_for(scale)}f}"
        rows.append((area.variable, *figures, interval, margin))
    interval_heading = text.interval_heading(accuracy.overall)
    headings = ("Class", "Mapped", "Estimated", "Standard error", interval_heading, _OLOFSSON)
    return Table(headings, rows, _area_unit(accuracy))


def _written_cell(share: float) -> str:
    """A share of the error matrix. One that is tiny must not read as none.

    >>> _written_cell(0), _written_cell(0.00002), _written_cell(0.25)
    ('0', '<0.01%', '25.00%')
    """
    if not share:
        return "0"
    if 0 < share < _LEAST_SHOWN:
        return f"<{_LEAST_SHOWN:.2%}"
    return f"{share:.2%}"


def _error_matrix(accuracy: Accuracy) -> Table:
    labels = [area.variable for area in accuracy.areas.values()]
    rows = []
    for label, shares in zip(labels, accuracy.matrix.to_numpy(), strict=True):
        rows.append((label, *map(_written_cell, shares)))
    return Table(("Mapped \\ reference", *labels), rows, "Shares of the whole")
