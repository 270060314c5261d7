"""The walk of asset mixes: choose at a year's end, pay to rebalance, earn a year's returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.backtest.evidence import Evidence
from alm.backtest.mix_rules import HEDGING, MixRule
from scenarios.economy.dynamics import QK
from scenarios.economy.model import Economy
from scenarios.economy.moments import HorizonMoments
from scenarios.errors import InputError

_FEWEST_QK = 10


@dataclass(frozen=True)
class MixDecision:
    """weights: mixes down, assets across. promise: the model's view of the next year."""

    year: int
    weights: pd.DataFrame
    promise: HorizonMoments

    @classmethod
    def take(cls, economy: Economy, rules: Sequence[MixRule], horizon: int = 1) -> "MixDecision":
        """Choose each rule's mixes for `horizon` years, at the end of the economy's year."""
        moments = economy.moments(horizon)
        chosen = {name: mix for rule in rules for name, mix in rule.choose(moments).items()}
        weights = pd.DataFrame(chosen).reindex(list(economy.assets)).fillna(0.0).T
        return cls(economy.year, weights, economy.moments(1))

    @cached_property
    def promised_volatility(self) -> "pd.Series[float]":
        return _variances(self.weights, self.promise.covariance).pow(0.5)

    def promised_qk_variances(self, mix: str) -> tuple[float, float]:
        """Return the variance of qk, and of what the mix's return over bills leaves of it."""
        covariance = self.promise.excess_qk_covariance
        left = self.weights.loc[[mix]].assign(**{QK: -1.0})[covariance.columns]
        return float(covariance[QK][QK]), float(_variances(left, covariance)[mix])


@dataclass(frozen=True)
class MixYear:
    """A decision, and the next year's simple nominal `returns` by asset, inflation and qk."""

    decision: MixDecision
    returns: "pd.Series[float]"
    inflation: float
    qk: float = np.nan


@dataclass(frozen=True)
class MixWalk:
    """Consecutive years. `trading_cost` is a share of each trade; bills, as cash, are free."""

    years: Sequence[MixYear]
    trading_cost: float = 0.0

    def weights(self) -> pd.DataFrame:
        stacked = pd.concat({mix: self._weights(mix).stack() for mix in self._mixes})
        return pd.DataFrame({"weight": stacked}).rename_axis(["mix", "year", "asset"]).reset_index()

    def yearly(self) -> pd.DataFrame:
        return pd.concat(self._accounts, names=["mix"]).reset_index()

    def summary(self, evidence: Evidence) -> pd.DataFrame:
        return pd.DataFrame(self._summarise(mix, evidence) for mix in self._mixes)

    def comparisons(self, evidence: Evidence) -> pd.DataFrame:
        real = pd.DataFrame({mix: each["real_return"] for mix, each in self._accounts.items()})
        logs = real.apply(np.log1p)
        both = [evidence.compare_risk(logs), evidence.compare_returns(logs)]
        return pd.concat(both, ignore_index=True)

    @property
    def _decisions(self) -> list[MixDecision]:
        return [year.decision for year in self.years]

    def _returns(self, held: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame([year.returns[held.columns] for year in self.years], held.index)

    @property
    def _mixes(self) -> list[str]:
        return list(self._decisions[0].weights.index)

    def _weights(self, mix: str) -> pd.DataFrame:
        return pd.DataFrame({each.year: each.weights.T[mix] for each in self._decisions}).T

    def _held(self, mix: str) -> pd.DataFrame:
        """The weights, by the year in which they were held."""
        return self._weights(mix).rename(index=lambda year: year + 1).rename_axis(index="year")

    @cached_property
    def _accounts(self) -> dict[str, pd.DataFrame]:
        return {mix: self._account(mix) for mix in self._mixes}

    def _account(self, mix: str) -> pd.DataFrame:
        held = self._held(mix)
        grown = held * (1 + self._returns(held))
        growth = grown.sum(axis=1, skipna=False)
        if not (growth > 0).all():
            raise InputError(
                f'The mix "{mix}" lost everything in {(growth > 0).idxmin()}, or a return is '
                "missing. Check that year's returns, and limit short positions."
            )
        # The walk starts in the first mix, so that no strategy pays for where it began.
        trades = (held - grown.div(growth, axis=0).shift()).fillna(0.0).abs()
        cost = self.trading_cost * trades.drop(columns="bills").sum(axis=1)
        net = growth * (1 - cost)
        real = net / np.array([1 + year.inflation for year in self.years])
        return pd.DataFrame(
            {
                "nominal_return": net - 1,
                "real_return": real - 1,
                "real_wealth": real.cumprod(),
                "turnover": trades.sum(axis=1) / 2,
                "trading_cost": cost,
                "promised_volatility": [each.promised_volatility[mix] for each in self._decisions],
            }
        )

    def _summarise(self, mix: str, evidence: Evidence) -> dict[str, object]:
        account = self._accounts[mix]
        real, wealth = account["real_return"], account["real_wealth"]
        volatility = evidence.volatility(np.log1p(real))
        tracked, promised = self._qk_removed(mix) if mix.startswith(HEDGING) else (np.nan, np.nan)
        return {
            "mix": mix,
            "nominal_return": np.expm1(np.log1p(account["nominal_return"]).mean()),
            "real_return": np.expm1(np.log1p(real).mean()),
            "volatility": volatility.estimate,
            "volatility_low": volatility.low,
            "volatility_high": volatility.high,
            "promised_volatility": np.sqrt((account["promised_volatility"] ** 2).mean()),
            "qk_variance_reduction": tracked,
            "promised_qk_variance_reduction": promised,
            "worst_year": real.idxmin(),
            "worst_return": real.min(),
            "max_drawdown": (1 - wealth / wealth.cummax().clip(lower=1.0)).max(),
            "turnover": account["turnover"].iloc[1:].mean(),
            "cost": account["trading_cost"].mean(),
            "independent_windows": evidence.independent_windows,
        }

    def _qk_removed(self, mix: str) -> tuple[float, float]:
        """Return the share of qk's variance that the mix really removed, and that promised."""
        whole, left = np.mean([each.promised_qk_variances(mix) for each in self._decisions], axis=0)
        held = self._held(mix)
        logs = self._returns(held).apply(np.log1p)
        tracker = (held * logs.sub(logs["bills"], axis=0)).sum(axis=1)
        qk = pd.Series([year.qk for year in self.years], held.index)
        removed = 1 - float((qk - tracker).var()) / float(qk.var())
        return removed if qk.count() >= _FEWEST_QK else np.nan, 1 - left / whole


def _variances(weights: pd.DataFrame, covariance: pd.DataFrame) -> "pd.Series[float]":
    return (weights @ covariance * weights).sum(axis=1).clip(lower=0.0)
