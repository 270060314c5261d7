"""How far the surplus moves, and why it does in the first year."""

from collections.abc import Mapping, Sequence

import numpy as np

from alm.fund.fund import Fund
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.projection import Projection
from scenarios.arrays import Floats

SOURCES = ("rates", "inflation", "growth assets", "longevity")


def first_year_causes(
    paths: FundPaths,
    mix: Mix,
    weights: Floats,
    overlays: Mapping[str, float],
    projection: Projection,
) -> Floats:
    """Return the first year's change in surplus by each of SOURCES, (4, paths). They add up.

    `weights` and `overlays` are the mix's today. Bonds count under rates as far as the nominal
    curve explains them. What is left of a linked bond's return is inflation; of any other's, and
    of a spread in the discount rate, it is growth assets.
    """
    fund, position, curves = paths.fund, paths.position(mix), paths.scenarios.curves
    owed = position.owed
    hedged = {name: ratio * position.gains[name][0] for name, ratio in overlays.items()}
    causes = np.zeros((len(SOURCES), paths.scenarios.paths))
    causes[0] = hedged["rate"] - owed.surprises["rates"][0] - owed.accrued[0]
    causes[1] = hedged["inflation"] - owed.surprises["inflation"][0]
    causes[3] = hedged["longevity"] + position.held_gains[0] - owed.longevity[0]
    for asset in np.flatnonzero((paths.traits.duration > 1) & (weights != 0)):
        years, amount = paths.traits.duration[asset], weights[asset] * position.invested
        repriced = (curves.discount(1, [years - 1]) / curves.discount(0, [years]))[:, 0]
        causes[0] += amount * (repriced - owed.bills[0])
        if paths.traits.inflation_duration[asset]:
            causes[1] += amount * (paths.growth[0, asset] - repriced)
    if fund.target and fund.target.settle:
        causes *= ~projection.reached[0]
    causes[2] = -surplus_falls(fund, projection, [1])[0] - causes.sum(axis=0)
    return causes


def surplus_falls(fund: Fund, projection: Projection, horizons: Sequence[int]) -> Floats:
    """Return the fall in surplus from today, (horizons, paths). It ends when a path buys out."""
    ends, each = np.array(horizons, int)[:, None], np.arange(projection.reached.shape[1])
    if fund.target and fund.target.settle:
        ends = np.minimum(ends, (~projection.reached).sum(axis=0))
    assets, owed = projection.yearly["assets"], projection.values[fund.basis]
    falls: Floats = assets[0] - owed[0] - (assets[ends, each] - owed[ends, each])
    return falls


def one_year_loss(paths: FundPaths, projection: Projection) -> Floats:
    """Return what markets and lifespans take off the surplus in the first year, (paths,).

        loss = fall in surplus + paid in − paid out as surplus − the value of new pensions

    A sponsor's payment would otherwise hide the very loss that it may have to make good. The fall
    is from the fund as it stands, so it counts what a buy-in costs over its members' liability.
    """
    fund, flows = paths.fund, projection.yearly
    net = flows["contributions"][1] - flows["released"][1] - paths.first_accrual
    if fund.plan:
        net = net + fund.plan.other_income[0]
    if fund.target and fund.target.settle:
        net = net * ~projection.reached[0]
    held = (paths.liabilities.values(fund.basis, fund.group(n))[0] for n in fund.cover().buy_ins)
    on_entry = fund.assets + sum(held) - flows["assets"][0]
    loss: Floats = surplus_falls(fund, projection, [1])[0] + net + on_entry
    return loss
