"""Commands that need only result folders."""

from pathlib import Path
from typing import Annotated

import typer

from alm.cli.terminal import say


def report(folder: Annotated[Path, typer.Argument(help="A result folder.")]) -> None:
    """Rebuild the report and the workbook from a result folder."""
    from reports.build import write_report

    say(f"Report: {write_report(folder)}")


def compare(
    old: Annotated[Path, typer.Argument(help="The earlier result folder.")],
    new: Annotated[Path, typer.Argument(help="The later result folder.")],
) -> None:
    """Show which inputs changed between two runs, and what that did to the headline figures."""
    from reports import comparison

    say(comparison.compare(old, new).summary())
