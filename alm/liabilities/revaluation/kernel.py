"""The liabilities on every path and year, in one compiled pass.

It follows each cohort to the end of life on each path, as `Liabilities.value_at` does, so it fits
nothing and serves every mortality model. It is fast because a tile of paths goes through all its
years while its working tables stay in the processor's cache.

Variables that hold a value for each path are `Lanes`. Year t runs from time t to time t + 1.
"""

from collections.abc import Callable
from math import inf, pi, sqrt
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from alm.liabilities.book import Ints
from alm.liabilities.revaluation.lanes import LaneArray, exp, maximum, minimum, signed_as
from scenarios.arrays import Floats

Flags = np.typing.NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

# The variants of the pensions at retirement: the part earned in the year just ended, the amount
# itself, its change a year later, its slope in expected inflation, and the amount a year later.
EARNED, AMOUNT, CHANGE, SLOPE, NEXT = range(VARIANTS := 5)

# The payments still to come: as expected, the part of that earned in the year just ended, and its
# slope in inflation. Then as they will be seen a year later, once each cause in turn is known:
# inflation, the prudence that a basis releases, and the fund's own level of mortality.
EXPECTED, ACCRUED, INFLATION_SLOPE, REINDEXED, RELEASED, LEVELLED = range(FORECASTS := 6)

MEASURES = ("values", "exposures", "accrued")
EXPLANATIONS = ("inflation_exposures", "rates", "inflation", "spread", "trend", "level")

MILLS_CENTRE = 4.0


class Grid(NamedTuple):
    """The points in time of the payments: each year's pensions, and then any lump sums.

    fractions: of each year at which pensions are paid. years, within: each point's year and
    fraction, (points,). profile: (tranches, points).
    """

    fractions: Floats
    years: Ints
    within: Floats
    profile: Floats


class Lives(NamedTuple):
    """Couple c is lives 2c and 2c + 1. log m = log `rates` + Σ loading × decay × state + cohort.

    rates: central death rates, (views, lives, years).
    loadings: (factors, rows). rows: each life's first; it moves on by one a year.
    ends: the year before which a forecast made in each year stops, (years + 2, lives); the last
    row drops nobody. groups: each factor's row of `decays`, its persistence to each power.
    responses: to each cohort term's shock in each year, (lives, terms, years).
    """

    rates: Floats
    ends: Ints
    rows: Ints
    loadings: Floats
    groups: Ints
    decays: Floats
    forecast_groups: int
    responses: Floats


class Streams(NamedTuple):
    """Each couple has runs, one to a channel, and each run has entries in order of retirement.

    A channel is one tranche of one part of the fund. first_years: of each couple's pensions.
    lump_years: the year after each life's last lump sum.
    run_years, channel_years: the last year in which each variant is not zero.
    weights: on the woman's survival, the man's and their product, (commuted or not, entries, 3).
    """

    first_runs: Ints
    first_years: Ints
    lump_years: Ints
    first_entries: Ints
    channels: Ints
    run_years: Ints
    channel_years: Ints
    retirements: Ints
    sides: Ints
    gains: Ints
    weights: Floats
    lump_sums: Floats


class Gains(NamedTuple):
    """Each is R(n) / I(n), times the years of new service if it `accrues`."""

    revaluations: Ints
    indexations: Ints
    retirements: Ints
    accrues: Ints


class Rules(NamedTuple):
    """The rules of increase, in logs but for `wedges`. deviations: (rules, years ahead).

    of_accrual: the rules of wages and of active members' pensions, if pensions accrue.
    """

    bounds: Floats
    wedges: Floats
    margins: Floats
    cumulative: Flags
    terms: Ints
    deviations: Floats
    of_tranche: Ints
    of_accrual: Ints


class Bases(NamedTuple):
    """A view is a life table and whether it is `commuting`. View 0 is what is really expected.

    The first `explained` bases, which have the first `explained_views`, get surprises.
    """

    views: Ints
    commuting: Flags
    on_curve: Floats
    has_spread: Flags
    spread_moves: Flags
    loadings: Floats
    explained: int
    explained_views: int


class Series(NamedTuple):
    """Polynomials, highest power first, for atanh(w) / w in w², and for Mills' ratio."""

    atanh: Floats
    mills: Floats


class Affine(NamedTuple):
    """central[year, term] + Σ factors[tile, year, k] × loadings[k, term]."""

    central: Floats
    factors: LaneArray
    loadings: Floats


class Tiles(NamedTuple):
    """The paths, with tiles on the first axis and years on the second.

    levels: the true level of the fund's log death rates, and its estimate, (tiles, years, 2).
    """

    curves: Affine
    outlook: Affine
    inflation: LaneArray
    spreads: LaneArray
    states: LaneArray
    levels: LaneArray
    has_level: bool


class Deaths(NamedTuple):
    """Work space. by_age: each group of factors' effect on each row, and last the first's exp.

    log_alive: log survival, so far and a year on, (2, lives). cohorts: (lives,).
    shocks: of one life.
    survival: of one couple, (2, points). year_starts: its logs at whole years, (2, years).
    gains: (variants, gains). pensions: (variants, channels, points).
    """

    by_age: LaneArray
    log_alive: LaneArray
    cohorts: LaneArray
    shocks: LaneArray
    survival: LaneArray
    year_starts: LaneArray
    gains: LaneArray
    pensions: LaneArray


class Money(NamedTuple):
    """Work space. A first axis of 2 holds this year and the one beside it, by parity.

    indices, uplifts: the log index, (2, 2, rules, years + 1), and profile × index,
    (2, 2, tranches, points), each with its slope in inflation. curves: (2, years + 1).
    discounts: now, at last year's spread, and on last year's forwards, (3, points).
    payments: (2, forecasts, views, parts, points). paid: in the year just ended, (parts, points).
    """

    indices: LaneArray
    uplifts: LaneArray
    service: LaneArray
    curves: LaneArray
    logs: LaneArray
    discounts: LaneArray
    payments: LaneArray
    paid: LaneArray


class Sums(NamedTuple):
    """The answer, with tiles on the last axis.

    measures, explanations: (MEASURES or EXPLANATIONS, bases, parts, years + 1, tiles).
    paid: at each fraction of the year just ended, then lump sums, (parts, years + 1, …, tiles).
    """

    measures: LaneArray
    explanations: LaneArray
    paid: LaneArray


def _compiled(function: Function) -> Function:
    # The kernel allocates nothing, so it can do without reference counts.
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Function, numba.njit(function, _nrt=False, **options))


@_compiled
def _polynomial(coefficients: Floats, x: Any) -> Any:
    value = 0.0 * x
    for power in range(len(coefficients)):
        value = value * x + coefficients[power]
    return value


@_compiled
def _log1p(x: Any, series: Series) -> Any:
    """Return log(1 + x) = 2 atanh(x / (2 + x)), for x no larger than a rate of interest."""
    w = x / (2.0 + x)
    return 2.0 * w * _polynomial(series.atanh, w * w)


@_compiled
def _call(excess: Any, deviation: float, series: Series) -> tuple[Any, Any]:
    """Return E[max(X, 0)] and P(X > 0), for a normal X whose mean is `excess`."""
    if deviation == 0:
        return maximum(excess, 0.0), 0.5 + signed_as(0.5, excess)
    z = minimum(signed_as(excess, excess) * (1 / deviation), 9.0)
    density = exp(-0.5 * z * z) * (1 / sqrt(2 * pi))
    tail = density * _polynomial(series.mills, (z - MILLS_CENTRE) / (z + MILLS_CENTRE))
    value = maximum(excess, 0.0) + deviation * (density - z * tail)
    return value, 0.5 + signed_as(0.5 - tail, excess)


@_compiled
def _affine(out: LaneArray, model: Affine, tile: int, year: int, terms: int) -> None:
    for term in range(terms):
        out[term] = model.central[year, term]
        for k in range(len(model.loadings)):
            out[term] += model.factors[tile, year, k] * model.loadings[k, term]


@_compiled
def _index(
    out: LaneArray, rules: Rules, series: Series, past: LaneArray, means: LaneArray, year: int
) -> None:
    """Fill in each rule's log index and its slope, as `Indexation.log_index` gives them."""
    for rule in range(len(rules.terms)):
        floor, cap, wedge = rules.bounds[rule, 0], rules.bounds[rule, 1], rules.wedges[rule]
        net = moves = out[0, rule, 0]
        for t in range(rules.terms[rule]):
            step, move = (past[t], 0.0 * net) if t < year else (means[t - year], 0.0 * net + 1.0)
            deviation = 0.0 if t < year else rules.deviations[rule, t - year]
            if wedge:
                share = wedge * exp(0.0 - step)
                step, move = step + _log1p(0.0 - share, series), move / (1.0 - share)
            since = 0 if rules.cumulative[rule] else t
            net, moves = (net + step, moves + move) if since < t else (step, move)
            span = t + 1 - since
            # min(max(X, floor), cap) = floor + max(X − floor, 0) − max(X − cap, 0)
            increase, passed = net, 0.0 * net + 1.0
            if floor == cap:
                increase, passed = 0.0 * net + span * floor, 0.0 * net
            else:
                if floor > -inf:
                    increase, passed = _call(net - span * floor, deviation, series)
                    increase += span * floor
                if cap < inf:
                    lost, capped = _call(net - span * cap, deviation, series)
                    increase, passed = increase - lost, passed - capped
            out[0, rule, t + 1] = out[0, rule, since] + (increase + span * rules.margins[rule])
            out[1, rule, t + 1] = out[1, rule, since] + passed * moves


@_compiled
def _between(logs: LaneArray, year: int, fraction: float) -> Any:
    return logs[year] + fraction * (logs[year + 1] - logs[year])


@_compiled
def _uplift(out: LaneArray, grid: Grid, of_tranche: Ints, indices: LaneArray, first: int) -> None:
    """Fill in profile × I(t), and its slope, for the payments from year `first` on."""
    for tranche in range(len(of_tranche)):
        logs, slopes = indices[0, of_tranche[tranche]], indices[1, of_tranche[tranche]]
        for point in range(first * len(grid.fractions), len(grid.years)):
            year, fraction = grid.years[point], grid.within[point]
            uplift = grid.profile[tranche, point] * exp(_between(logs, year, fraction))
            out[0, tranche, point] = uplift
            out[1, tranche, point] = uplift * _between(slopes, year, fraction)


@_compiled
def _gains(
    out: LaneArray, gains: Gains, now: LaneArray, then: LaneArray, service: LaneArray, year: int
) -> None:
    """Fill in the variants of R(n) / I(n), from the indices `now` and a year later, `then`."""
    for row in range(len(gains.retirements)):
        rule, over, n = gains.revaluations[row], gains.indexations[row], gains.retirements[row]
        if year > n + 1:
            continue
        gain, later = (
            exp(now[0, rule, n] - now[0, over, n]),
            exp(then[0, rule, n] - then[0, over, n]),
        )
        if gains.accrues[row]:
            served = service[min(n, year)]
            out[EARNED, row] = gain * (served - service[min(n, max(year - 1, 0))])
            gain, later = gain * served, later * served
        out[AMOUNT, row], out[NEXT, row], out[CHANGE, row] = gain, later, later - gain
        out[SLOPE, row] = gain * (now[1, rule, n] - now[1, over, n])


@_compiled
def _reveal(deaths: Deaths, lives: Lives, state: LaneArray, year: int) -> None:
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


@_compiled
def _shocks(
    out: LaneArray, by_age: LaneArray, decays: Floats, groups: int, row: int, ahead: int
) -> None:
    """Fill in exp(Σ decay × effect) for a life that is at `row` of the ages, `ahead` years on."""
    effects = by_age[0, row:]
    for group in range(1, groups):
        decay, fading = decays[group, ahead:], by_age[group, row:]
        if group < groups - 1:
            for t in range(len(out)):
                out[t] = effects[t] + decay[t] * fading[t]
        else:
            for t in range(len(out)):
                out[t] = exp(effects[t] + decay[t] * fading[t])
        effects = out


@_compiled
def _survive(
    alive: LaneArray,
    log_alive: Any,
    rates: Floats,
    scale: Any,
    shocks: LaneArray,
    fractions: Floats,
) -> Any:
    """Fill in survival to each fraction of some years, and return its log at their end."""
    parts, hazard = len(fractions), log_alive
    for part in range(parts):
        hazard, fraction, out = log_alive, fractions[part], alive[part:]
        for t in range(len(shocks)):
            rate = rates[t] * scale * shocks[t]
            out[np.uintp(t * parts)] = exp(hazard - fraction * rate)
            hazard -= rate
    return hazard


@_compiled
def _forecast(
    deaths: Deaths,
    lives: Lives,
    streams: Streams,
    fractions: Floats,
    span: tuple[int, int, int],
    view: int,
    commuting: bool,
    level: Any,
    rows_alive: tuple[int, int],
    variants: tuple[int, int],
) -> None:
    """Add the surviving pensions of some years to `deaths.pensions`.

    span: the first year, the one after the last, and the year whose state is known.
    rows_alive: the rows of `deaths.log_alive` to start from, and to end in.
    """
    (start, stop, known), parts, years = span, len(fractions), lives.rates.shape[2]
    ends = lives.ends[start if stop == years else years + 1]
    groups = lives.forecast_groups if start >= known else len(lives.decays)
    for couple in range(len(streams.first_years)):
        end = min(max(ends[2 * couple], ends[2 * couple + 1]), stop)
        for side in range(2 if end > start else 0):
            life, alive = 2 * couple + side, deaths.survival[side]
            own_end = max(min(ends[life], stop), start)
            paid_from = min(max(streams.first_years[couple], start), own_end)
            rates, log_alive = lives.rates[view, life], deaths.log_alive[rows_alive[0], life]
            scale = exp(deaths.cohorts[life] + level)
            row, shocks = lives.rows[life] + start, deaths.shocks[start:own_end]
            if groups == 1:  # nothing decays, so lives of one age share their shock
                shocks = deaths.by_age[len(lives.decays), row : row + len(shocks)]
            else:
                _shocks(shocks, deaths.by_age, lives.decays, groups, row, start + 1 - known)
            # Until anything is paid, and for lump sums, survival to each year's start will do.
            unpaid, logs, hazard = rates[start:], deaths.year_starts[side, start:], log_alive
            for t in range(min(max(streams.lump_years[life], paid_from), own_end) - start):
                logs[t] = hazard
                hazard -= unpaid[t] * scale * shocks[t]
                if t < paid_from - start:
                    log_alive = hazard
            deaths.log_alive[rows_alive[1], life] = _survive(
                alive[paid_from * parts :],
                log_alive,
                rates[paid_from:],
                scale,
                shocks[paid_from - start :],
                fractions,
            )
            dead = alive[own_end * parts : end * parts]
            for point in range(len(dead)):
                dead[point] = 0.0

        for run in range(streams.first_runs[couple], streams.first_runs[couple + 1]):
            last_entry = streams.first_entries[run + 1] - 1
            for variant in range(variants[0], variants[1] if end > start else 0):
                if streams.run_years[run, variant] < known:
                    continue
                out = deaths.pensions[variant, streams.channels[run]]
                hers = his = both = 0.0 * level
                for entry in range(streams.first_entries[run], last_entry + 1):
                    n, side = streams.retirements[entry], streams.sides[entry]
                    if n >= end:
                        break
                    gain = deaths.gains[variant, streams.gains[entry]]
                    weights = streams.weights[1 if commuting or n < start else 0, entry]
                    hers += gain * weights[0]
                    his += gain * weights[1]
                    both += gain * weights[2]
                    if (
                        commuting
                        and streams.lump_sums[entry]
                        and start <= n < ends[2 * couple + side]
                    ):
                        lump_sum = streams.lump_sums[entry] * gain
                        out[years * parts + n] += lump_sum * exp(deaths.year_starts[side, n])
                    first = max(n, start)
                    until = end if entry == last_entry else min(streams.retirements[entry + 1], end)
                    if first < until:
                        points = slice(first * parts, until * parts)
                        paid, woman, man = (
                            out[points],
                            deaths.survival[0, points],
                            deaths.survival[1, points],
                        )
                        for point in range(len(paid)):
                            to_her = (hers + both * man[point]) * woman[point]
                            paid[point] = paid[point] + to_her + his * man[point]


@_compiled
def _clear(rows: LaneArray, first: int) -> None:
    for row in range(len(rows)):
        later = rows[row, first:]
        for point in range(len(later)):
            later[point] = 0.0


@_compiled
def _collect(
    out: LaneArray, pensions: LaneArray, uplift: LaneArray, years: Ints, year: int, first: int
) -> None:
    """Add Σ pensions × uplift over the tranches to each part's payments, from point `first`."""
    for channel in range(len(pensions)):
        if years[channel] >= year:
            part, tranche = divmod(channel, len(uplift))
            paid, due, growth = (
                out[part, first:],
                pensions[channel, first:],
                uplift[tranche, first:],
            )
            for point in range(len(paid)):
                paid[point] += due[point] * growth[point]


@_compiled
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
            logs[n] -= n * _log1p(spread * exp(logs[n] * (1 / n)), series)
    for point in range(max(year - 1, 0) * len(grid.fractions), len(grid.years)):
        ahead, fraction = grid.years[point] - year, grid.within[point]
        if ahead >= 0:
            out[point] = loading * exp(_between(logs, ahead, fraction))
        else:
            out[point] = exp((1 - fraction) * log_bills)


@_compiled
def _expect(
    deaths: Deaths,
    money: Money,
    lives: Lives,
    streams: Streams,
    bases: Bases,
    fractions: Floats,
    levels: LaneArray,
    has_level: bool,
    year: int,
) -> None:
    """Fill in what was paid in the year just ended, and each view's forecasts at `year`."""
    years, now, then = lives.rates.shape[2], year % 2, 1 - year % 2
    first, pensions, last = (
        max(year - 1, 0) * len(fractions),
        deaths.pensions,
        streams.channel_years,
    )
    uplift, slope, later = money.uplifts[now, 0], money.uplifts[now, 1], money.uplifts[then, 0]
    # Typed as plain numbers, so that numba compiles `_forecast` once, and not for each constant.
    zero, one, true = year * 0, year * 0 + 1, year >= 0
    _clear(money.paid, first)
    if year:
        _clear(pensions[AMOUNT], first)
        span, amounts = (year - 1, year, year), (zero + AMOUNT, one + AMOUNT)
        _forecast(
            deaths,
            lives,
            streams,
            fractions,
            span,
            zero,
            true,
            levels[year, 0],
            (zero, zero),
            amounts,
        )
        _collect(money.paid, pensions[AMOUNT], uplift, last[:, AMOUNT], year, first)

    for view in range(len(bases.commuting)):
        explained = view < bases.explained_views
        commuting, variants = bases.commuting[view], (zero, one + (SLOPE if explained else AMOUNT))
        for variant in range(variants[1]):
            for channel in range(pensions.shape[1]):
                if last[channel, variant] >= year:
                    _clear(pensions[variant, channel : channel + 1], first)
        for forecast in range(FORECASTS if explained else ACCRUED + 1):
            _clear(money.payments[now, forecast, view], first)
        span, estimate = (year, years, year), levels[year, 1]
        _forecast(
            deaths,
            lives,
            streams,
            fractions,
            span,
            view,
            commuting,
            estimate,
            (zero, one),
            variants,
        )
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
                _collect(payments, pensions[variant], factor, last[:, variant], year, first)
        if not explained or year + 1 == len(levels):
            continue
        # The coming year goes as is really expected, and the view takes over at its end.
        for forecast, wanted, during, after in (
            (RELEASED, view > 0, estimate, estimate),
            (LEVELLED, has_level, levels[year + 1, 0], levels[year + 1, 1]),
        ):
            if wanted:
                _clear(pensions[NEXT], first)
                coming, rest, amounts = (
                    (year, year + 1, year),
                    (year + 1, years, year),
                    (zero + NEXT, one + NEXT),
                )
                _forecast(
                    deaths,
                    lives,
                    streams,
                    fractions,
                    coming,
                    zero,
                    true,
                    during,
                    (zero, one),
                    amounts,
                )
                _forecast(
                    deaths,
                    lives,
                    streams,
                    fractions,
                    rest,
                    view,
                    commuting,
                    after,
                    (one, one),
                    amounts,
                )
                payments = money.payments[now, forecast, view]
                _collect(payments, pensions[NEXT], later, last[:, NEXT], year, first)


@_compiled
def _value(
    sums: Sums,
    money: Money,
    grid: Grid,
    series: Series,
    bases: Bases,
    spreads: LaneArray,
    has_level: bool,
    tile: int,
    year: int,
) -> None:
    """Value the forecasts on each basis, and explain the year by moving to each cause in turn."""
    now, then, before = year % 2, 1 - year % 2, max(year - 1, 0)
    first, discounts, log_bills = (
        before * len(grid.fractions),
        money.discounts,
        0.0 - money.curves[then, 1],
    )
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
        levelled = LEVELLED if has_level else released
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
            slope = rates = inflation = credit = trend = level = 0.0 * log_bills
            for point in range(first, len(grid.years)):
                discount, unspread = discounts[0, point], discounts[same_spread, point]
                seen = new[EXPECTED, point] - new[ACCRUED, point] + money.paid[part, point]
                slope += new[INFLATION_SLOPE, point] * discount
                rates += old[EXPECTED, point] * (unspread - discounts[2, point])
                credit += old[EXPECTED, point] * (discount - unspread)
                inflation += (old[REINDEXED, point] - old[EXPECTED, point]) * discount
                level += (old[levelled, point] - old[released, point]) * discount
                trend += (seen - old[levelled, point]) * discount
            for row, total in enumerate((slope, rates, inflation, credit, trend, level)):
                sums.explanations[row, basis, part, year, tile] = total


@numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=False)
def revalue(
    sums: Sums,
    deaths: Deaths,
    money: Money,
    tiles: Tiles,
    grid: Grid,
    lives: Lives,
    streams: Streams,
    gains: Gains,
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
                _index(
                    money.indices[then], rules, series, tiles.inflation[tile], money.logs, year + 1
                )
                _uplift(
                    money.uplifts[then], grid, rules.of_tranche, money.indices[then], max(year, 0)
                )
            if year < 0:
                continue
            index = money.indices[now]
            if len(rules.of_accrual) and year:
                wages, pensions = index[0, rules.of_accrual[0]], index[0, rules.of_accrual[1]]
                money.service[year] = money.service[year - 1] + exp(wages[year] - pensions[year])
            _gains(deaths.gains, gains, index, money.indices[then], money.service, year)
            _reveal(deaths, lives, tiles.states[tile, year], year)
            _affine(money.curves[now], tiles.curves, tile, year, years - year + 1)
            levels = tiles.levels[tile, : last + 1]
            _expect(
                deaths, money, lives, streams, bases, grid.fractions, levels, tiles.has_level, year
            )
            _value(
                sums, money, grid, series, bases, tiles.spreads[tile], tiles.has_level, tile, year
            )
            for part in range(len(money.paid) if year else 0):
                for slot in range(parts + 1):
                    point = (year - 1) * parts + slot if slot < parts else years * parts + year - 1
                    if point < len(grid.years):
                        sums.paid[part, year, slot, tile] = money.paid[part, point]
