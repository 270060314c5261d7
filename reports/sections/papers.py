"""The papers' printed figures beside ours, for the results of `alm reproduce`."""

import math

import pandas as pd

from reports.content import Choices, Column, Finding, Section, Table, text_column
from reports.formats import fixed
from reports.results import Results, Row, groups, records
from reports.wording import plural

HOW_TO_READ = (
    "Each cell gives the printed figure, then ours by the stated method. A star marks a gap "
    "beyond the tolerance. In brackets is what copying the paper's apparent slip gives."
)


def papers(results: Results) -> Section | None:
    if "paper_tables" not in results:
        return None
    verdicts = results["paper_tables"]
    tables = paper_tables(verdicts, results["paper_figures"])
    return Section(
        "The papers",
        "Do the papers' figures follow from their methods?",
        [Choices(("Paper",), {(paper,): [*each] for paper, each in tables.items()})],
        paper_findings(verdicts),
        introduction=HOW_TO_READ,
    )


def paper_findings(verdicts: pd.DataFrame) -> list[Finding]:
    return [_finding(paper, part) for paper, part in groups(verdicts, "paper")]


def paper_tables(verdicts: pd.DataFrame, figures: pd.DataFrame) -> dict[str, list[Table]]:
    """Return each paper's tables. Those that could not be recomputed are folded."""
    parts = dict(groups(figures, ["paper", "table"]))
    return {
        paper: [_table(each, parts[paper, each["table"]]) for each in records(part)]
        for paper, part in groups(verdicts, "paper")
    }


def _finding(paper: str, tables: pd.DataFrame) -> Finding:
    done = tables[tables["status"] != "needs data"]
    figures, matched, explained = done[["figures", "matched", "explained"]].sum()
    counts = {
        "figures match": matched,
        "more match once the paper's apparent slips are copied": explained,
        "do not match": figures - matched - explained,
    }
    parts = [f"{count} {what}" for what, count in counts.items() if count]
    if waiting := len(tables) - len(done):
        parts.append(f"data is lacking for {plural(waiting, 'table')}")
    gist = f"{matched} of {figures} figures match" if figures else "Needs data"
    return Finding(paper, gist, f"{paper}: {'; '.join(parts)}.")


def _table(verdict: Row, figures: pd.DataFrame) -> Table:
    cells = [Column(name, [*map(_cell, records(part))]) for name, part in groups(figures, "column")]
    return Table(
        f"{verdict['table']}: {verdict['status']}",
        f"{verdict['what']}. {verdict['cause']}".strip(),
        [text_column("", figures["row"].unique()), *cells],
        "paper_figures",
        folded=verdict["status"] == "needs data",
    )


def _cell(figure: Row) -> str:
    """Ours goes to one place beyond the tolerance."""
    places = max(1 - math.floor(math.log10(figure["tolerance"])), 0)
    printed = f"{figure['printed']:,.10g}".replace("-", "−")
    cell = f"{printed} / {fixed(figure['ours'], places)}"
    if figure["status"] != "differs":
        return cell
    mimicked = "" if math.isnan(figure["mimicked"]) else f" ({fixed(figure['mimicked'], places)})"
    return f"{cell}*{mimicked}"
