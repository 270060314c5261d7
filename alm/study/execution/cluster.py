"""Running jobs on Dask distributed."""

import ctypes
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from alm.study.execution.ordering import in_advance
from alm.study.failures import RunError
from scenarios.blocks import Mapper
from scenarios.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30
_WATCH_SECONDS = 2
_DISTRIBUTION = "longevity-alm"


def _work(job: bytes, item: bytes) -> bytes:
    """Jobs, items and answers travel as plain bytes.

    Dask would search them for tasks, and leave their arrays unaligned in its own buffers, where
    sums round differently.
    """
    threadpool_limits(1)
    _reuse_freed_memory()
    return _sealed(pickle.loads(job)(pickle.loads(item)))


def _reuse_freed_memory() -> None:
    """Dask has glibc hand each freed array back to the system, and a job is 60% slower.

    The sizes are the most that glibc's own tuning reaches. They last for the worker's life.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3  # from malloc.h
        mallopt(mmap_threshold, 32 * 2**20)
        mallopt(trim_threshold, 64 * 2**20)


def _sealed(content: object) -> bytes:
    from distributed.protocol.pickle import dumps

    return bytes(dumps(content))  # type: ignore[no-untyped-call]


@dataclass(frozen=True)
class _Cluster:
    client: Any

    def __call__(self, job: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        from distributed import KilledWorker

        client = self.client
        try:
            threads = sum(client.nthreads().values())
            # Sent as a task, not scattered: the scheduler can then remake it if its worker dies.
            shared = client.submit(bytes, _sealed(job), pure=False)
            submitted = (client.submit(_work, shared, _sealed(item), pure=False) for item in items)
            for pending in in_advance(submitted, threads):
                yield pickle.loads(self._answer(pending))
        except (CancelledError, KilledWorker, OSError) as error:
            raise RunError(
                f"The cluster failed in the middle of the run ({type(error).__name__}). "
                "Check the scheduler's and the workers' logs, and run again."
            ) from error

    def _answer(self, pending: Any) -> Any:
        """Wait for as long as the cluster has a worker, or soon gets one again."""
        while True:
            try:
                return pending.result(_WATCH_SECONDS)
            except TimeoutError:
                if pending.status == "error":  # the job's own, not our wait's
                    return pending.result()
            try:
                self.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise RunError(
                    f"The cluster lost all its workers, and none came back in {_WORKER_SECONDS} "
                    "seconds. Check their logs, start them again, and run again."
                ) from None


@contextmanager
def connect(address: str) -> Iterator[Mapper]:
    """Give the `Mapper` of the scheduler at `address`, once it has a worker that can serve."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that one is running, and give its "
            "address as it prints it, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        _check_workers(client, address)
        yield _Cluster(client)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"The scheduler at {address} has no workers. Start one with: dask worker {address}"
        ) from error
    ours = version(_DISTRIBUTION)
    for worker, theirs in client.run(version, _DISTRIBUTION, on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):  # one that has just died is no harm
            raise InputError(
                f"The worker at {worker} does not have {_DISTRIBUTION} {ours}. Install it there."
            )
