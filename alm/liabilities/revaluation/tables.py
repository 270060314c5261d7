"""The flat tables that the kernel reads, works in and fills in."""

from typing import NamedTuple

import numpy as np

from alm.liabilities.book import Ints
from alm.liabilities.revaluation.lanes import LaneArray
from scenarios.arrays import Floats

Flags = np.typing.NDArray[np.bool_]

# The variants of the pensions at retirement: the part earned in the year just ended, the amount
# itself, its change a year later, its slope in expected inflation, and the amount a year later.
EARNED, AMOUNT, CHANGE, SLOPE, NEXT = range(VARIANTS := 5)

# The payments still to come: as expected, the part of that earned in the year just ended, and its
# slope in inflation. Then as they will be seen a year later, once inflation is known, and once a
# basis has released that year's prudence too.
EXPECTED, ACCRUED, INFLATION_SLOPE, REINDEXED, RELEASED = range(FORECASTS := 5)

MEASURES = ("values", "exposures", "accrued")
EXPLANATIONS = ("inflation_exposures", "rates", "inflation", "spread", "mortality")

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
    run_years, channel_years: the last year in which each variant is not zero, (runs, variants)
    and (variants, channels).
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


class Revaluations(NamedTuple):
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


class MoneySpace(NamedTuple):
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
