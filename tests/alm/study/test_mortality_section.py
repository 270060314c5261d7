import numpy as np
import pandas as pd
import pytest

from alm.study.checks import read_inputs
from alm.study.inputs.reader import read_files
from alm.study.load import load_study, parse_study
from alm.study.sections.mortality import (
    fit_driving_model,
    fit_mortality,
    has_death_rates,
    mortality_findings,
)
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError
from scenarios.mortality import newton
from scenarios.mortality.process import MortalityProcess
from tests.command_line import SAMPLE
from tests.invented_deaths import population, true_log_rates, two_sexes
from tests.worded import worded


def write_table(path, populations):
    cells = {
        sex: pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()})
        for sex, data in populations.items()
    }
    pd.concat(cells, names=["sex", "age", "year"]).to_csv(path)


@pytest.fixture
def study_of(tmp_path):
    def build(keys="", populations=None, resamples=0):
        populations = populations or {"male": population(noise=1)}
        write_table(tmp_path / "deaths.csv", populations)
        sex = "both" if len(populations) > 1 else "male"
        (tmp_path / "study.toml").write_text(
            "format = 1\npaths = 500\nyears = 10\n[mortality]\n"
            f'data = "deaths.csv"\nsex = "{sex}"\nresamples = {resamples}\n{keys}'
        )
        return load_study(tmp_path / "study.toml")

    return build


def compute(study, **given):
    inputs = read_inputs(study)
    keys, data = inputs.mortality_keys, inputs.mortality
    fitted = fit_driving_model(study, keys, data) if has_death_rates(keys) else None
    return worded(mortality_findings(study, keys, data, fitted, members=inputs.members, **given))


def failed(found):
    return [check.code for check in found.checks if not check.passed]


def decisive(found):
    return {caution.code: caution.figures for caution in found.cautions if caution.decisive}


def test_a_comparison_gives_tables_that_agree_with_each_other(study_of):
    keys = 'compare = ["cbd", "apc"]\nclip_cohorts = 3\nholdout_years = 5\nannuity_rate = 0.04'

    found = compute(study_of(keys, two_sexes(), resamples=20))

    tables = found.tables
    models = tables["mortality_models"].set_index(["model", "sex"])
    own = models.loc["lee-carter", "male"]
    # The invented log rates are linear in age, so CBD is true and has the fewest parameters.
    assert models["bic"].xs("male", level="sex").idxmin() == "cbd"
    assert len(tables["mortality_holdout"]) == 6
    cohort = tables["life_tables"].query("sex == 'male' and basis == 'cohort'")
    assert cohort["life_expectancy"].iloc[0] == pytest.approx(own["life_expectancy"])
    assert cohort["survivors"] @ 1.04 ** -np.arange(56.0) - 1 == pytest.approx(own["annuity"])
    values = tables["annuity_values"].set_index(["sex", "basis", "age"]).loc["male", "cohort", 65]
    assert values["annuity_end"] == pytest.approx(own["annuity"])
    rates = tables["mortality_rates"].query("model == 'lee-carter' and sex == 'male' and age == 65")
    fan = tables["mortality_fan"].query("sex == 'male' and measure == 'rate' and age == 65")
    assert fan["central"].tolist() == pytest.approx(rates["rate"].tolist())
    assert fan["observed"].tolist() == pytest.approx(rates["observed"].tolist(), nan_ok=True)
    assert cohort["rate"].iloc[0] == pytest.approx(rates.set_index("year")["rate"][2020])
    last = fan.iloc[-1]
    assert last["p5"] < last["p25"] < last["central"] < last["p75"] < last["p95"]
    assert set(tables["mortality_uncertainty"]["source"]) == {"future shocks", "parameters", "both"}
    assert not failed(found)
    assert not decisive(found)


def test_ranges_that_missed_the_holdout_get_a_warning(study_of):
    years = np.arange(1970, 2020)
    sudden_progress = population(true_log_rates(years=years) - 0.1 * (years > 2014), years=years)

    found = compute(study_of("holdout_years = 5", {"male": sudden_progress}))

    assert "holdout-missed" in [caution.code for caution in found.cautions]


def test_an_unnamed_pandemic_is_a_decisive_warning_until_it_is_named(study_of):
    years = np.arange(1974, 2024)
    log_rates = true_log_rates(years=years) + 0.15 * np.isin(years, [2020, 2021])
    data = {"male": population(log_rates, years=years, noise=1)}

    unnamed = compute(study_of("", data))
    named = compute(study_of("shock_years = [2020, 2021, 2022]\njumps = true", data))

    assert decisive(unnamed)["pandemic-in-fit"]["shock_years"] == [2020, 2021, 2022]
    assert not decisive(named)
    assert not failed(named)
    assert named.tables["mortality_jumps"]["probability"].item() == 3 / 50


@pytest.mark.parametrize("trend", ["fixed", "stochastic"])
def test_a_valuation_after_the_data_is_noted_and_moves_the_tables(study_of, trend):
    found = compute(study_of(f'trend = "{trend}"'), year=2031)

    stale = decisive(found)["stale-mortality"]
    assert (stale["last"], stale["gap"], stale["counted"]) == (2019, 12, trend == "stochastic")
    assert found["life_tables"]["year"].min() == 2031
    assert not failed(found)


@pytest.mark.parametrize("model", ["local-trend", "m7"])
def test_a_stochastic_trend_passes_the_checks_and_widens_the_fan(study_of, model):
    keys = f'model = "{model}"\nholdout_years = 5\nclip_cohorts = 3\ntrend = '

    fixed = compute(study_of(keys + '"fixed"', two_sexes()))
    found = compute(study_of(keys + '"stochastic"', two_sexes(), resamples=20))

    narrow, wide = (each["mortality_fan"].iloc[-1] for each in (fixed, found))
    assert wide["p95"] - wide["p5"] > 1.5 * (narrow["p95"] - narrow["p5"])
    assert not failed(found)
    assert set(decisive(found)) == ({"missed-history"} if model == "m7" else set())
    assert ("trend-held-fixed" in decisive(fixed)) == (model == "local-trend")


@pytest.mark.parametrize(
    ("age", "keys", "code"),
    [
        (97, 'ages = [50, 88]\nclosing = "flat"', "flat-closing"),
        (70, 'ages = [50, 88]\nclosing = "flat"', "flat-closing"),
        (97, "ages = [50, 88]", "value-above-fitted-ages"),
        (70, "ages = [50, 88]", None),
        (60, 'closing = "flat"', None),
    ],
)
def test_value_that_rests_on_ages_above_those_fitted_is_called_out(
    study_of, tmp_path, age, keys, code
):
    (tmp_path / "m.csv").write_text(f"sex,age,status,pension\nmale,{age},pensioner,1000\n")
    study = study_of(f'{keys}\n[assumptions]\ncurve = 0.03\n[fund]\nmembers = "m.csv"')

    found = decisive(compute(study, year=2019, curve=YieldCurve.flat(0.03)))

    assert list(found) == ([code] if code else [])
    if code and age == 97:
        assert found[code]["share"] == pytest.approx(1)


def test_the_fan_keeps_to_the_fitted_ages(study_of):
    fan = compute(study_of("ages = [70, 88]")).tables["mortality_fan"]

    assert set(fan.dropna(subset="observed")["age"]) == set(fan["age"]) == {70, 80}


def test_a_fit_that_does_not_converge_fails_its_check(study_of, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)

    found = compute(study_of())

    assert failed(found) == ["mortality-converged"]
    assert "mortality-not-converged" in decisive(found)


@pytest.mark.parametrize(("scale", "shift", "check"), [(1.2, 0, "spread"), (1, 0.5, "drift")])
def test_paths_that_depart_from_the_fit_fail_their_check(
    study_of, monkeypatch, scale, shift, check
):
    draw = MortalityProcess.draw_states
    monkeypatch.setattr(
        MortalityProcess, "draw_states", lambda *given: scale * draw(*given) + shift
    )

    assert failed(compute(study_of())) == [f"life-expectancy-{check}"]


def test_a_small_population_is_warned_that_its_risk_is_mostly_chance(study_of):
    found = compute(study_of("", {"male": population(lives=300, noise=1)}))

    assert "few-deaths" in decisive(found)


FREE_TREND = "options.renshaw-haberman.cohort_trend = true\n"


@pytest.fixture
def us_cohort_model(shared):
    def build(more=""):
        return parse_study(
            f"format = 1\npaths = 100\n[mortality]\ndata = '{shared}/data/hmd/USA'\n"
            "ages = [65, 100]\nyears = [1951, 2010]\nmodel = 'renshaw-haberman'\nresamples = 0\n"
            + more
        )

    return build


def test_a_cohort_model_that_breaks_with_the_past_is_caught(us_cohort_model):
    found = compute(us_cohort_model(FREE_TREND))

    assert {"mortality-continues", "mortality-volatility"} <= set(failed(found))
    assert decisive(found)["implausible-forecast"]["cohort_trend"]


def test_no_money_is_valued_on_an_absurd_forecast(us_cohort_model):
    bond = "[[instruments]]\nname = 'it'\nkind = 'survivor-swap'\nage = 65\nterm = 20\n"

    with pytest.raises(InputError, match=r"44 years.*cohort_trend = false"):
        compute(us_cohort_model(f"{FREE_TREND}[assumptions]\ncurve = 0.04\n{bond}"))


def test_left_to_itself_the_model_drops_a_cohort_trend_that_spoils_it_and_says_so(us_cohort_model):
    found = compute(us_cohort_model())

    assert not failed(found)
    assert 19 < found.tables["mortality_models"]["life_expectancy"].item() < 24
    assert found.cautions[0].code == "cohort-trend-dropped"


def test_mortality_years_that_are_left_out_end_at_an_earlier_valuation():
    study = parse_study(
        "format = 1\n[mortality]\ndata = 'builtin'\n[assumptions]\ncurve = 0.04\n"
        "[fund]\nvaluation_date = 2005-12-31\nmembers = 'members.csv'",
        SAMPLE,
    )

    assert read_files(study)[0].mortality_keys.years[1] == 2005


def test_variants_of_one_model_stand_side_by_side(study_of):
    keys = 'compare = ["credibility", "moving"]\n[mortality.options]\n'

    found = compute(study_of(keys + 'moving = { model = "credibility", window = "moving" }'))

    models = found.tables["mortality_models"].set_index("model")
    assert models.loc["moving", "deviance"] == models.loc["credibility", "deviance"]
    assert models.loc["moving", "annuity"] != models.loc["credibility", "annuity"]


def test_another_population_is_read_fitted_and_correlated(study_of, tmp_path):
    write_table(tmp_path / "abroad.csv", two_sexes())

    found = compute(study_of('others = { abroad = { data = "abroad.csv", sex = "female" } }'))

    correlations = found.tables["mortality_correlations"].set_index(["factor", "other"])
    assert 0.8 < correlations.loc[("male:k", "abroad:k"), "correlation"] < 1


def test_the_jump_diffusion_runs_alone_but_names_the_models_that_can_drive_scenarios(study_of):
    study = study_of('model = "jump-diffusion"\noptions = { jump-diffusion = { jump_rate = 0 } }')

    assert compute(study).tables["survival_index_model"]["parameters"].item() == 2
    with pytest.raises(InputError, match=r"no death rates by age.*These can: .*lee-carter"):
        fit_mortality(study.mortality, read_inputs(study).mortality)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('model = "lee-cater"', 'Did you mean "lee-carter"'),
        ("years = [1960, 2019]", "1970 to 2019"),
        ("options = { cbd = { link = 1 } }", '"cbd", which is not fitted'),
        ("options = { lee-carter = { link = 1 } }", 'no option "link"'),
        ('model = "credibility"\noptions.credibility.window = "rolling"', "window.*'moving'"),
        ('compare = ["jump-diffusion"]\noptions.jump-diffusion.term = 0', "`term` of 1 or more"),
        ("dummies = { flu = { 1918 = 1, 1919 = -1 } }", 'dummy "flu" has no year'),
        ("report_age = 30", "report_age 30 is not fitted"),
        ("real_time_from = 1980", "no use without"),
        ('bands = 5\ncompare = ["m7"]', 'model "m7".*single ages'),
    ],
)
def test_keys_that_cannot_work_are_refused_with_the_cause(study_of, keys, message):
    with pytest.raises(InputError, match=message):
        compute(study_of(keys))
