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
        parts = {
            window.year: pd.DataFrame(
                {
                    "notional": window.notionals.stack(),
                    "value": (window.notionals * window.unit_values).stack(),
                    "traded": traded.stack(),
                }
            )
            for window, traded in zip(self.windows, self._trades, strict=True)
        }
        table = pd.concat(parts, names=["year", "strategy", "instrument"])
        return self._by_strategy(table.reset_index())

    def outcomes(self) -> pd.DataFrame:
        parts = [
            window.figures.rename_axis(index="strategy").assign(
                year=window.year,
                end_year=window.end_year,
                liabilities=window.liabilities,
                turnover=traded.sum(axis=1),
            )
            for window, traded in zip(self.windows, self._trades, strict=True)
        ]
        table = self._by_strategy(pd.concat(parts).reset_index())
        table["trading_cost"] = self.trading_cost * table["turnover"]
        table["hedged_surplus"] -= table["trading_cost"]
        ratio = table["promised_volatility"] / table["promised_unhedged_volatility"]
        return table.assign(promised_variance_reduction=1 - ratio**2)

    def summary(self, evidence: Evidence) -> pd.DataFrame:
        """`behind_best` says whether history shows that the best row removed more risk."""
        outcomes = self.outcomes()
        table = pd.DataFrame(
            {"strategy": strategy} | _summarise(rows.set_index("year"), evidence)
            for strategy, rows in outcomes.groupby("strategy", sort=False)
        )
        best = table["strategy"].to_numpy()[table["variance_reduction"].fillna(0.0).argmax()]
        surprises = _surprises(outcomes.set_index(["year", "strategy"])).unstack()
        leads = evidence.compare_risk(surprises, [(best, name) for name in table["strategy"]])
        return table.assign(behind_best=leads["better"] == best)

    def comparisons(self, evidence: Evidence, strategies: Sequence[str]) -> pd.DataFrame:
        """Say of each pair of `strategies` which left less risk, if history can tell."""
        surprises = _surprises(self.outcomes().set_index(["year", "strategy"])).unstack()
        return evidence.compare_risk(surprises[list(strategies)])

    @cached_property
    def _trades(self) -> list[pd.DataFrame]:
        """The value bought or sold at each decision. The walk starts with no hedge."""
        held = [0 * self.windows[0].notionals, *(window.notionals for window in self.windows)]
        return [
            (window.notionals - before).abs() * window.unit_values
            for window, before in zip(self.windows, held, strict=False)
        ]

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
