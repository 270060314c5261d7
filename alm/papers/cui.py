"""Cui: survivor bonds priced by equivalent utility. Amounts are in millions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from alm.instruments.mortality import TermInsurance
from alm.instruments.options import SurvivorCap, SurvivorFloor
from alm.instruments.survivor import SurvivorBond, ZeroCouponSurvivorBond
from alm.papers.data import ENGLAND, NETHERLANDS, Data
from alm.papers.table import REFITTED, SIMULATED, PrintedTable, Slip, printed_tables
from alm.pricing.claim import Claim, ClaimBook
from alm.pricing.market import Market
from alm.pricing.principles.capm import Capm, ConsumptionCapm
from alm.pricing.principles.utility import EquivalentUtility, exponential_mean
from alm.pricing.spreads import SpreadBasis
from alm.pricing.valuation import price
from scenarios.arrays import Floats
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.process import LAST_AGE
from scenarios.mortality.projection import MortalitySpec, ProjectedMortality
from scenarios.mortality.window import Window

PRINTED = printed_tables("cui")
PATHS, SEED = 50_000, 0

_DUMMIES: dict[str, dict[str, dict[int, float]]] = {
    "uk": {
        "ww1": {1914: 1.5, 1915: 1.5, 1916: 1, 1917: 1, 1918: 1, 1919: -4, 1920: -2},
        "ww2": {1940: 1, 1944: 0.1, 1945: 0.1, 1946: -1.2},
    },
    "nl": {"flu": {1918: 1, 1919: -1}, "ww2": dict.fromkeys(range(1940, 1946), 1) | {1946: -6}},
}
_AGE, _LIVES, _BAND = 65, 100, 5
_TERMS, _SHORTER_TERMS = range(5, 40, 5), range(5, 35, 5)
# The absolute risk aversion 3 / W0^b of each column of Tables 3 to 10, and those with b = 1/8.
_AVERSIONS = np.array([3 / w**b for w, b in product((1e4, 1e3, 1e2), (1, 1 / 4, 1 / 8, 0))])
_OPTION_AVERSIONS = _AVERSIONS[2::4]
_LAGGED = "Each age band seems to have been given the β of the next younger one."
_utility = partial(EquivalentUtility, applies_to="yearly")


@dataclass(frozen=True)
class CuiEstimates:
    """Lee-Carter for English and Dutch men, in her scale, where β has unit length."""

    data: Data

    @cached_property
    def fit(self) -> ProjectedMortality:
        window = Window((0, 99), (1880, 2003), bands=_BAND)
        spec = MortalitySpec(LeeCarterSvd(False), window, "observed", "flat", dummies=_DUMMIES)
        countries = {"uk": ENGLAND, "nl": NETHERLANDS}
        return spec.fit({n: self.data.mortality(c, "male")["male"] for n, c in countries.items()})

    @cached_property
    def lengths(self) -> Floats:
        """The length of each country's loadings, which here sum to 1."""
        return np.array([np.linalg.norm(fit.loadings) for fit in self.fit.fits.values()])

    def equation(self, country: int) -> Floats:
        """Return the drift, the sizes of the two dummies, and σ."""
        trend = self.fit.trend
        sizes = [estimate for estimate, _ in trend.terms[country].values()]
        sigma = np.sqrt(np.mean(trend.surprises[country] ** 2))
        figures: Floats = self.lengths[country] * np.array([*sizes, sigma])
        return figures

    def market(self, lagged: bool) -> Market:
        """Return paths from the rates of 2003, with the printed drifts, σs and correlation."""
        process = self.fit.process
        drifts, _, _, sigmas = np.vstack([PRINTED["eq42"], PRINTED["eq43"]]).T
        ages = np.arange(LAST_AGE).clip(max=99) - _BAND * lagged
        betas = process.loadings[:, ages.clip(min=0)] / self.lengths
        years = np.arange(process.central.shape[2])
        correlation = np.where(np.eye(2), 1.0, PRINTED["correlation"].to_numpy())
        printed = replace(
            process,
            central=process.central[:, :, :1] + (betas @ drifts)[:, :, None] * years,
            loadings=betas,
            covariance=np.outer(sigmas, sigmas) * correlation,
        )
        return Market(printed, YieldCurve.flat(np.expm1(0.02)), PATHS, SEED)


@dataclass(frozen=True)
class CuiPrices:
    """Her simulated tables by the stated method or, with `slips`, as she seems to have worked."""

    estimates: CuiEstimates
    slips: bool = False

    @cached_property
    def market(self) -> Market:
        return self.estimates.market(lagged=self.slips)

    def moments(self) -> list[list[float]]:
        """Return the mean and deviation of whole years lived, and of an annuity to 110."""
        annuity = SurvivorBond("uk", _AGE, 110 - _AGE)
        values = self.market.cash_flows(annuity).sum(axis=1), self.market.present_values(annuity)
        return [[each.mean(), each.std()] for each in values]

    def zero_coupon(self, utilities: list[EquivalentUtility]) -> list[float]:
        """Return her spreads at zero interest, which compound yearly, by term, size and utility."""
        market, spreads = replace(self.market, curve=YieldCurve.flat(0.0)), []
        for term, lives in product(_TERMS, (10, 100, 1000)):
            bond = ZeroCouponSurvivorBond("uk", _AGE, term, lives)
            values = [market.best_estimate(bond), *(price(bond, u, market) for u in utilities)]
            fair, *yields = (np.array(values) / lives) ** (-1 / term)
            spreads += [1e4 * (each - fair) for each in yields]
        return spreads

    @cached_property
    def coupon(self) -> "_Quotes":
        return self._quotes([_bond("uk", term) for term in _TERMS])

    @cached_property
    def deferred(self) -> "_Quotes":
        return self._quotes([_bond("uk", 35, deferral) for deferral in range(0, 25, 5)])

    def options(self) -> Floats:
        """Return spreads of the bond, of a cap sold (her floor) and of a floor held (her cap)."""
        spreads = []
        for term, bonds in zip(_TERMS, self.coupon.spreads[:, 2::4], strict=True):
            bond = _bond("uk", term)
            basis, strikes = SpreadBasis.of(bond, self.market), self.market.expected_flows(bond)
            options = [
                kind("uk", _AGE, term, notional, strikes=strikes / _LIVES)
                for kind, notional in ((SurvivorCap, _LIVES), (SurvivorFloor, -_LIVES))
            ]
            prices = [[self._option_price(o, a) for a in _OPTION_AVERSIONS] for o in options]
            spreads.append(np.vstack([bonds, np.vectorize(basis.spread_bp)(prices)]).T)
        return np.array(spreads)

    def natural_hedge(self) -> Floats:
        bonds = [_bond("uk", term) for term in _SHORTER_TERMS]
        books = [
            ClaimBook([b, TermInsurance("uk", 35, b.term, _LIVES, decreasing=True)]) for b in bonds
        ]
        return self._quotes(bonds, books).spreads

    def buyer(self, index: str) -> Floats:
        """Return the most that a Dutch fund would pay for a bond on the population `index`."""
        owed = [_bond("nl", term) for term in _SHORTER_TERMS]
        bought = [bond if index == "nl" else _bond(index, bond.term) for bond in owed]
        return self._quotes(owed, bought, buying=True).spreads

    def _quotes(
        self, bonds: list[SurvivorBond], claims: Sequence[Claim] = (), buying: bool = False
    ) -> "_Quotes":
        """Quote each claim's premium on its bond. With no claims, the bonds are priced."""
        market, bases, premiums = self.market, [], []
        for bond, claim in zip(bonds, claims or bonds, strict=True):
            bases.append(SpreadBasis.of(bond, market))
            party = partial(_utility, side="buyer", owes=bond) if buying else _utility
            prices = {a: price(claim, party(a), market) for a in set(_AVERSIONS)}
            premiums.append([prices[a] - market.best_estimate(claim) for a in _AVERSIONS])
        return _Quotes(bases, np.array(premiums))

    def _option_price(self, option: Claim, aversion: float) -> float:
        if not self.slips:
            return price(option, _utility(aversion), self.market)
        in_the_money = [flows[flows != 0] for flows in self.market.cash_flows(option).T]
        yearly = [exponential_mean(flows, aversion) for flows in in_the_money]
        return float(yearly @ self.market.discount(option))


@dataclass(frozen=True)
class _Quotes:
    """Premiums in money, (bonds, aversions), and each bond's expected flows."""

    bases: list[SpreadBasis]
    premiums: Floats

    @property
    def best_estimates(self) -> Floats:
        return np.array([basis.values.sum() for basis in self.bases])

    @property
    def loadings(self) -> Floats:
        return 100 * self.premiums / self.best_estimates[:, None]

    @property
    def spreads(self) -> Floats:
        rows = zip(self.bases, self.premiums, strict=True)
        return np.array([[basis.spread_bp(premium) for premium in row] for basis, row in rows])


def _bond(population: str, term: int, deferral: int = 0) -> SurvivorBond:
    return SurvivorBond(population, _AGE, term, _LIVES, deferral)


def tables(data: Data) -> Iterator[PrintedTable]:
    estimates = CuiEstimates(data)
    fitted = partial(PrintedTable, share=REFITTED, needs=(ENGLAND, NETHERLANDS))
    for country, (number, name) in enumerate([(42, "English"), (43, "Dutch")]):
        yield fitted(
            f"Equation {number}",
            f"Trend of the {name} index",
            PRINTED[f"eq{number}"],
            partial(estimates.equation, country),
            digit=[1e-4, 0.01, 0.01, 1e-4],
        )
    yield fitted(
        "Correlation",
        "Of the two indices' yearly changes, wars included",
        PRINTED["correlation"],
        lambda: np.corrcoef(*np.diff(estimates.fit.trend.values))[0, 1],
        digit=0.01,
    )
    yield PrintedTable(
        "Section 3",
        "CAPM premium, and what the consumption CAPM's holder gives up, bp",
        PRINTED["capm"],
        lambda: [Capm(0.15, 0.05).premium_bp, -ConsumptionCapm(10, -1.5e-5).premium_bp],
        digit=1.0,
    )
    yield from _simulated(CuiPrices(estimates), CuiPrices(estimates, slips=True))


def _simulated(stated: CuiPrices, slipped: CuiPrices) -> Iterator[PrintedTable]:
    def table(
        name: str,
        what: str,
        key: str,
        work: Callable[[CuiPrices], ArrayLike],
        digit: ArrayLike = 1.0,
        slip: str = _LAGGED,
    ) -> PrintedTable:
        ours, mimic = partial(work, stated), Slip(slip, partial(work, slipped))
        needs = (ENGLAND, NETHERLANDS)
        return PrintedTable(name, what, PRINTED[key], ours, digit, SIMULATED, mimic, needs=needs)

    cara = [EquivalentUtility(aversion) for aversion in (1, 3, 5)]
    crra = [EquivalentUtility(aversion, "crra", wealth=100) for aversion in (3, 5, 8)]
    digits: ArrayLike = [[1, 0.01], [0.1, 0.01]]
    yield table("Section 2.1", "Life expectancy and annuity", "moments", CuiPrices.moments, digits)
    yield replace(
        table("Table 1", "Zero-coupon bond, CARA, bp", "table1", lambda p: p.zero_coupon(cara)),
        cause="Where Nα is large the worst few paths set the price, so it depends on their "
        "number, which is not printed.",
    )
    yield table("Table 2", "Zero-coupon bond, CRRA, bp", "table2", lambda p: p.zero_coupon(crra))
    digits = [1, 1, 0.1, 0.1] + [1, 0.1, 0.1, 0.1] * 2
    yield table("Table 3", "Coupon bond, %", "table3", lambda p: p.coupon.loadings, digits)
    yield table("Table 4", "Coupon bond, bp", "table4", lambda p: p.coupon.spreads)
    yield table(
        "Table 5, best estimates",
        "Deferred bond, for one life",
        "table5_best_estimates",
        lambda p: p.deferred.best_estimates / _LIVES,
        digit=0.1,
    )
    yield table("Table 5", "Deferred bond, %", "table5", lambda p: p.deferred.loadings)
    yield table("Table 6", "Deferred bond, bp", "table6", lambda p: p.deferred.spreads)
    in_the_money = f"{_LAGGED} Options seem averaged over only the paths on which they pay."
    yield table(
        "Table 7", "Bond, floor and cap, bp", "table7", CuiPrices.options, slip=in_the_money
    )
    yield replace(
        table("Table 8", "Bond with a natural hedge, bp", "table8", CuiPrices.natural_hedge),
        cause="Cause unknown. The number insured is not printed; we take as many as annuitants.",
    )
    yield table("Table 9", "Dutch buyer, bp", "table9", lambda p: p.buyer("nl"))
    yield table("Table 10", "Dutch buyer, English index, bp", "table10", lambda p: p.buyer("uk"))
