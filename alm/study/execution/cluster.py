"""Running jobs on Dask distributed."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from alm.study.execution.allocator import reuse_freed_memory
from alm.study.execution.workers import JOBS_AHEAD_PER_WORKER, in_order
from alm.study.failures import RunError
from scenarios.blocks import Mapper
from scenarios.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30
_DISTRIBUTION = "longevity-alm"


def _work(job: Callable[[Item], Answer], sealed_item: Callable[[], Item]) -> Answer:
    threadpool_limits(1)
    reuse_freed_memory()
    return job(sealed_item())


def _sealed(content: Item) -> Callable[[], Item]:
    """Keep Dask from searching a job or an item for tasks, and rebuilding it as it goes."""
    return lambda: content


@dataclass(frozen=True)
class _Cluster:
    client: Any

    def __call__(self, job: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        from distributed import KilledWorker

        client = self.client
        try:
            threads = sum(client.nthreads().values())
            # Sent as a task, not scattered: the scheduler can then remake it if its worker dies.
            shared = client.submit(_sealed(job), pure=False)
            submitted = (client.submit(_work, shared, _sealed(item), pure=False) for item in items)
            yield from in_order(submitted, JOBS_AHEAD_PER_WORKER * max(threads, 1))
        except (CancelledError, KilledWorker, OSError) as error:
            raise RunError(
                f"The cluster failed in the middle of the run ({type(error).__name__}). "
                "Check the scheduler's and the workers' logs, and run again."
            ) from error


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
