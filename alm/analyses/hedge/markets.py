"""The market risks beside which a longevity hedge is weighed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from alm.analyses.hedge.surpluses import MixSurpluses
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.simulation import Simulation
from alm.hedging.break_even import MarketRisk
from alm.hedging.exposure import LongevityExposure
from alm.hedging.problem import HedgeProblem
from scenarios.arrays import Floats
from scenarios.economy.dynamics import QK
from scenarios.errors import InputError
from scenarios.market_spec import LEAST_OVERLAP
from scenarios.model import ScenarioModel

_USUAL_HISTORY = 50
"""The years of history that stored scenarios are taken to rest on."""


def market_risk(
    simulation: Simulation, problem: HedgeProblem, rebalanced: bool = True
) -> MarketRisk:
    """Return what a hedge is weighed against: each of the simulation's mixes, and a safer one.

    Mixes that would buy a buy-in hold other lives than the problem's, and are left out. Unless
    they are `rebalanced`, mixes are bought and held.
    """
    if (current := simulation.current) is None:
        raise InputError("A hedge is weighed against the fund's mixes, and there are none.")
    mixes = {
        name: mix for name, mix in simulation.mixes.items() if name == current or not mix.buy_ins
    }
    bare = MixSurpluses(simulation, problem.horizon, rebalanced)
    surpluses = {
        name: (bare.of(unhedged(mix)), bare.safest(unhedged(mix))) for name, mix in mixes.items()
    }
    blocks = simulation.map(partial(_gains, problem), paths=bare.paths, years=problem.horizon)
    gains = pd.concat(blocks, ignore_index=True)
    return MarketRisk(
        surpluses, current, gains, tie_error(simulation.model, len(gains)), rebalanced
    )


def unhedged(mix: Mix, **changes: object) -> Mix:
    """Return a mix with no swap or buy-in of its own at any step, and then with `changes`."""
    glide = mix.glide and replace(mix.glide, to=unhedged(mix.glide.to, **changes))
    bare = {"longevity_hedge": 0.0, "buy_ins": (), "swaps": None, "glide": glide}
    return replace(mix, **(bare | changes))  # type: ignore[arg-type]


def trend_losses(
    exposure: LongevityExposure, names: Sequence[str | None], horizon: int, paths: FundPaths
) -> Floats:
    """Return what the trend on these paths adds to the benefits of each of `names`' members."""
    if (national := paths.scenarios.mortality) is None:
        raise InputError("A hedge is weighed on scenarios with mortality, and these have none.")
    costs = exposure.follow(national, None, [horizon])
    return np.array([costs.loss(horizon, exposure.parts(name), "trend") for name in names])


def tie_error(model: ScenarioModel, paths: int) -> float:
    """Return the standard error of the paths' correlation between longevity and markets.

    A VAR estimates qk's effect once in its own year and once for each lag. Paths that were
    stored, or that leave qk out of the VAR, know the true tie no better.
    """
    lags, years = 1, _USUAL_HISTORY
    if fit := model.market_fit:
        lags, years = fit.lags, fit.history[QK].count() if QK in fit.history else LEAST_OVERLAP
    return float(np.sqrt(1 / paths + (1 + lags) / years))


def _gains(problem: HedgeProblem, paths: FundPaths) -> pd.DataFrame:
    year, swaps, national = problem.horizon, problem.indemnities, paths.scenarios.mortality
    gains = dict(zip(swaps, trend_losses(problem.exposure, swaps, year, paths), strict=True))
    assert national is not None
    gains |= {name: each.gain(national, year) for name, each in problem.index_contracts.items()}
    return pd.DataFrame(gains)[problem.names] / problem.sizes
