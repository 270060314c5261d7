"""Every workload beside its peers, on one thread: python -m benchmarks [NAME …]"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from alm.study.execution.threads import ONE_THREAD
from benchmarks.harness import DATA, Result, results_of

WORKLOADS = (
    "mortality",
    "var_paths",
    "variance_frontiers",
    "cvar_frontier",
    "liabilities",
    "what_if",
    "reading",
    "scale",
)


def _row(result: Result) -> str:
    target = f"{'at most' if result.at_most else 'at least'} {result.target:g}"
    ratio = f"{result.ratio:,.{1 if result.ratio >= 10 else 2}f}"
    verdict = "yes" if result.met else "NO"
    cells = (result.workload, result.against, ratio, target, verdict, result.agreement)
    return f"| {' | '.join(cells)} |"


def _in_a_new_process(name: str) -> list[Result]:
    """A child's peak of memory starts at its parent's, so one workload would mar the next."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(results_of, name).result()


def main(names: list[str]) -> None:
    """Print a row for each result. Exit with 1 if answers disagree; a slow ratio only says NO."""
    if unknown := set(names) - set(WORKLOADS):
        sys.exit(f"There is no workload {min(unknown)}. Choose from: {', '.join(WORKLOADS)}.")
    if not DATA.is_dir():
        sys.exit(f"The published data is not in {DATA}. Set ALM_BENCHMARK_DATA to its folder.")
    os.environ.update(ONE_THREAD)
    print("| Workload | Against | Ratio | Target | Met | Agreement |\n|---|---|--:|---|---|---|")
    agreed = True
    for name in names or WORKLOADS:
        for result in _in_a_new_process(name):
            print(_row(result), flush=True)
            agreed &= result.agrees
    sys.exit(0 if agreed else 1)


if __name__ == "__main__":
    main(sys.argv[1:])
