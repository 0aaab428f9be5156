"""A short round trip through some sites: a quick answer to the travelling salesman's problem."""

from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.curve import curve_order
from spatialsample.frame.ground import earth_centred, flattened

#: How many legs are improved together. The work grows with the square of this.
_LEGS_IN_A_STRETCH = 300
#: A saving of fewer metres than this is only rounding.
_LEAST_SAVING = 1e-6


class Tour(NamedTuple):
    """A round trip that visits each site once."""

    #: The positions of the sites, in the order of the visits.
    order: IntArray
    #: The metres in a straight line from each stop to the next, and from the last to the first.
    legs: FloatArray


class _Reversal(NamedTuple):
    """A move of 2-opt: two legs of a path are cut, and the stops between them are reversed."""

    first_leg: int
    last_leg: int

    def overlaps(self, other: "_Reversal") -> bool:
        return self.first_leg <= other.last_leg and other.first_leg <= self.last_leg


def tour(lonlat: FloatArray) -> Tour:
    """Find a short round trip through sites, given as rows of longitude and latitude.

    It starts in the order of Hilbert's curve, and is improved by 2-opt (Croes 1958), one stretch
    at a time. It is not always the shortest.
    """
    if len(lonlat) == 0:
        return Tour(order=np.zeros(0, dtype=np.int64), legs=np.zeros(0))
    points = earth_centred(lonlat)
    order = curve_order(flattened(lonlat))
    # The route ends where it began.
    route = np.append(order, order[0])
    for start in range(0, len(lonlat), _LEGS_IN_A_STRETCH):
        stretch = slice(start, start + _LEGS_IN_A_STRETCH + 1)
        stops = route[stretch]
        route[stretch] = stops[_shorten_path(_distances(points[stops]))]
    legs = np.linalg.norm(np.diff(points[route], axis=0), axis=1)
    return Tour(route[:-1], legs)


def shorten_open_path(lonlat: FloatArray) -> IntArray:
    """A better order for a path that must begin at its first site, and may end anywhere.

    Of a long path, only the last stretch is improved.
    """
    first = max(0, len(lonlat) - _LEGS_IN_A_STRETCH)
    # A last stop that is at no distance from any other leaves the real end free.
    distances = np.pad(_distances(earth_centred(lonlat[first:])), (0, 1))
    return np.append(np.arange(first), first + _shorten_path(distances)[:-1])


def _distances(points: FloatArray) -> FloatArray:
    squared_offsets = [np.subtract.outer(axis, axis) ** 2 for axis in points.T]
    return np.asarray(np.sqrt(np.sum(squared_offsets, axis=0)))


def _shorten_path(distances: FloatArray) -> IntArray:
    """Reorder a path's stops, but not its ends, by reversing parts for as long as that helps."""
    # Leg i runs from stop i to stop i + 1. A reversal needs a second leg from i + 2 onwards.
    leg_count = len(distances) - 1
    is_possible = np.triu(np.ones((leg_count, leg_count)), 2)

    order = np.arange(len(distances))
    while True:
        savings = _savings_of_reversals(distances, order)
        savings *= is_possible
        reversals = _best_separate_reversals(savings)
        if not reversals:
            return order
        for reversal in reversals:
            between_legs = slice(reversal.first_leg + 1, reversal.last_leg + 1)
            order[between_legs] = order[between_legs][::-1]


def _savings_of_reversals(distances: FloatArray, order: IntArray) -> FloatArray:
    """At [i, j], the metres saved by reversing the stops between leg i and leg j.

    Those two legs go. In their place, their starts are joined, and so are their ends.
    """
    between_stops = distances.take(order, axis=0).take(order, axis=1)
    legs = between_stops.diagonal(1)
    savings: FloatArray = legs[:, None] + legs
    savings -= between_stops[:-1, :-1]
    savings -= between_stops[1:, 1:]
    return savings


def _best_separate_reversals(savings: FloatArray) -> list[_Reversal]:
    """Each leg's best reversal, from the greatest saving down, unless it overlaps one taken."""
    best_last_leg = savings.argmax(axis=1).tolist()
    best_saving = savings.max(axis=1)
    useful_count = np.count_nonzero(best_saving >= _LEAST_SAVING)
    first_legs = np.argsort(-best_saving, kind="stable")[:useful_count].tolist()

    taken: list[_Reversal] = []
    for first_leg in first_legs:
        reversal = _Reversal(first_leg, best_last_leg[first_leg])
        if not any(map(reversal.overlaps, taken)):
            taken.append(reversal)
    return taken
