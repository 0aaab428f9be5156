"""The parameters of adaptive cluster sampling."""

from dataclasses import dataclass, field

from spatialsample.designs.adaptive.condition import Condition
from spatialsample.designs.neighbourhood import GraphDesign
from spatialsample.errors import InputError
from spatialsample.messages.phrases import count
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter
from spatialsample.survey.shared_options import STRATA_HELP


@dataclass(frozen=True, kw_only=True)
class Adaptive(GraphDesign):
    """A sample that grows wherever something rare is found.

    Teams visit an initial sample. Wherever a unit meets the condition, its neighbours join the
    next wave, until every network is closed.
    """

    n: int = field(
        metadata=parameter(
            "count", "Initial units, in each stratum or each PSU.", label="Initial units"
        )
    )
    condition: str = field(
        metadata=parameter(
            "text",
            'When to visit the neighbours, such as "larvae > 0".',
            label="Visit neighbours when",
        )
    )
    strata: str | None = field(
        default=None, metadata=parameter("column", STRATA_HELP, label="Column of strata")
    )
    psu: str | None = field(
        default=None,
        metadata=parameter(
            "column", "The primary unit (block) of each unit.", label="Column of blocks"
        ),
    )
    psus: int | None = field(
        default=None,
        metadata=parameter(
            "count", "PSUs to draw in each stratum. Default: all.", label="Blocks to draw"
        ),
    )
    psu_size: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Draw PSUs by Lahiri-Midzuno-Sen, on this column's sums.",
            sizes=True,
            label="Draw blocks by size of",
        ),
    )
    cross: bool = field(
        default=True,
        metadata=parameter(
            "flag",
            "Follow networks across PSU and stratum borders.",
            label="Follow networks across borders",
        ),
    )

    traits = Traits(
        command="adaptive",
        example='cells.gpkg --id cell --n 30 --condition "larvae > 0" --touching rook -o survey',
        method="spatialsample.designs.adaptive.method:AdaptiveMethod",
        estimators=("ht", "hh"),
        estimate_options=("predictor", "rho", "sigma2"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        Condition.parse(self.condition)
        if self.psus and not self.psu:
            raise InputError("--psus counts primary units. Name their column with --psu.")
        if self.psu_size and not self.psus:
            raise InputError("--psu-size is for drawing PSUs. Give --psu and --psus too.")

    def __str__(self) -> str:
        start = count(self.n, "initial unit")
        if self.psu:
            start += (
                f" in each of {count(self.psus, 'PSU')}" if self.psus else f" in each {self.psu}"
            )
        start += f" drawn by {self.psu_size}" if self.psu_size else ""
        start += f" in each {self.strata}" if self.strata else ""
        borders = "" if self.cross else ", stopping at borders"
        return (
            f"Adaptive clusters from {start}, growing where {self.condition} "
            f"to neighbours {self._rule}{borders}"
        )
