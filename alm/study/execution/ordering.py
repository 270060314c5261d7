"""Answers in their jobs' order, with only a few held at a time.

`joblib.Parallel` would not do: it starts a job when one ends, not when an answer is taken, so
answers pile up behind a slow reader. Its Dask backend also hangs when a job kills its worker.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

Pending = TypeVar("Pending")

_JOBS_AHEAD_PER_WORKER = 3


def in_advance(submitted: Iterable[Pending], workers: int) -> Iterator[Pending]:
    """Yield each job in turn, having submitted just enough later ones to keep `workers` busy."""
    waiting: deque[Pending] = deque()
    for pending in submitted:
        waiting.append(pending)
        if len(waiting) > _JOBS_AHEAD_PER_WORKER * max(workers, 1):
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()
