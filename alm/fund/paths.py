"""A fund on a block of paths: everything that no policy can change, worked out once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from alm.fund.fund import Cover, Fund, Revalued
from alm.fund.holdings import Holding, Overlay
from alm.fund.policy import WEIGHT_TOLERANCE, Decision, Policy
from alm.liabilities.paths import LiabilityPaths
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet

COLLATERAL_CLASSES = ("cash", "government", "linked")


@dataclass(frozen=True)
class Traits:
    """What the projection needs to know of each asset, each of shape (assets,).

    duration: to rates. inflation_duration: to expected inflation. collateral, illiquid: 1 or 0.
    """

    duration: Floats
    inflation_duration: Floats
    collateral: Floats
    illiquid: Floats
    trading_cost: Floats

    @classmethod
    def of(cls, fund: Fund, scenarios: ScenarioSet) -> "Traits":
        classes = np.array([scenarios.classes[asset] for asset in scenarios.assets])
        duration = np.array([scenarios.durations.get(asset, 0.0) for asset in scenarios.assets])
        illiquid = np.array(
            [asset in scenarios.illiquid for asset in scenarios.assets], dtype=float
        )
        costs = np.zeros(len(classes))
        if isinstance(fund.trading_cost, Mapping):
            for asset, cost in fund.trading_cost.items():
                costs[scenarios.position(asset)] = cost
        else:
            costs[classes != "cash"] = fund.trading_cost
        collateral = np.isin(classes, COLLATERAL_CLASSES) * (1 - illiquid)
        linked = np.array([scenarios.inflation_durations.get(a, 0.0) for a in scenarios.assets])
        return cls(duration, linked, collateral, illiquid, costs)

    @cached_property
    def any_illiquid(self) -> bool:
        return bool(self.illiquid.any())

    @cached_property
    def kinds(self) -> Floats:
        """Rows that pick out all the assets, the collateral and the illiquid ones, (3, assets)."""
        return np.array([np.ones(len(self.duration)), self.collateral, self.illiquid])


@dataclass(frozen=True, eq=False)
class Position:
    """The fund's side of its liabilities under one `Cover`. Paths are on the last axis.

    invested: today's assets, after paying for buy-ins.
    insured: the buy-ins' value on each basis, (years + 1, paths), or (years + 1, 1) with none.
    owed: the rest of the liabilities, on the leading basis. uninsured: on that which is hedged.
    gains: of a ratio of 1 in each of HEDGES, (years, paths). Longevity's is net of its cost.
    overlay_charges: of overlays on all the uninsured. held_gains: of the swaps that are held.
    """

    invested: float
    insured: Mapping[str, Floats]
    owed: LiabilityPaths
    uninsured: LiabilityPaths
    gains: Mapping[str, Floats]
    overlay_charges: Floats
    held_gains: Floats

    @cached_property
    def per_exposure(self) -> tuple[Floats, Floats]:
        """1 over the exposure to rates, and to inflation; 0 where there is none."""
        rates, inflation = (
            np.divide(1.0, each, np.zeros_like(each), where=each > 1e-9 * self.invested)
            for each in (self.uninsured.exposures, self.uninsured.inflation_exposures)
        )
        return rates, inflation

    def charged(self, year: int, rate: Floats | float, inflation: Floats | float) -> Floats:
        """Return the share that overlays cover. One real swap or repo hedges both risks."""
        has_rate, has_inflation = (each[year] > 0 for each in self.per_exposure)
        covered: Floats = np.maximum(rate * has_rate, inflation * has_inflation)
        return covered


@dataclass(frozen=True, eq=False)
class FundPaths:
    """The liabilities revalued along `scenarios`, and the growth of every asset.

    Making one is dear, and projecting a policy on it is cheap.

    ```python
    paths = alm.FundPaths.of(fund, model.simulate(paths=200, years=10))
    paths.values["funding"][10].mean()  # the liabilities in ten years
    ```

    liabilities: called with a basis and a group of members, or None for everyone, it gives their
    `values`, `benefits` and `surprises` by risk, with years down and paths across.
    """

    fund: Fund
    scenarios: ScenarioSet
    liabilities: Revalued
    _positions: dict[Cover, Position] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, fund: Fund, scenarios: ScenarioSet, rng: np.random.Generator | None = None
    ) -> "FundPaths":
        """`rng` draws the fund's own level of mortality and its own deaths."""
        return cls(fund, scenarios, fund.revalue(scenarios, rng))

    @classmethod
    def central(cls, fund: Fund) -> "FundPaths":
        """Return the fund on its one path with no surprises, for today's figures."""
        return cls(fund, fund.central, fund.on_central_path)

    @property
    def last_open_year(self) -> int:
        """The last year with a funding ratio."""
        return self.fund.last_open_year

    @cached_property
    def growth(self) -> Floats:
        """The growth of 1 in each asset, shape (years, assets, paths)."""
        return np.exp(self.scenarios.log_returns.transpose(1, 2, 0), order="C")

    @cached_property
    def values(self) -> dict[str, Floats]:
        """All the liabilities on each basis, shape (years + 1, paths)."""
        return {basis: self.liabilities.values(basis, None) for basis in self.fund.bases}

    @cached_property
    def common(self) -> dict[str, Floats]:
        """The benefits paid in each year, and the discount factor at bills, (years + 1, paths)."""
        everyone, from_year_zero = self.liabilities(self.fund.basis, None), ((1, 0), (0, 0))
        discount = np.pad(1 / np.cumprod(everyone.bills, axis=0), from_year_zero, constant_values=1)
        return {
            "benefits": np.pad(everyone.benefits.sum(axis=1), from_year_zero),
            "discount": discount,
        }

    @cached_property
    def first_accrual(self) -> Floats:
        """The value of the pensions earned in the first year, (paths,)."""
        accrued: Floats = self.liabilities(self.fund.basis, None).accrued[0].copy()
        return accrued

    @cached_property
    def traits(self) -> Traits:
        return Traits.of(self.fund, self.scenarios)

    def weights(self, by_asset: Mapping[str, float | Floats]) -> Floats:
        """Return weights in the scenarios' order: (assets, 1), or (assets, paths) if they vary."""
        varying = any(np.ndim(weight) for weight in by_asset.values())
        weights = np.zeros((len(self.scenarios.assets), self.scenarios.paths if varying else 1))
        for asset, weight in by_asset.items():
            weights[self.scenarios.position(asset)] += weight
        total = weights.sum(axis=0)
        if not (gap := np.abs(total - 1)).max() <= WEIGHT_TOLERANCE:
            raise InputError(
                f"The weights add up to {total[gap.argmax()]:g}. Make them add up to 1."
            )
        weights /= total
        return weights

    def position(self, policy: Policy | None = None) -> Position:
        """Return the position under a policy's insurance; by default, that which is held."""
        return self._covered(self.fund.cover(policy))

    def _covered(self, cover: Cover) -> Position:
        if cover not in self._positions:
            self._positions[cover] = self._position(cover)
        return self._positions[cover]

    def after_release(self, position: Position, year: int, invested: float) -> float:
        """Return what is left of `invested` on the first path, once surplus has been paid out."""
        if (release := self.fund.release) is None:
            return invested
        basis = self.fund.named_basis(release.basis)
        due = release.due(invested + position.insured[basis][year], self.values[basis][year])
        return max(invested - float(due[0]), 0.0)

    def overlays(
        self, position: Position, year: int, invested: Floats, weights: Floats, decision: Decision
    ) -> tuple[Floats | float, Floats | float]:
        """Return the rate and inflation overlays: max(hedge ratio − A·(w·D) / exposure, 0)."""

        def overlay(
            ratio: Floats | float, durations: Floats, per_exposure: Floats
        ) -> Floats | float:
            if isinstance(ratio, float | int) and not ratio:
                return 0.0
            short: Floats = np.maximum(
                ratio - invested * (durations @ weights * per_exposure[year]), 0.0
            )
            return short

        per_rate, per_inflation = position.per_exposure
        return (
            overlay(decision.rate_hedge, self.traits.duration, per_rate),
            overlay(decision.inflation_hedge, self.traits.inflation_duration, per_inflation),
        )

    def _position(self, cover: Cover) -> Position:
        fund = self.fund
        if not cover.swaps:
            return self._without_swaps(cover)
        bare = self._covered(replace(cover, swaps=()))
        chosen, held = np.zeros((2, *bare.uninsured.bills.shape))
        for name in cover.swaps:
            swap, total = fund.insurance[name], held if fund.insurance[name].held else chosen
            bases = {fund.basis, fund.charged_basis}
            lives = {basis: self.liabilities(basis, fund.group(name)) for basis in bases}
            total += self._gain(swap, lives[fund.basis]) - swap.charges(lives[fund.charged_basis])
        return replace(bare, gains={**bare.gains, "longevity": chosen}, held_gains=held)

    def _without_swaps(self, cover: Cover) -> Position:
        fund = self.fund
        left = {basis: self.liabilities(basis, None) for basis in {fund.basis, cover.basis}}
        insured = dict.fromkeys(fund.bases, np.zeros((self.scenarios.years + 1, 1)))
        for group in map(fund.group, cover.buy_ins):
            for basis in fund.bases:
                insured[basis] = insured[basis] + self.liabilities.values(basis, group)
            left = {basis: each - self.liabilities(basis, group) for basis, each in left.items()}
        owed, uninsured = left[fund.basis], left[cover.basis]

        nothing = np.broadcast_to(0.0, uninsured.bills.shape)
        rate, inflation = (Overlay(risk, fund.overlay_cost) for risk in ("rates", "inflation"))
        gains = {
            "rate": self._gain(rate, uninsured),
            "inflation": self._gain(inflation, uninsured),
            "longevity": nothing,
        }
        invested = self._after_paying(cover)
        return Position(invested, insured, owed, uninsured, gains, rate.charges(uninsured), nothing)

    def _gain(self, holding: Holding, covered: LiabilityPaths) -> Floats:
        first, *others = holding.gains(covered, self.scenarios).values()
        return sum(others, first)

    @property
    def liquid_assets(self) -> float:
        """Those that the fund holds today, from which a buy-in is paid."""
        weights = self.fund.weights
        illiquid = float(self.traits.illiquid @ self.weights(weights)[:, 0]) if weights else 0.0
        return self.fund.assets * (1 - illiquid)

    def can_pay(self, price: float) -> bool:
        return not price > self.liquid_assets * (1 + 1e-9)

    def _after_paying(self, cover: Cover) -> float:
        fund = self.fund
        prices = {name: price for name in cover.buy_ins if (price := fund.price(name))}
        price, liquid = sum(prices.values()), self.liquid_assets
        if not self.can_pay(price):
            names = " and ".join(f'"{name}"' for name in prices)
            raise InputError(
                f"The buy-in {names} costs {price:,.0f}, and the liquid assets are {liquid:,.0f}. "
                "Insure fewer members."
            )
        return max(fund.assets - price, 0.0)
