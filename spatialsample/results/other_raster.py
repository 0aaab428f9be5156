"""The classes that another raster gives to a sample's points, such as a new version of the map."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.estimator import Denominator
from spatialsample.frame import ground
from spatialsample.frame.classes import Classes
from spatialsample.frame.raster import Raster
from spatialsample.messages.cautions import Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.results.class_matching import class_of_each_code
from spatialsample.results.mapped import MappedClasses, estimated_areas, names_of_classes
from spatialsample.results.respondents import Respondents
from spatialsample.survey.positions import unit_shapes
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import as_it_looks

#: The class of the points at which the raster has nothing.
NO_DATA = "no data"
#: The raster covers the ground that was sampled if their areas differ by less than this share.
_SAME_AREA = 0.001


def classes_on_raster(
    respondents: Respondents, path: Path, per: Denominator | None
) -> MappedClasses:
    """Read the raster at each point. It may have any CRS, pixel size and extent."""
    survey = respondents.survey
    classes = Classes(Raster(path, band=None))
    values = _values_at_units(survey, classes.raster)
    codes = sorted(classes.census.classes)
    own_names = {code: name for code, name in classes.names.items() if code in codes}
    names = _with_names_of_frame(own_names, codes, survey)
    class_of_code = class_of_each_code(codes, names)

    classes_of_units = pd.Series(values).map(class_of_code)
    units = {code: (classes_of_units == code).to_numpy() for code in class_of_code.values()}
    notes: list[str] = []
    if names != own_names:
        notes.append(f"Where {path.name} names no class, its numbers are taken to be the frame's.")

    is_blank = np.isnan(values) & respondents.records_answered
    if is_blank.sum() == respondents.records_answered.sum():
        raise InputError(
            f"{path.name} has no data at any labelled point. Check that it covers the same place, "
            "and its CRS."
        )
    if is_blank.any():
        units[NO_DATA] = np.isnan(values)
        wording = (
            f"{path.name} has no data at {count(int(is_blank.sum()), 'labelled point')}, and each "
            "counts as an error of the map. Check that it covers all the ground that was sampled."
        )
        notes.append(Caution(wording))

    areas = dict.fromkeys(units, 0.0)
    for code, hectares in zip(classes.census.classes, classes.census.hectares, strict=True):
        areas[class_of_code[code]] += float(hectares)
    is_counted = not is_blank.any() and _is_area_of_survey(sum(areas.values()), survey, per)
    if not is_counted:
        areas = estimated_areas(respondents, units, per)
    return MappedClasses(
        title=path.name,
        class_of_code=class_of_code,
        names=names,
        units=units,
        areas=areas,
        areas_are_estimates=not is_counted,
        picture=classes.picture(codes),
        notes=notes,
    )


def _values_at_units(survey: Survey, raster: Raster) -> FloatArray:
    shapes = unit_shapes(survey)
    if not (shapes.geom_type == "Point").all():
        raise InputError(
            f"A raster has one class at a point, but not every unit of this sample is one. Record "
            f"each unit's class on {raster.path.name}, and give {option('mapped')} that column."
        )
    return raster.stored_at(shapely.get_coordinates(ground.reprojected(shapes, raster.crs).array))


def _with_names_of_frame(
    own_names: Mapping[int, str], codes: list[int], survey: Survey
) -> dict[Code, str]:
    """A new version of a map often comes without the legend. Its own names count first."""
    taken = {as_it_looks(name) for name in own_names.values()}
    of_frame = names_of_classes(survey)
    names: dict[Code, str] = {}
    for code in codes:
        if code in own_names:
            names[code] = own_names[code]
        elif code in of_frame and as_it_looks(of_frame[code]) not in taken:
            names[code] = of_frame[code]
    return names


def _is_area_of_survey(hectares: float, survey: Survey, per: Denominator | None) -> bool:
    """Only then do the raster's own counts of pixels compare with the estimates."""
    if per is None or per.name != "hectare":
        return False
    return bool(abs(hectares - survey.method.extents().sum()) <= _SAME_AREA * hectares)
