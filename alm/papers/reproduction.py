"""Every table of the five papers, as one set of results."""

from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from alm.papers import bisetti, bozikas, cui, lin_cox, xue
from alm.papers.data import DATASETS, Data
from alm.papers.table import MATCHED
from alm.study.execution.progress import Progress, silent
from reports.manifest import PRODUCT, Notice
from reports.results import Results
from scenarios.errors import InputError

PAPERS = {
    "Bisetti et al.": bisetti.tables,
    "Xue": xue.tables,
    "Cui": cui.tables,
    "Bozikas et al.": bozikas.tables,
    "Lin and Cox": lin_cox.tables,
}


def reproduce_papers(folder: Path | None = None, progress: Progress = silent) -> Results:
    """Return `paper_tables` and `paper_figures`, and a caution for each dataset not found."""
    data, parts = Data.found_in(folder) if folder else Data(), []
    for paper, tables_of in PAPERS.items():
        tables = list(tables_of(data))
        for done, table in enumerate(tables):
            progress(f"Recomputing {paper}", done, len(tables))
            try:
                parts.append(table.figures(data).assign(paper=paper))
            except InputError as error:
                files = ", ".join(dataset.name for dataset in table.needs)
                raise error.at(f"{paper}, {table.name}, from {files}") from error
    figures = pd.concat(parts).set_index("paper").reset_index()
    cautions = tuple(
        Notice(f"The --data folder needs {dataset.name}: {dataset.advice}.")
        for dataset in DATASETS
        if dataset not in data.paths
    )
    results = {"paper_tables": _verdicts(figures), "paper_figures": figures}
    return Results(results, cautions, {}, _record(data))


def _verdicts(figures: pd.DataFrame) -> pd.DataFrame:
    """A table is matched only if all its figures are."""
    rows = []
    for (paper, table, what), part in figures.groupby(["paper", "table", "what"], sort=False):
        others = part[part["status"] != MATCHED]
        status = others["status"].iloc[0] if len(others) else MATCHED
        counts = others["cause"].value_counts()
        causes = [f"{cause} ({n} of {len(others)})" for cause, n in counts.items()]
        cause = " ".join(causes if len(counts) > 1 else counts.index)
        mimicked = (others["mimicked"] - others["printed"]).abs() <= others["tolerance"]
        tally = len(part), len(part) - len(others), mimicked.sum()
        rows.append((paper, table, what, status, *tally, cause))
    columns = ["paper", "table", "what", "status", "figures", "matched", "explained", "cause"]
    return pd.DataFrame(rows, columns=columns)


def _record(data: Data) -> dict[str, Any]:
    readings = data.readings.values()
    return {
        "title": "The papers' tables beside ours",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {name: version(name) for name in (PRODUCT, "numpy", "scipy")},
        "seed": cui.SEED,
        "paths": cui.PATHS,
        "study": {},
        "inputs": {reading.file: reading.sha256 for reading in readings},
        "readings": [asdict(reading) for reading in readings],
    }
