"""Writing a new sheet without losing anyone's work on the old one."""

import warnings
import zlib
from itertools import count
from pathlib import Path

from spatialsample.errors import SpatialSampleError
from spatialsample.kits.names import SHEET
from spatialsample.messages.notes import note
from spatialsample.returns.recording import is_recorded
from spatialsample.store.staging import Files
from spatialsample.survey.survey import Survey

_EARLIER_SHEETS = "earlier-sheets"


def spare_sheet(
    survey: Survey, folder: Path, files: Files, written: int | None, units_changed: bool
) -> None:
    """Change `files` to leave the sheet, or keep a copy. `written` is its checksum when new."""
    sheet = folder / SHEET
    if not sheet.exists():
        return
    # Excel and LibreOffice keep these beside a workbook that they have open.
    is_open = any((folder / name).exists() for name in (f"~${SHEET}", f".~lock.{SHEET}#"))
    try:
        data = sheet.read_bytes()
    except PermissionError:
        data, is_open = b"", True
    if not is_open and zlib.crc32(data) == written:
        return
    # A sheet that is held, and so could not be replaced, has its copy from the last try.
    is_kept = any(
        path.read_bytes() == data for path in (folder / _EARLIER_SHEETS).glob("sheet-*.xlsx")
    )
    if not is_open and (is_kept or _all_recorded(survey, sheet)):
        if not is_kept:
            files[_unused(folder, f"{_EARLIER_SHEETS}/sheet-{{}}.xlsx", 1)] = data
        files[SHEET] = files.pop(SHEET)
        return
    fresh, instead = files.pop(SHEET), ""
    if units_changed:
        files[name := _unused(folder, "sheet-{}.xlsx", 2)] = fresh
        instead = f" The new list of units is in {name}."
    reason = "is open in a spreadsheet" if is_open else "has entries that are not yet recorded"
    note(f"{sheet} {reason}, so it was left as it is.{instead}")


def _all_recorded(survey: Survey, sheet: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return is_recorded(survey, sheet)
    except SpatialSampleError:
        return False


def _unused(folder: Path, pattern: str, first: int) -> str:
    return next(name for name in map(pattern.format, count(first)) if not (folder / name).exists())
