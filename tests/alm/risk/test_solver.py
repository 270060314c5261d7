import cvxpy as cp
import numpy as np
import pytest

from alm.risk.solver import Infeasible, SolverError, Unbounded, solve


def nearest_to_one():
    x = cp.Variable(2)
    return x, cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [cp.sum(x) <= 1])


def test_a_solve_sets_the_variables_to_the_optimum():
    x, problem = nearest_to_one()
    solve(problem)
    assert x.value == pytest.approx([0.5, 0.5], abs=1e-9)


def test_problems_with_no_answer_say_which_kind_they_are():
    x = cp.Variable()
    with pytest.raises(Infeasible):
        solve(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]))
    with pytest.raises(Unbounded):
        solve(cp.Problem(cp.Minimize(x), [x <= 0]))


@pytest.mark.filterwarnings("error")
def test_a_solve_that_stops_early_is_not_passed_off_as_optimal(monkeypatch):
    _, problem = nearest_to_one()
    real = problem.solve
    monkeypatch.setattr(problem, "solve", lambda **settings: real(max_iter=2, **settings))
    with pytest.raises(SolverError, match="no accurate optimum"):
        solve(problem)


def test_an_answer_called_optimal_is_refused_if_it_breaks_a_constraint(monkeypatch):
    x, problem = nearest_to_one()
    real = problem.solve

    def misleading(**settings):
        real(**settings)
        x.value = np.array([0.5, 0.501])

    monkeypatch.setattr(problem, "solve", misleading)
    with pytest.raises(SolverError, match="outside the constraints"):
        solve(problem)
