"""A drawn sample as users hold it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import geopandas as gpd
import pandas as pd

from spatialsample.errors import EstimateError, InputError
from spatialsample.messages.options import flag
from spatialsample.messages.phrases import count
from spatialsample.reporting.status import changes, drawn, status
from spatialsample.results.analysis import Analysis
from spatialsample.results.estimate import Estimate, Proportions, Quantiles, Result
from spatialsample.results.quantiles import quantiles as estimate_quantiles
from spatialsample.results.values import is_worded
from spatialsample.store.folder import MANIFEST
from spatialsample.store.opening import load_survey
from spatialsample.store.staging import interrupted
from spatialsample.survey.declaration import Declaration, has_plots
from spatialsample.survey.ledger import UNKNOWN_KEY
from spatialsample.survey.shared_options import MISSING, TOLERANCE, checked_within_cv
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

if TYPE_CHECKING:
    import folium

    from spatialsample.frame.layers import Layer
    from spatialsample.results.accuracy_result import Accuracy

    Tiles: TypeAlias = str | os.PathLike[str] | None
    Context: TypeAlias = Layer | Sequence[Layer] | None


class Sample:
    """The selected units, and what has come back from the field.

    `draw`, `replay` and `load` make one. It never changes: `record` and `rehearse` give a new one.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    @property
    def design(self) -> Any:
        """The design that gave the sample."""
        return self._survey.method.design

    @property
    def seed(self) -> int | None:
        """The seed of the draw, or None for a replayed sample."""
        return self._survey.seed

    @property
    def units(self) -> gpd.GeoDataFrame:
        """Every selected unit, with its weight, status and values, in the frame's CRS."""
        return unit_table(self._survey)

    @property
    def pending(self) -> gpd.GeoDataFrame:
        """The units still to visit."""
        return self.units.loc[self._survey.waiting].reset_index(drop=True)

    @property
    def visits_left(self) -> int:
        """The number of `pending` units."""
        return sum(self._survey.waiting)

    @property
    def balance(self) -> float:
        """The mean of (v − 1)², where v sums the probabilities over a unit's Voronoi cell.

        0 is a perfect spread, and simple random sampling gives about 0.3.
        """
        if not self._survey.units:
            raise EstimateError("A sample with no units has no spread. Draw a larger one.")
        return self._survey.method.balance(self._survey.selection)

    @property
    def history(self) -> pd.DataFrame:
        """Every value and status ever recorded, oldest first, replaced ones included."""
        entries = [astuple(entry) for entry in self._survey.ledger.entries]
        columns = ["id", "variable", "value", "source", "time", "submission"]
        history = pd.DataFrame(entries, columns=columns)
        return history.assign(submission=history["submission"].mask(lambda key: key == UNKNOWN_KEY))

    @property
    def variables(self) -> list[str]:
        """What the teams were asked for, and what else they sent."""
        return list(self._survey.variables)

    def status(self, *, tolerance: str = TOLERANCE) -> str:
        """What has been recorded, which visits remain, and which were too far from their unit."""
        return status(self._survey, tolerance)

    def changes(self, *, since: Sample | None = None) -> str:
        """What was recorded after an earlier state of this sample; or with none, what was drawn."""
        return changes(since._survey, self._survey) if since else drawn(self._survey)

    def record(
        self,
        returns: pd.DataFrame | Sample | str | os.PathLike[str] | None = None,
        *,
        replace: bool = False,
        form: str | os.PathLike[str] | None = None,
        missing: str | float | Iterable[str | float] | None = None,
    ) -> Sample:
        """Add returns for any part of the sample. If any row is bad, nothing is recorded.

        They are a table, a field app's download, a filled layer, or another copy of this survey.
        Rows are matched by `id`, `tag` or the frame's id column. A typed value that differs from
        one on record needs `replace`. `form` is the team's XLSForm, and `missing` has the codes
        that stand for a blank. The survey keeps both.
        """
        from spatialsample.returns import merging, recording, xlsform

        if returns is None and form is None and missing is None:
            raise InputError("There is nothing to record. Give returns, form= or missing=.")
        survey = self._survey if form is None else xlsform.with_form(self._survey, Path(form))
        if missing is not None:
            survey = recording.with_missing(survey, MISSING.checked("missing", missing))
        if isinstance(returns, Sample):
            survey = merging.merged(survey, returns._survey, "the other sample", replace=replace)
        elif isinstance(returns, str | os.PathLike) and (Path(returns) / MANIFEST).exists():
            other = load_survey(
                Path(returns), {self.design.traits.command: type(self.design)}, copy=True
            )
            survey = merging.merged(survey, other, Path(returns).resolve().name, replace=replace)
        elif returns is not None:
            survey = recording.record(survey, returns, replace=replace)
        else:
            recording.refuse_stale_sums(self._survey, survey)
        return Sample(survey)

    def rehearse(self, *, within_cv: float = 0.0) -> Sample:
        """Take every value from the frame's own columns, to try the design before the field.

        With plots, a value is the field's yield per hectare, and `within_cv` is the coefficient of
        variation of a plot's yield around it.
        """
        cv = checked_within_cv(within_cv, has_plots=has_plots(self.design))
        return Sample(self._survey.rehearse(cv))

    @overload
    def estimate(self, variable: str, **keywords: Any) -> Estimate: ...

    @overload
    def estimate(self, variable: list[str], **keywords: Any) -> dict[str, Estimate]: ...

    def estimate(
        self,
        variable: str | list[str],
        *,
        by: str | None = None,
        per: str | None = None,
        estimator: str | None = None,
        level: float = 0.95,
        interval: Literal["t", "skewed"] = "t",
        nonresponse: Literal["stop", "reweight"] = "stop",
        nonresponse_by: str | None = None,
        lonely: Literal["none", "adjust", "average", "certainty"] = "none",
        using: str | Sequence[str] | None = None,
        model: Literal["regression", "ratio", "classes"] = "regression",
        skipped: Literal["omit", "zero"] = "omit",
        versus: str | int | None = None,
        **options: Any,
    ) -> Estimate | dict[str, Estimate]:
        """Estimate the total and the mean of a recorded variable, or of each of a list of them.

        `by` adds an estimate for each value of a column. `per` makes the mean a ratio to another
        recorded variable. `level` and `interval` are those of the intervals.

        `nonresponse="reweight"` lets the rest of a stratum stand for its inaccessible and refused
        units and its blanks. `nonresponse_by` does so inside each value of a column, or "cluster".
        `lonely` is the rule for a stratum with one unit or cluster. `options` are the design's own.

        `using` calibrates on columns of the frame, by the `model`; one of text post-stratifies.
        `skipped="zero"` counts a unit in the mean where the form skipped the question.
        `versus` names a domain, and adds each other's difference from it.
        """
        analysis = Analysis(
            self._survey,
            estimator=estimator,
            level=level,
            interval=interval,
            nonresponse=nonresponse,
            nonresponse_by=nonresponse_by,
            lonely=lonely,
            using=using,
            model=model,
            skipped=skipped,
            **options,
        )
        if isinstance(variable, str):
            return analysis.estimate(variable, by, per, versus)
        return {name: analysis.estimate(name, by, per, versus) for name in variable}

    def proportions(
        self,
        variable: str,
        *,
        by: str | None = None,
        estimator: str | None = None,
        level: float = 0.95,
        nonresponse: Literal["stop", "reweight"] = "stop",
        **keywords: Any,
    ) -> Proportions:
        """For each answer to a question, its count (`total`) and its share (`mean`).

        The interval of a share stays between 0 and 1. The keywords are those of `estimate`.
        """
        keywords |= {"estimator": estimator, "level": level, "nonresponse": nonresponse}
        versus = keywords.pop("versus", None)
        return Analysis(self._survey, **keywords).proportions(variable, by, versus)

    def quantiles(
        self,
        variable: str,
        *,
        at: float | Sequence[float] = (0.25, 0.5, 0.75),
        by: str | None = None,
        **keywords: Any,
    ) -> Quantiles:
        """For each share, the value below which it lies, as the `mean` of an `Estimate`.

        The other keywords are those of `estimate`.
        """
        return estimate_quantiles(self._survey, variable, at, by, **keywords)

    def accuracy(self, reference: str, *, mapped: str = "class", **keywords: Any) -> Accuracy:
        """How right a map is, and the true area of each class.

        `reference` is the recorded class, by number or name, and `mapped` the frame's column. The
        other keywords are those of `estimate`.
        """
        from spatialsample.results.accuracy import assess

        return assess(self._survey, reference, mapped, **keywords)

    def report(
        self, path: str | os.PathLike[str], variables: str | list[str], **keywords: Any
    ) -> dict[str, Result]:
        """Write one HTML page with the design, response, estimates and map, and give the estimates.

        Answers in words become proportions, as do all with `proportions=True`. The other keywords
        are those of `estimate`.
        """
        from spatialsample.reporting.report import write_survey_report

        results = self.results(variables, **keywords)
        write_survey_report(self._survey, results, path)
        return results

    def tabulate(
        self, path: str | os.PathLike[str], variables: str | list[str], **keywords: Any
    ) -> dict[str, Result]:
        """Write the `results` as a .csv or .xlsx, and give them.

        A .gpkg or .geojson is a layer of all the frame's domains, each with its units' shapes.
        """
        from spatialsample.reporting.table import write_table

        results = self.results(variables, **keywords)
        write_table(self._survey, results, Path(path))
        return results

    def results(
        self,
        variables: str | list[str],
        *,
        by: str | None = None,
        per: str | None = None,
        proportions: bool = False,
        quantiles: str | Sequence[float] | None = None,
        versus: str | int | None = None,
        **keywords: Any,
    ) -> dict[str, Result]:
        """For each variable, `proportions` if its answers are in words, and else `estimate`."""
        if per and proportions:
            raise InputError("Proportions are shares of the population. Leave out --per.")
        names = [variables] if isinstance(variables, str) else variables
        if quantiles is not None:
            if per or proportions or versus is not None:
                raise InputError("--quantiles goes with none of --per, --proportions and --versus.")
            return {
                name: estimate_quantiles(self._survey, name, quantiles, by, **keywords)
                for name in names
            }
        analysis = Analysis(self._survey, **keywords)
        return {
            name: analysis.proportions(name, by, versus)
            if proportions or (not per and is_worded(self._survey, name))
            else analysis.estimate(name, by, per, versus)
            for name in names
        }

    def export(
        self,
        folder: str | os.PathLike[str],
        *,
        format: Literal[
            "geojson", "gpkg", "shp", "kml", "gpx", "csv", "odk", "analysis"
        ] = "geojson",
        teams: int | None = None,
        pending: bool = False,
        tiles: Tiles = None,
        context: Context = None,
        **keywords: Any,
    ) -> list[Path]:
        """Write the units, or only the `pending` ones, and give the paths of the files.

        With `teams`, each team gets a folder with a GeoJSON, a map, a sheet and a page to print.
        `analysis` is the data with its final weights, under the `keywords` of `estimate`, and an
        R script.
        """
        from spatialsample.kits.export import export
        from spatialsample.output.writing import write_new
        from spatialsample.reporting.for_r import analysis_files

        is_analysis = format == "analysis"
        others = {"teams": teams, "pending": pending, "tiles": tiles} if is_analysis else keywords
        if given := [flag(name) for name, value in others.items() if value]:
            raise InputError(f"{given[0]} is not for --format {format}. Leave it out.")
        if is_analysis:
            return write_new(Path(folder), analysis_files(self._survey, **keywords))
        if teams is None and (tiles is not None or context is not None):
            raise InputError(
                "Only teams' kits have maps. Add --teams, or leave out --tiles and --context."
            )
        return export(self._over(tiles, context), Path(folder), format, teams, pending)

    def explore(
        self,
        variable: str | list[str] | None = None,
        *,
        tiles: Tiles = None,
        context: Context = None,
        **keywords: Any,
    ) -> folium.Map:
        """An interactive map of the sample; or of a `variable`, with the `keywords` of `results`.

        `tiles` is an xyzservices name, a URL template, an MBTiles or GeoTIFF to embed, or "none".
        `context` is a layer to embed, such as roads, or a list of them.
        """
        from spatialsample.kits.map import field_map

        if variable is not None:
            from spatialsample.reporting.map import results_map

            return results_map(self._over(tiles, context), self.results(variable, **keywords))
        if keywords:
            raise InputError(f"{next(iter(keywords))}= is for a map of results. Name the variable.")
        return field_map(self._over(tiles, context), self.units)

    def save(
        self, folder: str | os.PathLike[str], *, tiles: Tiles = None, context: Context = None
    ) -> None:
        """Write a new survey folder, or bring this sample's own up to date.

        It keeps `tiles` and `context`, which are as in `explore`, for all its maps.
        """
        from spatialsample.store.saving import save_survey

        save_survey(self._over(tiles, context), Path(folder))

    def _over(self, tiles: Tiles, context: Context) -> Survey:
        from spatialsample.kits.backdrop import with_backdrop

        return with_backdrop(self._survey, tiles, context)

    def _repr_html_(self) -> str:
        units = self.units.drop(columns="geometry").dropna(axis="columns", how="all")
        table = units.to_html(max_rows=8, max_cols=16, index=False, na_rep="", border=0)
        return f"<p>{escape(repr(self)[1:-1])}.</p>{table}"

    def __repr__(self) -> str:
        survey = self._survey
        drawn = "replayed" if survey.seed is None else f"seed {survey.seed}"
        return (
            f"<Sample of {count(len(survey.units), 'unit')} from {survey.population.source}, "
            f"{sum(survey.waiting):,} pending. {self.design}; {drawn}>"
        )


def survey_of(sample: Sample) -> Survey:
    """The state behind a sample, for the rest of the package."""
    return sample._survey


def opened(folder: Path, designs: Mapping[str, type[Declaration]]) -> Sample:
    survey = load_survey(folder, designs)
    if interrupted(folder):
        from spatialsample.store.saving import finish_interrupted

        finish_interrupted(survey, folder)
    return Sample(survey)
