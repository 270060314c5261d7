"""Every target of speed beside its measured ratio, as a table in Markdown."""

import argparse
import compileall
import io
import os
import platform
import subprocess
import sys
import tempfile
import traceback
import zipfile
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from alm.study.execution.threads import ONE_THREAD
from benchmarks.harness import CHECKOUT, RELEASE, Result, Setting, in_a_new_process

WORKLOADS = {
    "studies": "studies:released",
    "format-2": "studies:format_2",
    "first-run": "studies:first_run",
    "liabilities": "liabilities:on_paths",
    "tranches": "liabilities:tranches",
    "what_if": "what_if:run",
    "explorer": "explorer:run",
    "cvar_frontier": "cvar_frontier:run",
    "mortality": "mortality:run",
    "var_paths": "var_paths:run",
    "variance_frontiers": "variance_frontiers:run",
    "reading": "reading:run",
    "scale": "scale:workers",
    "dask": "scale:dask",
}
# These only start commands. The rest each get a new process, because a command's peak of memory
# starts at that of its parent, which must stay small.
_COMMANDS = ("studies", "scale")


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(WORKLOADS))
    parser.add_argument(
        "--release", type=Path, metavar="DIR", help=f"the code of {RELEASE}; by default, from git"
    )
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        default=os.environ.get("ALM_BENCHMARK_DATA", CHECKOUT.parent / "shared" / "data"),
        help="published data, with a folder `studies` beside it; if absent, data is invented",
    )
    parser.add_argument("--small", action="store_true", help="few paths, to try the benchmark")
    options = parser.parse_args()
    if unknown := set(options.names) - set(WORKLOADS):
        parser.error(f"There is no workload {min(unknown)}. Choose from: {', '.join(WORKLOADS)}.")
    if options.release and not (options.release / "alm").is_dir():
        parser.error(f"{options.release} has no package alm. Give a checkout of {RELEASE}.")
    return options


def _archived_release(folder: Path) -> Path:
    command = ["git", "archive", "--format=zip", RELEASE, "alm", "reports", "scenarios"]
    try:
        archive = subprocess.run(command, cwd=CHECKOUT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        sys.exit(f"git cannot give the commit {RELEASE} here. Give its code with --release DIR.")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    compileall.compile_dir(folder, quiet=2)  # as pip would, so that imports are timed fairly
    return folder


def _setting(options: argparse.Namespace, scratch: Path) -> Setting:
    release = (options.release or _archived_release(scratch / "release")).resolve()
    if options.data.is_dir():
        data = options.data.resolve()
        studies, deaths = data.parent / "studies", data / "stmomo" / "ew_male.csv"
        funds = {file.stem: file for file in sorted(studies.glob("format-2/*.toml"))}
    else:
        studies = scratch / "invented"
        deaths = in_a_new_process(CHECKOUT, "benchmarks.invented:write", studies)
        samples = sorted(CHECKOUT.glob("alm/study/samples/*/study.toml"))
        funds = {file.parent.name: file for file in samples}
    return Setting(studies, funds, deaths, release, options.small)


def _results(name: str, setting: Setting) -> list[Result]:
    module, function = WORKLOADS[name].split(":")
    if module in _COMMANDS:
        return getattr(import_module(f"benchmarks.{module}"), function)(setting)
    return in_a_new_process(CHECKOUT, f"benchmarks.{module}:{function}", setting)


def _row(result: Result) -> str:
    measured = f"{result.measured:,.{1 if result.measured >= 10 else 2}f}{result.unit}"
    target = f"{'≤' if result.at_most else '≥'} {result.target:g}{result.unit}"
    cells = (result.workload, result.against, measured, target, result.verdict, result.detail)
    return f"| {' | '.join(cells)} |"


def _conditions(options: argparse.Namespace) -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy", "cvxpy"))
    return (
        f"{'Published' if options.data.is_dir() else 'Invented'} data. {os.cpu_count()} cores, "
        f"{platform.system()} on {platform.machine()}, Python {platform.python_version()}, "
        f"{packages}.{' Few paths: these figures measure nothing.' * options.small}"
    )


def main() -> None:
    """Exit with 1 if any answers disagree, or a workload fails. A missed target only says so."""
    options, agreed = _options(), True
    os.environ.update(ONE_THREAD)
    with tempfile.TemporaryDirectory() as scratch:
        setting = _setting(options, Path(scratch))
        print(f"{_conditions(options)}\n")
        print("| Workload | Against | Measured | Target | Met | Times and agreement |")
        print("|---|---|--:|--:|---|---|", flush=True)
        for name in options.names or WORKLOADS:
            try:
                results = _results(name, setting)
            except Exception:  # such as a peer that is not installed: the other rows still count
                traceback.print_exc()
                print(f"| `{name}` | | | | **failed** | |", flush=True)
                results, agreed = [], False
            for result in results:
                print(_row(result), flush=True)
                agreed &= result.agrees
    sys.exit(0 if agreed else 1)


if __name__ == "__main__":
    main()
