"""What a map of results shows. The interactive map and the one for a document both draw it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd


class Swatch(NamedTuple):
    """One line of the legend."""

    label: str
    colour: str
    is_hatched: bool = False


@dataclass(frozen=True)
class DomainLook:
    """How one domain is drawn."""

    #: Its figure, as it stands on the map.
    text: str
    #: More about it, for a popup.
    lines: Sequence[str]
    colour: str
    has_estimate: bool = True
    is_hatched: bool = False


@dataclass(frozen=True)
class Theme:
    """One estimate, as colours for its domains and dots for the units."""

    #: What a list of themes calls it.
    label: str
    #: Of the legend.
    heading: str
    #: Only what is on the map.
    swatches: Sequence[Swatch]
    #: One for each of the domains of `Findings`.
    domains: Sequence[DomainLook]
    #: The size of each unit's dot, from 0 to 1, or None if it has no value.
    sizes: Sequence[float | None]
    #: The sizes that the legend shows, with their labels.
    scale: Sequence[tuple[str, float]]


@dataclass(frozen=True)
class Findings:
    #: The shape of each domain, by its title.
    domains: gpd.GeoSeries
    #: One for each estimate that the reader can choose.
    themes: Sequence[Theme]
