"""The interface that a design fulfils."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar

import geopandas as gpd
import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.spread import voronoi_balance
from spatialsample.estimation.planning.nested import Stratum
from spatialsample.frame.limits import MOST_SELECTED
from spatialsample.frame.population import Population
from spatialsample.output.calculations import Calculations
from spatialsample.output.symbology import Symbology
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import match_column

D = TypeVar("D", bound=Declaration)


class Method(ABC, Generic[D]):
    """One design at work on one population.

    A draw is ``select(choose(rng))`` and a replay is ``select(given)``, so what is proved by
    replaying every sample holds for draws too.
    """

    #: Numbers that the design itself needs from each visit.
    required: tuple[str, ...] = ()
    #: Further columns of the sheet, with what to write in them. They do not make a visit.
    questions: Mapping[str, str] = {}
    #: The answers to choose from, for those of them that do not take a number.
    choices: Mapping[str, tuple[str, ...]] = {}
    #: Columns that are worked out from a team's entries, with what to do if one changes later.
    instructions: Mapping[str, str] = {}
    #: What results call a unit.
    noun = "unit"
    #: What titles call one of several units in a row of the frame.
    part_noun = "plot"
    #: The columns that might sway whoever visits, and that sheets and forms therefore lack.
    blind: tuple[str, ...] = ()

    def __init__(self, design: D, population: Population) -> None:
        self.design = design
        self.population = population

    @abstractmethod
    def choose(self, rng: np.random.Generator) -> Any:
        """Make the random choices, in the form that `replay` takes."""

    @abstractmethod
    def select(self, choice: Any) -> Selection:
        """The units that a choice gives, with their probabilities. Refuse an impossible one."""

    @abstractmethod
    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        """One of the design's estimators, for a sample with no visit pending."""

    @abstractmethod
    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        """How the map shows the sample."""

    @abstractmethod
    def planned(self) -> int:
        """About how many units a draw would give, before any is chosen."""

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        """The sample after these returns, whatever the order in which they came."""
        return selection

    def fault(self, values: Mapping[str, Cell]) -> str | None:
        """What is wrong with all that would be on record for one unit, with the remedy."""
        return None

    def calculations(self, selection: Selection, units: list[Unit]) -> Calculations:
        """What the sheet and the form of these units work out for the team."""
        return Calculations()

    def inclusion(self, selection: Selection) -> FloatArray:
        """Every unit's chance of selection, for spatial balance. By default they are equal."""
        size = len(self.population)
        return np.full(size, len({unit.row for unit in selection.units}) / size)

    def column_of(self, by: str) -> str | None:
        """The frame's column that has the labels of these domains, if any has."""
        name = (
            getattr(self.design, {"stratum": "strata"}.get(by, by), None)
            if by in ("stratum", "psu")
            else None
        )
        return match_column(name or by, self.population.columns)

    def second_stage(
        self, selection: Selection, returns: Returns
    ) -> tuple[IntArray, FloatArray] | None:
        """For each unit: the number of what was drawn inside its cluster, and among how many."""
        return None

    def extents(self) -> FloatArray:
        """How much of the population each row of the frame is: 1 unit, unless points fall in it."""
        return np.ones(len(self.population))

    def surveyed(self, selection: Selection, shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        """What the estimates cover of some shapes of the frame."""
        return shapes

    def balance(self, selection: Selection) -> float:
        self.population.need_places("Measuring the spread")
        rows = np.unique([unit.row for unit in selection.units if unit.due])
        return voronoi_balance(self.population.plane, self.inclusion(selection), rows)

    def strata(self, selection: Selection, area: str | None) -> list[Stratum] | None:
        """The strata of a design in two stages, for the analysis of its efficiency."""
        return None

    def progress(self, selection: Selection, returns: Returns) -> list[str]:
        """Lines that ``status`` adds for this design."""
        return []


def method_of(design: Declaration, population: Population) -> Method[Any]:
    """The design at work on a population. Its code is loaded only now, to keep start-up quick."""
    asked = getattr(design, design.traits.count_parameter) if design.traits.count_parameter else 1
    is_an_area = (
        len(population) == 1 and population.has_polygons and asked != 1 and not population.is_stored
    )
    if design.traits.selects_units and (is_an_area or population.kind in ("line", "raster")):
        what = (
            "is a single polygon"
            if is_an_area
            else {"line": "has lines", "raster": "is a raster"}[population.kind]
        )
        raise DesignError(
            f"The design {design.traits.command} selects among units, but {population.source} "
            f"{what}. "
            "Use draw points; or for an area, lay cells over it with grid, and draw among those."
        )
    method: Method[Any] = resolve_name(design.traits.method)(design, population)
    return method


def refuse_too_large(method: Method[Any]) -> None:
    if (planned := method.planned()) > MOST_SELECTED:
        raise DesignError(
            f"That would be a sample of {planned:,}, and the limit is {MOST_SELECTED:,}. "
            "Lower the counts."
        )
