"""A longevity swap, a buy-in, or neither: each added in turn to the mix that the fund holds."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.funding.outlook import goal_of
from alm.analyses.hedge import markets
from alm.analyses.hedge.surpluses import MixSurpluses
from alm.analyses.hedge.verdict import Protection, losses_at_95, weigh
from alm.fund.fund import Fund
from alm.fund.holdings import BuyIn, IndemnitySwap
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.projection import ROUNDING, project
from alm.fund.simulation import Simulation
from alm.fund.sponsor import Target
from alm.hedging.exposure import LongevityExposure
from alm.hedging.trial import MOST_PATHS
from alm.liabilities.valuer import BEST_ESTIMATE
from scenarios.arrays import Floats
from scenarios.blocks import Block, plan_blocks
from scenarios.errors import InputError
from scenarios.mortality.process import MortalityProcess

NEITHER = "neither"

_MEASURES = {
    "target_probability": "target_change",
    "mean_shortfall": "shortfall_change",
    "breach_probability": "breach_change",
}
_FROM_THE_VERDICT = (
    *("covered", "cost", "fee", "loss_95", "loss_95_removed", "surplus_volatility"),
    *("hedged_volatility", "break_even_fee", "break_even_error", "break_even_low"),
    *("break_even_high", "verdict", "reason"),
)
_FEE_STEP, _FARTHEST_FEE, _MOST_STEPS = 0.02, 0.5, 10


def risk_transfer(
    simulation: Simulation,
    exposure: LongevityExposure,
    swaps: Findings | None = None,
    *,
    horizon: int = 10,
    rivals: Mapping[str, MortalityProcess] | None = None,
    rebalanced: bool = True,
) -> Findings:
    """Set each buy-in that the fund is offered beside each of the `swaps`, and beside neither.

    `swaps` is the answer of `weigh_swaps`, with the same `horizon` and `rebalanced`, and is quoted
    as it stands. A buy-in is weighed by the same rule. `exposure` has a group for each contract
    that names members. Every option is projected on the same paths, so its errors are paired.
    """
    fund, current = simulation.fund, simulation.current
    if current is None:
        raise InputError("A swap or a buy-in is added to the fund's mix, and there is none.")
    mix, goal = markets.unhedged(simulation.mixes[current]), goal_of(fund, simulation.years)
    weighed = _swaps(swaps, current) if swaps else {}
    options = {name: markets.unhedged(mix, longevity_hedge=1.0, swaps=(name,)) for name in weighed}
    bare = MixSurpluses(simulation, horizon, rebalanced)
    today, cautions = FundPaths.central(fund), []
    for name, contract in fund.insurance.items():
        if not isinstance(contract, BuyIn) or contract.held:
            continue
        if not today.can_pay(price := fund.price(name)):
            figures = {"buy_in": name, "price": price, "liquid": today.liquid_assets}
            cautions.append(Caution("buy-in-out-of-reach", figures, decisive=True))
        else:
            options[name] = markets.unhedged(mix, buy_ins=(name,))
            weighed[name] = _buy_in(bare, exposure, mix, name, rivals or {})
    if not options:
        return Findings(cautions=cautions)

    without, first = _outcomes(simulation, fund, mix, goal), next(iter(weighed.values()))
    rows = [
        {"option": NEITHER, "kind": NEITHER, "covered": 0.0, "cost": 0.0, "loss_95_removed": 0.0}
        | {"loss_95": first["loss_95"], "hedged_volatility": first["surplus_volatility"]}
        | _effects(Opening(fund, mix), goal, without, without)
    ]
    for name, option in options.items():
        outcomes, found = _outcomes(simulation, fund, option, goal), weighed[name]
        rows.append(
            {"option": name, "kind": "buy-in" if option.buy_ins else "swap"}
            | {
                column: found[column]
                for column in _FROM_THE_VERDICT
                if column != "surplus_volatility"
            }
            | {"premium": fund.price(name)}
            | _effects(Opening(fund, option), goal, outcomes, without)
            | _neutral_fee(simulation, name, option, goal, found["fee"], outcomes[1], without[1])
        )
    terms: dict[str, Any] = {"mix": current, "horizon": horizon, "target_basis": goal.basis}
    terms |= {"target_ratio": goal.ratio, "target_year": fund.central.year + goal.years}
    table = pd.DataFrame(rows).assign(**terms)
    order = [*rows[-1], *terms]
    return Findings({"risk_transfer": table[order]}, cautions, notes=[Note("risk-transfer", terms)])


def _swaps(found: Findings, current: str) -> dict[str, dict[str, Any]]:
    by_mix = found["hedge_break_even"]
    volatility = by_mix[by_mix["mix"] == current].set_index("strategy")["hedged_volatility"]
    verdicts = found["hedge_verdict"].set_index("strategy").assign(hedged_volatility=volatility)
    return {str(name): dict(row) for name, row in verdicts.iterrows()}


def _buy_in(
    bare: MixSurpluses,
    exposure: LongevityExposure,
    mix: Mix,
    name: str,
    rivals: Mapping[str, MortalityProcess],
) -> dict[str, Any]:
    """Weigh a buy-in as a swap on its members that also replaces assets by their benefits."""
    simulation, horizon, count = bare.simulation, bare.horizon, bare.paths
    fund = simulation.fund
    covered, blocks = exposure.value(name), plan_blocks(count, simulation.seed)
    worlds = []
    for each in (exposure, *map(exposure.under, rivals.values())):
        losses, gains = np.hstack(
            list(simulation.mapper(partial(_costs, each, name, horizon), blocks))
        )
        worlds.append((losses, gains))
    # A price that is a yield over the curve is used up as the benefits' value × duration is.
    values, times = fund.payment_values(BEST_ESTIMATE, fund.group(name)), fund.liabilities().times
    used = values @ np.minimum(times, horizon) / (values @ times)
    bought = Protection(fund.price(name) - covered, covered, float(used), worlds)

    held, safest = bare.of(mix), bare.safest(mix)
    job = partial(_on_markets, exposure, name, fund.basis, horizon)
    whole, theirs, gap = np.hstack(list(simulation.map(job, paths=count, years=horizon)))
    # At the horizon, the benefits that it still covers count at their best estimate either way.
    option, fee = markets.unhedged(mix, buy_ins=(name,)), bought.cost / covered
    quoted = bare.of(option) + bought.cost + fund.today.curve.discount(horizon) * gap.mean()
    cheaper = replace(bare, simulation=simulation.with_fund(_repriced(fund, name, -_FEE_STEP)))
    per_fee = (bare.of(option) - cheaper.of(option)) / _FEE_STEP + covered
    tie_error = markets.tie_error(simulation.model, count)

    def weighed_at(paid: float) -> dict[str, Any]:
        after = quoted + (paid - fee) * per_fee
        national = whole - after.std() / (held.std() or 1.0) * (whole - theirs)
        return weigh(bought, held, safest, national, tie_error, after)

    # The price also sets how much is left to invest, so weigh it at the fee that breaks even.
    paid, weighed = fee, (as_quoted := weighed_at(fee))
    for _ in range(_MOST_STEPS):
        even = float(np.clip(weighed["break_even_fee"], -_FARTHEST_FEE, _FARTHEST_FEE))
        if not abs(even - paid) > 1e-5:
            break
        paid, weighed = even, weighed_at(even)
    weighed["hedged_volatility"] = as_quoted["hedged_volatility"]
    return {"covered": covered, "cost": bought.cost} | losses_at_95(*worlds[0]) | weighed


def _costs(exposure: LongevityExposure, name: str, horizon: int, block: Block) -> Floats:
    costs = exposure.simulate(block, [horizon])
    return np.array(
        [exposure.value(each) + costs.loss(horizon, exposure.parts(each)) for each in (None, name)]
    )


def _on_markets(
    exposure: LongevityExposure, name: str, basis: str, horizon: int, paths: FundPaths
) -> Floats:
    """Return the trend's losses on the uninsured and on a buy-in's members, and then how far
    those members' best estimate at the horizon is above their value on `basis`."""
    losses, group = (
        markets.trend_losses(exposure, [None, name], horizon, paths),
        paths.fund.group(name),
    )
    best, on_basis = (
        paths.liabilities.values(each, group)[horizon] for each in (BEST_ESTIMATE, basis)
    )
    return np.array([*losses, best - on_basis])


def _outcomes(
    simulation: Simulation, fund: Fund, mix: Mix, goal: Target, years: int | None = None
) -> Floats:
    """Return each path's part in each of the _MEASURES, shape (3, paths)."""
    paths = min(simulation.paths, MOST_PATHS)
    return np.hstack(list(simulation.map(partial(_projected, fund, mix, goal, years), paths=paths)))


def _projected(fund: Fund, mix: Mix, goal: Target, years: int | None, paths: FundPaths) -> Floats:
    if fund.insurance is not paths.fund.insurance:
        paths = FundPaths(fund, paths.scenarios, paths.liabilities)
    # As in `collateral`, breaches count up to the target's year, if there is one.
    projection = project(paths, mix, goal.years if fund.target else years)
    ratios = projection.ratios[goal.basis or fund.basis][: goal.years + 1]
    gap = goal.ratio - ratios[-1]
    reached = (ratios >= goal.ratio - ROUNDING).any(axis=0)
    return np.array([reached, np.where(gap > ROUNDING, gap, 0.0), projection.breaches.any(axis=0)])


def _effects(opening: Opening, goal: Target, outcomes: Floats, without: Floats) -> dict[str, float]:
    effects = {
        "funding_ratio": opening.funding_ratio(),
        "target_funding_ratio": opening.funding_ratio(goal.basis),
        "headroom_bp": 1e4 * opening.headroom,
    }
    for (level, change), own, base in zip(_MEASURES.items(), outcomes, without, strict=True):
        effects |= {level: own.mean(), change: (own - base).mean()}
        effects[f"{change}_error"] = _error(own - base)
    return effects


def _neutral_fee(
    simulation: Simulation,
    name: str,
    option: Mix,
    goal: Target,
    fee: float,
    shortfalls: Floats,
    without: Floats,
) -> dict[str, float]:
    """Return the fee at which the mean shortfall is what it is with neither, by secant steps.

    It is NaN if there is none that the liquid assets could pay.
    """
    dearest = min(fee + _room_to_pay(simulation.fund, name), _FARTHEST_FEE)
    known, change = fee, shortfalls - without
    tried = min(fee - _FEE_STEP * np.sign(change.mean()), dearest)
    for _ in range(_MOST_STEPS):
        if tried == known:
            break
        fund = _repriced(simulation.fund, name, tried - fee)
        other = _outcomes(simulation, fund, option, goal, goal.years)[1] - without
        slopes = (other - change) / (tried - known)
        # Where every path meets the target at both fees, the shortfall is level: stride on.
        step = -other.mean() / slopes.mean() if slopes.mean() > 0 else 2 * (tried - known)
        if slopes.mean() > 0 and abs(step) < _FEE_STEP / 10:
            error = _error(other + step * slopes) / slopes.mean()
            return {"neutral_fee": tried + step, "neutral_fee_error": error}
        known, change, tried = tried, other, np.clip(tried + step, -_FARTHEST_FEE, dearest)
    return {"neutral_fee": np.nan, "neutral_fee_error": np.nan}


def _room_to_pay(fund: Fund, name: str) -> float:
    """Return how far a contract's fee could rise before the liquid assets could not pay it."""
    if not isinstance(fund.insurance[name], BuyIn):
        return np.inf
    spare = FundPaths.central(fund).liquid_assets - fund.price(name)
    return spare / fund.value(BEST_ESTIMATE, fund.group(name))


def _repriced(fund: Fund, name: str, change: float) -> Fund:
    """Return the fund with a `change` in one contract's fee."""
    contract = fund.insurance[name]
    if isinstance(contract, IndemnitySwap):
        contract = replace(contract, premium=contract.premium + change)
    elif isinstance(contract, BuyIn):
        covered = fund.value(BEST_ESTIMATE, fund.group(name))
        contract = replace(contract, price=fund.price(name) + change * covered)
    return replace(fund, insurance={**fund.insurance, name: contract})


def _error(paired: Floats) -> float:
    return float(paired.std(ddof=1) / np.sqrt(len(paired)))
