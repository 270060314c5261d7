"""One policy on one path: its projection, year by year, and where each change came from."""

from dataclasses import dataclass, field

import numpy as np

from alm.backtest.markets import zero_log_returns
from alm.fund.paths import FundPaths
from alm.fund.policy import Decision, FundState, Mix, Policy
from alm.fund.projection import project
from scenarios.arrays import Floats

CAUSES = (
    *("rates", "inflation", "credit", "growth_assets", "longevity"),
    *("hedge_cost", "sponsor", "other"),
)

Ledger = dict[str, Floats]
"""Columns by name, each of shape (years + 1,). A year's flows are 0 in year 0."""

LONG_MATURITY = 20.0


@dataclass(frozen=True)
class _Recorder:
    """Keeps the decisions of a `policy`."""

    policy: Policy
    decisions: list[Decision] = field(default_factory=list)

    def decide(self, year: int, state: FundState) -> Decision:
        self.decisions.append(self.policy.decide(year, state))
        return self.decisions[-1]


@dataclass(frozen=True)
class _RecordedMix(Mix):
    """A mix's weights and insurance, with the hedge ratios that the `recorder` decides on."""

    recorder: _Recorder = field(kw_only=True)

    def decide(self, year: int, state: FundState) -> Decision:
        return self.recorder.decide(year, state)


def account(paths: FundPaths, mix: Policy, chooser: Policy | None = None) -> Ledger:
    """Project a policy along one path. A `chooser` may set the hedge ratios of a mix.

    With F the funding ratio, ΔF = (ΔA − F·ΔL) / L′. Each of CAUSES is its part of ΔA − F·ΔL, after
    the hedges against it, over L′; so they add up to the year's change in F. The fund's target,
    if it has one, must not settle.
    """
    recorder = _Recorder(chooser or mix)
    recorded = _RecordedMix(**vars(mix), recorder=recorder) if isinstance(mix, Mix) else recorder
    projection, fund = project(paths, recorded), paths.fund
    yearly = {name: each[:, 0] for name, each in projection.yearly.items()}
    ratio, owed = projection.ratios[fund.basis][:, 0], projection.values[fund.basis][:, 0]
    opening = yearly["closing"][:-1] - yearly["trading_costs"][1:] - yearly["released"][1:]

    held, overlays, hedged = _positions(paths, mix, recorder.decisions, opening)
    parts = _causes(paths, mix, held, overlays, ratio[:-1])
    costs = _hedge_costs(paths, mix, overlays) * (opening > 0)
    parts |= {"hedge_cost": -costs, "sponsor": (yearly["contributions"] - yearly["released"])[1:]}
    causes = {cause: part / owed[1:] for cause, part in parts.items()}
    causes["other"] = np.diff(ratio) - sum(causes.values())

    def flow(amounts: Floats) -> Floats:
        return np.append(0.0, amounts)

    return {
        "assets": yearly["assets"],
        "liabilities": owed,
        "funding_ratio": ratio,
        **{f"{hedge}_hedged": np.append(each, np.nan) for hedge, each in hedged.items()},
        "benefits": yearly["benefits"],
        "contributions": yearly["contributions"],
        "released": yearly["released"],
        "unpaid": yearly["unpaid"],
        "hedge_gains": yearly["hedge_gains"],
        "hedge_cost": flow(costs),
        "collateral_call": np.maximum(-yearly["hedge_gains"], 0.0),
        "collateral": yearly["collateral"],
        "breach": projection.breaches[:, 0],
        "target_reached": projection.reached[:, 0],
        "long_yield": np.expm1(paths.scenarios.curves.log_yields(LONG_MATURITY)[0]),
        **{f"from_{cause}": flow(causes[cause]) for cause in CAUSES},
    }


def _positions(
    paths: FundPaths, mix: Policy, decisions: list[Decision], opening: Floats
) -> tuple[Floats, dict[str, Floats], dict[str, Floats]]:
    """Return the money in each asset, (years, assets), the overlays, and those with the bonds."""
    position, rows, weights = paths.position(mix), [], []
    for year, invested in enumerate(opening[:, None]):
        decision = decisions[year]
        weights.append(paths.weights(decision.weights))
        both = paths.overlays(position, year, invested, weights[-1], decision)
        rows.append([np.sum(each) for each in (*both, decision.longevity_hedge)])
    held = np.hstack(weights).T * opening[:, None]
    rate, inflation, longevity = np.array(rows).T * (opening > 0)
    per_rate, per_inflation = (each[:-1, 0] for each in position.per_exposure)
    rate, inflation = rate * (per_rate > 0), inflation * (per_inflation > 0)
    hedged = {
        "rate": rate + held @ paths.traits.duration * per_rate,
        "inflation": inflation + held @ paths.traits.inflation_duration * per_inflation,
        "longevity": longevity,
    }
    return held, {"rate": rate, "inflation": inflation, "longevity": longevity}, hedged


def _swap_charges(paths: FundPaths, mix: Policy, held: bool) -> Floats:
    fund, charges = paths.fund, np.zeros(paths.scenarios.years)
    for name in fund.cover(mix).swaps:
        if fund.insurance[name].held == held:
            lives = paths.liabilities(fund.charged_basis, fund.group(name))
            charges += fund.insurance[name].charges(lives)[:, 0]
    return charges


def _hedge_costs(paths: FundPaths, mix: Policy, overlays: dict[str, Floats]) -> Floats:
    covered = np.maximum(overlays["rate"], overlays["inflation"])
    swaps = _swap_charges(paths, mix, True) + overlays["longevity"] * _swap_charges(
        paths, mix, False
    )
    costs: Floats = paths.position(mix).overlay_charges[:, 0] * covered + swaps
    return costs


def _causes(
    paths: FundPaths, mix: Policy, held: Floats, overlays: dict[str, Floats], ratio: Floats
) -> dict[str, Floats]:
    """Return what each market and longevity risk added to A − F·L, before any hedge's cost."""
    position, scenarios = paths.position(mix), paths.scenarios
    everyone = paths.liabilities(paths.fund.basis, None).surprises
    uninsured = position.owed.surprises
    # A buy-in gains what its members' liability gains.
    net = {
        risk: (1 - ratio) * each[:, 0] - uninsured[risk][:, 0] for risk, each in everyone.items()
    }
    gains = {hedge: each[:, 0] for hedge, each in position.gains.items()}
    swapped = overlays["longevity"] * (gains["longevity"] + _swap_charges(paths, mix, False))
    swapped += (position.held_gains[:, 0] + _swap_charges(paths, mix, True)) * held.any(axis=1)
    causes = {
        "rates": net["rates"] + overlays["rate"] * gains["rate"],
        "inflation": net["inflation"] + overlays["inflation"] * gains["inflation"],
        "credit": net["spread"],
        "growth_assets": np.zeros_like(ratio),
        "longevity": net["mortality"] + net["sampling"] + swapped,
    }
    growth, bills = paths.growth[:, :, 0], position.uninsured.bills[:, 0]
    for place in np.flatnonzero(held.any(axis=0)):
        asset, zero = scenarios.assets[place], bills
        rest = "growth_assets"
        if asset in scenarios.durations:
            zero = np.exp(zero_log_returns(scenarios, scenarios.durations[asset])[0])
            rest = "inflation" if scenarios.classes[asset] == "linked" else "credit"
        causes["rates"] += held[:, place] * (zero - bills)
        causes[rest] += held[:, place] * (growth[:, place] - zero)
    return causes
