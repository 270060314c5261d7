"""What should the fund hold, and when should it de-risk? Fitted on some paths, judged on others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm.allocation.limits import Limit, Mandate
from alm.allocation.outcomes import Gains
from alm.allocation.policy.goal import Goal, Objective
from alm.allocation.policy.menu import Menu
from alm.allocation.policy.search import Search
from alm.allocation.surplus import Range
from alm.analyses.findings import Caution, Check, Findings, Note
from alm.analyses.frontiers.spec import FrontierSpec
from alm.analyses.frontiers.surplus import SurplusProblem
from alm.analyses.funding.outlook import goal_of
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.fund.policy import HEDGES, Mix, Policy
from alm.fund.simulation import Simulation
from alm.risk.measures import Z_95
from scenarios.arrays import Floats
from scenarios.economy.classes import GROWTH
from scenarios.errors import InputError

FIXED, GLIDE, RULE = "best fixed", "best glide", "best rule"

_POINTS = (8, 4)
"""At each horizon, mixes along the frontier with every hedge, and the one without longevity."""
_OUT_OF_REACH = 0.05
_MUCH_MORE = 0.2
_MOST_RANKED_PATHS = 50_000
_STANDARD_ERRORS = 5


@dataclass(frozen=True)
class BestPolicy:
    """`mixes` has "best fixed" and "best glide", which can be projected like any others."""

    mixes: dict[str, Mix]
    findings: Findings


def best_policy(
    simulation: Simulation,
    objective: Objective = "shortfall",
    mandate: Mandate | None = None,
    *,
    hedges: Mapping[str, Range] | None = None,
    triggers: int = 4,
    reversible: bool = True,
    basis: str | None = None,
    fitting_paths: int = 4_000,
) -> BestPolicy:
    """Return the best fixed mix, and the best glide path of at most `triggers` steps.

    ```python
    best = alm.best_policy(simulation, "shortfall", triggers=3)
    best.findings["policy"], simulation.project(best.mixes["best glide"]).funding_ratio
    ```

    The aim is the fund's target, or else full funding in ten years. Nothing is sold short.
    hedges: the (least, most) of each hedge ratio. basis: the triggers', by default the leading one.
    """
    if taken := [name for name in (FIXED, GLIDE, RULE) if name in simulation.mixes]:
        raise InputError(f'The mix "{taken[0]}" has the name of a best policy. Rename it.')
    target = goal_of(simulation.fund, simulation.years)
    if simulation.fund.target is None:
        simulation = simulation.with_fund(replace(simulation.fund, target=target))
    fund = simulation.fund
    if FundPaths.central(fund).position().uninsured.values[0, 0] <= 1e-9 * fund.value():
        raise InputError("Every member is insured, so there is no policy to choose.")
    goal = Goal(objective, target, fund.named_basis(target.basis))
    long_only = replace(mandate or Mandate(), long_only=True)
    problem = SurplusProblem.of(fund, FrontierSpec(mandate=long_only, hedges=hedges or {}))
    paths = min(simulation.paths, fitting_paths)
    blocks = list(simulation.map(_itself, "fitting", paths, target.years))
    search = Search(goal, blocks, fund.named_basis(basis), reversible)

    menu, starts = _frontier_holdings(simulation, problem, blocks)
    mixes = [menu.rounded(each) for each in starts]
    allowed = {name: _allowed(menu, problem, mix) for name, mix in simulation.mixes.items()}
    for name, mix in simulation.mixes.items():
        if allowed[name] and mix.glide is None:
            held = problem.hedges.holdings(Opening(fund, mix))
            starts.append(np.asarray(held[menu.optimiser.labels], np.float64))
            mixes.append(Mix(mix.weights, *mix.hedges))
    fixed = search.best_fixed(menu, starts, mixes)
    mixes = list({repr(mix): mix for mix in [*mixes, fixed]}.values())
    rule = search.rule(mixes, fixed)
    best = {FIXED: fixed, GLIDE: search.best_glide(menu, rule, mixes, fixed, triggers)}

    judged = _Judged.of(simulation, goal, {**best, RULE: rule, **simulation.mixes})
    steps = pd.concat(
        [_steps(simulation, search, *each) for each in best.items()], ignore_index=True
    )
    kept = {name: menu.hedges_enough(mix) for name, mix in best.items()}
    outcomes = judged.outcomes(simulation, allowed | kept)
    pairs = [
        (GLIDE, FIXED),
        (GLIDE, RULE),
        *((mix, own) for mix in best for own in simulation.mixes),
    ]
    tables = {
        "policy": steps,
        "policy_outcomes": outcomes,
        "policy_differences": judged.differences(pairs),
    }
    check = judged.overfitting(search.loss(best[GLIDE]), paths)
    figures = {
        "mixes": len(mixes),
        "fitting": paths,
        "steps": triggers,
        "trading": bool(fund.trading_cost),
    }
    bought_out = target.settle and Opening(fund, fixed).funding_ratio(goal.basis) >= target.ratio
    cautions = _cautions(goal, outcomes.set_index("mix"), best[GLIDE], bought_out)
    least = [f"the rate hedge at least {problem.hedges.ranges.get('rate', (0, 0))[0]:.0%}"]
    cautions += [Caution("beyond-limits", {"mix": m, "limits": least}) for m in kept if not kept[m]]
    cautions += _more_credit(simulation, best, long_only)
    return BestPolicy(best, Findings(tables, cautions, [check], [Note("best-policy", figures)]))


def _itself(paths: FundPaths) -> FundPaths:
    return paths


def _frontier_holdings(
    simulation: Simulation, problem: SurplusProblem, blocks: Sequence[FundPaths]
) -> tuple[Menu, list[Floats]]:
    """Return holdings along the surplus frontiers of one year, and of the years to the target."""
    horizons = sorted({1, blocks[0].scenarios.years})
    by_horizon = zip(
        *(problem.gains(simulation.model, horizons, {}, block) for block in blocks), strict=True
    )
    central = FundPaths.central(problem.fund)
    position, widest = central.position(), next(iter(problem.optimisers().values()))
    kept = central.after_release(position, 0, position.invested) / position.invested
    menu = Menu(widest, problem.hedges, problem.assets, kept)
    found = []
    for horizon, gains in zip(horizons, map(Gains.join, by_horizon), strict=True):
        optimisers = problem.optimisers(problem.overlay_costs(horizon, simulation.model))
        for optimiser, points in zip(optimisers.values(), _POINTS, strict=False):
            weights = optimiser.frontier(gains.variance(horizon), gains.mean, points).weights
            found += list(weights.reindex(columns=menu.optimiser.labels, fill_value=0.0).to_numpy())
    return menu, found


def _allowed(menu: Menu, problem: SurplusProblem, mix: Mix) -> bool:
    """Say whether the search could have chosen every stage of a mix."""
    stages = (Opening(problem.fund, replace(stage, glide=None)) for stage in mix.stages)
    return problem.is_plain(mix) and all(
        menu.optimiser.allows(problem.hedges.holdings(stage)) for stage in stages
    )


def _steps(simulation: Simulation, search: Search, name: str, mix: Mix) -> pd.DataFrame:
    fund, classes = simulation.fund, simulation.model.classes
    starts = [0.0, *(stage.glide.from_funding for stage in mix.stages if stage.glide)]
    today = (
        np.searchsorted(starts, Opening(fund, mix).funding_ratio(search.basis) + 1e-9, "right") - 1
    )
    rows = []
    for step, (start, stage) in enumerate(zip(starts, mix.stages, strict=True)):
        held = FundPaths.central(fund).weights(stage.weights)[:, 0].round(12)
        weights = dict(zip(fund.central.assets, held, strict=True))
        rows.append(
            {"mix": name, "step": step, "from_funding": start}
            | {f"weight:{asset}": weight for asset, weight in weights.items()}
            | {f"{hedge}_hedge": ratio for hedge, ratio in zip(HEDGES, stage.hedges, strict=True)}
            | {
                "growth_share": sum(w for asset, w in weights.items() if classes[asset] in GROWTH),
                "valuation_basis": search.basis,
                "reversible": search.reversible,
                "is_held_today": step == today,
            }
        )
    return pd.DataFrame(rows)


class _Block(NamedTuple):
    """Each policy's losses, and its `Ending`: (policies, paths) and (4, policies, paths)."""

    losses: Floats
    endings: Floats


def _judge(goal: Goal, policies: Sequence[Policy], paths: FundPaths) -> _Block:
    projections = (goal.project(paths, policy) for policy in policies)
    losses, endings = zip(
        *((goal.losses(each), goal.ending(each)) for each in projections), strict=True
    )
    return _Block(np.array(losses), np.swapaxes(endings, 0, 1))


@dataclass(frozen=True)
class _Judged:
    """Policies on the simulation's own paths: their mean `losses`, and those means' covariance."""

    goal: Goal
    names: list[str]
    paths: int
    losses: Floats
    covariance: Floats
    endings: Floats
    tails: Floats

    @classmethod
    def of(cls, simulation: Simulation, goal: Goal, policies: Mapping[str, Policy]) -> "_Judged":
        count, ratios = 0, []
        sums = products = endings = np.zeros(())
        job = partial(_judge, goal, list(policies.values()))
        for losses, ended in simulation.map(job, years=goal.target.years):
            if count < _MOST_RANKED_PATHS:
                ratios.append(ended[0])
            count, sums = count + losses.shape[1], sums + losses.sum(axis=1)
            products, endings = products + losses @ losses.T, endings + ended.sum(axis=2)
        mean = np.asarray(sums / count)
        covariance = (products / count - np.outer(mean, mean)) / (count - 1)
        tails = np.percentile(np.hstack(ratios), 5, axis=1)
        return cls(
            goal, list(policies), count, mean, covariance, np.asarray(endings / count), tails
        )

    def shown(self) -> tuple[Floats, Floats]:
        """Return the objective as it is read (a chance; a root mean square), and its covariance."""
        if self.goal.objective == "probability":
            return 1 - self.losses, self.covariance
        if self.goal.objective != "squared-shortfall":
            return self.losses, self.covariance
        roots = np.sqrt(self.losses)
        slopes = np.divide(0.5, roots, np.zeros_like(roots), where=roots > 0)
        return roots, self.covariance * np.outer(slopes, slopes)

    def outcomes(self, simulation: Simulation, allowed: Mapping[str, bool]) -> pd.DataFrame:
        (values, covariance), (_, shortfall, reached, cost) = self.shown(), self.endings
        return pd.DataFrame(
            {
                "mix": self.names,
                "kind": ["own" if name in simulation.mixes else "best" for name in self.names],
                "is_current": [name == simulation.current for name in self.names],
                "within_limits": [allowed.get(name, True) for name in self.names],
                "objective": self.goal.objective,
                "valuation_basis": self.goal.basis,
                "target": self.goal.target.ratio,
                "year": simulation.model.year + self.goal.target.years,
                "value": values,
                "std_error": np.sqrt(np.diag(covariance).clip(0)),
                "mean_shortfall": shortfall,
                "reached_probability": reached,
                "funding_p5": self.tails,
                "sponsor_cost": cost,
                "paths": self.paths,
            }
        )

    def differences(self, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
        (values, covariance), rows = self.shown(), []
        each, sign = np.eye(len(values)), -1 if self.goal.objective == "probability" else 1
        for mix, against in pairs:
            contrast = each[self.names.index(mix)] - each[self.names.index(against)]
            gap, error = contrast @ values, np.sqrt(max(contrast @ covariance @ contrast, 0.0))
            clear = abs(gap) > Z_95 * error + 1e-9 * np.abs(values).max()
            verdict = "too-close" if not clear else "better" if sign * gap < 0 else "worse"
            rows.append((mix, against, gap, error, verdict))
        return pd.DataFrame(rows, columns=["mix", "against", "difference", "std_error", "verdict"])

    def overfitting(self, fitted: float, fitting_paths: int) -> Check:
        place = self.names.index(GLIDE)
        noise = np.sqrt(max(self.covariance[place, place], 0) * (1 + self.paths / fitting_paths))
        excess = float(self.losses[place] - fitted) / max(noise, 1e-9 * max(abs(fitted), 1))
        return Check("policy-holds", excess, _STANDARD_ERRORS)


def _more_credit(
    simulation: Simulation, best: Mapping[str, Mix], mandate: Mandate
) -> list[Caution]:
    """Spreads revert and defaults are steady, so the model flatters credit over many years."""
    fund, paths = simulation.fund, FundPaths.central(simulation.fund)
    stages = [stage.weights for mix in best.values() for stage in mix.stages]
    most = np.hstack([paths.weights(each) for each in stages]).max(axis=1)
    today = paths.weights(fund.weights)[:, 0] if fund.weights else 0 * most
    ceilings = (each for each in mandate.limits if isinstance(each, Limit) and each.max is not None)
    # Where a limit is set, the trustees have already said how much they would hold.
    free = set(fund.central.spreads).difference(*(each.coefficients for each in ceilings))
    return [
        Caution("policy-leans-on-credit", {"asset": asset, "weight": then, "today": now}, True)
        for asset, then, now in zip(fund.central.assets, most, today, strict=True)
        if asset in free and then > max(2 * now, now + _MUCH_MORE)
    ]


def _cautions(goal: Goal, outcomes: pd.DataFrame, glide: Mix, bought_out: bool) -> list[Caution]:
    cautions, best, fixed = [], outcomes.loc[GLIDE].to_dict(), outcomes.loc[FIXED].to_dict()
    aim = {"target": goal.target.ratio, "year": int(best["year"])}
    if (chance := float(outcomes["reached_probability"].max())) < _OUT_OF_REACH:
        cautions.append(Caution("policy-out-of-reach", aim | {"chance": chance}, decisive=True))
    elif goal.objective != "cost" and fixed["mean_shortfall"] == 0 and not bought_out:
        cautions.append(Caution("policy-target-is-safe", aim))
    lows = outcomes["funding_p5"].drop(RULE)
    falls_short = lows[GLIDE] < min(lows.max() - 0.01, goal.target.ratio)
    if goal.objective == "probability" and falls_short:
        tails = {"tail": lows[GLIDE], "safest": lows.max(), "mix": lows.idxmax()}
        cautions.append(Caution("policy-gambles", tails, decisive=True))
    swapped = np.diff([stage.longevity_hedge for stage in glide.stages])
    if glide.glide and (swapped.any() if glide.glide.reversible else (swapped < 0).any()):
        cautions.append(Caution("policy-unwinds-swap"))
    return cautions
