import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.backtest.evidence import Evidence


def overlapping(rng, windows, span, series=2):
    """Each window sums `span` years of independent news."""
    news = rng.standard_normal((series, windows + span - 1))
    return np.array([np.convolve(row, np.ones(span), "valid") for row in news])


@given(st.integers(1, 80), st.integers(1, 15))
def test_independent_windows_are_as_many_as_can_be_picked_without_sharing_a_year(windows, span):
    picked, covered = 0, set()
    for start in range(windows):
        if not covered & (news := set(range(start, start + span))):
            picked, covered = picked + 1, covered | news

    assert Evidence(windows, span).independent_windows == picked


@pytest.mark.parametrize(("windows", "span"), [(26, 7), (26, 1), (60, 7), (26, 3)])
def test_intervals_cover_the_true_variance_reduction_about_as_often_as_they_say(windows, span):
    evidence, rng = Evidence(windows, span, resamples=200), np.random.default_rng(1)
    covered = []
    for _ in range(500):
        risk, other = overlapping(rng, windows, span)
        found = evidence.variance_reduction(0.3 * risk + 0.4 * other, risk)
        covered.append(found.low <= 1 - 0.3**2 - 0.4**2 <= found.high)

    assert 0.92 <= np.mean(covered) <= 0.99


def test_the_interval_of_a_mean_of_many_independent_years_is_students():
    samples = np.random.default_rng(2).normal(0.05, 0.2, (40, 1_000))
    evidence = Evidence(1_000, resamples=500)

    estimates, _, highs = np.array([evidence.mean(returns) for returns in samples]).T

    assert estimates == pytest.approx(samples.mean(axis=1))
    assert np.mean(highs - estimates) == pytest.approx(1.96 * 0.2 / 1_000**0.5, rel=0.04)


def test_two_equally_good_strategies_are_seldom_told_apart():
    evidence, rng = Evidence(26, 7, resamples=200), np.random.default_rng(3)
    verdicts = pd.concat(
        evidence.compare_risk(pd.DataFrame(overlapping(rng, 26, 7).T, columns=["a", "b"]))
        for _ in range(200)
    )

    undecided = verdicts[verdicts["better"].isna()]
    assert len(undecided) >= 0.94 * len(verdicts)
    assert set(undecided["independent_windows"]) == {4}


def test_the_resamples_are_those_of_archs_circular_block_bootstrap():
    from arch.bootstrap import CircularBlockBootstrap

    peer = CircularBlockBootstrap(7, np.arange(26), seed=5)

    expected = [peer.update_indices() for _ in range(100)]

    assert np.array_equal(Evidence(26, 7, resamples=100, seed=5)._draws, expected)


def test_strategies_that_differ_only_by_rounding_are_a_tie():
    outcome = np.random.default_rng(5).standard_normal(40)
    twins = pd.DataFrame({"a": outcome, "b": outcome * (1 + 1e-12)})

    assert Evidence(40).compare_risk(twins)["better"].isna().all()


def test_two_independent_windows_give_an_estimate_but_no_interval_and_no_winner():
    risk = np.random.default_rng(6).standard_normal(10)
    evidence = Evidence(10, span=7)

    found = evidence.variance_reduction(risk / 2, risk)

    assert found.estimate == pytest.approx(0.75)
    assert np.isnan([found.low, found.high]).all()
    assert evidence.compare_risk(pd.DataFrame({"a": risk, "b": risk / 9}))["better"].isna().all()


def test_a_perfect_hedge_removes_all_the_variance():
    risk = np.random.default_rng(7).standard_normal(30)

    assert Evidence(30).variance_reduction(np.zeros(30), risk) == pytest.approx((1, 1, 1))
