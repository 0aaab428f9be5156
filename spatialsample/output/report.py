"""A report: one HTML page that needs no network."""

import os
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from spatialsample._version import __version__
from spatialsample.errors import InputError
from spatialsample.output.writing import write_files

_MARK = '<meta name="generator" content="spatialsample report">'


def asset(*names: str) -> str:
    """Styles or scripts of the folder ``web``."""
    return "".join(
        (files("spatialsample.output") / "web" / name).read_text("utf-8") for name in names
    )


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def command(text: str) -> str:
    """With each word kept whole, since a line broken inside an option misleads."""
    return "<pre>" + " ".join(f"<span>{escape(word)}</span>" for word in text.split(" ")) + "</pre>"


def framed(page: Any, title: str = "Map") -> str:
    """A folium map, or the HTML of one."""
    html = page if isinstance(page, str) else page.get_root().render()
    return f'<iframe title="{title}" srcdoc="{escape(html)}"></iframe>'


def to_page(
    title: str, sections: Mapping[str, Sequence[str]], *styles: str, mark: str = ""
) -> bytes:
    """Sections of HTML under their headings."""
    body = "\n".join(
        f"<section>{f'<h2>{escape(heading)}</h2>' * bool(heading)}\n{''.join(blocks)}</section>"
        for heading, blocks in sections.items()
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{mark}\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>\n'
        f"<style>{asset('report.css', *styles)}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{body}\n"
        f"<footer>Made with spatialsample {__version__}</footer></body></html>\n"
    ).encode()


def write_report(
    path: str | os.PathLike[str], title: str, sections: Mapping[str, Sequence[str]]
) -> None:
    """Only an earlier report is ever overwritten."""
    path = Path(path)
    if path.is_file() and path.stat().st_size and _MARK.encode() not in path.read_bytes()[:200]:
        raise InputError(f"{path} exists, and is not a report. Choose another name.")
    write_files(path.parent, {path.name: to_page(title, sections, mark=_MARK)})
