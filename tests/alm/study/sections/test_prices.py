import numpy as np
import pandas as pd
import pytest

from alm.study.checks import read_inputs
from alm.study.load import load_study, parse_study
from alm.study.models import fit_models
from scenarios.errors import InputError

HEAD = """
format = 1
paths = 2_000
[mortality]
data = "builtin"
sex = "male"
ages = [60, 99]
years = [1957, 2007]
model = "{model}"
{more}
[[instruments]]
name = "it"
"""
CURVE, MARKETS = "[assumptions]\ncurve = 0.03", '[markets]\ndata = "builtin"'
SWAP = 'kind = "survivor-swap"\nage = 65\nterm = 20\n'


def run_of(instrument, more=CURVE, model="lee-carter-svd"):
    study = parse_study(HEAD.format(model=model, more=more) + instrument)
    return fit_models(study, read_inputs(study))


def test_the_swaps_past_returns_have_the_reference_mean_and_volatility(shared):
    study = load_study(shared / "studies" / "us-allocation.toml", paths=2000)
    run = fit_models(study, read_inputs(study))

    history = run.scenarios.derived_history

    assert (history["swap"].mean(), history["swap"].std()) == pytest.approx(
        (-0.0013, 0.0048), abs=1e-4
    )
    assert history["swap"].corr(run.mortality.qk()) == pytest.approx(0.97, abs=0.01)
    assert history["als"].mean() == pytest.approx(0.011, abs=0.001)


def quoted_run(folder, years, returns):
    prices = pd.Series(10 + np.sin(years), pd.Index(years, name="year"), name="price")
    prices.to_csv(file := folder / "annuities.csv")
    keys = f"kind = 'annuity-linked'\nage = 65\nprices = '{file}'\nreturns = '{returns}'"
    return run_of(keys, MARKETS), prices


def test_quoted_returns_join_the_var_and_need_no_side_regression(tmp_path):
    run, prices = quoted_run(tmp_path, np.arange(1957, 2008), "price-only")
    total, _ = quoted_run(tmp_path, np.arange(1957, 2008), "total")

    returns = run.scenarios.history.returns["it"]

    assert returns[1990] == pytest.approx(prices[1990] / prices[1989] - 1)
    assert "excess_it" in run.scenarios.market_fit.history
    assert run.scenarios.derived_history == {}
    payments_less_deaths = total.scenarios.history.returns["it"] - returns
    assert payments_less_deaths.between(0.01, 0.08).all()


def test_quotes_that_start_too_late_are_refused_by_year(tmp_path):
    with pytest.raises(InputError, match="1957"):
        quoted_run(tmp_path, np.arange(1958, 2008), "total")


def test_shock_years_stay_out_of_the_past_returns():
    history = run_of(SWAP, f"shock_years = [1980]\n{MARKETS}").scenarios.derived_history["it"]

    assert history.loc[1979:1982].isna().tolist() == [False, True, True, False]
