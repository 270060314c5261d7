"""The liabilities on every path and year, in one compiled pass.

It follows each cohort to the end of life on each path, as `Liabilities.value_at` does, so it fits
nothing and serves every mortality model. It is fast because a tile of paths goes through all its
years while its working tables stay in the processor's cache.

Variables that hold a value for each path are `Lanes`. Year t runs from time t to time t + 1.
"""

from alm.liabilities.revaluation.compiling import cached_kernel, routine
from alm.liabilities.revaluation.forecasts import expect, reveal
from alm.liabilities.revaluation.increases import gains_at_retirement, log_indices, uplift
from alm.liabilities.revaluation.lanes import LaneArray, exp
from alm.liabilities.revaluation.tables import (
    Affine,
    Bases,
    Deaths,
    Grid,
    Lives,
    MoneySpace,
    Revaluations,
    Rules,
    Series,
    Streams,
    Sums,
    Tiles,
)
from alm.liabilities.revaluation.values import value_year


@routine
def _affine(out: LaneArray, model: Affine, tile: int, year: int, terms: int) -> None:
    for term in range(terms):
        out[term] = model.central[year, term]
        for k in range(len(model.loadings)):
            out[term] += model.factors[tile, year, k] * model.loadings[k, term]


@cached_kernel
def revalue(
    sums: Sums,
    deaths: Deaths,
    money: MoneySpace,
    tiles: Tiles,
    grid: Grid,
    lives: Lives,
    streams: Streams,
    gains: Revaluations,
    rules: Rules,
    bases: Bases,
    series: Series,
) -> None:
    """Fill in `sums`. The explanations of year 0, but for its exposure, mean nothing."""
    years, parts = lives.rates.shape[2], len(grid.fractions)
    last = min(tiles.states.shape[1] - 1, years)
    for tile in range(len(tiles.states)):
        # Indices are worked out a year ahead, so this starts a year early.
        for year in range(-1, last + 1):
            now, then = year % 2, 1 - year % 2
            if year < last:
                _affine(money.logs, tiles.outlook, tile, year + 1, years - year - 1)
                log_indices(
                    money.indices[then], rules, series, tiles.inflation[tile], money.logs, year + 1
                )
                uplift(
                    money.uplifts[then], grid, rules.of_tranche, money.indices[then], max(year, 0)
                )
            if year < 0:
                continue
            index = money.indices[now]
            if len(rules.of_accrual) and year:
                wages, pensions = index[0, rules.of_accrual[0]], index[0, rules.of_accrual[1]]
                money.service[year] = money.service[year - 1] + exp(wages[year] - pensions[year])
            gains_at_retirement(
                deaths.gains, gains, index, money.indices[then], money.service, year
            )
            reveal(deaths, lives, tiles.states[tile, year], year)
            _affine(money.curves[now], tiles.curves, tile, year, years - year + 1)
            levels = tiles.levels[tile, : last + 1]
            expect(deaths, money, lives, streams, bases, grid.fractions, levels, year)
            value_year(sums, money, grid, series, bases, tiles.spreads[tile], tile, year)
            for part in range(len(money.paid) if year else 0):
                for slot in range(parts + 1):
                    point = (year - 1) * parts + slot if slot < parts else years * parts + year - 1
                    if point < len(grid.years):
                        sums.paid[part, year, slot, tile] = money.paid[part, point]
