import errno
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.study.failures import RunError
from alm.study.output import folder
from alm.study.output.folder import replacing
from alm.study.output.results import Results
from reports.results import open_results
from scenarios.errors import InputError

RECORD = {
    "title": "Invented",
    "created": "2024-01-01T00:00:00+00:00",
    "versions": {},
    "seed": 1,
    "paths": 2,
    "years": 1,
    "study": {},
    "inputs": {},
    "readings": [],
}


def results(**tables):
    return Results({name: pd.DataFrame(table) for name, table in tables.items()}, (), {}, RECORD)


def contents(place):
    return {f.relative_to(place): f.read_bytes() for f in place.rglob("*") if f.is_file()}


@pytest.fixture(params=["one step", "two renames"])
def earlier(request, tmp_path, monkeypatch):
    if request.param == "two renames":
        monkeypatch.setattr(folder, "_exchange", lambda *_: False)
    return results(old={"value": [1.0]}).save(tmp_path / "out")


def test_a_new_run_replaces_the_old_tables_and_keeps_the_users_own_files(earlier):
    (earlier / "minutes").mkdir()
    (earlier / "minutes" / "march.txt").write_text("agreed")

    results(new={"value": [2.0]}).save(earlier)

    assert set(map(str, contents(earlier))) == {
        "manifest.json",
        "tables/new.csv",
        "minutes/march.txt",
    }
    assert [path.name for path in earlier.parent.iterdir() if path.is_dir()] == ["out"]


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), RunError),
        (KeyboardInterrupt(), KeyboardInterrupt),
        (InputError("late"), InputError),
    ],
)
def test_a_run_that_stops_leaves_the_earlier_results_and_nothing_else(earlier, fault, seen):
    before = contents(earlier)

    def stop_halfway():
        with replacing(earlier) as staging:
            results(new={"value": [2.0]}).write(staging)
            raise fault

    with pytest.raises(seen):
        stop_halfway()

    assert contents(earlier) == before
    assert [path.name for path in earlier.parent.iterdir() if path.is_dir()] == ["out"]


KILLED_AT_A_LINE = """
import os, sys
import pandas as pd
from alm.study.output import folder, results

def save_and_die(out, lines):
    def count(frame, event, _):
        nonlocal lines
        if frame.f_code.co_filename not in (folder.__file__, results.__file__):
            return None
        if (lines := lines - 1) < 0:
            os._exit(9)
        return count
    sys.settrace(count)
    results.Results({"new": pd.DataFrame({"a": [2]})}, (), {}, {}).save(out)
    os._exit(0)

for line in range(10_000):
    results.Results({"old": pd.DataFrame({"a": [1]})}, (), {}, {}).save(sys.argv[1])
    if not os.fork():
        save_and_die(sys.argv[1], line)
    finished = os.wait()[1] == 0
    print(*sorted(os.listdir(sys.argv[1])), *os.listdir(sys.argv[1] + "/tables"), flush=True)
    if finished:
        break
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and a swap in one step")
def test_a_kill_at_any_line_leaves_the_old_result_or_the_new_one(tmp_path):
    command = [sys.executable, "-c", KILLED_AT_A_LINE, tmp_path / "out"]

    states = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()

    assert len(states) > 50
    assert set(states) == {"manifest.json tables old.csv", "manifest.json tables new.csv"}


def test_results_caught_between_two_renames_come_back(earlier):
    before = contents(earlier)
    earlier.rename(earlier.with_name(".out.previous"))

    with pytest.raises(KeyboardInterrupt), replacing(earlier):
        raise KeyboardInterrupt

    assert contents(earlier) == before


def test_a_second_run_into_one_folder_is_refused_and_harms_neither(earlier):
    with replacing(earlier) as staging:
        results(first={"value": [1.0]}).write(staging)
        with pytest.raises(InputError, match="Another run is writing"):
            results(second={"value": [2.0]}).save(earlier)

    assert list(open_results(earlier).tables) == ["first"]


@pytest.mark.parametrize("manifest", [None, "not JSON", "[]", json.dumps({"format": 1})])
def test_a_folder_that_is_not_a_result_folder_is_left_alone(tmp_path, manifest):
    (tmp_path / "thesis.txt").write_text("years of work")
    if manifest:
        (tmp_path / "manifest.json").write_text(manifest)
    before = contents(tmp_path)

    with pytest.raises(InputError, match="not a result folder"):
        results().save(tmp_path)

    assert contents(tmp_path) == before


def test_a_workbook_that_is_open_gets_a_plain_message(earlier):
    (earlier / "~$results.xlsx").write_text("")
    with pytest.raises(InputError, match=r"results\.xlsx is open in Excel"):
        results().save(earlier)


def test_a_run_does_not_replace_a_file_that_it_reads(earlier):
    with (
        pytest.raises(InputError, match="which it reads"),
        replacing(earlier, earlier / "tables/old.csv"),
    ):
        pass


@given(
    name=st.sampled_from(
        ["=1+1", "+1", "-x", "@a", "'quoted", "<script>", "Société Générale", "NA", "007"]
    ),
    value=st.floats(allow_nan=False, allow_infinity=False),
)
def test_names_stay_text_and_numbers_keep_every_digit(tmp_path_factory, name, value):
    saved = results(table={"mix": [name], name: [value]}).save(tmp_path_factory.mktemp("out"))

    cells = Path(saved, "tables", "table.csv").read_text(encoding="utf-8").splitlines()
    assert cells[1][0] not in "=+-@"
    assert open_results(saved)["table"].to_dict("list") == {"mix": [name], name: [value]}
