"""`adopt`: making a survey of a sample that was drawn elsewhere."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import pandas as pd

from spatialsample.api.frame import Frame, population_of, read_frame
from spatialsample.api.sample import Sample, survey_of
from spatialsample.api.selecting import with_form
from spatialsample.designs.adopted.design import Adopted, AdoptedPoints, Source
from spatialsample.designs.adopted.in_frame import with_weights_from_frame
from spatialsample.designs.adopted.layer import Reading, read_sample
from spatialsample.designs.adopted.returns import with_columns_recorded
from spatialsample.designs.adopted.stated import Sizes, size_column, with_stated_weights
from spatialsample.errors import InputError
from spatialsample.frame.layers import Layer, is_raster_file, read_layer
from spatialsample.frame.no_data import NoData
from spatialsample.frame.population import CLASS, Population
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.options import option
from spatialsample.survey.method import method_of
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import find_column, match_column


@checks_keywords
def adopt(
    layer: pd.DataFrame | str | os.PathLike[str],
    *,
    id: str | None = None,
    frame: Frame | Layer | None = None,
    strata: str | None = None,
    psu: str | None = None,
    weight: str | None = None,
    population: Sizes | None = None,
    area: Sizes | None = None,
    balanced: bool = False,
    measure: str | Iterable[str] = (),
    form: str | os.PathLike[str] | None = None,
    title: str | None = None,
    layer_name: str | None = None,
    crs: object = None,
    x: str | None = None,
    y: str | None = None,
    band: int | str | None = None,
    nodata: NoData = None,
) -> Sample:
    """Take up a sample that was drawn elsewhere, with any answers that it has.

    It is taken as a stratified sample of units or of clusters. Say where its weights come from,
    with one of `frame`, `weight`, `population` and `area`. A `weight` may go with `population`.

    Parameters
    ----------
    layer
        The sample: a GeoDataFrame or a DataFrame, or the path of a layer or a table. It need not
        have places. Its ids are kept, and its other columns become recorded variables.
    id
        Its column of ids. By default that is a column named id, or else the row's number.
    frame
        What it was drawn from: a raster or a layer, in any CRS, as a path or a `Frame`. The strata
        are read from that, and measured. The sample's rows are its units if they have their ids,
        and otherwise points in it.
    strata
        The column of strata. With a `frame` it is the frame's, which for a raster is "class".
    psu
        The column of clusters, such as villages, if those were drawn first.
    weight
        The column of weights: how many units each row stands for.
    population
        How many units there are in all, or with `psu` how many clusters. Give a number; or for
        strata a dict, a table of stratum and count, or a column. It gives a finite population
        correction.
    area
        For points: the hectares in which they were drawn, in the same forms.
    balanced
        It is spatially balanced, as by GRTS. The variance then comes from local means.
    measure, form
        What teams are still to fill in, as in `Design.draw`. A row is pending until it has that.
    title
        The column of the units' names, for maps and sheets.
    layer_name
        The layer or worksheet to read, where the file has several.
    crs, x, y
        The coordinate system and the columns of a table's places, as in `read_frame`. Without
        `crs`, a table is a list with no places.
    band, nodata
        If `frame` is the path of a raster: its band, and its code for no data, as in `read_frame`.

    Returns
    -------
    Sample
        One like any other. Its results say that the design is as you described it.

    Examples
    --------
    >>> import pandas as pd
    >>> farms = pd.DataFrame({"id": [7, 12, 31, 44], "zone": list("aabb"), "cows": [2, 4, 9, 11]})
    >>> sample = ss.adopt(farms, strata="zone", population={"a": 100, "b": 10})
    >>> sample.estimate("cows").total
    400.0
    """
    source = _source_of_weights(frame, weight, population, area)
    if not is_raster_file(frame) and (band is not None or nodata is not None):
        keyword = "nodata" if band is None else "band"
        raise InputError(
            f"{option(keyword)} is for a raster's file in {option('frame')}. Leave it out."
        )
    headings = [name for name in (strata, psu, weight) if name]
    reading = Reading(
        id=id, title=title, layer_name=layer_name, crs=crs, x=x, y=y, headings=headings
    )
    sample = read_sample(layer, reading)
    rows = sample.rows
    if balanced:
        rows.need_places(option("balanced", True))
    sizes = area if population is None else population

    described = Adopted(layer=rows.source, source=source, id=rows.id_column, balanced=balanced)
    if frame is None:
        described = replace(
            described,
            strata=_column(strata, rows),
            psu=_column(psu, rows),
            weight=_column(weight, rows),
        )
        weighted = with_stated_weights(rows, described, sizes)
    else:
        if is_raster_file(frame):
            frame = read_frame(frame, band=band, nodata=nodata)
        whole = _population_of(frame, rows.id_column)
        described = replace(described, strata=_strata_in_frame(strata, rows, whole), psu=psu)
        weighted = with_weights_from_frame(rows, whole, described.strata, psu, stated_strata=strata)
    design = AdoptedPoints(**vars(described)) if weighted.are_points else described

    method = method_of(design, weighted.population)
    survey = Survey.begin(method, weighted.selection(list(rows.ids)), seed=None, measure=measure)
    survey = survey_of(with_form(_with_digest_of_weights(survey), form))
    used = {rows.id_column, rows.title_column, design.strata, design.weight, *sample.coordinates}
    used |= {size_column(sizes, rows), design.psu if frame is None else None}
    answers = [name for name in rows.columns if name not in used]
    return Sample(with_columns_recorded(survey, rows, answers))


def _source_of_weights(frame: object, weight: object, population: object, area: object) -> Source:
    values: dict[Source, object] = {
        "frame": frame,
        "weight": weight,
        "population": population,
        "area": area,
    }
    given = [name for name, value in values.items() if value is not None]
    if not given:
        raise InputError(
            f"Say where the weights come from: {option('frame')}, the raster or layer that it was "
            f"drawn from; {option('weight')}, a column; {option('population')}, the count of all "
            f"units; or {option('area')}, in hectares."
        )
    if given == ["weight", "population"]:
        return "population"
    if len(given) > 1:
        raise InputError(f"{' and '.join(map(option, given))} each give the weights. Keep one.")
    return given[0]


def _column(name: str | None, rows: Population) -> str | None:
    return None if name is None else find_column(name, rows.columns, rows.source)


def _population_of(frame: Frame | Layer, id_column: str | None) -> Population:
    """The frame, with the sample's column of ids if it has that one too."""
    if isinstance(frame, Frame):
        return population_of(frame)
    name = "the frame"
    if isinstance(frame, str | os.PathLike):
        name = Path(frame).name
        frame = read_layer(Path(frame), id=id_column, keep_empty=True)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Give {option('frame')} a Frame, a GeoDataFrame, or a file's path.")
    ids = match_column(id_column or "", map(str, frame.columns))
    if ids is not None and not frame[ids].is_unique:
        ids = None
    return population_of(Frame(frame, id=ids, keep_empty=True, name=name))


def _strata_in_frame(strata: str | None, rows: Population, frame: Population) -> str | None:
    """A raster has only its classes, whatever the sample calls its copy of them."""
    if frame.kind == "raster" and strata and match_column(strata, rows.columns):
        return CLASS
    return _column(strata, frame)


def _with_digest_of_weights(survey: Survey) -> Survey:
    """The same rows with other weights are another sample, and must not pass for this one."""
    weights = [(unit.stratum, unit.cluster, unit.weight) for unit in survey.units]
    digest = sha256(repr((survey.draw, weights)).encode()).hexdigest()
    return replace(survey, draw=digest)
