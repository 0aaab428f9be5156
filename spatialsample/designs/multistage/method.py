"""Choosing how a multistage design works, by what its frame has."""

from spatialsample.designs.multistage.design import Multistage, frame_has_fields
from spatialsample.designs.multistage.fields import FieldsMethod
from spatialsample.designs.multistage.listing import ListingMethod
from spatialsample.designs.multistage.villages import VillagesMethod
from spatialsample.frame.population import Population


def multistage_method(design: Multistage, population: Population) -> VillagesMethod:
    """The method for a frame of fields, or the one for a frame of villages."""
    if frame_has_fields(design):
        return FieldsMethod(design, population)
    return ListingMethod(design, population)
