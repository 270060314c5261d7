from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.fund.amortisation import Amortisation, Layer
from alm.fund.fund import Fund
from alm.fund.open_plan import OpenPlan
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.projection import project
from scenarios.errors import InputError
from tests.alm.fund.toy import model

RATE, YEARS = 0.07, 30
PAYROLL = 200 * 1.03 ** np.arange(YEARS)
FLOWS = pd.DataFrame(
    {
        "payroll": PAYROLL,
        "normal_cost": 0.13 * PAYROLL,
        "benefits": 70 * 1.035 ** np.arange(YEARS),
        "member_contributions": 0.06 * PAYROLL,
        "expenses": 0.002 * PAYROLL,
    },
    range(2024, 2024 + YEARS),
)


def earning(plan, assets, returns):
    """Project a plan whose one asset earns these `returns`."""
    path = model().central(len(returns))
    logs = np.broadcast_to(np.log1p(returns)[None, :, None], path.log_returns.shape)
    fund = Fund.of(plan, model(), assets)
    return project(FundPaths.of(fund, replace(path, log_returns=logs)), Mix({"equity": 1.0}))


@given(st.integers(1, 25), st.floats(0, 0.04), st.integers(1, 7), st.floats(0.6, 0.99))
def test_with_no_gains_or_losses_a_plan_is_fully_funded_when_its_last_layer_ends(
    years, growth, smoothing, funded
):
    rule = Amortisation(
        years, growth, smoothing, layers=(Layer(100.0, (years + 1) // 2),), floor=-9
    )

    ratio = earning(OpenPlan(FLOWS, 1000, RATE, rule), 1000 * funded, np.full(YEARS, RATE)).ratios

    assert ratio["funding"][years:, 0] == pytest.approx(1.0, abs=1e-10)


def test_contributions_match_a_ledger_of_layers_kept_by_hand():
    rule = Amortisation(15, 0.03, 5, corridor=0.1, floor=0.25, past_gains=(30.0, -80.0))
    returns = np.random.default_rng(4).normal(0.08, 0.16, YEARS)
    plan = OpenPlan(FLOWS, 1000, RATE, rule)

    result = earning(plan, 800, returns)

    assets, liability, gains, layers, paid, smoothed = 800, 1000, [30, -80], [], [], []
    for row, earned in zip(FLOWS.itertuples(), returns, strict=True):
        deferred = sum(gain * (4 - age) / 5 for age, gain in enumerate(gains[:5]))
        value = min(max(assets - deferred, 0.9 * assets), 1.1 * assets)
        owing = sum(p / 1.07 ** (k + 0.5) for layer in layers for k, p in enumerate(layer))
        first = (liability - value - owing) / sum(1.03**k / 1.07 ** (k + 0.5) for k in range(15))
        layers.append([first * 1.03**k for k in range(15)])
        cost = row.normal_cost + row.expenses - row.member_contributions
        paid.append(max(cost + sum(layer.pop(0) for layer in layers if layer), 0.25 * row.payroll))
        smoothed.append(value / liability)
        net = paid[-1] + row.member_contributions - row.benefits - row.expenses
        closing = assets * (1 + earned) + net * (1 + earned) ** 0.5
        gains.insert(0, closing - assets * 1.07 - net * 1.07**0.5)
        assets, liability = closing, liability * 1.07 + (row.normal_cost - row.benefits) * 1.07**0.5
    measures = plan.measures(result.yearly["assets"], result.yearly["contributions"])
    assert np.isclose(paid, 0.25 * PAYROLL).any()
    assert measures["employer_rate"][1:, 0] == pytest.approx(paid / PAYROLL, rel=1e-9)
    assert measures["smoothed_ratio"][:-1, 0] == pytest.approx(smoothed, rel=1e-9)
    assert result.funding_ratio[YEARS][0] == pytest.approx(assets / liability, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "shocks"), [("base", []), ("shock", [RATE, 0.03, -0.24, 0.12, 0.12, 0.12])]
)
def test_the_texas_teachers_projections_are_reproduced_from_their_flows(shared, name, shocks):
    """Reason Foundation's model, whose normal cost is not given: about 12.1% of payroll.

    A row's `boy` columns stand at its valuation, after its flows.
    """
    table = pd.read_csv(shared / "data" / "plans" / f"texas_teachers_{name}.csv", index_col="year")
    later = table.iloc[1:]
    flows = pd.DataFrame(
        {
            "payroll": later["payroll"],
            "normal_cost": 0.121 * later["payroll"],
            "benefits": later["benefits"] + later["refunds"],
            "member_contributions": later["ee_cont"],
            "employer_contributions": later["er_db_cont"],
            "expenses": later["admin_exp"],
        }
    )
    returns = np.array(shocks + [RATE] * (len(flows) - len(shocks)))
    opening = table.iloc[0]

    result = earning(OpenPlan(flows, opening["aal_boy"], RATE), opening["mva_boy"], returns)

    assert list(result.assets.loc[0, 1:]) == pytest.approx(list(later["mva_boy"]), rel=1e-9)
    assert list(result.liabilities.loc[0, 1:]) == pytest.approx(list(later["aal_boy"]), rel=2.5e-3)


def test_a_projection_that_is_too_short_or_in_other_units_is_refused():
    with pytest.raises(InputError, match="covers 10 years, and 30 are needed"):
        earning(OpenPlan(FLOWS[:10], 1000, RATE), 800, np.zeros(YEARS))
    with pytest.raises(InputError, match="whole liability by 2024"):
        OpenPlan(FLOWS, 1.0, RATE)
