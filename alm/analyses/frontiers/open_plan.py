"""An open plan's frontier in its own terms: the funded ratio and the employer's rate."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from alm.analyses.frontiers.case import Case
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.projection import project
from alm.fund.simulation import Simulation
from scenarios.arrays import Floats

_MOST_PATHS = 50_000


def plan_frontier(simulation: Simulation, case: Case) -> pd.DataFrame:
    """Run each point of a frontier, and each of the plan's mixes, through its contribution rule."""
    horizon, assets = case.key.horizon, simulation.model.assets
    weights = case.holdings.reindex(columns=assets, fill_value=0.0)
    points = [Mix(dict(zip(assets, row / row.sum(), strict=True))) for row in weights.to_numpy()]
    mixes, names = [*points, *simulation.mixes.values()], [""] * len(points) + [*simulation.mixes]
    job = partial(_outcomes, mixes, horizon)
    blocks = simulation.map(job, "main", min(simulation.paths, _MOST_PATHS), horizon)
    funded, mean_rate, peak_rate = np.concatenate(list(blocks), axis=-1).swapaxes(0, 1)
    figures = {
        "horizon": horizon,
        "point": [*weights.index, *[np.nan] * len(simulation.mixes)],
        "mix": names,
        "is_current": [name == simulation.current for name in names],
        **{f"funded_p{n}": np.percentile(funded, n, axis=1) for n in (5, 50, 95)},
        "employer_rate_mean": mean_rate.mean(axis=1),
        "employer_rate_peak_p95": np.percentile(peak_rate, 95, axis=1),
    }
    held = np.array([Opening(simulation.fund, mix).weights for mix in mixes])
    table = pd.DataFrame(held, columns=assets)
    figures["asset_return"] = case.measure(table)["asset_return"]
    return pd.DataFrame(figures).join(table.add_prefix("weight:"))


def _outcomes(mixes: Sequence[Mix], horizon: int, paths: FundPaths) -> Floats:
    """Return the last funded ratio, and the employer's mean and highest rate, (mixes, 3, paths)."""
    assert paths.fund.plan is not None
    payroll, rows = paths.fund.plan.flow("payroll")[:horizon, np.newaxis], []
    for mix in mixes:
        projection = project(paths, mix, horizon)
        rates = projection.yearly["contributions"][1:] / payroll
        rows.append(
            [projection.ratios[projection.basis][-1], rates.mean(axis=0), rates.max(axis=0)]
        )
    return np.array(rows)
