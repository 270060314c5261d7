"""Running the kernel: paths into tiles, its work space, and its sums back as plain arrays."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from alm.liabilities.conditions import Conditions
from alm.liabilities.revaluation import kernel, tables
from alm.liabilities.revaluation.lanes import LaneArray
from alm.liabilities.revaluation.layout import Layout
from scenarios.arrays import Floats

# By bytes in a number: the terms of the series for atanh, and the degree of that for Mills' ratio.
_SERIES = {4: (4, 7), 8: (12, 18)}

awaited: list[Callable[[], object]] = []
"""Each returns once another process has compiled the kernel; see `first_compile`."""


def has_empty_cache() -> bool:
    """Say whether the kernel can be kept between runs, but has yet to be."""
    folder = kernel.revalue.stats.cache_path  # type: ignore[attr-defined]
    return bool(folder) and not any(Path(folder).glob(f"*{kernel.revalue.__qualname__}*.nbc"))


def revalue(
    layout: Layout, states: Floats, conditions: Conditions, spreads: Floats, levels: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the arrays of `tables.Sums`, with paths on the last axis, as shares of `layout.unit`.

    Paths are on the first axis of `states`, `spreads` (…, years + 1, bases) and `levels`
    (…, years + 1, 2), where one may stand for all.
    """
    grid, lives, streams, bases = layout.grid, layout.lives, layout.streams, layout.bases
    paths, steps = max(len(states), conditions.paths, len(levels)), states.shape[1]
    dtype, years, points = lives.rates.dtype, layout.benefits.years, len(grid.years)

    def tiled(values: Floats) -> LaneArray:
        return LaneArray.of(values[:, :steps], paths, dtype)

    def zeros(*shape: int) -> LaneArray:
        return LaneArray.zeros(shape, dtype)

    def affine(central: Floats, factors: Floats, loadings: Floats) -> tables.Affine:
        return tables.Affine(
            np.array(central, float, order="C"),
            tiled(factors),
            np.array(loadings, float, order="C"),
        )

    curves, outlook = conditions.curves, conditions.outlook
    expected = outlook.central[np.add.outer(np.arange(steps), np.arange(years))]
    tiles = tables.Tiles(
        affine(curves.central, curves.factors, curves.loadings),
        affine(expected, outlook.factors, outlook.loadings),
        inflation=tiled(conditions.log_inflation),
        spreads=tiled(spreads),
        states=tiled(states),
        levels=tiled(levels),
    )
    rules = layout.rules(layout.benefits.inflation_deviations(conditions))
    tranches, channels, count = len(grid.profile), streams.channel_years.shape[1], len(tiles.states)
    parts = channels // tranches
    deaths = tables.Deaths(
        by_age=zeros(len(lives.decays) + 1, lives.loadings.shape[1]),
        shocks=zeros(years),
        log_alive=zeros(2, len(lives.rows)),
        cohorts=zeros(len(lives.rows)),
        survival=zeros(2, points),
        year_starts=zeros(2, years),
        gains=zeros(tables.VARIANTS, len(layout.gains.accrues)),
        pensions=zeros(tables.VARIANTS, channels, points),
    )
    money = tables.MoneySpace(
        indices=zeros(2, 2, len(rules.terms), years + 1),
        uplifts=zeros(2, 2, tranches, points),
        service=zeros(years + 1),
        curves=zeros(2, years + 2),
        logs=zeros(years + 1),
        discounts=zeros(3, points),
        payments=zeros(2, tables.FORECASTS, len(bases.commuting), parts, points),
        paid=zeros(parts, points),
    )
    sums = tables.Sums(
        zeros(len(tables.MEASURES), len(bases.views), parts, steps, count),
        zeros(len(tables.EXPLANATIONS), bases.explained, parts, steps, count),
        zeros(parts, steps, len(grid.fractions) + 1, count),
    )
    series = _series(dtype.itemsize)
    while awaited:
        awaited.pop()()
    kernel.revalue(
        sums, deaths, money, tiles, grid, lives, streams, layout.gains, rules, bases, series
    )
    return sums.measures.by_path(paths), sums.explanations.by_path(paths), sums.paid.by_path(paths)


@cache
def _series(size: int) -> tables.Series:
    terms, degree = _SERIES[size]

    def mills_ratio(u: Floats) -> Floats:
        z = tables.MILLS_CENTRE * (1 + u) / (1 - u)
        ratio: Floats = np.sqrt(np.pi / 2) * erfcx(z / np.sqrt(2))
        return ratio

    mills = Chebyshev.interpolate(mills_ratio, degree, (-1.0, 0.4)).convert(kind=Polynomial)
    polynomials = (1 / (2 * np.arange(terms) + 1), mills.coef)
    return tables.Series(*(each[::-1].astype(f"f{size}") for each in polynomials))
