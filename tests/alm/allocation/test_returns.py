import numpy as np
import pandas as pd
import pytest

from alm.allocation.limits import Mandate
from alm.allocation.optimiser import Optimiser
from alm.allocation.returns import ExpectedReturns
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.moments import HorizonMoments
from scenarios.errors import InputError

NAMES = ["bonds", "equity"]
HALVES = pd.Series(0.5, NAMES)
STATED = Assumptions(
    pd.Series([0.04, 0.07], NAMES),
    pd.Series([0.1, 0.165], NAMES),
    pd.DataFrame(np.eye(2), NAMES, NAMES),
)


def from_log(log_mean, covariance, measure="geometric"):
    mean = log_mean + np.diag(covariance) / 2
    return ExpectedReturns(mean, covariance, measure, logarithmic=True)


def test_one_asset_earns_what_was_stated_in_either_measure():
    equity = pd.Series({"equity": 1.0})
    arithmetic = ExpectedReturns.from_assumptions(STATED, "arithmetic")
    assert ExpectedReturns.from_assumptions(STATED).of(equity) == pytest.approx(0.07, abs=1e-12)
    assert arithmetic.of(equity) == pytest.approx(0.0824, abs=5e-5)


def test_a_mix_grows_faster_than_the_mean_of_its_parts_by_what_simulation_shows():
    rng = np.random.default_rng(0)
    shocks = rng.multivariate_normal([0, 0], STATED.log_covariance, 200_000)
    growth = np.exp(STATED.log_mean.to_numpy() + np.vstack([shocks, -shocks])) @ HALVES.to_numpy()
    simulated = np.expm1(np.log(growth).mean())
    in_logs = from_log(STATED.log_mean, STATED.log_covariance)
    assert simulated > 0.055 + 0.004
    assert ExpectedReturns.from_assumptions(STATED).of(HALVES) == pytest.approx(simulated, abs=1e-4)
    assert in_logs.of(HALVES) == pytest.approx(simulated, abs=2e-4)


@pytest.mark.parametrize("measure", ["geometric", "arithmetic"])
def test_nominal_returns_are_those_of_the_nominal_moments_while_risk_stays_real(measure):
    joint = np.array([[0.01, 0.002, -0.001], [0.002, 0.03, -0.0005], [-0.001, -0.0005, 0.0004]])
    to_nominal = np.array([[1, 0, 1], [0, 1, 1]])
    real, nominal = (
        pd.DataFrame(each, NAMES, NAMES)
        for each in (joint[:2, :2], to_nominal @ joint @ to_nominal.T)
    )
    mean = pd.Series([0.01, 0.05], NAMES)
    shown = ExpectedReturns.from_moments(
        HorizonMoments(1, mean, real, mean + 0.03, nominal, real), measure
    )
    direct = from_log(mean + 0.03, nominal, measure)
    assert shown.of(HALVES) == pytest.approx(direct.of(HALVES), abs=1e-14)
    assert shown.label == f"nominal {measure}"
    assert shown.covariance is real


def kelly_market():
    covariance = pd.DataFrame(np.diag([0.0, 0.16]), NAMES, NAMES)
    returns = from_log(pd.Series([0.02, 0.02], NAMES), covariance)
    return returns, Optimiser(NAMES, Mandate()).trace(returns.variance, returns.mean)


def test_a_geometric_frontier_ends_at_the_kelly_portfolio():
    returns, trace = kelly_market()
    assert list(trace.at(returns.peak(trace)).weights) == pytest.approx([0.5, 0.5], abs=1e-6)


def test_a_geometric_target_is_met_on_the_safe_side_of_the_peak():
    returns, trace = kelly_market()
    target = np.expm1(0.02 + 0.08 * 0.25 * 0.75)
    assert returns.earning(target, trace).weights["equity"] == pytest.approx(0.25)
    assert returns.earning(0.0, trace).weights["equity"] == 0
    with pytest.raises(InputError, match=r"nominal geometric\): the most is 4\.08%"):
        returns.earning(0.05, trace)
