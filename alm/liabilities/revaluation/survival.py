"""Fixed amounts that are paid while people live, on every path, in one compiled pass.

`kernel` revalues in every year, under every risk. Where only deaths are uncertain and only a few
horizons matter, this does a small part of that work. Year t runs from time t to time t + 1.
"""

from typing import Any, NamedTuple

from alm.liabilities.book import Ints
from alm.liabilities.revaluation.compiling import cached_kernel, routine
from alm.liabilities.revaluation.lanes import LaneArray, exp
from scenarios.arrays import Floats


class YearlyAmounts(NamedTuple):
    """What is paid at `fractions` of each year. Lives and couples run from the youngest.

    own: to each life, (years, parts, fractions, lives). both: less, while both of a couple live.
    couples: their two lives, (couples, 2). living: how many lives and couples last to each year.
    """

    fractions: Floats
    own: Floats
    both: Floats
    couples: Ints
    living: Ints


class Rates(NamedTuple):
    """log m = central + level + Σ loading × decay × state + Σ response × cohort shock.

    central: (years, lives). loadings: (years, lives, factors). decays: (years + 1, factors).
    responses: to each year's shock of each cohort term, (years, lives, terms).
    """

    central: Floats
    loadings: Floats
    decays: Floats
    responses: Floats


class Space(NamedTuple):
    """Work space. log_alive: so far and in a forecast, (2, lives). alive: (fractions, lives)."""

    state: LaneArray
    cohorts: LaneArray
    log_alive: LaneArray
    alive: LaneArray


@routine
def _year(
    flows: LaneArray,
    log_alive: LaneArray,
    space: Space,
    amounts: YearlyAmounts,
    rates: Rates,
    level: Any,
    year: int,
) -> None:
    """Fill in each part's `flows` in one year, and carry `log_alive` to its end."""
    lives, couples, alive = amounts.living[year, 0], amounts.living[year, 1], space.alive
    for life in range(lives):
        log_rate = level + space.cohorts[life] + rates.central[year, life]
        for factor in range(len(space.state)):
            log_rate += rates.loadings[year, life, factor] * space.state[factor]
        rate, so_far = exp(log_rate), log_alive[life]
        for node in range(len(amounts.fractions)):
            alive[node, life] = exp(so_far - amounts.fractions[node] * rate)
        log_alive[life] = so_far - rate
    for part in range(len(flows)):
        paid = 0.0 * level
        for node in range(len(amounts.fractions)):
            own, both = amounts.own[year, part, node], amounts.both[year, part, node]
            for life in range(lives):
                if own[life]:
                    paid += own[life] * alive[node, life]
            for couple in range(couples):
                if both[couple]:
                    one, other = amounts.couples[couple, 0], amounts.couples[couple, 1]
                    paid -= both[couple] * alive[node, one] * alive[node, other]
        flows[part] = paid


@cached_kernel
def follow(
    flows: LaneArray,
    later: LaneArray,
    space: Space,
    amounts: YearlyAmounts,
    rates: Rates,
    states: LaneArray,
    levels: LaneArray,
    horizons: Ints,
) -> None:
    """Fill in `flows`, (tiles, years, parts), as known at the last of the rising `horizons`.

    later: the sum of the flows after each horizon, as forecast then, (tiles, horizons, parts).
    states: (tiles, years + 1, labels). levels: the true one and its estimate, (tiles, …, 2).
    """
    years, factors, lives = flows.shape[1], len(space.state), len(space.cohorts)
    past, ahead = space.log_alive[0], space.log_alive[1]
    for tile in range(len(states)):
        start = 0
        for life in range(lives):
            space.cohorts[life] = past[life] = 0.0
        for place in range(len(horizons)):
            horizon = horizons[place]
            for part in range(later.shape[2]):
                later[tile, place, part] = 0.0
            for year in range(start, years):
                known = min(year + 1, horizon)
                state, is_past = states[tile, known], year < horizon
                for factor in range(factors):
                    space.state[factor] = rates.decays[year + 1 - known, factor] * state[factor]
                for life in range(lives if year <= horizon else 0):
                    ahead[life] = past[life]
                    for term in range(rates.responses.shape[2] if is_past else 0):
                        shock = state[factors + term]
                        space.cohorts[life] += rates.responses[year, life, term] * shock
                level, log_alive = levels[tile, known, 1], ahead
                if is_past:
                    level, log_alive = levels[tile, known, 0], past
                _year(flows[tile, year], log_alive, space, amounts, rates, level, year)
                for part in range(0 if is_past else later.shape[2]):
                    later[tile, place, part] += flows[tile, year, part]
            start = horizon
