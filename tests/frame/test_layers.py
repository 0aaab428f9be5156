"""Layers as people really save them give what the clean one gives, or a message."""

import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely

import spatialsample as ss
from spatialsample.frame import archives, limits
from tests.populations import UTM, contents, points, squares

NAMES = ["Curtorim", "São José", "शिवोली", "வேலூர்"]
CLEAN = squares(2, 2, name=NAMES).to_crs(4326)


def assert_clean(frame, names=NAMES):
    units = frame.units
    assert list(units[frame._population.title_column]) == names
    assert shapely.hausdorff_distance(units.geometry.array, CLEAN.geometry.array).max() < 1e-7
    assert not units.has_z.any()


@pytest.fixture
def shapefile(tmp_path):
    CLEAN.to_file(tmp_path / "villages.shp")
    return tmp_path / "villages.shp"


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in members.items():
            archive.write(file, name)
    return path


@pytest.mark.parametrize("folder", ["", "export/goa/"])
def test_a_zipped_shapefile(shapefile, folder):
    members = {folder + part.name: part for part in shapefile.parent.iterdir()}
    members["__MACOSX/._villages.shp"] = shapefile.with_suffix(".prj")
    assert_clean(ss.read_frame(zipped(shapefile.with_name("a.ZIP"), members), id="code"))


def test_a_zip_with_several_layers(shapefile):
    parts = list(shapefile.parent.iterdir())
    members = {f"{name}{part.suffix}": part for part in parts for name in ("villages", "in/fields")}
    path = zipped(shapefile.with_name("a.zip"), members)
    with pytest.raises(ss.SpatialSampleError, match=r"fields, villages.*layer="):
        ss.read_frame(path)
    assert_clean(ss.read_frame(path, layer="fields"))


@pytest.mark.parametrize("case", [str.upper, lambda name: name.replace(".dbf", ".Dbf")])
def test_extensions_in_another_case(shapefile, case):
    for part in list(shapefile.parent.iterdir()):
        part.rename(part.with_name(case(part.name)))
    assert_clean(ss.read_frame(shapefile.with_name(case(shapefile.name))))


def test_missing_parts(shapefile):
    shapefile.with_suffix(".cpg").unlink()
    assert_clean(ss.read_frame(shapefile))
    shapefile.with_suffix(".prj").unlink()
    with pytest.raises(ss.SpatialSampleError, match="crs="):
        ss.read_frame(shapefile)
    shapefile.with_suffix(".shx").unlink()
    before = contents(shapefile.parent)
    with pytest.warns(ss.SpatialSampleWarning, match="no .shx"):
        assert_clean(ss.read_frame(shapefile, crs=4326))
    assert contents(shapefile.parent) == before


def test_legacy_code_pages(tmp_path):
    path, latin, cyrillic = (
        tmp_path / "a.shp",
        ["São", "Œuf", "é", "ñ"],
        ["Щёлково", "Уфа", "Тверь", "Юг"],
    )
    CLEAN.assign(name=latin).to_file(path, encoding="cp1252")
    assert_clean(ss.read_frame(path), latin)
    path.with_suffix(".cpg").unlink()
    with pytest.warns(ss.SpatialSampleWarning, match="encoding="):
        assert_clean(ss.read_frame(path), latin)
    CLEAN.assign(name=cyrillic).to_file(path, encoding="cp1251")
    path.with_suffix(".cpg").unlink()
    assert_clean(ss.read_frame(path, encoding="cp1251"), cyrillic)
    (tmp_path / "a.csv").write_bytes(f"name,lon,lat\n{cyrillic[0]},85,56\n".encode("cp1251"))
    assert (
        ss.read_frame(tmp_path / "a.csv", crs=4326, encoding="cp1251").units["name"][1] == "Щёлково"
    )


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.kml", "KML"), ("a.gdb", "OpenFileGDB"), ("a.json", "GeoJSON"), ("a.GPKG", "GPKG")],
)
def test_other_formats(tmp_path, name, driver):
    CLEAN.astype(dict.fromkeys(["code", "row", "col"], "int32")).to_file(
        tmp_path / name, driver=driver
    )
    assert_clean(ss.read_frame(tmp_path / name, id="code"))


def test_kmz_and_geoparquet(tmp_path):
    CLEAN.to_file(tmp_path / "doc.kml", driver="KML")
    assert_clean(ss.read_frame(zipped(tmp_path / "a.kmz", {"doc.kml": tmp_path / "doc.kml"})))
    CLEAN.to_parquet(tmp_path / "a.parquet")
    assert_clean(ss.read_frame(tmp_path / "a.parquet"))


@pytest.mark.parametrize(
    "name", ["a.shp", "a.zip", "a.gpkg", "a.geojson", "a.parquet", "a.xlsx", "a.kml"]
)
@pytest.mark.filterwarnings("ignore:a.shp has no")
def test_a_file_that_is_no_layer(tmp_path, name):
    (tmp_path / name).write_bytes(b"\x01 not what it says" * 20)
    with pytest.raises(ss.SpatialSampleError, match=name):
        ss.read_frame(tmp_path / name)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
@pytest.mark.parametrize(
    "wkt", ["POINT Z ({} 17 5)", "POINT ZM ({} 17 5 1)", "POINT M ({} 17 1)", "MULTIPOINT ({} 17)"]
)
def test_heights_measures_and_multipoints(tmp_path, name, wkt):
    shapes = shapely.from_wkt([wkt.format(lon) for lon in (78, 78.01)])
    wkb = shapely.to_wkb(shapes, flavor="iso")
    pyogrio.raw.write(str(tmp_path / name), wkb, [], [], crs="EPSG:4326", geometry_type="Unknown")
    assert list(ss.read_frame(tmp_path / name).units.to_wkt()["geometry"]) == [
        "POINT (78 17)",
        "POINT (78.01 17)",
    ]


def test_mixed_and_invalid_polygons():
    a, b, c = squares(1, 3).geometry
    corners = shapely.get_coordinates(c)
    shapes = [
        shapely.MultiPolygon([a]),
        shapely.GeometryCollection([b, b.centroid]),
        shapely.Polygon(corners[[0, 2, 1, 3]]),
    ]
    with pytest.warns(ss.SpatialSampleWarning, match="Repaired 1 invalid polygon of the frame: 3"):
        frame = ss.Frame(gpd.GeoDataFrame(geometry=shapes, crs=UTM))
    assert list(frame.units.area) == [10_000, 10_000, 5000]


@pytest.mark.parametrize("crs", [UTM, 4326])
@pytest.mark.parametrize(("touching", "pairs"), [("rook", 31), ("queen", 55)])
def test_slivers_and_overlaps(crs, touching, pairs):
    rng, layer = np.random.default_rng(1), squares(4, 5)
    layer.geometry = [
        shapely.Polygon(np.array(cell.exterior.coords)[:4] + rng.uniform(-0.02, 0.02, (4, 2)))
        for cell in layer.geometry
    ]
    assert ss.Frame(layer.to_crs(crs)).neighbours(touching=touching).edge_count == pairs
    apart = layer.set_geometry(layer.buffer(-1))
    assert ss.Frame(apart.to_crs(crs)).neighbours(touching=touching).edge_count == 0


def test_repeated_points_are_neighbours_and_are_reported(run):
    points([(0, 0), (0, 0), (900, 0)]).to_file("a.gpkg")
    out = run("inspect", "a.gpkg", "--within", "1m").out
    assert "2 units share a site" in out
    assert "1 pair" in out


@pytest.mark.parametrize(
    ("place", "fault"),
    [(None, "no geometry"), (shapely.Point(), "no geometry"), (shapely.Point(0, 0), "0, 0")],
)
def test_a_unit_with_no_place_is_left_out_only_when_asked(tmp_path, place, fault):
    layer = points([(78, 17), (78.1, 17), (78.2, 17)], crs=4326)
    layer.loc[1, "geometry"] = place
    layer.to_file(tmp_path / "a.gpkg")
    with pytest.raises(ss.SpatialSampleError, match=rf"{fault} for 1 unit.*\(2\).*drop_empty=True"):
        ss.read_frame(tmp_path / "a.gpkg", id="code")
    with pytest.warns(ss.SpatialSampleWarning, match=r"Left out 1 unit.*\(2\)"):
        assert list(ss.read_frame(tmp_path / "a.gpkg", id="code", drop_empty=True).units.index) == [
            1,
            3,
        ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lon,lat\n78,97\n", {}, "cannot be in WGS 84"),
        ("lon,lat\n500000,2000000\n", {}, "Name the true system"),
        ("lon,lat\n13.4,104.9\n", {}, "swapped"),
        ("lon,lat\n78,17\n", {"x": "lat", "y": "lon"}, 'Give x="lon" and y="lat"'),
        ("x,y\n3407627,809231\n", {"crs": 32641}, "swapped"),
        ("name,lon,lat\nA,30,10\nB,31,11\nTotal,61,21\n", {}, "Row 4 of a.csv is a total"),
        ("x,y\n9e9,9e9\n", {"crs": 32641}, "cannot be in"),
        ("lon,lat\n78,17\n", {"where": "__import__('os').system('x')"}, "does not fit"),
        ("lon,lat\n78,17\n", {"encoding": "klingon"}, "not known"),
    ],
)
def test_impossible_coordinates_and_options(tmp_path, text, options, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.read_frame(tmp_path / "a.csv", **{"crs": 4326} | options)


def test_a_swap_that_leads_to_the_arctic_is_pointed_out():
    with pytest.warns(ss.SpatialSampleWarning, match="swapped"):
        ss.Frame(points([(15.3, 74.1), (15.4, 74.0)], crs=4326))


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.tsv", "ID\tLon\tLat\tcows\r\n7\t78.5\t17.25\t1200\r\n", "utf-16"),
        ("a.csv", "Villages\n\n id ;lon;lat;cows\n\n7;78,5;17,25;1.200\n;;;\n", "utf-8-sig"),
        ("a.csv", 'id,lon,lat,cows\n7.0,78.5,17.25,"1,200"\n', "utf-8"),
    ],
)
def test_frames_as_spreadsheets_save_them(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    units = ss.read_frame(tmp_path / name, id="id", crs=4326).units
    assert (units.geometry[7], units["cows"][7]) == (shapely.Point(78.5, 17.25), 1200)


@pytest.mark.parametrize(
    ("data", "name"),
    [("São José".encode("cp1252"), "São José"), ("São José".encode() + b"\xff", "São José\ufffd")],
)
def test_a_table_that_is_not_utf_8_is_read_with_a_note(tmp_path, data, name):
    (tmp_path / "a.csv").write_bytes(b"lon,lat,name\n78,17," + data)
    with pytest.warns(ss.SpatialSampleWarning, match="not UTF-8"):
        assert ss.read_frame(tmp_path / "a.csv", crs=4326).units["name"][1] == name


def test_limits(shapefile, monkeypatch):
    frame = ss.Frame(points(np.random.default_rng(1).uniform(0, 1e5, (30_000, 2))))
    with pytest.raises(ss.SpatialSampleError, match="200,000,000 pairs"):
        ss.OrderedCluster(clusters=2, within="500km").draw(frame, seed=1)
    with pytest.raises(ss.SpatialSampleError, match="limit is 10,000,000"):
        ss.grid(CLEAN, cell="1cm")
    monkeypatch.setattr(archives, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(ss.SpatialSampleError, match="would unpack to"):
        ss.read_frame(zipped(Path(shapefile.with_name("a.zip")), {"a.shp": shapefile}))
    monkeypatch.setattr(limits, "MOST_UNITS", 3)
    with pytest.raises(ss.SpatialSampleError, match="has 4 units, and the limit is 3"):
        ss.read_frame(shapefile)
