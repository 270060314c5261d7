"""Workload B: 100,000 paths of 60 years of a VAR(1) in eight variables."""

import numpy as np
import pandas as pd
from statsmodels.tsa.api import VAR

from benchmarks.harness import Result, cpu_seconds
from scenarios import Var, plan_blocks

PATHS, YEARS, VARIABLES = 100_000, 60, 8
_WORKLOAD = "B. 100,000 VAR paths"
_PEER_BLOCK = 10_000
_REPEATS = 3


def _invented_history() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    rows = rng.standard_normal((120, VARIABLES)) @ (np.eye(VARIABLES) + 0.2)
    for year in range(1, len(rows)):
        rows[year] += np.linspace(0, 0.85, VARIABLES) * rows[year - 1]
    return pd.DataFrame(rows, columns=list("abcdefgh"))


def run() -> list[Result]:
    history = _invented_history()
    dynamics, peer = Var(1).fit(history).dynamics, VAR(history.to_numpy()).fit(1)
    blocks = plan_blocks(PATHS, seed=1)

    def ours() -> np.ndarray:
        return np.vstack([dynamics.simulate(block, YEARS)[:, -1].copy() for block in blocks])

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
    pairs = [(cpu_seconds(ours)[0], cpu_seconds(normals)[0]) for _ in range(_REPEATS)]
    our_time, floor = np.min(pairs, axis=0)
    gap = float(np.abs(ours().std(axis=0) / peer_ends.std(axis=0) - 1).max())
    # Each deviation has a relative error of 1/√(2 × paths), and there are two of them.
    agreement, agrees = f"deviations at year 60 within {gap:.2%}", gap < 4 / np.sqrt(PATHS)
    agreement += f"; {in_blocks / our_time:.1f}× if statsmodels too is run in blocks"
    return [
        Result(_WORKLOAD, "statsmodels", peer_time / our_time, 5, agreement, agrees),
        Result(_WORKLOAD, "time to draw the normals", our_time / floor, 1.4, "", True, True),
    ]
