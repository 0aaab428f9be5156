"""A drawn sample as users hold it. Each method hands its work to the folder whose job that is.

Code that writes maps and files is imported where it is used, so that `estimate` starts quickly.
"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack, overload

import geopandas as gpd
import pandas as pd

from spatialsample.api.options import takes_estimate_options
from spatialsample.errors import EstimateError, InputError
from spatialsample.messages.display import Text
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.notes import note
from spatialsample.messages.options import noting_options, option
from spatialsample.messages.phrases import count
from spatialsample.reporting.changes import describe_changes, describe_draw
from spatialsample.reporting.estimate import (
    Estimate,
    Proportions,
    Quantiles,
    Result,
    Results,
    all_estimates,
)
from spatialsample.reporting.history import history_table
from spatialsample.reporting.plotted import checked_show
from spatialsample.reporting.results import (
    Request,
    estimate_of,
    estimates_of_each,
    proportions_of,
    quantiles_of,
    results_of,
)
from spatialsample.reporting.status import describe_status
from spatialsample.reporting.text import Which
from spatialsample.results.analysis import Analysis
from spatialsample.results.quantiles import checked_shares
from spatialsample.store.conflicted import with_conflicted_copies
from spatialsample.store.opening import load_survey
from spatialsample.store.staging import interrupted
from spatialsample.survey.adding import with_added_units
from spatialsample.survey.declaration import Declaration, has_plots
from spatialsample.survey.estimate_options import (
    BREAKDOWN_OPTIONS,
    EstimateKeywords,
    EstimateOptions,
)
from spatialsample.survey.parameters import refusal
from spatialsample.survey.rounds import next_round
from spatialsample.survey.shared_options import TOLERANCE, checked_within_cv
from spatialsample.survey.steps import REHEARSAL_STEP
from spatialsample.survey.survey import Survey
from spatialsample.survey.undo import as_one_step, describe_undo, without_last_step
from spatialsample.survey.unit_table import unit_table

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes

    from spatialsample.api.frame import Frame
    from spatialsample.frame.layers import Layer
    from spatialsample.reporting.accuracy import Accuracy

    FilePath: TypeAlias = str | os.PathLike[str]
    Context: TypeAlias = Layer | Sequence[Layer] | None
    Counts: TypeAlias = int | Mapping[Any, int] | FilePath
    Returns: TypeAlias = "pd.DataFrame | Sample | FilePath"
    Format: TypeAlias = Literal[
        "geojson", "gpkg", "shp", "kml", "gpx", "csv", "odk", "label", "analysis"
    ]


class Sample:
    """The selected units, and what has come back from the field.

    A design's `draw` or `replay` makes one, and `load` reads one from its folder. It never
    changes: `record`, `add`, `rehearse` and `undo` give a new one.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=3).draw(frame, seed=7, measure="cattle")
    >>> sample = sample.record(sample.units[["id"]].assign(cattle=[210, 95, 130]))
    >>> sample.estimate("cattle").total
    43500.0
    """

    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    # What the sample is

    @property
    def design(self) -> Any:
        """The design that gave the sample.

        Examples
        --------
        >>> ss.Simple(n=3).draw(ss.Frame(ss.example("villages")), seed=7).design.n
        3
        """
        return self._survey.method.design

    @property
    def seed(self) -> int | None:
        """The seed of the draw, or None for a sample that was replayed or adopted.

        Examples
        --------
        >>> ss.Simple(n=3).draw(ss.Frame(ss.example("villages")), seed=7).seed
        7
        """
        return self._survey.seed

    @property
    def units(self) -> gpd.GeoDataFrame:
        """Every selected unit, with its weight, status and values, in the frame's CRS.

        Examples
        --------
        >>> sample = ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> sample.units[["id", "tag", "title", "weight", "status"]]
             id    tag    title  weight   status
        0  1187  HK187  Jamganj   100.0  pending
        1  1206  NH206  Sunapur   100.0  pending
        2  1282  HN282  Lakapur   100.0  pending
        """
        return unit_table(self._survey)

    @property
    def pending(self) -> gpd.GeoDataFrame:
        """The rows of `units` that are still to visit.

        Examples
        --------
        >>> len(ss.Simple(n=3).draw(ss.Frame(ss.example("villages")), seed=7).pending)
        3
        """
        return self.units.loc[self._survey.waiting].reset_index(drop=True)

    @property
    def visits_left(self) -> int:
        """The number of `pending` units.

        Examples
        --------
        >>> ss.Simple(n=3).draw(ss.Frame(ss.example("villages")), seed=7).visits_left
        3
        """
        return sum(self._survey.waiting)

    @property
    def balance(self) -> float:
        """How evenly the sample is spread: 0 is perfect, and a simple random one has about 0.3.

        It is the mean of (v − 1)², where v sums the probabilities over a selected unit's Voronoi
        cell (Stevens and Olsen 2004).

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> round(ss.Balanced(n=30).draw(frame, seed=7).balance, 2)
        0.1
        """
        if not self._survey.units:
            raise EstimateError("A sample with no units has no spread. Draw a larger one.")
        return self._survey.method.balance(self._survey.selection)

    @property
    def history(self) -> pd.DataFrame:
        """Every value and status ever recorded, oldest first, replaced ones included.

        `undone` marks those that `undo` took back, and each undo has a row of its own.

        Examples
        --------
        >>> sample = ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> sample = sample.record(sample.units[["id"]].head(1).assign(cattle=210))
        >>> sample.history[["id", "variable", "value"]]
             id variable     value
        0  1187   cattle       210
        1  1187   status  observed
        """
        return history_table(self._survey)

    @property
    def variables(self) -> list[str]:
        """What the teams were asked for, and what else they sent.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"))
        >>> ss.Simple(n=3).draw(frame, seed=7, measure=["cattle", "wells"]).variables
        ['cattle', 'wells']
        """
        return list(self._survey.variables)

    @checks_keywords
    def status(self, *, tolerance: str = TOLERANCE, explain: bool = False) -> str:
        """Say what has been recorded, which visits remain, and which were far from their unit.

        Parameters
        ----------
        tolerance
            How far from its unit a visit's GPS fix may be, such as "250m".
        explain
            Also give the command that draws this sample again.

        Examples
        --------
        >>> ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7).status()
        Design         A random sample of 3 units
        Frame          the frame, 300 units
        Seed           7
        Selected       3
        Pending        3 (HK187, NH206, HN282)
        Observed       0
        Inaccessible   0
        Refused        0
        Ineligible     0
        """
        return Text(describe_status(self._survey, tolerance, explain))

    @checks_keywords
    def changes(self, *, since: Sample | None = None) -> str:
        """Say what was recorded after an earlier state of this sample.

        Parameters
        ----------
        since
            The earlier state. With none, it says what was drawn.

        Examples
        --------
        >>> drawn = ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> drawn.record(drawn.units[["id"]].assign(cattle=100)).changes(since=drawn)
        Recorded returns for 3 units.
        """
        if since is None:
            return Text(describe_draw(self._survey))
        return Text(describe_changes(since._survey, self._survey))

    # From the field

    @checks_keywords
    def record(
        self,
        returns: Returns | Sequence[Returns] | None = None,
        *,
        replace: bool = False,
        of: str | None = None,
        form: FilePath | None = None,
        missing: str | float | Iterable[str | float] | None = None,
        classes: str | Iterable[str] | None = None,
        refused: str | None = None,
        inaccessible: str | None = None,
        ineligible: str | None = None,
    ) -> Sample:
        """Add returns for any part of the sample. If any row is bad, nothing is recorded.

        One call is one step, which `undo` takes back. If a sync service left a conflicted copy of
        the record in the sample's folder, that is merged first.

        Parameters
        ----------
        returns
            A table, a filled sheet or layer, a field app's download, or another copy of this
            survey; or a list of those. Rows are matched by `id`, `tag` or the frame's id column.
        replace
            Let a typed value correct a different one that is on record.
        of
            What each row of a plain table is, such as "person", if a unit has several. They are
            recorded as the rows of a repeat with that name. Each names its unit.
        form
            The team's questionnaire, as an XLSForm. The survey keeps it.
        missing
            Codes that stand for a blank, such as 999. The survey keeps them.
        classes
            More classes for the reference of an accuracy assessment: one that the map lacks, such
            as "Snow", or a name for one of its numbers, such as "1=Forest". The survey keeps them.
        refused, inaccessible, ineligible
            A condition in SQL, such as "consent = 'no'". A visit for which it holds gets that
            status, also if it is on record already. The survey keeps it.

        Returns
        -------
        Sample
            A new one. Call its `save` to keep it.

        Examples
        --------
        >>> sample = ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> returns = sample.units[["id"]].assign(cattle=[210, 95, 130])
        >>> returns[:2].to_csv("monday.csv", index=False)
        >>> returns[2:].to_csv("tuesday.csv", index=False)
        >>> sample.record(["monday.csv", "tuesday.csv"]).visits_left
        0
        """
        from spatialsample.api.recording import Settings, with_returns

        if returns is None:
            returns = []
        elif isinstance(returns, str) or not isinstance(returns, Sequence | Iterator):
            returns = [returns]
        sources = [one._survey if isinstance(one, Sample) else one for one in returns]
        by_status = {"refused": refused, "inaccessible": inaccessible, "ineligible": ineligible}
        conditions = {status: text for status, text in by_status.items() if text is not None}
        settings = Settings(form, missing, conditions, classes=classes, repeat=of)
        return Sample(with_returns(self._survey, sources, settings, replace=replace))

    @checks_keywords
    def add(
        self,
        *,
        n: Counts | None = None,
        clusters: Counts | None = None,
        psus: Counts | None = None,
        seed: int | None = None,
        frame: Frame | FilePath | None = None,
        clip: Frame | Layer | None = None,
        exclude: Frame | Layer | None = None,
    ) -> Sample:
        """Draw more units by the same design, and weight the old and the new as one sample.

        Earlier units keep their ids, tags and returns. The new ones are pending, and have the next
        `wave`. Reserves that are waiting are used first, and new ones take their place. It is one
        step, which `undo` takes back.

        If the results so far are your reason to add, let `size` choose the counts. Adding only
        where something was found biases the estimate.

        Parameters
        ----------
        n
            How many units or points to add in each stratum; or in all, if the design has an
            `allocation` other than "fixed". It may also be a dict from strata to their counts, or
            the path of a table of those. These may leave strata out.
        clusters
            The same, for `OrderedCluster`.
        psus
            The same, for the villages of `Multistage`.
        seed
            The same seed adds the same units. One is made if there is none.
        frame
            For a saved sample of points on a raster: that raster, if it has moved since the draw.
        clip, exclude
            Likewise, the layers that the draw of points had under these keywords.

        Returns
        -------
        Sample
            A new one. Call its `save` to keep it.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=20).draw(frame, seed=7).add(n=10, seed=8)
        >>> sample.units["wave"].value_counts().to_dict()
        {1: 20, 2: 10}
        >>> sample.units["weight"].unique().tolist()
        [10.0]
        """
        counts = _given(n=n, clusters=clusters, psus=psus)
        layers = _given(frame=frame, clip=clip, exclude=exclude)
        return Sample(with_added_units(self._survey, counts, seed, layers))

    @checks_keywords
    def rehearse(self, *, within_cv: float = 0.0) -> Sample:
        """Take every value from the frame's own columns, to try the design before the field.

        Parameters
        ----------
        within_cv
            With plots, the frame's value is the field's yield per hectare. This is how far a
            plot's yield is from that, as a coefficient of variation such as 0.15.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> ss.Simple(n=40).draw(frame, seed=7).rehearse().visits_left
        0
        """
        cv = checked_within_cv(within_cv, has_plots=has_plots(self.design))
        rehearsed = self._survey.rehearse(cv)
        return Sample(as_one_step(self._survey, rehearsed, "rehearse", REHEARSAL_STEP))

    @checks_keywords
    def enrich(
        self,
        *,
        table: pd.DataFrame | FilePath | None = None,
        on: str | Sequence[str] | None = None,
        raster: FilePath | None = None,
        stat: Literal["mean", "sum", "mode"] = "mean",
        name: str | None = None,
        band: int | str | None = None,
        nodata: float | str | Iterable[float | str] | None = None,
    ) -> Sample:
        """Add a table's or a raster's columns to the frame, for `by`, `using` or `frame.NAME`.

        The draw does not change. It is one step, which `undo` takes back.

        Parameters
        ----------
        table, on, raster, stat, name, band, nodata
            As in `spatialsample.enrich`.

        Returns
        -------
        Sample
            A new one. Call its `save` to keep it.

        Examples
        --------
        >>> import pandas as pd
        >>> sample = ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> wells = pd.DataFrame({"code": range(1001, 1301), "wells": range(300)})
        >>> sample.enrich(table=wells, on="code").units["wells"].tolist()
        [186, 205, 281]
        """
        from spatialsample.api.enriching import with_new_columns
        from spatialsample.frame.enrich import Enrichment

        enrichment = Enrichment(
            table=table, on=on, raster=raster, stat=stat, name=name, band=band, nodata=nodata
        )
        return Sample(with_new_columns(self._survey, enrichment))

    @checks_keywords
    def repeat(
        self, *, measure: str | Iterable[str] | None = None, form: FilePath | None = None
    ) -> Sample:
        """Start a later round: the same units, plots and listed households, with no returns.

        Reserves wait again, and an adaptive survey starts from its initial units. Once the round is
        recorded, `estimate(variable, since=earlier)` gives the change.

        Parameters
        ----------
        measure, form
            As in `Design.draw`. With neither, the earlier round's are kept, with its codes for a
            blank and its conditions.

        Returns
        -------
        Sample
            A new one, to `save` in a new folder.

        Examples
        --------
        >>> drawn = ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> earlier = drawn.record(drawn.units[["id"]].assign(cattle=[210, 95, 130]))
        >>> later = earlier.repeat().record(drawn.units[["id"]].assign(cattle=[222, 104, 139]))
        >>> round(later.estimate("cattle", since=earlier).change.mean)
        10
        """
        if form is None:
            return Sample(next_round(self._survey, measure))
        with_form = Sample(next_round(self._survey, measure or ())).record(form=form)
        return Sample(survey_of(with_form).as_drawn())

    def undo(self) -> Sample:
        """Take back the last step, such as a `record`, and say what it was.

        The sample is then as if the step had never been, and only `history` still shows it. Call
        it again for the step before. `status` lists the steps.

        Returns
        -------
        Sample
            A new one. Call its `save` to keep it.

        Examples
        --------
        >>> import warnings
        >>> drawn = ss.Simple(n=3).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> sample = drawn.record(drawn.units[["id"]].assign(cattle=100))
        >>> with warnings.catch_warnings(record=True, action="always") as notes:
        ...     sample = sample.undo()
        >>> print(notes[0].message)
        Took back the last step: Recorded a table, for 3 units.
        >>> sample.visits_left
        3
        """
        survey = without_last_step(self._survey)
        note(describe_undo(survey, survey.steps[-1]))
        return Sample(survey)

    # Estimates

    @overload
    def estimate(self, variable: str, **options: Unpack[EstimateKeywords]) -> Estimate: ...

    @overload
    def estimate(
        self, variable: list[str], **options: Unpack[EstimateKeywords]
    ) -> Results[Estimate]: ...

    @takes_estimate_options()
    def estimate(
        self, variable: str | list[str], **options: Unpack[EstimateKeywords]
    ) -> Estimate | Results[Estimate]:
        """Estimate the total and the mean of a recorded number, with their precision.

        Parameters
        ----------
        variable
            A recorded number, or an expression in SQL such as "harvest / area AS yield"; or a list
            of those. A condition, such as "land < 2", gives a count and a share.
        **options
            The options of an estimate: `help(Sample.estimate)` lists them.

        Returns
        -------
        Estimate
            For a list, a dict with one for each variable.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> print(sample.estimate("census"))
        census          Estimate   Standard error       95% interval     CV
        Total             88,890            5,334   78,102 to 99,678   6.0%
        Mean per unit      296.3             17.8     260.3 to 332.3   6.0%
        Caution: This is a rehearsal: the values are the frame's own, not returns from the field.
        """
        analysis = Analysis.of(self._survey, _checked(options))
        if isinstance(variable, str):
            return estimate_of(analysis, analysis.columns.variable(variable))
        return estimates_of_each(analysis, variable)

    @takes_estimate_options(without=["per"])
    def proportions(self, variable: str, **options: Unpack[EstimateKeywords]) -> Proportions:
        """Estimate how many gave each answer to a question, and what share.

        Parameters
        ----------
        variable
            A recorded answer, in words or in codes, or an expression.
        **options
            Those of `estimate`.

        Returns
        -------
        Proportions
            An `Estimate` for each answer. Its `total` is the count, and its `mean` the share,
            whose interval stays between 0 and 1.

        Examples
        --------
        >>> sample = ss.Simple(n=4).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> sample = sample.record(sample.units[["id"]].assign(well=["yes", "no", "yes", "yes"]))
        >>> sample.proportions("well")["yes"].mean
        0.75
        """
        analysis = Analysis.of(self._survey, _checked(options))
        return proportions_of(analysis, analysis.columns.variable(variable))

    @takes_estimate_options(without=["per", "versus", "since"])
    def quantiles(
        self,
        variable: str,
        *,
        at: float | Sequence[float] = (0.25, 0.5, 0.75),
        **options: Unpack[EstimateKeywords],
    ) -> Quantiles:
        """Estimate the median, or other quantiles, of a recorded number.

        Parameters
        ----------
        variable
            A recorded number, or an expression.
        at
            The shares of the population, each between 0 and 1. The median is at 0.5.
        **options
            Those of `estimate`.

        Returns
        -------
        Quantiles
            An `Estimate` for each share. Its `mean` is the quantile.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.quantiles("census", at=0.5)[0.5].mean
        264.0
        """
        analysis = Analysis.of(self._survey, _checked(options))
        return quantiles_of(analysis, analysis.columns.variable(variable), checked_shares("at", at))

    @takes_estimate_options(without=BREAKDOWN_OPTIONS)
    def accuracy(
        self, reference: str, *, mapped: FilePath = "class", **options: Unpack[EstimateKeywords]
    ) -> Accuracy:
        """Estimate how right a classified map is, and the true area of each class.

        Parameters
        ----------
        reference
            The recorded true class, by its number or its name.
        mapped
            The column that has the map's classes: the frame's, or else a recorded one. Or the path
            of another raster, such as a new version of the map, which is read at each point.
        **options
            Those of `estimate`.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7)
        >>> labels = sample.units[["id"]].assign(true_block=sample.units["block"])
        >>> sample.record(labels).accuracy("true_block", mapped="block").overall.mean
        1.0
        """
        from spatialsample.reporting.accuracy import as_accuracy
        from spatialsample.results.accuracy import assess

        analysis = Analysis.for_accuracy(self._survey, _checked(options))
        return as_accuracy(self._survey, assess(analysis, reference, os.fspath(mapped)))

    @takes_estimate_options()
    def results(
        self,
        variables: str | list[str] | None = None,
        *,
        plan: pd.DataFrame | FilePath | None = None,
        all: bool = False,
        proportions: bool = False,
        quantiles: str | Sequence[float] | None = None,
        **options: Unpack[EstimateKeywords],
    ) -> Results[Result]:
        """Estimate several variables: totals and means of numbers, and proportions of words.

        Parameters
        ----------
        variables
            A recorded variable or an expression, or a list of them.
        plan
            A table with an indicator on each row, under the headings `name` and `variable`, and
            perhaps `of`, `where`, `per` and `by`.
        all
            Take every number and choice of the form, or with no form every one that was recorded.
        proportions
            Take numbers as codes of answers, as words always are.
        quantiles
            Give the quantiles at these shares, in place of totals and means.
        **options
            Those of `estimate`.

        Returns
        -------
        Results
            A dict with the result of each variable. Its `to_frame` puts them in one table. If an
            indicator of `plan` or `all` cannot be estimated, a warning and `failures` say why.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.results(["census", "block"]).to_frame()[["variable", "mean", "mean_se"]]
                  variable    mean    mean_se
        0           census  296.30  17.779020
        1    block = Hills    0.30   0.068313
        2    block = Lakes    0.15   0.053229
        3    block = Plain    0.25   0.064550
        4    block = River    0.15   0.053229
        5  block = Uplands    0.15   0.053229
        """
        request = Request(variables, plan, all, proportions, quantiles)
        return results_of(self._survey, request, _checked(options))

    # Files and maps

    @takes_estimate_options()
    def report(
        self,
        path: FilePath,
        variables: str | list[str] | None = None,
        *,
        plan: pd.DataFrame | FilePath | None = None,
        all: bool = False,
        title: str | None = None,
        show: Which = "mean",
        units: bool | None = None,
        proportions: bool = False,
        quantiles: str | Sequence[float] | None = None,
        **options: Unpack[EstimateKeywords],
    ) -> Results[Result]:
        """Write one HTML page: the answer, its map and table, and an annex on the method.

        It is for passing on, and holds no sampled unit's name, place or answers.

        Parameters
        ----------
        path
            The file to write. For a PDF, print it from a browser.
        variables, plan, all, proportions, quantiles
            What to estimate, as in `results`.
        title
            The page's title. By default it is the variable's label.
        show
            What the map and the chart show: "mean", which for an answer is its share; or "total".
        units
            Add the sampled units to the map, with the estimated variables alone. The page then
            says so. By default only random points are shown, which have no respondent.
        **options
            Those of `estimate`.

        Returns
        -------
        Results
            The estimates that the page shows.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> results = sample.report("report.html", "census", by="block", title="People")
        """
        from spatialsample.output.report import check_report_path
        from spatialsample.reporting.report import Report

        check_report_path(Path(path))
        checked = _checked(options)
        request = Request(variables, plan, all, proportions, quantiles)
        with noting_options() as option_names:
            results = results_of(self._survey, request, checked)
        which = checked_show(show, all_estimates(results))
        Report(self._survey, results, checked, option_names, title, which, units).write(path)
        return results

    @takes_estimate_options()
    def tabulate(
        self,
        path: FilePath,
        variables: str | list[str] | None = None,
        *,
        plan: pd.DataFrame | FilePath | None = None,
        all: bool = False,
        proportions: bool = False,
        quantiles: str | Sequence[float] | None = None,
        **options: Unpack[EstimateKeywords],
    ) -> Results[Result]:
        """Write estimates as a table, or as a layer of their domains.

        Parameters
        ----------
        path
            A .csv or .xlsx. A .gpkg or .geojson has all the frame's domains, with their shapes.
        variables, plan, all, proportions, quantiles
            What to estimate, as in `results`.
        **options
            Those of `estimate`.

        Returns
        -------
        Results
            The estimates that were written.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> results = sample.tabulate("blocks.gpkg", "census", by="block")
        """
        from spatialsample.reporting.table import write_table

        results = self.results(
            variables, plan=plan, all=all, proportions=proportions, quantiles=quantiles, **options
        )
        write_table(self._survey, results, Path(path))
        return results

    @takes_estimate_options(without=BREAKDOWN_OPTIONS)
    def export(
        self,
        folder: FilePath,
        *,
        format: Format = "geojson",
        teams: int | None = None,
        teams_by: str | None = None,
        start: str | None = None,
        pending: bool = False,
        tiles: FilePath | Sequence[FilePath] | None = None,
        context: Context = None,
        **options: Unpack[EstimateKeywords],
    ) -> list[Path]:
        """Write the units for a GIS, a GPS or ODK; or team by team; or the data for R.

        Parameters
        ----------
        folder
            Where to write. No file there is overwritten.
        format
            "geojson", "gpkg", "shp", "kml", "gpx", "csv" or "odk". "label" is a page on which to
            give each point its true class, over imagery. "analysis" is the data with its final
            weights and an R script, and is the only one that takes the options of an estimate.
        teams
            Share the work among this many teams. Each gets a folder with a GeoJSON, a map, a sheet
            and a page to print; or for "label", with its own page.
        teams_by
            A column of the frame, such as the district. Each of its areas gets a team. With fewer
            `teams`, each has whole areas; with more, each works inside one.
        start
            Where the routes begin: the name or id of a unit of the frame, or a latitude and a
            longitude, such as "15.49, 73.83".
        pending
            Write only the units that are still to visit.
        tiles, context
            What the teams' maps show under the sample, as in `explore`. For "label", `tiles` is
            the imagery, and may be a list of several to show side by side.
        **options
            Those of `estimate`.

        Returns
        -------
        list of Path
            The files that were written.

        Examples
        --------
        >>> sample = ss.Simple(n=10).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> [path.name for path in sample.export("for-gps", format="gpx")]
        ['sample.gpx']
        """
        from spatialsample.api.exporting import export_for_analysis, listed_tiles, refuse_for_format
        from spatialsample.kits.assignments import Sharing
        from spatialsample.kits.export import export

        sharing = Sharing(teams, teams_by, start)
        if format in ("analysis", "label"):
            refuse_for_format(format, {"teams_by": teams_by, "start": start})
        if format == "analysis":
            for_teams = {"teams": teams, "pending": pending, "tiles": tiles, "context": context}
            refuse_for_format(format, for_teams)
            return export_for_analysis(self._survey, Path(folder), _checked(options))
        refuse_for_format(format, options)
        all_tiles = listed_tiles(tiles, format)
        if format == "label":
            refuse_for_format(format, {"context": context})
            return export(self._survey, Path(folder), format, sharing, pending, all_tiles)
        if start is not None and not sharing.has_teams:
            raise InputError(
                f"Only teams' kits have routes. Add {option('teams', 1)}, or leave out "
                f"{option('start')}."
            )
        if not sharing.has_teams and (tiles is not None or context is not None):
            raise InputError(
                f"Only teams' kits have maps. Add {option('teams')}, or leave out "
                f"{option('tiles')} and {option('context')}."
            )
        survey = self._with_backdrop(all_tiles[0] if all_tiles else None, context)
        return export(survey, Path(folder), format, sharing, pending)

    @takes_estimate_options()
    def explore(
        self,
        variable: str | list[str] | None = None,
        *,
        tiles: FilePath | None = None,
        context: Context = None,
        show: Which = "mean",
        proportions: bool = False,
        quantiles: str | Sequence[float] | None = None,
        **options: Unpack[EstimateKeywords],
    ) -> folium.Map:
        """Make an interactive map of the sample, or of the results for a variable.

        A map of the sample has every answer. One of results shows each unit with that variable.

        Parameters
        ----------
        variable
            A recorded variable, or a list of them. With none, the map is of the sample.
        tiles
            The base map: an xyzservices name, a URL with {z}, {x} and {y}, an MBTiles or GeoTIFF
            file to embed, or "none".
        context
            A layer to embed, such as roads, or a list of them.
        show
            What a map of results shows: "mean", which for an answer is its share; or "total".
        proportions, quantiles
            What to estimate, as in `results`.
        **options
            Those of `estimate`.

        Returns
        -------
        folium.Map
            A notebook shows it, and its `save` writes it as one HTML file.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7)
        >>> sample.explore().save("sample.html")
        >>> sample.rehearse().explore("census", by="block").save("results.html")
        """
        from spatialsample.kits.map import field_map

        survey = self._with_backdrop(tiles, context)
        if variable is None:
            for_results = {"proportions": proportions, "quantiles": quantiles, **options}
            for name, value in for_results.items():
                if value is not None and value is not False:
                    raise InputError(f"{option(name)} is for a map of results. Name the variable.")
            return field_map(survey, self.units)

        from spatialsample.reporting.map import interactive_map, mapped_results

        results = self.results(variable, proportions=proportions, quantiles=quantiles, **options)
        which = checked_show(show, all_estimates(results))
        mapped = mapped_results(survey, results, with_units=True, which=which)
        return interactive_map(survey, mapped)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the sample over its frame with matplotlib, with a legend and a scale bar.

        It shows where each sampled unit is, and so is for the survey's staff.

        Parameters
        ----------
        ax
            The axes to draw on. By default, new ones.

        Returns
        -------
        matplotlib.axes.Axes
            Its `figure.savefig` writes a file.

        Examples
        --------
        >>> sample = ss.Simple(n=40).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> sample.plot().figure.savefig("sample.png")
        """
        from spatialsample.kits.plot import plot_sample

        return plot_sample(self._survey, self.units, ax)

    @checks_keywords
    def save(
        self, folder: FilePath, *, tiles: FilePath | None = None, context: Context = None
    ) -> None:
        """Write a new survey folder, or bring this sample's own up to date.

        The folder has the map, the GeoJSON and the sheet for the field, and `load` reads it back.

        Parameters
        ----------
        folder
            A new or empty folder, or the one that this sample was saved in or loaded from.
        tiles, context
            What maps show under the sample, as in `explore`. The folder keeps them.

        Examples
        --------
        >>> sample = ss.Simple(n=10).draw(ss.Frame(ss.example("villages"), id="code"), seed=7)
        >>> sample.save("survey")
        >>> ss.load("survey").seed
        7
        """
        from spatialsample.store.saving import save_survey

        save_survey(self._with_backdrop(tiles, context), Path(folder))

    def _with_backdrop(self, tiles: FilePath | None, context: Context) -> Survey:
        from spatialsample.kits.backdrop import with_backdrop

        return with_backdrop(self._survey, tiles, context)

    def _repr_html_(self) -> str:
        units = self.units.drop(columns="geometry").dropna(axis="columns", how="all")
        table = units.to_html(max_rows=8, max_cols=16, index=False, na_rep="", border=0)
        return f"<p>{escape(self._summary())}.</p>{table}"

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _summary(self) -> str:
        survey = self._survey
        return (
            f"Sample of {count(len(survey.units), 'unit')} from {survey.population.source}, "
            f"{self.visits_left:,} pending. {self.design}; {survey.origin}"
        )


def _checked(options: EstimateKeywords) -> EstimateOptions:
    """The options of an estimate, with the survey in place of any earlier `Sample`."""
    since = options.get("since")
    if since is not None and not isinstance(since, Sample):
        raise refusal("since", since, "the earlier round's Sample, which load opens")
    checked = EstimateOptions(**options)
    return checked if since is None else dataclasses.replace(checked, since=survey_of(since))


def _given(**keywords: Any) -> dict[str, Any]:
    return {keyword: value for keyword, value in keywords.items() if value is not None}


def survey_of(sample: Sample) -> Survey:
    """The state behind a sample, for the rest of the package."""
    return sample._survey


def opened(folder: Path, designs: Mapping[str, type[Declaration]]) -> Sample:
    """Read a survey folder, and finish any change to it that was cut off."""
    survey = load_survey(folder, designs)
    if interrupted(folder):
        from spatialsample.store.saving import finish_interrupted

        finish_interrupted(survey, folder)
    return Sample(with_conflicted_copies(survey, folder))
