from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm.study.inputs import read_files, read_inputs
from alm.study.load import load_study, parse_study
from alm.study.parts.mortality import fit_mortality
from alm.study.run import Run
from alm.study.sections.mortality import compute
from scenarios.errors import InputError
from scenarios.mortality import newton
from scenarios.mortality.process import MortalityProcess
from tests.command_line import SAMPLE
from tests.invented_deaths import population, true_log_rates, two_sexes


def write_table(path, populations):
    cells = {
        sex: pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()})
        for sex, data in populations.items()
    }
    pd.concat(cells, names=["sex", "age", "year"]).to_csv(path)


@pytest.fixture
def run_of(tmp_path):
    def build(keys="", populations=None, resamples=0):
        populations = populations or {"male": population(noise=1)}
        write_table(tmp_path / "deaths.csv", populations)
        sex = "both" if len(populations) > 1 else "male"
        (tmp_path / "study.toml").write_text(
            "format = 1\npaths = 500\nyears = 10\n[mortality]\n"
            f'data = "deaths.csv"\nsex = "{sex}"\nresamples = {resamples}\n{keys}'
        )
        study = load_study(tmp_path / "study.toml")
        return Run(study, read_inputs(study))

    return build


def failed(outcome):
    return [check.name for check in outcome.checks if not check.passed]


def decisive(outcome):
    return " ".join(caution.message for caution in outcome.cautions if caution.decisive)


def test_a_comparison_gives_tables_that_agree_with_each_other(run_of):
    keys = 'compare = ["cbd", "apc"]\nclip_cohorts = 3\nholdout_years = 5\nannuity_rate = 0.04'

    outcome = compute(run_of(keys, two_sexes(), resamples=20))

    tables = outcome.tables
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
    assert not failed(outcome)
    assert not decisive(outcome)


def test_ranges_that_missed_the_holdout_get_a_warning(run_of):
    years = np.arange(1970, 2020)
    sudden_progress = population(true_log_rates(years=years) - 0.1 * (years > 2014), years=years)

    outcome = compute(run_of("holdout_years = 5", {"male": sudden_progress}))

    assert any("ranges may be too narrow" in caution.message for caution in outcome.cautions)


def test_an_unnamed_pandemic_is_a_decisive_warning_until_it_is_named(run_of):
    years = np.arange(1974, 2024)
    log_rates = true_log_rates(years=years) + 0.15 * np.isin(years, [2020, 2021])
    data = {"male": population(log_rates, years=years, noise=1)}

    unnamed = compute(run_of("", data))
    named = compute(run_of("shock_years = [2020, 2021, 2022]\njumps = true", data))

    assert "shock_years = [2020, 2021, 2022]" in decisive(unnamed)
    assert not decisive(named)
    assert not failed(named)
    assert named.tables["mortality_jumps"]["probability"].item() == 3 / 50


def test_a_valuation_after_the_data_is_noted_and_moves_the_tables(run_of):
    class Later(Run):
        year = 2031

    run = run_of()

    outcome = compute(Later(run.study, run.inputs))

    assert "2019" in outcome.notes["Mortality gap"]
    assert "12 years before the valuation" in decisive(outcome)
    assert outcome.tables["life_tables"]["year"].min() == 2031


def test_the_fan_keeps_to_the_fitted_ages(run_of):
    fan = compute(run_of("ages = [70, 88]")).tables["mortality_fan"]

    assert set(fan.dropna(subset="observed")["age"]) == set(fan["age"]) == {70, 80}


def test_a_fit_that_does_not_converge_fails_its_check(run_of, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)

    outcome = compute(run_of())

    assert failed(outcome) == ["The mortality fit converged"]
    assert "did not converge" in decisive(outcome)


@pytest.mark.parametrize(("scale", "shift", "check"), [(1.2, 0, "spread"), (1, 0.5, "drift")])
def test_paths_that_depart_from_the_fit_fail_their_check(run_of, monkeypatch, scale, shift, check):
    draw = MortalityProcess.draw_states
    monkeypatch.setattr(
        MortalityProcess, "draw_states", lambda *given: scale * draw(*given) + shift
    )

    assert failed(compute(run_of())) == [f"Life expectancy has the fitted {check} (male)"]


def test_a_small_population_is_warned_that_its_risk_is_mostly_chance(run_of):
    outcome = compute(run_of("", {"male": population(lives=300, noise=1)}))

    assert "chance alone" in decisive(outcome)


FREE_TREND = "options.renshaw-haberman.cohort_trend = true\n"


@pytest.fixture
def us_cohort_model(shared):
    def build(more=""):
        study = parse_study(
            f"format = 1\npaths = 100\n[mortality]\ndata = '{shared}/data/hmd/USA'\n"
            "ages = [65, 100]\nyears = [1951, 2010]\nmodel = 'renshaw-haberman'\nresamples = 0\n"
            + more
        )
        return Run(study, read_inputs(study))

    return build


def test_a_cohort_model_that_breaks_with_the_past_is_caught(us_cohort_model):
    outcome = compute(us_cohort_model(FREE_TREND))

    assert {
        "The mortality forecast continues the past",
        "Mortality risk is like the past's",
    } <= set(failed(outcome))
    assert "cohort_trend = false" in decisive(outcome)


def test_no_money_is_valued_on_an_absurd_forecast(us_cohort_model):
    bond = "[[instruments]]\nname = 'it'\nkind = 'survivor-swap'\nage = 65\nterm = 20\n"

    with pytest.raises(InputError, match=r"44 years.*cohort_trend = false"):
        compute(us_cohort_model(f"{FREE_TREND}[assumptions]\ncurve = 0.04\n{bond}"))


def test_left_to_itself_the_model_drops_a_cohort_trend_that_spoils_it_and_says_so(us_cohort_model):
    outcome = compute(us_cohort_model())

    assert not failed(outcome)
    assert 19 < outcome.tables["mortality_models"]["life_expectancy"].item() < 24
    assert "is fitted with cohort_trend = false" in outcome.cautions[0].message


def test_mortality_years_that_are_left_out_end_at_an_earlier_valuation():
    study = parse_study(
        "format = 1\n[mortality]\ndata = 'builtin'\n[assumptions]\ncurve = 0.04\n"
        "[fund]\nvaluation_date = 2005-12-31\nmembers = 'members.csv'",
        SAMPLE,
    )

    assert read_files(study)[0].mortality_keys.years[1] == 2005


def test_variants_of_one_model_stand_side_by_side(run_of):
    keys = 'compare = ["credibility", "moving"]\n[mortality.options]\n'

    outcome = compute(run_of(keys + 'moving = { model = "credibility", window = "moving" }'))

    models = outcome.tables["mortality_models"].set_index("model")
    assert models.loc["moving", "deviance"] == models.loc["credibility", "deviance"]
    assert models.loc["moving", "annuity"] != models.loc["credibility", "annuity"]


def test_another_population_is_read_fitted_and_correlated(run_of, tmp_path):
    write_table(tmp_path / "abroad.csv", two_sexes())

    outcome = compute(run_of('others = { abroad = { data = "abroad.csv", sex = "female" } }'))

    correlations = outcome.tables["mortality_correlations"].set_index(["factor", "other"])
    assert 0.8 < correlations.loc[("male:k", "abroad:k"), "correlation"] < 1


def test_the_jump_diffusion_runs_alone_but_names_the_models_that_can_drive_scenarios(run_of):
    run = run_of('model = "jump-diffusion"\noptions = { jump-diffusion = { jump_rate = 0 } }')

    assert compute(run).tables["survival_index_model"]["parameters"].item() == 2
    with pytest.raises(InputError, match=r"no death rates by age.*These can: .*lee-carter"):
        fit_mortality(run.study.mortality, run.inputs.mortality)


def test_a_study_without_mortality_has_no_mortality_tables(run_of):
    run = run_of()

    assert not compute(replace(run, inputs=replace(run.inputs, mortality_keys=None))).tables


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
def test_keys_that_cannot_work_are_refused_with_the_cause(run_of, keys, message):
    with pytest.raises(InputError, match=message):
        compute(run_of(keys))
