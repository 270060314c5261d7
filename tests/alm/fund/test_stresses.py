from dataclasses import replace

import pandas as pd
import pytest

from alm.fund.fund import Fund
from alm.fund.policy import Mix
from alm.fund.stresses import Stress, standard_stresses, stress_table
from alm.instruments.returns import AnnuityLinked, RollingSwap
from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.scheme import Scheme, Timing
from tests.alm.fund.toy import BILLS, GROWTH, MATCHED, fund, funded, insurable, model
from tests.toy_fund import CURVE, flows_by_hand, toy_members, toy_rate

EVERYTHING = Stress("", rates=-0.02, inflation=0.01, death_rates=-0.1, life_expectancy=2)


def test_stresses_match_a_valuation_by_hand():
    own = fund(Scheme(), 0.9)
    table = stress_table(own, {"": GROWTH}, standard_stresses(model().classes)).set_index("stress")

    def owed(curve=CURVE, scale=1.0):
        flows = flows_by_hand(toy_members(), lambda *cell: scale * toy_rate(*cell))
        return sum(flow * curve.discount(time) for time, flow in flows.items())

    lower = CURVE.shifted(-0.01)
    bonds = sum(
        GROWTH.weights[asset] * (lower.discount(years) / CURVE.discount(years) - 1)
        for asset, years in model().durations.items()
    )
    assert table.loc["rates -100bp", "liabilities"] == pytest.approx(owed(lower))
    assert table.loc["rates -100bp", "assets"] == pytest.approx(own.assets * (1 + bonds))
    assert table.loc["death rates -20%", "liabilities"] == pytest.approx(owed(scale=0.8))
    assert table.loc["equities -30%", "funding_ratio"] == pytest.approx(0.9 * 0.85)


def test_a_year_more_of_life_adds_one_to_an_undiscounted_pension_at_65():
    couple = pd.DataFrame({"sex": ["female", "male"], "age": 65, "status": "pensioner"})
    benefits = Benefits.from_members(couple.assign(pension=0.5), Scheme(Timing.of("middle", 12)))
    own = Fund.of(
        benefits, model(), 1.0, years=1, bases={"none": ValuationBasis(discount_rate=0.0)}
    )

    table = stress_table(own, {"": BILLS}, [Stress("", life_expectancy=1.0)])

    assert table["liabilities"][0] - own.value() == pytest.approx(1.0, abs=1e-4)


def test_a_fully_hedged_fund_withstands_every_stress_of_its_liabilities_at_once():
    row = stress_table(fund(), {"": MATCHED}, [EVERYTHING]).iloc[0]

    assert row["liabilities"] > 1.5 * fund().value()
    assert row["funding_ratio"] == pytest.approx(1.0)


def test_a_buy_in_and_hedges_of_the_rest_leave_the_surplus_unmoved_by_any_stress():
    mix = replace(MATCHED, buy_ins=("retired",), swaps=("young swap",))

    table = stress_table(insurable(), {"": mix}, [Stress("base"), EVERYTHING])

    assert table["surplus"][0] < 0
    assert table["surplus"][1] == pytest.approx(table["surplus"][0])


def test_the_fall_in_equities_strikes_by_class_and_never_by_name():
    classes = {"Growth": "equity", "equity-linked notes": "credit", "property": "other"}

    assert [each.returns for each in standard_stresses(classes) if each.returns] == [
        {"Growth": -0.3}
    ]


def test_a_stress_reprices_longevity_instruments_that_are_held_as_assets():
    man = pd.DataFrame([{"sex": "male", "age": 65, "status": "pensioner", "pension": 1.0}])
    priced = {"als": AnnuityLinked("male", 65), "swap": RollingSwap("male", 65, 55)}
    benefits = Benefits.from_members(man, Scheme(Timing.of("end")))
    own = funded(Fund.of(benefits, model().with_assets(priced), 1.0, years=1), 1.0)
    shocks = [Stress("rates", rates=-0.01), Stress("deaths", death_rates=-0.2)]

    table = stress_table(own, {name: Mix({name: 1.0}) for name in priced}, shocks, priced)

    # Both match the pension's longevity, but the swap's collateral is in bills.
    assert table["funding_ratio"][[0, 1, 3]].to_numpy() == pytest.approx(1.0)
    assert table["assets"][2] == pytest.approx(own.assets)
