"""Workload F: the liabilities of the fund study on every path and year, with the split by risk.

Brute force is `Liabilities.value_at`: each cohort's survival worked out afresh for each year, on
many paths at once, with no split. It is timed on a few of the paths, and scaled up.
"""

import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import alm
import scenarios
from benchmarks.harness import Result, Setting, cpu_seconds

PATHS, YEARS, BRUTE_FORCE_PATHS, TOLERANCE = 10_000, 30, 400, 5e-4
MODELS = (
    "lee-carter",
    "lee-carter-svd",
    "cbd",
    "apc",
    "renshaw-haberman",
    "m6",
    "m7",
    "plat",
    "credibility",
    "local-trend",
)

_TO_RETIREMENT = {"floor": 0.0, "cap": 0.05, "cumulative": True}
_TRANCHES = {
    "gmp": {
        "indexation": {"floor": 0.0, "cap": 0.03, "wedge": 0.004},
        "revaluation": {"floor": 0.035, "cap": 0.035},
    },
    "early": {"revaluation": _TO_RETIREMENT},
    "middle": {"indexation": {"floor": 0.0, "cap": 0.05}, "revaluation": _TO_RETIREMENT},
    "late": {
        "indexation": {"floor": 0.0, "cap": 0.025},
        "revaluation": _TO_RETIREMENT | {"cap": 0.025},
    },
}
_BASES = {
    "funding": {"discount_spread": 0.005},
    "low-dependency": {"discount_spread": 0.0025},
    "buy-out": {"mortality_scale": 0.97, "loading": 0.02},
}


def _blocks(simulation: alm.Simulation, paths: int) -> Iterator[scenarios.ScenarioSet]:
    return (simulation.model.block(each, YEARS) for each in simulation.model.plan(paths, seed=1))


def _revaluing(simulation: alm.Simulation, paths: int) -> float:
    """Return the seconds to follow the liabilities on every basis, with their surprises."""
    fund, blocks = simulation.fund, list(_blocks(simulation, paths))

    def follow() -> None:
        for revalued in map(fund.revalue, blocks):
            for basis in fund.bases:
                revalued(basis, None)

    return cpu_seconds(follow, repeats=2)[0]


def _brute_force(simulation: alm.Simulation) -> tuple[float, float]:
    """Return the seconds for each further path, and the largest relative gap on any basis.

    Its fixed cost is taken off, since scaling that up with the paths would flatter us.
    """
    fund = simulation.fund
    one, block = (next(_blocks(simulation, paths)) for paths in (1, BRUTE_FORCE_PATHS))

    def values(paths: scenarios.ScenarioSet) -> list[list[np.ndarray]]:
        known, books = (
            (paths.mortality, alm.Conditions.of(paths)),
            map(fund.liabilities, fund.bases),
        )
        return [[book.value_at(year, *known) for year in range(YEARS + 1)] for book in books]

    (fixed, _), (seconds, exact) = (cpu_seconds(partial(values, each)) for each in (one, block))
    revalued = fund.revalue(block)
    ours = np.array([revalued(basis, None).values for basis in fund.bases])
    return (seconds - fixed) / (BRUTE_FORCE_PATHS - 1), float(np.abs(ours / exact - 1).max())


def _floor(payments: int, paths: int) -> float:
    """Return the seconds for one exp and one multiply-add for each payment left, path and year."""
    logs = np.random.default_rng(1).normal(-1, 0.5, (payments, 2_000)).astype(np.float32)
    amounts, discounts = np.ones(payments, np.float32), np.empty_like(logs)

    def discount() -> None:
        for year in list(range(YEARS + 1)) * (paths // 2_000):
            amounts[year:] @ np.exp(logs[year:], out=discounts[year:])

    return cpu_seconds(discount, repeats=5)[0]


def on_paths(setting: Setting) -> list[Result]:
    study, results = alm.load_study(setting.studies / "fund.toml"), []
    paths = 2_000 if setting.small else PATHS
    for model in MODELS:
        trend = "stochastic" if model == "local-trend" else "fixed"  # as each format has it
        changes = {"mortality.model": model, "mortality.trend": trend, "paths": 200}
        simulation = alm.simulate(study.replace(changes))
        seconds, (each, gap) = _revaluing(simulation, paths), _brute_force(simulation)
        name, agrees = f"F. Liabilities on paths, `{model}`", gap <= TOLERANCE
        if not results:
            floor = _floor(len(simulation.fund.liabilities().times), paths)
            times = f"{seconds:.2f} s and {floor:.3f} s"
            results.append(Result(name, "the floor", seconds / floor, 15, times, agrees, True))
        detail = f"{seconds:.2f} s and {each * paths:.0f} s; values within {gap:.4%}"
        results.append(Result(name, "brute force", each * paths / seconds, 30, detail, agrees))
    return results


def _closed_scheme(tranches: list[str], bases: list[str]) -> alm.Simulation:
    """Return an invented fund of 200 groups, with the built-in history and format 2's defaults."""
    ages = {"deferred": range(35, 65), "active": range(35, 65), "pensioner": range(60, 100)}
    rows = [(sex, age, kind) for sex in ("female", "male") for kind in ages for age in ages[kind]]
    members = pd.DataFrame(rows, columns=["sex", "age", "status"]).assign(count=30)
    fund = {
        "valuation_date": "2025-12-31",
        "assets": 8e8,
        "members": members.assign(**dict.fromkeys(tranches, 8_000 / len(tranches))),
        "spouse": {"share": 0.5, "married": 0.7},
        "tranches": {name: _TRANCHES[name] | {"column": name} for name in tranches},
        "bases": {name: _BASES[name] for name in bases},
        "basis": bases[0],
    }
    keys = {"format": 2, "paths": 200, "years": YEARS, "fund": fund}
    keys["assumptions"] = {"curve": 0.04, "inflation": 0.025}
    return alm.simulate(alm.Study.from_dict(keys))


def _peaks(simulation: alm.Simulation, paths: int) -> list[float]:
    """Return the most GB of arrays held so far, after each block of `paths` has been revalued."""
    tracemalloc.start()
    blocks = replace(simulation, paths=paths).map(lambda block: None)
    peaks = [tracemalloc.get_traced_memory()[1] / 1e9 for _ in blocks]
    tracemalloc.stop()
    return peaks


def tranches(setting: Setting) -> list[Result]:
    one, four = _closed_scheme(["middle"], ["funding"]), _closed_scheme([*_TRANCHES], [*_BASES])
    paths = 2_000 if setting.small else PATHS
    plain, rich, gap = _revaluing(one, paths), _revaluing(four, paths), _brute_force(four)[1]
    name = "Four tranches on three bases"
    detail = f"{rich:.2f} s and {plain:.2f} s; values within {gap:.4%} of brute force"
    # The first 20,000 paths are kept for what-ifs. Nothing more may pile up after them.
    few, *_, many = _peaks(four, 4 * paths)[-9:]
    peaks = f"{many:.2f} GB and {few:.2f} GB"
    return [
        Result(name, "one on one", rich / plain, 3, detail, gap <= TOLERANCE, True),
        Result(f"{name}, memory on 40,000 paths", "24,000", many / few, 1.05, peaks, at_most=True),
    ]
