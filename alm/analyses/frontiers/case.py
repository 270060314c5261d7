"""One frontier, the rows that describe portfolios on it, and how far its weights can be trusted."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.allocation.optimiser import Optimiser
from alm.allocation.outcomes import Samples
from alm.allocation.risks import Risk
from alm.allocation.stability import resampled_weights, weight_bands
from alm.allocation.trace import Trace, comparable_ends
from alm.analyses.findings import Caution, Check, Findings
from scenarios.arrays import Floats
from scenarios.errors import InputError

_GEARED = 3.0
_WIDE = 0.25
_STANDARD_ERRORS = 5


@dataclass(frozen=True)
class FrontierKey:
    """Which frontier. `basis` is "assets" or "surplus"."""

    basis: str
    risk_measure: str
    horizon: int
    universe: str

    def __str__(self) -> str:
        universe = self.universe.replace("-", " ")
        return f"{self.horizon}-year {self.risk_measure} frontier of the {self.basis}, {universe}"


Draw = dict[FrontierKey, Floats]
"""The holdings on each frontier of one re-estimate, (points, holdings)."""


@dataclass(frozen=True)
class Case:
    """A frontier of `points` portfolios, which ends at the mean `end`.

    For rows of holdings, `measure` gives the columns of return and risk, and `show` the weights.
    """

    key: FrontierKey
    optimiser: Optimiser
    trace: Trace
    points: int
    end: float
    measure: Callable[[pd.DataFrame], dict[str, Any]]
    show: Callable[[pd.DataFrame], pd.DataFrame]

    @property
    def holdings(self) -> pd.DataFrame:
        return self._measured[0]

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """Its rows of the table `frontier`."""
        holdings, figures = self._measured
        return self._table({"point": holdings.index} | figures, holdings)

    def rows(self, labels: Mapping[str, Any], holdings: pd.DataFrame) -> pd.DataFrame:
        """Return rows like those of `frontier`, with `labels` in place of the point."""
        return self._table({**labels, **self.measure(holdings)}, holdings)

    def portfolio_rows(
        self,
        optimal: "Mapping[str, pd.Series[float]]",
        mixes: "Mapping[str, pd.Series[float]]",
    ) -> pd.DataFrame:
        """Return rows of `frontier_portfolios`. The first of `mixes` is held today."""
        held = [*optimal.values(), *mixes.values()]
        labels = {
            "kind": ["optimal"] * len(optimal) + ["mix"] * len(mixes),
            "portfolio": [*optimal, *mixes],
            "is_current": np.arange(len(held)) == len(optimal),
            "within_limits": [self.optimiser.allows(each) for each in held],
        }
        return self.rows(labels, pd.DataFrame([each.to_dict() for each in held]).fillna(0.0))

    @cached_property
    def _measured(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The frontier and its figures, from the portfolio whose measured risk is least.

        A frontier is flat at its start, so fresh paths may find more risk at the fitted minimum
        than a little further on. That stretch is not efficient, and is left out.
        """
        start = self.trace.span[0]
        while True:
            means = np.linspace(start, self.end, self.points)
            holdings = pd.DataFrame(self.trace.weights_through(means), columns=self.trace.labels)
            figures = self.measure(holdings)
            if figures["risk"][0] <= figures["risk"].min() + 1e-12:
                return holdings, figures
            start = means[figures["risk"].argmin()]

    def _table(self, columns: dict[str, Any], holdings: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([pd.DataFrame(vars(self.key) | columns), self.show(holdings)], axis=1)


def traced(
    basis: str,
    horizon: int,
    optimisers: Mapping[str, Optimiser],
    risk: Risk,
    mean: "pd.Series[float]",
) -> Iterator[tuple[FrontierKey, Trace, float]]:
    """Return the frontier of each universe's optimiser, with the mean at which it ends."""
    traces = {}
    for universe, optimiser in optimisers.items():
        key = FrontierKey(basis, "variance" if risk.power == 2 else "cvar", horizon, universe)
        traces[key] = optimiser.trace(risk, mean)
        try:
            traces[key].weights_at(-np.inf)  # refuses a frontier that has no start
        except InputError as error:
            raise error.at(f"The {key}") from error
    return zip(traces, traces.values(), comparable_ends(traces.values()), strict=True)


def stacked(tables: Mapping[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items() if parts}


def gearing(cases: Sequence[Case]) -> list[Caution]:
    gross = max(
        np.abs(case.holdings.to_numpy()).dot(case.trace.choices.capital).max() for case in cases
    )
    figures = {"basis": cases[0].key.basis, "gross": float(gross)}
    return [Caution("geared-frontier", figures)] if gross > _GEARED else []


def overfitting(cases: Sequence[Case], samples: Samples) -> Check:
    """Compare risk on fresh paths with risk as fitted, allowing for the noise in both."""
    rows = pd.concat([case.frontier for case in cases]).dropna(subset="fitted_risk")
    both = np.sqrt(1 + len(samples.fresh.values) / len(samples.fitting.values))
    noise = (both * rows["risk_std_error"]).clip(lower=1e-9)
    excess = float(((rows["risk"] - rows["fitted_risk"]) / noise).max())
    return Check("frontier-holds", excess, _STANDARD_ERRORS, {"basis": cases[0].key.basis})


def stability(cases: Sequence[Case], draws: Sequence[Draw], resampled: bool) -> Findings:
    """Set each case beside its holdings in each of the `draws`."""
    if len(draws) < 2:
        return Findings(cautions=[Caution("few-stable-draws")])
    bands, means = [], []
    for case in cases:
        points = np.arange(case.points)
        own = np.concatenate([draw[case.key] for draw in draws])
        held = pd.DataFrame(own, np.tile(points, len(draws)), case.trace.labels)
        band = weight_bands(case.show(case.holdings), case.show(held))
        bands.append(pd.DataFrame(vars(case.key), band.index).join(band))
        if resampled:
            means.append(case.rows({"point": points}, resampled_weights(held)))
    tables = stacked({"weight_stability": bands, "resampled_frontier": means})
    return Findings(tables, _instability(cases[0], bands[0]))


def _instability(case: Case, bands: pd.DataFrame) -> list[Caution]:
    middle = bands[(bands["point"] == case.points // 2) & bands["holding"].str.match("weight:")]
    widest = middle.iloc[int((middle["p95"] - middle["p5"]).argmax())]
    if widest["p95"] - widest["p5"] < _WIDE:
        return []
    names = {"frontier": str(case.key), "asset": widest["holding"].removeprefix("weight:")}
    figures = {name: float(widest[name]) for name in ("estimate", "p5", "p95")}
    return [Caution("unsteady-weights", names | figures)]
