import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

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
    text = text.replace("paths = 4_000", "paths = 4_500").replace("years = 20 ", "years = 10 ")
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
            if done == 1:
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
        return (
            item,
            os.getpid(),
            os.environ["OPENBLAS_NUM_THREADS"] + os.environ["VECLIB_MAXIMUM_THREADS"],
        )

    with start_workers(2) as mapper:
        items, processes, threads = zip(*mapper(job, range(20)), strict=True)

    assert items == tuple(range(20))
    assert os.getpid() not in processes
    assert set(threads) == {"11"}


def test_workers_wait_for_a_slow_reader_so_that_memory_stays_flat(tmp_path):
    with start_workers(2) as mapper:
        answers = mapper(Path.touch, [tmp_path / str(item) for item in range(200)])
        next(answers)
        # These are queued behind whatever was sent, and a second map may run inside the first.
        assert list(mapper(abs, range(-20, 0))) == list(range(20, 0, -1))

        assert len(list(tmp_path.iterdir())) < 10
        assert len(list(answers)) == 199


def test_a_cluster_that_loses_every_worker_gets_a_message(cluster, monkeypatch):
    client, workers = cluster

    with start_workers(scheduler=client.scheduler.address) as mapper:
        monkeypatch.setattr("alm.study.execution.cluster._WATCH_SECONDS", 0.1)
        monkeypatch.setattr("alm.study.execution.cluster._WORKER_SECONDS", 0.5)
        assert list(mapper(time.sleep, [0.8])) == [None]  # a long job is no failure
        for worker in workers:
            worker.kill()
        with pytest.raises(RunError, match="lost all its workers"):
            list(mapper(time.sleep, [1, 1]))


STOPPED = """
import os, signal, sys, time
from alm.study.execution.workers import start_workers

signal.signal(signal.SIGINT, signal.default_int_handler)
with start_workers(2) as mapper:
    if sys.argv[1] == "SIGKILL":
        next(mapper(time.sleep, [0, 600, 600, 600]))
        os.kill(os.getpid(), signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # so that the workers live to show any harm
    for _ in range(50):
        os.killpg(0, signal.SIGINT)
        time.sleep(0.01)
    assert list(mapper(abs, [-1, -2])) == [1, 2]
print("ended")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("sent", "said"), [("SIGKILL", ""), ("SIGINT", "ended\n")])
def test_workers_leave_with_a_killed_run_and_ignore_ctrl_c_as_they_start(sent, said):
    command = [sys.executable, "-c", STOPPED, sent]

    # This returns only when every process that shares the run's output has gone.
    done = subprocess.run(
        command, capture_output=True, text=True, start_new_session=True, timeout=60
    )

    assert done.stdout == said
    assert "Traceback" not in done.stderr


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
