"""The liabilities today: value, cash flows, sensitivities, and the actuary's figure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from alm.fund.stresses import REFERENCE_AGE
from alm.liabilities.members import book_of
from alm.liabilities.sensitivities import (
    BASIS_POINT,
    death_rate_exposures,
    inflation_pv01,
    key_rate_pv01s,
    tents,
)
from alm.pricing.roots import solve
from alm.study.outcome import Outcome
from alm.study.parts.fund import Fund
from alm.study.run import Run
from alm.study.sections.liabilities.words import cautions, notes
from scenarios.mortality.process import LAST_AGE

KEY_MATURITIES = (1, 2, 5, 10, 20, 30, 50)
KEY_AGES = (60, 70, 80, 90, 100)
SMALLEST_GROUP = 3

_INCREASE_YEARS = 20

_Row = tuple[str, float, str]


def compute(run: Run) -> Outcome:
    fund = run.fund
    tables = {"liability_cash_flows": _cash_flows(fund), "key_rate_durations": _key_rates(fund)}
    rows = list(_value_rows(fund, tables["liability_cash_flows"], tables["key_rate_durations"]))
    if fund.members is not None:
        if (pooled := _pooled(fund.members)) is not None:
            tables["liability_breakdown"] = _breakdown(fund, fund.members, pooled)
        tables["liability_death_rates"] = _death_rates(fund)
        rows += _member_rows(fund, fund.members)
    if fund.liabilities.responds_to_longevity:
        tables["key_q_durations"] = _key_qs(fund)
        rows += _longevity_rows(fund)
    rows += _funding_rows(fund)
    table = pd.DataFrame(rows, columns=["measure", "value", "unit"])
    figures = {measure: value for measure, value, _ in rows}
    return Outcome({"liabilities": table, **tables}, list(cautions(run, figures)), [], notes(run))


def _cash_flows(fund: Fund) -> pd.DataFrame:
    liabilities = fund.liabilities
    values = liabilities.payment_values(fund.mortality, fund.conditions)
    return pd.DataFrame(
        {
            "year": fund.run.year + 1 + np.arange(liabilities.years),
            "cash_flow": liabilities.cash_flows(fund.mortality, fund.conditions)[0],
            "present_value": values.reshape(liabilities.years, -1).sum(axis=1),
        }
    )


def _death_rates(fund: Fund) -> pd.DataFrame:
    """Return every rate that the valuation can meet, so that it can be done again by hand."""
    basis, youngest = fund.liabilities.basis, LAST_AGE + 1 - fund.liabilities.years
    steps, older = np.triu_indices(LAST_AGE - youngest)
    years, ages, tables = steps + 1, youngest + older, []
    for sex in fund.liabilities.sexes:
        rates = fund.mortality.rates(basis.population(sex), ages, years)[0] * basis.ratio(sex, ages)
        cells = {"sex": sex, "year": fund.run.year + years, "age": ages, "rate": rates}
        tables.append(pd.DataFrame(cells))
    return pd.concat(tables, ignore_index=True)


def _key_rates(fund: Fund) -> pd.DataFrame:
    pv01 = key_rate_pv01s(fund.liabilities, fund.mortality, fund.conditions, KEY_MATURITIES)
    duration = pv01 / BASIS_POINT / fund.present_value
    return pd.DataFrame({"maturity": KEY_MATURITIES, "duration": duration, "pv01": pv01})


def _key_qs(fund: Fund) -> pd.DataFrame:
    # Where both sexes follow one population, these are that population's.
    exposures = death_rate_exposures(fund.liabilities, fund.mortality, fund.conditions)
    shares = tents(np.arange(LAST_AGE, dtype=float), KEY_AGES)
    rows = [
        (sex, age, -exposure / fund.present_value, -exposure / 100)
        for sex, by_cell in sorted(exposures.items())
        for age, exposure in zip(KEY_AGES, shares @ by_cell.sum(axis=1), strict=True)
    ]
    return pd.DataFrame(rows, columns=["sex", "age", "duration", "value_change"])


def _pooled(members: pd.DataFrame) -> "pd.Series[str] | None":
    """Return each row's sex, or else "both", so that no group shows a member's own pension."""
    paid = members["count"].where(members["pension"] > 0, 0)
    for sexes in (members["sex"], pd.Series("both", members.index)):
        sizes = paid.groupby([members["status"], sexes], observed=True).sum()
        if not sizes.between(0, SMALLEST_GROUP, inclusive="neither").any():
            return sexes
    return None


def _breakdown(fund: Fund, members: pd.DataFrame, sexes: "pd.Series[str]") -> pd.DataFrame:
    rows = []
    for (status, sex), group in members.groupby([members["status"], sexes], observed=True):
        pensions, value = float(group["count"] @ group["pension"]), 0.0
        if pensions:
            part = replace(fund.liabilities, book=book_of(group, fund.liabilities.scheme))
            value = part.present_value(fund.mortality, fund.conditions)[0]
        rows.append((status, sex, group["count"].sum(), pensions, value))
    columns = ["status", "sex", "members", "annual_pensions", "present_value"]
    return pd.DataFrame(rows, columns=columns)


def _value_rows(fund: Fund, flows: pd.DataFrame, key_rates: pd.DataFrame) -> Iterator[_Row]:
    liabilities, value = fund.liabilities, fund.present_value
    values = liabilities.payment_values(fund.mortality, fund.conditions)
    inflation = inflation_pv01(liabilities, fund.mortality, fund.conditions)
    yield "present_value", value, "money"
    yield "duration", float(values @ liabilities.times) / value, "years"
    yield "modified_duration", key_rates["duration"].sum(), "years"
    yield "pv01", key_rates["pv01"].sum(), "money"
    yield "inflation_pv01", inflation, "money"
    yield "inflation_duration", inflation / BASIS_POINT / value, "years"
    yield "first_year_benefits", flows["cash_flow"].iloc[0], "money"
    yield "undiscounted_benefits", flows["cash_flow"].sum(), "money"


def _member_rows(fund: Fund, members: pd.DataFrame) -> Iterator[_Row]:
    pensions = members["count"] * members["pension"]
    yield "members", members["count"].sum(), "number"
    yield "annual_pensions", pensions.sum(), "money"
    yield "average_age", float(pensions @ members["age"]) / pensions.sum(), "years"
    if fund.keys.indexation:
        index = fund.liabilities.indices(fund.conditions, 0)[fund.liabilities.scheme.indexation]
        years = min(_INCREASE_YEARS, fund.liabilities.years)
        yield "expected_increase", np.expm1(index[years, 0] / years), "share"


def _longevity_rows(fund: Fund) -> Iterator[_Row]:
    basis = fund.liabilities.basis
    lighter = fund.liabilities.on(basis.scaled(0.99)).present_value(fund.mortality, fund.conditions)
    yield "longevity_sensitivity", lighter[0] / fund.present_value - 1, "share"
    for sex in fund.liabilities.sexes:
        years = basis.life_expectancy(fund.mortality, sex, REFERENCE_AGE)
        yield f"life_expectancy_{REFERENCE_AGE}_{sex}", years, "years"


def _funding_rows(fund: Fund) -> Iterator[_Row]:
    if fund.assets is not None:
        yield "assets", fund.assets, "money"
        yield "surplus", fund.assets - fund.present_value, "money"
        yield "funding_ratio", fund.assets / fund.present_value, "share"
    if (reported := fund.keys.reported_liability) is None:
        return
    own = fund.present_value / fund.scale
    yield "reported_liability", reported, "money"
    yield "difference_from_reported", own - reported, "money"
    yield "relative_difference_from_reported", own / reported - 1, "share"
    payments = fund.liabilities.payments(fund.mortality, fund.conditions)[0] / fund.scale

    def value(spread: float) -> float:
        return float(payments @ fund.liabilities.discount(fund.conditions.shifted(spread))[:, 0])

    if (spread := solve(value, reported, step=0.01, limit=0.2)) is not None:
        yield "reconciling_spread", spread, "share"
    if fund.keys.scale_to_reported:
        yield "scale_factor", fund.scale, "number"
