"""Writing a matplotlib figure as a .png, .svg or .pdf."""

import warnings
from collections.abc import Callable
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.output.charts import MISSING_LETTERS, our_style
from spatialsample.output.writing import write_files

#: Each kind of file keeps this under a name of its own, and so we know our figures again.
_MAKER = "spatialsample figure"
_METADATA: dict[str, dict[str, str | None]] = {
    ".png": {"Software": _MAKER},
    ".svg": {"Creator": _MAKER, "Date": None},
    ".pdf": {"Creator": _MAKER, "CreationDate": None},
}
_DOTS_PER_INCH = 200


def check_figure_path(path: Path) -> None:
    """A figure may replace an earlier one or an empty file, but nothing else."""
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path} is no kind of figure. End its name in .png, .svg or .pdf.")
    has_content = path.is_file() and path.stat().st_size > 0
    if has_content and _MAKER.encode() not in path.read_bytes():
        raise InputError(f"{path} exists, and is not a figure of ours. Choose another name.")


def write_figure(path: Path, draw: Callable[[Figure], None], size: tuple[float, float]) -> None:
    """`size` is in inches."""
    check_figure_path(path)
    ending = path.suffix.lower()
    file = BytesIO()
    with our_style(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_LETTERS)
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(
            file,
            format=ending[1:],
            metadata=_METADATA[ending],
            dpi=_DOTS_PER_INCH,
            bbox_inches="tight",
        )
    lacks_letters = any(str(warning.message).startswith("Glyph") for warning in caught)
    if lacks_letters and ending != ".svg":
        note(
            f"Some letters are boxes in {path}, since the font lacks them. Ask for a .svg, which "
            "shows every script."
        )
    write_files(path.parent, {path.name: file.getvalue()})
