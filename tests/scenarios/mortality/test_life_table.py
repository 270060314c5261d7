import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.mortality.life_table import annuity_value, life_expectancy, life_table
from scenarios.mortality.paths import CERTAIN_DEATH

RATES = st.lists(st.floats(0, 7), min_size=1, max_size=60).map(
    lambda rates: np.array([*rates, CERTAIN_DEATH])
)


@pytest.mark.parametrize(("timing", "value"), [("start", 7.43), ("middle", 6.91), ("end", 6.43)])
def test_an_annuity_at_a_constant_force_has_its_closed_form_value(timing, value):
    rates, discount = np.full(120, -np.log(0.9)), 1.04 ** -np.arange(121.0)

    assert annuity_value(rates, discount, timing) == pytest.approx(value, abs=0.005)


def test_life_expectancy_at_a_constant_force_is_its_inverse():
    assert life_expectancy(np.full(400, 0.08)) == pytest.approx(12.5)


@given(RATES)
def test_the_chances_of_dying_in_each_year_are_probabilities_that_add_up_to_one(rates):
    table = life_table(rates, 65)

    assert table["q"].between(0, 1).all()
    assert table["survivors"] @ table["q"] == pytest.approx(1)


@given(RATES)
def test_each_row_of_a_table_has_the_life_expectancy_of_the_rates_below_it(rates):
    expected = [life_expectancy(rates[row:]) for row in range(len(rates))]

    assert life_table(rates, 65)["life_expectancy"].tolist() == pytest.approx(expected)
