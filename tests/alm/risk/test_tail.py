import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from alm.risk.measures import (
    conditional_value_at_risk,
    cvar_standard_error,
    deviation_and_error,
    value_at_risk,
)
from alm.risk.polyhedron import Polyhedron
from alm.risk.solver import SolverError, solve
from alm.risk.tail import TailCuts, cvar_expression
from scenarios.errors import InputError


def simplex(size):
    positive = Polyhedron(np.eye(size), np.zeros(size), np.full(size, np.inf))
    return Polyhedron.row(np.ones(size), 1, 1) & positive


def test_the_outcome_on_the_edge_of_the_tail_counts_in_part():
    losses = np.arange(1.0, 31.0)
    problem = cp.Problem(cp.Minimize(cvar_expression(cp.Constant(losses), 0.95)))
    solve(problem)
    assert value_at_risk(losses) == 29
    assert conditional_value_at_risk(losses) == pytest.approx(29 + 2 / 3)
    assert problem.value == pytest.approx(29 + 2 / 3)


def test_cvar_of_normal_losses_and_its_error_match_theory():
    samples = np.random.default_rng(0).standard_normal((400, 2_000))
    estimates = np.array([conditional_value_at_risk(each) for each in samples])
    errors = [cvar_standard_error(each) for each in samples]
    assert estimates.mean() == pytest.approx(norm.pdf(norm.ppf(0.95)) / 0.05, abs=0.012)
    assert np.mean(errors) == pytest.approx(estimates.std(), rel=0.12)


@pytest.mark.parametrize(("losses", "level"), [([1.0], 95), ([], 0.95), ([1.0, np.nan], 0.95)])
def test_impossible_levels_and_losses_are_refused(losses, level):
    with pytest.raises(InputError):
        conditional_value_at_risk(np.array(losses), level)


@given(st.integers(0, 10**6), st.integers(1, 130), st.sampled_from([0.5, 0.9, 0.95, 0.999]))
def test_cutting_planes_reach_the_least_cvar_of_the_textbook_programme(seed, count, level):
    rng = np.random.default_rng(seed)
    losses = rng.standard_t(4, (count, 4)).round(1) * [0.5, 1, 2, 3]  # rounded, to make ties
    x = cp.Variable(4, nonneg=True)
    textbook = cp.Problem(cp.Minimize(cvar_expression(losses @ x, level)), [cp.sum(x) == 1])
    solve(textbook)
    found = TailCuts(losses, level, simplex(4)).least()
    assert conditional_value_at_risk(losses @ found, level) == pytest.approx(
        textbook.value, abs=2e-7
    )


def test_an_answer_beyond_the_cutting_planes_reach_is_not_trusted():
    noise = np.random.default_rng(0).standard_normal(100)
    held = Polyhedron.row(np.array([1.0, 0.0]), 1, 1)
    with pytest.raises(SolverError, match="outside the limits"):
        TailCuts(np.column_stack([noise, -noise / 2_000]), 0.9, held).least()


def test_a_deviations_error_is_its_spread_over_repeated_samples_far_from_zero():
    samples = 5 + np.random.default_rng(4).laplace(size=(500, 2_000))

    deviations, errors = np.transpose([deviation_and_error(each) for each in samples])

    assert deviations.mean() == pytest.approx(np.sqrt(2), rel=0.01)
    assert errors.mean() == pytest.approx(deviations.std(), rel=0.1)
