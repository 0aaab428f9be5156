"""The parameters of ordered cluster sampling."""

from dataclasses import dataclass, field

from spatialsample.designs.neighbourhood import GraphDesign
from spatialsample.messages.phrases import count
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter
from spatialsample.survey.shared_options import STRATA_HELP


@dataclass(frozen=True, kw_only=True)
class OrderedCluster(GraphDesign):
    """Clusters of neighbouring villages, drawn one after another.

    Each draw takes a main village at random from those that remain, and companions at random from
    its remaining neighbours. A village with too few of them forms a short cluster.
    """

    clusters: int = field(
        metadata=parameter("count", "Clusters to draw, in each stratum.", label="Clusters to draw")
    )
    size: int = field(
        default=2,
        metadata=parameter(
            "count", "Villages in a cluster, the main one included.", label="Villages in a cluster"
        ),
    )
    strata: str | None = field(
        default=None, metadata=parameter("column", STRATA_HELP, label="Column of strata")
    )

    traits = Traits(
        command="ordered-cluster",
        example="villages.shp --id CEN_2001 --clusters 20 --within 4mi --measure cattle -o survey",
        method="spatialsample.designs.ordered_cluster.method:OrderedMethod",
        estimators=("ordered",),
        count_parameter="clusters",
    )

    def __str__(self) -> str:
        strata = f" in each {self.strata}" if self.strata else ""
        return (
            f"{count(self.clusters, 'ordered cluster')} of up to {count(self.size, 'village')}"
            f"{strata}, with neighbours {self._rule}"
        )
