"""Writing tables as people do, for the tests of the readers."""

import csv
import io
from dataclasses import dataclass
from datetime import date

import pytest
import xlsxwriter
from hypothesis import strategies as st

from scenarios.errors import InputError


def write(folder, text, name="table.csv"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def write_workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def refusal(reader, *args, **kwargs):
    """Return the message with which `reader` refuses its input."""
    with pytest.raises(InputError) as caught:
        reader(*args, **kwargs)
    return str(caught.value)


class Money(float):
    """An amount, in whole cents."""


class Rate(float):
    """A decimal, in whole basis points."""


@dataclass(frozen=True)
class Dialect:
    """One way to save a table. A delimiter of None is an Excel workbook."""

    delimiter: str | None
    marks: tuple[str, str]
    currency: str
    negative: str
    percent: bool
    dates: str
    encoding: str
    line_end: str
    quoting: int
    case: str
    title: bool
    footer: bool
    gaps: bool

    def write(self, folder, headings, rows):
        table = [[getattr(heading, self.case)() for heading in headings]]
        table += [[self._cell(cell) for cell in row] for row in rows]
        if self.gaps:
            table = [["", *row[:1], "", *row[1:]] for row in table]
            table.insert(2, [])
        if self.title:
            table = [["Société Exemple; review, draft"], ["Exported:", "2024-01-31"], [], *table]
        if self.footer:
            table += [[], ["Source: invented, for a test"], ["* Figures for 2024 are provisional"]]
        if self.delimiter is None:
            return write_workbook(folder / "table.xlsx", Notes=[["Read me"]], Figures=table)
        text = io.StringIO()
        options = {"lineterminator": self.line_end, "quoting": self.quoting}
        csv.writer(text, delimiter=self.delimiter, **options).writerows(table)
        (folder / "table.csv").write_bytes(text.getvalue().encode(self.encoding))
        return folder / "table.csv"

    def _cell(self, cell):
        if self.delimiter is None or isinstance(cell, str | int):
            return cell
        if isinstance(cell, date):
            return cell.strftime(self.dates)
        if isinstance(cell, Money):
            text = self.currency.format(f"{abs(cell):,.2f}")
        elif isinstance(cell, Rate) and self.percent:
            text = f"{abs(100 * cell):.2f}%"
        else:
            text = f"{abs(cell):.4f}"
        text = text.translate(str.maketrans({".": self.marks[0], ",": self.marks[1]}))
        return self.negative.format(text) if cell < 0 else text


dialects = st.builds(
    Dialect,
    delimiter=st.sampled_from([",", ";", "\t", "|", None]),
    marks=st.sampled_from(
        [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
    ),
    currency=st.sampled_from(["{}", "£{}", "{} €", "$ {}", "CHF {}"]),
    negative=st.sampled_from(["-{}", "({})", "{}-"]),
    percent=st.booleans(),
    dates=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d", "%Y%m%d"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    case=st.sampled_from(["lower", "upper", "title"]),
    title=st.booleans(),
    footer=st.booleans(),
    gaps=st.booleans(),
)


def rates(low, high):
    return st.integers(round(low * 1e4), round(high * 1e4)).map(lambda points: Rate(points / 1e4))


amounts = st.integers(100, 10**10).map(lambda cents: Money(cents / 100))

_DEBRIS = [b"", b"", b",", b";", b"\n", b'"', b"\0", b"\xff", b"-", b".", b"0", b"9e99", b"%", b"x"]


@st.composite
def mangled(draw, content):
    """Draw `content` with a few stretches cut out, repeated or overwritten."""
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 4)):
        start = random.randint(0, min(len(content), random.choice([60, len(content)])))
        end = start + random.choice([0, 1, 1, 2, 8, 40, len(content)])
        patch = random.choice([*_DEBRIS, 2 * content[start:end]])
        content = content[:start] + patch + content[end:]
    return content
