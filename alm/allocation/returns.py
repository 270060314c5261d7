"""Expected returns of whole portfolios, in the measure that the reader asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from alm.allocation.clashes import percent
from alm.allocation.portfolios import Portfolio
from alm.allocation.risks import Variance, aligned
from alm.allocation.trace import Trace
from scenarios.economy.assumptions import Assumptions, Measure
from scenarios.economy.moments import HorizonMoments
from scenarios.errors import InputError


@dataclass(frozen=True)
class ExpectedReturns:
    """Yearly moments, of simple returns or, if `logarithmic`, of log returns.

    `mean` is arithmetic, so that a portfolio's is the weighted mean of its assets'. For log
    returns it is the mean log return plus half the variance. A portfolio's geometric return is
    not linear in its weights: it is worked out from the portfolio's own mean and variance.
    """

    mean: "pd.Series[float]"
    covariance: pd.DataFrame
    measure: Measure = "geometric"
    logarithmic: bool = False
    real: bool = False

    @classmethod
    def from_assumptions(cls, assumptions: Assumptions, measure: Measure | None = None) -> Self:
        """Take one-year simple returns as they are stated: the textbook problem."""
        return cls(assumptions.arithmetic, assumptions.covariance, measure or assumptions.measure)

    @classmethod
    def from_moments(
        cls, moments: HorizonMoments, measure: Measure = "geometric", real: bool = False
    ) -> Self:
        """Take a horizon's moments. Risk is always real; returns are nominal unless `real`."""
        log_mean = moments.mean if real else moments.nominal_mean
        # What rebalancing adds to a geometric return is the same in real and in nominal terms.
        in_money = measure == "arithmetic" and not real
        half = _half_variance(moments.nominal_covariance if in_money else moments.covariance)
        return cls(log_mean + half, moments.covariance, measure, logarithmic=True, real=real)

    @property
    def label(self) -> str:
        return f"{'real' if self.real else 'nominal'} {self.measure}"

    @cached_property
    def variance(self) -> Variance:
        return Variance(self.covariance)

    def of(self, weights: "pd.Series[float]") -> float:
        """Return the expected yearly return of a portfolio that is rebalanced to `weights`."""
        return self.each(weights.to_frame().T)[0]

    def each(self, weights: pd.DataFrame) -> list[float]:
        """Return the expected return of each row of `weights`."""
        labels, held = list(weights.columns), weights.to_numpy(float)
        volatilities = np.linalg.norm(held @ self.variance.matrix(labels).T, axis=1)
        return list(map(self._shown, held @ aligned(self.mean, labels), volatilities))

    def peak(self, trace: Trace, end: float | None = None) -> float:
        """Return the mean, up to `end`, at which a frontier earns most in this measure.

        Past the portfolio of fastest growth, more risk lowers the geometric return.
        """
        lowest, earned = trace.span[0], self._along(trace)
        end = trace.end if end is None else max(lowest, end)
        # The return rises and then falls, so if it is still rising at the end, that is the peak.
        if earned(end) >= earned(end - 1e-4 * (end - lowest)):
            return end
        search = minimize_scalar(
            lambda mean: -earned(mean), bounds=(lowest, end), options={"xatol": 1e-9}
        )
        return float(search.x)

    def earning(self, target: float, trace: Trace) -> Portfolio:
        """Return the least risky portfolio on `trace` that earns `target` or more."""
        (lowest, highest), earned = trace.span, self._along(trace)
        if earned(lowest) >= target:
            return trace.at(lowest)
        top = self.peak(trace, min(highest, max(lowest, target) + 1.0))
        if (most := earned(top)) < target - 1e-12:
            raise InputError(
                f"No mix within the limits is expected to earn {percent(target)} ({self.label}): "
                f"the most is {most:.2%}. Lower the target, or relax a limit."
            )
        return trace.at(brentq(lambda mean: earned(mean) - min(target, most), lowest, top))

    def _along(self, trace: Trace) -> Callable[[float], float]:
        """Return the expected return on a frontier, as a function of the arithmetic mean."""
        root = self.variance.matrix(trace.labels)
        return lambda mean: self._shown(mean, float(np.linalg.norm(root @ trace.weights_at(mean))))

    def _shown(self, mean: float, volatility: float) -> float:
        drag = volatility**2 if self.measure == "geometric" else 0.0
        if self.logarithmic:
            return float(np.expm1(mean - drag / 2))
        return float((1 + mean) / np.sqrt(1 + drag / (1 + mean) ** 2) - 1) if drag else float(mean)


def _half_variance(covariance: pd.DataFrame) -> "pd.Series[float]":
    columns = covariance.columns.get_indexer(covariance.index)
    return pd.Series(np.diag(covariance.to_numpy()[:, columns]) / 2, covariance.index)
