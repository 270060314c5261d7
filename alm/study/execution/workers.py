"""Where a run's jobs are done: here, in processes of this machine, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, TypeVar

from alm.study.execution.allocator import reuse_freed_memory
from alm.study.execution.threads import ONE_THREAD
from alm.study.failures import RunError
from scenarios.blocks import Mapper, in_process
from scenarios.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Outcome_co = TypeVar("Outcome_co", covariant=True)

JOBS_AHEAD_PER_WORKER = 3

_MOST_WORKERS = 512
_IDLE_SECONDS = 60
"""An idle worker leaves after this, so a run that is killed leaves none behind."""


class _Pending(Protocol[Outcome_co]):
    def result(self) -> Outcome_co: ...


def in_order(submitted: Iterable[_Pending[Answer]], ahead: int) -> Iterator[Answer]:
    """Yield each answer in turn, drawing on `submitted` only `ahead` jobs in advance."""
    waiting: deque[_Pending[Answer]] = deque()
    for pending in submitted:
        waiting.append(pending)
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


@dataclass(frozen=True)
class _Pool:
    executor: Executor
    workers: int

    def __call__(self, job: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        if len(items) <= 1:
            yield from map(job, items)
            return
        try:
            submitted = (self.executor.submit(job, item) for item in items)
            yield from in_order(submitted, JOBS_AHEAD_PER_WORKER * self.workers)
        except BrokenExecutor as error:
            raise RunError(
                "A worker process died, perhaps for want of memory. Try fewer --workers."
            ) from error


def _warm_up() -> None:
    """Import in each worker while the main process is still fitting models."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the main process's to handle
    reuse_freed_memory()
    import_module("alm.study.run")


@contextmanager
def start_workers(workers: int = 1, scheduler: str | None = None) -> Iterator[Mapper]:
    """Give the `Mapper` that uses `workers` processes, or the Dask scheduler at an address."""
    if not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"--workers is 1 to {_MOST_WORKERS}, not {workers}.")
    if scheduler is not None:
        if workers > 1:
            raise InputError("Give --workers or --scheduler, not both: a cluster has its workers.")
        from alm.study.execution.cluster import connect

        with connect(scheduler) as mapper:
            yield mapper
    elif workers == 1:
        yield in_process
    else:
        from loky import ProcessPoolExecutor

        executor = ProcessPoolExecutor(
            workers, timeout=_IDLE_SECONDS, initializer=_warm_up, env=ONE_THREAD
        )
        try:
            executor.submit(int)  # the processes start with the first job
            yield _Pool(executor, workers)
        finally:
            executor.shutdown(kill_workers=True)
