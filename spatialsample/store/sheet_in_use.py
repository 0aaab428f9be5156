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
    survey: Survey, folder: Path, files: Files, checksum: int | None, has_other_units: bool
) -> None:
    """Change `files` so that nothing that was typed in the folder's sheet is lost.

    `checksum` is that of the sheet as it was written. One that has been filled in and recorded is
    kept as a copy. One that is open, or not yet recorded, is left where it is.
    """
    sheet = folder / SHEET
    if not sheet.exists():
        return
    # Excel and LibreOffice keep these beside a workbook that they have open.
    is_open = any((folder / name).exists() for name in (f"~${SHEET}", f".~lock.{SHEET}#"))
    try:
        contents = sheet.read_bytes()
    except PermissionError:
        contents = b""
        is_open = True

    if not is_open:
        if zlib.crc32(contents) == checksum or _has_a_copy(folder, contents):
            return
        if _all_recorded(survey, sheet):
            files[_unused_name(folder, f"{_EARLIER_SHEETS}/sheet-{{}}.xlsx", 1)] = contents
            # The new sheet goes to the end, so that it takes its place after the copy has.
            files[SHEET] = files.pop(SHEET)
            return

    reason = "is open in a spreadsheet" if is_open else "has entries that are not yet recorded"
    message = f"{sheet} {reason}, so it was left as it is."
    new_sheet = files.pop(SHEET)
    if has_other_units:
        name = _unused_name(folder, "sheet-{}.xlsx", 2)
        files[name] = new_sheet
        message += f" The new list of units is in {name}."
    note(message)


def _has_a_copy(folder: Path, contents: bytes) -> bool:
    """So it has if an earlier save copied the sheet, and then could not replace it."""
    copies = (folder / _EARLIER_SHEETS).glob("sheet-*.xlsx")
    return any(copy.read_bytes() == contents for copy in copies)


def _all_recorded(survey: Survey, sheet: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return is_recorded(survey, sheet)
    except SpatialSampleError:
        return False


def _unused_name(folder: Path, pattern: str, first: int) -> str:
    names = (pattern.format(number) for number in count(first))
    return next(name for name in names if not (folder / name).exists())
