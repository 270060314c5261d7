import errno
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reports.build import write_report
from reports.errors import ReportError
from reports.results import open_results


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | changes), "utf-8")


def edit_table(folder, change):
    path = folder / "tables" / "liabilities.csv"
    path.write_text(change(path.read_text("utf-8")), "utf-8")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_tables_come_back_exactly_as_they_were_saved(save_run):
    names = ["=1+1", "'quoted", "NA", "007", "-30%", 'Zürich, "A"\nB', "True"]
    numbers = np.random.default_rng(1).lognormal(sigma=20, size=7)
    numbers[2:4] = np.nan, np.inf
    table = pd.DataFrame({"name": names, "@x": numbers, "n": range(7), "ok": numbers > 1})

    read = open_results(save_run(tables={"odd": table}))["odd"]

    pd.testing.assert_frame_equal(read, table, check_exact=True)


def test_a_missing_table_is_answered_with_those_there_are(save_run):
    with pytest.raises(KeyError, match="It has: liabilities"):
        open_results(save_run())["frontier"]


DAMAGE = {
    "not a result folder": lambda folder: (folder / "manifest.json").unlink(),
    "not valid JSON": lambda folder: (folder / "manifest.json").write_text('{"format": 1'),
    "does not state a result format": lambda folder: (folder / "manifest.json").write_text("[]"),
    "Upgrade longevity-alm": lambda folder: edit_manifest(folder, format=2),
    '"notes" is missing': lambda folder: edit_manifest(folder, notes=None),
    "tables.../other": lambda folder: edit_manifest(
        folder, tables={"../other": {"text_columns": []}}
    ),
    "liabilities.csv: it cannot be read": lambda folder: (
        folder / "tables" / "liabilities.csv"
    ).unlink(),
    "not a table of UTF-8 text": lambda folder: edit_table(folder, lambda text: ""),
    "has 4 rows, but the run wrote 5": lambda folder: edit_table(
        folder, lambda text: "".join(text.splitlines(keepends=True)[:-1])
    ),
    'the column "measure" is missing': lambda folder: edit_table(
        folder, lambda text: text.replace(",", ";")
    ),
    "text in place of numbers": lambda folder: edit_table(
        folder, lambda text: text.replace("15.0", "fifteen")
    ),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_folder_is_refused_and_its_report_left_whole(save_run, message):
    folder = save_run()
    write_report(folder)
    DAMAGE[message](folder)
    before = contents(folder)

    with pytest.raises(ReportError, match=message):
        write_report(folder)

    assert contents(folder) == before


@pytest.fixture
def reported(save_run):
    """A folder with a report, whose next report would differ."""
    folder = save_run()
    write_report(folder)
    edit_manifest(folder, title="A new title")
    return folder


def test_a_disk_that_fills_on_the_second_file_leaves_both_as_they_were(reported, monkeypatch):
    before, synced = contents(reported), []

    def sync(descriptor):
        if synced:
            raise OSError(errno.ENOSPC, "No space left on device")
        synced.append(descriptor)

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(ReportError, match=r"report\.html cannot be written: the disk is full"):
        write_report(reported)

    assert contents(reported) == before


def test_a_workbook_that_windows_has_locked_leaves_both_as_they_were(reported, monkeypatch):
    before, replace = contents(reported), Path.replace

    def locked(draft, target):
        if target.suffix == ".xlsx":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(ReportError, match="open in another program, such as Excel"):
        write_report(reported)

    assert contents(reported) == before


def test_a_workbook_that_excel_has_marked_as_open_is_not_replaced(reported):
    (reported / "~$results.xlsx").touch()

    with pytest.raises(ReportError, match="is open in Excel"):
        write_report(reported)
