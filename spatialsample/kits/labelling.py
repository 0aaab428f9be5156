"""The pages on which people label a survey's points at a desk, over imagery.

A page is built up from each point's place alone, and never from the table of units. So it cannot
tell the mapped class, the stratum, or what anyone else has answered.
"""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.ground import WGS84
from spatialsample.frame.population import Population
from spatialsample.kits.names import LABEL_PAGE
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.output.label_page import LabelClass, LabelPage, LabelPoint, imagery, to_html
from spatialsample.returns.label_keys import label_key
from spatialsample.survey.positions import unit_shapes
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.reference import reference_question
from spatialsample.survey.shared_options import TEAMS
from spatialsample.survey.survey import Survey


def label_pages(
    survey: Survey, units: gpd.GeoDataFrame, teams: int | None, tiles: Sequence[str]
) -> dict[str, bytes]:
    """One page, or one in a folder for each team. `units` is some rows of `unit_table`."""
    question = _question(survey)
    points = _points_in_random_order(survey, units)
    _note_map_as_imagery(survey, tiles)

    def page(its_points: list[LabelPoint], team: int | None) -> bytes:
        sites = np.array([point.site for point in its_points])
        return to_html(
            LabelPage(
                variable=question.variable,
                classes=_classes(question, survey.population),
                points=its_points,
                imagery=imagery(tiles, sites),
                team=team,
            )
        )

    if teams is None:
        return {LABEL_PAGE: page(points, None)}
    teams = TEAMS.checked("teams", teams)
    if teams > len(points):
        raise InputError(
            f"{teams} teams cannot share {count(len(points), 'point')}. Lower {option('teams')}."
        )
    # They are dealt out like cards. With a region each, a labeller's habits would pass for a
    # difference between the regions.
    return {
        f"team-{team}/{LABEL_PAGE}": page(points[team - 1 :: teams], team)
        for team in range(1, teams + 1)
    }


def _question(survey: Survey) -> Item:
    question = reference_question(survey.population, survey.measure, survey.questionnaire)
    if question.is_in_form and question.kind != "choice":
        raise InputError(
            f"The page asks for one class, but in the form {question.variable} is no select_one. "
            f"Make it one, and record with {option('form')}."
        )
    if not question.choices:
        raise InputError(
            f"The page needs the classes to choose from, and {survey.population.source} has none. "
            f"List them first: record with {option('classes', 'Forest,Water')}."
        )
    return question


def _classes(question: Item, population: Population) -> list[LabelClass]:
    colours = dict(population.picture["legend"]) if population.picture else {}
    classes = []
    for name, title in question.shown.items():
        colour = colours.get(title) or colours.get(f"Class {name}")
        classes.append(LabelClass(title, colour))
    return classes


def _points_in_random_order(survey: Survey, units: gpd.GeoDataFrame) -> list[LabelPoint]:
    """The order is that of their keys, and so the same in every export. Reserves wait."""
    units = units[[survey.units[position].due for position in units.index]]
    is_unplaced = units["lon"].isna()
    if is_unplaced.all():
        raise InputError("No unit has a place, so none can be shown over imagery. Use the sheet.")
    if is_unplaced.any():
        note(
            f"The page lacks {some(units['tag'][is_unplaced])}, which have no place. Label them "
            "on the sheet."
        )
    units = units[~is_unplaced]

    outlines = _outlines(survey).to_crs(WGS84)
    points = []
    for position, lon, lat in units[["lon", "lat"]].itertuples():
        unit = survey.units[position]
        # Only a draw numbers its points at random.
        tag_tells_nothing = survey.seed is not None and unit.number is not None
        tag = unit.tag if tag_tells_nothing else None
        points.append(LabelPoint(label_key(survey, unit), tag, (lon, lat), outlines.iloc[position]))
    return sorted(points, key=lambda point: point.key)


def _outlines(survey: Survey) -> gpd.GeoSeries:
    """What is to be judged at each unit: its pixel, or else its own shape."""
    shapes = unit_shapes(survey)
    # The folders of earlier releases do not say where the pixels are.
    transform = (survey.population.picture or {}).get("transform")
    if transform is None:
        return shapes
    return gpd.GeoSeries(
        _pixels_at(shapely.get_coordinates(shapes.array), transform), crs=shapes.crs
    )


def _pixels_at(xy: FloatArray, transform: Sequence[float]) -> Sequence[shapely.Polygon]:
    """The pixel under each point. `transform` leads from a column and a row to x and y."""
    matrix = np.reshape(transform, (2, 3))
    sides = matrix[:, :2].T
    origin = matrix[:, 2]
    first_corners = np.floor((xy - origin) @ np.linalg.inv(sides))
    corners = first_corners[:, None] + np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    return list(shapely.polygons(corners @ sides + origin))


def _note_map_as_imagery(survey: Survey, tiles: Sequence[str]) -> None:
    source = survey.population.source
    if any(Path(text).name == source for text in tiles):
        note(
            f"{source} is the map that is being checked, so the labellers will see its classes. "
            f"Give {option('tiles')} imagery instead."
        )
