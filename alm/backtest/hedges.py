"""The walk of longevity hedges: choose at a year's end, hold to the horizon, settle on history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from alm.backtest.evidence import Evidence
from alm.hedging.optimisation import Hedge
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.problem import HedgeProblem
from alm.hedging.strategies import Fixed, Strategy
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.mortality.paths import MortalityPaths


def grid_name(ratio: float) -> str:
    return f"fixed {100 * ratio:g}%"


@dataclass(frozen=True)
class HedgeDecision:
    """notionals: money; strategies down, instruments across."""

    problem: HedgeProblem
    notionals: pd.DataFrame
    hedges: tuple[Hedge, ...] = ()

    @classmethod
    def take(
        cls,
        problem: HedgeProblem,
        strategies: Mapping[str, Strategy],
        sample: HedgeOutcomes,
        ratios: Sequence[float] = (),
    ) -> "HedgeDecision":
        """Let each strategy choose on the simulated `sample`, and add a grid of fixed `ratios`."""
        hedges = {name: each.choose(problem, sample) for name, each in strategies.items()}
        if ratios:
            whole = Fixed(1.0).choose(problem, sample)
            hedges |= {grid_name(r): replace(whole, notionals=r * whole.notionals) for r in ratios}
        notionals = pd.DataFrame({name: hedge.notionals for name, hedge in hedges.items()}).T
        return cls(problem, notionals[problem.names], tuple(hedges.values()))

    def settle(
        self, blocks: Sequence[Block], national: MortalityPaths, own: MortalityPaths | None = None
    ) -> "HedgeWindow":
        """Value each hedge on the one path of history, and draw its promise on fresh `blocks`.

        History has no luck in the fund's deaths, and without `own` no basis risk, so the promise
        leaves them out too.
        """
        problem, worth = self.problem, self.problem.present_value
        like_history = partial(problem.simulate, own_risks=False, basis=own is not None)
        promised = HedgeOutcomes.join(map(like_history, blocks))
        real = problem.settle(national, own)
        figures = {
            name: {
                "unhedged_surplus": 1 - real.liabilities[0] / worth,
                "hedged_surplus": 1 - real.losses(held)[0] / worth,
                "fee": problem.cost(held) * problem.used_share(held) / worth,
                "promised_unhedged_volatility": promised.liabilities.std(ddof=1) / worth,
                "promised_volatility": promised.losses(held).std(ddof=1) / worth,
            }
            for name, held in self.notionals.T.items()
        }
        values = pd.Series({name: each.best_estimate for name, each in problem.contracts.items()})
        return HedgeWindow(
            problem.process.year,
            problem.process.year + problem.horizon,
            worth,
            self.notionals,
            (values / problem.sizes).abs() / worth,
            pd.DataFrame(figures).T,
        )


@dataclass(frozen=True)
class HedgeWindow:
    """One decision and its outcome. `liabilities` and `notionals` are money; the rest are shares.

    unit_values: what a notional of 1 is worth, by instrument.
    figures: by strategy, before trading costs.
    """

    year: int
    end_year: int
    liabilities: float
    notionals: pd.DataFrame
    unit_values: "pd.Series[float]"
    figures: pd.DataFrame


@dataclass(frozen=True)
class HedgeWalk:
    """The windows of consecutive years. `trading_cost` is a share of the value traded."""

    windows: Sequence[HedgeWindow]
    trading_cost: float = 0.0

    def positions(self) -> pd.DataFrame:
        first = self.windows[0].notionals
        labels = [pd.Index([window.year for window in self.windows]), first.index, first.columns]
        notionals, values, traded = self._amounts
        table = pd.DataFrame(
            {"notional": notionals.ravel(), "value": values.ravel(), "traded": traded.ravel()},
            pd.MultiIndex.from_product(labels, names=["year", "strategy", "instrument"]),
        )
        return self._by_strategy(table.reset_index())

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        table = pd.concat([window.figures for window in self.windows]).rename_axis(index="strategy")
        for name in ("year", "end_year", "liabilities"):
            yearly = [getattr(window, name) for window in self.windows]
            table[name] = np.repeat(yearly, len(self.windows[0].figures))
        table["turnover"] = self._amounts[2].sum(axis=2).ravel()
        table = self._by_strategy(table.reset_index())
        table["trading_cost"] = self.trading_cost * table["turnover"]
        table["hedged_surplus"] -= table["trading_cost"]
        ratio = table["promised_volatility"] / table["promised_unhedged_volatility"]
        return table.assign(promised_variance_reduction=1 - ratio**2)

    def summary(self, evidence: Evidence) -> pd.DataFrame:
        """`behind_best` says whether history shows that the best hedge removed more risk."""
        outcomes = self.outcomes
        table = pd.DataFrame(
            {"strategy": strategy} | _summarise(rows.set_index("year"), evidence)
            for strategy, rows in outcomes.groupby("strategy", sort=False)
        )
        held = self._amounts[0].any(axis=(0, 2))
        removed = np.where(held, table["variance_reduction"].fillna(-np.inf), -np.inf)
        best = table["strategy"].to_numpy()[removed.argmax()]
        surprises = _surprises(outcomes.set_index(["year", "strategy"])).unstack()
        leads = evidence.compare_risk(surprises, [(best, name) for name in table["strategy"]])
        return table.assign(behind_best=leads["better"] == best)

    def comparisons(self, evidence: Evidence, strategies: Sequence[str]) -> pd.DataFrame:
        """Say of each pair of `strategies` which left less risk, if history can tell."""
        surprises = _surprises(self.outcomes.set_index(["year", "strategy"])).unstack()
        return evidence.compare_risk(surprises[list(strategies)])

    @cached_property
    def _amounts(self) -> tuple[Floats, Floats, Floats]:
        """Notionals, their values and the values traded, each (years, strategies, instruments).

        The walk starts with no hedge.
        """
        names = self.windows[0].notionals.columns
        notionals = np.array([window.notionals[names] for window in self.windows])
        units = np.array([window.unit_values[names] for window in self.windows])[:, np.newaxis]
        return notionals, notionals * units, np.abs(np.diff(notionals, axis=0, prepend=0)) * units

    def _by_strategy(self, table: pd.DataFrame) -> pd.DataFrame:
        ordered = table.set_index("strategy").loc[self.windows[0].notionals.index]
        return ordered.rename_axis(index="strategy").reset_index()


def _surprises(outcomes: pd.DataFrame) -> "pd.Series[float]":
    """Return the hedged surplus before costs, which were known at the decision and are no risk."""
    return outcomes["hedged_surplus"] + outcomes["fee"] + outcomes["trading_cost"]


def _summarise(rows: pd.DataFrame, evidence: Evidence) -> dict[str, object]:
    hedged, unhedged = _surprises(rows), rows["unhedged_surplus"]
    squares = rows[["promised_volatility", "promised_unhedged_volatility"]] ** 2
    removed = evidence.variance_reduction(hedged, unhedged)
    promised = squares["promised_volatility"].mean()
    return {
        "variance_reduction": removed.estimate,
        "variance_reduction_low": removed.low,
        "variance_reduction_high": removed.high,
        "promised_variance_reduction": (
            1 - promised / squares["promised_unhedged_volatility"].mean()
        ),
        "squared_error_reduction": 1 - (hedged**2).sum() / (unhedged**2).sum(),
        "mean_surplus": rows["hedged_surplus"].mean(),
        "mean_unhedged_surplus": unhedged.mean(),
        "volatility": hedged.std(),
        "promised_volatility": np.sqrt(promised),
        "worst_year": rows["hedged_surplus"].idxmin(),
        "worst_surplus": rows["hedged_surplus"].min(),
        "turnover": rows["turnover"].iloc[1:].mean(),
        "fee": rows["fee"].mean(),
        "trading_cost": rows["trading_cost"].mean(),
        "cost": (rows["fee"] + rows["trading_cost"]).mean(),
        "windows": evidence.windows,
        "independent_windows": evidence.independent_windows,
    }
