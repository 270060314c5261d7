import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.risk.measures import conditional_value_at_risk, cvar_standard_error, value_at_risk
from alm.risk.tally import BIN_WIDTH, EXACT_PATHS, Tally


def tallied(outcomes, paths, unit=1.0):
    tally = Tally(1, paths, unit)
    for block in np.array_split(outcomes, 3):
        tally.add(block[None])
    return tally[0]


@given(st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=200), st.sampled_from([0.05, 0.5, 0.95]))
def test_kept_outcomes_give_the_usual_percentiles_and_tail_measures(values, level):
    outcomes = np.array(values)

    kept = tallied(outcomes, len(values))

    assert kept.percentile(level).value == pytest.approx(np.quantile(outcomes, level), abs=1e-6)
    assert kept.value_at_risk(level).value == value_at_risk(outcomes, level)
    tail = conditional_value_at_risk(outcomes, level), cvar_standard_error(outcomes, level)
    assert kept.conditional_value_at_risk(level) == pytest.approx(tail, abs=1e-6)


@pytest.mark.parametrize("level", [0.01, 0.05, 0.5, 0.95])
def test_binned_percentiles_lie_within_their_stated_error(level):
    outcomes = np.maximum(np.random.default_rng(1).lognormal(0, 1, 2 * EXACT_PATHS) - 0.15, 0)
    exact = np.quantile(outcomes, level)

    binned = tallied(outcomes, len(outcomes))

    assert len(binned.values) < 6_000
    assert abs(binned.percentile(level).value - exact) <= np.hypot(1, exact) * BIN_WIDTH / 2
    tail = conditional_value_at_risk(outcomes, level)
    assert binned.conditional_value_at_risk(level).value == pytest.approx(tail, rel=BIN_WIDTH)


def test_binned_money_keeps_its_size_and_sign():
    losses = np.random.default_rng(3).normal(2e7, 1e8, 2 * EXACT_PATHS)

    binned = tallied(losses, len(losses), unit=1e6)

    for level in (0.05, 0.95):
        exact = np.quantile(losses, level)
        assert binned.percentile(level).value == pytest.approx(exact, rel=BIN_WIDTH)


def test_a_binned_constant_is_exact():
    assert tallied(np.full(9, 0.94179), EXACT_PATHS + 1).percentile(0.05) == (0.94179, 0.0)


def test_outcomes_beyond_the_bins_count_in_the_outermost_ones_of_their_own_row():
    tally = Tally(2, EXACT_PATHS + 1)

    tally.add(np.array([[-1e30, 1.0, 1e30], [2.0, 3.0, 4.0]]))

    assert (tally[0].size, tally[1].size) == (3, 3)
    assert tally[0].percentile(0.5).value == pytest.approx(1.0, abs=BIN_WIDTH)
    assert tally[1].mean().value == pytest.approx(3.0, rel=BIN_WIDTH)


def test_a_percentiles_error_is_its_spread_over_repeated_samples():
    samples = np.random.default_rng(2).standard_normal((400, 2_000))

    values, errors = np.transpose([tallied(each, 2_000).percentile(0.05) for each in samples])

    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_the_mean_of_the_lowest_share_splits_the_outcome_on_its_edge():
    assert tallied(np.arange(10.0), 10).mean_below(0.25) == pytest.approx((0 + 1 + 0.5 * 2) / 2.5)
