"""What a section of a study hands back."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from alm.analyses.findings import Findings
from reports import words
from reports.manifest import Notice

Caution = Notice


@dataclass(frozen=True)
class Check:
    """A test of the run itself. It passes if `value` is at most `limit`; else see `remedy`."""

    name: str
    value: float
    limit: float
    meaning: str
    remedy: str

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.limit)


@dataclass(frozen=True)
class Outcome:
    """Tidy tables by name, with what a reader must know of them.

    Tables that two sections both give are stacked. `notes` maps a topic to a sentence that
    states a convention or a choice which this run used.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, found: "Findings | Outcome") -> "Outcome":
        """Return the findings in words."""
        if isinstance(found, Outcome):
            return found
        return cls(
            found.tables,
            [
                Caution(
                    words.caution(each.code, each.figures), each.decisive, each.code, each.figures
                )
                for each in found.cautions
            ],
            [
                Check(value=each.value, limit=each.limit, **words.check(each.code, each.figures))
                for each in found.checks
            ],
            dict(words.note(each.code, each.figures) for each in found.notes),
        )

    @classmethod
    def joined(cls, found: Sequence["Outcome | Findings"]) -> "Outcome":
        """Return all that the parts hold, with each caution once."""
        parts = [cls.of(each) for each in found]
        tables = defaultdict(list)
        for part in parts:
            for name, table in part.tables.items():
                tables[name].append(table)
        return cls(
            {name: pd.concat(each, ignore_index=True) for name, each in tables.items()},
            list(dict.fromkeys(caution for part in parts for caution in part.cautions)),
            [check for part in parts for check in part.checks],
            {topic: note for part in parts for topic, note in part.notes.items()},
        )
