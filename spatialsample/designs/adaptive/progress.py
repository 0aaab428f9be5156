"""How an adaptive sample has grown."""

from collections import Counter

from spatialsample.designs.adaptive.growth import Growth
from spatialsample.messages.phrases import count

_LARGE = 25


def growth_report(growth: Growth, frame_size: int) -> list[str]:
    """A table by wave, the networks, and a warning for each that is running away."""
    tally = Counter((wave, growth.meets[row]) for row, wave in growth.wave.items())
    lines = ["Wave   Units   Met the condition   Pending"]
    for wave, units in Counter(growth.wave.values()).items():
        lines.append(f"{wave:>4}{units:>8,}{tally[wave, True]:>20,}{tally[wave, None]:>10,}")
    sizes = [(len(network), len(growth.frontier(network))) for network in growth.networks]
    if sizes:
        lines.append(
            f"{count(len(sizes), 'network')}, {sum(waiting > 0 for _, waiting in sizes):,} still "
            f"open. The largest has {count(max(sizes)[0], 'unit')}."
        )
    initial = sum(wave == 1 for wave in growth.wave.values())
    limit = max(_LARGE, min(2 * initial, frame_size / 20))
    lines += [
        f"Warning: network {number} may be running away, with {count(size, 'unit')} and "
        f"{waiting:,} more to visit. Stopping early would bias the estimate: plan for the visits, "
        "or draw again with a stricter --condition, or with --psu and --no-cross."
        for number, (size, waiting) in enumerate(sizes, 1)
        if waiting and size + waiting > limit
    ]
    return lines
