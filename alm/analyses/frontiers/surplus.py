"""Frontiers of the surplus, with hedge ratios as decisions, and the fund's mixes drawn on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from alm.allocation.costs import Cost, total_cost, trading_costs
from alm.allocation.optimiser import Optimiser
from alm.allocation.outcomes import Gains, Samples, on_paths, surprises
from alm.allocation.returns import ExpectedReturns
from alm.allocation.surplus import (
    LIABILITIES,
    Hedges,
    overlay,
    overlay_charge,
    surplus_change,
    surplus_gains,
)
from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.frontiers.case import Case, Draw, gearing, overfitting, stability, stacked, traced
from alm.analyses.frontiers.open_plan import plan_frontier
from alm.analyses.frontiers.spec import WITH_LONGEVITY, WITHOUT_LONGEVITY, FrontierSpec
from alm.fund.fund import Fund
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.simulation import Simulation
from alm.fund.sponsor import Contributions
from alm.liabilities.valuer import BEST_ESTIMATE, Valuer
from alm.risk.measures import Z_95
from scenarios.blocks import Block
from scenarios.economy.model import Economy
from scenarios.model import ScenarioModel

RETURN_MEASURE = "nominal arithmetic change in surplus, over today's assets"

_PATHS_PER_DRAW = 250
_FARTHEST_APART = 1e4  # beyond this, the smaller side of the surplus is lost in rounding


@dataclass(frozen=True)
class SurplusProblem:
    """What a fund may hold against its liabilities, whichever paths it is solved on."""

    fund: Fund
    spec: FrontierSpec
    hedges: Hedges

    @classmethod
    def of(cls, fund: Fund, spec: FrontierSpec) -> Self:
        return cls(fund, spec, Hedges.of(fund, spec.mandate, spec.hedges, spec.liability_weight))

    @property
    def assets(self) -> tuple[str, ...]:
        return self.fund.central.assets

    @property
    def labels(self) -> list[str]:
        return [*self.assets, *map(overlay, self.hedges.ranges), LIABILITIES]

    def optimisers(self, costs: Sequence[Cost] = ()) -> dict[str, Optimiser]:
        """Return one for each universe. Without longevity, there is no longevity hedge either."""
        universes = {}
        if self.spec.longevity_assets or "longevity" in self.hedges.ranges:
            universes[WITH_LONGEVITY] = list(self.assets), self.hedges
        markets = self.spec.markets(self.assets)
        universes[WITHOUT_LONGEVITY] = markets, self.hedges.without("longevity")
        mandate = replace(self.spec.mandate, costs=costs)
        return {
            name: Optimiser(held, hedges.added_to(mandate.among(held), held))
            for name, (held, hedges) in universes.items()
        }

    def overlay_costs(self, horizon: int, model: ScenarioModel) -> list[Cost]:
        """Return the overlays' running cost up to the horizon, as on the central path."""
        if not self.fund.overlay_cost:
            return []
        position = FundPaths.of(self.fund, model.central(horizon)).position()
        return self.hedges.cost(float(overlay_charge(position, horizon)[0]) / position.invested)

    def trading_costs(self) -> list[Cost]:
        """Return the cost of moving from today's weights, if the fund has any."""
        if not self.fund.weights:
            return []
        paths = FundPaths.central(self.fund)
        held = dict(zip(self.assets, paths.weights(self.fund.weights)[:, 0], strict=True))
        return trading_costs(held, dict(zip(self.assets, paths.traits.trading_cost, strict=True)))

    def is_plain(self, mix: Mix) -> bool:
        """Say whether a mix has only the insurance, and hedges the basis, that a frontier does."""
        own, usual = self.fund.cover(mix), self.fund.cover()
        same = (own.buy_ins, own.basis) == (usual.buy_ins, usual.basis)
        return same and set(own.swaps) <= set(usual.swaps)

    def gains(
        self,
        model: ScenarioModel,
        horizons: Sequence[int],
        others: Mapping[str, Mix],
        paths: FundPaths,
    ) -> list[Gains]:
        """Return one block's gains at each horizon, over today's assets.

        Each of the `others`, which are not plain, gets a column for what its holdings leave out.
        """
        position, found = paths.position(), []
        means = model.mean_path(max(horizons)) if model.economy else None
        for horizon in horizons:
            money = surplus_gains(paths, position, horizon)
            values = np.column_stack([money[label] for label in self.labels])
            for mix in others.values():
                opening = Opening(self.fund, mix)
                held = self.hedges.holdings(opening)
                held[LIABILITIES] = 1.0
                covered = total_cost(self.hedges.cost(1.0), np.asarray(held, float), self.labels)
                plain = values[:, : len(held)] @ held - covered * overlay_charge(position, horizon)
                values = np.column_stack([values, surplus_change(paths, mix, horizon) - plain])
            columns = [*self.labels, *(f"mix:{name}" for name in others)]
            gains = Gains.of(pd.DataFrame(values / position.invested, columns=columns))
            if model.economy and means:
                controls = surprises(paths.scenarios, means, model.economy.assets, horizon)
                gains = replace(gains, controls=controls)
            found.append(gains)
        return found


def surplus_frontiers(
    simulation: Simulation,
    spec: FrontierSpec,
    mixes: Mapping[str, Mix] | None = None,
    reestimates: Sequence[Economy] | None = None,
) -> Findings:
    """Return the frontiers of the fund's surplus, with `mixes`, by default its own, drawn on them.

    ```python
    found = alm.surplus_frontiers(simulation, alm.FrontierSpec(horizons=[1, 10]))
    found["frontier"], found["frontier_verdict"]
    ```
    """
    fund, model, today = (
        simulation.fund,
        simulation.model,
        FundPaths.central(simulation.fund).position(),
    )
    assets, owed = today.invested, float(today.uninsured.values[0, 0])
    if max(assets, owed) > _FARTHEST_APART * min(assets, owed):
        figures = {"assets": assets, "liabilities": owed}
        return Findings(cautions=[Caution("surplus-out-of-scale", figures, decisive=True)])
    problem = SurplusProblem.of(fund, spec)
    mixes = dict(sorted((mixes or simulation.mixes).items(), key=lambda each: each[0] != "current"))
    others = {name: mix for name, mix in mixes.items() if not problem.is_plain(mix)}
    held = {name: problem.hedges.holdings(Opening(fund, mix)) for name, mix in mixes.items()}
    for name in others:
        held[name][f"mix:{name}"] = 1.0

    trading = problem.trading_costs()
    costs = {h: [*trading, *problem.overlay_costs(h, model)] for h in spec.horizons}
    optimisers = {horizon: problem.optimisers(each) for horizon, each in costs.items()}
    samples = _samples(simulation, problem, others)
    cases = [
        case
        for risk in dict.fromkeys([*spec.risk, "variance"])
        for h in spec.horizons
        for case in _cases(
            _Measure(
                problem, risk, samples[h], spec.returns(model.moments(h)), costs[h], owed / assets
            ),
            optimisers[h],
        )
    ]
    asked = [case for case in cases if case.key.risk_measure in spec.risk]
    by_variance = [case for case in cases if case.key.risk_measure == "variance"]
    first = samples[spec.horizons[0]]
    tables = {
        "frontier": [case.frontier for case in asked],
        "monte_carlo_error": [_errors(asked[0], first)],
    }
    for case in asked if held else ():
        answers, verdict = _answers_to(next(iter(held.values())), case, samples[case.key.horizon])
        tables.setdefault("frontier_portfolios", []).append(case.portfolio_rows(answers, held))
        tables.setdefault("frontier_verdict", []).append(pd.DataFrame([vars(case.key) | verdict]))
    if fund.plan:
        leading = {case.key.horizon: case for case in reversed(by_variance)}
        tables["plan_frontier"] = [plan_frontier(simulation, leading[h]) for h in spec.horizons]
    note = _note(problem, first, bool(trading))
    found = [Findings(stacked(tables), gearing(asked), [overfitting(asked, first)], [note])]
    if model.economy and spec.stability_draws:
        economies = reestimates or spec.reestimates(model.economy, simulation.seed)
        lean = replace(problem, fund=_on_leading_basis(fund))
        job = partial(_refitted, lean, model, optimisers, simulation.seed)
        draws = list(simulation.mapper(job, list(enumerate(economies))))
        found.append(stability(by_variance, draws, spec.resampled))
    return Findings.joined(found)


class FrontierPlaces:
    """Places one mix after another among the frontiers of `spec`, as `surplus_frontiers` does.

    What no mix changes is worked out once.
    """

    def __init__(self, simulation: Simulation, spec: FrontierSpec) -> None:
        self.simulation, self.problem = simulation, SurplusProblem.of(simulation.fund, spec)
        problem, model = self.problem, simulation.model
        today = FundPaths.central(simulation.fund).position()
        owed = float(today.uninsured.values[0, 0]) / today.invested
        samples, trading = _samples(simulation, problem, {}), problem.trading_costs()
        self.widest = next(iter(problem.optimisers().values()))
        self.measures: dict[tuple[str, int], _Measure] = {}
        for h in spec.horizons:
            costs = [*trading, *problem.overlay_costs(h, model)]
            returns = spec.returns(model.moments(h))
            for risk in spec.risk:
                self.measures[risk, h] = _Measure(problem, risk, samples[h], returns, costs, owed)

    def allows(self, mix: Mix) -> bool:
        """Say whether a mix's weights and hedge ratios today are within the frontiers' limits."""
        return self.widest.allows(self.problem.hedges.holdings(Opening(self.problem.fund, mix)))

    def place(self, mix: Mix, risk: str, horizon: int) -> dict[str, float]:
        """Return a mix's `expected_return`, `risk` and `risk_std_error` on one frontier."""
        problem, measure = self.problem, self.measures[risk, horizon]
        held = problem.hedges.holdings(Opening(problem.fund, mix))
        if not problem.is_plain(mix):
            held["mix:own"] = 1.0
            simulation, spec = self.simulation, problem.spec
            job = partial(problem.gains, simulation.model, [horizon], {"own": mix})
            paths, years = spec.judging_paths(simulation.paths), max(spec.horizons)
            fresh = Gains.join([each for (each,) in simulation.map(job, "main", paths, years)])
            # Nothing is fitted to one mix, so the fitting paths are not needed.
            measure = replace(measure, samples=replace(measure.samples, fitting=fresh, fresh=fresh))
        figures = measure(pd.DataFrame([held.to_dict()]))
        return {
            key: float(figures[key][0]) for key in ("expected_return", "risk", "risk_std_error")
        }


def _samples(
    simulation: Simulation, problem: SurplusProblem, others: Mapping[str, Mix]
) -> dict[int, Samples]:
    spec, years = problem.spec, max(problem.spec.horizons)
    job = partial(problem.gains, simulation.model, spec.horizons, others)
    fitting = simulation.map(job, "fitting", min(simulation.paths, spec.fitting_paths), years)
    fresh = simulation.map(job, "main", spec.judging_paths(simulation.paths), years)
    return Samples.by_horizon(spec.horizons, spec.cvar_level, list(fitting), list(fresh))


@dataclass(frozen=True)
class _Measure:
    """Gives rows of holdings their figures on fresh paths. `owed` is over today's assets."""

    problem: SurplusProblem
    risk: str
    samples: Samples
    returns: ExpectedReturns
    costs: Sequence[Cost]
    owed: float

    def __call__(self, holdings: pd.DataFrame) -> dict[str, Any]:
        fresh, horizon = self.samples.fresh, self.samples.horizon
        held = holdings.reindex(columns=fresh.values.columns, fill_value=0.0)
        cost = total_cost(self.costs, held.to_numpy(), list(held.columns))
        # A deficit is against the whole liabilities, however much of them the optimiser counts.
        change = on_paths(fresh.values, held.assign(**{LIABILITIES: 1.0})) - cost[:, np.newaxis]
        label = "volatility a year of the surplus"
        if self.risk == "cvar":
            label = f"{100 * self.samples.level:g}% CVaR of the fall in surplus over the horizon"
        return {
            "expected_return": (held.to_numpy() @ fresh.mean.to_numpy() - cost) / horizon,
            "return_measure": RETURN_MEASURE,
            **self.samples.risks(self.risk, held),
            "risk_label": f"{label}, over today's assets",
            "asset_return": self.returns.each(held[list(self.problem.assets)]),
            "asset_return_measure": self.returns.label,
            "deficit_probability": (1 - self.owed + change < 0).mean(axis=1),
        }

    def show(self, holdings: pd.DataFrame) -> pd.DataFrame:
        assets, labels = self.problem.assets, self.problem.labels
        held = holdings.reindex(columns=labels, fill_value=0.0).to_numpy()
        columns = {f"weight:{asset}": held[:, place] for place, asset in enumerate(assets)}
        ratios = self.problem.hedges.ratios(held, labels)
        return pd.DataFrame(
            columns | {overlay(h): each for h, each in ratios.items()}, holdings.index
        )


def _cases(measure: _Measure, optimisers: Mapping[str, Optimiser]) -> list[Case]:
    samples, points = measure.samples, measure.problem.spec.points
    risk, mean = samples.risk(measure.risk), samples.fitting.mean
    return [
        Case(key, optimisers[key.universe], trace, points, end, measure, measure.show)
        for key, trace, end in traced("surplus", samples.horizon, optimisers, risk, mean)
    ]


def _answers_to(
    current: "pd.Series[float]", case: Case, samples: Samples
) -> "tuple[dict[str, pd.Series[float]], dict[str, Any]]":
    """Return the frontier's portfolios with the current mix's risk and its return, and a verdict.

    On fresh paths the answer's return misses the current mix's a little, so it is moved along the
    frontier, whose slope is s: the risk saved is (risk₀ − risk₁) − s·(mean₀ − mean₁). Its error is
    taken path by path. Beyond the frontier's top, only the returns are compared.
    """
    trace, (lowest, highest) = case.trace, case.trace.span
    costs = case.optimiser.mandate.costs

    def cost(held: "pd.Series[float]") -> float:
        return float(total_cost(costs, np.asarray(held, float), list(held.index)))

    risk = trace.choices.risk.of(current)
    mean = float(samples.fitting.mean[current.index] @ current) - cost(current)
    answers = {}
    if trace.risk_at(lowest) <= risk < trace.risk_at(case.end):
        same = brentq(lambda at: trace.risk_at(at) - risk, lowest, case.end, xtol=1e-9)
        answers["same-risk"] = trace.at(same).weights
    at = min(max(mean, lowest), highest)
    name = "minimum-risk" if mean < lowest else "same-return" if mean <= highest else ""
    answer = trace.at(at).weights
    if name:
        answers[name] = answer

    pair = pd.DataFrame([current.to_dict(), answer.to_dict()]).fillna(0.0)
    now, then = (
        samples.influence(case.key.risk_measure, gain)
        for gain in on_paths(samples.fresh.values, pair)
    )
    gained = (
        np.diff(on_paths(samples.fresh.steadied, pair), axis=0)[0] - cost(answer) + cost(current)
    )
    below = max(at - 0.01 * (case.end - lowest), lowest)
    slope = (trace.risk_at(at) - trace.risk_at(below)) / (at - below) if at > below else 0.0
    saved = now - then + slope * gained
    figure, error = _mean_and_error(saved)
    lead, doubt = (figure, error) if name else _mean_and_error(gained)
    margin = Z_95 * doubt + 1e-7  # the solvers' own tolerance
    verdict = "better" if name and lead > margin else "too-close"
    if lead < -margin and not case.optimiser.allows(current):
        verdict = "outside-limits"
    return answers, {
        "verdict": verdict,
        "portfolio": name,
        "risk_saved": figure if name else np.nan,
        "std_error": error if name else np.nan,
    }


def _mean_and_error(values: np.ndarray) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def _on_leading_basis(fund: Fund) -> Fund:
    """Return the fund with no other basis and no sponsor's rules. A frontier reads neither."""
    if not isinstance(fund.valuer, Valuer) or len(fund.bases) == 1:
        return fund
    bases = {name: fund.valuer.bases[name] for name in (fund.basis, BEST_ESTIMATE)}
    valuer = replace(fund.valuer, bases=bases, explained=(fund.basis,))
    return replace(fund, valuer=valuer, contributions=Contributions(), release=None, target=None)


def _refitted(
    problem: SurplusProblem,
    model: ScenarioModel,
    optimisers: Mapping[int, Mapping[str, Optimiser]],
    seed: int,
    draw: tuple[int, Economy],
) -> Draw:
    """Return the variance frontiers of one re-estimate, on a few paths of its own."""
    (index, economy), spec, frontiers = draw, problem.spec, {}
    own, block = model.with_economy(economy), Block(seed, "stability", index, _PATHS_PER_DRAW)
    paths = FundPaths.of(
        problem.fund, own.block(block, max(spec.horizons)), block.rng("own deaths")
    )
    errors = np.array([economy.mean_errors[asset] for asset in economy.assets])
    overlays = [overlay(hedge) for hedge in problem.hedges.ranges]
    for horizon, drawn in zip(
        spec.horizons, problem.gains(own, spec.horizons, {}, paths), strict=True
    ):
        gains = drawn.with_mean_errors(horizon * errors, overlays)
        risk = gains.variance(horizon)
        for key, trace, end in traced("surplus", horizon, optimisers[horizon], risk, gains.mean):
            frontiers[key] = trace.spaced(spec.points, end)
    return frontiers


def _errors(case: Case, samples: Samples) -> pd.DataFrame:
    """Return the Monte Carlo errors of the point half-way up a frontier."""
    middle, where = case.points // 2, f"half-way up the {case.key}"
    row = case.frontier.iloc[middle]
    gain = on_paths(samples.fresh.steadied, case.holdings.iloc[[middle]])[0]
    return pd.DataFrame(
        {
            "figure": [f"Expected return {where}", f"Risk {where}"],
            "value": [row["expected_return"], row["risk"]],
            "std_error": [gain.std() / np.sqrt(len(gain)) / samples.horizon, row["risk_std_error"]],
            "unit": "share",
            "paths": len(gain),
        }
    )


def _note(problem: SurplusProblem, samples: Samples, trading: bool) -> Note:
    hedges = problem.hedges
    figures = {
        "liability_weight": hedges.liability_weight,
        "fitting": len(samples.fitting.values),
        "fresh": len(samples.fresh.values),
        "buffer": problem.fund.collateral_buffer if hedges.collateral else 0.0,
        "trading": trading,
        "raised": {hedge: most for hedge, (_, most) in hedges.ranges.items() if most > 1},
    }
    return Note("surplus-frontiers", figures)
