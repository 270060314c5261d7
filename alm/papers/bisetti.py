"""Bisetti, Favero, Nocera and Tebaldi: the VAR with an annuity-linked security (ALS)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from alm.allocation.hedging_portfolios import hedging_portfolios, tracking_portfolio
from alm.allocation.limits import Mandate
from alm.allocation.optimiser import minimum_variance
from alm.allocation.returns import ExpectedReturns
from alm.papers.data import ANNUITIES, MARKETS, USA, Data
from alm.papers.table import REFITTED, PrintedTable, Slip, printed_tables
from scenarios.arrays import Floats
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.history import MarketHistory
from scenarios.economy.model import Economy
from scenarios.economy.var import Var, VarFit
from scenarios.economy.views import LONGEST_PROJECTION
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.projection import MortalitySpec, ProjectedMortality
from scenarios.mortality.window import Window

PRINTED = printed_tables("bisetti")

_STAND_INS = (
    "The series differ: we use Treasury bills, consumer prices and a bond index, where the paper "
    "uses commercial paper, producer prices and returns derived from yields."
)
_NO_INTERCEPTS = (
    "The VAR's intercepts are not printed, so the means of Table D.1 stand in. Whether that is "
    "the whole cause is unknown."
)
_TWICE = (
    "The printed weights are twice the one-year regression's, and the last row leaves out the "
    "bond leg."
)


def printed_economy(table: str) -> Economy:
    """Return the VAR of Table "d2" or "d3", around the means of Table D.1."""
    slopes, shocks = PRINTED[f"{table}_coefficients"], PRINTED[f"{table}_shocks"]["deviation"]
    covariance = PRINTED[f"{table}_correlations"].to_numpy() * np.outer(shocks, shocks)
    dynamics = VarDynamics(tuple(slopes.index), slopes.to_numpy()[None], covariance)
    sample = PRINTED["d1"]
    returns = sample.index.str.match("real_|excess_")
    log_means = sample["mean"] - returns * sample["deviation"] ** 2 / 2
    return Economy.from_dynamics(dynamics, dict(zip(sample.index, log_means, strict=True)))


@dataclass(frozen=True)
class BisettiEstimates:
    """The paper's models, fitted again to 1952-2010."""

    data: Data

    @cached_property
    def mortality(self) -> ProjectedMortality:
        spec = MortalitySpec(LeeCarterSvd(reestimate=False), Window((65, 110), (1951, 2010)))
        return spec.fit(self.data.mortality(USA, "total"))

    @cached_property
    def qk(self) -> "pd.Series[float]":
        """The paper divides the sum over its 46 ages by 45."""
        return self.mortality.qk("paper") * 46 / 45

    @cached_property
    def markets(self) -> MarketHistory:
        return self.data.markets((1952, 2010))

    @cached_property
    def plain(self) -> VarFit:
        return Var().fit(self.markets.variables())

    @cached_property
    def extended(self) -> VarFit:
        """With qk and the ALS, whose return here is the change in its price alone."""
        prices = self.data.annuity_prices()
        returns = self.markets.returns.assign(als=prices / prices.shift() - 1)
        markets = replace(self.markets, returns=returns).between(1953, 2010)
        return Var().fit(markets.variables().assign(qk=self.qk))

    def index_persistence(self) -> float:
        index = self.mortality.trend.values[0]
        return float(np.polyfit(index[:-1], index[1:], 1)[0])


def tables(data: Data) -> Iterator[PrintedTable]:
    economy, estimates = printed_economy("d3"), BisettiEstimates(data)
    yield PrintedTable(
        "Table D.1",
        "Standard deviations that the VAR of Table D.3 implies",
        PRINTED["d1"][["deviation"]],
        lambda: np.sqrt(np.diag(economy.dynamics.stationary_covariance())),
        digit=0.0,
        share=0.1,  # About one standard error of a deviation from 58 years.
    )
    yield from _refitted(estimates)
    yield PrintedTable(
        "Table D.4",
        "Weights of the hedging portfolios",
        PRINTED["d4"],
        lambda: [each.weights for each in hedging_portfolios(economy.moments(1)).values()],
        digit=0.0015,  # The correlations that they come from are rounded too.
        slip=Slip(_TWICE, partial(_doubled_weights, economy)),
    )
    for name, what, key, ratios in (
        ("Table D.5", "assets", "d5", _asset_sharpe_ratios),
        ("Table D.6", "hedging portfolios", "d6", _hedge_sharpe_ratios),
    ):
        yield PrintedTable(
            name,
            f"Long-run Sharpe ratios of the {what}",
            PRINTED[key],
            partial(ratios, economy),
            digit=0.001,
            cause=_NO_INTERCEPTS,
        )
    yield PrintedTable(
        "Section 4",
        "First horizon at which the least-variance mix holds the ALS",
        PRINTED["als_turns_positive"],
        partial(_first_horizon_with_als, economy),
        digit=1.0,
    )


def _refitted(estimates: BisettiEstimates) -> Iterator[PrintedTable]:
    table = partial(PrintedTable, digit=0.001, share=REFITTED)
    yield table(
        "Section 3.2",
        "Autoregression of the Lee-Carter index",
        PRINTED["index_persistence"],
        estimates.index_persistence,
        needs=(USA,),
    )
    yield table(
        "Table D.1, qk",
        "Standard deviation of the longevity shock",
        PRINTED["d1"].loc[[QK], ["deviation"]],
        lambda: estimates.qk.std(),
        needs=(USA,),
    )
    for number, needs in ((2, (MARKETS,)), (3, (MARKETS, USA, ANNUITIES))):
        for part, what, digit in (
            ("coefficients", "The VAR's slopes", 1e-3),
            ("shocks", "Standard deviations of its shocks", 1e-5),
            ("correlations", "Correlations of its shocks", 1e-3),
        ):
            yield table(
                f"Table D.{number}, {part}",
                what,
                PRINTED[f"d{number}_{part}"],
                partial(_var_figures, estimates, number, part),
                digit=digit,
                cause=_STAND_INS,
                needs=needs,
            )


def _var_figures(estimates: BisettiEstimates, table: int, part: str) -> Floats:
    dynamics = (estimates.plain if table == 2 else estimates.extended).dynamics
    deviations = np.sqrt(np.diag(dynamics.covariance))
    figures: dict[str, Floats] = {
        "coefficients": dynamics.coefficients[0],
        "shocks": deviations,
        "correlations": dynamics.covariance / np.outer(deviations, deviations),
    }
    return figures[part]


def _doubled_weights(economy: Economy) -> Floats:
    moments = economy.moments(1)
    weights = {name: each.weights for name, each in hedging_portfolios(moments).items()}
    alone = tracking_portfolio(moments, ["als"]).weights
    weights["bonds_only"] = alone.rename({"bills": "bonds", "bonds": "bills"})[alone.index]
    return np.array([2 * each for each in weights.values()])


def _asset_sharpe_ratios(economy: Economy) -> list[float]:
    moments = economy.moments(LONGEST_PROJECTION)
    returns = ExpectedReturns.from_moments(moments, "arithmetic", real=True)
    trades = [pd.Series({asset: 1.0, "bills": -1.0}) for asset in PRINTED["d5"].index]
    return [trade @ returns.mean[trade.index] / returns.variance.of(trade) for trade in trades]


def _hedge_sharpe_ratios(economy: Economy) -> list[float]:
    portfolios = hedging_portfolios(economy.moments(LONGEST_PROJECTION))
    return [portfolio.sharpe for portfolio in portfolios.values()]


def _first_horizon_with_als(economy: Economy) -> float:
    for horizon in range(1, LONGEST_PROJECTION + 1):
        mix = minimum_variance(economy.moments(horizon).covariance, Mandate(long_only=False))
        if mix.weights["als"] > 0:
            return horizon
    return np.nan
