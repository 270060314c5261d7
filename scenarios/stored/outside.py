"""A regulator's or a consultant's scenarios: returns, inflation and a few spot rates."""

import numpy as np

from scenarios.arrays import Floats
from scenarios.economy.curves import LONGEST_MATURITY, MATURITIES, CurvePaths
from scenarios.economy.durations import BOND_LIKE
from scenarios.economy.inflation import InflationOutlook
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet
from scenarios.stored.columns import RETURN, SPOT, STATES, PathTable

_SAME_RATE = 1e-6
_MOST_PERSISTENT = 0.99
LARGEST_TYPICAL_YIELD = 0.25
LARGEST_TYPICAL_RETURN = 0.6


def outside_set(table: PathTable) -> ScenarioSet:
    """Return a set with no mortality. Its `year` is 0, unless the table has calendar years."""
    _refuse_unknown_columns(table)
    if table.paths < 2:
        raise InputError("There is only one path, which shows no risk. Give many.")
    if table.first_year != 0 and not 1900 <= table.first_year <= 2200:
        raise InputError(
            f"The first year is {table.first_year}. Each path needs a row for year 0, or for the "
            "valuation's calendar year, that holds today's spot rates."
        )
    curves = _curves(table)
    assets = [name.removeprefix(RETURN) for name in table.named(RETURN)]
    others = [asset for asset in assets if asset != "bills"]
    bills = (
        table.log_growth([f"{RETURN}bills"])
        if "bills" in assets
        else curves.log_yields(1)[:, :-1, np.newaxis]
    )
    returns = np.dstack([bills, table.log_growth([RETURN + asset for asset in others])])
    inflation = table.log_growth(["inflation"])[:, :, 0]
    return ScenarioSet(
        year=table.first_year,
        assets=("bills", *others),
        log_returns=returns,
        log_inflation=inflation,
        curves=curves,
        inflation_outlook=_outlook(inflation),
        durations=_durations(others, returns[:, :, 1:] - bills, curves),
    )


def _refuse_unknown_columns(table: PathTable) -> None:
    for name, column in table.table.items():
        heading = str(name)
        if heading in ("path", "year") or heading.startswith(STATES):
            continue
        if heading != "inflation" and not heading.startswith((RETURN, SPOT)):
            raise InputError(
                f'Column "{heading}" is not understood. The columns are path, year, inflation, '
                f"{RETURN}ASSET and {SPOT}YEARS, such as {RETURN}equity and {SPOT}10."
            )
        largest = LARGEST_TYPICAL_RETURN if heading.startswith(RETURN) else LARGEST_TYPICAL_YIELD
        if column.dtype.kind in "fi" and (typical := column.abs().median()) > largest:
            raise InputError(
                f'Column "{heading}": a typical value, {typical:g}, reads as {typical:.0%} a year. '
                'Give decimals (0.045, not 4.5 or 1.045), or say units = "percent".'
            )


def _curves(table: PathTable) -> CurvePaths:
    """Log spot rates are linear between the maturities given, and level outside them."""
    try:
        by_maturity = {float(name.removeprefix(SPOT)): name for name in table.named(SPOT)}
    except ValueError as error:
        raise InputError(f"A spot rate's heading gives its years, as {SPOT}10 does.") from error
    if not by_maturity:
        raise InputError(f"There are no spot rates. Add a column such as {SPOT}10.")
    nodes = sorted(by_maturity)
    spots = table.at_year_ends([by_maturity[node] for node in nodes])
    if np.ptp(spots[:, 0], axis=0).max() > _SAME_RATE:
        raise InputError(
            f"The paths differ in their spot rates of year {table.first_year}. "
            "Each path's first row must hold today's curve."
        )
    if spots.min() <= -1:
        raise InputError("A spot rate is −100% or less. Check the units.")
    logs = np.log1p(spots)
    loadings = np.array([-MATURITIES * np.interp(MATURITIES, nodes, n) for n in np.eye(len(nodes))])
    mean = logs.mean(axis=0)
    return CurvePaths(mean @ loadings, logs - mean, loadings)


def _outlook(log_inflation: Floats) -> InflationOutlook:
    """Inflation is expected to return to the set's mean for each year as an AR(1) fitted to it."""
    mean = log_inflation.mean(axis=0)
    gaps = np.pad(log_inflation - mean, ((0, 0), (1, 0)))
    before, after = gaps[:, :-1], gaps[:, 1:]
    spread = float(np.sum(before**2))
    slope = float(np.clip(np.sum(before * after) / spread, 0, _MOST_PERSISTENT)) if spread else 0.0
    decay = slope**MATURITIES
    settled = mean[-max(len(mean) // 4, 1) :].mean()
    return InflationOutlook(
        central=np.append(mean, np.full(LONGEST_MATURITY, settled)),
        factors=gaps[:, :, np.newaxis],
        loadings=decay[np.newaxis, 1:],
        deviation=np.std(after - slope * before) * np.sqrt(np.cumsum(decay[:-1] ** 2)),
    )


def _durations(assets: list[str], excess: Floats, curves: CurvePaths) -> dict[str, float]:
    """Return, for each bond-like asset, the maturity of the zero that tracks it best."""
    sample = CurvePaths(curves.central, curves.factors[:2_000], curves.loadings)
    maturities = np.arange(1.5, 50.5, 0.5)
    bills = sample.log_yields(1)[:, :-1]
    zeros = np.array(
        [
            n * sample.log_yields(n)[:, :-1] - (n - 1) * sample.log_yields(n - 1)[:, 1:] - bills
            for n in maturities
        ]
    )
    durations = {}
    for asset, returns in zip(assets, np.moveaxis(excess[: len(bills)], 2, 0), strict=True):
        unexplained = np.var(returns - zeros, axis=1).sum(axis=1)
        varies = np.ptp(returns, axis=0).any()
        if varies and unexplained.min() < (1 - BOND_LIKE) * np.var(returns, axis=0).sum():
            durations[asset] = float(maturities[np.argmin(unexplained)])
    return durations
