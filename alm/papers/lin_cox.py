"""Lin and Cox: premia for rare jumps in a survival index, and a call on it."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.optimize import root

from alm.papers.data import USA, Data
from alm.papers.table import REFITTED, PrintedTable, Slip, printed_tables
from alm.pricing.principles.equilibrium import JumpEquilibrium
from scenarios.arrays import Floats
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.models.jump_diffusion import (
    JumpDiffusion,
    JumpDiffusionFit,
    JumpLaw,
    survival_index,
)

PRINTED = printed_tables("lin_cox")
SPANS = (15, 10, 20)

_AGE, _TERM, _SCALE = 75, 10, 10_000
# Neither is printed. Tables 2 to 4 imply both; Table 1 rounds that volatility to 0.035.
_PENALTY, _VOLATILITY = 0.05, 0.03455
_REVISED = "Cause unknown; the data may have been revised since."
_MISPRINT = (
    "The second first-order condition is misprinted, with β raised to a power where it should "
    "multiply an exponential, and the figures follow the misprint."
)


def printed_law(span: int) -> JumpLaw:
    """Return the printed law of survival for `span` years from 75."""
    return JumpLaw(*PRINTED["laws"].loc[f"k={span}"].to_numpy())


def investor(span: int = 15, gamma: float = 3.0, phi: float = 30.0) -> JumpEquilibrium:
    """Return the equilibrium at the printed index and law."""
    law, index = printed_law(span), PRINTED["calls"]["index"][f"k={span}"] / _SCALE
    volatility = _VOLATILITY if span == 15 else law.volatility
    jumps = law.jump_rate, law.jump_mean, law.jump_deviation
    return JumpEquilibrium(gamma, index, volatility, *jumps, phi, _PENALTY)


def calls(gamma: float = 3.0, phi: float = 30.0, misprint: bool = False) -> list[float]:
    """Return the price of the call on each of `SPANS`, at 3% interest compounded continuously."""
    curve, prices = YieldCurve.flat(np.expm1(0.03)), []
    for span, strike in zip(SPANS, PRINTED["calls"]["strike"], strict=True):
        buyer = investor(span, gamma, phi)
        tilt = _misprinted_tilt(buyer) if misprint else None
        prices.append(_SCALE * buyer.call(strike / _SCALE, _TERM, curve, tilt))
    return prices


@dataclass(frozen=True)
class LinCoxEstimates:
    """The survival indices of 1946-2003, for each of `SPANS`."""

    data: Data

    @cached_property
    def indices(self) -> dict[int, "pd.Series[float]"]:
        total = self.data.mortality(USA, "total")["total"]
        rates = total.rates.loc[: _AGE + max(SPANS) - 1]
        # The force of mortality at which a year's chance of death is m / (1 + m/2).
        linear = replace(total, rates=((2 + rates) / (2 - rates)).apply(np.log))
        years = range(1946, 2004)
        return {span: survival_index(linear, _AGE, span).reindex(years) for span in SPANS}

    def fit(self, span: int) -> JumpDiffusionFit:
        """Fit the drift and volatility, holding the jumps as printed, as the authors did."""
        law = printed_law(span)
        model = JumpDiffusion(_AGE, span, law.jump_rate, law.jump_mean, law.jump_deviation)
        return model.fit_index(self.indices[span])


def tables(data: Data) -> Iterator[PrintedTable]:
    estimates = LinCoxEstimates(data)
    fitted = partial(PrintedTable, share=REFITTED, cause=_REVISED, needs=(USA,))
    yield fitted(
        "Tables 1, 5 and 6",
        "Drift and volatility of survival for k years from 75",
        PRINTED["laws"][["drift", "volatility"]],
        lambda: [astuple(estimates.fit(span).law)[:2] for span in SPANS],
        digit=0.001,
    )
    for number, gamma, jump_mean in ((2, 2, 0.058), (3, 3, 0.058), (4, 3, 0.116)):
        base = replace(investor(gamma=gamma), jump_mean=jump_mean)
        yield PrintedTable(
            f"Table {number}",
            f"Risk premia at γ = {gamma} and a mean jump of {jump_mean}, % a year",
            PRINTED[f"table{number}"],
            partial(_premia, base, misprint=False),
            digit=0.001,
            slip=Slip(_MISPRINT, partial(_premia, base, misprint=True)),
        )
    yield fitted(
        "Index",
        "10,000 times the survival rate in 2003",
        PRINTED["calls"][["index"]],
        lambda: [_SCALE * index[2003] for index in estimates.indices.values()],
        digit=1.0,
    )
    yield PrintedTable(
        "Calls",
        "Prices of ten-year calls on the index",
        PRINTED["calls"][["price"]],
        calls,
        digit=0.0,
        share=0.02,  # The volatilities are printed to two digits.
        slip=Slip(_MISPRINT, partial(calls, misprint=True)),
    )


def _premia(base: JumpEquilibrium, misprint: bool) -> Floats:
    rows = []
    for phi in (0, 10, 20, 30):
        doubter = replace(base, uncertainty_aversion=phi)
        premia = astuple(doubter.premia(_misprinted_tilt(doubter) if misprint else None))
        rows.append([*premia, sum(premia)])
    return np.multiply(100, rows)


def _misprinted_tilt(doubter: JumpEquilibrium) -> tuple[float, float]:
    """Return the root of the conditions as printed that is reached from no tilt, or NaN."""
    gamma, phi, beta = doubter.risk_aversion, doubter.uncertainty_aversion, doubter.penalty
    variance = doubter.jump_deviation**2

    def conditions(point: Floats, /) -> list[float]:
        a, b = point
        utility = np.exp((1 - gamma) * (doubter.jump_mean + (b + (1 - gamma) / 2) * variance))
        exponent = a + b**2 * variance
        penalty = 2 * beta * np.expm1(exponent)
        return [
            a + b**2 * variance / 2 + penalty + phi * (utility - 1) / (1 - gamma),
            b * (1 + 2 * beta**exponent) + phi * utility,
        ]

    a, b = found = root(conditions, (0.0, 0.0), tol=1e-12).x
    return (a, b) if np.abs(conditions(found)).max() < 1e-8 else (np.nan, np.nan)
