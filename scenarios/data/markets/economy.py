"""Inflation, bills and yields, from whichever columns a table gives them in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from scenarios.data.markets.yearly import MarketTable, Yearly
from scenarios.data.reading import Log
from scenarios.errors import InputError

# Each series that can be given in two ways: as it is, or as what it is worked out from.
_PARTS = {"inflation": {"cpi"}, "dividend_yield": {"dividend", "price"}}


def holder(tables: Sequence[MarketTable], heading: str) -> MarketTable:
    """Return the first table that has a heading, or else the first, which will refuse it."""
    return next((table for table in tables if table.has(heading)), tables[0])


def role_headings(tables: Sequence[MarketTable], named: Mapping[str, str]) -> dict[str, str]:
    """Return each role's heading: as named, or else as usual in the first table that has it."""
    choices = [named, *(table.usual_columns() for table in tables)]
    headings = {role: text for choice in reversed(choices) for role, text in choice.items()}
    for whole, parts in _PARTS.items():
        if parts & set(named) and (whole in named or not parts <= set(headings)):
            raise InputError(
                f"Under columns, name either {whole} or {' and '.join(sorted(parts))}."
            )
        first = next((each for each in choices if whole in each or parts & set(each)), {})
        use_parts = whole not in first and parts <= set(headings)
        for role in {whole} if use_parts else parts:
            headings.pop(role, None)
    headings.pop("year", None)
    return headings


def economy_series(
    tables: Sequence[MarketTable], headings: Mapping[str, str], log: Log
) -> dict[str, Yearly]:
    """Return those of a MarketHistory's economy columns that the tables give."""
    series: dict[str, Yearly] = {}
    for role, heading in headings.items():
        with log.gathering():
            series[role] = holder(tables, heading).yearly(role, heading)
    log.notes.append("Columns: " + ", ".join(f'{r} = "{h}"' for r, h in headings.items()) + ".")
    if cpi := series.pop("cpi", None):
        series["inflation"] = replace(cpi, values=cpi.values / cpi.values.shift() - 1)
    dividend, price = series.pop("dividend", None), series.pop("price", None)
    if dividend and price:
        series["dividend_yield"] = replace(dividend, values=dividend.values / price.values)
    if "short_yield" in series and not log.problems:
        short = headings["short_yield"]
        series |= _bills(holder(tables, short), short, headings.get("bills"), log)
    return series


def _bills(table: MarketTable, short: str, bills: str | None, log: Log) -> dict[str, Yearly]:
    """Return bills that earn each period's opening yield, where no column holds their return."""
    closing = table.by_period("short_yield", short) / table.periods.per_year
    if bills is None:
        log.notes.append("No column holds the return on bills, so they earn the opening yield.")
    elif table.publisher.yields_are_averages or not table.has(bills) or not closing.std() > 1e-9:
        return {}
    elif (table.by_period("bills", bills) - closing).abs().quantile(0.9) < 1e-7:
        doubt = f'"{bills}" repeats the closing yield "{short}", so bills earn the opening yield.'
        table.table.warn("bills-repeat-the-yield", doubt)
    else:
        return {}
    return {"bills": table.to_years(closing.shift(), short, closing=False)}
