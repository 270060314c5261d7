"""A what-if on a mix, beside the same roll-forward in bare numpy, on an invented fund."""

import numpy as np
import pandas as pd

import alm
from benchmarks.harness import Result, Setting, cpu_seconds

PATHS, YEARS, REPEATS = 10_000, 30, 9
MIX = alm.Mix({"equity": 0.4, "bonds": 0.6}, rate_hedge=0.9, inflation_hedge=0.5)


def _simulation() -> alm.Simulation:
    ages = np.arange(45, 95)
    statuses = np.where(ages < 65, "deferred", "pensioner")
    members = pd.DataFrame({"sex": "male", "age": ages, "status": statuses, "count": 40})
    fund = {
        "valuation_date": "2025-12-31",
        "assets": 250e6,
        "members": members.assign(pension=9_000),
        "indexation": {"floor": 0.0, "cap": 0.05},
        "contributions": {"deficit_years": 10},
    }
    keys = {"format": 2, "paths": PATHS, "years": YEARS, "fund": fund}
    return alm.simulate(
        alm.Study.from_dict(keys | {"assumptions": {"curve": 0.04, "inflation": 0.025}})
    )


def run(setting: Setting) -> list[Result]:
    simulation = _simulation()
    blocks = simulation.kept()
    owed = [block.position().uninsured for block in blocks]
    values, exposures, benefits = (
        np.concatenate([getattr(each, name) for each in owed], axis=-1)
        for name in ("values", "exposures", "benefits")
    )
    rates, inflation = (
        np.hstack([e.surprises[risk] for e in owed]) for risk in ("rates", "inflation")
    )
    growth = np.concatenate([block.growth for block in blocks], axis=-1)
    weights = np.array([MIX.weights.get(asset, 0.0) for asset in simulation.model.assets])
    duration = MIX.weights["bonds"] * simulation.model.durations["bonds"]

    def bare() -> np.ndarray:
        assets = np.full((YEARS + 1, PATHS), simulation.fund.assets)
        for year, held in enumerate(assets[:-1]):
            overlay = np.maximum(MIX.rate_hedge - held * duration / exposures[year], 0.0)
            gains = (overlay * rates[year] + MIX.inflation_hedge * inflation[year]) * (held > 0)
            net, grown = (
                np.maximum(values[year] - held, 0.0) / 10 - benefits[year, 0],
                weights @ growth[year],
            )
            assets[year + 1] = np.maximum(held * grown + net * np.sqrt(grown) + gains, 0.0)
        return (assets / values).T

    def ours() -> np.ndarray:
        return simulation.project(MIX).funding_ratio.to_numpy()

    gap = float(np.abs(ours() - bare()).max())
    timed = [(cpu_seconds(ours)[0], cpu_seconds(bare)[0]) for _ in range(REPEATS)]
    seconds, floor = np.median(timed, axis=0)
    detail = f"{1e3 * seconds:.0f} ms and {1e3 * floor:.1f} ms; funding ratios within {gap:.0e}"
    return [
        Result("A what-if on a mix", "bare numpy", seconds / floor, 5, detail, gap < 1e-9, True)
    ]
