from datetime import date
from pathlib import Path

import pytest

from scenarios.data.reading import Log
from scenarios.data.source import Source
from scenarios.data.tables import files, workbook
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.dates import dates
from scenarios.data.tables.quantities import amounts
from scenarios.data.tables.search import Sought, open_table
from tests.tables import refusal, write, write_workbook

LAYOUT = Sought({"year": "", "amount": "sum", "day": ""}, needs=({"year"}, {"amount", "day"}))


def read(path, role="amount", **options):
    log = Log()
    table = open_table(Source(path, **options), LAYOUT, log)
    column = data_rows(table, table["year"])[role]
    values = amounts(column) if role == "amount" else dates(column)
    log.raise_problems()
    return values.tolist()


def column(folder, *cells, heading="amount"):
    rows = (f"{2001 + i};{cell}" for i, cell in enumerate(cells))
    return write(folder, "\n".join([f"year;{heading}", *rows]))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1’234.50", 1234.5),
        ("12,34,567", 1234567),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("(£1,200.00)", -1200),
        ("-$5", -5),
        ("−7", -7),
        ("7-", -7),
        ("1,5E+03", 1500),
        ("１２", 12),
        ("EUR 12", 12),
    ],
)
def test_numbers_are_read_as_people_write_them(tmp_path, written, value):
    assert read(column(tmp_path, written)) == [value]


@pytest.mark.parametrize(
    "written", ["", "n/a", "#REF!", "inf", "1e999", "1,2,3", "c. 12", "5%", "(3"]
)
def test_what_is_no_amount_is_refused_with_its_row_and_column(tmp_path, written):
    assert 'table.csv, row 3, column "amount"' in refusal(
        read, column(tmp_path, "10", written, "5")
    )


@pytest.mark.parametrize("written", ["1,234", "1.234"])
def test_a_doubtful_decimal_mark_is_asked_for(tmp_path, written):
    path = column(tmp_path, written)

    assert 'decimal = "." or ","' in refusal(read, path)
    assert read(path, decimal=written[1]) == [1.234]


def test_other_cells_settle_the_decimal_mark(tmp_path):
    assert read(column(tmp_path, "1.234", "7,5")) == [1234, 7.5]
    assert read(write(tmp_path, "year;amount;other\n2001;1.234;0,5")) == [1234]


def test_two_decimal_marks_or_currencies_in_a_column_are_refused(tmp_path):
    assert "row 4" in refusal(read, column(tmp_path, "1.5", "2.5", "3,5"))
    assert "one currency" in refusal(read, column(tmp_path, "£1", "€2"))


def test_an_unquoted_thousands_comma_is_not_taken_for_a_smaller_number(tmp_path):
    assert "row 3" in refusal(read, write(tmp_path, "year,amount\n2001,900\n2002,1,200\n"))


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    text = 'year,amount,name\n2001,1,"Ann\n2002,2,Bo\n2003,3,"Cy"\n'

    assert "row 2: a quotation mark" in refusal(read, write(tmp_path, text))


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("amount (£000)", 1e3),
        ("Amount, €m", 1e6),
        ("amount [in thousands]", 1e3),
        ("amount (£)", 1),
    ],
)
def test_a_heading_gives_the_scale_of_amounts(tmp_path, heading, scale):
    assert read(column(tmp_path, "12", heading=heading)) == [12 * scale]


def test_a_scale_in_the_title_is_asked_about_and_one_below_the_heading_is_used(tmp_path):
    titled = write(tmp_path, "All amounts in thousands\nyear,amount\n2001,12")

    assert "scale = 1_000" in refusal(read, titled)
    assert "scale =" in refusal(read, write(tmp_path, "year,amount\n2001,1\nIn €m", "noted.csv"))
    assert read(titled, scale=1000) == [12_000]
    assert read(write(tmp_path, "year,amount\n,£000\n2001,12")) == [12_000]


def test_totals_notes_and_repeated_headings_are_not_data(tmp_path):
    text = "year,amount\n2001,1\nSubtotal,1\nyear,amount\n2002,2\nTotal,3\n\nRows:,2\nSee, also"

    assert read(write(tmp_path, text)) == [1, 2]


def test_a_faulty_last_row_is_not_taken_for_a_note(tmp_path):
    assert "row 4" in refusal(read, write(tmp_path, "year,amount\n2001,1\n\n2002,unknown"))


@pytest.mark.parametrize("year", ["#DIV/0!", "#N/A", "*2002", ""])
def test_a_row_with_a_faulty_label_is_kept_for_its_reader_to_judge(tmp_path, year):
    assert read(write(tmp_path, f"year,amount\n2001,1\n{year},2")) == [1, 2]


def test_every_bad_cell_is_listed_and_a_flood_is_counted(tmp_path):
    message = refusal(read, column(tmp_path, "1", *["x"] * 30))

    assert "row 3," in message
    assert "in rows 8, 9," in message


def test_a_table_may_lie_on_its_side(tmp_path):
    assert read(write(tmp_path, "year,2001,2002\namount,5,6")) == [5, 6]
    assert 'column 3, row "amount"' in refusal(read, write(tmp_path, "year,2001,2002\namount,5,x"))


def test_two_columns_of_one_meaning_are_asked_about(tmp_path):
    path = write(tmp_path, "year,amount (old),amount (new)\n2001,1,2")

    assert "could each be" in refusal(read, path)
    assert read(path, columns={"amount": "Amount (new)"}) == [2]


@pytest.mark.parametrize(
    "written",
    ["1961-03-02", "02.03.1961", "2 March 1961", "Mar 2nd, 1961", "02-MAR-61", "22342", "19610302",
     "1961-03-02T00:00:00Z", "2. März 1961"],
)  # fmt: skip
def test_dates_are_read_as_people_write_them(tmp_path, written):
    assert read(column(tmp_path, written, heading="day"), "day") == [date(1961, 3, 2)]


def test_the_order_of_day_and_month_comes_from_the_column_or_is_asked_for(tmp_path):
    def first(*cells, **options):
        return read(column(tmp_path, *cells, heading="day"), "day", **options)[0]

    assert first("02/03/1961", "25/03/1961") == date(1961, 3, 2)
    assert first("02/03/1961", "03/25/1961") == date(1961, 2, 3)
    assert first("02/03/1961", dates="month-first") == date(1961, 2, 3)
    assert "day-first or month-first" in refusal(first, "02/03/1961")
    assert "row 4" in refusal(first, "25/03/1961", "26/03/1961", "03/25/1961")


def test_a_sheet_is_found_by_its_headings_or_else_asked_for(tmp_path):
    old, new = [["year", "amount"], [2001, 1]], [["year", "amount"], [2001, 2]]
    path = write_workbook(tmp_path / "book.xlsx", Notes=[["hello"]], Old=old, New=new)

    assert "Old, New" in refusal(read, path)
    assert read(path, sheet="new") == [2]
    assert "no sheet" in refusal(read, path, sheet="Newer")
    assert read(write_workbook(tmp_path / "named.csv", Notes=[["hello"]], Old=old)) == [1]


def test_a_workbook_that_excel_has_locked_gets_a_plain_message(tmp_path, monkeypatch):
    path = write_workbook(tmp_path / "book.xlsx", Sheet=[["year", "amount"], [2001, 1]])

    def locked(_):
        raise PermissionError

    monkeypatch.setattr(Path, "read_bytes", locked)
    assert "open in Excel" in refusal(read, path)


def test_a_missing_file_is_named_with_its_nearest_neighbour(tmp_path):
    write(tmp_path, "", "members.csv")

    assert 'Did you mean "members.csv"?' in refusal(read, tmp_path / "member.csv")
    assert "empty" in refusal(read, tmp_path / "members.csv")


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MOST_BYTES + 1)
    monkeypatch.delattr(Path, "read_bytes")

    assert "past the limit" in refusal(read, tmp_path / "huge.csv")


def test_too_many_rows_or_cells_are_refused(tmp_path):
    assert "past the limit" in refusal(read, write(tmp_path, "1\n" * (files.MOST_ROWS + 1)))
    assert "past the limit" in refusal(read, write(tmp_path, "," * 20_000 + "\n1,2" * 3_000))


def test_a_stray_cell_in_a_far_corner_is_refused_before_the_sheet_is_loaded(tmp_path, monkeypatch):
    rows = [["year", "amount"], *[[]] * 100_000, [None] * 16_000 + ["stray"]]
    monkeypatch.delattr(workbook.CalamineWorkbook, "get_sheet_by_name")

    assert "stray cells" in refusal(read, write_workbook(tmp_path / "far.xlsx", Sheet=rows))
