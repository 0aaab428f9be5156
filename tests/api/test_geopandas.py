import inspect
import subprocess
import sys
from functools import partial

import pytest

import spatialsample as ss
from tests.populations import squares


def test_the_accessor_draws_what_the_design_draws():
    layer, design = squares(4, 4), ss.Balanced(n=4)
    expected = design.draw(ss.Frame(layer, id="code"), seed=7).units
    assert layer.sampling.draw(design, id="code", seed=7).units.equals(expected)


@pytest.mark.slow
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


def test_the_accessor_takes_every_keyword_of_a_frame():
    keywords = dict(inspect.signature(ss.Frame).parameters)
    del keywords["layer"]
    accessor = squares(2, 2).sampling
    for method in (accessor.frame, accessor.draw):
        parameters = inspect.signature(method).parameters
        assert {name: parameters[name] for name in keywords} == keywords


def test_a_misspelt_keyword_suggests_the_right_one():
    layer = squares(2, 2)
    for call in (partial(ss.Frame, layer), partial(ss.read_frame, "v.gpkg"), layer.sampling.frame):
        with pytest.raises(TypeError, match="Did you mean dissolve"):
            call(disolve=True)
    with pytest.raises(TypeError, match="Did you mean seed"):
        layer.sampling.draw(ss.Simple(n=2), sead=1)
    with pytest.raises(TypeError, match="Did you mean within"):
        ss.Frame(layer).inspect(withn="1km")


def test_an_inspection_is_a_str_that_a_notebook_shows_line_by_line():
    text = ss.Frame(squares(2, 2), name="<b>").inspect(touching="rook")
    assert isinstance(text, str)
    assert "4 pairs touching (rook)" in text
    assert "id= could be code" in text
    assert "\n" in repr(text)
    assert "&lt;b&gt;" in text._repr_html_()
