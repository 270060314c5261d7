import numpy as np
import pandas as pd
import pytest

from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.models.jump_diffusion import (
    LEAST_VOLATILITY_SHARE,
    JumpDiffusion,
    JumpLaw,
    survival_index,
)
from tests.invented_deaths import population

LAW = JumpLaw(drift=0.01, volatility=0.02, jump_rate=0.1, jump_mean=-0.1, jump_deviation=0.03)


def history(years, law=LAW):
    return pd.Series(law.simulate(0.3, Block(0, "test", 0, 1), years)[0])


def test_the_index_is_period_survival():
    data = population()

    expected = np.exp(-data.rates.loc[75:89].sum())

    assert survival_index(data, 75, 15).to_numpy() == pytest.approx(expected.to_numpy())
    with pytest.raises(InputError, match="needs ages 90 to 104"):
        survival_index(data, 90, 15)


@pytest.mark.parametrize("span", [1, 4])
def test_the_density_integrates_to_one_and_grows_the_index_at_the_drift(span):
    grid, step = np.linspace(-1.0, 0.4, 400, retstep=True)

    density = np.exp([LAW.log_likelihood(np.array([change]), span) for change in grid])

    assert density.sum() * step == pytest.approx(1, abs=1e-6)
    assert density @ np.exp(grid) * step == pytest.approx(np.exp(span * LAW.drift), abs=1e-6)


def test_simulated_paths_grow_at_the_drift():
    ends = LAW.simulate(0.3, Block(0, "test", 0, 40_000), 10)[:, -1]

    assert ends.mean() == pytest.approx(0.3 * np.exp(0.1), abs=4 * ends.std() / 200)


def test_a_long_history_gives_back_its_law():
    fit = JumpDiffusion().fit_index(history(1_500))

    assert fit.converged
    assert not fit.at_bound
    assert vars(fit.law) == pytest.approx(vars(LAW), rel=0.3)


def test_without_jumps_the_fit_is_that_of_a_lognormal():
    index = history(60)
    changes = np.diff(np.log(index))

    fit = JumpDiffusion(jump_rate=0).fit_index(index)

    assert fit.parameters == 2
    assert [fit.law.drift, fit.law.volatility] == pytest.approx(
        [changes.mean() + changes.var() / 2, changes.std()], abs=1e-6
    )


def test_changes_that_repeat_exactly_end_at_the_bound_on_volatility_and_say_so():
    changes = np.where(np.arange(40) % 8, 0.01, np.linspace(-0.2, 0.1, 40))

    fit = JumpDiffusion().fit_index(pd.Series(np.exp(np.append(0, np.cumsum(changes)))))

    assert "volatility" in fit.at_bound
    assert fit.law.volatility == pytest.approx(LEAST_VOLATILITY_SHARE * changes.std())


@pytest.mark.parametrize(
    ("index", "message"),
    [(history(5), "more than 10 years"), (history(30).mask(lambda s: s.index == 7), "zero in 7")],
)
def test_a_short_or_broken_index_is_refused(index, message):
    with pytest.raises(InputError, match=message):
        JumpDiffusion().fit_index(index)
