import os
import platform
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

from alm.study.execution.workers import start_workers
from alm.study.failures import RunError
from alm.study.runner import run_study
from scenarios.errors import InputError
from tests.command_line import SAMPLE

distributed = pytest.importorskip("distributed")

# Blocks of paths, bootstrap refits and backtest years: each kind of job that is shared out.
EVERY_KIND_OF_JOB = """
[mortality]
data = "builtin"
resamples = 120

[backtest]
years = [1999, 2002]
mixes = ["min-variance", "equal-weight"]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = shutil.copytree(SAMPLE, tmp_path_factory.mktemp("study") / "sample")
    text = (folder / "study.toml").read_text(encoding="utf-8")
    text = text.replace("paths = 4_000", "paths = 8_500").replace("years = 20 ", "years = 10 ")
    text = text.replace("years = 20\n", "years = 10\n").replace(
        "points = 12", "points = 3\nstability_draws = 4"
    )
    (folder / "study.toml").write_text(text + EVERY_KIND_OF_JOB, encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture(scope="module")
def in_process(study):
    return run_study(study)


def assert_same_tables(one, other):
    assert list(one.tables) == list(other.tables)
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other[name], check_exact=True, obj=name)


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two real workers, on loopback."""
    address_file = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as running:

        def dask(*arguments):
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "dask",
                    *arguments,
                    *common,
                    "--scheduler-file",
                    address_file,
                ],
                cwd=tmp_path,
                env=os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"},  # as a nanny would set it
                stderr=subprocess.DEVNULL,
            )
            running.callback(process.wait)
            running.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(
            scheduler_file=address_file, timeout=60, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, workers


def test_tables_are_the_same_with_two_workers_on_dask_and_when_a_dask_worker_is_killed(
    study, in_process, cluster
):
    client, workers = cluster
    shared_out = set()

    def kill_a_worker_midway(step, done, total):
        if total and total > 1:
            shared_out.add(step)
        # By now the projection's blocks are on the workers too.
        if step == "Mortality bootstrap" and done == 1:
            workers[0].kill()

    on_dask = run_study(study, scheduler=client.scheduler.address, progress=kill_a_worker_midway)

    assert workers[0].poll() is not None
    (executed,) = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    assert executed > len(shared_out) >= 4
    assert_same_tables(on_dask, in_process)
    assert_same_tables(run_study(study, workers=2), in_process)


def test_workers_are_other_processes_with_one_thread_and_answer_in_order():
    def job(item):
        time.sleep(0.02 * (item % 3))
        return item, os.getpid(), os.environ["OPENBLAS_NUM_THREADS"]

    with start_workers(2) as mapper:
        items, processes, threads = zip(*mapper(job, range(20)), strict=True)

    assert items == tuple(range(20))
    assert os.getpid() not in processes
    assert set(threads) == {"1"}


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's allocator is set")
def test_workers_do_not_fault_in_the_memory_of_each_block_afresh(cluster):
    def share_of_pages_faulted(_):
        import resource

        faults = []
        for _ in range(5):
            size = sum(array.nbytes for array in [np.ones(2**17) for _ in range(20)])
            faults.append(resource.getrusage(resource.RUSAGE_THREAD).ru_minflt)
        return (faults[-1] - faults[-2]) * resource.getpagesize() / size

    for where in ({"workers": 2}, {"scheduler": cluster[0].scheduler.address}):
        with start_workers(**where) as mapper:
            assert max(mapper(share_of_pages_faulted, range(4))) < 0.1, where


def test_a_local_worker_that_dies_gets_a_message():
    with pytest.raises(RunError, match="A worker process died"), start_workers(2) as mapper:
        list(mapper(os._exit, [1, 1]))


def test_a_scheduler_that_does_not_answer_gets_a_message():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        refusal = pytest.raises(InputError, match=f"No Dask scheduler answers at {address}")
        with refusal, start_workers(scheduler=address):
            pass
