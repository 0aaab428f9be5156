"""What `Sample.enrich` does: add columns to the frame of a survey that is already drawn."""

from dataclasses import replace

import numpy as np

from spatialsample.errors import InputError
from spatialsample.frame.enrich import Enrichment
from spatialsample.messages.phrases import some
from spatialsample.survey.survey import Survey
from spatialsample.survey.undo import as_one_step


def with_new_columns(survey: Survey, enrichment: Enrichment) -> Survey:
    population = survey.population
    if population.kind == "raster" and enrichment.raster is not None:
        raise InputError(
            f"{population.source} is a raster, whose units are its classes, so they have no values "
            "in another raster. Enrich the layer of the sample's points, and record that."
        )
    features = population.take(np.arange(len(population)))
    columns = enrichment.columns(features, population.source)
    enriched = replace(survey, joined=survey.joined.with_columns(columns))
    description = f"Added {some(columns)} to the frame, from {enrichment.source}"
    return as_one_step(survey, enriched, "enrich", description)
