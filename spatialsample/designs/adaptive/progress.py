"""The lines of a survey's status that say how an adaptive sample has grown."""

from collections import Counter
from typing import NamedTuple

from spatialsample.designs.adaptive.growth import INITIAL_WAVE, Growth
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count

#: A network of up to this many units is never said to be running away.
_SMALL_NETWORK = 25


class _NetworkSize(NamedTuple):
    units: int
    #: Its neighbours that are still to be visited. While there are any, it is open.
    pending: int


def growth_report(growth: Growth, frame_size: int) -> list[str]:
    """A table by wave, a line on the networks, and a warning for each that is running away."""
    networks = [
        _NetworkSize(len(rows), len(growth.pending_neighbours(rows))) for rows in growth.networks
    ]
    lines = _wave_table(growth)
    if networks:
        still_open = sum(network.pending > 0 for network in networks)
        largest = max(network.units for network in networks)
        lines.append(
            f"{count(len(networks), 'network')}, {still_open:,} still open. "
            f"The largest has {count(largest, 'unit')}."
        )

    limit = _runaway_size(growth, frame_size)
    for number, network in enumerate(networks, start=1):
        if network.pending and network.units + network.pending > limit:
            lines.append(_runaway_warning(number, network))
    return lines


def _wave_table(growth: Growth) -> list[str]:
    units = Counter(growth.wave.values())
    meeting = Counter(wave for row, wave in growth.wave.items() if growth.meets[row])
    pending = Counter(wave for row, wave in growth.wave.items() if growth.meets[row] is None)
    lines = ["Wave   Units   Met the condition   Pending"]
    for wave in units:
        lines.append(f"{wave:>4}{units[wave]:>8,}{meeting[wave]:>20,}{pending[wave]:>10,}")
    return lines


def _runaway_size(growth: Growth, frame_size: int) -> float:
    """The size above which an open network earns a warning.

    It is twice the initial sample or a twentieth of the frame, whichever is less.
    """
    initial_units = sum(wave == INITIAL_WAVE for wave in growth.wave.values())
    return max(_SMALL_NETWORK, min(2 * initial_units, frame_size / 20))


def _runaway_warning(number: int, network: _NetworkSize) -> str:
    return (
        f"Warning: network {number} may be running away, with {count(network.units, 'unit')} and "
        f"{network.pending:,} more to visit. Stopping early would bias the estimate: plan for the "
        f"visits, or draw again with a stricter {option('condition')}, or with {option('psu')} "
        f"and {option('cross', False)}."
    )
