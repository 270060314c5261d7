"""Limits on a portfolio. Each is a small part that states its own linear rules."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_
from typing import Self

import numpy as np
import pandas as pd

from alm.allocation.clashes import Rule, explain_clash, percent
from alm.allocation.costs import Cost
from alm.risk.polyhedron import Polyhedron
from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest


@dataclass(frozen=True)
class Limit:
    """A range for a weighted sum of holdings. An end left as None is open."""

    name: str
    coefficients: Mapping[str, float]
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        if not np.isfinite([self.min or 0, self.max or 0, *self.coefficients.values()]).all():
            raise InputError(f"The limit on {self.name} is not a number. Give None for no limit.")

    @classmethod
    def on(cls, asset: str, min: float | None = None, max: float | None = None) -> Self:
        """Limit one asset's weight."""
        return cls(f'"{asset}"', {asset: 1.0}, min, max)

    @classmethod
    def group(
        cls, name: str, assets: Iterable[str], min: float | None = None, max: float | None = None
    ) -> Self:
        """Limit the total weight of several assets."""
        return cls(f'the group "{name}"', dict.fromkeys(assets, 1.0), min, max)

    def among(self, assets: Collection[str]) -> Self | None:
        kept = {name: each for name, each in self.coefficients.items() if name in assets}
        return replace(self, coefficients=kept) if kept else None

    def rules(self, assets: Sequence[str], overlays: Sequence[str]) -> list[Rule]:
        row = _by_label(self.coefficients, [*assets, *overlays], f"The limit on {self.name}")
        low, high = self.min, self.max
        if low is not None and low == high:
            return [Rule(f"{self.name} exactly {percent(low)}", Polyhedron.row(row, low, low))]
        rules = []
        if low is not None:
            rules.append(Rule(f"{self.name} at least {percent(low)}", Polyhedron.row(row, low)))
        if high is not None:
            cap = Polyhedron.row(row, upper=high)
            rules.append(Rule(f"{self.name} at most {percent(high)}", cap))
        return rules


@dataclass(frozen=True)
class Turnover:
    """The most that may be bought, and so sold, in moving from the `current` weights."""

    current: Mapping[str, float]
    max: float

    def __post_init__(self) -> None:
        if not (total := sum(dict(self.current).values())) <= 1 + 1e-6:
            raise InputError(f"The current weights total {total:g}. Write 45% as 0.45.")

    def among(self, assets: Collection[str]) -> Self:
        kept = {name: weight for name, weight in self.current.items() if name in assets}
        return replace(self, current=kept)

    def rules(self, assets: Sequence[str], overlays: Sequence[str]) -> list[Rule]:
        """Add a variable for each asset's purchases, which is at least 0 and at least its rise."""
        count, holdings = len(assets), len(assets) + len(overlays)
        current = _by_label(self.current, assets, "The current mix")
        bought = np.eye(count, holdings + count, k=holdings)
        rise = np.eye(count, holdings + count)
        rows = np.vstack([rise - bought, -bought, bought.sum(axis=0)])
        upper = np.r_[current, np.zeros(count), self.max]
        region = Polyhedron(rows, np.full(len(rows), -np.inf), upper)
        return [Rule(f"turnover at most {percent(self.max)}", region)]


@dataclass(frozen=True)
class Mandate:
    """What may be held. Weights total 1, apart from `overlays`, which need no capital.

    A portfolio's mean is net of `costs`, such as those of trading to it.
    """

    limits: Sequence[Limit | Turnover] = ()
    long_only: bool = True
    overlays: Sequence[str] = ()
    costs: Sequence[Cost] = ()

    def __post_init__(self) -> None:
        if sum(isinstance(limit, Turnover) for limit in self.limits) > 1:
            raise InputError("A mandate takes one limit on turnover. Keep one.")

    def among(self, assets: Collection[str]) -> Self:
        """Return the limits on `assets`. Any other asset is not held, and has no limits."""
        kept = (limit.among(assets) for limit in self.limits)
        return replace(self, limits=[limit for limit in kept if limit])

    def broken_by(self, weights: Mapping[str, float]) -> list[str]:
        """Return each rule that `weights`, which name every asset, do not keep."""
        held = np.array(list(weights.values()))
        near = Polyhedron(np.eye(len(held)), held - 1e-6, held + 1e-6)
        rules = (rule for limit in self.limits for rule in limit.rules(list(weights), ()))
        return [rule.words for rule in rules if (rule.region & near).is_empty]

    def region(self, assets: Sequence[str]) -> Polyhedron:
        """Return the allowed (weights, overlays, helpers), or name the limits that clash."""
        labels = pd.Index([*assets, *self.overlays])
        if labels.has_duplicates:
            raise InputError(f'"{labels[labels.duplicated()][0]}" is named twice. Keep one.')
        if not len(assets):
            raise InputError("There are no assets to choose from. Give at least one.")
        each = np.eye(len(assets), len(labels))
        given = Polyhedron.row(each.sum(axis=0), 1.0, 1.0)
        if self.long_only:
            given &= Polyhedron(each, np.zeros(len(assets)), np.full(len(assets), np.inf))
        rules = [rule for limit in self.limits for rule in limit.rules(assets, self.overlays)]
        region = reduce(and_, (rule.region for rule in rules), given)
        if region.is_empty:
            raise InputError(explain_clash(given, rules, self.long_only))
        return region


def _by_label(values: Mapping[str, float], labels: Sequence[str], subject: str) -> Floats:
    for name in dict(values):
        if name not in labels:
            raise InputError(
                f'{subject} names "{name}", which is not an asset. {suggest(name, labels)}'
            )
    return np.array([values.get(label, 0.0) for label in labels], dtype=float)
