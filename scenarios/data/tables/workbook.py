"""Opening a file as sheets: one for a text file, and those of an Excel or ODS workbook."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import reduce
from math import prod
from numbers import Real
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from scenarios.data.reading import Log
from scenarios.data.source import Frame, Source
from scenarios.data.tables.delimited import split_again, split_text
from scenarios.data.tables.files import MOST_CELLS, check_size, decode, read_bytes
from scenarios.data.tables.sheet import UNSAVED, Cell, Sheet
from scenarios.errors import InputError, suggest

MOST_UNPACKED_BYTES = 1_000_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BOOK = "xl/workbook.xml"
_UNSEEN = rb"<(?:v>(#[^<]*)</v>|(?:/f|f [^>]*/)>(?:<v ?/>|<v>%s</v>)?</c>)"


@dataclass(frozen=True)
class Workbook:
    """The sheets that could be meant, and a way to load one. A text file's one sheet is ""."""

    names: list[str]
    load: Callable[[str], Sheet]


def open_workbook(source: Source, log: Log) -> Workbook:
    """Open a DataFrame; or a file by its content, whatever its extension says."""
    file, name = source.file, source.file.name
    if isinstance(file, Frame):
        log.digests.append(file.sha256)
        return Workbook([""], lambda _: _frame_sheet(file))
    content = read_bytes(file, log)
    if not content.startswith((_ZIP, _OLD_EXCEL)):
        if source.sheet is not None:
            log.notes.append(f'A text file has no sheets, so sheet "{source.sheet}" is not used.')
        sheet = split_text(decode(content, name, source.encoding), name)
        return Workbook([""], lambda _: split_again(sheet))
    if file.with_name(f"~${name}"[:250]).exists():
        log.warn("open-workbook", f"{name} seems to be open in Excel. Unsaved changes are unread.")
    with _plain_errors(name, content):
        archive = _archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def load(title: str) -> Sheet:
        with _plain_errors(name, content):
            unseen = _unseen_cells(archive, title, name) if archive else {}
            found = book.get_sheet_by_name(title)
            height, width = np.max([found.end or (0, 0), *unseen], axis=0) + 1
            check_size(name, height, width)
            read = _cells(np.array(found.to_python(skip_empty_area=False) or [[""]], dtype=object))
        cells, merged = np.full((height, width), "", dtype=object), np.zeros((height, width), bool)
        cells[: read.shape[0], : read.shape[1]] = read
        for place, text in unseen.items():
            cells[place] = text
        for (top, left), (bottom, right) in found.merged_cell_ranges or ():
            merged[top : bottom + 1, left : right + 1] = True
        merged &= cells == ""
        sheet = Sheet(name, cells, title, merged=merged, hides_errors=not archive)
        is_1904 = archive and re.search(rb'date1904="(1|true)"', archive.read(_BOOK))
        return split_again(replace(sheet, day_zero=date(1904, 1, 1)) if is_1904 else sheet)

    return Workbook(_sheet_names(book, source), load)


def _frame_sheet(frame: Frame) -> Sheet:
    """Return the cells as `to_excel` would write them, less an index that only counts the rows."""
    data = frame.data
    check_size(frame.name, *data.shape)
    headings = data.columns.to_frame().to_numpy(object).T
    rows = np.vstack([headings, data.to_numpy(object)])
    counts_rows = data.index.names == [None] and data.index.equals(pd.RangeIndex(len(data)))
    if not counts_rows or all(isinstance(heading, Real) for heading in headings[-1]):
        corner = [[None] * data.index.nlevels] * (len(headings) - 1) + [data.index.names]
        labels = np.vstack([np.array(corner, object), data.index.to_frame().to_numpy(object)])
        rows = np.hstack([labels, rows])
    return Sheet(frame.name, _cells(np.where(pd.isna(rows), "", rows)), first_row=len(headings))


def _sheet_names(book: CalamineWorkbook, source: Source) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not sheets:
        raise InputError(f"{source.file.name}: the workbook has no worksheet. Save it again.")
    names = [sheet.name for sheet in sheets]
    if source.sheet is None:
        return [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
    wanted = source.sheet.strip().casefold()
    if matching := [name for name in names if name.strip().casefold() == wanted]:
        return matching
    raise InputError(
        f'{source.file.name}: there is no sheet "{source.sheet}". {suggest(source.sheet, names)}'
    )


def _cell(value: Any) -> Cell:
    if type(value) is float:
        return value
    if isinstance(value, str | bool):
        return str(value).strip()
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, date) else str(value)


_cells = np.frompyfunc(_cell, 1, 1)


@contextmanager
def _plain_errors(file: str, content: bytes) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # On damaged files the parser may panic, and a Rust panic is not an Exception.
    except BaseException as error:
        if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(f"{file}: the workbook has a password. Save a copy without.") from None
        raise InputError(
            f"{file}: this is not a workbook that can be read ({error}). "
            "Open it in Excel and save it again, as xlsx or CSV."
        ) from None


def _archive(content: bytes, file: str) -> zipfile.ZipFile | None:
    """Return the parts of an xlsx workbook, and refuse any that would fill memory."""
    if not content.startswith(_ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{file}: unpacked, it is past the limit of {MOST_UNPACKED_BYTES / 1e9:g} GB. "
            "Save the sheet that is needed as CSV."
        )
    return archive if _BOOK in archive.namelist() else None


def _unseen_cells(archive: zipfile.ZipFile, title: str, file: str) -> dict[tuple[int, int], str]:
    """Return the errors and the formulas with no stored value, which the parser takes for empty."""
    book, links = (
        ElementTree.fromstring(archive.read(part)) for part in (_BOOK, "xl/_rels/workbook.xml.rels")
    )
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
    target = next(
        link.attrib["Target"] for link in links if link.get("Id") in sheet.attrib.values()
    )
    xml = archive.read("xl/" + target.removeprefix("/").removeprefix("xl/"))
    # The parser allocates the whole extent. The stated one counts cells that are only formatted.
    if prod(_place(re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4096]))) > MOST_CELLS:
        check_size(file, *_place(re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', xml)))
    # A program that writes formulas, and cannot work them out, stores no value or else 0.
    zero = b"" if book.find("{*}calcPr[@fullCalcOnLoad]") is None else b"0?"
    unseen = {}
    for found in re.finditer(_UNSEEN % zero, xml if b"<f" in xml or b">#" in xml else b""):
        cell = xml[xml.rindex(b"<c ", 0, found.start()) : found.end()]
        row, column = _place(re.findall(rb' r="([A-Z]+)(\d+)"', cell))
        if row and (found[1] or b't="str"' not in cell):
            unseen[row - 1, column - 1] = found[1].decode() if found[1] else UNSAVED
    return unseen


def _place(references: list[tuple[bytes, bytes]]) -> tuple[int, int]:
    """Return the last row and column, from 1, among references such as (b"AB", b"12")."""
    letters = {column for column, _ in references}
    columns = (reduce(lambda total, code: 26 * total + code - 64, name, 0) for name in letters)
    return max((int(row) for _, row in references), default=0), max(columns, default=0)
