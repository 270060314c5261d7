"""The commands, and how each kind of failure ends."""

import atexit
import gc
import os
import sys
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from alm.cli.check import check
from alm.cli.explore import explore
from alm.cli.init import init
from alm.cli.reproduce import reproduce
from alm.cli.results import compare, report
from alm.cli.run import demo, run
from alm.cli.schema import schema
from alm.cli.terminal import complain
from alm.study.execution.threads import ONE_THREAD
from alm.study.failures import RunError
from reports.errors import ReportError, WriteError
from scenarios.errors import InputError

BAD_INPUT, FAILURE = 2, 1
_DEBUG = "ALM_DEBUG"
_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo, init, check, run, explore, report, compare, schema, reproduce):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(version("longevity-alm"))
        raise typer.Exit


@app.callback()
def _alm(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """What should a pension fund hold, and how much longevity risk should it hedge?"""


def main() -> None:
    """Exit with 0 on success, 2 for bad input or limits that clash, and 1 otherwise."""
    os.environ.update(ONE_THREAD)
    # Nearly all objects are the libraries' own, and last until the end. Searching them for cycles
    # as often as Python does, and again at exit, would take a tenth of a run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        app(prog_name="alm")
    except Exception as error:
        if os.environ.get(_DEBUG):
            raise
        _fail(error)


def _fail(error: Exception) -> NoReturn:
    if isinstance(error, InputError | ReportError | RunError):
        complain(str(error))
    elif isinstance(error, MemoryError):
        complain("The machine ran out of memory. Try fewer paths, years or --workers.")
    else:
        complain(
            f"This is a fault in longevity-alm, not in your files ({type(error).__name__}: "
            f"{error}). Earlier results are unchanged. Please report it; {_DEBUG}=1 shows where."
        )
    at_fault = isinstance(error, InputError | ReportError) and not isinstance(error, WriteError)
    sys.exit(BAD_INPUT if at_fault else FAILURE)
