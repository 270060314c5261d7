"""A fund's members, one row each or in groups."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from alm.liabilities.readers.ages import OLDEST, WORKING_AGES, exact_ages
from scenarios.arrays import Floats
from scenarios.data.reading import Log, Read, span_of
from scenarios.data.source import Source, SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.headings import SEXES, as_name, key_of, spellings
from scenarios.data.tables.numbers import is_number, plain_numbers, readings
from scenarios.data.tables.quantities import amounts, counts, numbers
from scenarios.data.tables.search import Sought, open_table
from scenarios.data.tables.sheet import Cells, Mask, plain_words
from scenarios.data.tables.table import Column, Table
from scenarios.data.tables.units import multiple, periods_a_year, says_monthly, without_units
from scenarios.errors import InputError, suggest

_AGES = ("date_of_birth", "age", "year_of_birth")
_PENSIONS = ("pension", "monthly_pension", "total_pension")
_LAYOUT = Sought(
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
        "spouse_pension": "spousespension widowspension partnerpension partnerspension "
        "dependantspension survivorpension survivorspension survivorbenefit contingentpension "
        "contingentspousepension contingentspousespension",
        "currency": "ccy",
        "retirement_age": "nra npa normalretirementage normalpensionage pensionage retage",
    },
    needs=(set(_AGES), set(_PENSIONS)),
    filler="annual|yearly|accrued|average|avg|current|gross|amt|code|per|member|year|yr|annum",
)
_STATUSES = {
    "pensioner": "p pen r ret pensioners retired retiree retirees inpayment pensionerinpayment "
    "annuitant rentner gepensioneerd retraite",
    "dependant": "dependants dependent dependents dep widow widows widower widowers "
    "survivor survivors spouse spouses beneficiary beneficiaries",
    "deferred": "d def deferreds deferredpensioner deferredmember vested terminatedvested "
    "deferredvested preserved slaper",
    "active": "a act actives activemember employee employed contributing aktiv actief actif",
}
_ANSWERS = spellings({"yes": "y true 1", "no": "n false 0"})
_LIKE_A_COUNT = re.compile(r"(number|no|num|nr|weight|counts?|freq|frequency)(of\w+)?|\w+count")
_BEARS_ON_VALUE = re.compile(r"pension|benefit|spouse|death|deceased|frequency|retire")
_NO_AMOUNT = re.compile(
    r"\b(id|ref|reference|number|code|zip|postcode|ssn|\w*phone|date|do[a-z]|born|unnamed)\b"
    r"|^year\b|\b(no|nr|num|year|age|row|index)$"
)
_YOUNGEST_RETIREE = 65
_OLDEST_CHILD = 25
_SMALL_PENSION = 100
_SPOUSES_SHARE = (0.1, 3.0)


def read_members(
    source: SourceLike,
    valuation_date: date,
    *,
    tranches: Mapping[str, str] | None = None,
    labels: Iterable[str] = (),
    spouses: bool = True,
) -> Read[pd.DataFrame]:
    """Read sex, exact age, status, count, yearly pension per member and retirement age.

    The index is the row in the file. A `dependant` is a pensioner with no spouse. `tranches` maps
    names to headings: each gives `pension:<name>`, and `pension` is their sum. Each of `labels`
    gives the text `label:<heading>`. With `spouses`, a column of their pensions gives
    `spouse_pension`. That and `retirement_age` are NaN where a row has none.
    """
    source, log = as_source(source), Log()
    table, parts = open_with_tranches(source, _LAYOUT, tranches or {}, log)
    age_role = next((role for role in _AGES if role in table), "age")
    given = (role for role in (*source.columns, *_PENSIONS) if role in _PENSIONS and role in table)
    whole = next(given, "pension")
    for role in ("sex", age_role, *(parts or [whole])):
        with log.gathering():
            table[role]
    log.raise_problems()
    if table.sheet.hides_errors and any("" in each.cells for each in table.columns(*table.roles)):
        table.warn("hidden-errors", "its empty cells may be errors such as #REF!. Save it as xlsx.")
    table = data_rows(table, table[age_role], table["sex"])
    sex, status, count = _sexes(table), _statuses(table), _counts(table)
    optional = [*parts, *["spouse_pension"] * (spouses and "spouse_pension" in table)]
    columns: dict[str, Any] = {
        "sex": sex,
        "age": _ages(table, valuation_date, status),
        "status": np.where(status == "dependant", "pensioner", status),
        "count": count,
        "pension": 0.0 if parts else _pensions(table, whole, count),
        "retirement_age": _retirement_ages(table),
        "dependant": status == "dependant",
        **{role: _pensions(table, role, count, optional=True) for role in optional},
    }
    kept = {name: table.named(name) for name in labels if name.lower() not in ("sex", "status")}
    for name, column in kept.items():
        columns[f"label:{name}"] = column.reject_false_blanks().map(as_name)
    members = pd.DataFrame(columns, pd.Index(table.sheet.numbers(table.rows), name="row"))
    if parts:
        blank = (table.cells[:, [table[role].position for role in parts]] == "").all(axis=1)
        table[parts[0]].reject(blank, "no tranche has a pension. Give one, or write 0.")
        if empty := members[parts].isna().sum().sum():
            log.notes.append(f"The tranches have {empty:,} empty cells, which are taken as 0.")
        members[parts] = members[parts].fillna(0.0)
        members["pension"] = members[parts].sum(axis=1)
    log.raise_problems()
    paid = members["count"] * members["pension"]
    if not paid.sum() > 0:
        raise table.error("no member has a pension. Check the pension and count columns.")
    if paid.sum() < _SMALL_PENSION * count.sum():
        table.warn(
            "small-pensions",
            f"pensions average under {_SMALL_PENSION} a year. If they are in thousands, or their "
            "decimal mark is misread, set scale or decimal beside the file's name.",
        )
    if "spouse_pension" in members and "spouse_pension" not in source.columns:
        _check_spouses(table, members["spouse_pension"] / members["pension"])
    valued = [table[role] for role in parts or [whole]]
    used = {each.position for each in [*valued, *kept.values(), *table.columns(*optional)]}
    _check_unused_amounts(table, _other_amounts(table, used), members["pension"], valued)
    by_status = members.groupby("status")["count"].sum()
    if dependants := count[status == "dependant"].sum():
        log.notes.append(f"The pensioners include dependants, who number {dependants:,.0f}.")
    if "spouse_pension" in members:
        log.notes.append(f'Spouses\' pensions are those of "{table["spouse_pension"].heading}".')
    return log.read(
        members[count > 0],
        "members",
        source.file.name,
        rows=len(members),
        span=f"ages {span_of(np.floor([members['age'].min(), members['age'].max()]))}",
        units="pension a year, for each member",
        totals={"members": count.sum(), **by_status, "pensions a year": paid.sum()},
    )


def selected(members: pd.DataFrame, wanted: Mapping[str, object]) -> Mask:
    """Return the members who have, under each heading of `wanted`, its value or one in its list.

    A heading is `sex`, `status` or one of the labels that were read. Y, yes and true are alike.
    """
    keep = np.ones(len(members), dtype=bool)
    for heading, values in wanted.items():
        own = {"sex": SEXES, "status": _STATUSES}.get(heading.lower())
        column = members[heading.lower() if own else f"label:{heading}"]
        known = spellings(own) if own else _ANSWERS
        meaning = {text: known.get(key_of(text), key_of(text)) for text in column.unique()}
        found = np.zeros(len(members), dtype=bool)
        for value in values if isinstance(values, list | tuple | set) else [values]:
            key = known.get(key_of(str(value)), key_of(str(value)))
            is_kind = own and key == "dependant"
            rows = members["dependant"] if is_kind else column.map(meaning) == key
            if not rows.any():
                raise InputError(
                    f'no member has "{value}" under "{heading}". '
                    f"{suggest(str(value), sorted(meaning)[:12])}"
                )
            found |= rows.to_numpy()
        keep &= found
    if not keep.any():
        raise InputError(f"no member meets all of {', '.join(wanted)} at once. Widen the choice.")
    return keep


def open_with_tranches(
    source: Source, layout: Sought, tranches: Mapping[str, str], log: Log
) -> tuple[Table, list[str]]:
    """Return the table and its tranches' roles, which stand in for the layout's last need."""
    parts = {f"pension:{name}": heading for name, heading in tranches.items()}
    layout = replace(
        layout,
        vocabulary={**dict.fromkeys(parts, ""), **layout.vocabulary},
        needs=(layout.needs[0], set(parts) or layout.needs[1]),
    )
    table = open_table(replace(source, columns={**source.columns, **parts}), layout, log)
    if len({table[role].position for role in parts}) < len(parts):
        raise table.error("two tranches name one column, which would count twice. Change one.")
    return table, list(parts)


def warn_of_unused(table: Table, positions: list[int], code: str = "unused-amounts") -> None:
    if positions:
        table.warn(code, f"{table.quoted(positions)} is not used, so the liabilities leave it out.")


def _sexes(table: Table) -> Cells:
    if {"h", "m"} <= set(map(key_of, table["sex"].distinct[1])):
        raise table.error('beside "H", "M" could be male or mujer. Write female and male.')
    return table["sex"].words(SEXES)


def _statuses(table: Table) -> Cells:
    if "status" in table:
        return table["status"].words(_STATUSES)
    table.warn("no-status", "it has no status, so all members are pensioners.")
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
        table.warn(
            "young-pensioners",
            f"it has pensioners under {_OLDEST_CHILD} in {children:,} of its rows. Their pensions "
            "are valued for life. Leave out children's pensions that stop.",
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
        table.note("There is no count, so each row is one member.")
        return np.ones(len(table))
    lives = counts(table["count"])
    table["count"].reject((lives < 0) | (lives > 1e9), "{} is not a number of members.")
    return lives


def _pensions(table: Table, role: str, lives: Floats, *, optional: bool = False) -> Floats:
    column = table[role]
    pensions = amounts(column.reject_false_blanks() if optional else column, optional=optional)
    column.reject((pensions < 0) | (pensions > 1e15), "{} is not a pension. Correct it.")
    # What stands above the first column is the title.
    above = table.groups[column.position] if column.position else ""
    caption = plain_words(f"{above} {column.caption}")
    payments = 12 if role == "monthly_pension" else periods_a_year(caption)
    if payments not in (1, 12) and (payments or says_monthly(table.remarks)):
        raise table.error(
            "a heading, title or note suggests that the pensions are not yearly amounts. Give "
            "yearly or monthly ones, headed so, as in annual_pension or monthly_pension."
        )
    if payments == 12:
        table.note(f'"{column.heading}" is a month\'s pension, and is multiplied by 12.')
    if (role == "total_pension" or re.search(r"^total|\(total", caption)) and (lives != 1).any():
        table.warn("pension-of-a-row", f'"{column.heading}" is taken as the total for each row.')
        pensions = pensions / np.where(lives > 0, lives, 1)
    return pensions * (payments or 1)


def _retirement_ages(table: Table) -> Floats:
    if "retirement_age" not in table:
        return np.full(len(table), np.nan)
    ages = numbers(table["retirement_age"].reject_false_blanks(), optional=True)
    table["retirement_age"].reject(
        (ages < 40) | (ages > 85), "{} is not a retirement age from 40 to 85. Correct or clear it."
    )
    return ages


def _check_spouses(table: Table, shares: "pd.Series[float]") -> None:
    """Refuse spouses' pensions that are shares, or are for another period than the members'."""
    share, heading = shares[shares > 0].median(), table["spouse_pension"].heading
    if share < _SPOUSES_SHARE[0] or share > _SPOUSES_SHARE[1]:
        raise table.error(
            f'"{heading}" is typically {100 * share:.3g}% of the member\'s yearly pension. Give '
            "amounts, headed by their period and units; if it is right as it is, write "
            f'columns = {{ spouse_pension = "{heading}" }}.'
        )


def _other_amounts(table: Table, used: set[int]) -> dict[int, Floats]:
    """Look for a count that was missed, or a member given twice. Return the amounts not `used`."""
    others = [*table.others(), *table.columns(*_PENSIONS, "spouse_pension")]
    unused = [each for each in others if each.position not in used]
    if unused:
        table.note(f"Not used: {table.quoted(each.position for each in unused)}.")
    sums = {}
    for column in unused:
        heading = column.heading.replace("#", " number").replace("_", " ")
        key = key_of(heading)
        if "count" not in table and _LIKE_A_COUNT.fullmatch(key) and is_number(column.cells[0]):
            doubt = (
                f'"{column.heading}" could be a count of members or an id. Head it count or id, '
                f'or write columns = {{ count = "{column.heading}" }} beside the file\'s name.'
            )
            # Ids never repeat.
            if len(column.distinct[1]) < len(table):
                raise table.error(doubt)
            table.warn("count-or-id", f"each row is taken as one member, but {doubt}")
        elif not _NO_AMOUNT.search(without_units(heading)) and _holds_money(column):
            sums[column.position] = _rough(column)
        elif _BEARS_ON_VALUE.search(key):
            warn_of_unused(table, [column.position], "unused-column")
    if "currency" in table and len(set(table["currency"].map(key_of)) - {""}) > 1:
        raise table.error("the pensions are in several currencies. Convert them to one.")
    if len(table.roles.get("id", ())) == 1:
        ids = table["id"].cells
        if repeats := pd.Series(ids[ids != ""], dtype=object).duplicated().sum():
            table.warn("repeated-ids", f"{repeats:,} rows repeat an id. All are valued.")
    return sums


def _check_unused_amounts(
    table: Table, sums: dict[int, Floats], pension: "pd.Series[float]", valued: list[Column]
) -> None:
    """Warn of amounts that are neither the total of what is valued, nor its parts."""
    if not sums:
        return
    wholes = pension, sum(map(_rough, valued))
    close = partial(np.isclose, rtol=1e-3, atol=len(table.headings) / 2)
    if any(close(sum(sums.values()), own).all() for own in wholes):
        return
    misses = {at: min((~close(size, own)).sum() for own in wholes) for at, size in sums.items()}
    left = [at for at in sums if misses[at]]
    others = [at for at in left if "total" not in key_of(table.headings[at])]
    warn_of_unused(table, others)
    if left and not others:
        differs = f"differs from the pension that is valued in {misses[left[0]]:,} of the rows"
        table.warn("unused-amounts", f"{table.quoted(left[:1])} {differs}, and is not used.")


def _holds_money(column: Column) -> bool:
    scale = multiple(column.caption) or column.table.source.scale or 1
    payments = periods_a_year(column.caption) or 1
    return bool(_rough(column).max() * scale * payments > _SMALL_PENSION)


def _rough(column: Column) -> Floats:
    """Return a column's numbers, with 0 for other cells. No fault in them is a problem."""
    codes, cells = column.distinct
    if (values := plain_numbers(cells)) is not None:
        return values[codes]
    if not any(map(is_number, cells[:50])):
        return np.zeros(len(codes))
    point, comma = readings(cells)
    larger: Floats = np.nan_to_num(np.fmax(point, comma))
    return larger[codes]
