"""What every workload shares: how time is taken, and how a result is stated."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")

_BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"
DATA = Path(os.environ.get("ALM_BENCHMARK_DATA", _BESIDE_THE_CHECKOUT))
"""Published data, which may not be redistributed."""


@dataclass(frozen=True)
class Result:
    """A measured `ratio`, which must reach `target`, or stay `at_most` that.

    `agreement` says how close the two answers were, and `agrees` whether that is close enough.
    """

    workload: str
    against: str
    ratio: float
    target: float
    agreement: str
    agrees: bool
    at_most: bool = False

    @property
    def met(self) -> bool:
        fast_enough = self.ratio <= self.target if self.at_most else self.ratio >= self.target
        return fast_enough and self.agrees


def cpu_seconds(work: Callable[[], Answer]) -> tuple[float, Answer]:
    """Return the processor time that `work` takes, and its answer."""
    start = time.process_time()
    answer = work()
    return time.process_time() - start, answer


def results_of(workload: str) -> list[Result]:
    return import_module(f"benchmarks.{workload}").run()
