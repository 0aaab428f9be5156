"""A report: one HTML page that needs no network."""

import os
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from spatialsample._version import __version__
from spatialsample.errors import InputError
from spatialsample.messages.unit_lists import without_lists_of_units
from spatialsample.output.assets import read_assets
from spatialsample.output.writing import write_files

#: A file that has this tag within its first bytes is one of our reports.
_REPORT_TAG = '<meta name="generator" content="spatialsample report">'
_FIRST_BYTES = 200
#: No program would open a web page that had one of these endings.
_OTHER_FORMATS = (".pdf", ".docx", ".odt", ".pptx", ".xlsx", ".png", ".jpg", ".jpeg", ".svg")


def paragraph(text: str) -> str:
    """Plain text as an HTML paragraph."""
    return f"<p>{escape(text)}</p>"


def with_class(name: str, text: str) -> str:
    """A paragraph that the style sheets set apart."""
    return f'<p class="{name}">{escape(text)}</p>'


def folded(heading: str, blocks: Sequence[str]) -> str:
    """Blocks of HTML that open on a click."""
    return f"<details><summary>{escape(heading)}</summary>{''.join(blocks)}</details>"


def map_iframe(page: Any, title: str = "Map") -> str:
    """An iframe that holds a map. `page` is a folium map, or the HTML of one."""
    html = page if isinstance(page, str) else page.get_root().render()
    return f'<iframe title="{title}" srcdoc="{escape(html)}"></iframe>'


def to_page(
    title: str, sections: Mapping[str, Sequence[str]], *styles: str, meta_tag: str = ""
) -> bytes:
    """A whole HTML page.

    `sections` has the blocks of HTML under each heading, and a heading may be empty. `styles`
    names the style sheets to embed besides ``report.css``.
    """
    body = "\n".join(_section(heading, blocks) for heading, blocks in sections.items())
    style = read_assets("report.css", *styles)
    page = (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{meta_tag}\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>\n'
        f"<style>{style}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{body}\n"
        f"<footer>Made with spatialsample {__version__}</footer></body></html>\n"
    )
    return page.encode()


def write_report(
    path: str | os.PathLike[str], title: str, sections: Mapping[str, Sequence[str]]
) -> None:
    """Write a report. It may replace an earlier report or an empty file, but nothing else.

    Reports are passed on, so a note that names sampled units keeps only their number.
    """
    path = Path(path)
    check_report_path(path)
    anonymous = {
        heading: [without_lists_of_units(block) for block in blocks]
        for heading, blocks in sections.items()
    }
    page = to_page(title, anonymous, "results.css", meta_tag=_REPORT_TAG)
    write_files(path.parent, {path.name: page})


def check_report_path(path: Path) -> None:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(
            f"A report is a web page, and cannot be written as {path.suffix}. Write "
            f"{path.with_suffix('.html')}, open it in a browser, and print it to PDF from there. "
            "It is laid out for A4."
        )
    has_content = path.is_file() and path.stat().st_size > 0
    if has_content and not _is_a_report(path):
        raise InputError(f"{path} exists, and is not a report. Choose another name.")


def _section(heading: str, blocks: Sequence[str]) -> str:
    heading_html = f"<h2>{escape(heading)}</h2>" if heading else ""
    return f"<section>{heading_html}\n{''.join(blocks)}</section>"


def _is_a_report(path: Path) -> bool:
    return _REPORT_TAG.encode() in path.read_bytes()[:_FIRST_BYTES]
