import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import alm
import reports
from reports.manifest import Notice

FORMAT_1 = Path(__file__).parents[1] / "released" / "format-1"


@pytest.fixture(scope="module")
def fresh():
    return alm.run_study(FORMAT_1 / "study.toml")


def test_there_is_one_class_of_results(fresh, save_run):
    assert alm.Results is reports.Results
    assert type(fresh) is type(reports.open_results(save_run())) is alm.Results


def test_reports_say_the_same_of_results_whether_or_not_they_are_saved(fresh, tmp_path):
    page = reports.write_report(fresh, tmp_path / "out")
    from_memory = page.read_bytes()

    assert reports.write_report(page.parent).read_bytes() == from_memory
    assert reports.headlines(fresh) == reports.headlines(page.parent)
    assert reports.compare(fresh, page.parent).inputs.empty
    with pytest.raises(reports.ReportError, match="no folder"):
        reports.write_report(fresh)


def test_a_notebook_is_shown_the_findings_and_tables_with_names_as_text(fresh):
    odd = pd.DataFrame({"<b>": ["<script>"]})
    named = replace(
        fresh, tables={**fresh.tables, "odd": odd}, record=fresh.record | {"title": "<i>"}
    )

    shown = named._repr_html_()

    assert "The fund is " in shown
    assert shown.count("<table") == len(named.tables)
    assert not any(tag in shown for tag in ("<b>", "<i>", "<script>"))


def test_cautions_keep_their_codes_and_figures_in_the_folder(save_run, tmp_path):
    figures = {"gap": np.float64(0.25), "n": np.int64(3), "ages": np.arange(2), "none": np.nan}
    caution = Notice("A gap.", True, "gap", figures)
    results = replace(reports.open_results(save_run()), cautions=(caution,))

    (read,) = reports.open_results(results.save(tmp_path / "again")).cautions

    assert read == caution
    assert read.figures == {"gap": 0.25, "n": 3, "ages": [0, 1], "none": None}


def test_a_released_folder_gives_its_warnings_without_codes():
    cautions = reports.open_results(FORMAT_1 / "results").cautions

    assert [each.decisive for each in cautions[:2]] == [True, False]
    assert {each.code for each in cautions} == {""}


def test_an_edited_table_is_noticed_and_saving_it_again_does_not_hide_that(save_run, tmp_path):
    table = save_run() / "tables" / "liabilities.csv"
    table.write_bytes(table.read_bytes().replace(b"0.9,", b"1.1,"))

    opened = reports.open_results(table.parents[1])
    page = reports.write_report(opened, tmp_path / "again")

    (caution,) = reports.open_results(page.parent).cautions
    assert (caution.code, caution.figures) == ("edited-table", {"table": "liabilities"})
    assert "liabilities.csv was changed after the run" in page.read_text(encoding="utf-8")


def test_the_line_ends_of_windows_are_no_edit(save_run):
    table = save_run() / "tables" / "liabilities.csv"
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))

    assert reports.open_results(table.parents[1]).cautions == ()


def test_opened_results_are_saved_with_their_scenarios(save_run, tmp_path):
    def export(folder):
        shutil.copy(FORMAT_1 / "scenarios.parquet", folder)

    folder = replace(reports.open_results(save_run()), export=export).save(tmp_path / "out")

    reports.open_results(folder).save(folder)

    assert (folder / "scenarios.parquet").is_file()
