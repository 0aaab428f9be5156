"""The command line: its commands, and how notes and mistakes reach the user."""

import gc
import logging
import os
import sys
import traceback
import warnings
from copy import copy
from typing import Annotated, Any, NoReturn

import typer

from spatialsample._terminal import printable
from spatialsample._version import __version__
from spatialsample.cli import (
    accuracy,
    compare,
    covariates,
    demo,
    draw,
    efficiency,
    estimate,
    export,
    grid,
    inspect,
    leaving,
    qgis,
    record,
    size,
    status,
)
from spatialsample.errors import SpatialSampleError, SpatialSampleWarning
from spatialsample.messages.options import CommandLine, speaking_to

app = typer.Typer(
    help="Survey sampling for GIS analysts: from a shapefile to a map, a sheet and an estimate.",
    epilog="A survey runs: inspect, draw, field work, record, estimate. Try demo first.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # Plain help keeps examples on one line for copying, and needs no wait for rich.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo.demo)
app.command()(inspect.inspect)
app.command()(grid.grid)
app.command()(covariates.enrich)
app.command()(covariates.stratify)
app.command()(size.size)
app.command()(compare.compare)
app.command()(export.export)
app.command()(record.record)
app.command()(status.status)
app.command()(estimate.estimate)
app.command()(accuracy.accuracy)
app.command()(efficiency.efficiency)
app.command()(qgis.qgis_plugin)
app.add_typer(draw.app, name="draw")


def _version(asked: bool) -> None:
    if asked:
        print(f"spatialsample {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A mistake that the user can mend gives a message and exit status 2."""
    # A Windows console or pipe may have no letter for a village's name.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    # The collector would otherwise search a million geometries for cycles, again and again.
    gc.set_threshold(5_000_000)
    said: set[str] = set()
    if arguments is None:
        leaving.prepare()
        # What a library logs, as matplotlib does of its fonts, would otherwise look like a fault.
        if logging.lastResort:
            logging.lastResort.setFormatter(logging.Formatter("Note: %(message)s"))

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"Note: {message}", file=sys.stderr)

    with (
        warnings.catch_warnings(action="always", category=SpatialSampleWarning),
        speaking_to(CommandLine()),
    ):
        warnings.showwarning = show
        try:
            _only(app, sys.argv[1:] if arguments is None else arguments)(
                arguments, prog_name="spatialsample"
            )
        except SystemExit as stop:
            if arguments is None and not stop.code:
                leaving.succeeded()
            raise
        except SpatialSampleError as error:
            print(f"Error: {error}", file=sys.stderr)
            _give_up()
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            remedy = "Check the free space, also in the temporary folder, and your permissions."
            print(printable(f"Error: {place}{error.strerror or error}. {remedy}"), file=sys.stderr)
            _give_up()


def _only(group: typer.Typer, words: list[str]) -> typer.Typer:
    """Without the commands that were not asked for, whose options take long to build."""
    first, own = words[0] if words else None, copy(group)
    commands = [
        each
        for each in group.registered_commands
        if first == (each.name or getattr(each.callback, "__name__", None))
    ]
    groups = [copy(each) for each in group.registered_groups if each.name == first]
    for each in groups:
        each.typer_instance = each.typer_instance and _only(each.typer_instance, words[1:])
    own.registered_commands, own.registered_groups = commands, groups
    return own if commands or groups else group


def _give_up() -> NoReturn:
    # A writer that met a full disk would complain again as it is cleared away.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    error = sys.exception()
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
    gc.collect()
    sys.unraisablehook = hook
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(2)
