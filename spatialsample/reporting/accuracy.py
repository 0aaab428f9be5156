"""An assessment of a map's accuracy, as users receive it."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from spatialsample.reporting import accuracy_text, text
from spatialsample.reporting.estimate import Displayed, Estimate, as_estimate
from spatialsample.results.accuracy import AccuracyFigures, OlofssonIntervals
from spatialsample.results.figures import EstimateFigures
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import as_it_looks


class _Assessment(NamedTuple):
    """All that the tables and the report are made from."""

    survey: Survey
    figures: AccuracyFigures


@dataclass(frozen=True, kw_only=True, eq=False)
class Accuracy(Displayed):
    """How right a map is, and the true area of each class. `Sample.accuracy` gives one.

    An accuracy is the `mean` of its `Estimate`, and an area the `total`. A class is looked up by
    its number or by its name.

    Attributes
    ----------
    reference, mapped
        The recorded variable with the true classes, and the column or raster with the map's.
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
    counts
        The same matrix, in numbers of sampled units.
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
    counts: pd.DataFrame
    mapped_areas: Mapping[Code, float]
    olofsson: OlofssonIntervals
    notes: tuple[str, ...]
    #: It is no field, which keeps the survey's records out of the JSON.
    assessment: InitVar[_Assessment]

    def __post_init__(self, assessment: _Assessment) -> None:
        self._assessment: _Assessment
        object.__setattr__(self, "_assessment", assessment)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write an HTML page with the design, the tables, a plot of the areas, and a map.

        It is for passing on. The map marks the wrong points, and only random points get one.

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
        # The map and the chart are slow to load, and only a report needs them.
        from spatialsample.reporting.accuracy_report import write_accuracy_report

        write_accuracy_report(self._assessment.survey, self._assessment.figures, path)

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each figure: the overall accuracy, and three for each class.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> table = sample.accuracy("block", mapped="block").to_frame()
        >>> table[["figure", "class", "estimate"]].head(2)
                     figure  class  estimate
        0  overall accuracy   None       1.0
        1   user's accuracy  Hills       1.0
        """
        from spatialsample.reporting.accuracy_table import results_table

        return results_table(self._assessment.figures)

    def tabulate(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_frame`, with the cautions.

        Parameters
        ----------
        path
            A .csv; or an .xlsx, which also has the error matrix in counts and in shares.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.accuracy("block", mapped="block").tabulate("accuracy.xlsx")
        """
        from spatialsample.reporting.accuracy_table import write_accuracy_table

        write_accuracy_table(self._assessment.figures, Path(path))

    def _content(self) -> text.Content:
        figures = self._assessment.figures
        tables = [
            accuracy_text.accuracies(figures),
            accuracy_text.areas(figures),
            accuracy_text.matrix_of_counts(figures),
            accuracy_text.matrix_of_shares(figures),
        ]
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


def as_accuracy(survey: Survey, figures: AccuracyFigures) -> Accuracy:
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
        counts=figures.counts,
        assessment=_Assessment(survey, figures),
        mapped_areas=figures.mapped_areas,
        olofsson=figures.olofsson,
        notes=figures.notes,
    )
