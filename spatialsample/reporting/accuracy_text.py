"""The tables of a map's accuracy, which read the same in a terminal, a notebook and a report."""

from collections.abc import Callable

import pandas as pd

from spatialsample.estimation.inference.intervals import Interval
from spatialsample.messages.phrases import plural
from spatialsample.messages.rounding import rounded, rounded_percent, supported_decimals
from spatialsample.messages.tables import ABSENT, Table
from spatialsample.reporting import text
from spatialsample.results.accuracy import AccuracyFigures
from spatialsample.results.figures import EstimateFigures
from spatialsample.tables.codes import Code

_OLOFSSON = "Olofsson's"
_TOTAL = "Total"
#: The least share that the error matrix has the decimals to show.
_LEAST_SHOWN = 0.0001
#: An interval is about so many standard errors wide.
_ERRORS_IN_INTERVAL = 4
#: An error below this share of the whole is only one of arithmetic.
_NEGLIGIBLE = 1e-9
#: A figure with no error is written as if it had this share of the whole as one.
_NOMINAL_ERROR = 0.005


def area_unit(figures: AccuracyFigures) -> str:
    return plural(figures.overall.per or "unit").capitalize()


def accuracies(figures: AccuracyFigures) -> Table:
    olofsson = figures.olofsson
    rows = []
    for code, area in figures.areas.items():
        users = _share_and_intervals(figures.users.get(code), olofsson.users.get(code))
        producers = _share_and_intervals(figures.producers.get(code), olofsson.producers.get(code))
        rows.append((area.variable, *users, *producers))
    intervals = (text.interval_heading(figures.overall), _OLOFSSON)
    overall, our_interval, olofssons = _share_and_intervals(figures.overall, olofsson.overall)
    title = f"Overall accuracy: {overall} ({our_interval}; {_OLOFSSON} {olofssons})"
    return Table(("Class", "User's", *intervals, "Producer's", *intervals), rows, title)


def _share_and_intervals(estimate: EstimateFigures | None, olofssons: Interval | None) -> list[str]:
    if estimate is None or estimate.mean is None:
        return [ABSENT, "", ""]
    mean = estimate.mean
    error = _error(estimate.mean_se, estimate.mean_ci, whole=1)

    def write(share: float, error: float = error) -> str:
        return rounded_percent(share, supported_decimals(100 * error))

    def write_end(end: float) -> str:
        return write(end, _error_of_end(end, mean, error))

    return [write(mean), _interval(estimate.mean_ci, write_end), _margin(olofssons, write)]


def areas(figures: AccuracyFigures) -> Table:
    """Each class is rounded by its own standard error, since their sizes differ so much."""
    whole = sum(area.total for area in figures.areas.values())
    rows = [_area_row(figures, code, whole) for code in figures.areas]
    interval_heading = text.interval_heading(figures.overall)
    mapped_heading = "Mapped (estimated)" if figures.map.areas_are_estimates else "Mapped"
    headings = ("Class", mapped_heading, "Estimated", "Standard error", interval_heading, _OLOFSSON)
    return Table(headings, rows, area_unit(figures))


def _area_row(figures: AccuracyFigures, code: Code, whole: float) -> list[str]:
    area = figures.areas[code]
    error = _error(area.total_se, area.total_ci, area.total or whole)

    def write(number: float, error: float = error) -> str:
        is_none = abs(number) < _NEGLIGIBLE * whole
        return rounded(0 if is_none else number, supported_decimals(error))

    def write_end(end: float) -> str:
        return write(end, _error_of_end(end, area.total, error))

    return [
        area.variable,
        write(figures.mapped_areas[code]),
        write(area.total),
        ABSENT if area.total_se is None else write(area.total_se),
        _interval(area.total_ci, write_end),
        _margin(figures.olofsson.areas[code], write),
    ]


def _error(standard_error: float | None, interval: Interval | None, whole: float) -> float:
    """What to round by. Where the points all agree, only the interval shows the doubt."""
    if standard_error and standard_error > _NEGLIGIBLE * whole:
        return standard_error
    low, high = interval or (0, 0)
    if high - low > _NEGLIGIBLE * whole:
        return (high - low) / _ERRORS_IN_INTERVAL
    return _NOMINAL_ERROR * whole


def _error_of_end(end: float, estimate: float, error: float) -> float:
    """A rare class may hide, so one end of an interval may be far less sure than the estimate."""
    return max(error, abs(end - estimate) / _ERRORS_IN_INTERVAL)


def _interval(interval: Interval | None, write: Callable[[float], str]) -> str:
    if interval is None:
        return ABSENT
    low, high = interval
    return text.EXACT if low == high else f"{write(low)} to {write(high)}"


def _margin(interval: Interval | None, write: Callable[[float], str]) -> str:
    """Half the width, which is how Olofsson's symmetric intervals are quoted."""
    if interval is None:
        return ABSENT
    low, high = interval
    return f"± {write((high - low) / 2)}"


def with_totals(figures: AccuracyFigures, matrix: pd.DataFrame) -> pd.DataFrame:
    """An error matrix under the labels of its classes, with a last row and column of totals."""
    labels = [area.variable for area in figures.areas.values()]
    cells = matrix.to_numpy()
    rows = [[*row, row.sum()] for row in (*cells, cells.sum(axis=0))]
    return pd.DataFrame(rows, index=[*labels, _TOTAL], columns=[*labels, _TOTAL])


def matrix_of_counts(figures: AccuracyFigures) -> Table:
    title = f"{plural(figures.noun).capitalize()} in the sample"
    return _matrix(with_totals(figures, figures.counts), "{:,}".format, title)


def matrix_of_shares(figures: AccuracyFigures) -> Table:
    return _matrix(with_totals(figures, figures.matrix), _written_cell, "Shares of the whole")


def _matrix(matrix: pd.DataFrame, write: Callable[[float], str], title: str) -> Table:
    rows = [(label, *map(write, cells)) for label, *cells in matrix.itertuples()]
    return Table(("Mapped \\ reference", *matrix.columns), rows, title)


def _written_cell(share: float) -> str:
    """A share of the error matrix. One that is tiny must not read as none.

    >>> _written_cell(0), _written_cell(0.00002), _written_cell(0.0031), _written_cell(0.25)
    ('0', '<0.01%', '0.31%', '25.0%')
    """
    if not share:
        return "0"
    if 0 < share < _LEAST_SHOWN:
        return f"<{_LEAST_SHOWN:.2%}"
    return f"{share:.2%}" if share < 0.01 else f"{share:.1%}"
