"""Workload B: 100,000 paths of 60 years of a VAR(1) in eight variables."""

import numpy as np
import pandas as pd
from statsmodels.tsa.api import VAR

from benchmarks.harness import Result, Setting, beside_the_release, cpu_seconds
from scenarios import Var, plan_blocks

PATHS, YEARS, VARIABLES = 100_000, 60, 8
_WORKLOAD = "B. 100,000 VAR paths"
_PEER_BLOCK = 10_000
_REPEATS = 2


def _invented_history() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    rows = rng.standard_normal((120, VARIABLES)) @ (np.eye(VARIABLES) + 0.2)
    for year in range(1, len(rows)):
        rows[year] += np.linspace(0, 0.85, VARIABLES) * rows[year - 1]
    return pd.DataFrame(rows, columns=list("abcdefgh"))


def _ours(history: pd.DataFrame) -> np.ndarray:
    dynamics, blocks = Var(1).fit(history).dynamics, plan_blocks(PATHS, seed=1)
    return np.vstack([dynamics.simulate(block, YEARS)[:, -1].copy() for block in blocks])


def our_seconds(setting: Setting) -> float:
    history = _invented_history()
    return cpu_seconds(lambda: _ours(history), repeats=2)[0]


def run(setting: Setting) -> list[Result]:
    history = _invented_history()
    peer, blocks = VAR(history.to_numpy()).fit(1), plan_blocks(PATHS, seed=1)

    def theirs(at_once: int) -> np.ndarray:
        options = {"rng": np.random.default_rng(1), "initial_values": peer.mean()[np.newaxis]}
        calls = (
            peer.simulate_var(YEARS + 1, nsimulations=at_once, **options)
            for _ in range(PATHS // at_once)
        )
        return np.vstack([paths[:, -1].copy() for paths in calls])

    def normals() -> None:
        draws = np.empty((YEARS, VARIABLES, blocks[0].size))
        for block in blocks:
            block.rng("markets").standard_normal(out=draws)

    peer_time, peer_ends = cpu_seconds(lambda: theirs(PATHS))
    in_blocks, _ = cpu_seconds(lambda: theirs(_PEER_BLOCK))
    our_time, ends = cpu_seconds(lambda: _ours(history), _REPEATS)
    floor, _ = cpu_seconds(normals, _REPEATS)
    gap = float(np.abs(ends.std(axis=0) / peer_ends.std(axis=0) - 1).max())
    # Each deviation has a relative error of 1/√(2 × paths), and there are two of them.
    agreement, agrees = f"deviations at year 60 within {gap:.2%}", gap < 4 / np.sqrt(PATHS)
    agreement += f"; {in_blocks / our_time:.1f}× if statsmodels too is run in blocks"
    return [
        Result(_WORKLOAD, "statsmodels", peer_time / our_time, 5, agreement, agrees),
        Result(_WORKLOAD, "time to draw the normals", our_time / floor, 1.4, at_most=True),
        beside_the_release(_WORKLOAD, f"{__name__}:our_seconds", setting),
    ]
