"""Parsers read what is well formed, and refuse the rest with a message. Folders lose nothing."""

import operator
from contextlib import suppress
from tempfile import TemporaryDirectory

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialsample as ss
from spatialsample.designs.adaptive.condition import Condition
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.frame.distance import metres
from spatialsample.tables.notation import AmbiguousNumberError, Notation
from tests.populations import line

SIZES = st.decimals("0.01", 9999, places=2)
SPACE = st.sampled_from(["", " "])
SIGNS = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
}


@given(SIZES, SPACE, st.sampled_from([("m", 1), ("KM", 1000), ("mi", 1609.344), ("ft", 0.3048)]))
def test_distances(number, space, unit):
    assert metres(f"{number}{space}{unit[0]}") == pytest.approx(float(number) * unit[1])
    with pytest.raises(ss.SpatialSampleError, match="no unit"):
        metres(str(number))


@given(SIZES, SIZES, SPACE, st.sampled_from("xX×"), st.sampled_from(["m", "ft"]))
def test_plot_sizes(length, width, space, by, unit):
    text = space.join([str(length), by, str(width), unit])
    assert PlotSize.parse(text) == PlotSize(float(length), float(width), unit)


@given(
    st.sampled_from(["y", "egg_masses", "इल्ली"]),
    SPACE,
    st.sampled_from(list(SIGNS)),
    st.floats(-9, 9),
    st.floats(-9, 9),
)
def test_conditions(name, space, sign, threshold, value):
    condition = Condition.parse(space.join([name, sign, repr(threshold)]))
    assert condition.variable == name
    assert [condition.holds(y) for y in (value, threshold)] == [
        SIGNS[sign](y, threshold) for y in (value, threshold)
    ]


@given(
    st.decimals(-(10**9), 10**9, places=2),
    st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
)
def test_numbers(number, marks):
    text = f"{number:,}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert Notation.of([text], ";").number(text) == float(number)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.text('0123456789.,-+ exmkfti<>=!y"٣²') | st.text())
def test_any_text_is_read_or_refused(text):
    for parse, kind in [(metres, float), (PlotSize.parse, PlotSize), (Condition.parse, Condition)]:
        with suppress(ss.SpatialSampleError):
            assert isinstance(parse(text), kind)
    with suppress(AmbiguousNumberError):
        assert isinstance(Notation.of([text], ",").number(text), float | None)


DESIGNS = [
    ss.OrderedCluster(clusters=2, within="100m"),
    ss.Adaptive(n=2, condition="y > 0", within="100m"),
    ss.Balanced(n=2, reserves=1),
    ss.MultiCircular(dims=["code"], n=[2]),
    ss.Multistage(psus=2, n=1, psu="code"),
]


@pytest.mark.slow
@settings(max_examples=20)
@given(
    design=st.sampled_from(DESIGNS),
    seed=st.integers(0, 2**64),
    names=st.lists(st.text(max_size=8), min_size=5, max_size=5),
    y=st.floats(-1e9, 1e9),
    remark=st.text("abé=<{\"',;\n", max_size=8),
)
def test_save_and_load(design, seed, names, y, remark):
    sample = design.draw(line(5, name=names), seed=seed, measure="y")
    sample = sample.record(pd.DataFrame({"tag": sample.units["tag"][:1], "y": y, "notes": remark}))
    with TemporaryDirectory() as folder:
        sample.save(folder)
        loaded = ss.load(folder)
        assert len(loaded.record(f"{folder}/sheet.xlsx").history) == len(sample.history)
    assert (loaded.design, loaded.seed) == (design, seed)
    pd.testing.assert_frame_equal(loaded.units, sample.units)
    pd.testing.assert_frame_equal(loaded.history, sample.history)
