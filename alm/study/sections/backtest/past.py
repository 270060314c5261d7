"""A study as it would have been run in an earlier year."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import pandas as pd

from alm.backtest.published import Published
from alm.backtest.stable_fit import last_stable_fit
from alm.study.inputs import Inputs
from alm.study.keys.mortality import Dummies, MortalityKeys
from alm.study.keys.study import Study
from alm.study.run import Run
from scenarios.economy.curves import YieldCurve
from scenarios.economy.history import MarketHistory
from scenarios.economy.var import VarFit


@dataclass(frozen=True)
class Undated:
    """A study without its history, and without what it says of today.

    Only what is listed here reaches a decision, so a new kind of input cannot leak in unnoticed.
    """

    study: Study
    inputs: Inputs
    longevity_assets: tuple[str, ...]

    @classmethod
    def of(cls, study: Study, inputs: Inputs, longevity_assets: tuple[str, ...]) -> "Undated":
        todays = {"base_table": None, "reported_liability": None, "scale_to_reported": False}
        # With no market history, the stated curve and inflation are all there is.
        stated = inputs.markets is None
        keys = {
            "fund": study.fund and study.fund.model_copy(update=todays),
            "instruments": [e.model_copy(update={"prices": None}) for e in study.instruments],
            "assumptions": study.assumptions if stated else None,
            "scenarios": None,
        }
        kept = Inputs(
            mortality_keys=inputs.mortality_keys,
            market_keys=inputs.market_keys,
            curve=inputs.curve if stated else None,
            members=inputs.members,
            cash_flows=inputs.cash_flows,
        )
        return cls(study.model_copy(update=keys), kept, longevity_assets)

    def run(self, published: Published) -> "PastRun":
        """Return a new run, with nothing fitted yet, that has only what was `published`."""
        sample, year, fund, keys = published.sample, published.year, self.study.fund, None
        if sample.mortality and self.inputs.mortality_keys:
            keys = _fitted_to(self.inputs.mortality_keys, sample.mortality_years)
        dated = fund and fund.model_copy(update={"valuation_date": date(year, 12, 31)})
        inputs = replace(
            self.inputs,
            mortality=dict(sample.mortality),
            mortality_keys=keys,
            experience=dict(sample.experience),
            markets=sample.markets,
            curve=_closing_curve(sample.markets) if sample.markets else self.inputs.curve,
            cash_flows=_due_after(self.inputs.cash_flows, year),
        )
        study = self.study.model_copy(update={"fund": dated, "mortality": keys})
        return PastRun(study, inputs, undated=self, published=published)


@dataclass(frozen=True)
class PastRun(Run):
    """A run at the end of a decision year."""

    undated: Undated = field(kw_only=True)
    published: Published = field(kw_only=True)

    @cached_property
    def year(self) -> int:
        return self.published.year

    @property
    def longevity_assets(self) -> tuple[str, ...]:
        return self.undated.longevity_assets

    @cached_property
    def var_fit(self) -> VarFit:
        def fit(then: Published) -> VarFit:
            return (self if then is self.published else self.undated.run(then)).fit_markets()

        return last_stable_fit(self.published, fit)

    @property
    def var_in_use(self) -> VarFit | None:
        """The VAR, if anything has needed it. A hedge of level pensions may not."""
        fit: VarFit | None = vars(self).get("var_fit")
        return fit


def _fitted_to(keys: MortalityKeys, years: range) -> MortalityKeys:
    """Return the keys for `years`, without the shocks and dummies that lie outside them."""

    def seen(dummies: Dummies) -> Dummies:
        within = {
            name: {year: size for year, size in pattern.items() if size and year in years[1:]}
            for name, pattern in dummies.items()
        }
        return {name: pattern for name, pattern in within.items() if pattern}

    shock_years, jumps = [year for year in keys.shock_years if year in years], keys.jumps
    if jumps and not shock_years and None in (jumps.probability, jumps.mean):
        jumps = None  # Nobody could estimate pandemics before one was seen.
    others = {
        name: other.model_copy(update={"dummies": seen(other.dummies)})
        for name, other in keys.others.items()
    }
    return keys.model_copy(
        update={
            "years": (years[0], years[-1]),
            "shock_years": shock_years,
            "dummies": seen(keys.dummies),
            "others": others,
            "jumps": jumps,
            "real_time_from": None,
        }
    )


def _closing_curve(markets: MarketHistory) -> YieldCurve:
    last = markets.variables().iloc[-1]
    return YieldCurve.from_state(last["short_yield"], last["spread"])


def _due_after(cash_flows: pd.DataFrame | None, year: int) -> pd.DataFrame | None:
    if cash_flows is None:
        return None
    return cash_flows.set_axis(cash_flows.index - cash_flows.index[0] + year + 1)
