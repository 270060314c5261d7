"""Which mix of a menu to hold in each year at each funding ratio, by backward induction.

With F′ the ratio a year on, c the year's cost and d what carries next year's loss back,

    Qₜ(F, m) = E[c + d·(Vₜ₊₁(F′, m) + e) | F],    Vₜ(F, p) = minₘ Qₜ(F·(1 − k(p, m)), m),

where m is the mix held, p last year's, and k the cost of trading from one to the other.

Years are not independent: a spread that widens comes back. So e is what this same path goes on to
lose beyond V, and the mean leans on the paths that really are near F in that year. A rule that took
every loss as permanent would sell credit at the bottom, and do worse than a fixed mix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.special import softmax

from scenarios.arrays import Floats

Places = NDArray[np.intp]

_HIGHEST_TRIGGER = 300
_RANK_WIDTH = 0.15
"""The deviation of the bell of weights, as a share of the paths."""
_CELLS = 2_048
"""Next year's loss is looked up in a table with this many cells up to the target."""


class Move(NamedTuple):
    """A year under one mix: F′ and c, each (grid, paths), and d, (paths,)."""

    ratio: Floats
    cost: Floats | float = 0.0
    carry: Floats | float = 1.0


@dataclass(frozen=True)
class Steps:
    """Hold `mixes[k]` from `triggers[k − 1]` percent funded up, and the first below them all."""

    mixes: tuple[int, ...]
    triggers: tuple[int, ...] = ()

    @classmethod
    def with_least(cls, regrets: Floats, most: int) -> Self:
        """Return at most `most` steps with the least `regrets`, (mixes, percent funded)."""
        totals = np.pad(regrets.cumsum(axis=1), ((0, 0), (1, 0)))
        spans = totals[:, np.newaxis, :] - totals[:, :, np.newaxis]  # (mixes, from, to)
        costs, mixes = spans.min(axis=0), spans.argmin(axis=0)
        costs[np.tril_indices_from(costs, -1)] = np.inf
        least, starts = costs[0], []
        for _ in range(most - 1):
            longer = least[:, np.newaxis] + costs
            starts.append(longer.argmin(axis=0))
            least = longer.min(axis=0)
        edges = [regrets.shape[1]]
        for start in reversed(starts):
            edges.append(int(start[edges[-1]]))
        edges = sorted({0, *edges})
        return cls(tuple(mixes[edges[:-1], edges[1:]].tolist()), tuple(edges[1:-1]))


@dataclass(frozen=True)
class Induction:
    """losses: Q, (years, mixes, grid). choices: the best m, (years, last year's mix, grid)."""

    grid: Floats
    losses: Floats
    choices: Places

    def places(self, ratios: Floats) -> Places:
        """Return the nearest point of the grid."""
        return _nearest(self.grid, ratios)

    def choose(self, history: Floats, start: int) -> Places:
        """Return each path's mix, given its ratios so far, (years, paths), and the mix at first."""
        held = np.full(history.shape[1], start)
        for choices, places in zip(self.choices, self.places(history), strict=False):
            held = choices[held, places]
        return held

    def regrets(self, states: Floats, seen: Floats, going: NDArray[np.bool_]) -> Floats:
        """Return what each mix loses against the best, by whole percent funded, (mixes, percents).

        It is summed over the years and paths that are still `going`. `states` are their ratios on
        the grid's basis, and `seen` on the triggers'. All three are (years, paths).
        """
        percents = (100 * seen).astype(np.intp).clip(0, _HIGHEST_TRIGGER)
        visits = np.zeros((len(states), len(self.grid), percents.max() + 1))
        np.add.at(
            visits, (np.arange(len(states))[:, np.newaxis], self.places(states), percents), going
        )
        excess = self.losses - self.losses.min(axis=1, keepdims=True)
        regrets: Floats = (excess @ visits).sum(axis=0) / states.shape[1]
        return regrets


def ratio_grid(start: float, target: float, stops: bool, points: int = 36) -> Floats:
    """Return funding ratios that crowd about the target. If paths stop there, all are below it."""
    width = 0.04 * target
    ends = 0.0, (1 - 2 / _CELLS) * target if stops else 2 * max(start, target)
    low, high = np.arcsinh((np.array(ends) - target) / width)
    grid: Floats = np.maximum(target + width * np.sinh(np.linspace(low, high, points)), 0.0)
    return grid


def backward_induction(
    move: Callable[[int, Floats, int], Move],
    final_loss: Callable[[Floats], Floats],
    grid: Floats,
    years: int,
    switching: Floats,
    stop: float | None = None,
    visits: Floats | None = None,
) -> Induction:
    """Solve for the least expected loss.

    move(year, grid, mix): one year from each ratio of the grid, on every path.
    switching: k, (p, m). Rows beyond the mixes are for what may be held at the start.
    stop: the ratio at which a path ends, with no more loss.
    visits: the paths' own ratios under some sensible policy, (years, paths). Without them, each
        year is taken to be independent of the others.
    """
    width = (stop or grid[-1] / 2) / _CELLS
    cells = width * (np.arange(_CELLS + 1 if stop else 2 * _CELLS) + 0.5)
    nearest = _nearest(grid, cells)
    ahead = np.tile(final_loss(cells), (switching.shape[1], 1))
    losses = np.empty((years, switching.shape[1], len(grid)))
    choices = np.empty((years, len(switching), len(grid)), np.intp)
    luck = None
    for year in reversed(range(years)):
        if stop:
            ahead[:, -1], nearest[-1] = 0.0, len(grid)
        on_paths = []
        for mix, table in enumerate(ahead):
            ratio, cost, carry = move(year, grid, mix)
            cell = np.minimum((ratio * (1 / width)).astype(np.intp), len(cells) - 1)
            later = table.take(cell)
            if luck is not None:
                later += luck.take(nearest.take(cell) * luck.shape[1] + np.arange(luck.shape[1]))
            on_paths.append(cost + carry * later)
        if visits is None:
            losses[year] = [each.mean(axis=1) for each in on_paths]
        else:
            weights = _likeness(grid, visits[year])
            losses[year] = [np.einsum("gp,gp->g", each, weights) for each in on_paths]
        per_cost = -grid * np.gradient(losses[year], grid, axis=1)  # k is small
        after = losses[year] + switching[:, :, np.newaxis] * np.maximum(per_cost, 0.0)
        choices[year] = after.argmin(axis=1)
        values = after.min(axis=1)[: len(ahead)]
        if visits is not None:
            best = losses[year].argmin(axis=0)
            realised = np.array([on_paths[mix][place] for place, mix in enumerate(best)])
            mean = realised.mean(axis=1)
            luck = np.pad(realised - mean[:, np.newaxis], ((0, 1), (0, 0)))
            values += mean - losses[year].min(axis=0)
        with np.errstate(over="ignore"):  # in the slope of a loss that is flat
            ahead = PchipInterpolator(grid, values, axis=1)(cells.clip(grid[0], grid[-1]))
    return Induction(grid, losses, choices)


def _nearest(grid: Floats, ratios: Floats) -> Places:
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, ratios)


def _likeness(grid: Floats, ratios: Floats) -> Floats:
    """Return each path's weight at each ratio of the grid, (grid, paths): a bell over ranks."""
    rising = np.sort(ratios)
    below, up_to = rising.searchsorted(ratios, "left"), rising.searchsorted(ratios, "right")
    ranks, centres = (below + up_to) / 2 / len(ratios), rising.searchsorted(grid) / len(ratios)
    weights: Floats = softmax(-(((ranks - centres[:, np.newaxis]) / _RANK_WIDTH) ** 2) / 2, axis=1)
    return weights
