"""Which way a multistage design works depends on whether the frame has the fields."""

from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.fields import FieldsMethod
from spatialsample.designs.multistage.listing import ListingMethod
from spatialsample.designs.multistage.villages import VillagesMethod
from spatialsample.frame.population import Population


def multistage_method(design: Multistage, population: Population) -> VillagesMethod:
    return (FieldsMethod if design._has_fields else ListingMethod)(design, population)
