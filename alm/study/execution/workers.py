"""Where a run's jobs are done: here, in processes of this machine, or on a Dask cluster."""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing import Pipe, resource_tracker
from threading import Thread
from typing import Any, TypeVar

from alm.study.execution.cluster import connect
from alm.study.execution.ordering import in_advance
from alm.study.execution.threads import ONE_THREAD
from alm.study.failures import RunError
from scenarios.blocks import Mapper, in_process
from scenarios.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_WORKERS = 61 if sys.platform == "win32" else 512
"""Windows cannot wait on more processes at once."""


@contextmanager
def start_workers(workers: int = 1, scheduler: str | None = None) -> Iterator[Mapper]:
    """Give the `Mapper` that uses `workers` processes, or the Dask scheduler at an address."""
    if not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"--workers is 1 to {_MOST_WORKERS}, not {workers}.")
    if scheduler is not None and workers > 1:
        raise InputError("Give --workers or --scheduler, not both: a cluster has its workers.")
    if scheduler is None and workers == 1:
        yield in_process
    else:
        with _pool(workers) if scheduler is None else connect(scheduler) as mapper:
            yield mapper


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
            for pending in in_advance(submitted, self.workers):
                yield pending.result()
        except BrokenExecutor as error:
            raise RunError(
                "A worker process died, perhaps for want of memory. Try fewer --workers."
            ) from error


@contextmanager
def _pool(workers: int) -> Iterator[Mapper]:
    from loky import ProcessPoolExecutor

    # Nothing is sent. The system closes our end however we die, and the workers see that.
    theirs, ours = Pipe(duplex=False)
    executor = ProcessPoolExecutor(workers, initializer=_serve, initargs=(theirs,), env=ONE_THREAD)
    with theirs, ours:
        try:
            with _ctrl_c_held_back():
                executor.submit(int)  # the processes start with the first job
            yield _Pool(executor, workers)
        finally:
            executor.shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes that start meanwhile inherit the block, so Ctrl-C cannot break their imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # first, since starting it lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(lifeline: Any) -> None:
    """Prepare a worker, which imports while the main process is still fitting models."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the main process's to handle
    Thread(target=_leave_with_the_run, args=(lifeline,), daemon=True).start()
    import_module("alm.study.runner")


def _leave_with_the_run(lifeline: Any) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
