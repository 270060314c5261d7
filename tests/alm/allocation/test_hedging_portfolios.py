import json

import numpy as np
import pandas as pd
import pytest

from alm.allocation.hedging_portfolios import hedging_portfolios, tracking_portfolio
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.model import Economy
from scenarios.errors import InputError

NAMES = ("real_bills", "excess_equity", "excess_bonds", "excess_als", "short_yield", "spread", "qk")


def economy_where_qk_is(loadings, noise):
    """Every variable is an independent shock of 10%, but qk, which loads on the excess returns."""
    root = 0.1 * np.eye(7)
    root[6] = 0.1 * np.array([0, *loadings, 0, 0, noise])
    dynamics = VarDynamics(NAMES, np.zeros((0, 7, 7)), root @ root.T)
    return Economy.from_dynamics(dynamics, {"excess_als": -0.025, "excess_equity": 0.035})


def test_a_shock_made_of_returns_is_tracked_by_those_returns():
    found = hedging_portfolios(economy_where_qk_is([0.2, 0, 0.4], 0.1).moments(5))
    assert list(found["unconstrained"].weights) == pytest.approx([-0.6, 0.2, 0, 0.4])
    assert list(found["no_equity"].weights) == pytest.approx([-0.4, 0, 0, 0.4])
    assert list(found["bonds_only"].weights) == pytest.approx([0, 0, -0.2, 0.2])
    explained = [each.r_squared for each in found.values()]
    assert explained == pytest.approx(np.array([0.20, 0.16, 0.08]) / 0.21)
    assert found["no_equity"].premium == pytest.approx(0.4 * -0.02)
    assert found["no_equity"].sharpe == pytest.approx(-0.2)


def test_portfolios_whose_assets_are_missing_are_left_out():
    moments = economy_where_qk_is([0.2, 0, 0.4], 0.1).moments(1)
    assert list(hedging_portfolios(moments, exclude=["als"])) == ["unconstrained", "no_equity"]
    with pytest.raises(InputError, match='Did you mean "bonds"'):
        tracking_portfolio(moments, ["bond"])


def test_the_papers_var_gives_the_reference_weights_sharpe_ratios_and_fit(shared):
    reference = json.loads((shared / "reference" / "allocation.json").read_text())
    table, records = reference["printed"]["bisetti"]["D3"], reference["computed"]
    target = {record["id"]: record["target"] for record in records}
    deviations, first = np.array(table["residual_std"]), reference["printed"]["bisetti"]["D1"]
    dynamics = VarDynamics(
        tuple(table["variables"]),
        np.array([table["coefficients"]]),
        np.array(table["residual_correlation"]) * np.outer(deviations, deviations),
    )
    means = pd.Series(np.array(first["mean"]) - np.array(first["std"]) ** 2 / 2, first["variables"])
    economy = Economy.from_dynamics(dynamics, means.to_dict())
    for row, horizon in enumerate([1, 5, 10, 20, 40]):
        for column, (name, each) in enumerate(hedging_portfolios(economy.moments(horizon)).items()):
            assert list(each.weights) == pytest.approx(target[f"D3_hedge_{name}"][row], abs=1e-5)
            assert each.sharpe == pytest.approx(target["D3_hedge_sharpe"][row][column], abs=1e-4)
            assert each.r_squared == pytest.approx(target["D3_hedge_r2"][row][column], abs=1e-5)
