"""The forecasts' value on each basis, and the split of its change by risk."""

from typing import Any

from alm.liabilities.revaluation.compiling import routine
from alm.liabilities.revaluation.increases import between, log1p
from alm.liabilities.revaluation.lanes import LaneArray, exp
from alm.liabilities.revaluation.tables import (
    ACCRUED,
    EXPECTED,
    INFLATION_SLOPE,
    REINDEXED,
    RELEASED,
    Bases,
    Grid,
    MoneySpace,
    Series,
    Sums,
)


@routine
def _discount(
    out: LaneArray,
    logs: LaneArray,
    grid: Grid,
    series: Series,
    curve: LaneArray,
    spread: Any,
    terms: tuple[float, bool, float],
    year: int,
    log_bills: Any,
) -> None:
    """Fill in (1 + loading) × D at `year`, and roll up at bills the year that has just ended.

    log D(n) = log P(n) − n × log(1 + spread × P(n)^(1/n)), where P is the curve's own discount.
    terms: whether the basis is on the curve, whether it has a spread, and 1 + its loading.
    """
    on_curve, has_spread, loading = terms
    for n in range(len(logs) - year):
        logs[n] = on_curve * (curve[n] - curve[0])
        if has_spread and n:
            logs[n] -= n * log1p(spread * exp(logs[n] * (1 / n)), series)
    for point in range(max(year - 1, 0) * len(grid.fractions), len(grid.years)):
        ahead, fraction = grid.years[point] - year, grid.within[point]
        if ahead >= 0:
            out[point] = loading * exp(between(logs, ahead, fraction))
        else:
            out[point] = exp((1 - fraction) * log_bills)


@routine
def value_year(
    sums: Sums,
    money: MoneySpace,
    grid: Grid,
    series: Series,
    bases: Bases,
    spreads: LaneArray,
    tile: int,
    year: int,
) -> None:
    """Value the forecasts on each basis, and explain the year by moving to each cause in turn."""
    now, then, before = year % 2, 1 - year % 2, max(year - 1, 0)
    first, discounts = before * len(grid.fractions), money.discounts
    log_bills = 0.0 - money.curves[then, 1]
    for basis in range(len(bases.views)):
        view, explained = bases.views[basis], basis < bases.explained
        terms = (bases.on_curve[basis], bases.has_spread[basis], bases.loadings[basis])
        same_spread = 1 if bases.spread_moves[basis] else 0
        for row, wanted, curve, spread in (
            (0, True, money.curves[now], spreads[year, basis]),
            (1, explained and same_spread == 1, money.curves[now], spreads[before, basis]),
            (2, explained, money.curves[then, 1:], spreads[before, basis]),
        ):
            if wanted:
                _discount(
                    discounts[row], money.logs, grid, series, curve, spread, terms, year, log_bills
                )
        released = RELEASED if view else REINDEXED
        for part in range(len(money.paid)):
            new, old = money.payments[now, :, view, part], money.payments[then, :, view, part]
            value = exposure = accrued = 0.0 * log_bills
            for point in range(first, len(grid.years)):
                worth = new[EXPECTED, point] * discounts[0, point]
                value += worth
                exposure += worth * (grid.years[point] - year + grid.within[point])
                accrued += new[ACCRUED, point] * discounts[0, point]
            for row, total in enumerate((value, exposure * bases.on_curve[basis], accrued)):
                sums.measures[row, basis, part, year, tile] = total
            if not explained:
                continue
            slope = rates = inflation = credit = mortality = 0.0 * log_bills
            for point in range(first, len(grid.years)):
                discount, unspread = discounts[0, point], discounts[same_spread, point]
                seen = new[EXPECTED, point] - new[ACCRUED, point] + money.paid[part, point]
                slope += new[INFLATION_SLOPE, point] * discount
                rates += old[EXPECTED, point] * (unspread - discounts[2, point])
                credit += old[EXPECTED, point] * (discount - unspread)
                inflation += (old[REINDEXED, point] - old[EXPECTED, point]) * discount
                mortality += (seen - old[released, point]) * discount
            for row, total in enumerate((slope, rates, inflation, credit, mortality)):
                sums.explanations[row, basis, part, year, tile] = total
