"""Results as a file: a table, or a layer of the domains."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from spatialsample.errors import InputError
from spatialsample.output import formats
from spatialsample.output.writing import write_files
from spatialsample.reporting import domains
from spatialsample.results.estimate import Result, estimates_of
from spatialsample.results.text import NO_SAMPLE, is_unreliable
from spatialsample.survey.survey import Survey

_TABLES, _LAYERS = (".csv", ".xlsx"), (".gpkg", ".geojson")
_LABELS = ("variable", "answer", "quantile", "by")


def write_table(survey: Survey, results: Mapping[str, Result], path: Path) -> None:
    """Only an earlier table of results is ever overwritten."""
    if (suffix := path.suffix.lower()) not in (*_TABLES, *_LAYERS):
        raise InputError(
            f"Results cannot be saved as {path.name}. Name a .csv, .xlsx, .gpkg or .geojson."
        )
    if path.exists() and not (path.is_file() and (not path.stat().st_size or _is_ours(path))):
        raise InputError(f"{path} exists, and is not a table of results. Choose another name.")
    table = pd.concat([result.to_frame() for result in results.values()], ignore_index=True)
    table = table.drop(columns=["total_ci", "mean_ci"])
    table["reliability"] = [
        "unreliable" if is_unreliable(None if pd.isna(cv) else cv) else ""
        for cv in table["mean_cv"]
    ]
    if suffix in _TABLES:
        write_files(
            path.parent, {path.name: (formats.csv if suffix == ".csv" else formats.xlsx)(table)}
        )
        return
    by = estimates_of(next(iter(results.values())))[0].by
    shapes = domains.joined(survey, domains.members(survey, by))
    layer = _layer(table, shapes)
    formats.write_layer(layer.to_crs(4326) if suffix == ".geojson" else layer, path)


def _layer(table: pd.DataFrame, shapes: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """Every domain for every variable, with blanks where the sample has nothing."""
    labels = [name for name in _LABELS if name in table]
    everywhere = (
        table[labels]
        .drop_duplicates()
        .merge(pd.DataFrame({"domain": shapes.index, "at": range(len(shapes))}), how="cross")
    )
    keyed = (own.assign(key=own["domain"].map(str)) for own in (everywhere, table))
    rows = next(keyed).merge(next(keyed).drop(columns="domain"), on=[*labels, "key"], how="left")
    rows = rows.fillna({"n": 0, "reliability": NO_SAMPLE}).astype({"n": int, "df": "Int64"})
    for name in rows.columns.intersection(["domain", "answer", "quantile"]):
        typed = rows[name].infer_objects()
        rows[name] = typed.astype("string") if typed.dtype == object else typed
    return gpd.GeoDataFrame(
        rows.drop(columns=["at", "key"]), geometry=shapes.array[rows["at"].to_numpy()]
    )


def _is_ours(path: Path) -> bool:
    with suppress(RuntimeError, ValueError):
        (layer, _), *others = pyogrio.list_layers(path)
        return not others and {"total_ci_low", "reliability"} <= {
            *pyogrio.read_info(path, layer)["fields"]
        }
    return False
