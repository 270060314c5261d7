"""Splitting text into cells: commas, semicolons, tabs, bars or runs of spaces."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from io import StringIO
from itertools import chain, islice

import numpy as np
import pandas as pd

from scenarios.data.tables.files import check_size
from scenarios.data.tables.numbers import is_number
from scenarios.data.tables.sheet import Cells, Sheet, as_text
from scenarios.errors import InputError

# In order of trust: commas and spaces also occur inside numbers.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_WIDE_GAP = "  "
_SAMPLE_CHARACTERS, _SAMPLE_LINES = 200_000, 100


def split_text(text: str, file: str) -> Sheet:
    """Return the cells of a delimited text file."""
    if re.match(r"\s*(<[?!a-z]|%PDF|[\[{]\s*[\[{\"])", text, re.IGNORECASE):
        raise InputError(
            f"{file}: this is XML, HTML, JSON or PDF, not a table. Save it as CSV or xlsx."
        )
    check_size(file, text.count("\n"), 1)
    delimiter = _delimiter(text)
    rows = _rows(StringIO(text), delimiter, strict=True)
    if delimiter == " " and text.isascii() and '"' not in text:
        rows = (line.rstrip(",; \t").split() for line in text.splitlines())
    try:
        cells, lengths = _flatten(rows)
    except csv.Error:
        cells, lengths = _despite_stray_quotes(text, delimiter, file)
    width = max(lengths, default=1)
    check_size(file, len(lengths), width)
    grid = np.full((len(lengths), width), "", dtype=object)
    grid[np.arange(width) < np.array(lengths, dtype=int)[:, None]] = cells
    return Sheet(file, grid, delimiter=delimiter[0], lengths=np.array(lengths))


def split_again(sheet: Sheet) -> Sheet:
    """Return the table on a sheet whose rows each lie in one cell, as after pasting from a PDF."""
    filled = np.flatnonzero((sheet.cells != "").any(axis=0))
    if len(filled) == 1 or _only_title_is_split(sheet):
        rows = (" ".join(map(as_text, row)) for row in sheet.cells[:, filled])
        lines = [row.replace("\n", " ").strip() for row in rows]
        with suppress(InputError):
            split = split_text("\n".join(lines), sheet.file)
            if np.mean([any(map(is_number, row)) for row in split.cells[:_SAMPLE_LINES]]) >= 0.5:
                return replace(split, name=sheet.name)
    return sheet


def _only_title_is_split(sheet: Sheet) -> bool:
    """Whether the first row has several cells, above an empty row and rows of one cell each."""
    top = (sheet.cells[:2] != "").sum(axis=1)
    if len(sheet.cells) < 4 or top[0] < 2 or top[1]:
        return False
    return not (sheet.cells[2:, 1:] != "").any() and not any(map(is_number, sheet.cells[2:5, 0]))


def _rows(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == _WIDE_GAP:
        return (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    if delimiter == " ":
        # One no-break space may group digits, but a run of them parts columns. A spreadsheet
        # that took each line for one cell pads it with its own separator.
        lines = (re.sub(r"\s{2,}|\t", " ", line).strip().rstrip(",; ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _flatten(rows: Iterable[list[str]]) -> tuple[Cells, list[int]]:
    """Return all cells in one list, and each row's length. Equal cells share their memory."""
    parts, lengths, rows = [np.empty(0, object)], list[int](), iter(rows)
    while batch := list(islice(rows, 20_000)):
        lengths.extend(map(len, batch))
        codes, distinct = pd.factorize(np.fromiter(chain.from_iterable(batch), object))
        parts.append(np.fromiter(map(str.strip, distinct), object)[codes])
    return np.concatenate(parts), lengths


def _despite_stray_quotes(text: str, delimiter: str, file: str) -> tuple[Cells, list[int]]:
    """Split line by line, unless a quote that is left open would swallow cells."""
    rows = []
    for number, line in enumerate(StringIO(text), start=1):
        try:
            (row,) = _rows([line.rstrip("\n") + "\n"], delimiter)
        except csv.Error:
            raise InputError(f"{file}, row {number}: this is not a row of a table.") from None
        if row and row[-1].endswith("\n"):
            raise InputError(
                f"{file}, row {number}: a quotation mark is never closed. Close or remove it."
            )
        rows.append(row)
    return _flatten(rows)


def _delimiter(text: str) -> str:
    if declared := re.match(r'"?sep=([\t;|, ])', text, re.IGNORECASE):
        return declared[1]
    lines = [line[:2000] for line in text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES]]

    def rows_with_numbers(delimiter: str) -> int:
        rows = (next(_rows([line], delimiter), []) for line in lines)
        return sum(sum(map(bool, row)) > 1 and any(map(is_number, row)) for row in rows)

    counts = {delimiter: rows_with_numbers(delimiter) for delimiter in _DELIMITERS}
    # Commas that only ever stand between digits part no headings.
    if not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines):
        counts[","] = 0
    if not (best := max(counts.values())):
        return max(_DELIMITERS[:-1], key="".join(lines).count)
    chosen = next(delimiter for delimiter, count in counts.items() if count > best / 3)
    return _WIDE_GAP if chosen == " " and any(map(_has_spaced_name, lines)) else chosen


def _has_spaced_name(line: str) -> bool:
    """Whether a line is like "US equity   7.0%   16.5%", as pasted from a PDF."""
    name, *rest = next(_rows([line], _WIDE_GAP))
    return bool(re.search(r"[^\W\d] \S", name) and rest) and all(map(is_number, rest))
