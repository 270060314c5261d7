from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from alm.allocation.limits import Limit, Mandate, Turnover
from alm.allocation.objectives import (
    MaximumSharpe,
    MinimumRisk,
    RiskAversion,
    TargetReturn,
    TargetRisk,
)
from alm.allocation.optimiser import Optimiser, minimum_variance
from alm.allocation.risks import Cvar, Variance
from alm.allocation.segments import Segments
from alm.risk.measures import conditional_value_at_risk
from alm.risk.solver import SolverError
from scenarios.errors import InputError

NAMES = ["bonds", "equity", "property"]
MEAN = pd.Series([0.04, 0.08, 0.06], NAMES)
FREE = Mandate(long_only=False)


def covariance_of(volatilities, correlations=None, names=NAMES):
    correlations = np.eye(len(names)) if correlations is None else np.array(correlations)
    return pd.DataFrame(correlations * np.outer(volatilities, volatilities), names, names)


COVARIANCE = covariance_of([0.06, 0.17, 0.12], [[1, 0.1, 0.2], [0.1, 1, 0.5], [0.2, 0.5, 1]])
RISK = Variance(COVARIANCE)


def closed_form(mean):
    sides = np.column_stack([np.ones(3), MEAN])
    inverse = np.linalg.solve(COVARIANCE, sides)
    return inverse @ np.linalg.solve(sides.T @ inverse, [1, mean])


def normalised(direction):
    weights = np.linalg.solve(COVARIANCE, direction)
    return weights / weights.sum()


def mixes_on_a_grid(steps=200):
    pairs = np.array([pair for pair in product(range(steps + 1), repeat=2) if sum(pair) <= steps])
    return np.column_stack([pairs, steps - pairs.sum(axis=1)]) / steps


def test_optima_with_no_limits_match_their_closed_forms():
    safest, target = normalised(np.ones(3)), closed_form(0.1)
    tilt = np.linalg.solve(COVARIANCE, MEAN - MEAN @ safest)
    optimiser = Optimiser(NAMES, FREE)
    for objective, expected in [
        (MinimumRisk(), safest),
        (TargetReturn(0.1), target),
        (TargetRisk(np.sqrt(target @ COVARIANCE @ target)), target),
        (MaximumSharpe(0.02), normalised(MEAN - 0.02)),
        (RiskAversion(4), safest + tilt / 4),
    ]:
        found = optimiser.solve(objective, RISK, MEAN).weights
        assert found.to_numpy() == pytest.approx(expected, abs=1e-6), objective


def test_a_frontier_with_no_limits_is_the_hyperbola_up_to_the_best_asset():
    frontier = Optimiser(NAMES, FREE).frontier(RISK, MEAN, 7)
    expected = np.array([closed_form(mean) for mean in frontier.mean])
    assert frontier.weights.to_numpy() == pytest.approx(expected, abs=1e-12)
    assert frontier.weights.iloc[0].to_numpy() == pytest.approx(normalised(np.ones(3)), abs=1e-12)
    assert frontier.summary()["arithmetic_mean"].iloc[-1] == pytest.approx(0.08)


@pytest.mark.parametrize("scale", [1e-5, 1.0, 5e9])
def test_weights_do_not_depend_on_the_unit_of_money(scale):
    names = ["low", "high"]
    covariance = covariance_of(np.array([1, 2]) * scale, names=names)
    mean, optimiser = pd.Series([0.1, 0.4], names) * scale, Optimiser(names)
    draws = pd.DataFrame([[1, -2], [-1, 2], [1, 2], [-1, -2.5]], columns=names)
    by_cvxpy = optimiser.solve(MinimumRisk(), Variance(covariance), mean).weights
    best = optimiser.solve(MaximumSharpe(), Variance(covariance), mean).weights
    tails = [optimiser.frontier(Cvar(draws * each, 0.5), mean, 3) for each in (1, scale)]
    assert list(minimum_variance(covariance).weights) == pytest.approx([0.8, 0.2], abs=1e-9)
    assert list(by_cvxpy) == pytest.approx([0.8, 0.2], abs=1e-7)
    assert list(best) == pytest.approx([0.5, 0.5], abs=1e-6)
    assert list(tails[1].risk / scale) == pytest.approx(list(tails[0].risk), abs=1e-7)


def test_tiny_risks_beside_a_large_one_are_still_told_apart():
    weights = minimum_variance(covariance_of([1e-5, 2e-5, 0.2])).weights
    assert list(weights) == pytest.approx([0.8, 0.2, 0], abs=1e-7)


def test_figures_are_matched_by_label_and_not_by_position():
    shuffled = Variance(COVARIANCE.loc[NAMES[::-1], ["equity", "bonds", "property"]])
    found = Optimiser(NAMES).frontier(shuffled, MEAN[::-1], 5)
    pd.testing.assert_frame_equal(found.weights, Optimiser(NAMES).frontier(RISK, MEAN, 5).weights)


@pytest.mark.parametrize(
    ("covariance", "words"),
    [
        (COVARIANCE.rename(index={"property": "equity"}), '"equity" is named twice'),
        (COVARIANCE.rename(columns={"property": "gold"}), 'leave out "property"'),
        (COVARIANCE.mask(np.eye(3, dtype=bool)), '"bonds" has a blank'),
        (COVARIANCE + np.eye(3, k=1) * 1e-3, "is both"),
        (
            covariance_of([0.1] * 3, [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]),
            "among bonds, equity, property .*-0.8",
        ),
    ],
)
def test_an_impossible_covariance_is_refused_by_name(covariance, words):
    with pytest.raises(InputError, match=words):
        minimum_variance(covariance)


@pytest.mark.parametrize("mean", [MEAN.drop("equity"), MEAN.replace(0.08, np.nan)])
def test_a_missing_expected_return_is_refused_by_name(mean):
    with pytest.raises(InputError, match='"equity"'):
        Optimiser(NAMES).frontier(RISK, mean)


def test_of_two_identical_risks_only_the_better_paid_is_held():
    twins = Variance(covariance_of([0.1, 0.2, 0.1], [[1, 0, 1], [0, 1, 0], [1, 0, 1]]))
    weights = Optimiser(NAMES).frontier(twins, MEAN, 4).weights
    assert list(weights.iloc[0]) == pytest.approx([0, 0.2, 0.8], abs=1e-6)
    assert weights["bonds"].max() < 1e-6
    with pytest.raises(InputError, match="ever larger long and short"):
        Optimiser(NAMES, FREE).frontier(twins, MEAN)


def test_a_riskless_asset_makes_the_frontier_start_as_a_straight_line():
    risk, optimiser = Variance(covariance_of([0, 0.2, 0.1])), Optimiser(NAMES)
    frontier = optimiser.frontier(risk, MEAN, 5)
    slope = np.hypot(0.04 / 0.2, 0.02 / 0.1)
    tangent = optimiser.solve(MaximumSharpe(0.04), risk, MEAN).weights
    assert list(frontier.risk[:3]) == pytest.approx(list((frontier.mean[:3] - 0.04) / slope))
    assert list(tangent) == pytest.approx([0, 1 / 3, 2 / 3], abs=1e-4)


def test_a_cap_holds_in_the_final_weights_of_the_best_sharpe_ratio():
    mean = pd.Series([0.025, 0.12, 0.04], NAMES)
    optimiser = Optimiser(NAMES, Mandate([Limit.on("equity", max=0.4)]))
    best = optimiser.solve(MaximumSharpe(0.02), RISK, mean)
    grid = mixes_on_a_grid()
    grid = grid[grid[:, 1] <= 0.4]
    ratios = (grid @ mean - 0.02) / np.sqrt(np.sum(grid @ COVARIANCE.to_numpy() * grid, axis=1))
    assert best.weights["equity"] == pytest.approx(0.4, abs=1e-7)
    assert 0 <= (best.mean - 0.02) / best.risk - ratios.max() + 1e-8 < 1e-4


@pytest.mark.parametrize(
    ("objective", "mandate", "words"),
    [
        (MaximumSharpe(0.09), Mandate(), "No mix within the limits earns a premium"),
        (MaximumSharpe(0.07), FREE, "no best portfolio"),
        (TargetReturn(0.09), Mandate(), "the most is 8%"),
        (TargetRisk(0.01), Mandate(), r"the least is 5\.\d\d%"),
    ],
)
def test_an_objective_out_of_reach_is_refused_with_the_reason(objective, mandate, words):
    with pytest.raises(InputError, match=words):
        Optimiser(NAMES, mandate).solve(objective, RISK, MEAN)


def test_one_optimiser_gives_fresh_answers_to_new_numbers():
    optimiser = Optimiser(NAMES)
    optimiser.solve(TargetReturn(0.07), RISK, MEAN)
    other = (TargetReturn(0.1), Variance(covariance_of([0.3, 0.1, 0.2])), 2 * MEAN)
    again, fresh = optimiser.solve(*other), Optimiser(NAMES).solve(*other)
    assert again.summary().to_dict() == pytest.approx(fresh.summary().to_dict(), abs=1e-9)


def test_the_optimiser_measures_cvar_as_the_report_does():
    returns = pd.DataFrame({"only": -np.arange(1.0, 31.0)})
    found = Optimiser(["only"]).solve(MinimumRisk(), Cvar(returns), returns.mean())
    assert found.risk == pytest.approx(29 + 2 / 3)


def test_no_mix_on_a_grid_beats_the_cvar_frontier():
    draws = np.random.default_rng(3).multivariate_normal(MEAN, COVARIANCE, 250)
    risk, optimiser = Cvar(pd.DataFrame(draws, columns=NAMES)), Optimiser(NAMES)
    frontier, grid = optimiser.frontier(risk, MEAN, 5), mixes_on_a_grid(80)
    tails = np.array([conditional_value_at_risk(-draws @ mix) for mix in grid])
    for mean, least in zip(frontier.mean, frontier.risk, strict=True):
        assert -1e-8 <= tails[grid @ MEAN >= mean - 1e-12].min() - least < 3e-3
    averse = optimiser.solve(RiskAversion(0.3), risk, MEAN)
    assert -1e-8 <= averse.mean - 0.3 * averse.risk - (grid @ MEAN - 0.3 * tails).max() < 1e-3


def random_problem(seed):
    """Rounded means and limits, so that ties and corners with too many limits are common."""
    rng = np.random.default_rng(seed)
    names = [f"asset {number}" for number in range(rng.integers(2, 9))]
    volatility = np.exp(rng.uniform(np.log(0.003), np.log(0.3), len(names)))
    correlations = np.corrcoef(rng.normal(size=(len(names), len(names) + 3)))
    mean = pd.Series((0.3 * volatility + rng.normal(0.02, 0.01, len(names))).round(2), names)
    limits = [Limit.on(name, max=rng.choice([0.25, 0.5, 1])) for name in names[::2]]
    limits.append(Limit.group("first", names[:2], rng.choice([0, 0.25]), rng.choice([0.25, 1])))
    if rng.random() < 0.4:
        current = dict(zip(names, rng.dirichlet(np.ones(len(names))), strict=True))
        limits.append(Turnover(current, rng.choice([0.2, 0.5, 1])))
    try:
        optimiser = Optimiser(names, Mandate(limits, long_only=rng.random() < 0.7))
    except InputError:
        assume(False)
    return optimiser, covariance_of(volatility, correlations, names), mean


@given(st.integers(0, 300))  # of all problems, a few in a thousand do fall back to cvxpy
def test_segments_need_no_fallback_and_agree_with_cvxpy(seed):
    optimiser, covariance, mean = random_problem(seed)
    risk = Variance(covariance)
    trace = optimiser.trace(risk, mean)
    segments = Segments.trace(trace.matrix, trace.choices.mean, optimiser.region)
    for target in np.linspace(trace.span[0], trace.end, 4):
        weights = pd.Series(segments.least(target)[: len(mean)], mean.index)
        assert optimiser.allows(weights)
        assert weights @ mean == pytest.approx(target, abs=1e-9)
        assert risk.of(weights) == pytest.approx(trace.best(TargetReturn(target)).risk, abs=1e-6)


@given(st.integers(0, 10**6))
def test_a_cvar_frontier_agrees_with_cvxpy(seed):
    optimiser, covariance, mean = random_problem(seed)
    draws = np.random.default_rng(seed).multivariate_normal(0 * mean, covariance, 70)
    trace = optimiser.trace(Cvar(pd.DataFrame(draws, columns=mean.index), 0.9), mean)
    frontier = trace.frontier(3)
    expected = [trace.best(TargetReturn(target)).risk for target in frontier.mean]
    assert list(frontier.risk) == pytest.approx(expected, abs=1e-6)


def test_a_corner_that_is_not_optimal_sends_the_frontier_to_cvxpy(monkeypatch):
    expected, exact = Optimiser(NAMES).frontier(RISK, MEAN, 5), np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda *system: exact(*system) + 1e-4)
    found = Optimiser(NAMES).frontier(RISK, MEAN, 5)
    assert found.weights.to_numpy() == pytest.approx(expected.weights.to_numpy(), abs=1e-6)


def test_weights_that_break_a_limit_are_never_returned(monkeypatch):
    monkeypatch.setattr(Segments, "least", lambda *_: np.array([1.01, -0.01, 0]))
    with pytest.raises(SolverError, match="breaks a limit"):
        minimum_variance(COVARIANCE)
