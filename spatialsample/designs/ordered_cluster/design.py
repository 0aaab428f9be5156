"""The parameters of ordered cluster sampling."""

from dataclasses import dataclass, field

from spatialsample.designs.neighbourhood import GraphDesign, neighbour_rule
from spatialsample.designs.stratified import DRAWS_HELP, Draws, StratifiedDesign
from spatialsample.messages.phrases import count
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class OrderedCluster(StratifiedDesign, GraphDesign):
    """Clusters of neighbouring villages, drawn one after another.

    Use it to save travel when the frame has no ready-made clusters. The design and its unbiased
    estimator are those of Chawla (1974), Ordered Cluster Sampling.

    Each draw takes a main village at random from those that remain, and companions at random from
    its remaining neighbours. A village with too few of them forms a short cluster.

    Parameters
    ----------
    clusters
        How many clusters to draw in each stratum, or in the whole frame if there are no strata.
        With an `allocation` other than "fixed", it is the total. It may also be a dict from each
        stratum to its count, or the path of a table of those. A standard error needs at least 2
        in each stratum.
    size
        How many villages a cluster has, the main one included.
    strata
        A column of the frame. Each of its values is a stratum, which is sampled on its own. No
        cluster crosses from one stratum to another.
    allocation
        How the clusters are shared among strata. "fixed" draws `clusters` in each. "proportional"
        shares `clusters` by their numbers of villages. "neyman" gives more to strata that are
        large and varied.
    allocation_by
        A numeric column. With "proportional", strata share by its sums. "neyman" needs one: give
        something like what you will measure, such as last year's values.
    within
        Units this close on the ground are neighbours: "4mi", "6.5km", "800m" or "33ft". Give
        exactly one of `within`, `touching` and `neighbours`.
    touching
        Polygons are neighbours if they share a border ("rook"), or even a corner ("queen").
    neighbours
        Your own list of neighbours: pairs of ids, a networkx graph, or the path of a table with
        two ids on each row.

    Notes
    -----
    For `replay`, `selected` is a list of the clusters in the order in which they were drawn. Each
    is a list of ids, with its main village first.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("velvadam"), id="code")
    >>> design = ss.OrderedCluster(clusters=2, size=2, within="4mi")
    >>> design.draw(frame, seed=1).units["role"].tolist()
    ['main', 'companion', 'main', 'companion']

    Chawla's own sample. `rehearse` takes the counts of cattle from the frame.

    >>> sample = design.replay(frame, [[20, 27], [24, 25]])
    >>> round(sample.rehearse().estimate("cattle").total)
    7660
    """

    clusters: Draws = field(
        metadata=parameter("counts", f"Clusters to draw {DRAWS_HELP}", label="Clusters to draw")
    )
    size: int = field(
        default=2,
        metadata=parameter(
            "count", "Villages in a cluster, the main one included.", label="Villages in a cluster"
        ),
    )

    traits = Traits(
        command="ordered-cluster",
        source=(
            "G. C. Chawla (1974), Ordered Cluster Sampling, dissertation, Institute of "
            "Agricultural Research Statistics, New Delhi"
        ),
        example="villages.shp --id CEN_2001 --clusters 20 --within 4mi --measure cattle -o survey",
        method="spatialsample.designs.ordered_cluster.method:OrderedMethod",
        estimators=("ordered",),
        count_parameter="clusters",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.clusters)

    def __str__(self) -> str:
        villages = count(self.size, "village")
        neighbours = f"with neighbours {neighbour_rule(self)}"
        if isinstance(self.clusters, int) and self.allocation == "fixed":
            strata = f" in each {self.strata}" if self.strata else ""
            clusters = count(self.clusters, "ordered cluster")
            return f"{clusters} of up to {villages}{strata}, {neighbours}"
        clusters = self._in_words(self.clusters, "ordered cluster")
        return f"{clusters[0].upper()}{clusters[1:]}, each of up to {villages}, {neighbours}"
