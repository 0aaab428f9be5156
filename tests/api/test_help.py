"""What a Python user meets: help, keywords, messages, warnings and a notebook's display."""

import inspect
import re
import warnings
from dataclasses import fields
from functools import cached_property
from typing import get_type_hints

import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.survey.estimate_options import EstimateKeywords, EstimateOptions


def public_things():
    """Each public function, class, method and property, by name."""
    things = {name: getattr(ss, name) for name in ss.__all__ if name != "__version__"}
    things["sampling"] = type(ss.example("villages").sampling)
    for name, kind in list(things.items()):
        if inspect.isclass(kind) and not issubclass(kind, Exception):
            for member, value in inspect.getmembers(kind):
                is_code = inspect.isfunction(value) or isinstance(value, property | cached_property)
                if is_code and not member.startswith("_"):
                    things[f"{name}.{member}"] = value
    return things


THINGS = public_things()


def is_called_by_users(thing):
    if inspect.isclass(thing):
        return thing is ss.Frame or issubclass(thing, ss.Design)
    return inspect.isfunction(thing)


def described_parameters(docstring):
    section = re.search(r"^Parameters\n-+\n(.*?)(?:\n\n\S|\Z)", docstring, re.M | re.S)
    headings = re.findall(r"^(\S.*)\n    \S", section[1], re.M) if section else []
    return {name.strip(" *") for heading in headings for name in heading.split(",")}


@pytest.mark.parametrize("name", THINGS)
def test_a_public_name_describes_each_parameter_and_has_an_example(name):
    thing = THINGS[name]
    docstring = inspect.getdoc(thing) or ""
    assert re.search(r"^Examples\n-+\n(.|\n)*>>> ", docstring, re.M)
    if is_called_by_users(thing):
        parameters = dict(inspect.signature(thing).parameters)
        parameters.pop("self", None)
        assert described_parameters(docstring) == set(parameters)
        assert all(one.kind != one.VAR_KEYWORD for one in parameters.values())


def test_the_keywords_for_type_checkers_are_the_options():
    assert get_type_hints(EstimateKeywords) == get_type_hints(EstimateOptions)
    signature = inspect.signature(ss.Sample.estimate)
    for field in fields(EstimateOptions):
        assert signature.parameters[field.name].default == field.default


@pytest.fixture(scope="module")
def frame():
    return ss.Frame(ss.example("villages"), id="code")


@pytest.fixture(scope="module")
def rehearsed(frame):
    return ss.Simple(n=30).draw(frame, seed=7).rehearse()


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda frame, sample: sample.estimate("census", nonrespons="reweight"), "nonresponse"),
        (lambda frame, sample: sample.report("r.html", "census", leve=0.9), "level"),
        (lambda frame, sample: sample.record(from_="x"), "form"),
        (lambda frame, sample: ss.Simple(n=3, stratas="block"), "strata"),
        (lambda frame, sample: ss.Simple(n=3).draw(frame, sead=1), "seed"),
        (lambda frame, sample: ss.read_frame("x.shp", disolve=True), "dissolve"),
    ],
)
def test_a_misspelt_keyword_suggests_the_right_one(frame, rehearsed, call, meant):
    with pytest.raises(ss.InputError, match=f"Did you mean {meant}") as caught:
        call(frame, rehearsed)
    assert isinstance(caught.value, TypeError)


def test_an_option_that_a_method_lacks_does_not_blame_the_design(rehearsed):
    with pytest.raises(ss.InputError, match="versus= is not for quantiles"):
        rehearsed.quantiles("census", by="block", versus="Hills")
    assert rehearsed.quantiles("census", versus=None)[0.5].mean > 0


def test_a_message_names_the_option_as_each_front_end_has_it(frame, run, tmp_path):
    sample = ss.Simple(n=5).draw(frame, seed=7, measure="cattle")
    statuses = ["refused", "", "", "", ""]
    sample = sample.record(sample.units[["id"]].assign(cattle=[None, 1, 2, 3, 4], status=statuses))
    with pytest.raises(ss.EstimateError, match='nonresponse="reweight" assumes'):
        sample.estimate("cattle")
    sample.save(tmp_path / "s")
    assert (
        "--nonresponse reweight assumes" in run("estimate", tmp_path / "s", "cattle", status=2).err
    )


def test_a_warning_points_at_the_callers_line(frame):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        line = inspect.currentframe().f_lineno + 1
        ss.Simple(n=3).draw(frame)
    [warning] = caught
    assert (warning.filename, warning.lineno) == (__file__, line)


def test_text_and_results_display_in_a_notebook(frame, rehearsed):
    for text in (rehearsed.status(), frame.inspect()):
        assert isinstance(text, str)
        assert "\n" in repr(text)
        assert text._repr_html_().startswith("<pre>")
    results = rehearsed.results(["census", "block"])
    assert isinstance(results, dict)
    html = results._repr_html_()
    assert html.count("<table") == 1
    assert "census" in html
    assert "Uplands" in html
    assert results.to_frame()["variable"].nunique() == 1 + len(results["block"])


def test_a_list_of_returns_is_recorded_whole_or_not_at_all(frame, tmp_path):
    sample = ss.Simple(n=4).draw(frame, seed=7, measure="cattle")
    returns = sample.units[["id"]].assign(cattle=[1, 2, 3, 4])
    returns[:2].to_csv(tmp_path / "monday.csv", index=False)
    assert sample.record([tmp_path / "monday.csv", returns[2:]]).estimate("cattle").mean == 2.5
    assert sample.record(tmp_path.glob("*.csv")).visits_left == 2
    with pytest.raises(ss.ReturnsError):
        sample.record([tmp_path / "monday.csv", pd.DataFrame({"id": [0], "cattle": [1]})])
    with pytest.raises(ss.InputError, match="nothing to record"):
        sample.record([])


@pytest.mark.parametrize("using", ["pop, 2011", ["pop, 2011"], "block,pop, 2011"])
def test_calibrating_on_a_column_with_a_comma_in_its_name(using):
    villages = ss.example("villages")
    villages["pop, 2011"] = villages["census"]
    sample = ss.Simple(n=30).draw(ss.Frame(villages, id="code"), seed=7).rehearse()
    assert sample.estimate("census", using=using).total == pytest.approx(villages["census"].sum())
