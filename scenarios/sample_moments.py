"""Horizon moments measured over paths, where there is no closed form."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from scenarios.arrays import sample_covariance
from scenarios.economy.dynamics import QK
from scenarios.economy.moments import HorizonMoments
from scenarios.scenario_set import ScenarioSet


def sample_moments(blocks: Iterable[ScenarioSet], horizon: int) -> HorizonMoments:
    """Return the moments of log returns over the first `horizon` years of all the paths."""
    nominal, inflation, qk = [], [], []
    for block in blocks:
        assets = list(block.assets)
        nominal.append(block.log_returns[:, :horizon].sum(axis=1))
        inflation.append(block.log_inflation[:, :horizon].sum(axis=1))
        if block.mortality:
            qk.append(block.qk[:, :horizon].sum(axis=1))
    sums = pd.DataFrame(np.concatenate(nominal), columns=assets)
    real = sums.sub(np.concatenate(inflation), axis="index")
    tracked = sums.iloc[:, 1:].sub(sums.iloc[:, 0], axis="index")
    if qk:
        tracked[QK] = np.concatenate(qk)
    return HorizonMoments(
        horizon,
        mean=real.mean() / horizon,
        covariance=sample_covariance(real) / horizon,
        nominal_mean=sums.mean() / horizon,
        nominal_covariance=sample_covariance(sums) / horizon,
        excess_qk_covariance=sample_covariance(tracked) / horizon,
    )
