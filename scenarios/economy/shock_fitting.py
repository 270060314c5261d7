"""Fitting the shape of the shocks to a VAR's residuals."""

import warnings
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from scenarios.arrays import Floats
from scenarios.economy.shocks import (
    BootstrapShocks,
    GarchShocks,
    NormalShocks,
    Shocks,
    StudentShocks,
)
from scenarios.economy.var import VarFit
from scenarios.errors import InputError, suggest

ShockKind = Literal["normal", "student-t", "bootstrap", "garch"]

# At 4 or fewer the sample variance of the paths never settles; past 100 a t is a normal.
_DEGREES_OF_FREEDOM = (4.5, 100.0)
_MOST_PERSISTENT = 0.99
_NO_CLUSTERING = 1e-3


@dataclass(frozen=True)
class ShockFit:
    shocks: Shocks
    warnings: tuple[str, ...] = ()


def fit_shocks(
    fit: VarFit,
    kind: ShockKind = "normal",
    *,
    degrees_of_freedom: float | None = None,
    block_length: int | None = None,
) -> ShockFit:
    """Fit shocks of one kind. Parameters left out are estimated."""
    residuals = fit.whitened_residuals()
    match kind:
        case "normal":
            return ShockFit(NormalShocks())
        case "student-t":
            return _student(residuals, degrees_of_freedom)
        case "bootstrap":
            return _bootstrap(residuals, block_length)
        case "garch":
            return _garch(residuals, list(fit.residuals.columns))
    raise InputError(f'There are no "{kind}" shocks. {suggest(kind, get_args(ShockKind))}')


def _student(residuals: Floats, degrees_of_freedom: float | None) -> ShockFit:
    markets = residuals.shape[1]
    distance = np.sum(residuals**2, axis=1)

    def misfit(df: float) -> float:
        constant = gammaln((df + markets) / 2) - gammaln(df / 2) - markets / 2 * np.log(df - 2)
        return -float(np.sum(constant - (df + markets) / 2 * np.log1p(distance / (df - 2))))

    if degrees_of_freedom is None:
        degrees_of_freedom = float(minimize_scalar(misfit, bounds=_DEGREES_OF_FREEDOM).x)
    if degrees_of_freedom <= 2:
        raise InputError("Student t shocks need more than 2 `degrees_of_freedom`. Try 6.")
    return ShockFit(StudentShocks(markets, degrees_of_freedom))


def _bootstrap(residuals: Floats, block_length: int | None) -> ShockFit:
    if block_length is None:
        from arch.bootstrap import optimal_block_length

        # Residuals are close to uncorrelated; what blocks keep is the clustering of their size.
        lengths = optimal_block_length(np.hstack([residuals, np.abs(residuals)]))["circular"]
        block_length = max(2, int(np.ceil(lengths.median())))
    if not 1 <= block_length <= len(residuals) // 2:
        raise InputError(
            f"A `block_length` of {block_length} does not suit {len(residuals)} years of "
            f"residuals. Choose from 1 to {len(residuals) // 2}."
        )
    return ShockFit(BootstrapShocks(residuals, block_length))


def _garch(residuals: Floats, names: list[str]) -> ShockFit:
    from arch import arch_model

    reaction, persistence = np.zeros(len(names)), np.zeros(len(names))
    problems = []
    for column, name in enumerate(names):
        series = residuals[:, column]
        with warnings.catch_warnings():  # arch resets the caller's warning filters as it fits
            result = arch_model(series, mean="zero", rescale=False).fit(
                disp="off", show_warning=False
            )
        alpha, beta = float(result.params["alpha[1]"]), float(result.params["beta[1]"])
        if result.convergence_flag == 0 and alpha < _NO_CLUSTERING:
            continue
        if result.convergence_flag != 0 or alpha + beta > _MOST_PERSISTENT:
            cause = "did not converge" if result.convergence_flag else "has no long-run variance"
            problems.append(f"The GARCH fit for {name} {cause}, so its variance is held constant.")
            continue
        reaction[column], persistence[column] = alpha, beta
    return ShockFit(GarchShocks(reaction, persistence), tuple(problems))
