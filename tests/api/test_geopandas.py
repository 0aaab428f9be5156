import subprocess
import sys

import pytest

import spatialsample as ss
from tests.populations import squares


def test_the_accessor_draws_what_the_design_draws():
    layer, design = squares(4, 4), ss.Balanced(n=4)
    expected = design.draw(ss.Frame(layer, id="code"), seed=7).units
    assert layer.sampling.draw(design, id="code", seed=7).units.equals(expected)


@pytest.mark.parametrize("imports", ["spatialsample, geopandas", "geopandas, spatialsample"])
def test_the_accessor_is_there_whichever_is_imported_first(imports):
    code = f"import {imports}; print(type(geopandas.GeoDataFrame().sampling).__name__)"
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", code], capture_output=True, text=True
    )
    assert done.stdout == "Sampling\n", done.stderr


def test_notebook_displays_show_tables_and_escape_names():
    frame = ss.Frame(squares(2, 2, name="<b>", y=range(4)), name="<b>")
    sample = ss.Simple(n=3).draw(frame, seed=1).rehearse()
    for shown, text in [
        (frame, "4 polygons"),
        (sample, "0 pending"),
        (sample.estimate("y", by="name"), "Total"),
    ]:
        html = shown._repr_html_()
        assert text in html
        assert "<table" in html
        assert "<b>" not in html
