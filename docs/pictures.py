"""Draw the guides' pictures, each from a sample that the package selects: ``make maps``."""

import warnings
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from PIL import Image

import spatialsample as ss

HERE = Path(__file__).parent
DARK, LIGHT, ORANGE, GREY, WHITE = "#00695c", "#8fd0c8", "#e65100", "#e8e8e8", "#ffffff"
#: UTM zone 31N. The made-up shapes need a CRS in metres, and any will do.
METRES = 32631


def canvas(height: float = 4.4) -> tuple[Figure, Axes]:
    figure, axes = plt.subplots(figsize=(8, height), layout="constrained")
    axes.set_axis_off()
    return figure, axes


def add_legend(figure: Figure, colours: dict[str, str]) -> None:
    patches = [
        Patch(facecolor=colour, edgecolor="#999999", label=label)
        for label, colour in colours.items()
    ]
    figure.legend(handles=patches, loc="outside right center", frameon=False)


def write_on(axes: Axes, shapes: gpd.GeoDataFrame, column: str, **style: object) -> None:
    for centre, text in zip(shapes.centroid, shapes[column], strict=True):
        axes.text(centre.x, centre.y, text, ha="center", va="center", **style)


def ordered_clusters() -> Figure:
    villages = ss.example("villages")
    design = ss.OrderedCluster(clusters=20, size=3, within="4km")
    units = design.draw(ss.Frame(villages, id="code"), seed=7).units

    figure, axes = canvas(4.8)
    villages.plot(ax=axes, color=GREY, edgecolor=WHITE, linewidth=0.5)
    for role, colour, ink in [("main", DARK, WHITE), ("companion", LIGHT, "black")]:
        chosen = units[units["role"] == role]
        chosen.plot(ax=axes, color=colour, edgecolor=WHITE, linewidth=0.5)
        halo = withStroke(linewidth=2, foreground=colour)
        write_on(axes, chosen, "cluster", color=ink, size=7, path_effects=[halo])
    add_legend(figure, {"Main village": DARK, "Companion": LIGHT, "Not drawn": GREY})
    return figure


def adaptive() -> Figure:
    cells = ss.example("outbreak")
    design = ss.Adaptive(n=5, psu="block", psus=20, condition="larvae > 0", touching="rook")
    units = design.draw(ss.Frame(cells, id="cell"), seed=1).rehearse().units
    initial = units[units["role"] == "initial"]
    in_drawn_block = cells["block"].isin(initial["psu"].astype(int))

    figure, axes = canvas(4.2)
    cells[~in_drawn_block].plot(ax=axes, color=GREY)
    cells.dissolve("block").boundary.plot(ax=axes, color="#aaaaaa", linewidth=0.6)
    units[units["role"] == "edge"].plot(ax=axes, color=LIGHT, edgecolor=WHITE)
    initial.plot(ax=axes, color=DARK, edgecolor=WHITE)
    networks = units[units["larvae"] > 0]
    networks[networks["role"] != "initial"].plot(ax=axes, color=ORANGE, edgecolor=WHITE)
    write_on(axes, networks.astype({"larvae": int}), "larvae", color=WHITE, size=6.5)
    add_legend(
        figure,
        {
            "Initial cell": DARK,
            "Added: has larvae": ORANGE,
            "Added: empty edge": LIGHT,
            "Block not drawn": GREY,
        },
    )
    return figure


def sub_sampling() -> Figure:
    fields = ss.example("district")
    design = ss.Multistage(psus=4, n=4, psu="village", strata="circle", plot="10x5m")
    units = design.draw(ss.Frame(fields, id="field"), seed=1).units

    figure, axes = canvas(4.0)
    fields.plot(ax=axes, color=GREY)
    fields[fields["village"].isin(units["psu"])].plot(ax=axes, color=LIGHT)
    fields[fields["field"].isin(units["field"])].plot(ax=axes, color=DARK)
    for name, circle in fields.groupby("circle"):
        west, _, _, north = circle.total_bounds
        outline = gpd.GeoSeries([shapely.box(*circle.total_bounds)])
        outline.boundary.plot(ax=axes, color="#777777", linewidth=0.6)
        axes.text(west, north + 10, name, size=8, va="bottom")
    add_legend(figure, {"Field drawn": DARK, "Village drawn": LIGHT, "Not drawn": GREY})
    return figure


def multi_circular() -> Figure:
    area = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 800, 500)], crs=METRES)
    cells = ss.grid(area, cell="100m")
    cells["y"] = cells["row"] + cells["col"]
    design = ss.MultiCircular(dims=["row", "col"], n=[2, 3])
    units = design.replay(ss.Frame(cells, id="cell"), (5, 8)).units

    figure, axes = canvas(3.6)
    cells.plot(ax=axes, color=GREY, edgecolor=WHITE, linewidth=2)
    units.plot(ax=axes, color=LIGHT, edgecolor=WHITE, linewidth=2)
    units[units["role"] == "start"].plot(ax=axes, color=DARK, edgecolor=WHITE, linewidth=2)
    write_on(axes, cells, "y")
    write_on(axes, units[units["role"] == "start"], "y", color=WHITE, backgroundcolor=DARK)
    west, south, _, _ = cells.total_bounds
    for row in range(1, 6):
        axes.text(west - 10, south + 100 * row - 50, f"row {row}", ha="right", va="center")
    for column in range(1, 9):
        axes.text(west + 100 * column - 50, south - 15, f"col {column}", ha="center", va="top")
    add_legend(figure, {"Random start": DARK, "Steps from it": LIGHT, "Not drawn": GREY})
    return figure


def crop_cutting() -> Figure:
    """The shading counts how often 2,000 drawn plots cover each square metre."""
    field = gpd.GeoDataFrame({"field": [1]}, geometry=[shapely.box(0, 0, 30, 20)], crs=METRES)
    frame = ss.Frame(field, id="field")
    x, y = np.meshgrid(np.arange(30) + 0.5, np.arange(20) + 0.5)
    titles = {"inside": "inside: the classic rule", "clipped": "clipped: the default"}

    figure, panels = plt.subplots(1, 2, figsize=(8, 2.7), layout="constrained")
    for axes, (placement, title) in zip(panels, titles.items(), strict=True):
        design = ss.CropCut(plot="10x5m", placement=placement, plots=2000)
        plots = design.draw(frame, seed=1).units.geometry
        # A small plot stands for the field as a whole one does, so its spots count for more.
        say = sum(shapely.contains_xy(plot, x, y) / plot.area for plot in plots)
        shading = axes.imshow(
            say / say.mean(), extent=(0, 30, 0, 20), origin="lower", cmap="BuGn", vmin=0, vmax=2
        )
        plots.head(4).boundary.plot(ax=axes, color=ORANGE, linewidth=1.5, clip_on=False)
        axes.set(title=title, xticks=[], yticks=[], xlabel="", ylabel="")
        axes.set(xlim=(0, 30), ylim=(0, 20))
    figure.colorbar(shading, ax=panels, label="How much a spot counts\n(1 is its fair share)")
    return figure


def save(figure: Figure, path: Path) -> None:
    """With a palette of few colours, which keeps the repository small."""
    figure.savefig(path, dpi=110)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SpatialSampleWarning)
    for picture in (ordered_clusters, adaptive, sub_sampling, multi_circular, crop_cutting):
        save(picture(), HERE / f"{picture.__name__.replace('_', '-')}.png")
