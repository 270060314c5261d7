"""The little of each path that its checks need."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.scenario_set import ScenarioSource

MOST_ERRORS = 4.5
"""Standard errors that chance exceeds in about one of 150,000 comparisons."""

SHOWN_MATURITIES = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50)
_MIDDLE_HORIZON = 10


@dataclass(frozen=True)
class PathSample:
    """Frames with a row for each path.

    real: summed real log returns, by (horizon, asset). first_year: simple nominal returns.
    mean_log, mean_simple: nominal returns averaged over the years that the views are of.
    rates: by (variable, year after the valuation). spot: at year 0, by maturity.
    """

    real: pd.DataFrame
    first_year: pd.DataFrame
    mean_log: pd.DataFrame
    mean_simple: pd.DataFrame
    rates: pd.DataFrame
    spot: pd.DataFrame

    @property
    def horizons(self) -> list[int]:
        return [int(horizon) for horizon in self.real.columns.unique(level=0)]

    @classmethod
    def joined(cls, blocks: list["PathSample"]) -> "PathSample":
        parts = zip(*(vars(block).values() for block in blocks), strict=True)
        return cls(*(pd.concat(part, ignore_index=True) for part in parts))


def sample_block(source: ScenarioSource, years: int, view_years: int, block: Block) -> PathSample:
    """Sample `years` of the paths, and their returns over the `view_years` that views are of."""
    whole = source.block(block, max(years, view_years))
    scenarios, viewed = whole.part(slice(None), years), whole.log_returns[:, :view_years]

    def by_asset(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, columns=list(scenarios.assets))

    real, simple = scenarios.real_log_returns, np.expm1(viewed)
    horizons = sorted({1, min(_MIDDLE_HORIZON, years), years})
    log_rates = {
        "inflation": pd.DataFrame(scenarios.log_inflation, columns=range(1, years + 1)),
        "one_year_rate": pd.DataFrame(scenarios.curves.log_yields(1)),
        "twenty_year_rate": pd.DataFrame(scenarios.curves.log_yields(20)),
    }
    log_spot = -scenarios.curves.log_discount(0, SHOWN_MATURITIES) / np.array(SHOWN_MATURITIES)
    return PathSample(
        real=pd.concat({h: by_asset(real[:, :h].sum(axis=1)) for h in horizons}, axis=1),
        first_year=by_asset(simple[:, 0]),
        mean_log=by_asset(viewed.mean(axis=1)),
        mean_simple=by_asset(simple.mean(axis=1)),
        rates=pd.concat(log_rates, axis=1).transform(np.expm1),
        spot=pd.DataFrame(np.expm1(log_spot), columns=list(SHOWN_MATURITIES)),
    )


def mean_and_error(values: "pd.Series[float]") -> tuple[float, float]:
    return float(values.mean()), float(values.std() / np.sqrt(len(values)))


def errors_apart(gaps: "pd.Series[float]", errors: "pd.Series[float]") -> float:
    """Return the largest gap in standard errors. Rounding is no gap, even with no risk."""
    return float(np.max((gaps.abs() / (errors + 1e-12)).to_numpy(), initial=0.0))
