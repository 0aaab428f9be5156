"""The columns that were added to a survey's frame after the draw."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from io import BytesIO
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class JoinedColumns:
    """A table with a row for each row of the frame.

    It is held as Parquet, so that every later step can compare and store it at no cost.
    """

    parquet: bytes = field(default=b"", repr=False)

    def __bool__(self) -> bool:
        return bool(self.parquet)

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.read_parquet(BytesIO(self.parquet)) if self else pd.DataFrame()

    def with_columns(self, columns: Mapping[str, Any]) -> JoinedColumns:
        table = self.table.assign(**columns)
        return JoinedColumns(table.to_parquet(index=False))
