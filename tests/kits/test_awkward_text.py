"""Any text in ids, column names and values comes through each format, to a reader of it."""

import json
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyxform.xls2xform import convert

import spatialsample as ss
from tests.populations import fill_sheet, points

PIECES = [
    *"&<>\"'=+-@,;\\/%${}[]#\t\n\x01\x1b\x7f é١ह😀",
    "]]>",
    "&amp;",
    "_x000D_",
    "0",
    "1e5",
    "a",
]
TEXT = st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join)
SOLID = TEXT.filter(lambda text: text == text.strip() and re.search(r"[^\x01\x1b]", text))


def spaced(text):
    """XML holds no control characters, and folds white space in attributes."""
    return " ".join(re.sub(r"[\x00-\x1f]", " ", text).split())


def read_back(folder, format):
    """The ids, the headings, and every value."""
    path = folder / ("units.geojson" if format == "odk" else f"sample.{format}")
    if format in ("kml", "gpx"):
        root = ElementTree.parse(path).getroot()
        named = [(each.get("name", each.tag), each.text or "") for each in root.iter()]
        ids = [text for name, text in named if text and (name == "id" or name.endswith("}cmt"))]
        assert all(re.fullmatch(r"[A-Za-z_][\w.-]*", each.get("id", "a")) for each in root.iter())
        return ids, *zip(*named, strict=True)
    if format == "csv":
        table = pd.read_csv(path, dtype=str, keep_default_na=False, header=None)
        table = table.map(lambda text: re.sub(r"^'(?='*[-=+@\t])", "", text))
        table = pd.DataFrame(table[1:].to_numpy(), columns=table.iloc[0])
    elif format in ("geojson", "odk"):
        table = pd.DataFrame(
            each["properties"] for each in json.loads(path.read_bytes())["features"]
        )
    else:
        table = gpd.read_file(path)
    return table["id"], table.columns, table.to_numpy().ravel()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize("format", ["geojson", "gpkg", "shp", "kml", "gpx", "csv", "odk"])
@settings(max_examples=15)
@given(code=SOLID, measure=SOLID, value=SOLID)
def test_through_every_format_and_the_sheet(format, code, measure, value):
    frame = ss.Frame(points([(0, 0), (9, 9)], code=[code, "other"], name=[value, "x"]), id="code")
    sample = ss.Simple(n=2).draw(frame, seed=1, measure=[measure])
    if format == "kml":
        sample = sample.record(pd.DataFrame({"tag": sample.units["tag"], measure: 1}))
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sample.export(folder, format=format)
        ids, headings, values = (
            {spaced(str(each)) for each in own} for own in read_back(folder, format)
        )
        assert ids == {spaced(code), "other"}
        assert spaced(value) in values
        assert spaced(measure) in headings or format in ("shp", "gpx", "odk")
        if format == "odk":
            convert(str(folder / "form.xlsx"))
        if format == "csv":
            sample.save(folder / "s")
            heading = pd.read_excel(folder / "s/sheet.xlsx", engine="openpyxl").columns[-3]
            fill_sheet(folder / "s/sheet.xlsx", heading, lambda code: 2)
            assert sample.record(folder / "s/sheet.xlsx").estimate(measure).total == 4
