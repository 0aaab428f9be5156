"""Recorded answers meet the classes of a map by name."""

import pytest

import spatialsample as ss
from tests.populations import CASES, raster, workbook, written

RASTERS = CASES / "rasters"


def labelled(path, label_of_code, **keywords):
    sample = ss.Points(n=5, strata="class").draw(ss.read_frame(path), seed=1, **keywords)
    units = sample.units
    return sample.record(units[["tag"]].assign(reference=units["stratum"].map(label_of_code)))


@pytest.fixture
def with_form(tmp_path):
    """Label a map of 1 Forest, 2 Crop and 3 Water, on a form that has the given choices."""
    path = raster(tmp_path / "map.tif", [[1] * 6, [2] * 6, [3] * 6])
    categories = "".join(f"<Category>{name}</Category>" for name in ("", "Forest", "Crop", "Water"))
    band = f'<PAMRasterBand band="1"><CategoryNames>{categories}</CategoryNames></PAMRasterBand>'
    written(tmp_path, f"<PAMDataset>{band}</PAMDataset>", "map.tif.aux.xml")

    def with_form(choices, answers):
        rows = [["cover", name, label] for name, label in choices.items()]
        form = workbook(
            tmp_path / "form.xlsx",
            survey=[["type", "name", "label"], ["select_one cover", "reference", "Cover"]],
            choices=[["list_name", "name", "label"], *rows],
        )
        return labelled(path, dict(zip((1, 2, 3), answers, strict=True)), form=form)

    return with_form


@pytest.mark.parametrize("shrubland", [("Shrubland", "Shrubland"), (4, 2), ("shrubland", 4)])
def test_codes_with_one_name_are_one_class(shrubland):
    labels = {1: "Maize", 2: shrubland[0], 3: "Water", 4: shrubland[1]}
    sample = labelled(RASTERS / "two-codes-one-name/map.tif", labels)
    accuracy = sample.accuracy("reference")
    assert accuracy.overall.mean == pytest.approx(1)
    assert accuracy.mapped_areas == pytest.approx({1: 25, 2: 50, 3: 25})
    assert accuracy.areas["Shrubland"].total == pytest.approx(50)
    assert sample.proportions("reference")["Shrubland"].total == pytest.approx(50)


def test_a_form_that_numbers_the_classes_otherwise():
    folder = RASTERS / "form-codes-against-map"
    sample = labelled(folder / "map.tif", {1: 2, 2: 1, 3: 3}, form=folder / "form.xlsx")
    accuracy = sample.accuracy("reference")
    assert (accuracy.overall.mean, accuracy.areas["Forest"].total) == pytest.approx((1, 50))


@pytest.mark.parametrize(
    ("choices", "answers"),
    [
        ({1: "1. Crop", 2: "2 - Water", 3: "3 Forest"}, [3, 1, 2]),
        ({1: "1", 2: "2", 3: "3"}, [1, 2, 3]),
        ({"forest": "Bosque", "crop": "Cultivo", "water": "Agua"}, ["forest", "crop", "water"]),
        ({1: "Crop", 2: "Forest", "water": "Lake"}, [2, 1, "water"]),
    ],
)
def test_choices_that_meet_the_classes(with_form, choices, answers):
    assert with_form(choices, answers).accuracy("reference").overall.mean == pytest.approx(1)


def test_a_class_that_only_the_form_has_does_not_take_the_maps_number(with_form):
    sample = with_form({1: "Forest", 2: "Crop", 3: "Urban", 4: "Water"}, [1, 2, 3])
    areas = sample.accuracy("reference").areas
    assert (areas["Urban"].total, areas["Water"].total) == pytest.approx((6, 0))


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({1: "Forest", 2: "Crop", 3: "Urban"}, "3 of reference is Urban, but .* 3 is Water"),
        ({"forest": "Crop", "c": "Forest", "w": "Water"}, "is Crop, but .* 1 is Forest"),
    ],
)
def test_a_clash_is_refused(with_form, choices, message):
    with pytest.raises(ss.EstimateError, match=message):
        with_form(choices, list(choices)).accuracy("reference")
