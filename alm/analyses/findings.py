"""What an analysis hands back. It holds codes and figures; `reports.words` has the sentences."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Figures = Mapping[str, Any]
"""Numbers, names and lists of them, by the name that the sentence uses."""


@dataclass(frozen=True)
class Caution:
    """A warning. A `decisive` one bears on a decision, and opens the report."""

    code: str
    figures: Figures = field(default_factory=dict)
    decisive: bool = False


@dataclass(frozen=True)
class Check:
    """A test of the run itself. It passes if `value` is at most `limit`."""

    code: str
    value: float
    limit: float
    figures: Figures = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.limit)


@dataclass(frozen=True)
class Note:
    """A convention or a choice that the analysis used."""

    code: str
    figures: Figures = field(default_factory=dict)


@dataclass(frozen=True)
class Findings:
    """Tidy tables by name, with what a reader must know of them."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    @classmethod
    def joined(cls, findings: Iterable["Findings"]) -> "Findings":
        """Return all that the parts hold. Tables of one name are stacked."""
        parts, tables = list(findings), defaultdict(list)
        for part in parts:
            for name, table in part.tables.items():
                tables[name].append(table)
        return cls(
            {name: pd.concat(each, ignore_index=True) for name, each in tables.items()},
            [caution for part in parts for caution in part.cautions],
            [check for part in parts for check in part.checks],
            [note for part in parts for note in part.notes],
        )
