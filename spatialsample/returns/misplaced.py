"""Refusing a layer whose points plainly belong to other units than its ids say.

That happens when a sample was numbered afresh. Every id is then a known one, and nothing else
would show that each answer went to the wrong unit.
"""

import numpy as np

from spatialsample.errors import ReturnsError
from spatialsample.frame import ground
from spatialsample.frame.nearest import two_nearest
from spatialsample.messages.phrases import count, some
from spatialsample.returns.rows import Batch
from spatialsample.survey.ledger import GPS_LON
from spatialsample.survey.positions import off_by, positions, unit_shapes
from spatialsample.survey.survey import Survey

#: A point this many metres from another unit's site is that very site, and no GPS fix.
_SAME_PLACE = 0.5
#: A point is at another unit if it is this many times nearer to that than to its own.
_TIMES_NEARER = 10
#: Fewer points than this may all be slips of the teams.
_LEAST_POINTS = 3


def refuse_misplaced_points(before: Survey, after: Survey, batch: Batch) -> None:
    """A field app's fixes are never refused: `status` lists those that are far off."""
    if not any(GPS_LON in row.values and row.metadata is None for row in batch.rows):
        return
    earlier = before.ledger.reader(after.unit_ids)(GPS_LON)
    is_new = np.not_equal(np.array(after.cells(GPS_LON)), np.array(earlier))
    from_own = off_by(after)
    checked = np.flatnonzero(is_new & np.isfinite(from_own))
    sites = ground.to_lonlat(ground.sites(unit_shapes(after)), after.population.crs)
    placed = np.flatnonzero(np.isfinite(sites[:, 0]))
    if len(checked) < 2 or len(placed) < 2:
        return

    points = positions(after)[checked, :2]
    nearest = two_nearest(ground.earth_centred(sites[placed]), ground.earth_centred(points))
    nearest_unit = placed[nearest[:, 0]]
    from_nearest = ground.geodesic(points, sites[nearest_unit])
    is_elsewhere = from_own[checked] > _TIMES_NEARER * np.maximum(from_nearest, _SAME_PLACE)
    # A team that filled in every form in one place has numbered nothing afresh.
    if len(set(nearest_unit[is_elsewhere])) < 2:
        return
    are_most = is_elsewhere.sum() >= max(_LEAST_POINTS, len(checked) / 2)
    if not (are_most or (from_nearest[is_elsewhere] <= _SAME_PLACE).sum() > 1):
        return

    pairs = zip(checked[is_elsewhere], nearest_unit[is_elsewhere], strict=True)
    examples = [f"id {after.units[unit].id} is at {after.units[other].id}" for unit, other in pairs]
    raise ReturnsError(
        f"Nothing was recorded: {count(len(examples), 'point')} of {batch.source} lie at other "
        f"units than their ids say ({some(examples, 3)}). Give it this survey's ids. If it has ids "
        "of its own, make a survey of it with adopt."
    )
