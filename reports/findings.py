"""The findings of a run, as the opening screen gives them."""

from pathlib import Path

import pandas as pd

from reports.outline import outline
from reports.results import Results, open_results


def headlines(results: str | Path | Results) -> list[str]:
    """Return the findings in plain sentences, the most important first."""
    return [finding.sentence for finding in outline(open_results(results)).findings]


def key_figures(results: str | Path | Results) -> pd.DataFrame:
    """Return the headline figures by name: `value`, `std_error` (0 if exact) and `unit`."""
    rows = [vars(figure) for figure in outline(open_results(results)).key_figures]
    return pd.DataFrame(rows, columns=["name", "value", "std_error", "unit"]).set_index("name")
