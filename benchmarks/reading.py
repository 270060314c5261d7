"""Reading a member file: a million rows against a tenth of that, and the peak of memory."""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from alm.liabilities.readers.members import read_members
from benchmarks.harness import Result, Setting, cpu_seconds


def _write(file: Path, rows: int) -> float:
    """Write invented members, each with an id, a date of birth and a pension. Return their sum."""
    rng = np.random.default_rng(1)
    births = pd.Timestamp("1930-01-01") + pd.to_timedelta(rng.integers(24_000, size=rows), "D")
    pensions = rng.uniform(100, 60_000, rows).round(2)
    columns = {
        "sex": rng.choice(["F", "M"], rows),
        "dob": births,
        "status": np.where(births.year < 1959, "pensioner", "active"),
        "pension": pensions,
    }
    pd.DataFrame(columns).to_csv(file, index_label="id", date_format="%d/%m/%Y")
    return float(pensions.sum())


def _read(file: Path) -> tuple[float, float, float]:
    """Return the seconds taken, this process's peak memory in GB, and the sum of the pensions."""
    seconds, read = cpu_seconds(lambda: read_members(file, date(2023, 12, 31)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return seconds, peak, float(read.value["pension"].sum())


def _measure(rows: int) -> tuple[float, float, bool]:
    # A process for each step, so that the peak of memory is the reader's own.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as scratch, pool:
        file = Path(scratch) / "members.csv"
        written = pool.submit(_write, file, rows).result()
        seconds, peak, total = pool.submit(_read, file).result()
    return seconds, peak, total == written


def run(setting: Setting) -> list[Result]:
    (short, low, agree), (long, high, agrees) = _measure(100_000), _measure(1_000_000)
    name, same = "Reading 1,000,000 members", agree and agrees
    times, peaks = f"{short:.1f} s and {long:.1f} s", f"{low:.2f} GB and {high:.2f} GB"
    return [
        Result(name, "time of 100,000", long / short, 11, times, same, at_most=True),
        Result(name, "memory of 100,000", high / low, 11, peaks, same, at_most=True),
    ]
