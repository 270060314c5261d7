"""The hedge ratios of least surplus risk, chosen each year on the model of the day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import lsq_linear

from alm.backtest.liabilities import OneWalk
from alm.backtest.vintages import Vintage
from alm.fund.paths import FundPaths
from alm.fund.policy import HEDGES, Decision, FundState, Mix
from alm.liabilities.conditions import Conditions
from scenarios.arrays import Floats
from scenarios.economy.curves import LONGEST_MATURITY, MATURITIES, YieldCurve, between_years
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class News:
    """What the coming year may bring, on each of a vintage's simulated paths.

    prices: the gain over bills of a zero that matures in 0, 1, … years, (paths, maturities).
    inflation: the surprise in inflation a year over the same terms.
    longevity: the news of longer lives, in standard deviations, (paths,).
    """

    paths: ScenarioSet
    prices: Floats
    inflation: Floats
    longevity: Floats

    @classmethod
    def of(cls, vintage: Vintage) -> "News":
        paths, process = vintage.next_year, vintage.process
        assert paths is not None
        now, then = (paths.curves.log_discount(year, MATURITIES) for year in (0, 1))
        prices = np.exp(then[:, :-1] - now[:, 1:]) - np.exp(-now[:, 1:2])
        later = paths.inflation_outlook.expected_log_inflation(1, LONGEST_MATURITY - 1)
        rise = np.hstack([paths.log_inflation, later]).cumsum(axis=1) / MATURITIES[1:]
        longevity = np.zeros(paths.paths)
        if process and paths.mortality:
            weights = process.revision_weights()
            size = np.sqrt(weights @ process.covariance @ weights)
            longevity = paths.mortality.states[:, 1, : len(weights)] @ weights / (size or 1.0)
        padded = np.pad(prices, ((0, 0), (1, 0))), np.pad(rise, ((0, 0), (1, 0)), "edge")
        return cls(paths, *padded, longevity)


@dataclass(frozen=True, eq=False)
class LeastRisk:
    """A policy with the weights of `mix`, and the overlays x that minimise

        Var(A·w·R − ΔL + Σ xₖ ΔLₖ)

    over the coming year. ΔLₖ is the part of the liabilities' change that hedge k pays for: exact
    in rates, and to first order in inflation and longevity. Ratios, which count the mix's own
    bonds, keep to their `ranges`, and the rate overlay to what the collateral buffer allows.
    """

    mix: Mix
    paths: FundPaths
    news: Mapping[int, News]
    ranges: Mapping[str, tuple[float, float]]

    def decide(self, year: int, state: FundState) -> Decision:
        decision, paths = self.mix.decide(year, state), self.paths
        position, weights = paths.position(self.mix), paths.weights(decision.weights)[:, 0]
        invested = float(state.assets[0] - position.insured[state.basis][year, 0])
        held = weights * paths.after_release(position, year, invested)
        per_rate, per_inflation = (each[year, 0] for each in position.per_exposure)
        durations = (
            paths.traits.duration * per_rate,
            paths.traits.inflation_duration * per_inflation,
        )
        bonds = np.array([*(held @ each for each in durations), 0.0])

        ends = np.array([self.ranges.get(hedge, (0.0, 0.0)) for hedge in HEDGES])
        least, most = np.maximum(ends - bonds[:, None], 0.0).T
        most[0] = min(most[0], self._backed(year, held))
        gains, surplus = self.next_year(year, held)
        overlays = _steadiest(gains, surplus, np.minimum(least, most), most)
        rate, inflation, longevity = (bonds + overlays).tolist()
        return replace(
            decision, rate_hedge=rate, inflation_hedge=inflation, longevity_hedge=longevity
        )

    def next_year(self, year: int, held: Floats) -> tuple[Floats, Floats]:
        """Return the gains of overlays of 1, (paths, 3), and of the surplus without them."""
        fund, news = self.paths.fund, self.news[self.paths.scenarios.year + year]
        cover, past, place = fund.cover(self.mix), self._walk.past, self._walk.place
        values, slopes, longer = (self._uninsured(year, view) for view in _VIEWS)
        owed = fund.liabilities(cover.basis)
        times = owed.times[: len(values)]
        onto_years = between_years(np.eye(len(MATURITIES)), times)
        rates = news.prices @ (onto_years @ values) * owed.valuation.follows_curve
        inflation = news.inflation @ (onto_years @ slopes)
        surplus = np.expm1(news.paths.log_returns[:, 0]) @ held - rates - inflation
        surplus -= (longer - values).sum() * news.longevity
        if followed := owed.valuation.spread_follows:
            surplus += (times @ values) * news.paths.spreads[followed][:, 1]

        swapped = np.zeros_like(surplus)
        for name in cover.swaps:
            lives = (fund.basis, fund.group(name), year)
            loss = (past.worth(*lives, "longer lives") - past.worth(*lives))[:, place].sum()
            total = surplus if fund.insurance[name].held else swapped
            total += loss * news.longevity
        return np.column_stack([rates, inflation, swapped]), surplus

    @property
    def _walk(self) -> OneWalk:
        assert isinstance(self.paths.liabilities, OneWalk)
        return self.paths.liabilities

    def _uninsured(self, year: int, view: str) -> Floats:
        """Return the value of each later payment that no buy-in covers, or else its slope."""
        fund, past, place = self.paths.fund, self._walk.past, self._walk.place
        cover = fund.cover(self.mix)
        everyone, *insured = (
            past.inflation_slopes(cover.basis, group, year)
            if view == "slope"
            else past.worth(cover.basis, group, year, view)
            for group in (None, *map(fund.group, cover.buy_ins))
        )
        left: Floats = (everyone - sum(insured))[:, place]
        return left

    def _backed(self, year: int, held: Floats) -> float:
        """Return the largest rate overlay whose loss in the buffer's rise the collateral meets."""
        fund, traits, curves = self.paths.fund, self.paths.traits, self.paths.scenarios.curves
        if not (rise := fund.collateral_buffer):
            return np.inf
        conditions, owed = (
            Conditions.of(self.paths.scenarios),
            fund.liabilities(fund.cover(self.mix).basis),
        )
        curve = YieldCurve(curves.log_discount(year, MATURITIES)[0])
        bonds = curve.shifted(rise).discount(traits.duration) / curve.discount(traits.duration)
        risen = replace(owed, valuation=owed.valuation.widened(rise * owed.valuation.follows_curve))
        kept = (risen.discount(conditions, year) / owed.discount(conditions, year))[:, 0]
        loss = self._uninsured(year, "expected") @ (1 - kept)
        return float(held @ (traits.collateral * bonds) / loss) if loss > 0 else np.inf


_VIEWS = ("expected", "slope", "longer lives")


def _steadiest(gains: Floats, surplus: Floats, least: Floats, most: Floats) -> Floats:
    """Return the x between `least` and `most` that minimises Var(surplus + gains · x)."""
    gains, overlays = gains - gains.mean(axis=0), least.copy()
    sizes = np.linalg.norm(gains, axis=0)
    if (free := (most > least) & (sizes > 1e-12 * sizes.max())).any():
        unit = sizes.max()
        left = surplus - surplus.mean() + gains[:, ~free] @ least[~free]
        bounds = least[free], most[free]
        overlays[free] = lsq_linear(gains[:, free] / unit, -left / unit, bounds, "bvls").x
    return overlays
