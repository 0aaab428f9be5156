"""Finding the footnotes and subheadings that stand among the rows of a list of units.

Where units need no coordinates, nothing else keeps "Source: census of 2011" from being drawn.
"""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some


def note_remarks(units: gpd.GeoDataFrame, row_numbers: Sequence[int], source: str) -> None:
    """Name the rows that have no place and only one filled cell, where most rows have more.

    Such a row may also be a village of which nothing is known, so it is not refused.
    """
    is_unplaced = units.geometry.isna().to_numpy()
    if not is_unplaced.any():
        return
    cells = units.drop(columns=units.geometry.name)
    is_lone = is_unplaced & (cells.notna().sum(axis=1).to_numpy() == 1)
    positions = np.flatnonzero(is_lone).tolist()
    if not positions or 2 * len(positions) >= len(units):
        return
    rows = some(row_numbers[position] for position in positions)
    note(
        f"{source} has {count(len(positions), 'row')} ({rows}) with only one cell filled in. "
        "Each counts as a unit, so remove any that is a subheading or a footnote."
    )
