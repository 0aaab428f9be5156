"""Which pixels have data: as GDAL says, and alike for a draw, `enrich` and `stratify`."""

import json
import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import spatialsample as ss
from spatialsample.frame.raster import Raster
from spatialsample.reporting.draw_command import draw_command
from tests.conftest import require
from tests.populations import CASES, UTM, points, raster

RASTERS = CASES / "rasters"
PARTLY = "ignore:.*no data for part of"


def enriched(case, layer, source, **options):
    found = ss.enrich(RASTERS / case / layer, raster=RASTERS / case / source, name="v", **options)
    return found["v"].tolist()


# Rasters that GDAL's own programs make

CODES = {
    "Byte": ["0", "255"],
    "UInt16": ["65535"],
    "Int16": ["-32768", "-9999"],
    "UInt32": ["4294967295"],
    "Int32": ["-2147483648"],
    "Int64": ["-9999", "-9223372036854775808"],
    "Float32": ["nan", "-9999.9", "-3.40282e+38", "-3.4028234663852886e+38", "1e20", "-inf"],
    "Float64": ["nan", "-9999.9", "-1.7976931348623157e+308"],
}
#: The source is 8 by 6 pixels. This extent has a margin of 2 around it.
WIDER = "-te 499800 1999200 501000 2000200"


def gdal(command):
    require(shutil.which("gdalwarp"), "GDAL's programs")
    return subprocess.run(command.split(), check=True, capture_output=True, text=True).stdout


def recipes(kind):
    """Commands that leave a raster of this type with a margin of no data, in the last file."""
    for code in CODES[kind]:
        warp = f"gdalwarp {WIDER} -dstnodata {code} typed.tif"
        # For Int64, GDAL 3.6 declares only the first digit of a long code, and pads with 0.
        if kind == "Int64":
            yield [f"{warp} filled.tif", f"gdal_translate -a_nodata {code} filled.tif out.tif"]
        else:
            yield [f"{warp} out.tif"]
            yield [f"gdal_translate -srcwin -2 -2 12 10 -a_nodata {code} typed.tif out.tif"]
    code = CODES[kind][0]
    yield [f"gdalbuildvrt {WIDER} -vrtnodata {code} out.vrt typed.tif"]
    yield [f"gdalwarp {WIDER} -dstalpha typed.tif out.tif"]
    yield [f"gdalbuildvrt {WIDER} -addalpha out.vrt typed.tif"]
    coded = f"gdalwarp {WIDER} -dstnodata {code} typed.tif coded.tif"
    for inside in ("YES", "NO"):
        masked = f"-a_nodata none -mask mask --config GDAL_TIFF_INTERNAL_MASK {inside}"
        yield [coded, f"gdal_translate {masked} coded.tif out.tif"]


def assert_all_agree(path, has_data):
    """The draw, zonal statistics, points and strata see just these pixels."""
    band = Raster(path, None)
    with band.opened() as dataset:
        values = dataset.read(1)
        pixels = band.read(dataset, band.tiles[0])
        box = gpd.GeoDataFrame(geometry=[shapely.box(*dataset.bounds)], crs=dataset.crs)
    assert (pixels.mask == has_data).all()
    assert len(ss.read_frame(path)) == has_data.sum()
    total = ss.enrich(box, raster=path, stat="sum", name="v")["v"][0]
    assert total == pytest.approx(values[has_data].sum())
    rows, cols = np.indices(has_data.shape).reshape(2, -1)
    at_centres = band.values_at(band.coordinates(np.column_stack([cols, rows]) + 0.5))
    assert (np.isfinite(at_centres) == has_data.ravel()).all()
    ss.stratify(path, k=2, output=path.with_name("strata.tif"))
    with rasterio.open(path.with_name("strata.tif")) as strata:
        assert ((strata.read(1) > 0) == has_data).all()


@pytest.mark.slow
@pytest.mark.filterwarnings(PARTLY)
@pytest.mark.parametrize("kind", CODES)
def test_masks_agree_with_gdalinfo_and_rasterio(kind, tmp_path, monkeypatch):
    source = raster(tmp_path / "source.tif", np.arange(48).reshape(6, 8) % 7 + 1)
    monkeypatch.chdir(tmp_path)
    gdal(f"gdal_translate -ot {kind} {source.name} typed.tif")
    has_data = np.pad(np.ones((6, 8), dtype=bool), 2)

    for number, commands in enumerate(recipes(kind)):
        folder = tmp_path / str(number)
        folder.mkdir()
        shutil.copy(tmp_path / "typed.tif", folder)
        monkeypatch.chdir(folder)
        for command in commands:
            gdal(command)
        (path,) = [*folder.glob("out.tif"), *folder.glob("out.vrt")]
        assert_all_agree(path, has_data)

        # GDAL takes an alpha band for the mask only if it has 8 or 16 bits without a sign.
        if "-dstalpha" in commands[-1] and kind not in ("Byte", "UInt16"):
            continue
        with rasterio.open(path) as dataset:
            assert ((dataset.read_masks(1) > 0) == has_data).all(), commands
        # gdalinfo 3.6 pads a VRT of Int64 with 0, and so finds no margin.
        if "-vrtnodata" in commands[-1] and kind == "Int64":
            continue
        band = json.loads(gdal(f"gdalinfo -json -stats {path.name}"))["bands"][0]
        if "noDataValue" in band:
            assert float(band["metadata"][""]["STATISTICS_VALID_PERCENT"]) == 40, commands
        else:
            assert "PER_DATASET" in band["mask"]["flags"], commands


@pytest.mark.filterwarnings(PARTLY)
def test_a_code_and_an_alpha_band_both_count(tmp_path):
    path = raster(tmp_path / "a.tif", [[[1, 2, 9, 3]], [[255, 1, 255, 0]]], nodata=9, alpha="YES")
    assert_all_agree(path, np.array([[True, True, False, False]]))


@pytest.mark.filterwarnings(PARTLY)
def test_an_alpha_band_of_floats():
    assert enriched("alpha-on-floats", "all.gpkg", "clipped.tif") == [20]


def test_a_code_that_was_rounded():
    with pytest.warns(ss.SpatialSampleWarning, match="blank for 1 unit"):
        values = enriched("nodata-rounded", "pts.gpkg", "r.tif")
    assert values == pytest.approx([np.nan, 20], nan_ok=True)


def test_each_band_has_its_own_code():
    assert enriched("vrt-band-nodata", "all.gpkg", "stack.vrt", band=2) == pytest.approx([0.1])


# Codes that the file does not declare


@pytest.mark.filterwarnings(PARTLY)
def test_an_undeclared_code_is_noted_and_can_be_declared(run):
    folder = RASTERS / "undeclared-no-data"
    command = ["enrich", folder / "zones.gpkg", "--raster", folder / "people.tif", "--stat", "sum"]
    assert "add --nodata -99999" in run(*command, "-o", "a.gpkg").err
    assert "--nodata" not in run(*command, "--nodata", "-99999", "-o", "b.gpkg").err
    assert gpd.read_file("b.gpkg")["people"].tolist() == [44, 50]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dtype", "code", "written"),
    [
        ("uint8", 255, "255"),
        ("int16", -32768, "-32768"),
        ("float32", -9999, "-9999"),
        ("float32", np.finfo("float32").min, "-3.4028235e+38"),
        ("float64", np.finfo("float64").min, "-1.7976931e+308"),
    ],
)
def test_the_notes_remedy_works_wherever_a_raster_is_read(run, dtype, code, written):
    profile = {"count": 1, "height": 1, "width": 5, "crs": UTM, "dtype": dtype}
    transform = rasterio.Affine(100, 0, 500_000, 0, -100, 2_000_000)
    with rasterio.open("a.tif", "w", transform=transform, **profile) as file:
        file.write(np.array([[1, 1, 2, 2, code]], dtype=dtype), 1)
    points([(50, -50)]).to_file("p.gpkg")
    # So huge a value cannot be a class.
    frame_status = 2 if "e" in written else 0
    commands = [
        (["inspect", "a.tif"], frame_status),
        (["size", "--classes", "a.tif", "--margin", 0.1, "--accuracies", 0.9], frame_status),
        (["enrich", "p.gpkg", "--raster", "a.tif", "-o", "{}.gpkg"], 0),
        (["stratify", "a.tif", "--k", 2, "-o", "{}.tif"], 0),
    ]
    for words, status in commands:
        before = run(*(str(word).format("before") for word in words), status=status)
        assert f"add --nodata {written}." in " ".join((before.err + before.out).split())
        after = run(*(str(word).format("after") for word in words), "--nodata", written)
        assert "--nodata" not in after.err + after.out
    assert len(ss.read_frame("after.tif")) == 4


def test_a_value_among_the_others_is_not_taken_for_a_code(tmp_path):
    path = raster(tmp_path / "a.tif", [[0, 120, 250, 255]])
    assert ss.enrich(points([(350, -50)]), raster=path)["a"][0] == 255


def test_declared_codes_are_kept_and_draw_as_the_files_own(tmp_path):
    values = np.random.default_rng(1).choice([0, 1, 2, 255], size=(20, 20))
    plain = raster(tmp_path / "plain.tif", values)
    coded = raster(tmp_path / "coded.tif", np.where(values == 0, 255, values), nodata=255)
    design = ss.Points(n=6, strata="class")
    sample = design.draw(ss.read_frame(plain, nodata=[0, 255]), seed=1)
    assert sample.units.geometry.equals(design.draw(ss.read_frame(coded), seed=1).units.geometry)
    sample.save(tmp_path / "s")
    assert "--nodata 0,255 " in draw_command(ss.load(tmp_path / "s")._survey)


@pytest.mark.filterwarnings("ignore:.*is blank for", "ignore:The rows of the layer")
def test_adopting_and_enriching_a_survey_take_a_code(tmp_path):
    path = raster(tmp_path / "a.tif", [[1, 1, 3, 0]])
    layer = points([(50, -50), (250, -50)])
    assert ss.adopt(layer, frame=path, nodata=0).units["weight"].sum() == pytest.approx(3)
    sample = ss.Simple(n=2).draw(ss.Frame(layer), seed=1).enrich(raster=path, nodata=3)
    assert sample.units.sort_values("id")["a"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("nodata", "message"), [(-9999, "of the type uint8"), (1.5, "uint8"), ("none", "a number")]
)
def test_an_impossible_code_is_refused(tmp_path, nodata, message):
    with pytest.raises(ss.InputError, match=message):
        ss.read_frame(raster(tmp_path / "a.tif", [[1, 2]]), nodata=nodata)


# Zonal statistics


def test_units_that_are_partly_off_the_raster_are_named():
    with pytest.warns(ss.SpatialSampleWarning, match=r"part of 1 unit: 90% of B \(number 2\)"):
        values = enriched("polygon-beyond-raster", "zones.gpkg", "people.tif", stat="sum")
    assert values[1] == 10


def test_a_line_that_is_partly_off_the_raster(tmp_path):
    path = raster(tmp_path / "a.tif", [[1, 3]])
    ends = [[(500_000, 1_999_950), (x, 1_999_950)] for x in (500_200, 500_800)]
    lines = gpd.GeoDataFrame(geometry=shapely.linestrings(ends), crs=UTM)
    with pytest.warns(ss.SpatialSampleWarning, match="part of 1 unit: 75% of number 2"):
        assert ss.enrich(lines, raster=path)["a"].tolist() == pytest.approx([2, 2])


@pytest.mark.parametrize("south_up", [False, True])
def test_web_mercator_is_weighted_by_the_area_on_the_ground(tmp_path, south_up):
    """From the equator to 73° north, the lower 45% of the map is most of the ground."""
    values = np.repeat([[2], [1]], [330, 270], axis=0).repeat(3, axis=1)
    transform = rasterio.Affine(20_000, 0, 0, 0, -20_000, 12_000_000)
    if south_up:
        values, transform = values[::-1], rasterio.Affine(20_000, 0, 0, 0, 20_000, 0)
    path = raster(tmp_path / "v.tif", values, transform, crs=3857)
    parts = gpd.GeoSeries(shapely.box(0, [0, 5.4e6], 60_000, [5.4e6, 12e6]), crs=3857)
    lower, upper = parts.to_crs(6933).area
    whole = gpd.GeoDataFrame(geometry=[parts.union_all()], crs=3857)
    mean = ss.enrich(whole, raster=path)["v"][0]
    assert mean == pytest.approx((lower + 2 * upper) / (lower + upper), rel=1e-5)
    assert ss.enrich(whole, raster=path, stat="mode")["v"][0] == 1
    assert ss.enrich(whole, raster=path, stat="sum")["v"][0] == values.sum()


def test_only_polygons_need_exactextract(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "exactextract", None)
    path = raster(tmp_path / "a.tif", [[7]])
    layer = points([(50, -50)])
    assert ss.enrich(layer, raster=path)["a"][0] == 7
    with pytest.raises(ss.InputError, match="pip install exactextract"):
        ss.enrich(layer.set_geometry(layer.buffer(9)), raster=path)


# Files with several variables


def test_a_variable_of_a_netcdf_file_is_chosen(tmp_path):
    path = RASTERS / "netcdf-messages/two.nc"
    with pytest.raises(ss.InputError, match=r"variables: Band1, Band2\. Choose one with band="):
        enriched("netcdf-messages", "all.gpkg", "two.nc")
    with pytest.raises(ss.InputError, match="no variable rain"):
        ss.read_frame(path, band="rain")
    with rasterio.open(f'NETCDF:"{path}":Band2') as dataset:
        values = dataset.read(1, masked=True)
    found = ss.enrich(path.with_name("all.gpkg"), raster=path, band="band2")
    assert found["Band2"][0] == pytest.approx(values.mean())
    assert list(ss.read_frame(path, band="Band2:1").units.index) == np.unique(values).tolist()
    ss.stratify(path, by="Band1,Band2", method="kmeans", k=2, output=tmp_path / "strata.tif")
