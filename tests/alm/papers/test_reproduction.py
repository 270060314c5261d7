from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from alm.cli.app import app
from alm.papers import bisetti
from alm.papers.data import ANNUITIES, DATASETS, GREECE, MARKETS, USA, Data
from alm.papers.reproduction import reproduce_papers
from alm.papers.table import PrintedTable, Slip
from reports.results import open_results
from scenarios.errors import InputError

PRINTED = pd.DataFrame([[10.0, 20.0], [30.0, 40.0]], ["a", "b"], ["x", "y"])


def test_a_slip_is_blamed_only_where_copying_it_closes_the_gap():
    slip = Slip("The slip.", lambda: [0, 20, 33, 40])
    table = PrintedTable("T", "", PRINTED, lambda: [11, 22, 32, np.nan], digit=1, slip=slip)

    figures = table.figures(Data())

    assert list(figures["row"] + figures["column"]) == ["ax", "ay", "bx", "by"]
    assert list(figures["status"]) == ["matched", "differs", "differs", "differs"]
    assert list(figures["cause"]) == ["", "The slip.", "Cause unknown.", "The slip."]


def test_the_tolerance_is_a_digit_plus_a_share_of_the_printed_figure():
    table = PrintedTable("T", "", -PRINTED, lambda: 4.5 - PRINTED, digit=[1, 2], share=0.1)

    figures = table.figures(Data())

    assert list(figures["tolerance"]) == [2, 4, 4, 6]
    assert list(figures["status"]) == ["differs", "differs", "differs", "matched"]


def test_a_table_without_its_data_is_not_worked_out_and_names_what_is_missing():
    table = PrintedTable("T", "", PRINTED, lambda: 1 / 0, digit=1, needs=(USA, GREECE))

    figures = table.figures(Data({USA: Path("USA")}))

    assert set(figures["status"]) == {"needs data"}
    assert set(figures["cause"]) == {"Supply GRC/ with --data."}


def test_with_no_data_the_command_recomputes_what_it_can_and_says_what_to_get(tmp_path):
    out = tmp_path / "papers"

    done = CliRunner().invoke(app, ["reproduce", "--out", str(out)], catch_exceptions=False)

    assert "Xue, Appendix Table 3: matched" in done.stdout
    assert "Lin and Cox, Calls: differs" in done.stdout
    assert "35 / 33.80* (35.08)" in done.stdout
    assert "Cui, Table 4: needs data" in done.stdout
    assert all(f"needs {dataset.name}" in done.stdout for dataset in DATASETS)
    figures = open_results(out)["paper_figures"]
    assert figures["ours"].isna().equals(figures["status"] == "needs data")
    assert "33.80* (35.08)" in (out / "report.html").read_text("utf-8")


def test_the_data_is_found_from_either_folder(shared, data):
    assert Data.found_in(shared / "data" / "hmd") == Data(data.paths)
    assert set(data.paths) == set(DATASETS) - {ANNUITIES}
    assert data.paths[MARKETS].name.endswith("Data2024.xlsx")


@pytest.mark.parametrize(
    ("folder", "message"), [("absent", "is not a folder"), (".", "holds none of the papers' data")]
)
def test_a_wrong_folder_is_refused(tmp_path, folder, message):
    with pytest.raises(InputError, match=message):
        reproduce_papers(tmp_path / folder)


def test_unusable_data_is_refused_with_its_folder_and_leaves_no_results(tmp_path):
    (tmp_path / "USA").mkdir()
    arguments = ["reproduce", "--data", str(tmp_path), "--out", str(tmp_path / "out")]

    with pytest.raises(InputError, match=r"from USA/.*no Deaths_1x1"):
        CliRunner().invoke(app, arguments, catch_exceptions=False)

    assert not (tmp_path / "out").exists()


def test_annuity_prices_join_the_var_as_log_changes_over_bills(data, tmp_path):
    invented = np.exp(np.random.default_rng(0).normal(0, 0.05, 59))
    prices = pd.Series(10 * invented, pd.RangeIndex(1952, 2011, name="year"), name="price")
    prices.to_csv(tmp_path / "annuity-prices.csv")
    estimates = bisetti.BisettiEstimates(Data(data.paths | Data.found_in(tmp_path).paths))

    history = estimates.extended.history

    excess = np.log(prices).diff() - np.log1p(estimates.markets.economy["bills"])
    assert list(history) == list(bisetti.PRINTED["d3_coefficients"])
    assert list(history["excess_als"]) == pytest.approx(list(excess.dropna()))


def test_few_paths_are_blamed_only_where_risk_aversion_times_lives_is_large(reproduced):
    figures = reproduced["paper_figures"]

    blamed = figures.loc[figures["cause"].str.contains("worst few paths"), "column"]

    sizes = blamed.str.extract(r"N=(\d+) α=(\d+)").astype(int).prod(axis=1)
    assert sizes.min() > 100


def test_the_manual_gives_the_figures_of_a_run(reproduced):
    manual = (Path(__file__).parents[3] / "docs" / "papers.md").read_text("utf-8")

    for table in reproduced["paper_tables"].query("status != 'needs data'").itertuples():
        counts = f"{table.figures} | {table.matched} | {table.explained}"
        assert f"| {table.table} | {table.what} | {counts} |" in manual
