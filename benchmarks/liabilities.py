"""Workload E: a book of about 200 groups valued on 10,000 paths × 30 years, beside brute force.

Brute force is `Liabilities.value_at`: each cohort's survival worked out afresh for each year, on
2,000 paths at once. It is timed on one block of the five. Ours is timed on all, its fit included.
"""

from dataclasses import replace

import numpy as np
from alm.study.run import Run

import alm
from alm.study.inputs.reader import read_inputs
from benchmarks.harness import DATA, Result, cpu_seconds

STUDY = DATA.parent / "studies" / "fund.toml"
PATHS, YEARS, TARGET, TOLERANCE = 10_000, 30, 30, 5e-4
_LEVEL_ANNUITIES = {"indexation": None, "spouse": None, "salary_growth": None, "discount_spread": 0}
_IN_FULL = "with capped indexation and spouses"
# The mortality model, and how the fund's benefits are changed. All but the first are harder cases.
BOOKS = {
    "an annuity book": ("lee-carter", _LEVEL_ANNUITIES),
    _IN_FULL: ("lee-carter", {}),
    f"{_IN_FULL}, CBD": ("cbd", {}),
    f"{_IN_FULL}, M7": ("m7", {}),
}


def run() -> list[Result]:
    study = alm.load_study(STUDY)
    inputs = read_inputs(study)
    results = []
    for name, (model, changes) in BOOKS.items():
        keys = inputs.mortality_keys.model_copy(update={"model": model})
        changed = study.model_copy(update={"fund": study.fund.model_copy(update=changes)})
        results.append(
            _beside_brute_force(Run(changed, replace(inputs, mortality_keys=keys)), name)
        )
    return results


def _beside_brute_force(fund_run: Run, name: str) -> Result:
    liabilities, source = fund_run.fund.liabilities, fund_run.source
    blocks = [source.block(block, YEARS) for block in source.plan(PATHS, seed=1)]
    paths = [(block.mortality, alm.Conditions.of(block)) for block in blocks]

    def ours():
        revaluer = alm.Revaluer.fit(liabilities, fund_run.process, YEARS)
        return [revaluer.values(*block) for block in paths]

    def brute_force():
        return [liabilities.value_at(year, *paths[0]) for year in range(YEARS + 1)]

    (slow, exact), (fast, values) = cpu_seconds(brute_force), cpu_seconds(ours)
    error = float(np.abs(values[0].T / exact - 1).max())
    return Result(
        f"E. Liabilities on every path and year, {name}",
        "vectorised brute force",
        slow * len(blocks) / fast,
        TARGET,
        f"within {error:.3%} on 2,000 paths",
        error <= TOLERANCE,
    )
