"""Bozikas, Badounas and Pitselis: a Greek longevity bond, by credibility and Wang's transform."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from alm.instruments.options import PrincipalAtRiskBond, SurvivorLayer
from alm.instruments.survivor import life_annuity
from alm.papers.data import GREECE, Data
from alm.papers.table import PrintedTable, Slip, printed_tables
from alm.pricing.calibration import calibrate
from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principles.wang import Wang
from alm.pricing.valuation import price
from scenarios.arrays import Floats
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.fit import ModelFit, MortalityModel
from scenarios.mortality.models.credibility import Credibility
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.projection import MortalitySpec, ProjectedMortality
from scenarios.mortality.sample import Sample
from scenarios.mortality.window import Window

PRINTED = printed_tables("bozikas")
SEXES, METHODS, RATES = ("male", "female", "total"), ("SPM", "MPM", "EPM"), (0.01, 0.02, 0.03)

_AGE, _TERM, _RATE = 65, 20, 0.02
_LIVES, _FACE, _COUPON = 10_000, 1e7, 0.04
_wang = partial(Wang, distorts="life-table")

KINDS: Mapping[str, Callable[..., Claim]] = {
    "premium": SurvivorLayer,
    "bond price": partial(PrincipalAtRiskBond, coupon=_COUPON),
}


class _SummedLeeCarter:
    """Lee-Carter with k as the sum over ages of centred log rates, and b by regression on it."""

    def fit(self, sample: Sample) -> ModelFit:
        log_rates = sample.log_rates()
        a = log_rates.mean(axis=1)
        k = log_rates.sum(axis=0) - a.sum()
        return ModelFit(sample, a, (log_rates @ k / (k @ k))[:, None], k[None], 2 * len(a) + len(k))


_MODELS: Mapping[str, MortalityModel] = {
    "SPM": Credibility("standard"),
    "MPM": Credibility("moving"),
    "EPM": Credibility("extending"),
    "Lee-Carter": LeeCarterSvd(reestimate=False),
    "summed": _SummedLeeCarter(),
}


@dataclass(frozen=True)
class BozikasPrices:
    """Each method's forecast for Greece, taken as certain. Results are in the order of `SEXES`."""

    data: Data

    @cached_property
    def fits(self) -> dict[str, ProjectedMortality]:
        data, window = self.data.mortality(GREECE, *SEXES), Window((55, 84), (1981, 2019))
        return {name: MortalitySpec(model, window).fit(data) for name, model in _MODELS.items()}

    def market(self, method: str, rate: float = _RATE) -> Market:
        process = self.fits[method].process
        certain = replace(process, covariance=0 * process.covariance)
        return Market(certain, YieldCurve.flat(rate), paths=1, part=range(1))

    def annuities(self, rate: float = _RATE) -> list[float]:
        """Return the annuity prices that the printed λs of the standard method stand for."""
        market, printed = self.market("SPM", rate), PRINTED["table1_spm"].iloc[RATES.index(rate)]
        return [price(life_annuity(s, _AGE, _TERM), _wang(printed[s]), market) for s in SEXES]

    def lambdas(self, method: str, rates: tuple[float, ...] = RATES) -> list[float]:
        """Return the λs that give those prices, by rate and then by sex."""
        return [
            calibrate(_wang(0), life_annuity(sex, _AGE, _TERM), market, target).lambda_
            for rate, market in ((rate, self.market(method, rate)) for rate in rates)
            for sex, target in zip(SEXES, self.annuities(rate), strict=True)
        ]

    def bond_values(
        self, kind: Callable[..., Claim], lambdas: pd.DataFrame, rate: float = _RATE
    ) -> Floats:
        """Return the price of one of `KINDS` at each of the λs, (methods, sexes)."""
        values = np.empty(lambdas.shape)
        for (row, column), lambda_ in np.ndenumerate(lambdas.to_numpy()):
            market, sex = self.market(lambdas.index[row], rate), SEXES[column]
            strikes = market.expected_flows(life_annuity(sex, _AGE, _TERM))
            claim = kind(sex, _AGE, _TERM, _FACE, strikes=strikes, width=_COUPON, lives=_LIVES)
            values[row, column] = price(claim, _wang(lambda_), market)
        return values


def table2_lambdas() -> pd.DataFrame:
    """Return the printed λs at 2%, by method and sex."""
    return pd.DataFrame([PRINTED[f"table1_{m.lower()}"].loc["2%"] for m in METHODS], list(METHODS))


def tables(data: Data) -> Iterator[PrintedTable]:
    prices, table = BozikasPrices(data), partial(PrintedTable, needs=(GREECE,))
    yield table(
        "Annuities",
        "Prices that the standard method's λs in Table 1 imply",
        PRINTED["annuities"],
        prices.annuities,
        digit=0.01,
        cause="The printed prices cannot be those behind Table 1: two exceed the 20-year annuity "
        "certain.",
    )
    for method, window in (("MPM", "moving"), ("EPM", "extending")):
        yield table(
            f"Table 1, {method}",
            f"Wang's λ with the {window} window, at the implied annuity prices",
            PRINTED[f"table1_{method.lower()}"],
            partial(prices.lambdas, method),
            digit=2e-5,  # Those prices come from rounded λs too.
            cause="Cause unknown; misprints are likely.",
        )
    yield from _bond_tables(prices, "2", table2_lambdas())
    yield table(
        "Table 3, λ",
        "Wang's λ with Lee-Carter",
        PRINTED["table3_lambda"],
        partial(prices.lambdas, "Lee-Carter", (_RATE,)),
        digit=5e-4,  # The paper does not say how it fits or where its forecast starts.
        slip=Slip(
            "The index seems to be the sum of centred log rates, not the singular vector.",
            partial(prices.lambdas, "summed", (_RATE,)),
        ),
    )
    yield from _bond_tables(prices, "3", PRINTED["table3_lambda"])


def _bond_tables(
    prices: BozikasPrices, number: str, lambdas: pd.DataFrame
) -> Iterator[PrintedTable]:
    for name, kind in KINDS.items():
        yield PrintedTable(
            f"Table {number}, {name}",
            f"The {name} at the printed λs",
            PRINTED[f"table{number}_{name.replace(' ', '_')}"],
            partial(prices.bond_values, kind, lambdas),
            digit=500.0,  # What the rounding of λ is worth.
            cause="Cause unknown. Price and premium add up to par, as at 4% interest and not the "
            "stated 2%, but that explains little of the gap.",
            needs=(GREECE,),
        )
