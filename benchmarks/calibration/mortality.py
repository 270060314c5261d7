"""Did the 90% ranges of each mortality model hold in history?

Each sex of eleven populations is fitted at ages 50 to 95 from 1951 to every fourth year from 1979.
The quantity is 100 × the log of an annuity at 65 for 30 years at 3%, on a later year's death rates.
The interval score is the range's width plus 20 times any miss, so a range cannot win by being wide.

    python -m benchmarks.calibration.mortality [model ...]
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration import DATA
from scenarios import (
    MortalityData,
    MortalityModel,
    MortalityPaths,
    MortalitySpec,
    Window,
    fit_with_fallback,
    plan_blocks,
    read_mortality,
)
from scenarios.arrays import Floats
from scenarios.mortality.fit import PLUGIN_GROUP
from scenarios.plugins import load_plugin, plugin_names

_PANEL = ("AUS", "CAN", "CHE", "DNK", "ESP", "FRATNP", "GBRTENW", "JPN", "NLD", "SWE", "USA")
POPULATIONS = [
    DATA / ("hmd" if name in ("GBRTENW", "NLD", "USA") else "hmd-panel") / name for name in _PANEL
]
TUNING = {folder.name for folder in POPULATIONS[::2]}
"""Every other population, by name. Other smoothing, gains and slopes were tried on these alone."""

HORIZONS = (1, 5, 10, 20)
FIRST_YEAR, FIRST_ORIGIN, LAST_YEAR = 1951, 1979, 2019
COVERAGE, MOST_SCORE = (0.80, 0.97), 25.0
"""What a fund's default must reach: for each sex at each horizon, and over both at 20 years."""

DEFAULT = ("local-trend", "stochastic")

_AGES = np.arange(65, 95)
_PATHS = 2_000


def log_annuity(rates: Floats) -> Floats:
    """Return 100 × the log of the annuity, from death rates at `_AGES` on the last axis."""
    return 100 * np.log(np.exp(-np.cumsum(rates, axis=-1)) @ 1.03 ** -np.arange(1, len(_AGES) + 1))


def forecasts(model: MortalityModel, data: MortalityData) -> Iterator[dict[str, object]]:
    """Yield the range and the outcome for each origin, trend and horizon."""
    last = min(LAST_YEAR, int(data.rates.columns[-1]))
    for origin in range(FIRST_ORIGIN, last, 4):
        fitted = fit_with_fallback(
            MortalitySpec(model, Window((50, 95), (FIRST_YEAR, origin)), trend="fixed"), data
        )
        (block,) = plan_blocks(_PATHS, seed=origin)
        for trend in ("fixed", "stochastic"):
            process = replace(fitted, spec=replace(fitted.spec, trend=trend)).process
            paths = MortalityPaths.simulate(process, block, max(HORIZONS))
            for horizon in (each for each in HORIZONS if origin + each <= last):
                rates = paths.rates(data.population, _AGES, np.full(len(_AGES), horizon))
                low, high = np.percentile(log_annuity(rates), [5, 95])
                outcome = log_annuity(data.rates.loc[_AGES, origin + horizon].to_numpy())
                yield {"trend": trend, "origin": origin, "horizon": horizon} | {
                    "covered": low <= outcome <= high,
                    "score": high - low + 20 * max(low - outcome, outcome - high, 0.0),
                }


def outcomes(models: Sequence[str], folders: Sequence[Path] = POPULATIONS) -> pd.DataFrame:
    """Return a row for each model, trend, population, sex, origin and horizon."""
    rows = []
    for folder in folders:
        half = "tuning" if folder.name in TUNING else "held out"
        for sex, data in read_mortality(folder, ("female", "male")).value.items():
            for name in models:
                labels = {"model": name, "half": half, "population": folder.name, "sex": sex}
                model = load_plugin(PLUGIN_GROUP, name, "mortality model")()
                rows += [labels | row for row in forecasts(model, data)]
    return pd.DataFrame(rows)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the share covered at each horizon and the score at the last, for each half and all."""
    both = pd.concat([rows, rows.assign(half="all"), rows.assign(half="all", sex="both")])
    labels = ["model", "trend", "half", "sex"]
    table = both.pivot_table("covered", labels, "horizon").rename(columns="covered_{}".format)
    last = both[both["horizon"] == HORIZONS[-1]].groupby(labels)["score"].mean()
    return table.assign(score_20=last).rename_axis(columns=None)


def misses(table: pd.DataFrame) -> list[str]:
    """Return each target that the default misses on the whole panel."""
    default = table.loc[(*DEFAULT, "all")]
    found = [
        f"{sex}: {row[f'covered_{years}']:.0%} covered at {years} years"
        for sex, row in default.iterrows()
        for years in HORIZONS
        if not COVERAGE[0] <= row[f"covered_{years}"] <= COVERAGE[1]
    ]
    if (score := default.loc["both", "score_20"]) > MOST_SCORE:
        found.append(f"a score of {score:.1f} at 20 years")
    return found


def main(models: Sequence[str] = ()) -> int:
    """Print the table for some models, or for all that can drive a fund. Return 1 on a miss."""
    if absent := [folder for folder in POPULATIONS if not folder.is_dir()]:
        print(f"Mortality is not scored: it needs the Human Mortality Database's {absent[0]}.")
        return 0
    kinds = {name: load_plugin(PLUGIN_GROUP, name, "model") for name in plugin_names(PLUGIN_GROUP)}
    models = models or [name for name, kind in kinds.items() if issubclass(kind, MortalityModel)]
    table = summary(outcomes(models))
    formats = dict.fromkeys(table, "{:.0%}".format) | {"score_20": "{:.1f}".format}
    print(table.to_string(formatters=formats))
    missed = misses(table) if DEFAULT[0] in models else []
    for miss in missed:
        print(f"MISSED by {DEFAULT[0]}, {miss}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
