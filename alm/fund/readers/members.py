"""A fund's members, one row each or in groups."""

import re
from datetime import date

import numpy as np
import pandas as pd

from alm.fund.readers.ages import OLDEST, WORKING_AGES, exact_ages
from alm.fund.readers.other_columns import check_other_columns
from scenarios.arrays import Floats
from scenarios.data.reading import Log, Read, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.headings import SEXES, plain
from scenarios.data.tables.quantities import amounts, numbers
from scenarios.data.tables.search import Layout, open_table
from scenarios.data.tables.sheet import Cells
from scenarios.data.tables.table import Table

_AGES = ("date_of_birth", "age", "year_of_birth")
_PENSIONS = ("pension", "monthly_pension", "total_pension")
_LAYOUT = Layout(
    {
        "id": "memberid membernumber memberno memberref",
        "sex": "gender mf geschlecht geslacht sexe",
        "age": "exactage currentage attainedage ageatvaluation ageatvaluationdate alter leeftijd",
        "date_of_birth": "dob birthdate birthday born geburtsdatum geboortedatum datedenaissance",
        "year_of_birth": "yob birthyear",
        "status": "memberstatus type membertype category membershipstatus statut",
        "count": "n lives members headcount numberofmembers numberoflives noofmembers "
        "anzahl aantal",
        "pension": "annualpension yearlypension accruedpension benefit annualbenefit amount "
        "accruedbenefit annualamount pensionamount averagepension pensionpermember pensionpa "
        "pensionperyear pensionperannum rente pensioen",
        "monthly_pension": "monthlybenefit pensionpermonth monthlyamount",
        "total_pension": "totalpensions totalannualpension totalbenefit",
        "currency": "ccy",
        "retirement_age": "nra npa normalretirementage normalpensionage pensionage retage",
    },
    needs=(set(_AGES), set(_PENSIONS)),
)
_STATUSES = {
    "pensioner": "p pensioners retired retiree retirees inpayment annuitant beneficiary dependant "
    "dependent widow widower survivor spouse rentner gepensioneerd retraite",
    "deferred": "d def deferreds deferredpensioner deferredmember vested terminatedvested "
    "deferredvested preserved slaper",
    "active": "a act actives activemember employee employed contributing aktiv actief actif",
}
_MONTHLY = re.compile(r"monthly (pension|amount|benefit)|(per|a) month|are monthly")
_YOUNGEST_RETIREE = 65


def read_members(source: SourceLike, valuation_date: date) -> Read[pd.DataFrame]:
    """Read sex, exact age, status, count, yearly pension per member and retirement age.

    The index is the row in the file. `retirement_age` is NaN where a row gives none.
    """
    source, log = as_source(source), Log()
    table = open_table(source, _LAYOUT, log)
    age_role = next((role for role in _AGES if role in table), "age")
    pension_role = next(
        (r for r in (*source.columns, *_PENSIONS) if r in _PENSIONS and r in table), "pension"
    )
    for role in ("sex", age_role, pension_role):
        with log.gathering():
            table[role]
    log.raise_problems()
    table = data_rows(table, table[age_role], table["sex"])
    sex = table["sex"].words(SEXES)
    status = _statuses(table)
    age = _ages(table, valuation_date, status)
    count = _counts(table)
    members = pd.DataFrame(
        {
            "sex": sex,
            "age": age,
            "status": status,
            "count": count,
            "pension": _pensions(table, pension_role, count),
            "retirement_age": _retirement_ages(table),
        },
        pd.Index(table.rows + 1, name="row"),
    )
    log.raise_problems()
    paid = members["count"] * members["pension"]
    if not paid.sum() > 0:
        raise table.error("no member has a pension. Check the pension and count columns.")
    check_other_columns(table)
    by_status = members.groupby("status")["count"].sum()
    reading = log.reading(
        "members",
        source.file.name,
        rows=len(members),
        span=f"ages {span_of(np.floor([age.min(), age.max()]))}",
        units="pension a year, for each member",
        totals={"members": count.sum(), **by_status, "pensions a year": paid.sum()},
    )
    return Read(members[count > 0], reading)


def _statuses(table: Table) -> Cells:
    if "status" in table:
        return table["status"].words(_STATUSES)
    table.log.warnings.append(f"{table.sheet.file} has no status, so all members are pensioners.")
    return np.full(len(table), "pensioner", dtype=object)


def _ages(table: Table, valuation_date: date, status: Cells) -> Floats:
    working = (status == "active") | (status == "deferred")
    ages, column = exact_ages(table, valuation_date, ~working)
    youngest, oldest = WORKING_AGES
    column.reject(ages >= OLDEST, f"{{}} makes the member {OLDEST} or older. Correct it.")
    column.reject(
        working & (ages >= 0) & (ages < OLDEST) & ((ages < youngest) | (ages > oldest)),
        lambda row: (
            f"{{}} makes this {status[row]} member {ages[row] // 1:.0f}, outside {youngest} to "
            f"{oldest}. Correct the age or the status."
        ),
    )
    if "status" not in table and (ages < _YOUNGEST_RETIREE).any():
        raise table.error(
            f'no column holds "status", and members under {_YOUNGEST_RETIREE} may not be '
            "pensioners. Add one with pensioner, deferred or active, or name yours with "
            'columns = { status = "…" }.'
        )
    return ages


def _counts(table: Table) -> Floats:
    if "count" not in table:
        table.log.notes.append("There is no count, so each row is one member.")
        return np.ones(len(table))
    counts = numbers(table["count"], large=True)
    table["count"].reject((counts < 0) | (counts > 1e9), "{} is not a number of members.")
    return counts


def _pensions(table: Table, role: str, counts: Floats) -> Floats:
    column = table[role]
    pensions = amounts(column)
    column.reject((pensions < 0) | (pensions > 1e15), "{} is not a pension. Correct it.")
    caption = plain(column.caption)
    if role == "monthly_pension" or re.search(r"month|\bp\.?c?m\b", caption):
        table.log.notes.append(
            f'"{column.heading}" is a month\'s pension, and is multiplied by 12.'
        )
        pensions = 12 * pensions
    elif _MONTHLY.search(plain(f"{table.title} {table.footnotes}")) and "annual" not in caption:
        raise table.error(
            "a title or note speaks of monthly amounts. Head the column monthly_pension or "
            "annual_pension, to say which it holds."
        )
    elif re.search(r"week|quarter", caption):
        raise table.error(
            f'"{column.heading}" is not a yearly or monthly amount. Give one that is.'
        )
    if (role == "total_pension" or "(total" in caption) and (counts != 1).any():
        table.log.warnings.append(
            f'In {table.sheet.file}, "{column.heading}" is taken as the total for each row.'
        )
        pensions = pensions / np.where(counts > 0, counts, 1)
    return pensions


def _retirement_ages(table: Table) -> Floats:
    if "retirement_age" not in table:
        return np.full(len(table), np.nan)
    ages = numbers(table["retirement_age"], optional=True)
    table["retirement_age"].reject(
        (ages < 40) | (ages > 85), "{} is not a retirement age from 40 to 85. Correct or clear it."
    )
    return ages
