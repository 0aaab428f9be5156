"""What MkDocs adds to the manual: the README, and the reference from `--help` and docstrings."""

import io
import posixpath
import re
from contextlib import redirect_stdout, suppress
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from typer.main import get_command

import spatialsample
from spatialsample.cli.app import app, main

ROOT = Path(__file__).parent.parent
#: Pages of the site whose text is outside docs/.
OUTSIDE = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}
LINK = re.compile(r"\[(?P<text>[^\[\]]*)\]\((?P<path>[^)#:]+)(?P<anchor>#[^)]*)?\)")
LISTED_COMMAND = re.compile(r"^  ([a-z-]+)  ", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page, source in OUTSIDE.items():
        text = (ROOT / source).read_text("utf-8")
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    name = page.file.src_uri
    folder = "" if name in OUTSIDE else "docs"
    markdown = LINK.sub(lambda link: link_on_site(link, folder), markdown)
    if name == "index.md":
        page.meta["hide"] = ["navigation"]
    if name == "commands.md":
        markdown += "\n".join(help_sections([], get_command(app)))
    if name == "api.md":
        markdown += "\n".join(docstring_sections())
    return markdown


def link_on_site(link: re.Match[str], folder: str) -> str:
    """A link of a page in this folder of the repository, as the site needs it."""
    target = posixpath.normpath(posixpath.join(folder, link["path"]))
    pages = {source: page for page, source in OUTSIDE.items()}
    if target in pages:
        page = pages[target]
    elif target.startswith("docs/"):
        page = target.removeprefix("docs/")
    elif (ROOT / target).exists():
        # The site has no copy of it, so say where it is in the repository.
        text = link["text"]
        return text if target in text else f"{text} (`{target}`)"
    else:
        # Left as it is, for the strict build to report.
        return link[0]
    return f"[{link['text']}]({page}{link['anchor'] or ''})"


def help_sections(words: list[str], command: object) -> list[str]:
    """A section with the help of this command, and one for each command under it."""
    printed = io.StringIO()
    with redirect_stdout(printed), suppress(SystemExit):
        main([*words, "--help"])
    heading = "###" if len(words) > 1 else "##"
    title = " ".join(words) or "spatialsample"
    sections = [f"\n{heading} {title}\n\n```text\n{printed.getvalue()}```"]
    # In the order in which the help lists them, which is that of the work.
    subcommands = getattr(command, "commands", {})
    for name in LISTED_COMMAND.findall(printed.getvalue()):
        if name in subcommands:
            sections += help_sections([*words, name], subcommands[name])
    return sections


def docstring_sections() -> list[str]:
    """An instruction to mkdocstrings for each public name."""
    names = [name for name in spatialsample.__all__ if name != "__version__"]
    return [f"\n::: spatialsample.{name}" for name in sorted(names, key=str.lower)]
