"""The command that recomputes the papers' tables."""

from contextlib import nullcontext
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from alm.cli.run import Out
from alm.cli.terminal import say, showing_progress

if TYPE_CHECKING:
    from reports.results import Results

_WIDTH = 100


def reproduce(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder that holds the papers' data.")
    ] = None,
    out: Out = None,
) -> None:
    """Recompute the five papers' tables beside the printed values, and say why any differ."""
    from alm.papers.reproduction import reproduce_papers
    from reports.build import write_report
    from reports.folder import replacing

    with replacing(out) if out else nullcontext() as staging, showing_progress() as progress:
        results = reproduce_papers(data, progress)
        if staging:
            results.write(staging)
            write_report(staging)
    _show(results)
    if out:
        say(f"\nReport: {out / 'report.html'}")


def _show(results: "Results") -> None:
    import pandas as pd

    from reports.sections.papers import HOW_TO_READ, paper_findings, paper_tables

    verdicts, figures = results["paper_tables"], results["paper_figures"]
    say(fill(HOW_TO_READ, _WIDTH))
    for paper, tables in paper_tables(verdicts, figures).items():
        for table in tables:
            say(f"\n{paper}, {table.finding}\n{fill(table.reading, _WIDTH)}")
            if not table.folded:
                rows, *columns = table.columns
                grid = pd.DataFrame({each.heading: each.cells for each in columns}, rows.cells)
                say(grid.to_string(line_width=_WIDTH))
    say()
    sentences = [finding.sentence for finding in paper_findings(verdicts)]
    for sentence in (*sentences, *(caution.message for caution in results.cautions)):
        say(fill(sentence, _WIDTH, initial_indent="- ", subsequent_indent="  "))
