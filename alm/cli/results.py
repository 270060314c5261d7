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
    contributions: Annotated[
        float | None,
        typer.Option(help="What was paid in between the two, if not what the old run expected."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the waterfall chart here.")
    ] = None,
) -> None:
    """Show which inputs changed between two runs, and why funding has moved."""
    from reports import comparison

    if out and out.suffix.lower() != ".html":
        raise typer.BadParameter(
            "the chart is a web page: end its name with .html", param_hint="--out"
        )
    compared = comparison.compare(old, new, contributions)
    say(compared.summary())
    if out:
        say(f"\nWaterfall: {compared.write_page(out)}")
    elif compared.attribution.any(axis=None):
        say("\nFor the waterfall as a chart, add --out moved.html")
