"""A whole fund study, as a user runs it: with two workers, on Dask, and with more paths."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import DATA, Result

STUDY = DATA.parent / "studies" / "fund.toml"
_KIB_IN_A_GB = 1e9 / 1024


@dataclass(frozen=True)
class Measured:
    """Seconds on the clock from start to exit, the peak of memory, and each table's bytes."""

    seconds: float
    gigabytes: float
    tables: dict[str, bytes]


def measure(*arguments: str | Path) -> Measured:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "results"
        command = [sys.executable, "-m", "alm", *arguments, "--out", out]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            raise subprocess.CalledProcessError(status, command)
        tables = {file.name: file.read_bytes() for file in (out / "tables").iterdir()}
    return Measured(seconds, usage.ru_maxrss / _KIB_IN_A_GB, tables)


def _on_dask(*arguments: str | Path) -> Measured:
    """Run on two workers that Dask starts with its own defaults, as `dask worker` does."""
    # Imported late: a child's peak of memory starts at this process's.
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        return measure(*arguments, "--scheduler", cluster.scheduler_address)


def _compared(first: Measured, second: Measured) -> tuple[str, bool]:
    same = first.tables == second.tables
    tables = "identical" if same else "differ"
    return f"{first.seconds:.0f} s and {second.seconds:.0f} s; tables {tables}", same


def run() -> list[Result]:
    some, many = (("run", STUDY, "--paths", paths) for paths in ("100000", "1000000"))
    one, two = (measure(*some, "--workers", workers) for workers in "12")
    million, shared, dask = measure(*many), measure(*many, "--workers", "2"), _on_dask(*many)
    small, large = "Fund study, 100,000 paths", "Fund study, 1,000,000 paths"
    growth, memory = million.seconds / one.seconds, f"{one.gigabytes:.2f} GB at 100,000 paths"
    return [
        *(
            Result(name, against, alone.seconds / helped.seconds, 1.7, *_compared(alone, helped))
            for name, against, alone, helped in [
                (small, "two workers against one", one, two),
                (large, "two workers against one", million, shared),
                (large, "two Dask workers against one process", million, dask),
            ]
        ),
        Result(large, "time of 100,000 paths", growth, 11, "", True, at_most=True),
        Result(large, "peak memory, in GB", million.gigabytes, 2, memory, True, at_most=True),
    ]
