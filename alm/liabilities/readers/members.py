"""A fund's members, one row each or in groups."""

import re
from datetime import date

import numpy as np
import pandas as pd

from alm.liabilities.readers.ages import OLDEST, WORKING_AGES, exact_ages
from alm.liabilities.readers.other_columns import check_other_columns
from scenarios.arrays import Floats
from scenarios.data.reading import Log, Read, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.headings import SEXES, key_of, plain_words
from scenarios.data.tables.quantities import amounts, counts, numbers
from scenarios.data.tables.search import Layout, open_table
from scenarios.data.tables.sheet import Cells
from scenarios.data.tables.table import Table

_AGES = ("date_of_birth", "age", "year_of_birth")
_PENSIONS = ("pension", "monthly_pension", "total_pension")
_LAYOUT = Layout(
    {
        "id": "memberid membernumber memberno memberref",
        "sex": "gender mf geschlecht geslacht sexe",
        "age": "exactage currentage attainedage agelastbirthday agenearestbirthday "
        "agenextbirthday alter leeftijd",
        "date_of_birth": "dob birthdate birthday born geburtsdatum geboortedatum datedenaissance",
        "year_of_birth": "yob birthyear",
        "status": "memberstatus type membertype category membershipstatus statut",
        "count": "n lives members headcount numberofmembers numberoflives noofmembers "
        "anzahl aantal effectif membercount participants numberofparticipants people persons qty",
        "pension": "benefit amount annuity pensionamount benefitamount pensionpa pensioninpayment "
        "rente jahresrente pensioen",
        "monthly_pension": "monthlybenefit pensionpermonth pensionmonth monthlyamount",
        "total_pension": "totalpensions totalbenefit pensiontotal",
        "currency": "ccy",
        "retirement_age": "nra npa normalretirementage normalpensionage pensionage retage",
    },
    needs=(set(_AGES), set(_PENSIONS)),
    filler="annual|yearly|accrued|average|avg|current|gross|amt|code|per|member|year|yr|annum",
)
_STATUSES = {
    "pensioner": "p pen r ret pensioners retired retiree retirees inpayment pensionerinpayment "
    "annuitant beneficiary dependant "
    "dependent widow widower survivor spouse rentner gepensioneerd retraite",
    "deferred": "d def deferreds deferredpensioner deferredmember vested terminatedvested "
    "deferredvested preserved slaper",
    "active": "a act actives activemember employee employed contributing aktiv actief actif",
}
_MONTHLY = re.compile(r"monthly (pension|amount|benefit)|(per|a) month|are monthly")
_PER_YEAR = re.compile(r"annu(al|m)|yearly|(per |a |/)y(ea)?r|12 months|\bp\.?a\b")
_PER_MONTH = re.compile(r"month|monat|maand|mensuel|\b(p\.?c?m|mo|mth|mtl)\b")
_PART_OF_YEAR = re.compile(
    r"(half|semi|bi)[- ]?(year|annu|month)|\b([2-6]|two|three|six)[- ]month"
    r"|week|quarter|fortn|daily|(per |a |/)day|\b(p\.?w|wk)\b"
)
_YOUNGEST_RETIREE = 65
_OLDEST_CHILD = 25
_SMALL_PENSION = 100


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
    sex = _sexes(table)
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
    if paid.sum() < _SMALL_PENSION * count.sum():
        log.warnings.append(
            f"Pensions in {source.file.name} average under {_SMALL_PENSION} a year. If they are in "
            "thousands, or their decimal mark is misread, set scale or decimal beside its name."
        )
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


def _sexes(table: Table) -> Cells:
    if {"h", "m"} <= set(map(key_of, table["sex"].distinct[1])):
        raise table.error('beside "H", "M" could be male or mujer. Write female and male.')
    return table["sex"].words(SEXES)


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
    if "status" in table and (children := int(np.sum(~working & (ages < _OLDEST_CHILD)))):
        table.log.warnings.append(
            f"{table.sheet.label} has pensioners under {_OLDEST_CHILD} in {children:,} of its "
            "rows. Their pensions are valued for life. Leave out children's pensions that stop."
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
    lives = counts(table["count"])
    table["count"].reject((lives < 0) | (lives > 1e9), "{} is not a number of members.")
    return lives


def _pensions(table: Table, role: str, lives: Floats) -> Floats:
    column = table[role]
    pensions = amounts(column)
    column.reject((pensions < 0) | (pensions > 1e15), "{} is not a pension. Correct it.")
    # What stands above the first column is the title.
    above = table.groups[column.position] if column.position else ""
    caption = plain_words(f"{above} {column.caption}")
    if role == "monthly_pension" or _is_monthly(table, caption):
        table.log.notes.append(
            f'"{column.heading}" is a month\'s pension, and is multiplied by 12.'
        )
        pensions = 12 * pensions
    if (role == "total_pension" or re.search(r"^total|\(total", caption)) and (lives != 1).any():
        table.log.warnings.append(
            f'In {table.sheet.file}, "{column.heading}" is taken as the total for each row.'
        )
        pensions = pensions / np.where(lives > 0, lives, 1)
    return pensions


def _is_monthly(table: Table, caption: str) -> bool:
    # "Half-yearly" and "per 6 months" hold the words for a year and a month, but mean neither.
    rest, fractions = _PART_OF_YEAR.subn("", caption)
    if _PER_YEAR.search(rest):
        return False
    if _PER_MONTH.search(rest):
        return True
    if fractions or _MONTHLY.search(table.remarks):
        raise table.error(
            "a heading, title or note suggests that the pensions are not yearly amounts. Give a "
            "column headed monthly_pension or annual_pension."
        )
    return False


def _retirement_ages(table: Table) -> Floats:
    if "retirement_age" not in table:
        return np.full(len(table), np.nan)
    ages = numbers(table["retirement_age"], optional=True)
    table["retirement_age"].reject(
        (ages < 40) | (ages > 85), "{} is not a retirement age from 40 to 85. Correct or clear it."
    )
    return ages
