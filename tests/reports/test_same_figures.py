"""The page, the workbook, the notebook's figures and the tables tell one story."""

import base64
import gzip
import html
import json
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from reports.build import write_report
from reports.findings import headlines, key_figures
from reports.marks import inert
from reports.notebook import figures
from reports.palette import asset_colours
from reports.results import open_results
from reports.wording import label
from reports.workbook.sheets import sheet_names


def page_of(folder):
    return (folder / "report.html").read_text("utf-8")


@cache
def book_of(folder):
    return load_workbook(folder / "results.xlsx")


def page_data(folder):
    return json.loads(re.search(r'<script id="data".*?>(.*?)</script>', page_of(folder))[1])


def cells_of(book, reference):
    sheet, cells = reference.split("!")
    return [cell.value for (cell,) in book[sheet.strip("'")][cells.replace("$", "")]]


def test_every_sheet_and_every_download_holds_its_table(folder):
    results, packed = open_results(folder), page_data(folder)["tables"]
    book = book_of(folder)

    assert len(book.sheetnames) == 1 + len(results.tables)
    for (name, table), sheet in zip(results.tables.items(), book.worksheets[1:], strict=True):
        assert (
            gzip.decompress(base64.b64decode(packed[name]))
            == (results.folder / "tables" / f"{name}.csv").read_bytes()
        )
        assert sheet.freeze_panes == "A2"
        for (heading, *cells), column in zip(sheet.columns, table, strict=True):
            values = [cell.value for cell in cells]
            assert heading.value == column
            if pd.api.types.is_numeric_dtype(table[column]):
                np.testing.assert_allclose(np.array(values, float), table[column], rtol=1e-14)
            else:
                assert [value or "" for value in values] == list(table[column])


def test_the_funding_fan_is_the_same_in_the_table_the_page_and_the_workbook(fund):
    rows = open_results(fund).rows("funding", mix="current").query("year <= 10")
    book = book_of(fund)
    notebook = figures(fund)["funding/current"].data[-1]
    drawn = [trace["y"] for figure in page_data(fund)["figures"] for trace in figure["data"]]

    assert notebook.y == pytest.approx(100 * rows["p50"].to_numpy(), rel=1e-5)
    assert list(notebook.y) in drawn
    native = [cells_of(book, each.val.numRef.f) for each in book["Summary"]._charts[0].series]
    np.testing.assert_allclose(native, rows[["p95", "p75", "p50", "p25", "p5"]].T)


def test_the_native_frontier_reads_the_frontiers_own_cells(investor):
    rows = open_results(investor).rows("frontier", horizon=10, universe="with-longevity")
    book = book_of(investor)

    series = {each.tx.v: each for each in book["Summary"]._charts[0].series}
    curve = series["With longevity instruments"]

    assert cells_of(book, curve.xVal.numRef.f) == pytest.approx(list(rows["risk"]))
    assert cells_of(book, curve.yVal.numRef.f) == pytest.approx(list(rows["expected_return"]))


def test_the_opening_screen_and_the_summary_sheet_give_the_tables_figures(fund):
    results = open_results(fund)
    ratio = results.rows("liabilities", measure="funding_ratio")["value"].item()
    opening = html.unescape(
        re.search(r'<section id="summary">.*?</section>', page_of(fund), re.S)[0]
    )
    opening = re.sub(r"</?code>", "`", re.sub(r"</?span[^>]*>", "", opening))
    summary = {row[0].value: row[1] for row in book_of(fund)["Summary"]}

    assert headlines(fund)[0].startswith(f"The fund is {ratio:.1%} funded: assets of US$140 m")
    for sentence in [*headlines(fund), *results.manifest["decisive_warnings"]]:
        assert all(part in opening for part in re.split(r"(?<=\.) ", sentence))
        assert sentence in summary
    assert summary["Funding ratio"].value == pytest.approx(ratio)
    assert summary["Funding ratio"].number_format == "0.00%"
    for name, value in key_figures(fund)["value"].items():
        assert summary[name].value == pytest.approx(value)


def test_no_cell_is_a_formula_and_numbers_have_their_formats(fund):
    book = book_of(fund)
    formats = {head.value: cell.number_format for head, cell, *_ in book["stresses"].columns}

    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    assert book["Summary"]["A1"].value.startswith("=A1")
    assert (formats["assets"], formats["funding_ratio"]) == ("#,##0", "0.00%")


def test_sheets_are_named_as_excel_allows():
    names = sheet_names(["history", "summary", "x" * 40, "x" * 41, "frontier"])

    assert list(names.values()) == ["history_", "summary_", "x" * 31, "x" * 30 + "_", "frontier"]


def test_alm_report_rebuilds_both_from_a_moved_folder_with_no_model_loaded(fund, tmp_path):
    moved = shutil.copytree(fund, tmp_path / "moved", ignore=shutil.ignore_patterns("re*.*[lx]"))
    assert not (moved / "report.html").exists()

    command = [sys.executable, "-X", "importtime", "-c", "from alm.cli import main; main()"]
    done = subprocess.run([*command, "report", moved], capture_output=True, text=True, check=True)

    assert page_of(moved) == page_of(fund)
    assert (moved / "results.xlsx").read_bytes() == (fund / "results.xlsx").read_bytes()
    assert not re.search(r"\| +(cvxpy|statsmodels|alm\.study\.run)\b", done.stderr)


def test_every_chart_of_the_page_is_a_figure_with_a_title_and_labelled_axes(folder):
    charts = figures(folder)

    assert len(charts) == len(page_data(folder)["figures"])
    for name, figure in charts.items():
        assert figure.layout.title.text, name
        for axis in (figure.layout.xaxis, figure.layout.yaxis):
            assert axis.title.text or axis.type == "category" or axis.tickformat == "d", name


def test_an_asset_has_one_colour_everywhere_and_shares_it_with_no_other(folder):
    assets = {inert(label(asset)) for asset in asset_colours(open_results(folder))}
    seen = defaultdict(set)
    for figure in page_data(folder)["figures"]:
        for trace in figure["data"]:
            if trace["name"] in assets and "marker" in trace:
                seen[trace["name"]].add(trace["marker"]["color"])

    assert len(seen) >= 4
    assert all(len(colours) == 1 for colours in seen.values())
    assert len(set().union(*seen.values())) == len(seen)


def test_a_table_too_large_for_the_page_is_linked_so_the_page_stays_under_8_mb(save_run):
    noise = pd.DataFrame({"x": np.random.default_rng(1).bytes(3_000_000).hex(" ", 5_000).split()})
    folder = save_run(tables={"noise": noise})

    page = write_report(folder)

    assert page.stat().st_size < 8_000_000
    assert list(page_data(folder)["tables"]) == ["liabilities"]
    assert 'href="tables/noise.csv"' in page_of(folder)


def test_a_failed_check_reaches_the_opening_screen_and_its_remedy_the_page(save_run):
    check = {"check": "VAR roots", "value": 1.2, "limit": 1.0, "passed": False}
    check |= {"meaning": "The largest root.", "remedy": "Use fewer lags."}
    folder = save_run(tables={"checks": pd.DataFrame([check])})

    write_report(folder)

    opening, rest = page_of(folder).split("</section>", 1)
    assert "The run failed its check “VAR roots”. Use fewer lags." in opening
    assert "Use fewer lags." in rest
