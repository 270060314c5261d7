"""An open plan's payroll, normal cost and benefits, as its actuary projects them."""

import pandas as pd

from alm.liabilities.readers.cash_flows import YEAR, by_year, calendar_years, flows_in
from scenarios.data.reading import Log, Read, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.quantities import RateKind, is_rate, rates
from scenarios.data.tables.search import Sought, open_table

_FLOWS = {
    "payroll": "salary salaries pay",
    "benefits": "benefit benefitpayments benefitspaid pensions payments",
    "refunds": "refund contributionrefunds",
    "normal_cost": "nc servicecost",
    "expenses": "expense adminexp adminexpenses administrativeexpenses",
    "member_contributions": "membercontribution employeecontributions employeecontribution eecont",
    "employer_contributions": "employercontribution ercont",
}
_LAYOUT = Sought(
    {"year": YEAR, **_FLOWS},
    needs=({"year"}, {"payroll"}, {"benefits"}),
    filler="rate|projected|expected|total|covered|gross|plan|fiscal|calendar",
    across="year",
)
_SHARE = RateKind(0.0, 1.0, 0.6, 1.0)
_LEAST_SHARE_OF_PAYROLL = 5e-5


def read_projection(source: SourceLike, valuation_year: int) -> Read[pd.DataFrame]:
    """Read the flows of each fiscal year that ends after `valuation_year`, as positive amounts.

    There are `payroll`, `benefits` (with refunds), `expenses` and `member_contributions`; and
    `normal_cost` and `employer_contributions` where given. A percentage is one of payroll.
    """
    source, log = as_source(source), Log()
    table = open_table(source, _LAYOUT, log)
    table = data_rows(table, table["year"])
    # A fiscal year such as 2023-24 is known by its end.
    ends = table["year"].rewritten(r"(?i)^(?:fy ?)?(20)\d\d[-/–](?:20)?([2-9]\d)$", r"\1\2")
    years = calendar_years(ends, valuation_year)
    if (past := years <= valuation_year).any() and not past.all():
        named = "A row is taken to be named for the year in which its twelve months end."
        table.warn("unused-row", f"rows up to {valuation_year} are not used. {named}")
        table, years = table.where(~past), years[~past]
    payroll = flows_in(table["payroll"])
    table["payroll"].reject(payroll <= 0, "{} is no payroll of an open plan. Correct it.")
    given = {role: table[role] for role in _FLOWS if role in table or role == "benefits"}
    flows = {
        role: payroll * rates(column, _SHARE) if is_rate(column) else flows_in(column, "fixed")
        for role, column in given.items()
    }
    for role, amounts in flows.items():
        if 0 < abs(amounts / payroll).max() < _LEAST_SHARE_OF_PAYROLL:
            raise table.error(
                f'"{given[role].heading}" is tiny beside the payroll. If it is a share of that, '
                'add "rate" to its heading; if it is in other units, head it with them.'
            )
    frame = by_year(table, years, flows, valuation_year)
    frame["benefits"] += frame.pop("refunds") if "refunds" in frame else 0
    if unused := [each.position for each in table.others() if each.has_numbers]:
        table.warn("unused-column", f"{table.quoted(unused)} is not used.")
    absent = [role for role in ("expenses", "member_contributions") if role not in frame]
    log.notes.extend(f"No column holds {role}, so there are none." for role in absent)
    return log.read(
        frame.assign(**dict.fromkeys(absent, 0.0)),
        "projection",
        source.file.name,
        rows=len(table),
        span=span_of(frame.index),
        units="amounts a year",
        totals={f"{role} in {frame.index[0]}": frame[role].iloc[0] for role in frame},
    )
