"""Pension increases on a tile of paths: as granted so far, and as expected after."""

from math import inf, pi, sqrt
from typing import Any

from alm.liabilities.book import Ints
from alm.liabilities.revaluation.compiling import routine
from alm.liabilities.revaluation.lanes import LaneArray, exp, maximum, minimum, signed_as
from alm.liabilities.revaluation.tables import (
    AMOUNT,
    CHANGE,
    EARNED,
    MILLS_CENTRE,
    NEXT,
    SLOPE,
    Grid,
    Revaluations,
    Rules,
    Series,
)
from scenarios.arrays import Floats


@routine
def _polynomial(coefficients: Floats, x: Any) -> Any:
    value = 0.0 * x
    for power in range(len(coefficients)):
        value = value * x + coefficients[power]
    return value


@routine
def log1p(x: Any, series: Series) -> Any:
    """Return log(1 + x) = 2 atanh(x / (2 + x)), for x no larger than a rate of interest."""
    w = x / (2.0 + x)
    return 2.0 * w * _polynomial(series.atanh, w * w)


@routine
def _call(excess: Any, deviation: float, series: Series) -> tuple[Any, Any]:
    """Return E[max(X, 0)] and P(X > 0), for a normal X whose mean is `excess`."""
    if deviation == 0:
        return maximum(excess, 0.0), 0.5 + signed_as(0.5, excess)
    z = minimum(signed_as(excess, excess) * (1 / deviation), 9.0)
    density = exp(-0.5 * z * z) * (1 / sqrt(2 * pi))
    tail = density * _polynomial(series.mills, (z - MILLS_CENTRE) / (z + MILLS_CENTRE))
    value = maximum(excess, 0.0) + deviation * (density - z * tail)
    return value, 0.5 + signed_as(0.5 - tail, excess)


@routine
def log_indices(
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
                step, move = step + log1p(0.0 - share, series), move / (1.0 - share)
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


@routine
def between(logs: LaneArray, year: int, fraction: float) -> Any:
    return logs[year] + fraction * (logs[year + 1] - logs[year])


@routine
def uplift(out: LaneArray, grid: Grid, of_tranche: Ints, indices: LaneArray, first: int) -> None:
    """Fill in profile × I(t), and its slope, for the payments from year `first` on."""
    for tranche in range(len(of_tranche)):
        logs, slopes = indices[0, of_tranche[tranche]], indices[1, of_tranche[tranche]]
        for point in range(first * len(grid.fractions), len(grid.years)):
            year, fraction = grid.years[point], grid.within[point]
            uplift = grid.profile[tranche, point] * exp(between(logs, year, fraction))
            out[0, tranche, point] = uplift
            out[1, tranche, point] = uplift * between(slopes, year, fraction)


@routine
def gains_at_retirement(
    out: LaneArray,
    gains: Revaluations,
    now: LaneArray,
    then: LaneArray,
    service: LaneArray,
    year: int,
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
