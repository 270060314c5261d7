import io
import json
import shutil
import signal
import subprocess
import sys
from functools import partial

import pytest

from alm.cli.terminal import say
from tests.command_line import SAMPLE, alm, command, files_in, table

FRONTIER = """format = 1
[assumptions]
returns = "assumptions.csv"
[allocation]
points = 3
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    shutil.copytree(SAMPLE, folder, dirs_exist_ok=True)
    (folder / "frontier.toml").write_text(FRONTIER)
    alm("run", "frontier.toml", "--seed", 7, cwd=folder)
    return folder


@pytest.fixture
def here(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "here")


def test_a_run_writes_the_whole_folder_with_its_record(finished):
    out = finished / "frontier-results"
    manifest = json.loads((out / "manifest.json").read_text(encoding="utf-8"))

    assert {"report.html", "results.xlsx"} < {path.name for path in out.iterdir()}
    assert (manifest["format"], manifest["seed"]) == (1, 7)
    assert manifest["study"]["allocation"]["long_only"] is True
    assert list(manifest["inputs"]) == ["assumptions.csv"]
    assert not any(bytes(finished) in content for content in files_in(out).values())
    assert table(out, "frontier")["point"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (FRONTIER.replace("assumptions.csv", "absent.csv"), "absent.csv: there is no such file"),
        (FRONTIER.replace("points", "pionts"), 'Did you mean "points"?'),
        ('format = 1\n[mortality]\ndata = "builtin"\nyears = [1960, 2015]', "2007"),
        (FRONTIER + "limits = { bonds = { min = 0.6 }, equity = { min = 0.6 } }", "120%"),
    ],
)
def test_bad_input_gets_a_message_and_exit_2_and_leaves_earlier_results(here, study, message):
    before = files_in(here / "frontier-results")
    (here / "frontier.toml").write_text(study)

    done = alm("run", "frontier.toml", cwd=here, exits=2)

    assert message in done.stderr
    assert files_in(here / "frontier-results") == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("sent", "workers"), [("SIGINT", 2), ("SIGKILL", 2)])
def test_an_interrupted_run_leaves_earlier_results_and_blocks_no_later_run(here, sent, workers):
    out = here / "frontier-results"
    before = files_in(out)
    arguments = command("run", "study.toml", "--paths", 40_000, "--workers", workers, "--out", out)
    # A shell that starts the tests in the background has Ctrl-C ignored, and children inherit that.
    as_in_a_terminal = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        arguments, cwd=here, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal
    ) as running:
        next(line for line in running.stderr if line.startswith("Reading the inputs"))
        running.send_signal(getattr(signal, sent))
        assert "Traceback" not in running.stderr.read()

    assert running.returncode in (130, -signal.SIGKILL)
    assert files_in(out) == before
    alm("run", "frontier.toml", cwd=here)
    assert not list(here.glob(".frontier-results*"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX resource limits")
def test_a_disk_that_fills_gets_a_message_and_leaves_earlier_results(here):
    import resource

    before = files_in(here / "frontier-results")

    done = subprocess.run(
        command("run", "frontier.toml"),
        cwd=here,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
    )

    assert done.returncode == 1
    assert "File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert files_in(here / "frontier-results") == before


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", "−3% → €2 at λ ≥ 1, Dvořák"),
        ("cp1252", "-3% -> €2 at lambda >= 1, Dvorák"),
        ("ascii", "-3% -> EUR 2 at lambda >= 1, Dvorak"),
    ],
)
def test_a_pipe_that_lacks_a_sign_gets_its_plain_form(monkeypatch, encoding, shown):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, newline="")
    monkeypatch.setattr(sys, "stdout", pipe)

    say("−3% → €2 at λ ≥ 1, Dvořák")

    assert pipe.buffer.getvalue().decode(encoding) == shown + "\n"


@pytest.mark.parametrize("own", ["reports.py", "scenarios/__init__.py"])
def test_a_users_module_that_hides_ours_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()

    script = subprocess.run(
        [sys.executable, "-c", "import alm"], cwd=tmp_path, capture_output=True, text=True
    )

    assert f"{tmp_path / own} hides" in script.stderr
    assert f"{tmp_path / own} hides" in alm("--version", cwd=tmp_path, exits=1).stderr


def test_a_users_folder_of_reports_hides_nothing(tmp_path):
    (tmp_path / "reports").mkdir()

    assert "Usage" in alm("--help", cwd=tmp_path).stdout


def test_a_usage_error_is_no_fault():
    assert "Usage" in alm("run", exits=2).stderr


def test_help_imports_nothing_heavy():
    probe = "import sys, alm.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout

    assert "alm.cli.app" in loaded.split()
    assert not {"numpy", "pandas", "cvxpy", "plotly", "pydantic"} & set(loaded.split())
