import csv
import errno
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports import folder
from reports.errors import WriteError
from reports.folder import replacing
from reports.results import Results, open_results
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


@pytest.fixture
def earlier(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "_RENAME_PAUSES", (0, 0, 0))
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
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), WriteError),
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
    assert list(earlier.parent.iterdir()) == [earlier]


KILLED_AT_A_STEP = """
import json, os, sys
import pandas as pd
from reports import Results, open_results

out, record = sys.argv[1], json.loads(sys.argv[2])

def save(name):
    Results({name: pd.DataFrame({"a": [1]})}, (), {}, record).save(out)

def save_and_die(steps):
    def count(event, arguments):  # every opening, renaming and deleting of a file comes here
        nonlocal steps
        if event.startswith(("open", "os.", "shutil.")) and (steps := steps - 1) < 0:
            os._exit(9)
    sys.addaudithook(count)
    save("new")
    os._exit(0)

save("old")
open(out + "/minutes.txt", "w").close()
for step in range(10_000):
    save("old")
    assert os.listdir(os.path.dirname(out)) == ["out"]
    if not os.fork():
        save_and_die(step)
    finished = os.wait()[1] == 0
    opened = open_results(out)
    print(*opened.tables, len(opened.cautions), *sorted(os.listdir(out)), flush=True)
    if finished:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_step_leaves_the_old_result_or_the_new_one(tmp_path):
    command = [sys.executable, "-c", KILLED_AT_A_STEP, tmp_path / "out", json.dumps(RECORD)]

    states = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()

    assert len(states) > 30
    assert set(states) == {f"{run} 0 manifest.json minutes.txt tables" for run in ("old", "new")}


def refuse_renames(monkeypatch, refused):
    """Windows refuses to rename a folder while any program has a file in it open."""
    rename = Path.rename

    def held_open(old, new):
        if refused(old):
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(old, new)

    monkeypatch.setattr(Path, "rename", held_open)


def test_a_rename_that_is_refused_for_a_moment_is_tried_again(earlier, monkeypatch):
    answers = iter([True, True, False, True])
    refuse_renames(monkeypatch, lambda _: next(answers, False))

    results(new={"value": [2.0]}).save(earlier)

    assert list(open_results(earlier).tables) == ["new"]
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("held", ["out", ".out.draft", ".out.", ""])
def test_a_rename_that_is_refused_for_good_loses_neither_run(earlier, monkeypatch, held):
    refuse_renames(monkeypatch, lambda old: old.name.startswith(held))

    with pytest.raises(WriteError) as refusal:
        results(new={"value": [2.0]}).save(earlier)

    (kept,) = earlier.parent.glob("out-new-*")
    assert str(kept) in str(refusal.value)
    assert list(open_results(kept).tables) == ["new"]
    assert list(open_results(earlier).tables) == ["old"]


def test_a_workbook_that_is_opened_during_the_run_loses_neither_run(earlier):
    def run_while_excel_opens():
        with replacing(earlier) as draft:
            results(new={"value": [2.0]}).write(draft)
            (earlier / "~$results.xlsx").touch()

    with pytest.raises(InputError, match="not lost"):
        run_while_excel_opens()

    assert list(open_results(*earlier.parent.glob("out-new-*")).tables) == ["new"]
    assert list(open_results(earlier).tables) == ["old"]


def test_a_disk_that_fills_at_the_last_moment_leaves_the_earlier_results(earlier, monkeypatch):
    before = contents(earlier)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(WriteError, match="Free some space"):
        results(new={"value": [2.0]}).save(earlier)

    assert contents(earlier) == before
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_second_run_works_under_the_rules_of_windows(earlier, monkeypatch):
    unlink = os.unlink

    def unless_read_only(path, *, dir_fd=None):
        if not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWUSR:
            raise PermissionError(errno.EACCES, "Access is denied")
        unlink(path, dir_fd=dir_fd)

    def unsupported(_):
        raise NotImplementedError("Path.is_mount() is unsupported on this system")

    monkeypatch.setattr(os, "unlink", unless_read_only)
    monkeypatch.setattr(Path, "is_mount", unsupported)
    (earlier / "signed.pdf").write_text("agreed")
    (earlier / "signed.pdf").chmod(stat.S_IRUSR)

    for _ in range(2):
        results(new={"value": [2.0]}).save(earlier)

    assert (earlier / "signed.pdf").read_text() == "agreed"
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("litter", [".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini"])
def test_a_folder_that_was_only_looked_at_counts_as_empty(tmp_path, litter):
    (tmp_path / litter).touch()

    assert "new" in open_results(results(new={"value": [2.0]}).save(tmp_path))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such permissions")
def test_a_second_run_lets_in_nobody_whom_the_first_kept_out(earlier):
    modes = {".": 0o750, "tables": 0o700, "tables/old.csv": 0o600, "manifest.json": 0o640}
    for name, mode in modes.items():
        (earlier / name).chmod(mode)

    with replacing(earlier) as draft:
        assert stat.S_IMODE(draft.stat().st_mode) == 0o750
        results(old={"value": [2.0]}).write(draft)

    assert {name: stat.S_IMODE((earlier / name).stat().st_mode) for name in modes} == modes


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
    )
    | st.text('a\r\n\t\0",\x1a\u2028 ', min_size=1),
    value=st.floats(allow_nan=False, allow_infinity=False),
)
def test_names_stay_text_and_numbers_keep_every_digit(tmp_path_factory, name, value):
    saved = results(table={"mix": [name], name: [value]}).save(tmp_path_factory.mktemp("out"))

    with Path(saved, "tables", "table.csv").open(encoding="utf-8", newline="") as file:
        (_, heading), (cell, _) = csv.reader(file)
    assert {heading[0], cell[0]}.isdisjoint("=+-@\t\r")
    assert open_results(saved)["table"].to_dict("list") == {"mix": [name], name: [value]}
