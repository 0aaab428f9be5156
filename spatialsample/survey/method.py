"""The interface that a design fulfils."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, Generic, Self, TypeVar

import geopandas as gpd
import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import DesignError, InputError
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.spread import voronoi_balance
from spatialsample.estimation.planning.nested import Stratum
from spatialsample.frame.limits import MOST_SELECTED
from spatialsample.frame.population import Population
from spatialsample.messages.faults import Fault
from spatialsample.messages.options import option
from spatialsample.output.calculations import Calculations
from spatialsample.output.symbology import Symbology
from spatialsample.survey.added import Room
from spatialsample.survey.declaration import Declaration, strata_column
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code

D = TypeVar("D", bound=Declaration)

#: In front of a name, this tells the frame's column from a recorded one.
FRAME_PREFIX = "frame."


class Method(ABC, Generic[D]):
    """One design at work on one population: how it selects, estimates and shows on a map.

    A draw is ``select(choose(rng))`` and a replay is ``select(selected)``, so what is proved by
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
    #: The question whose answer belongs to a whole village, though any of its units may bring it.
    village_count: str | None = None
    #: What results call a unit.
    noun = "unit"
    #: What titles call one of several units in a row of the frame.
    part_noun = "plot"
    #: The columns that might sway whoever visits, and that sheets and forms therefore lack.
    blind: tuple[str, ...] = ()
    #: Whether the frame has the whole population, and not just the rows of the sample.
    lists_population = True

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

    def for_next_round(self, selection: Selection, returns: Returns) -> Selection:
        """The sample with whatever a later round must keep of these returns to find its units."""
        return selection

    def extended(
        self, selection: Selection, returns: Returns, counts: Any, rng: np.random.Generator
    ) -> Selection:
        """The sample with more units, and with the weights that all of them have now.

        `counts` is a checked count in any form that the draw takes. A design that can grow makes
        its random choices in `choose_more`, and the selection from those in `select_more`.
        """
        raise self.cannot_grow()

    def room(self, selection: Selection) -> dict[Code | None, Room]:
        """How large each stratum's sample is, and how large `extended` can make it."""
        raise self.cannot_grow()

    def cannot_grow(self, sample: str = "") -> DesignError:
        """The error for adding units to a sample that can take none."""
        sample = sample or f"a sample of the design {self.design.traits.command}"
        return DesignError(
            f"Units cannot be added to {sample}, since no weights would be right for the old and "
            "the new together. Draw a larger sample as a new survey. Random and balanced samples "
            "of units or points, ordered clusters and multistage samples can be added to."
        )

    def with_layers(self, layers: Mapping[str, Any]) -> Self:
        """The same, given by keyword some layers of the draw that a survey folder does not hold."""
        for keyword in layers:
            raise InputError(f"This survey needs no {option(keyword)}. Leave it out.")
        return self

    def fault(self, values: Mapping[str, Cell]) -> Fault | None:
        """What is wrong with all that would be on record for one unit, with the remedy."""
        return None

    def disputes(self, selection: Selection, returns: Returns) -> list[str]:
        """Where units disagree on something that an estimate needs, each with the remedy."""
        return []

    def growth_rule(self) -> str:
        """If the sample grows by what teams find: the rule, in words for their page to print."""
        return ""

    def calculations(self, selection: Selection, units: list[Unit]) -> Calculations:
        """What the sheet and the form of these units work out for the team."""
        return Calculations()

    def inclusion(self, selection: Selection) -> FloatArray:
        """Every unit's chance of selection, for spatial balance. By default they are equal."""
        selected_rows = {unit.row for unit in selection.units}
        return np.full(len(self.population), len(selected_rows) / len(self.population))

    @property
    def id_column(self) -> str | None:
        """The frame's id column, unless the units are points with numbers of their own."""
        return self.population.id_column if self.design.traits.selects_units else None

    def column_behind(self, by: str) -> str:
        """The frame's name for one of the sample's own columns, such as stratum. Others stay."""
        design_columns = {
            "stratum": strata_column(self.design),
            "psu": getattr(self.design, "psu", None),
        }
        return design_columns.get(by) or by

    def second_stage(
        self, selection: Selection, returns: Returns
    ) -> tuple[IntArray, FloatArray] | None:
        """For the export to R: each unit's second-stage unit, and how many its cluster has."""
        return None

    def extents(self) -> FloatArray:
        """How much of the population each row of the frame is: 1 unit, unless points fall in it."""
        return np.ones(len(self.population))

    def surveyed(self, selection: Selection, shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        """What the estimates cover of some shapes of the frame."""
        return shapes

    def balance(self, selection: Selection) -> float:
        """How evenly the sample is spread. See `Sample.balance`."""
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
    if design.traits.selects_units and not design.traits.is_adopted:
        _require_units(design, population)
    method: Method[Any] = resolve_name(design.traits.method)(design, population)
    return method


def _require_units(design: Declaration, population: Population) -> None:
    """Refuse a frame that is an area or a network to place points in, and not a list of units."""
    count_parameter = design.traits.count_parameter
    draws_several = count_parameter is not None and getattr(design, count_parameter) != 1
    is_one_polygon = len(population) == 1 and population.has_polygons
    if is_one_polygon and draws_several and not population.is_stored:
        fault = "is a single polygon"
    elif population.kind == "line":
        fault = "has lines"
    elif population.kind == "raster":
        fault = "is a raster"
    else:
        return
    raise DesignError(
        f"The design {design.traits.command} selects among units, but {population.source} {fault}. "
        "Use draw points; or for an area, lay cells over it with grid, and draw among those."
    )


def refuse_too_large(method: Method[Any]) -> None:
    planned = method.planned()
    if planned > MOST_SELECTED:
        raise DesignError(
            f"That would be a sample of {planned:,}, and the limit is {MOST_SELECTED:,}. "
            "Lower the counts."
        )
