"""Tranches, commutation, spouses and bases, against a sum over members that shares no code."""

from dataclasses import replace
from functools import cache
from math import exp, log, log1p, sqrt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymort import MortXML
from scipy.integrate import quad

import alm
from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.paths import MortalityPaths
from tests.toy_fund import RICH_SCHEME, TRANCHES, members_in_tranches, toy_rate
from tests.toy_mortality import toy_process

RATE, INFLATION, VOLATILITY = 0.04, 0.028, 0.015
TODAY = MortalityPaths.central(toy_process()), Conditions.certain(YieldCurve.flat(RATE), INFLATION)
BASES = {
    "spread": ValuationBasis(0.005),
    "fixed": ValuationBasis(discount_rate=0.07),
    "buy-out": ValuationBasis(mortality_scale=0.9, commutation=False, loading=0.02),
}


def bounded(mean, deviation, floor, cap):
    """E[min(max(X, floor), cap)] for a normal X, by integration."""
    kinks = [z for bound in (floor, cap) if abs(z := (bound - mean) / deviation) < 10]

    def weighted(z):
        return min(max(mean + deviation * z, floor), cap) * exp(-z * z / 2) / sqrt(2 * np.pi)

    return quad(weighted, -10, 10, points=kinks or None, epsabs=1e-14)[0]


@cache
def log_index(rule, years):
    mean = log(1 + INFLATION - rule.wedge)
    floor = -np.inf if rule.floor is None else log1p(rule.floor)
    cap = np.inf if rule.cap is None else log1p(rule.cap)
    if rule.cumulative and years:
        return bounded(years * mean, VOLATILITY * sqrt(years), years * floor, years * cap)
    return years * bounded(mean, VOLATILITY, floor, cap)


@cache
def alive(sex, age, time, scale):
    rates = [toy_rate(sex, age + n, n + 1) * scale if age + n < 120 else 1e4 for n in range(130)]
    return exp(-sum(rates[: int(time)]) - time % 1 * rates[int(time)])


def member_by_member(members, basis):
    rate, scale = basis.discount_rate or RATE + basis.discount_spread, basis.mortality_scale
    total = 0.0
    for row in members.to_dict("records"):
        retires = 65 if np.isnan(row["retirement_age"]) else int(row["retirement_age"])
        wait = 0 if row["status"] == "pensioner" else max(retires - row["age"], 0)
        commuted = 0.2 if row["status"] != "pensioner" and basis.commutation else 0.0
        stated = row["spouse_pension"] / row["pension"]
        share = 0.0 if row["dependant"] else 0.5 if np.isnan(stated) else stated
        life = row["sex"], row["age"]
        partner = ("female", row["age"] - 2) if row["sex"] == "male" else ("male", row["age"] + 2)
        for tranche in TRANCHES:
            revalued = exp(log_index(tranche.revaluation or tranche.indexation, wait))
            if row["status"] == "active":
                revalued = ((1 + INFLATION) * 1.01) ** wait
            pension = row["count"] * row[f"pension:{tranche.name}"] * revalued
            total += commuted * 14 * pension * alive(*life, wait, scale) / (1 + rate) ** wait
            for month in range(12 * wait, 12 * (123 - row["age"])):
                time = month / 12
                own, theirs = alive(*life, time, scale), alive(*partner, time, scale)
                paid = (1 - commuted) * own + share * 0.8 * theirs * (1 - own)
                increased = exp(log_index(tranche.indexation, 1) * (time - wait))
                total += pension / 12 * increased * paid / (1 + rate) ** time
    return (1 + basis.loading) * total


def value(members, scheme, basis):
    return Liabilities(Benefits.from_members(members, scheme), basis).present_value(*TODAY).item()


@pytest.mark.parametrize("basis", BASES.values(), ids=BASES)
def test_the_present_value_is_the_sum_over_members_tranches_and_months(basis):
    members = members_in_tranches()

    ours = value(members, RICH_SCHEME, basis)

    assert ours == pytest.approx(member_by_member(members, basis), rel=1e-9)


@settings(max_examples=10)
@given(st.integers(0, 2), st.floats(0, 1), st.sampled_from(list(BASES)))
def test_splitting_a_tranche_in_two_changes_nothing(which, share, basis):
    members, whole = members_in_tranches(), TRANCHES[which]
    twin = replace(whole, name="twin")
    parts = {whole.column: share * members[whole.column]}
    parts[twin.column] = (1 - share) * members[whole.column]

    split = value(
        members.assign(**parts), replace(RICH_SCHEME, tranches=(twin, *TRANCHES)), BASES[basis]
    )

    assert split == pytest.approx(value(members, RICH_SCHEME, BASES[basis]), rel=1e-12)


@pytest.mark.filterwarnings("ignore")  # pymort's own deprecations
def test_pri_2012_with_mp_2020_gives_the_annuities_of_a_plain_calculation():
    tables = {"female": (3533, 3609), "male": (3534, 3610)}
    lives = [("female", 55), ("male", 65), ("female", 80), ("male", 90)]
    members = pd.DataFrame(lives, columns=["sex", "age"]).assign(status="pensioner", pension=1e4)
    fund = {
        "valuation_date": "2023-12-31",
        "members": members,
        "timing": "start",
        "discount_rate": 0.05,
        "base_table": {"female": 3533, "male": 3534, "year": 2012},
        "improvements": {"female": 3609, "male": 3610},
    }
    study = alm.Study.from_dict({"format": 2, "assumptions": {"curve": 0.04}, "fund": fund})

    read = {s: [MortXML.from_id(n).Tables[0].Values["vals"] for n in tables[s]] for s in tables}

    def annuity(sex, age):
        base, scale = read[sex]
        last, total, survival = scale.index.get_level_values(1).max(), 0.0, 1.0
        for n, x in enumerate(range(age, 121)):
            total += survival / 1.05**n
            years = [min(year, last) for year in range(2013, 2025 + n)]
            survival *= 1 - base[x] * (1 - scale[x][years]).prod()
        return total

    found = alm.run_study(study, only=["liabilities"])["valuation_bases"]

    expected = 1e4 * sum(annuity(*life) for life in lives)
    assert found["present_value"].item() == pytest.approx(expected, rel=1e-9)


def test_a_basis_shares_the_moves_of_a_credit_spread_down_to_no_spread_at_all():
    moves = np.array([[0.0, 0.01], [0.0, -0.004], [0.0, -0.02]])
    later = replace(Conditions.certain(YieldCurve.flat(RATE), years=1), spreads={"credit": moves})

    logs = ValuationBasis(0.009, spread_follows="credit").log_discounts(later, 1, 10)

    assert np.exp(logs[10]) == pytest.approx((1 + RATE + np.array([0.019, 0.005, 0.0])) ** -10)
