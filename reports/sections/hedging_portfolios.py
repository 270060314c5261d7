"""Which traded portfolios track the longevity shock, and what holding them costs."""

import pandas as pd

from reports.content import (
    REVIEW_YEARS,
    Chart,
    Choices,
    Exhibit,
    Finding,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    figures_column,
    names_column,
)
from reports.formats import fine_percent, fixed, percent, two_places, whole_percent
from reports.marks import bars, lines_by
from reports.palette import asset_colours, weight_columns
from reports.plotting import Axis, plot
from reports.results import Results, groups, row_with_least
from reports.wording import label, plural, quoted, words

_TABLES = ("hedging_portfolios", "swap_hedging_portfolios")
_HORIZON = Axis("Horizon (years)", "year")


def hedging_portfolios(results: Results) -> Section | None:
    tables = {name: results[name] for name in _TABLES if name in results}
    if not tables:
        return None
    rows = pd.concat([table.assign(source=name) for name, table in tables.items()])
    rows = rows.reset_index(drop=True)
    horizon = row_with_least(rows, (rows["horizon"] - REVIEW_YEARS).abs())["horizon"]
    at_horizon = rows[rows["horizon"] == horizon]
    best = row_with_least(at_horizon, -at_horizon["r_squared"])
    claim = (
        f"Over {plural(horizon, 'year')}, the closest hedge, {quoted(words(best['portfolio']))}, "
        f"removes {whole_percent(best['r_squared'])} of the variance of the longevity shock"
    )
    unswapped = at_horizon[at_horizon["source"] == _TABLES[0]]["r_squared"].max()
    without = f" Without a swap, the closest removes {whole_percent(unswapped)}."
    verb = "costs" if best["premium"] < 0 else "earns"
    finding = Finding(
        "Hedging longevity with assets",
        f"{whole_percent(best['r_squared'])} of the shock hedged",
        f"{claim}. It {verb} {percent(abs(best['premium']), 2)} a year for each unit hedged, a "
        f"Sharpe ratio for its holder of {fixed(best['sharpe'], 2)} a year."
        + without
        * bool(unswapped < best["r_squared"]),
    )
    tracking = Chart(
        "hedging-portfolios/tracking",
        claim,
        "A portfolio near zero is no hedge, and its price says little about that of longevity.",
        plot(
            lines_by(rows, "portfolio", "horizon", "r_squared"),
            _HORIZON,
            Axis("Share of the shock's variance removed", "share", from_zero=True),
        ),
        best["source"],
    )
    colours = asset_colours(results)
    views: ViewMap = {
        (label(name),): _exhibits(part, colours) for name, part in groups(rows, "portfolio")
    }
    name = f"Longevity shock hedged by the closest portfolio, {plural(horizon, 'year')}"
    return Section(
        "Hedging portfolios",
        "Can traded assets hedge longevity?",
        [
            tracking,
            _sharpe_chart(rows),
            Choices(("Portfolio",), views, (label(best["portfolio"]),)),
        ],
        [finding],
        [KeyFigure(name, best["r_squared"], "share")],
        "Each portfolio costs nothing to set up, as its purchases are paid for by its sales, and "
        "is chosen to gain when people live longer than expected.",
    )


def _sharpe_chart(rows: pd.DataFrame) -> Chart:
    low, high = rows["sharpe"].min(), rows["sharpe"].max()
    return Chart(
        "hedging-portfolios/sharpe",
        f"Their Sharpe ratios run from {fixed(low, 2)} to {fixed(high, 2)}",
        "Below zero, a portfolio is expected to lose money: that is the price of the protection.",
        plot(
            lines_by(rows, "portfolio", "horizon", "sharpe"),
            _HORIZON,
            Axis("Holder's Sharpe ratio, a year", from_zero=True),
        ),
        rows["source"].iloc[0],
    )


def _exhibits(rows: pd.DataFrame, colours: dict[str, str]) -> list[Exhibit]:
    name, source = rows["portfolio"].iloc[0], rows["source"].iloc[0]
    held = {a: c for a, c in weight_columns(rows.columns).items() if rows[c].abs().max() > 1e-9}
    horizons = [str(horizon) for horizon in rows["horizon"]]
    traces = [bars(label(a), horizons, rows[c], colours[a]) for a, c in held.items()]
    last = {asset: rows[column].iloc[-1] for asset, column in held.items()}
    chart = Chart(
        f"hedging-portfolios/weights/{name}",
        f"At {plural(rows['horizon'].iloc[-1], 'year')}, it mainly buys "
        f"{words(max(last, key=lambda a: last[a]))} and sells "
        f"{words(min(last, key=lambda a: last[a]))}",
        "Amounts held for each unit of longevity shock hedged. They add up to zero.",
        plot(
            traces,
            Axis("Horizon (years)", "name"),
            Axis("Position per unit of shock"),
            stacked=True,
        ),
        source,
    )
    columns = [
        names_column("Horizon", (plural(horizon, "year") for horizon in rows["horizon"])),
        figures_column("Variance removed", whole_percent, rows["r_squared"]),
        figures_column("Risk premium", fine_percent, rows["premium"]),
        figures_column("Volatility", fine_percent, rows["volatility"]),
        figures_column("Holder's Sharpe ratio, a year", two_places, rows["sharpe"]),
    ]
    reading = f"A year, for each unit of shock; the premium is {rows['return_measure'].iloc[0]}."
    return [chart, Table("The risk premium that it implies", reading, columns, source)]
