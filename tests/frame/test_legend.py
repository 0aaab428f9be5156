"""The names of a raster's classes, from its attribute table."""

import shutil

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio.shutil
from PIL import Image, TiffImagePlugin, TiffTags

import spatialsample as ss
from tests.populations import CASES, raster, written

RASTERS = CASES / "rasters"
NAMES = {1: "Forest", 2: "Crop", 3: "Water"}


def names_of(path, **options):
    return ss.read_frame(path, **options)._population.class_names


def table_xml(text, attributes=""):
    """Rows are parted by slashes. A heading may have GDAL's usage after a colon."""
    headings, *rows = (line.split(",") for line in text.split(" / "))
    parts = []
    for index, heading in enumerate(headings):
        name, _, usage = heading.partition(":")
        kind = 0 if rows[-1][index].isdecimal() else 2
        parts.append(
            f'<FieldDefn index="{index}"><Name>{name}</Name><Type>{kind}</Type>'
            f"<Usage>{usage or 0}</Usage></FieldDefn>"
        )
    for index, row in enumerate(rows):
        parts.append(f'<Row index="{index}">{"".join(f"<F>{cell}</F>" for cell in row)}</Row>')
    return f"<GDALRasterAttributeTable {attributes}>{''.join(parts)}</GDALRasterAttributeTable>"


def with_table(folder, values, text, attributes=""):
    band = f'<PAMRasterBand band="1">{table_xml(text, attributes)}</PAMRasterBand>'
    path = raster(folder / "map.tif", [values])
    written(folder, f"<PAMDataset>{band}</PAMDataset>", "map.tif.aux.xml")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("case", ["class-table-id-column", "class-names-lost"])
@pytest.mark.parametrize("driver", [None, "HFA", "VRT"])
def test_a_perfect_map_scores_in_full(tmp_path, case, driver):
    path = RASTERS / case / "map.tif"
    if driver:
        copy = tmp_path / {"HFA": "map.img", "VRT": "map.vrt"}[driver]
        rasterio.shutil.copy(path, copy, driver=driver)
        # Alone in a folder, it has the table inside itself.
        (tmp_path / "alone").mkdir()
        path = shutil.copy(copy, tmp_path / "alone")
    assert names_of(path) == NAMES
    sample = ss.Points(n=5, strata="class").draw(ss.read_frame(path), seed=1)
    labels = sample.units[["tag"]].assign(seen=sample.units["stratum"].map(NAMES))
    assert sample.record(labels).accuracy("seen").overall.mean == pytest.approx(1)


def test_a_table_in_the_tag_of_a_geotiff(tmp_path):
    table = table_xml("Value,Name:2 / 3,Water / 1,Forêt / 2,Crop")
    item = f'<Item name="DEFAULT_RASTER_ATTRIBUTE_TABLE" sample="0" role="rat">{table}</Item>'
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags.tagtype[42112] = TiffTags.ASCII
    tags[42112] = f"<GDALMetadata>{item}</GDALMetadata>".encode()
    Image.fromarray(np.array([[1, 2, 3]], dtype="uint8")).save(tmp_path / "a.tif", tiffinfo=tags)
    written(tmp_path, "100\n0\n0\n-100\n500050\n1999950\n", "a.tfw")
    assert names_of(tmp_path / "a.tif", crs=32644) == NAMES | {1: "Forêt"}


def test_the_table_of_arcgis(tmp_path):
    path = raster(tmp_path / "a.tif", [[1, 2, 3]], BIGTIFF="YES")
    table = pd.DataFrame({"VALUE": [3, 1, 2], "COUNT": 1, "COVER": ["Water", "Forest", "Crop"]})
    pyogrio.write_dataframe(table, tmp_path / "a.tif.vat.dbf", driver="ESRI Shapefile")
    assert names_of(path) == NAMES


@pytest.mark.parametrize(
    ("text", "attributes"),
    [
        ("n,klasse:5,name / 1,3,Water / 2,1,Forest / 3,2,Crop", ""),
        ("ID,code,name / 1,3,Water / 2,1,Forest / 3,2,Crop", ""),
        ("OID,name / 1, / 2,Forest / 3,Crop / 4,Water", ""),
        ("Count,name / 3, / 2,Forest / 1,Crop / 4,Water", ""),
        ("low:3,high:4,name / 0,2,Forest / 2,3,Crop / 3,9,Water", ""),
        ("name / Forest / Crop / Water", 'Row0Min="1" BinSize="1"'),
        ("value,name / ,Nothing / 1,Forest / 2,Crop / 3,Water", ""),
    ],
)
def test_the_column_of_values_is_found(tmp_path, text, attributes):
    assert names_of(with_table(tmp_path, [1, 2, 3], text, attributes)) == NAMES


@pytest.mark.parametrize(
    "text",
    [
        "a,b,name / 1,3,Water / 2,1,Forest / 3,2,Crop",
        "ID,name / 1,None / 2,Forest / 3,Crop / 4,Water",
        "name / Forest / Crop / Water",
        "value,name / 1,Forest / 1,Crop / 3,Water",
    ],
)
def test_with_no_clear_column_there_are_no_names(tmp_path, text):
    with pytest.warns(ss.SpatialSampleWarning, match="not clear which row"):
        assert names_of(with_table(tmp_path, [1, 2, 3], text)) == {}


def test_a_named_class_is_not_taken_for_no_data(tmp_path):
    path = with_table(tmp_path, [1, 255], "value,name / 1,Forest / 255,Cloud")
    assert names_of(path) == {1: "Forest", 255: "Cloud"}
