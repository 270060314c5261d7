"""The payments to come on a tile of paths, with each life followed to its end."""

from math import log
from typing import Any, NamedTuple

import numpy as np

from alm.liabilities.book import Ints
from alm.liabilities.revaluation.compiling import routine
from alm.liabilities.revaluation.lanes import LaneArray, exp, exp2_up_to_one
from alm.liabilities.revaluation.tables import (
    ACCRUED,
    AMOUNT,
    CHANGE,
    EARNED,
    EXPECTED,
    FORECASTS,
    INFLATION_SLOPE,
    NEXT,
    REINDEXED,
    RELEASED,
    SLOPE,
    Bases,
    Deaths,
    Lives,
    MoneySpace,
    Streams,
)
from scenarios.arrays import Floats

_LOG_2 = log(2)


class _Leg(NamedTuple):
    """The years from `start` until `stop`, on a view, given the state in the year `known`.

    Survival runs on from one row of `Deaths.log_alive`, and ends in another.
    """

    start: int
    stop: int
    known: int
    of_view: int
    commuting: bool
    from_row: int
    to_row: int


@routine
def _clear(rows: LaneArray, first: int) -> None:
    for row in range(len(rows)):
        for point in range(first, rows.shape[1]):
            rows[row, np.uintp(point)] = 0.0


@routine
def reveal(deaths: Deaths, lives: Lives, state: LaneArray, year: int) -> None:
    """Take in the mortality `state` at the end of `year`."""
    by_age, factors, groups = deaths.by_age, len(lives.groups), len(lives.decays)
    _clear(by_age, 0 * year)
    for factor in range(factors):
        loadings, effects = lives.loadings[factor], by_age[lives.groups[factor]]
        for row in range(len(effects)):
            if loadings[row]:
                effects[row] += loadings[row] * state[factor]
    for row in range(by_age.shape[1] if lives.forecast_groups == 1 else 0):
        by_age[groups, row] = exp(by_age[0, row])
    for life in range(len(deaths.cohorts)):
        if year == 0:
            deaths.cohorts[life] = deaths.log_alive[0, life] = 0.0
        for term in range(lives.responses.shape[1] if year else 0):
            deaths.cohorts[life] += lives.responses[life, term, year - 1] * state[factors + term]


@routine
def _shocks(
    out: LaneArray, by_age: LaneArray, decays: Floats, groups: int, row: int, ahead: int, count: int
) -> None:
    """Fill in exp(Σ decay × effect) for a life that is at `row` of the ages, `ahead` years on."""
    for t in range(count):
        age, term = np.uintp(row + t), np.uintp(ahead + t)
        effect = by_age[0, age]
        for group in range(1, groups):
            effect += decays[group, term] * by_age[group, age]
        out[t] = exp(effect)


@routine
def _forecast(
    deaths: Deaths,
    lives: Lives,
    streams: Streams,
    fractions: Floats,
    leg: _Leg,
    level: Any,
    variants: tuple[int, int],
) -> None:
    """Add the surviving pensions of a `leg` to a range of the `variants` of `deaths.pensions`.

    Unsigned indices spare the inner loops numba's test for negative ones.
    """
    start, stop, parts, years = leg.start, leg.stop, len(fractions), lives.rates.shape[2]
    ends, alive = lives.ends[start if stop == years else years + 1], deaths.survival
    groups = lives.forecast_groups if start >= leg.known else len(lives.decays)
    # Where nothing decays, lives of one age share their shock.
    shocks = deaths.by_age[len(lives.decays)] if groups == 1 else deaths.shocks
    for couple in range(len(streams.first_years)):
        end = min(max(ends[2 * couple], ends[2 * couple + 1]), stop)
        if end <= start:
            continue
        for side in range(2):
            life = 2 * couple + side
            own_end, rates = max(min(ends[life], stop), start), lives.rates[leg.of_view, life]
            paid_from, row = min(max(streams.first_years[couple], start), own_end), lives.rows[life]
            if groups > 1:
                ahead, count = start + 1 - leg.known, own_end - start
                _shocks(shocks, deaths.by_age, lives.decays, groups, row + start, ahead, count)
                row = -start
            # log survival = so_far − scale × hazard, and the hazard adds up rate × shock.
            so_far, scale = deaths.log_alive[leg.from_row, life], exp(deaths.cohorts[life] + level)
            hazard = unpaid = 0.0 * level
            for t in range(start, paid_from):
                unpaid += rates[np.uintp(t)] * shocks[np.uintp(row + t)]
            for t in range(start, min(streams.lump_years[life], own_end)):
                deaths.year_starts[side, np.uintp(t)] = so_far - scale * hazard
                hazard += rates[np.uintp(t)] * shocks[np.uintp(row + t)]
            top, slope = so_far * (1 / _LOG_2), scale * (1 / _LOG_2)
            for part in range(parts):
                hazard, fraction = unpaid, fractions[part]
                for t in range(paid_from, own_end):
                    rate = rates[np.uintp(t)] * shocks[np.uintp(row + t)]
                    halvings = top - slope * (hazard + fraction * rate)
                    alive[side, np.uintp(t * parts + part)] = exp2_up_to_one(halvings)
                    hazard += rate
            deaths.log_alive[leg.to_row, life] = so_far - scale * hazard
            for point in range(own_end * parts, end * parts):
                alive[side, np.uintp(point)] = 0.0

        for run in range(streams.first_runs[couple], streams.first_runs[couple + 1]):
            last_entry = streams.first_entries[run + 1] - 1
            for variant in range(variants[0], variants[1]):
                if streams.run_years[run, variant] < leg.known:
                    continue
                out = deaths.pensions[variant, streams.channels[run]]
                hers = his = both = 0.0 * level
                for entry in range(streams.first_entries[run], last_entry + 1):
                    n, side = streams.retirements[entry], streams.sides[entry]
                    if n >= end:
                        break
                    gain = deaths.gains[variant, streams.gains[entry]]
                    weights = streams.weights[1 if leg.commuting or n < start else 0, entry]
                    hers += gain * weights[0]
                    his += gain * weights[1]
                    both += gain * weights[2]
                    lump_sum = streams.lump_sums[entry]
                    if leg.commuting and lump_sum and start <= n < ends[2 * couple + side]:
                        out[years * parts + n] += lump_sum * gain * exp(deaths.year_starts[side, n])
                    until = end if entry == last_entry else min(streams.retirements[entry + 1], end)
                    for point in range(max(n, start) * parts, until * parts):
                        at = np.uintp(point)
                        woman, man = alive[0, at], alive[1, at]
                        out[at] = out[at] + (hers + both * man) * woman + his * man


@routine
def _collect(
    out: LaneArray, pensions: LaneArray, uplift: LaneArray, years: Ints, year: int, first: int
) -> None:
    """Add Σ pensions × uplift over the tranches to each part's payments, from point `first`."""
    for channel in range(len(pensions)):
        if years[channel] >= year:
            part, tranche = channel // len(uplift), channel % len(uplift)
            for point in range(first, out.shape[1]):
                at = np.uintp(point)
                out[part, at] += pensions[channel, at] * uplift[tranche, at]


@routine
def expect(
    deaths: Deaths,
    money: MoneySpace,
    lives: Lives,
    streams: Streams,
    bases: Bases,
    fractions: Floats,
    levels: LaneArray,
    year: int,
) -> None:
    """Fill in what was paid in the year just ended, and each view's forecasts at `year`."""
    years, now, then = lives.rates.shape[2], year % 2, 1 - year % 2
    first, pensions = max(year - 1, 0) * len(fractions), deaths.pensions
    uplift, slope, later = money.uplifts[now, 0], money.uplifts[now, 1], money.uplifts[then, 0]
    # Typed as plain numbers, so that numba compiles `_forecast` once, and not for each constant.
    zero, one, true, last = year * 0, year * 0 + 1, year >= 0, streams.channel_years
    _clear(money.paid, first)
    if year:
        _clear(pensions[AMOUNT], first)
        ended, amount = _Leg(year - 1, year, year, zero, true, zero, zero), zero + AMOUNT
        _forecast(deaths, lives, streams, fractions, ended, levels[year, 0], (amount, amount + 1))
        _collect(money.paid, pensions[AMOUNT], uplift, last[AMOUNT], year, first)

    for view in range(len(bases.commuting)):
        explained = view < bases.explained_views
        commuting, variants = bases.commuting[view], (zero, one + (SLOPE if explained else AMOUNT))
        for variant in range(variants[1]):
            for channel in range(pensions.shape[1]):
                if last[variant, channel] >= year:
                    _clear(pensions[variant, channel : channel + 1], first)
        for forecast in range(FORECASTS if explained else ACCRUED + 1):
            _clear(money.payments[now, forecast, view], first)
        ahead, estimate = _Leg(year, years, year, view, commuting, zero, one), levels[year, 1]
        _forecast(deaths, lives, streams, fractions, ahead, estimate, variants)
        for forecast, variant, factor in (
            (EXPECTED, AMOUNT, uplift),
            (ACCRUED, EARNED, uplift),
            (INFLATION_SLOPE, AMOUNT, slope),
            (INFLATION_SLOPE, SLOPE, uplift),
            (REINDEXED, AMOUNT, later),
            (REINDEXED, CHANGE, later),
        ):
            if explained or forecast <= ACCRUED:
                payments = money.payments[now, forecast, view]
                _collect(payments, pensions[variant], factor, last[variant], year, first)
        if explained and view and year + 1 < len(levels):
            # The coming year goes as is really expected, and the view takes over at its end.
            _clear(pensions[NEXT], first)
            for leg in (
                _Leg(year, year + 1, year, zero, true, zero, one),
                _Leg(year + 1, years, year, view, commuting, one, one),
            ):
                _forecast(
                    deaths, lives, streams, fractions, leg, estimate, (zero + NEXT, one + NEXT)
                )
            released = money.payments[now, RELEASED, view]
            _collect(released, pensions[NEXT], later, last[NEXT], year, first)
