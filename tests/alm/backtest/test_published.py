from itertools import chain

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.backtest.published import History, Published
from alm.backtest.schedule import Schedule
from alm.backtest.stable_fit import last_stable_fit
from scenarios.economy.history import MarketHistory
from scenarios.economy.var import ExplosiveError
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData


def dated(deaths=(1951, 2018), markets=(1952, 2018), experience=(1960, 2018)):
    """A record in which every figure is its own year."""

    def population(first, last):
        years = np.arange(first, last + 1)
        frame = pd.DataFrame(np.tile(years.astype(float), (3, 1)), [60, 61, 62], years)
        return {"male": MortalityData("male", frame, pd.Series(1, frame.index), frame, frame)}

    years = np.arange(markets[0], markets[1] + 1)
    rows = pd.DataFrame({"any": years.astype(float)}, years)
    return History(population(*deaths), MarketHistory(rows, rows), population(*experience))


def figures(record):
    deaths = [
        frame.to_numpy()
        for data in (*record.mortality.values(), *record.experience.values())
        for frame in (data.rates, data.deaths, data.exposures)
    ]
    markets = [record.markets.economy, record.markets.returns]
    return deaths, [each.to_numpy() for each in markets]


@given(st.integers(1995, 2018), st.integers(0, 5), st.none() | st.integers(10, 30))
def test_the_view_ends_with_the_last_published_figure_of_every_kind(year, lag, window):
    published = Published.as_of(dated(), year, lag, window)

    for record in (published.known, published.sample):
        deaths, markets = figures(record)
        assert {each.max() for each in deaths} == {year - lag}
        assert {each.max() for each in markets} == {year}
    assert len(published.sample.mortality_years) == (window or year - lag - 1950)
    assert len(published.sample.market_years) == (window or year - 1951)


def test_the_view_shares_no_memory_with_the_whole_record():
    record = dated()

    seen = figures(Published.as_of(record, 2000, 2).known)

    for whole, part in zip(chain(*figures(record)), chain(*seen), strict=True):
        assert not np.shares_memory(whole, part)


@pytest.mark.parametrize(
    ("schedule", "first"),
    [
        (Schedule(publication_lag=2, window=30), 1982),  # deaths: 1951 to 1980
        (Schedule(publication_lag=1, shortest=10), 1968),  # experience: 1960 to 1967
        (Schedule(publication_lag=0, shortest=20), 1971),
        (Schedule(publication_lag=2, shortest=10, overlap=30), 1983),  # qk: 1952 to 1981
        (Schedule(shortest=10, overlap=30, shock_years=frozenset({1968})), 1983),
    ],
)
def test_too_little_history_is_refused_with_the_first_year_that_would_work(schedule, first):
    with pytest.raises(InputError, match=f"The first year that would work is {first}"):
        schedule.decision_years(dated(), (first - 1, 2000))

    assert schedule.decision_years(dated(), (first, 2000)) == range(first, 2001)
    assert schedule.decision_years(dated())[0] == first


def test_a_decision_that_cannot_be_followed_to_its_horizon_names_the_last_year_that_can():
    with pytest.raises(
        InputError, match=r"experience data up to 2017.*ends in 2016.*would work is 2011"
    ):
        Schedule(deaths_ahead=5).decision_years(dated(experience=(1960, 2016)), (1990, 2012))


def test_a_window_longer_than_the_history_says_that_no_year_would_work():
    with pytest.raises(InputError, match=r"No year would work.*needs 90 years"):
        Schedule(window=90).decision_years(dated())


def test_an_explosive_window_keeps_the_latest_stable_fit_on_that_years_own_window():
    def fit(published):
        if published.year in (1998, 1999, 2000):
            raise ExplosiveError("Explosive.")
        return published.sample.market_years

    assert last_stable_fit(Published.as_of(dated(), 2000, 2, 30), fit) == range(1968, 1998)
    assert last_stable_fit(Published.as_of(dated(), 2001, 2, 30), fit) == range(1972, 2002)


def test_a_history_that_was_never_stable_is_refused():
    def fit(published):
        raise ExplosiveError("Explosive.") if published.year > 1970 else InputError("Too short.")

    with pytest.raises(InputError, match=r"Explosive\. No earlier year has a stable fit"):
        last_stable_fit(Published.as_of(dated(), 1975), fit)
