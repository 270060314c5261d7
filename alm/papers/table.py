"""A printed table, the way to recompute it, and the verdict on each of its figures."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm.papers.data import Data, Dataset
from scenarios.arrays import Floats

MATCHED, DIFFERS, NEEDS_DATA = "matched", "differs", "needs data"

REFITTED, SIMULATED = 0.01, 0.05
"""The shares of a figure that allow for revisions to the data, and for sampling error."""

Calculation = Callable[[], ArrayLike]
"""Gives a table's figures, row by row."""


def printed_tables(paper: str) -> dict[str, pd.DataFrame]:
    """Return what a paper printed, by table."""
    text = files("alm.papers").joinpath("printed", f"{paper}.toml").read_text("utf-8")
    return {
        name: pd.DataFrame(table["values"], table["rows"], table["columns"], dtype=float)
        for name, table in tomllib.loads(text).items()
    }


@dataclass(frozen=True)
class Slip:
    """What the authors seem to have done instead. It is blamed only where `mimic` matches."""

    cause: str
    mimic: Calculation


@dataclass(frozen=True)
class PrintedTable:
    """A figure is matched if `ours` is within `digit` plus `share` of its size.

    digit: as a rule one unit in the last printed place; one number, or one for each figure.
    cause: of a difference that `slip` does not account for.
    """

    name: str
    what: str
    printed: pd.DataFrame
    ours: Calculation
    digit: ArrayLike
    share: float = 0.0
    slip: Slip | None = None
    cause: str = "Cause unknown."
    needs: tuple[Dataset, ...] = ()

    def figures(self, data: Data) -> pd.DataFrame:
        """Return a row for each figure, with its status and any cause."""
        missing = ", ".join(dataset.name for dataset in self.needs if dataset not in data.paths)
        printed = self.printed.to_numpy()
        tolerance = np.asarray(self.digit, dtype=float) + self.share * np.abs(printed)
        ours = self._worked(None if missing else self.ours)
        mimicked = self._worked(None if missing or not self.slip else self.slip.mimic)
        matched, explained = (np.abs(each - printed) <= tolerance for each in (ours, mimicked))
        causes = np.where(explained, self.slip.cause if self.slip else "", self.cause)
        rows, columns = np.meshgrid(self.printed.index, self.printed.columns, indexing="ij")
        cells = {
            "row": rows.astype(str),
            "column": columns.astype(str),
            "printed": printed,
            "ours": ours,
            "mimicked": mimicked,
            "tolerance": tolerance,
            "status": np.where(matched, MATCHED, NEEDS_DATA if missing else DIFFERS),
            "cause": np.where(matched, "", f"Supply {missing} with --data." if missing else causes),
        }
        flat = {name: values.ravel() for name, values in cells.items()}
        return pd.DataFrame({"table": self.name, "what": self.what, **flat})

    def _worked(self, calculation: Calculation | None) -> Floats:
        if calculation is None:
            return np.full(self.printed.shape, np.nan)
        return np.asarray(calculation(), dtype=float).reshape(self.printed.shape)
