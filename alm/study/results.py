"""From what the analyses found to `Results`. `alm.Results` is `reports.Results`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from alm.analyses.findings import Findings
from alm.analyses.validation import with_enough_paths
from reports import words
from reports.manifest import Notice
from reports.results import Results

__all__ = ["Results", "results_of"]


def results_of(
    of_inputs: Iterable[Notice],
    findings: Iterable[Findings],
    record: dict[str, Any],
    export: Callable[[Path], None] | None = None,
) -> Results:
    """Join the findings, put their codes into words, and gather every check in one table."""
    found = with_enough_paths(Findings.joined(findings))
    tables = dict(found.tables)
    if found.checks:
        rows = [
            words.check(each.code, each.figures)
            | {"value": each.value, "limit": each.limit, "passed": each.passed}
            for each in found.checks
        ]
        table = pd.DataFrame(rows).rename(columns={"name": "check"})
        tables["checks"] = table[["check", "value", "limit", "passed", "meaning", "remedy"]]
    notices = (
        Notice(words.caution(each.code, each.figures), each.decisive, each.code, each.figures)
        for each in found.cautions
    )
    notes = dict(words.note(each.code, each.figures) for each in found.notes)
    return Results(tables, tuple(dict.fromkeys([*of_inputs, *notices])), notes, record, export)
