"""Codes that stand for "no data" in a raster: finding their pixels, and noticing undeclared ones.

All values here are as the file stores them, before any scale and offset.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import BoolArray
from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some

#: What the user may give for `nodata`: a code, several, or a text of them with commas between.
NoData = float | str | Iterable[float | str] | None

#: Runs of nines, and the ends of the types of integer, which survive a change of type.
_USUAL_CODES = (
    *(-999, -9999, -99999, -999999, -9999999, 9999, 99999, 999999),
    *(-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1),
)
#: No measurement is this large. The ends of the types of float are, and so are netCDF's fills.
_HUGE = 1e18
#: A code stands apart if it is further from all other values than this share of their range.
_LEAST_GAP = 0.1


def parse_codes(nodata: NoData, keyword: str = "nodata") -> tuple[float, ...]:
    """The codes that the user declared.

    >>> parse_codes("0, 255"), parse_codes(-9999), parse_codes(None)
    ((0.0, 255.0), (-9999.0,), ())
    """
    if nodata is None:
        return ()
    parts: Iterable[Any] = [nodata]
    if isinstance(nodata, str):
        parts = nodata.replace("−", "-").split(",")
    elif isinstance(nodata, Iterable):
        parts = nodata
    try:
        codes = [float(str(part)) for part in parts]
    except ValueError:
        raise InputError(
            f"{option(keyword)} cannot be {nodata!r}. Give a number such as -9999, or several "
            "with commas between."
        ) from None
    # NaN is never data, so it need not be declared.
    return tuple(code for code in codes if not math.isnan(code))


def written_codes(codes: Iterable[float]) -> str:
    """The codes as the option takes them.

    >>> written_codes([-9999.0, -3.4028234663852886e38])
    '-9999,-3.4028235e+38'
    """
    texts = []
    for code in codes:
        is_plain_integer = abs(code) < _HUGE and code % 1 == 0
        texts.append(str(int(code)) if is_plain_integer else f"{code:.8g}")
    return ",".join(texts)


def can_hold(dtype: np.dtype[Any], code: float) -> bool:
    """Whether a pixel of this type can have the code for its value."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return math.isinf(code) or bool(np.isfinite(dtype.type(code)))
    limits = np.iinfo(dtype)
    return code % 1 == 0 and float(limits.min) <= code <= float(limits.max)


def has_code(values: NDArray[Any], code: float) -> BoolArray:
    """Which pixels have a code that their type can hold. Floats may be off by a rounding."""
    if values.dtype.kind != "f":
        # A float cannot tell the greatest 64-bit integer from the one after it.
        return np.asarray(values == min(int(code), np.iinfo(values.dtype).max))

    # This is GDAL's test. Near the ends of the type the sum overflows, and so -3.4e38 will do for
    # -3.4028235e38.
    stored_code = values.dtype.type(code)
    with np.errstate(over="ignore", invalid="ignore"):
        tolerance = np.finfo(np.float32).eps * np.abs(values + stored_code) * 2
        return np.asarray((values == stored_code) | (np.abs(values - stored_code) < tolerance))


def is_usual_code(values: NDArray[Any], dtype: np.dtype[Any]) -> BoolArray:
    """Which of these values are often used for no data, in a raster of this type."""
    codes = list(_USUAL_CODES)
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        codes.append(limits.max)
        # The least unsigned integer is 0, which is more often data.
        if limits.min < 0:
            codes.append(limits.min)
    return np.isin(values.astype(float), np.array(codes, dtype=float)) | is_huge(values)


def is_huge(values: NDArray[Any]) -> BoolArray:
    """Which of these values are too large to be a measurement or a class."""
    return np.asarray(np.abs(values.astype(float)) >= _HUGE)


class CodeWatch:
    """Looks out for undeclared codes among the values that are read from one band."""

    def __init__(
        self, source: str, dtype: np.dtype[Any], declared: Iterable[float], keyword: str
    ) -> None:
        self._keyword = keyword
        self._source = source
        self._declared = tuple(declared)
        self._dtype = dtype
        #: The usual codes that were seen, and the ends of the other values. Threads add to it.
        self._seen: set[float] = set()

    def see(self, values: NDArray[Any]) -> None:
        """Take in some values that count as data."""
        if not values.size:
            return
        ends = np.array([values.min(), values.max()])
        if is_usual_code(ends, self._dtype).any():
            is_code = is_usual_code(values, self._dtype)
            self._seen.update(np.unique(values[is_code]).tolist())
            self.see(values[~is_code])
        else:
            self._seen.update(ends.tolist())

    def likely_codes(self) -> list[float]:
        """The usual codes that stand apart from all the other values."""
        seen = np.array(sorted(self._seen), dtype=float)
        is_code = is_usual_code(seen, self._dtype)
        others = seen[~is_code]
        if not len(others):
            return list(seen.tolist())
        gap = max(_LEAST_GAP * (others.max() - others.min()), 1)
        stands_apart = (seen < others.min() - gap) | (seen > others.max() + gap)
        return list(seen[is_code & stands_apart].tolist())

    def give_note(self) -> None:
        """Name any likely codes. The remedy repeats those that the user has declared."""
        codes = self.likely_codes()
        if not codes:
            return
        listed = some(written_codes([code]) for code in codes)
        remedy = option(self._keyword, written_codes([*self._declared, *codes]))
        note(
            f"{self._source} has pixels of {listed}, which were counted as data. If that stands "
            f"for no data, add {remedy}."
        )
