"""Planning the assessment of a map: the points in each class, and the margins that they give.

The formulas are those of Olofsson and others (2014), with an expected error matrix in place of
the observed one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.api.frame import Frame, population_of, read_frame
from spatialsample.errors import InputError
from spatialsample.estimation.planning.apportion import apportion
from spatialsample.frame.layers import is_raster_file
from spatialsample.frame.no_data import NoData
from spatialsample.frame.population import MEASURE, PIXELS
from spatialsample.messages.cautions import Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.messages.tables import Table, figure
from spatialsample.results.class_matching import class_of_each_code
from spatialsample.survey.parameters import split_at_commas

#: A sample should find an omission of this share of a class's mapped area, with this chance.
_OMISSION = 0.2
_POWER = 0.8
#: A margin this many times that which was asked for is worth a note.
_NOTABLY_WIDER = 1.05


@dataclass(frozen=True)
class MapClasses:
    """The classes of a map, each of which is a stratum."""

    areas: dict[Any, float]
    #: Only a raster tells these two.
    pixels: FloatArray | None = None
    names: Mapping[Any, str] = field(default_factory=dict)

    @property
    def sizes(self) -> FloatArray:
        return np.array(list(self.areas.values()))

    def label(self, code: Any) -> str:
        return f"{code} {self.names[code]}" if code in self.names else str(code)


@dataclass(frozen=True)
class MapPlan:
    """A sample of a map's classes, and what to expect of it."""

    allocation: dict[Any, int]
    #: Codes with one name are one class here, as they will be in the results.
    area_margins: dict[Any, float]
    notes: list[str]


def read_classes(classes: Any, band: int | str | None, nodata: NoData) -> MapClasses:
    """The classes that the user gave as a raster, as its `Frame`, or by their areas."""
    if path := _raster_path(classes):
        return _classes_of_frame(read_frame(path, band=band, nodata=nodata))
    refuse_raster_options(band, nodata)
    if isinstance(classes, Frame):
        return _classes_of_frame(classes)

    wanted = "a raster, or areas above 0"
    # A pandas Series has names too, though it is no Mapping.
    if hasattr(classes, "items"):
        by_name = dict(classes)
        areas = _positive_numbers("classes", list(by_name.values()), math.inf, wanted)
        return MapClasses(dict(zip(by_name, areas, strict=True)))
    areas = _positive_numbers("classes", classes, math.inf, wanted)
    return MapClasses(dict(enumerate(areas, start=1)))


def refuse_raster_options(band: int | str | None, nodata: NoData) -> None:
    for keyword, value in {"band": band, "nodata": nodata}.items():
        if value is not None:
            raise InputError(
                f"{option(keyword)} is for a raster's file in {option('classes')}. Leave it out."
            )


def _raster_path(classes: Any) -> Path | None:
    # The command line gives a list, even of one.
    if isinstance(classes, list | tuple) and len(classes) == 1:
        classes = classes[0]
    if is_raster_file(classes):
        return Path(classes)
    return None


def _classes_of_frame(frame: Frame) -> MapClasses:
    population = population_of(frame)
    if population.kind != "raster":
        raise InputError(
            f"{population.source} is not a raster. Give {option('classes')} the area of each class."
        )
    hectares = population.column(MEASURE).tolist()
    return MapClasses(
        dict(zip(population.ids, hectares, strict=True)),
        population.column(PIXELS).to_numpy(dtype=float),
        population.class_names,
    )


def expected_accuracies(classes: MapClasses, accuracies: Any) -> FloatArray:
    """The user's accuracy that is expected in each class."""
    if accuracies is None:
        raise InputError(
            f"Say how much of each mapped class you expect to be right, as with "
            f"{option('accuracies', 0.8)}."
        )
    expected = np.array(_positive_numbers("accuracies", accuracies, 1, "shares between 0 and 1"))
    class_count = len(classes.areas)
    if len(expected) == 1:
        return expected.repeat(class_count)
    if len(expected) != class_count:
        raise InputError(
            f"Give one of {option('accuracies')} for each of the {class_count} classes "
            f"({some(map(classes.label, classes.areas), 20)}), or one for all."
        )
    return expected


def _positive_numbers(keyword: str, value: Any, below: float, wanted: str) -> list[float]:
    """The numbers in a list, or in a text with commas. `wanted` completes "Give ..."."""
    parts = split_at_commas(value)
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        numbers = []
    if not numbers or not all(0 < number < below for number in numbers):
        raise InputError(
            f"{option(keyword)} cannot be {','.join(parts)}. Give {wanted}, with commas between."
        )
    return numbers


def accuracy_variance(classes: MapClasses, accuracies: FloatArray) -> float:
    """One point's variance for a map's overall accuracy.

    It is (Σ W √(U (1 − U)))², where W is a class's share of the area and U its user's accuracy.
    """
    deviations = np.sqrt(accuracies * (1 - accuracies))
    return float(np.average(deviations, weights=classes.sizes) ** 2)


def plan_points(
    classes: MapClasses,
    accuracies: FloatArray,
    *,
    n: int,
    least: int,
    nonresponse: float,
    design_effect: float,
    standard_error: float,
    quantile: float,
) -> MapPlan:
    """Share out `n` points, which were to give the overall accuracy this `standard_error`.

    A margin is `quantile` standard errors.
    """
    points = _points_by_class(classes, n, least)
    labelled = np.asarray(points * (1 - nonresponse), dtype=float)
    # A class's variance is the sum over the strata of this × p (1 − p), where p is its share there.
    variance_factors = design_effect * classes.sizes**2 / labelled
    if classes.pixels is not None:
        variance_factors *= (classes.pixels - labelled) / np.maximum(classes.pixels - 1, 1)

    class_of_code = class_of_each_code(classes.areas, classes.names)
    margins = {}
    for code in dict.fromkeys(class_of_code.values()):
        shares = _expected_shares(classes, accuracies, class_of_code, code)
        margins[code] = quantile * math.sqrt(variance_factors @ (shares * (1 - shares)))

    unit = "" if classes.pixels is None else "Areas are in hectares. "
    notes = [
        f"{unit}The margins suppose that what a class has wrong is shared among the other classes "
        "by their areas."
    ]
    overall_variance = variance_factors @ (accuracies * (1 - accuracies))
    overall_error = math.sqrt(overall_variance) / classes.sizes.sum()
    if overall_error > _NOTABLY_WIDER * standard_error:
        notes.append(
            f"Expect the overall accuracy to within ± {quantile * overall_error:.1%}, and not "
            f"{quantile * standard_error:.1%}, since the points are not shared in the way that is "
            f"best for it. Lower {option('least')}, or ask for more precision."
        )
    notes += _caution_on_omissions(classes, class_of_code, labelled, nonresponse)
    return MapPlan(dict(zip(classes.areas, points.tolist(), strict=True)), margins, notes)


def _points_by_class(classes: MapClasses, n: int, least: int) -> IntArray:
    """Share n points by area, with at least `least` in each class, even if that takes more.

    No class gets more points than it has pixels.
    """
    capacity = np.full(len(classes.areas), max(n, least * len(classes.areas)))
    if classes.pixels is not None:
        capacity = np.minimum(capacity, classes.pixels.astype(np.int64))
    fewest = np.minimum(capacity, least)
    total = int(np.clip(n, fewest.sum(), capacity.sum()))
    return apportion(total, classes.sizes, fewest, capacity)


def _codes_of(class_of_code: Mapping[Any, Any], code: Any) -> Any:
    """A mask of the strata that are mapped as the same class as this code."""
    return np.array([joined == class_of_code[code] for joined in class_of_code.values()])


def _expected_shares(
    classes: MapClasses, accuracies: FloatArray, class_of_code: Mapping[Any, Any], code: Any
) -> FloatArray:
    """The share of each stratum that is expected to be truly of one class."""
    sizes = classes.sizes
    is_mapped_so = _codes_of(class_of_code, code)
    shares = accuracies.copy()
    for stratum, stratum_code in enumerate(classes.areas):
        if not is_mapped_so[stratum]:
            other_classes = sizes[~_codes_of(class_of_code, stratum_code)].sum()
            shares[stratum] = (1 - accuracies[stratum]) * sizes[is_mapped_so].sum() / other_classes
    return shares


def _caution_on_omissions(
    classes: MapClasses, class_of_code: Mapping[Any, Any], labelled: FloatArray, nonresponse: float
) -> list[str]:
    """Name the rare classes whose omissions the largest stratum's points would likely all miss."""
    sizes = classes.sizes
    largest = int(sizes.argmax())
    if classes.pixels is not None and labelled[largest] >= classes.pixels[largest]:
        return []

    # For each class, the share of the largest stratum that such an omission would be.
    omitted_shares = {}
    for code in dict.fromkeys(class_of_code.values()):
        is_mapped_so = _codes_of(class_of_code, code)
        share = min(_OMISSION * sizes[is_mapped_so].sum() / sizes[largest], 1)
        chance_of_none = (1 - share) ** labelled[largest]
        if not is_mapped_so[largest] and chance_of_none > 1 - _POWER:
            omitted_shares[code] = share
    if not omitted_shares:
        return []

    chances = []
    for code, share in omitted_shares.items():
        chance_of_none = (1 - share) ** labelled[largest]
        needed = math.ceil(math.log(1 - _POWER) / math.log1p(-share) / (1 - nonresponse))
        chances.append(
            f"{classes.label(code)} (missed {chance_of_none:.0%} of the time; needs {needed:,})"
        )
    stratum = classes.label(list(classes.areas)[largest])
    wording = (
        f"Class {stratum} has too few points to find what the map omits of a rare class. If it "
        f"hides another {_OMISSION:.0%} of one, its {count(round(labelled[largest]), 'point')} "
        f"may find none of that: {some(chances, 8)}. Give {stratum} the points that are needed, "
        "or make a class of the ground where omissions are likely, such as the rare class's edges."
    )
    return [Caution(wording)]


def classes_table(
    allocation: Mapping[Any, int],
    areas: Mapping[Any, float],
    names: Mapping[Any, str],
    margins: Mapping[Any, float],
) -> Table:
    """A row for each stratum. Of codes with one name, the first has the margin of them all."""
    classes = MapClasses(dict(areas), names=names)
    class_of_code = class_of_each_code(areas, names)
    scale = min(areas.values())
    rows = []
    for code, points in allocation.items():
        margin_cells = [f"with {class_of_code[code]}", ""]
        if code in margins:
            share = margins[code] / classes.sizes[_codes_of(class_of_code, code)].sum()
            margin_cells = [f"± {figure(margins[code], like=scale)}", f"± {share:.0%}"]
        area = figure(areas[code], like=scale)
        rows.append((classes.label(code), f"{points:,}", area, *margin_cells))
    return Table(("Class", "Points", "Mapped area", "Expected margin", "Of the mapped"), rows)
