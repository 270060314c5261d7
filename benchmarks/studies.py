"""Whole studies in one process, from start to exit, beside the release."""

import csv
import tempfile
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from benchmarks.commands import Measured, alm
from benchmarks.harness import Result, Setting

_ROUNDS = 3

# The table and column on which a study must agree with the release, and within what. The hedge
# draws the fund's own deaths in another order, so it agrees within the Monte Carlo error.
_HEADLINES = {
    "fund": ("funding", "p50", 1e-3),
    "hedge": ("hedge_effectiveness", "variance_reduction", 0.03),
    "backtest": ("backtest_summary", "variance_reduction", 1e-3),
}


def _paths(small: bool) -> tuple[str, ...]:
    return ("--paths", "1000") if small else ()


def _in_turns(runs: Sequence[Callable[[], Measured]], small: bool) -> list[Measured]:
    """Return each run's middle round. They take turns, because a machine's speed drifts."""
    rounds = [[run() for run in runs] for _ in range(1 if small else _ROUNDS)]
    return [
        sorted(own, key=lambda each: each.seconds)[len(own) // 2]
        for own in zip(*rounds, strict=True)
    ]


def _release(name: str, setting: Setting) -> Callable[[], Measured]:
    study = setting.studies / f"{name}.toml"
    return partial(alm, "run", study, *_paths(setting.small), code=setting.release)


@cache
def warm_up(studies: Path) -> None:
    """Compile the kernel and the bytecode, which the workload `first-run` counts."""
    alm("run", studies / "fund.toml", "--paths", "200")


def _column(measured: Measured, table: str, column: str) -> list[float]:
    rows = csv.DictReader(measured.tables[table].decode("utf-8-sig").splitlines())
    return [float(row[column] or 0) for row in rows]


def released(setting: Setting) -> list[Result]:
    warm_up(setting.studies)
    results = []
    for name, (table, column, tolerance) in _HEADLINES.items():
        run = partial(alm, "run", setting.studies / f"{name}.toml", *_paths(setting.small))
        ours, theirs = _in_turns([run, _release(name, setting)], setting.small)
        pairs = zip(_column(ours, table, column), _column(theirs, table, column), strict=True)
        gap = max(abs(new - old) for new, old in pairs)
        detail = f"{ours} and {theirs}; `{table}.{column}` within {gap:.0e}"
        ratio, agrees = theirs.seconds / ours.seconds, gap <= tolerance
        results.append(Result(f"`{name}.toml`", "the release", ratio, 3, detail, agrees))
    return results


def format_2(setting: Setting) -> list[Result]:
    warm_up(setting.studies)
    paths, results = "1000" if setting.small else "10000", []
    runs = [partial(alm, "run", study, "--paths", paths) for study in setting.funds.values()]
    theirs, *funds = _in_turns([_release("fund", setting), *runs], setting.small)
    for name, ours in zip(setting.funds, funds, strict=True):
        name, ratio = f"`{name}`, format 2", theirs.seconds / ours.seconds
        results += [
            Result(name, "the release's `fund.toml`", ratio, 1, f"{ours} and {theirs}"),
            Result(name, "peak memory", ours.gigabytes, 1, at_most=True, unit=" GB"),
        ]
    return results


def first_run(setting: Setting) -> list[Result]:
    """Run the demo with an empty cache of compiled code, and with a full one."""
    warm_up(setting.studies)

    def cold() -> Measured:
        with tempfile.TemporaryDirectory() as empty:
            return alm("demo", variables={"NUMBA_CACHE_DIR": empty})

    first, later = _in_turns([cold, partial(alm, "demo")], setting.small)
    detail, same = f"{first}, and {later} on later runs", first.tables == later.tables
    return [Result("A first `alm demo`", "the clock", first.seconds, 20, detail, same, True, " s")]
