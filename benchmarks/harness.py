"""What every workload shares: its setting, how time is taken, and how a result is stated.

Nothing here imports the product, so that a new process can take the release's in its place.
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

Answer = TypeVar("Answer")

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "38c97cc"

_NOISE = 0.05
"""The same code, timed twice, differs by about this much."""


@dataclass(frozen=True)
class Setting:
    """studies: the folder of fund.toml, hedge.toml and backtest.toml. funds: studies of format 2.

    deaths: a table of men's deaths and exposures. release: the folder of the release's code.
    small: whether to cut the largest runs, which tries the benchmark and measures nothing.
    """

    studies: Path
    funds: dict[str, Path]
    deaths: Path
    release: Path
    small: bool = False


@dataclass(frozen=True)
class Result:
    """A `measured` ratio, or a figure in another `unit`, to reach `target` or stay `at_most` that.

    `detail` gives the times and how close the answers were, and `agrees` whether close enough.
    """

    workload: str
    against: str
    measured: float
    target: float
    detail: str = ""
    agrees: bool = True
    at_most: bool = False
    unit: str = "×"

    @property
    def verdict(self) -> str:
        margin = self.target / self.measured if self.at_most else self.measured / self.target
        if not self.agrees:
            return "**answers differ**"
        if margin >= 1:
            return "yes"
        is_a_tie = self.unit == "×" and self.target == 1 and margin >= 1 - _NOISE
        return "level" if is_a_tie else "**no**"


def cpu_seconds(work: Callable[[], Answer], repeats: int = 1) -> tuple[float, Answer]:
    """Return the least processor time that `work` takes in `repeats` tries, and its answer."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return min(times), answer


def in_a_new_process(code: Path, function: str, *arguments: Any) -> Any:
    """Call `function`, "module:name", with the product's packages taken from the folder `code`."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_call, code, function, arguments).result()


def _call(code: Path, function: str, arguments: tuple[Any, ...]) -> Any:
    if early := {"alm", "reports", "scenarios"} & set(sys.modules):
        raise RuntimeError(f"{min(early)} is imported already, so it may not be that of {code}.")
    sys.path.insert(0, str(code))
    module, name = function.split(":")
    return getattr(import_module(module), name)(*arguments)


def beside_the_release(workload: str, function: str, setting: Setting) -> Result:
    """Compare the seconds that `function` returns on each side. The two take turns."""
    sides = (CHECKOUT, setting.release)
    turns = [[in_a_new_process(code, function, setting) for code in sides] for _ in range(2)]
    ours, theirs = map(min, zip(*turns, strict=True))
    return Result(workload, "the release", theirs / ours, 1, f"{ours:.2f} s and {theirs:.2f} s")
