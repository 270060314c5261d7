"""Fitting the anchored VAR, whose slow roots are fixed by many countries' history.

One country's fifty years make yields revert too fast and equities look safe. So a history gives
only the size of inflation's shocks, and the correlations of equities and of qk, which are shrunk.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.economy.anchored_dynamics import ANCHOR, CURVE_STATES, INFLATION, AnchoredDynamics
from scenarios.economy.curves import spread_loading, yield_floor
from scenarios.economy.dynamics import QK
from scenarios.economy.estimation import estimate
from scenarios.economy.history import MarketHistory
from scenarios.economy.var import in_order

CURVE_ROOTS = np.array([0.998, 0.70, 0.77])
"""Out of sample, the nearer the level's root is to 1, the better its ranges scored."""

CURVE_SHOCKS = np.array([0.19, 0.23, 0.06])
ANCHOR_ROOT, CYCLE_ROOT, ANCHOR_SHARE = 0.98, 0.5, 0.35
LEAST_INFLATION_SHOCK, INFLATION_YEARS = 0.015, 20
CORRELATIONS = np.array(
    [
        [1.00, 0.16, -0.63, 0.49, 0.02],
        [0.16, 1.00, -0.44, 0.28, 0.02],
        [-0.63, -0.44, 1.00, -0.30, -0.07],
        [0.49, 0.28, -0.30, 1.00, 0.09],
        [0.02, 0.02, -0.07, 0.09, 1.00],
    ]
)
"""Of the shocks to the level, the short end, the long end, inflation and equities."""

DEGREES_OF_FREEDOM = 5.0
PRIOR_YEARS = 50
"""A history of this many years counts for as much as the fixed correlations."""

_USUAL_EQUITY_SHOCK = 0.17
_MOST_EXPLAINED = 0.8
_RECENT_YEARS = 10


@dataclass(frozen=True)
class AnchoredVar:
    """The anchored VAR. Its shocks are Student t with `degrees_of_freedom`, or normal if None."""

    degrees_of_freedom: float | None = DEGREES_OF_FREEDOM

    def fit(
        self,
        history: MarketHistory,
        qk: "pd.Series[float] | None" = None,
        qk_volatility: float | None = None,
    ) -> "AnchoredFit":
        """Fit to a history of any length. `qk`, by year, is simulated with `qk_volatility`."""
        variables = in_order(history.variables().assign(**({} if qk is None else {QK: qk})))
        long_yield = variables["short_yield"] + variables["spread"]
        floor = yield_floor(np.array([long_yield, variables["short_yield"]]))
        level, short = (np.sqrt(100 * (y - floor)) for y in (long_yield, variables["short_yield"]))
        inflation = history.economy["inflation"].sort_index().apply(np.log1p)
        states = pd.DataFrame({"level": level, "short_end": short - level, INFLATION: inflation})
        curve = states[["level", "short_end"]]
        shocks = (curve - CURVE_ROOTS[:2] * curve.shift()).assign(
            inflation=_filtered(inflation.to_numpy())[0]
        )
        if equity := history.equity:
            states[f"excess_{equity}"] = shocks[f"excess_{equity}"] = variables[f"excess_{equity}"]
        if qk is not None:
            states[QK] = shocks[QK] = variables[QK]
            if qk_volatility is None:  # The paper's qk persists, and only its news is a shock.
                shocks[QK] -= variables[QK].autocorr() * variables[QK].shift()
        return AnchoredFit(self, variables, states, shocks.iloc[1:], qk_volatility)


def expected_inflation(inflation: Floats, years: int) -> Floats:
    """Return log inflation's forecast j = 1…`years` after its history: median + 0.98ʲa + 0.5ʲc."""
    (_, anchor, cycle), ahead = _filtered(inflation), np.arange(1, years + 1)
    expected: Floats = (
        np.median(inflation) + anchor * ANCHOR_ROOT**ahead + cycle * CYCLE_ROOT**ahead
    )
    return expected


def _filtered(inflation: Floats) -> tuple[Floats, float, float]:
    """Return the surprises e, and the last a and c: a′ = 0.98a + 0.35e, c′ = 0.5c + 0.65e."""
    gaps = inflation - np.median(inflation)
    anchor, cycle, surprises = gaps[0], 0.0, np.zeros(len(gaps))
    for year in range(1, len(gaps)):
        anchor, cycle = ANCHOR_ROOT * anchor, CYCLE_ROOT * cycle
        surprises[year] = surprise = gaps[year] - anchor - cycle
        anchor, cycle = anchor + ANCHOR_SHARE * surprise, cycle + (1 - ANCHOR_SHARE) * surprise
    return surprises, anchor, cycle


@dataclass(frozen=True)
class AnchoredFit:
    """history: the free VAR's variables. states, shocks: this model's, where history shows them."""

    spec: AnchoredVar
    history: pd.DataFrame
    states: pd.DataFrame
    shocks: pd.DataFrame
    qk_volatility: float | None
    lags: int = 1
    warnings: tuple[str, ...] = ()

    @property
    def means(self) -> "pd.Series[float]":
        means = self.history.mean()
        return means.mask(means.index == QK, 0.0)

    @property
    def residuals(self) -> pd.DataFrame:
        """The market shocks that varied in history, by year."""
        markets = self.shocks.drop(columns=QK, errors="ignore")
        return (markets - markets.mean()).loc[:, markets.std() > 1e-12]

    @cached_property
    def dynamics(self) -> AnchoredDynamics:
        shocks = self.shocks.to_numpy()
        return self._dynamics(shocks, shocks[-INFLATION_YEARS:, 2])

    def resample(self, count: int, rng: np.random.Generator) -> list[AnchoredDynamics]:
        """Return refits to history's years, drawn with replacement. The roots stay fixed."""
        shocks = self.shocks.to_numpy()
        recent = shocks[-INFLATION_YEARS:, 2]
        return [
            self._dynamics(rng.choice(shocks, len(shocks)), rng.choice(recent, len(recent)))
            for _ in range(count)
        ]

    def forecast(self, years: int) -> Floats:
        """Return `history`'s variables at the last yields and the last ten years' inflation."""
        row, last = self.means, self.history.iloc[-1]
        row[["short_yield", "spread"]] = last[["short_yield", "spread"]]
        one_year = last["short_yield"] + spread_loading(1.0) * last["spread"]
        row["real_bills"] = one_year - self.states[INFLATION].iloc[-_RECENT_YEARS:].mean()
        return np.tile(row.to_numpy(), (years + 1, 1))

    def coefficients(self) -> pd.DataFrame:
        """Return each coefficient that is `simulated`, beside history's own least squares."""
        from statsmodels.regression.linear_model import OLS

        names, matrix, rows = self.dynamics.names, self.dynamics.companion, []
        for row, equation in enumerate(names):
            for column in np.flatnonzero((matrix[row] != 0) | (np.arange(len(names)) == row)):
                own = (np.nan, np.nan)
                if column == row and equation in self.states and equation != INFLATION:
                    series = self.states[equation]
                    pairs = np.column_stack([series, np.ones(len(series)), series.shift()])
                    pairs = pairs[np.isfinite(pairs).all(axis=1)]
                    if len(pairs) > 2 and np.ptp(pairs[:, 2]) > 1e-12:
                        result = OLS(pairs[:, 0], pairs[:, 1:]).fit()
                        own = result.params[1], result.bse[1]
                rows.append((equation, names[column], 1, *own, matrix[row, column]))
        columns = ["equation", "regressor", "lag", "estimate", "std_error", "simulated"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> str:
        dynamics, years = self.dynamics, self.history.index
        columns = {
            "root": np.diag(dynamics.companion),
            "shock sd": np.diag(dynamics.covariance) ** 0.5,
        }
        table = pd.DataFrame(columns, list(dynamics.names)).to_string(float_format="%.4f")
        return f"Anchored VAR on {years[0]}-{years[-1]}\n{table}"

    def _dynamics(self, shocks: Floats, recent_inflation: Floats) -> AnchoredDynamics:
        equity = [name for name in self.shocks.columns if name.startswith("excess_")]
        has_qk = QK in self.shocks
        names = (*CURVE_STATES, INFLATION, ANCHOR, *(equity or ["excess_equity"]), *[QK] * has_qk)
        covariance, years = _covariance(shocks, has_qk), np.isfinite(shocks).sum(axis=0)
        deviations = np.sqrt(np.diag(covariance))
        seen = covariance / np.maximum(np.outer(deviations, deviations), 1e-18)

        root, known = np.linalg.cholesky(CORRELATIONS), [0, 1, 3]
        if equity:
            root = _shrunk(root[:-1, :-1], known, CORRELATIONS[-1, :-1], seen[3, :3], years[3])
        if has_qk:
            known += [4] * len(equity)
            root = _shrunk(root, known, np.zeros(len(root)), seen[-1, :-1], years[-1])

        squares = np.sum(recent_inflation**2) / max(len(recent_inflation), 1)
        inflation = max(float(np.sqrt(squares)), LEAST_INFLATION_SHOCK)
        sizes = [*CURVE_SHOCKS, inflation, (deviations[3] if equity else 0) or _USUAL_EQUITY_SHOCK]
        sizes += [self.qk_volatility or deviations[-1]] * has_qk
        # The anchor takes its share of inflation's shock, and has none of its own.
        root = np.insert(np.array(sizes)[:, np.newaxis] * root, 4, 0.0, axis=1)
        root = np.insert(root, 4, ANCHOR_SHARE * root[3], axis=0)

        # Inflation is the anchor plus the cycle, so π′ = 0.5π + (0.98 − 0.5)a + e.
        matrix = np.diag([*CURVE_ROOTS, CYCLE_ROOT, ANCHOR_ROOT, 0.0, *[0.0] * has_qk])
        matrix[3, 4] = ANCHOR_ROOT - CYCLE_ROOT
        return AnchoredDynamics(
            names,
            matrix[np.newaxis],
            root @ root.T,
            root,
            degrees_of_freedom=self.spec.degrees_of_freedom,
        )


def _covariance(shocks: Floats, has_qk: bool) -> Floats:
    """Return the shocks' covariance, or zeros where too few years show it."""
    if np.isfinite(shocks).sum(axis=0).min() < 3:
        return np.zeros((shocks.shape[1],) * 2)
    return estimate(shocks, 0, has_qk).covariance


def _shrunk(root: Floats, known: list[int], prior: Floats, seen: Floats, years: int) -> Floats:
    """Add a shock to the Cholesky `root` of some correlations.

    Its correlations with the `known` shocks go from the `prior` towards those `seen`, by a share
    years / (years + PRIOR_YEARS). Those with the others move as their regression on these implies.
    """
    correlations = root @ root.T
    move = years / (years + PRIOR_YEARS) * (seen - prior[known])
    wanted = prior + correlations[:, known] @ np.linalg.solve(correlations[known][:, known], move)
    row = np.linalg.solve(root, wanted)
    row /= np.sqrt(max(float(row @ row) / _MOST_EXPLAINED, 1.0))
    return np.block([[root, np.zeros((len(root), 1))], [row, np.sqrt(1 - row @ row)]])
