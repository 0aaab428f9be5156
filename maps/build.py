"""Rebuild the gallery: ``make maps``. It needs Chromium for the screenshots."""

import shutil
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import folium
import geopandas as gpd
import numpy as np
import shapely
from PIL import Image
from playwright.sync_api import sync_playwright

import spatialsample as ss
from spatialsample.examples.villages import winding

HERE = Path(__file__).parent


def samples() -> dict[str, ss.Sample]:
    rng = np.random.default_rng(1)
    clumps = rng.normal(np.repeat(rng.uniform(0.1, 0.9, (8, 2)), 30, axis=0), 0.05)
    x, y = np.vstack([rng.random((360, 2)), clumps]).T
    sites = gpd.points_from_xy(77.2 + 0.6 * x, 17.1 + 0.45 * y)
    layer = gpd.GeoDataFrame(
        {"farms": rng.lognormal(4, 1.1, 600).round()}, geometry=sites, crs=4326
    )
    villages = ss.Frame(layer, name="synthetic villages")
    velvadam = ss.Frame(
        ss.example("velvadam"), id="code", name="Velvadam (coordinates fitted, not surveyed)"
    )
    outbreak = ss.Frame(ss.example("outbreak"), id="cell", name="a synthetic outbreak")
    fields = ss.example("district")
    circle = ss.Frame(fields.query("circle == 'Circle A'"), id="field", name="a synthetic circle")
    farm = ss.Frame(
        fields.query("field in (1, 2, 3, 6, 7, 8)"),
        id="field",
        title="field",
        name="synthetic fields",
    )
    crops = ss.Frame(ss.example("crops"), id="parcel", name="a synthetic crop map")

    pests = ss.Adaptive(n=4, psu="block", psus=12, condition="larvae > 0", touching="rook").draw(
        outbreak, seed=1
    )
    for _ in range(3):
        cells = pests.pending
        pests = pests.record(cells[["tag"]].assign(larvae=cells["larvae_frame"]))
    plans = {
        "ordered-cluster": (ss.OrderedCluster(clusters=3, size=3, within="4mi"), velvadam),
        "multistage": (ss.Multistage(psus=3, n=4, psu="village", plot="10x5m"), circle),
        "crop-cut": (ss.CropCut(plot="10x5m", placement="inside", plots=2), farm),
        "multi-circular": (ss.MultiCircular(dims=["east:12", "north:12"], n=[3, 3]), villages),
        "balanced": (ss.Balanced(n=40, reserves=8), villages),
        "points": (ss.Points(n=15, strata="class", spacing="200m"), crops),
        "simple": (ss.Simple(n=40, size_by="farms"), villages),
    }
    return {"adaptive": pests} | {
        name: design.draw(frame, seed=7) for name, (design, frame) in plans.items()
    }


def front_page(scratch: Path) -> list[Path]:
    """A team's map and the results, for a survey of the synthetic district."""
    layer, rng = ss.example("villages"), np.random.default_rng(2)
    frame = ss.Frame(layer, id="code", name="a synthetic district")
    ways = {
        "Roads": [
            [(0, 14), (28, 21), (60, 19)],
            [(19, 0), (28, 21), (42, 47)],
            [(28, 21), (3, 34)],
        ],
        "River": [[(55, 40), (37, 31), (20, 15), (4, 5)]],
    }
    for name, lines in ways.items():
        shapes = shapely.transform(shapely.MultiLineString(lines).segmentize(0.6), winding)
        gpd.GeoSeries([shapes], crs=layer.crs).to_file(scratch / f"{name}.gpkg")
    sample = ss.OrderedCluster(clusters=24, size=3, within="4km").draw(frame, seed=4)
    sample.export(
        scratch, teams=3, tiles="none", context=[scratch / f"{name}.gpkg" for name in ways]
    )
    units = sample.units
    done = sample.record(
        units[["tag"]].assign(
            cattle=(units["census"] * rng.lognormal(0.1, 0.2, len(units))).round()
        )
    )
    done.explore("cattle", by="block", tiles="none").save(scratch / "results.html")
    return [scratch / "team-1" / "map.html", scratch / "results.html"]


def linked(page: folium.Map) -> str:
    """The page with Leaflet linked in place of embedded, which keeps the repository small."""
    script, style = (
        dict(folium.Map.default_js)["leaflet"],
        dict(folium.Map.default_css)["leaflet_css"],
    )
    links = folium.Element(
        f'<link rel="stylesheet" href="{style}"><script src="{script}"></script>'
    )
    page.get_root().header.add_child(links, name="leaflet_embedded")
    return page.get_root().render()


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, sample in samples().items():
            (HERE / f"{name}.html").write_text(linked(sample.explore()), encoding="utf-8")
            # The pictures have no base map, which is someone else's work.
            sample.explore(tiles="none").save(plain := Path(scratch, f"{name}.html"))
            page = browser.new_page(viewport={"width": 960, "height": 560})
            page.goto(plain.as_uri())
            page.screenshot(path=HERE / f"{name}.png")
        both = Image.new("RGB", (1606, 600), "white")
        for at, path in enumerate(front_page(Path(scratch))):
            page = browser.new_page(viewport={"width": (690, 910)[at], "height": 600})
            page.goto(path.as_uri())
            both.paste(Image.open(BytesIO(page.screenshot())), (696 * at, 0))
        both.save(HERE.parent / "docs" / "survey.png", optimize=True)
