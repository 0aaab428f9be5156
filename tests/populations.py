"""Small populations, and ways to look at what a survey did with them."""

import csv
from itertools import combinations, compress
from math import prod
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import rasterio
import shapely

import spatialsample as ss

ROOT = Path(__file__).parents[1]
VELVADAM = ROOT / "spatialsample" / "examples" / "velvadam.csv"
CASES = ROOT / "tests" / "cases"
UTM = "EPSG:32644"

with VELVADAM.open() as _file:
    _ROWS = list(csv.DictReader(_file))
CATTLE = {int(row["code"]): int(row["cattle"]) for row in _ROWS}
#: The paper's own lists of villages within 4 miles.
PUBLISHED = {int(row["code"]): set(map(int, row["within_4_miles"].split())) for row in _ROWS}


def points(xy, crs=UTM, **columns):
    """A layer of points with ids from 1. In UTM, `xy` is in metres from a place in India."""
    xy = np.asarray(xy, dtype=float) + ((500_000, 2_000_000) if crs == UTM else 0)
    columns = {"code": np.arange(1, len(xy) + 1), **columns}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=crs)


def line(count, **columns):
    """A frame of points 100 m apart."""
    return ss.Frame(points([(100 * at, 0) for at in range(count)], **columns), id="code")


def squares(rows, cols, **columns):
    """A layer of 100 m squares, numbered row by row from 1."""
    row, col = np.divmod(np.arange(rows * cols), cols)
    x, y = 500_000 + 100 * col, 2_000_000 + 100 * row
    columns = {"code": np.arange(1, rows * cols + 1), "row": row + 1, "col": col + 1, **columns}
    return gpd.GeoDataFrame(columns, geometry=shapely.box(x, y, x + 100, y + 100), crs=UTM)


def moments(outcomes):
    """Over (probability, estimate) pairs: the mean total, its variance, and the mean estimate of
    that variance."""
    p, total, variance = np.array(
        [(float(p), result.total, result.total_variance) for p, result in outcomes], dtype=float
    ).T
    assert abs(p.sum() - 1) < 1e-12
    mean = p @ total
    return mean, p @ (total - mean) ** 2, p @ variance


def all_notes(result):
    """The cautions of a result and its notes on method, as one text."""
    return " ".join(result.notes)


def fill_sheet(path, column, value_of):
    """Type into a sheet as a team would. `value_of` takes a unit's id, as text."""
    book = openpyxl.load_workbook(path)
    headings, *rows = book.active.rows
    at = {cell.value: position for position, cell in enumerate(headings)}
    for row in rows:
        row[at[column]].value = value_of(row[at["id"]].value)
    book.save(path)


def contents(folder):
    """Every file under a folder, to show that nothing changed."""
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def land_cover(folder, names=("Forest", "Bare rock", "Water")):
    """A map whose classes 1, 2 and 3 lie in stripes, and have these names."""
    path = raster(Path(folder, "cover.tif"), np.arange(900).reshape(30, 30) % 30 // 10 + 1)
    return with_class_names(path, names) if names else path


def with_class_names(path, names):
    """Name a raster's classes, from 1 on."""
    categories = "".join(f"<Category>{name}</Category>" for name in ("", *names))
    band = f'<PAMRasterBand band="1"><CategoryNames>{categories}</CategoryNames></PAMRasterBand>'
    Path(f"{path}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>", "utf-8")
    return path


def sampford_samples(probability):
    """Each sample of Sampford's design, as positions, with its probability by his own formula."""
    certain = [at for at, p in enumerate(probability) if p == 1]
    free = [at for at, p in enumerate(probability) if p < 1]
    weights = {
        own: sum(1 - probability[at] for at in own)
        * prod(probability[at] / (1 - probability[at]) for at in own)
        for own in combinations(free, round(sum(probability)) - len(certain))
    }
    return [(w / sum(weights.values()), sorted([*own, *certain])) for own, w in weights.items()]


def answered(sample, values, **statuses):
    """Record `values[id]` as y for every visit, but for the ids listed under a status.

    A value of None is a question left blank, on a visit that answered another.
    """
    status = {code: name for name, codes in statuses.items() for code in codes}
    while ids := [unit.id for unit in compress(sample._survey.units, sample._survey.waiting)]:
        rows = [
            {"id": code, "status": status[code]}
            if code in status
            else {"id": code, "y": values[code], "other": 1}
            for code in ids
        ]
        sample = sample.record(pd.DataFrame(rows))
    return sample


def four(measure="cattle", **keywords):
    """A census of the villages V1 to V4."""
    frame = ss.read_frame(CASES / "four.csv", crs=4326, id="code")
    return ss.Simple(n=4).draw(frame, seed=1, measure=measure, **keywords)


def twelve(measure="cattle"):
    frame = ss.read_frame(CASES / "twelve.csv", crs=4326, id="code")
    return ss.Simple(n=3, strata="district").draw(frame, seed=1, measure=measure)


def written(folder, text, name="returns.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def raster(path, values, transform=None, crs=UTM, **options):
    """By default, of pixels of 1 ha whose north-west corner is at that place in India."""
    values = np.asarray(values)
    values = values.astype("uint8") if values.dtype.kind == "i" and values.min() >= 0 else values
    bands = values.reshape(-1, *values.shape[-2:])
    transform = transform or rasterio.Affine(100, 0, 500_000, 0, -100, 2_000_000)
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", crs=crs, transform=transform, dtype=bands.dtype, **size, **options
    ) as file:
        file.write(bands)
    return path
