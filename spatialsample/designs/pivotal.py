"""The local pivotal method (Grafström, Lundström and Schelin 2012)."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.curve import curve_order
from spatialsample.frame.nearest import two_nearest

#: A probability this near to 0 or 1 is decided. The rest is rounding error.
_TOLERANCE = 1e-11
#: With more units than this, it pays to put them in spatial order first.
_MANY_UNITS = 20_000
#: The most that a point is moved to settle ties: a share of the points' range, and a distance.
_RELATIVE_JITTER = 1e-9
_ABSOLUTE_JITTER = 1e-6
#: Mutual neighbours are enough for a round if there is a pair among this many units.
_UNITS_PER_MUTUAL_PAIR = 50
#: Stands for a nearest neighbour that has still to be looked up.
_UNKNOWN = -1


def local_pivotal(
    rng: np.random.Generator, points: FloatArray, probability: FloatArray
) -> IntArray:
    """Draw a sample that is spread over the points, and give its positions in order.

    Nearest neighbours compete for their summed probability, until each unit has 0 or 1. So near
    units are seldom drawn together. Every contest keeps each unit's expected probability, so the
    sample has the given inclusion probabilities exactly.
    """
    selected = [np.flatnonzero(probability >= 1)]
    undecided = np.flatnonzero(probability < 1)
    if len(undecided) > _MANY_UNITS:
        # Trees are far quicker on points that are in spatial order.
        undecided = undecided[curve_order(points[undecided, :2])]

    # These three have an entry for each undecided unit, and shrink with `undecided`.
    chance = probability[undecided]
    sites = points[undecided] - points[0]
    nearest = np.full(len(undecided), _UNKNOWN)
    _jitter(rng, sites)

    while len(undecided) > 1:
        _fill_in_nearest(nearest, sites)
        challengers = _challengers(rng, nearest)
        _compete(rng, chance, challengers, nearest[challengers])
        selected.append(undecided[chance > 1 - _TOLERANCE])

        stays = (chance > _TOLERANCE) & (chance <= 1 - _TOLERANCE)
        # A unit keeps its nearest neighbour for as long as that one is undecided.
        new_position = np.where(stays, np.cumsum(stays) - 1, _UNKNOWN)
        nearest = new_position[nearest[stays]]
        undecided = undecided[stays]
        chance = chance[stays]
        sites = sites.compress(stays, axis=0)

    # Rounding may leave one last unit, with a probability that is nearly 0 or nearly 1.
    selected.append(undecided[chance > 0.5])
    return np.sort(np.concatenate(selected))


def _jitter(rng: np.random.Generator, sites: FloatArray) -> None:
    """Move the sites, in place, by far less than any real distance.

    That settles ties and repeated points at random.
    """
    span = np.ptp(sites) if len(sites) else 0
    sites += rng.uniform(-1, 1, sites.shape) * span * _RELATIVE_JITTER
    sites += rng.uniform(-_ABSOLUTE_JITTER, _ABSOLUTE_JITTER, sites.shape)


def _fill_in_nearest(nearest: IntArray, sites: FloatArray) -> None:
    """Look up the nearest neighbours that are unknown, and write them into `nearest`."""
    seekers = np.flatnonzero(nearest == _UNKNOWN)
    closest, next_closest = two_nearest(sites, sites.take(seekers, axis=0)).T
    # One of the two is the unit itself, and nearly always the closer one.
    nearest[seekers] = np.where(next_closest == seekers, closest, next_closest)


def _challengers(rng: np.random.Generator, nearest: IntArray) -> IntArray:
    """The units that compete with their nearest neighbour in this round. None competes twice."""
    units = np.arange(len(nearest))
    first_of_mutual_pair = np.flatnonzero((nearest[nearest] == units) & (units < nearest))
    if _UNITS_PER_MUTUAL_PAIR * len(first_of_mutual_pair) >= len(nearest):
        return first_of_mutual_pair

    # Where the gaps widen steadily along a line, few are mutual, and rounds would be endless.
    # So a random half challenge, and each of the others accepts its first challenger.
    challenges = rng.random(len(nearest)) < 0.5
    candidates = np.flatnonzero(challenges & ~challenges[nearest])
    _, accepted = np.unique(nearest[candidates], return_index=True)
    return candidates[accepted]


def _compete(
    rng: np.random.Generator, chance: FloatArray, challengers: IntArray, opponents: IntArray
) -> None:
    """Hold one contest for each pair, and write the outcome into `chance`.

    The winner takes the pair's summed probability, up to 1. The loser keeps what is left.
    """
    together = chance[challengers] + chance[opponents]
    winners_share = np.minimum(together, 1)
    losers_share = together - winners_share
    stake = winners_share - losers_share
    # These odds leave each unit's expected probability as it was.
    challenger_wins = rng.random(len(challengers)) * stake < chance[challengers] - losers_share
    chance[challengers] = np.where(challenger_wins, winners_share, losers_share)
    chance[opponents] = np.where(challenger_wins, losers_share, winners_share)
