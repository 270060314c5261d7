"""VARs that history might as well have given: the uncertainty of the parameters."""

from dataclasses import replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.estimation import estimate
from scenarios.economy.shocks import BootstrapShocks
from scenarios.economy.var import VarFit

_BURN_IN = 100


def resample_dynamics(fit: VarFit, count: int, rng: np.random.Generator) -> list[VarDynamics]:
    """Return up to `count` stable refits to histories rebuilt from resampled residuals.

    Least squares understates persistence, so plain refits would centre below the VAR that made
    them, and long-run bands would miss the estimate. Their mean bias is taken off, as far as
    each stays stable (Kilian, 1998). A refit that is explosive as it stands is dropped.
    """
    if not count:
        return []
    names, missing = fit.dynamics.names, fit.history.isna().to_numpy()
    block = Block(int(rng.integers(2**63)), "resample", 0, count)
    shocks = BootstrapShocks(fit.whitened_residuals(), block_length=1)
    histories = fit.dynamics.simulate(block, _BURN_IN + len(missing), shocks)[:, -len(missing) :]
    refits = [
        estimate(np.where(missing, np.nan, history), fit.lags, QK in names).dynamics(
            names, fit.qk_volatility
        )
        for history in histories
    ]
    bias = np.mean([refit.coefficients for refit in refits], axis=0) - fit.dynamics.coefficients
    return [_unbiased(refit, bias) for refit in refits if refit.largest_root < 1]


def _unbiased(refit: VarDynamics, bias: Floats) -> VarDynamics:
    for share in np.linspace(1.0, 0.1, 10):
        corrected = replace(refit, coefficients=refit.coefficients - share * bias)
        if corrected.largest_root < 1:
            return corrected
    return refit
