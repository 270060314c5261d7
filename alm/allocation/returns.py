"""Expected returns of whole portfolios, in the measure that the reader asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from alm.allocation.clashes import percent
from alm.allocation.optimiser import Trace
from alm.allocation.portfolios import Portfolio
from alm.allocation.risks import Variance, aligned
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
    def from_log(
        cls, log_mean: "pd.Series[float]", covariance: pd.DataFrame, measure: Measure = "geometric"
    ) -> Self:
        """Take the annualised mean and covariance of log returns."""
        return cls(log_mean + _half_variance(covariance), covariance, measure, logarithmic=True)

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
        mean = float(aligned(self.mean, list(weights.index)) @ weights.to_numpy())
        return self._shown(mean, self.variance.of(weights))

    def peak(self, trace: Trace) -> float:
        """Return the mean at which a variance frontier stops being efficient in this measure.

        Past the portfolio of fastest growth, more risk lowers the geometric return.
        """
        return self._peak_below(trace, trace.end)

    def earning(self, target: float, trace: Trace) -> Portfolio:
        """Return the least risky portfolio on `trace` that earns `target` or more."""
        lowest, highest = trace.span
        if self._at(trace, lowest) >= target:
            return trace.at(lowest)
        top = self._peak_below(trace, min(highest, max(lowest, target) + 1.0))
        if (most := self._at(trace, top)) < target - 1e-12:
            raise InputError(
                f"No mix within the limits is expected to earn {percent(target)} ({self.label}): "
                f"the most is {most:.2%}. Lower the target, or relax a limit."
            )
        reachable = min(target, most)
        return trace.at(brentq(lambda mean: self._at(trace, mean) - reachable, lowest, top))

    def _peak_below(self, trace: Trace, end: float) -> float:
        if self.measure == "arithmetic" or end - trace.span[0] < 1e-12:
            return end
        search = minimize_scalar(
            lambda mean: -self._at(trace, mean),
            bounds=(trace.span[0], end),
            options={"xatol": 1e-9},
        )
        return end if self._at(trace, end) >= -search.fun else float(search.x)

    def _at(self, trace: Trace, mean: float) -> float:
        return self._shown(mean, trace.risk_at(mean))

    def _shown(self, mean: float, volatility: float) -> float:
        drag = volatility**2 if self.measure == "geometric" else 0.0
        if self.logarithmic:
            return float(np.expm1(mean - drag / 2))
        return float((1 + mean) / np.sqrt(1 + drag / (1 + mean) ** 2) - 1) if drag else mean


def _half_variance(covariance: pd.DataFrame) -> "pd.Series[float]":
    return pd.Series(np.diag(covariance[covariance.index]) / 2, covariance.index)
