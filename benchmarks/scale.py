"""The fund study on many paths: with two workers, and on Dask."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.commands import Measured, alm, environment
from benchmarks.harness import CHECKOUT, Result, Setting
from benchmarks.studies import warm_up

# Two workers with Dask's own defaults, as `dask worker` starts them, until the input closes.
_CLUSTER = """
import sys
from distributed import LocalCluster
options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
with LocalCluster(n_workers=2, **options) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def _study(setting: Setting, paths: int) -> tuple[str | Path, ...]:
    return "run", setting.studies / "fund.toml", "--paths", str(paths)


def workers(setting: Setting) -> list[Result]:
    """Two busy processes slow each other, so two runs at once are the most that workers can give.

    If those take t, and two workers take w for one run, the workers give t / 2w of that.
    """
    warm_up(setting.studies)
    paths = 24_000 if setting.small else 1_000_000
    with ThreadPoolExecutor(2) as pool:
        pair = list(pool.map(lambda _: alm(*_study(setting, paths)), range(2)))
    shared = alm(*_study(setting, paths), "--workers", "2")
    fewer = alm(*_study(setting, paths // 10))
    both, same = max(each.seconds for each in pair), shared.tables == pair[0].tables
    name, share = f"`fund.toml` on {paths:,} paths", 100 * both / (2 * shared.seconds)
    times = f"{shared.seconds:.0f} s for one run, and {both:.0f} s for two; tables "
    times += "identical" if same else "differ"
    growth = pair[0].gigabytes / fewer.gigabytes
    peaks = f"{pair[0].gigabytes:.2f} GB and {fewer.gigabytes:.2f} GB"
    return [
        Result(f"{name}, two workers", "two independent runs", share, 85, times, same, unit="%"),
        Result(f"{name}, peak memory", "a tenth of the paths", growth, 1.2, peaks, at_most=True),
    ]


def dask(setting: Setting) -> list[Result]:
    warm_up(setting.studies)
    paths = 4_000 if setting.small else 200_000
    study = _study(setting, paths)
    ours, theirs = (_on_dask(code, study) for code in (CHECKOUT, setting.release))
    same = ours.tables == alm(*study, "--workers", "2").tables
    detail = f"{ours.seconds:.0f} s and {theirs.seconds:.0f} s; tables "
    detail += "identical without Dask" if same else "differ without Dask"
    name = f"`fund.toml` on {paths:,} paths, two Dask workers"
    return [Result(name, "the release", theirs.seconds / ours.seconds, 1, detail, same)]


def _on_dask(code: Path, arguments: tuple[str | Path, ...]) -> Measured:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", _CLUSTER]
    with subprocess.Popen(command, cwd=code, env=environment(code), **pipes) as cluster:
        return alm(*arguments, "--scheduler", cluster.stdout.readline().strip(), code=code)
