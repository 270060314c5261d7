"""Opening a file as sheets: one for a text file, and those of an Excel or ODS workbook."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import reduce

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from scenarios.data.reading import Log
from scenarios.data.source import Source
from scenarios.data.tables.delimited import split_again, split_text
from scenarios.data.tables.files import MOST_CELLS, check_size, decode, read_bytes
from scenarios.data.tables.sheet import Cell, Sheet
from scenarios.errors import InputError, suggest

MOST_UNPACKED_BYTES = 1_000_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Workbook:
    """The sheets that could be meant, and a way to load one. A text file's one sheet is ""."""

    names: list[str]
    load: Callable[[str], Sheet]


def open_workbook(source: Source, log: Log) -> Workbook:
    """Open a file by its content, whatever its extension says."""
    file = source.file.name
    content = read_bytes(source.file, log)
    if not content.startswith((_ZIP, _OLD_EXCEL)):
        if source.sheet is not None:
            log.notes.append(f'A text file has no sheets, so sheet "{source.sheet}" is not used.')
        sheet = split_text(decode(content, file, log, source.encoding), file)
        return Workbook([""], lambda _: split_again(sheet))
    if source.file.with_name(f"~${file}"[:250]).exists():
        log.warnings.append(f"{file} seems to be open in Excel. Unsaved changes were not read.")
    with _plain_errors(file):
        if content.startswith(_ZIP):
            _check_unpacked_size(content, file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def load(name: str) -> Sheet:
        with _plain_errors(file):
            found = book.get_sheet_by_name(name)
            last_row, last_column = found.end or (0, 0)
            check_size(file, last_row + 1, last_column + 1)
            rows = found.to_python(skip_empty_area=False) or [[""]]
        cells = np.frompyfunc(_cell, 1, 1)(np.array(rows, dtype=object))
        return split_again(Sheet(file, cells, name))

    return Workbook(_sheet_names(book, source), load)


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


def _cell(value: object) -> Cell:
    if type(value) in (int, float):
        return float(value)  # type: ignore[arg-type]
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, date) else str(value).strip()


@contextmanager
def _plain_errors(file: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except PasswordError:
        raise InputError(f"{file}: the workbook has a password. Save a copy without.") from None
    # On damaged files the parser may panic, and a Rust panic is not an Exception.
    except BaseException as error:
        raise InputError(
            f"{file}: this is not a workbook that can be read ({error}). "
            "Open it in Excel and save it again, as xlsx or CSV."
        ) from None


def _check_unpacked_size(content: bytes, file: str) -> None:
    """Refuse a workbook that would fill memory: the parser allocates each sheet's whole extent."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{file}: unpacked, it is past the limit of {MOST_UNPACKED_BYTES / 1e9:g} GB. "
                "Save the sheet that is needed as CSV."
            )
        for part in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                continue
            with archive.open(part) as stream:
                stated = re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            rows, columns = _extent(stated)
            # The stated extent also counts cells that are only formatted.
            if rows * columns > MOST_CELLS:
                filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(part))
                check_size(file, *_extent(filled))


def _extent(references: list[tuple[bytes, bytes]]) -> tuple[int, int]:
    """Return the last row and column among references such as (b"AB", b"12")."""
    letters = {column for column, _ in references}
    columns = (reduce(lambda total, code: 26 * total + code - 64, name, 0) for name in letters)
    return max((int(row) for _, row in references), default=0), max(columns, default=0)
