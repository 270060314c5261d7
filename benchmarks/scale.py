"""A whole fund study, as a user runs it: with two workers, and with ten times the paths."""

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


def run() -> list[Result]:
    one, two = (measure("run", STUDY, "--paths", "100000", "--workers", n) for n in "12")
    million = measure("run", STUDY, "--paths", "1000000")
    same = one.tables == two.tables
    times = (
        f"{one.seconds:.0f} s and {two.seconds:.0f} s; tables {'identical' if same else 'differ'}"
    )
    small, large = "Fund study, 100,000 paths", "Fund study, 1,000,000 paths"
    growth, memory = million.seconds / one.seconds, f"{one.gigabytes:.2f} GB at 100,000 paths"
    return [
        Result(small, "two workers against one", one.seconds / two.seconds, 1.7, times, same),
        Result(large, "time of 100,000 paths", growth, 11, f"{million.seconds:.0f} s", True, True),
        Result(large, "peak memory, in GB", million.gigabytes, 2, memory, True, True),
    ]
