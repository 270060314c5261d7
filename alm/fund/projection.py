"""The one projection: a fund's assets, year by year, under a policy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm.fund.fund import NO_SWAP
from alm.fund.paths import FundPaths, Position
from alm.fund.policy import Decision, FundState, Mix, Policy, check_decision
from alm.fund.sponsor import Account
from scenarios.arrays import Floats
from scenarios.errors import InputError

ROUNDING = 1e-6
"""Rounding grows as the liabilities run off. A ratio this near to a level counts as at it."""

_NOTHING = np.broadcast_to(0.0, 1)
"""A flow that is zero on every path. Most of a what-if's time would go on storing such flows."""


class Year(NamedTuple):
    """One year on each path.

    closing: the invested assets at its end. unpaid: benefits and calls that they could not meet.
    hedge_gains: of overlays and swaps, net of their costs; a loss is a call for collateral.
    collateral, illiquid: the value of those assets at its end, before any call.
    released: surplus paid out at its start.
    """

    closing: Floats
    contributions: Floats
    hedge_gains: Floats
    unpaid: Floats
    released: Floats
    collateral: Floats
    illiquid: Floats


@dataclass(frozen=True)
class Projection:
    """What one policy did. Each frame has paths down, and years 0, 1, … across.

    ```python
    projection = simulation.project(alm.Mix({"equity": 0.3, "bonds": 0.7}, rate_hedge=0.8))
    projection.funding_ratio[10].quantile([0.05, 0.5, 0.95])
    ```

    The arrays behind them have shape (years + 1, paths), and flows are 0 in year 0:
    ratios and values (of the liabilities) by basis, the leading one first; and `yearly`, which has
    the fields of `Year`, with assets, trading_costs, glide_progress, benefits and discount (the
    value today of 1 then, at bills). `reached` says whether the target has been met so far.
    Ratios are NaN once the liabilities have run off.
    """

    ratios: Mapping[str, Floats] = field(repr=False)
    values: Mapping[str, Floats] = field(repr=False)
    yearly: Mapping[str, Floats] = field(repr=False)
    reached: np.ndarray = field(repr=False)
    paid_at: float = 0.5

    @classmethod
    def concatenate(cls, blocks: Sequence["Projection"]) -> "Projection":
        return cls(
            _Joined([block.ratios for block in blocks]),
            _Joined([block.values for block in blocks]),
            _Joined([block.yearly for block in blocks]),
            np.hstack([block.reached for block in blocks]),
            blocks[0].paid_at,
        )

    @property
    def basis(self) -> str:
        return next(iter(self.ratios))

    @property
    def funding_ratio(self) -> pd.DataFrame:
        """On the leading basis."""
        return self.funding_ratio_on(self.basis)

    def funding_ratio_on(self, basis: str) -> pd.DataFrame:
        return _frame(self.ratios[basis])

    @property
    def assets(self) -> pd.DataFrame:
        """Buy-ins included, on the leading basis."""
        return _frame(self.yearly["assets"])

    @property
    def liabilities(self) -> pd.DataFrame:
        return _frame(self.values[self.basis])

    @property
    def surplus(self) -> pd.DataFrame:
        return self.assets - self.liabilities

    @property
    def contributions(self) -> pd.DataFrame:
        return _frame(self.yearly["contributions"])

    @property
    def ruined(self) -> np.ndarray:
        """Whether the fund has ever run out of money, shape (years + 1, paths)."""
        short = self.yearly["unpaid"] > 1e-9 * self.values[self.basis][0]
        return np.logical_or.accumulate(short)

    @property
    def breaches(self) -> np.ndarray:
        """Whether each year's call exceeded the collateral, shape (years + 1, paths)."""
        short = -self.yearly["hedge_gains"] - self.yearly["collateral"]
        breached: np.ndarray = short > 1e-9 * self.values[self.basis][0]
        return breached

    def discounted(self, flow: str, years: int | None = None) -> Floats:
        """Return the value today, at bills, of a flow over the first `years`, shape (paths,)."""
        when = {"contributions": self.paid_at, "released": 0.0}.get(flow, 1.0)
        discount = self.yearly["discount"][: None if years is None else years + 1]
        factors = discount[:-1] * (discount[1:] / discount[:-1]) ** when
        value: Floats = (self.yearly[flow][1 : len(discount)] * factors).sum(axis=0)
        return value


def project(paths: FundPaths, policy: Policy, years: int | None = None) -> Projection:
    """Run a policy along a block of paths, for all their years or the first `years`."""
    fund, position, target = paths.fund, paths.position(policy), paths.fund.target
    years, count = paths.scenarios.years if years is None else years, paths.scenarios.paths
    yearly = defaultdict[str, Floats](lambda: np.zeros((years + 1, count)))
    values = {basis: each[: years + 1] for basis, each in paths.values.items()}
    ratios = {basis: np.empty((years + 1, count)) for basis in values}
    reached, settled = np.zeros((years + 1, count), bool), np.zeros(count, bool)
    account = (fund.plan or fund.contributions).account(count)
    held = paths.weights(fund.weights) if fund.weights else None
    costs, last_open = paths.traits.trading_cost, paths.last_open_year
    fixed = type(policy) is Mix and policy.glide is None  # a subclass may decide afresh
    trades, settles = costs.any(), bool(target and target.settle)
    yearly["closing"][0] = position.invested
    for ratio in ratios.values():
        ratio[last_open + 1 :] = np.nan
    if not (settles or position.insured[fund.basis].any()):
        yearly["assets"] = yearly["closing"]

    for year in range(years + 1):
        invested, assets = yearly["closing"][year], yearly["assets"][year]
        if yearly["assets"] is not yearly["closing"]:
            np.add(invested, position.insured[fund.basis][year], out=assets)
        if year <= last_open:
            # A path that has bought out, or whose last member has died, keeps its last ratios.
            live = values[fund.basis][year] > 0
            live = live & ~settled if settles else live
            for basis, ratio in ratios.items():
                owned = assets if basis == fund.basis else invested + position.insured[basis][year]
                if live.all():
                    np.divide(owned, values[basis][year], out=ratio[year])
                else:
                    ratio[year] = ratio[year - 1] if year else np.nan
                    np.divide(owned, values[basis][year], out=ratio[year], where=live)
            if settles:
                np.copyto(
                    assets, ratios[fund.basis][year] * values[fund.basis][year], where=settled
                )
            if year == 0 or not fixed:
                decision = policy.decide(year, _state(paths, year, assets, ratios))
                weights = paths.weights(decision.weights)
        if not fixed:
            yearly["glide_progress"][year] = decision.progress
        if target:
            met = ratios[target.basis or fund.basis][year] >= target.ratio - ROUNDING
            reached[year] = reached[max(year - 1, 0)] | met
            settled = reached[year] & target.settle
        if year == years:
            break
        if type(policy) is not Mix and year <= last_open:
            added = partial(paths.overlays, position, year, invested, weights, decision)
            check_decision(decision, added, ~settled)
            if np.any(decision.longevity_hedge) and not fund.swaps:
                raise InputError(NO_SWAP)

        traded: Floats | float = 0.0
        if trades and held is not None:
            traded = invested * (costs @ np.abs(weights - held))
            yearly["trading_costs"][year + 1] = traded * ~settled
        outcome = step(paths, position, year, invested, weights, decision, account, traded)
        for name, amounts in zip(Year._fields, outcome, strict=True):
            if amounts is not _NOTHING:
                yearly[name][year + 1] = amounts * ~settled if settles else amounts
        if trades:
            held = weights * paths.growth[year]
            held /= held.sum(axis=0)

    if not np.isfinite(yearly["closing"][-1]).all():
        raise InputError("The assets do not stay finite. Check the fund's amounts and rules.")
    given = {name: each[: years + 1] for name, each in paths.common.items()}
    names = (*Year._fields, "trading_costs", "glide_progress")
    flows = dict.fromkeys(names, np.broadcast_to(0.0, (years + 1, count))) | yearly
    return Projection(
        ratios, values, flows | given, reached, float(np.mean(position.uninsured.fractions))
    )


def step(
    paths: FundPaths,
    position: Position,
    year: int,
    invested: Floats,
    weights: Floats,
    decision: Decision,
    account: Account | None = None,
    trading_costs: Floats | float = 0.0,
) -> Year:
    """Roll `invested`, (…, paths), from the end of `year` to the end of the next:

        A′ = A·G + Σₖ (contributions − uninsured benefits)ₖ · G^(1 − fₖ) + hedge gains

    G is the growth of the `weights` after fees, and fₖ the share of the year gone at payment k.
    A is after trading costs and any release of surplus. An open plan needs its `account`.
    """
    fund, traits, uninsured = paths.fund, paths.traits, position.uninsured

    def on(basis: str | None) -> tuple[Floats, Floats]:
        name = basis or fund.basis
        return invested + position.insured[name][year], paths.values[name][year]

    contributions = (account or fund.contributions).due(year + 1, *on(fund.contributions.basis))
    opening, released = invested - trading_costs, _NOTHING
    if fund.release:
        released = np.minimum(fund.release.due(*on(fund.release.basis)), opening)
        opening = opening - released

    rate, inflation = paths.overlays(position, year, opening, weights, decision)
    ratios = {"rate": rate, "inflation": inflation, "longevity": decision.longevity_hedge}
    gains = position.held_gains[year]
    for hedge, ratio in ratios.items():
        if not isinstance(ratio, float) or ratio:
            gains = gains + ratio * position.gains[hedge][year]
    if fund.overlay_cost:
        gains = gains - position.overlay_charges[year] * position.charged(year, rate, inflation)
    if not opening.min() > 0:  # with nothing to post, the fund can hold no hedge
        gains = gains * (opening > 0)

    kinds, grown = (1 - fund.fees) * traits.kinds, paths.growth[year]
    fixed = weights.shape[1] == 1
    growth, collateral, illiquid = (
        (kinds * weights.T) @ grown if fixed else kinds @ (weights * grown)
    )
    np.maximum(growth, 0.0, out=growth)
    income = contributions + fund.plan.other_income[year] if fund.plan else contributions
    if len(uninsured.fractions) > 1:
        income = income / len(uninsured.fractions)
    net = _rolled_up(
        [income - paid for paid in uninsured.benefits[year]], uninsured.fractions, growth
    )
    closing = opening * growth + net + gains
    ruined = not closing.min() >= 0
    left = np.maximum(closing, 0.0) if ruined else closing
    return Year(
        left,
        contributions,
        gains,
        left - closing if ruined else _NOTHING,
        released,
        opening * collateral,
        opening * illiquid if traits.any_illiquid else _NOTHING,
    )


def _rolled_up(flows: list[Floats], fractions: Sequence[float], growth: Floats) -> Floats:
    """Return Σ flowₖ · growth^(1 − fractionₖ), with one power for each length of gap."""
    powers: dict[float, Floats] = {}
    total: Floats | None = None
    for flow, now, then in zip(flows, fractions, (*fractions[1:], 1.0), strict=True):
        if (gap := round(then - now, 14)) not in powers:
            powers[gap] = growth**gap
        total = (flow if total is None else total + flow) * powers[gap]
    assert total is not None
    return total


def _state(paths: FundPaths, year: int, assets: Floats, ratios: Mapping[str, Floats]) -> FundState:
    """A user's rule gets read-only views, so that it cannot alter the shared paths."""

    def seen(array: Floats) -> Floats:
        view = array.view()
        view.flags.writeable = False
        return view

    history = {basis: seen(each[: year + 1]) for basis, each in ratios.items()}
    liabilities = seen(paths.values[paths.fund.basis][year])
    return FundState(year, seen(assets), liabilities, paths.fund.basis, history, paths.scenarios)


class _Joined(Mapping[str, Floats]):
    """Blocks' arrays side by side. Each is joined when first read, since a what-if reads few."""

    def __init__(self, blocks: Sequence[Mapping[str, Floats]]) -> None:
        self._blocks, self._read = blocks, dict[str, Floats]()

    def __getitem__(self, name: str) -> Floats:
        if name not in self._read:
            self._read[name] = np.hstack([block[name] for block in self._blocks])
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._blocks[0])

    def __len__(self) -> int:
        return len(self._blocks[0])


def _frame(yearly: Floats) -> pd.DataFrame:
    return pd.DataFrame(yearly.T, copy=True).rename_axis(index="path", columns="year")
