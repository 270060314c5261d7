import zipfile

import pandas as pd
import xlsxwriter

from reports import open_results
from reports.workbook.charts import native_charts


def test_a_mix_named_like_a_cell_is_text_in_its_charts_title(save_run, tmp_path):
    fan = dict.fromkeys(["p5", "p25", "p50", "p75", "p95"], 0.9)
    funding = pd.DataFrame({"mix": "Plan!B2", "year": [0, 1], "calendar_year": [2025, 2026], **fan})
    results = open_results(save_run(tables={"funding": funding}))

    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet("funding").insert_chart(0, 0, next(native_charts(book, results)))

    with zipfile.ZipFile(tmp_path / "book.xlsx") as parts:
        title = parts.read("xl/charts/chart1.xml").decode().split("</c:title>")[0]
    assert "Plan" in title
    assert "<c:f>" not in title
