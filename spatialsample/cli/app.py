"""The command line: its commands, and how notes and mistakes reach the user."""

import gc
import logging
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Annotated, Any, ClassVar, NoReturn

import typer

from spatialsample._terminal import printable
from spatialsample._version import __version__
from spatialsample.cli import (
    accuracy,
    add,
    adopt,
    compare,
    covariates,
    demo,
    draw,
    efficiency,
    estimate,
    export,
    fast_exit,
    grid,
    host,
    inspect,
    qgis,
    record,
    repeat,
    size,
    status,
    undo,
)
from spatialsample.cli.catalogue import field_labels
from spatialsample.cli.help_pages import StagedGroup
from spatialsample.cli.signatures import StrictCommand
from spatialsample.errors import SpatialSampleError, SpatialSampleWarning
from spatialsample.messages.options import CommandLine, Dialog, FrontEnd, speaking_to

#: The exit status after a mistake that the user can mend. Typer has the same for a wrong flag.
_MISTAKE_STATUS = 2
#: How many new objects start a garbage collection. At Python's default, the collector would
#: search a million geometries for cycles, again and again.
_COLLECTOR_THRESHOLD = 5_000_000


class _Program(StagedGroup):
    stages: ClassVar = {
        "Try it": ("demo",),
        "1. Prepare the frame": ("inspect", "grid", "enrich", "stratify"),
        "2. Plan": ("size", "compare"),
        "3. Make the sample": ("draw", "adopt"),
        "4. Field work": ("export", "record", "status", "undo"),
        "5. Results": ("estimate", "accuracy", "efficiency"),
        "6. Go further": ("add", "repeat"),
        "In QGIS": ("qgis-plugin",),
    }


app = typer.Typer(
    cls=_Program,
    help="Survey sampling for GIS analysts: from a shapefile to a map, a sheet and an estimate.",
    epilog="Most surveys need only draw, record and estimate. Each command has its own --help.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # Plain help keeps examples on one line for copying, and needs no wait for rich.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS = (
    demo.demo,
    inspect.inspect,
    grid.grid,
    covariates.enrich,
    covariates.stratify,
    size.size,
    compare.compare,
    adopt.adopt,
    export.export,
    record.record,
    add.add,
    undo.undo,
    status.status,
    estimate.estimate,
    accuracy.accuracy,
    efficiency.efficiency,
    repeat.repeat,
    qgis.qgis_plugin,
)
for _command in _COMMANDS:
    app.command(cls=StrictCommand)(_command)
app.add_typer(draw.app, name="draw")


def _print_version(is_requested: bool) -> None:
    if is_requested:
        print(f"spatialsample {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    # Typer reads the options from the signature, and their callbacks do the work.
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A mistake that the user can mend gives a message and exit status 2.

    With no `arguments`, the command is this process's whole work, and comes from `sys.argv`.
    It always ends by raising SystemExit.
    """
    # A Windows console or pipe may have no letter for a village's name.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    gc.set_threshold(_COLLECTOR_THRESHOLD)
    owns_process = arguments is None
    if owns_process:
        fast_exit.enable()
        _print_library_logs_as_notes()

    words = sys.argv[1:] if arguments is None else arguments
    with _printing_warnings_as_notes(), speaking_to(_front_end(words)):
        try:
            trimmed_app = _without_other_commands(app, words)
            trimmed_app(arguments, prog_name="spatialsample")
        except SystemExit as stop:
            if owns_process and not stop.code:
                fast_exit.mark_success()
            raise
        except SpatialSampleError as error:
            _exit_with_error(str(error))
        except OSError as error:
            _exit_with_error(_system_error_message(error))


def _front_end(words: list[str]) -> FrontEnd:
    """How messages name an option: by its field's label in QGIS, and otherwise by its flag."""
    if host.is_hosted():
        return Dialog(field_labels(words))
    return CommandLine()


def _print_library_logs_as_notes() -> None:
    """What a library logs, as matplotlib does of its fonts, would otherwise look like a fault."""
    if logging.lastResort:
        logging.lastResort.setFormatter(logging.Formatter("Note: %(message)s"))


@contextmanager
def _printing_warnings_as_notes() -> Iterator[None]:
    """Print each different warning once, on standard error, without Python's file and line."""
    printed: set[str] = set()

    def print_note(message: Warning | str, *_: Any, **__: Any) -> None:
        text = str(message)
        if text not in printed:
            printed.add(text)
            print(f"Note: {text}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=SpatialSampleWarning):
        warnings.showwarning = print_note
        yield


def _without_other_commands(group: typer.Typer, words: list[str]) -> typer.Typer:
    """A copy of the group that has only the command that `words` begin with.

    Typer builds the options of every command before it runs one, and that takes long. If the
    words name no command, the whole group is returned, for the help or the error to list.
    """
    if not words:
        return group
    name, *later_words = words
    trimmed = copy(group)

    for command in group.registered_commands:
        function_name = getattr(command.callback, "__name__", None)
        if name == (command.name or function_name):
            trimmed.registered_commands = [command]
            trimmed.registered_groups = []
            return trimmed

    for subgroup in group.registered_groups:
        if name == subgroup.name and subgroup.typer_instance:
            trimmed_subgroup = copy(subgroup)
            trimmed_subgroup.typer_instance = _without_other_commands(
                subgroup.typer_instance, later_words
            )
            trimmed.registered_commands = []
            trimmed.registered_groups = [trimmed_subgroup]
            return trimmed

    return group


def _system_error_message(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    remedy = "Check the free space, also in the temporary folder, and your permissions."
    return printable(f"{place}{error.strerror or error}. {remedy}")


def _exit_with_error(message: str) -> NoReturn:
    """Print the message for the exception being handled, and exit with nothing more printed."""
    print(f"Error: {message}", file=sys.stderr)
    _free_failed_writers()
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes again as it exits. Send that nowhere, or it would report the same failure.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stdout.fileno())
    sys.exit(_MISTAKE_STATUS)


def _free_failed_writers() -> None:
    """Free the objects that the current exception's tracebacks hold, and hide their complaints.

    A writer that met a full disk would otherwise fail again, noisily, when it is freed at the exit.
    """
    usual_hook = sys.unraisablehook
    sys.unraisablehook = lambda _: None
    error = sys.exception()
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
    gc.collect()
    sys.unraisablehook = usual_hook
