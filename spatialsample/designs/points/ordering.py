"""From the places that a territory draws to one list: the sample, and then its reserves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyproj

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.pivotal import local_pivotal
from spatialsample.frame import ground


class StratumPoints(NamedTuple):
    """The (x, y) of a stratum's sample, and of its reserves in the order of calling."""

    sample: FloatArray
    reserves: FloatArray


def without_reserves(places: FloatArray) -> StratumPoints:
    """Take all the places as the sample."""
    return StratumPoints(places, np.empty((0, 2)))


def split_at_random(rng: np.random.Generator, places: FloatArray, draws: int) -> StratumPoints:
    """Take `draws` of the places as the sample, and the others as reserves."""
    shuffled = rng.permutation(places)
    return StratumPoints(shuffled[:draws], shuffled[draws:])


def choose_well_spread(
    rng: np.random.Generator,
    candidates: FloatArray,
    crs: pyproj.CRS,
    draws: int,
    draws_and_reserves: int,
) -> StratumPoints:
    """Choose a sample and its reserves among many random places, with equal chances.

    This is the local pivotal method of Grafström, Lundström and Schelin (2012).
    """
    plane = ground.flattened(ground.to_lonlat(candidates, crs))

    def pivotal(rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        return local_pivotal(rng, plane[rows], probability)

    count = len(candidates)
    chance_in_sample = np.full(count, draws / count)
    chance_with_reserves = np.full(count, draws_and_reserves / count)
    sample, reserves = schemes.with_reserves(
        rng, np.arange(count), chance_in_sample, chance_with_reserves, pivotal
    )
    reserves = schemes.spread_order(rng, reserves, pivotal)
    return StratumPoints(candidates[sample], candidates[reserves])


def mix_strata(rng: np.random.Generator, strata: Sequence[StratumPoints]) -> FloatArray:
    """List the samples of all strata in a random order, and then all their reserves.

    A point's number is its place in this list, and so does not give its class away.
    """
    # Every stratum's first reserve comes before any second one, in a random order; and so on.
    turns = []
    for stratum in strata:
        count = len(stratum.reserves)
        turns.append(np.arange(count) + rng.random(count))
    reserves = np.vstack([stratum.reserves for stratum in strata])
    reserves = reserves[np.argsort(np.concatenate(turns))]

    sample = rng.permutation(np.vstack([stratum.sample for stratum in strata]))
    return np.vstack([sample, reserves])
