import numpy as np
import pandas as pd
import pytest

from alm.hedging.basis import BasisRisk
from alm.hedging.effectiveness import effectiveness
from alm.hedging.key_durations import KeyRate, key_of, key_shifts
from alm.hedging.strategies import Fixed, KeyQDuration, MinCvar, MinVariance, NoHedge
from alm.instruments.mortality import QForward, TermInsurance
from alm.instruments.options import SurvivorCap
from alm.instruments.survivor import SurvivorBond, SurvivorSwap
from alm.liabilities.scheme import Scheme, Spouse
from scenarios.data.builtin import builtin_mortality
from scenarios.data.mortality.history import read_mortality
from scenarios.errors import InputError
from scenarios.mortality.models.lee_carter import LeeCarter
from scenarios.mortality.models.standard import Cbd
from scenarios.mortality.paths import MortalityPaths, survival
from scenarios.mortality.projection import MortalitySpec
from scenarios.mortality.window import Window
from tests.alm.hedging.toy import CURVE, fitting, fresh, pensioners, toy_problem
from tests.toy_mortality import toy_process

FIVE = {f"q{age}": QForward("male", age, age - 59) for age in range(65, 90, 5)}
CENTRAL = MortalityPaths.central(toy_process())


def reduction(problem, strategy, lifetime=True):
    hedge = strategy.choose(problem, problem.simulate(fitting(), lifetime))
    outcomes = problem.simulate(fresh(), lifetime)
    return effectiveness(outcomes.liabilities, outcomes.losses(hedge.notionals)).variance_reduction


def five_forwards_on(data, model):
    process = MortalitySpec(model, Window((60, 89), (1961, 2007))).fit(data).process
    problem = toy_problem(FIVE, pensioners(1_000_000, age=60), process=process, sampling=True)
    return reduction(problem, KeyQDuration())


@pytest.mark.parametrize("model", [Cbd(), LeeCarter()])
def test_five_q_forwards_by_key_q_duration_remove_over_95_percent_for_one_cohort(model):
    assert five_forwards_on(builtin_mortality().value["male"], model) > 0.95


def test_they_do_so_for_english_and_welsh_men_as_li_and_luo_found(shared):
    data = read_mortality(shared / "data/hmd/GBRTENW", ("male",)).value["male"]
    assert five_forwards_on(data, Cbd()) > 0.95


def test_each_q_forward_offsets_the_key_q_duration_found_by_revaluing():
    problem = toy_problem(FIVE, pensioners(1, age=60))
    held = KeyQDuration().choose(problem, None).notionals
    rates, ages = CENTRAL.cohort_rates("male", 60, 60)[0], np.arange(60, 120)
    discounts = CURVE.discount(ages - 59)

    for unit, (name, forward) in zip(np.eye(5), FIVE.items(), strict=True):
        moved = rates * np.exp(1e-6 * np.interp(ages, range(65, 90, 5), unit))
        in_q = (np.exp(-rates) - np.exp(-moved))[forward.term - 1]
        duration = (survival(moved) - survival(rates)) @ discounts / in_q
        assert held[name] == pytest.approx(-duration / discounts[forward.term - 1], rel=1e-4)


def test_key_shifts_add_up_to_a_level_shift_in_every_population():
    process = toy_process(("female", "male", "other"))
    keys = [
        KeyRate("male", 70, 5),
        KeyRate("male", 70, 15),
        KeyRate("male", 80, 5),
        KeyRate("female", 70, 5),
    ]

    shifts = key_shifts(keys, process)

    assert shifts.sum(axis=0) == pytest.approx(1)
    assert shifts[:, 1, 75, 10] == pytest.approx([0.25, 0.25, 0.5, 0])
    assert shifts[3, 0] == pytest.approx(1)


def test_a_q_forwards_key_is_the_rate_that_settles_it():
    contract = toy_problem({"q": QForward("female", 85, 10)}).contracts["q"]
    assert key_of(contract, toy_process()) == KeyRate("female", 85, 10)


@pytest.mark.parametrize("strategy", [KeyQDuration(), Fixed(1.0), MinVariance(), MinCvar()])
@pytest.mark.parametrize("kind", [SurvivorSwap, SurvivorBond])
def test_a_contract_on_the_funds_own_cohort_is_held_for_its_whole_pension(strategy, kind):
    problem = toy_problem({"same": kind("male", 65, 55, notional=7.0)}, loading=0.02)
    hedge = strategy.choose(problem, problem.simulate(fitting(500), lifetime=True))
    assert hedge.notionals["same"] == pytest.approx(1_000, rel=1e-4)
    assert problem.cost(hedge.notionals) == pytest.approx(0.02 * problem.present_value, rel=0.01)


@pytest.mark.parametrize("ratio", [0.0, 0.3, 1.0])
def test_a_fixed_ratio_is_that_share_of_the_exposure(ratio):
    problem = toy_problem(FIVE, pensioners([10, 10], age=[62, 80], sex=["male", "female"]))
    assert problem.hedge_ratios(Fixed(ratio).choose(problem, None).notionals).sum() == (
        pytest.approx(ratio)
    )


@pytest.mark.parametrize("lifetime", [True, False])
@pytest.mark.parametrize("strategy", [Fixed(1.0), MinVariance()])
def test_a_full_indemnity_swap_removes_all_longevity_risk(strategy, lifetime):
    problem = toy_problem(
        {"index": SurvivorSwap("male", 65, 20)},
        pensioners([200, 30, 1], age=[66.3, 80, 70], pension=[1.0, 2.0, 40.0]),
        scheme=Scheme(spouse=Spouse(share=0.5)),
        indemnity=0.035,
        basis=BasisRisk(0.02, 0.9),
        sampling=True,
    )
    assert reduction(problem, strategy, lifetime) == pytest.approx(1, abs=1e-9)
    assert reduction(problem, Fixed(0.5), lifetime) == pytest.approx(0.75)
    assert reduction(problem, NoHedge(), lifetime) == 0


def test_a_cap_at_the_money_hedges_half_as_much_as_the_swap():
    strikes = survival(CENTRAL.cohort_rates("male", 65, 15))[0]
    claims = {
        "cap": SurvivorCap("male", 65, 15, strikes=strikes),
        "swap": SurvivorSwap("male", 65, 15),
    }
    ratios = toy_problem(claims).hedge_ratios(pd.Series(1.0, list(claims)))
    assert ratios["cap"] / ratios["swap"] == pytest.approx(0.5, abs=0.03)


def test_key_q_durations_leave_out_what_loses_from_longer_lives():
    wrong_way = {"cover": TermInsurance("male", 65, 10)}
    hedge = KeyQDuration().choose(toy_problem(FIVE | wrong_way), None)
    assert hedge.notionals["cover"] == 0
    assert hedge.doubts == {"wrong-way": ("cover",)}
    with pytest.raises(InputError, match="No instrument gains"):
        KeyQDuration().choose(toy_problem(wrong_way), None)


def test_identical_instruments_share_a_key():
    problem = toy_problem(dict.fromkeys("ab", FIVE["q75"]))
    held = KeyQDuration().choose(problem, None).notionals
    assert problem.hedge_ratios(held).to_numpy() == pytest.approx([0.5, 0.5])
