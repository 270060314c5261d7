"""Telling a table's data from the empty rows, totals and notes among and below it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.data.reading import listed
from scenarios.data.tables.headings import as_name, plain
from scenarios.data.tables.numbers import is_number
from scenarios.data.tables.sheet import Cell, Cells, Mask
from scenarios.data.tables.table import Column, Table

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totaal|sum|summe|gesamt|average|mean)\b[ :]*", re.IGNORECASE
)
_NOTE = re.compile(r"# |(notes?|sources?)\b|.*:$")
_ORNAMENT = re.compile(r"#(?!\w+[/!?])|[*`]|[-=_:+ ]+$")
_WORDY = re.compile(r"(.*?[^\W\d]){11}|(\S+\s+){3}|\d{4} ?[-–] ?\d{4}|[#*]")


def data_rows(table: Table, key: Column, *labels: Column, ragged: bool = False) -> Table:
    """Return the table with only its data, noting the rows that are left out.

    In a row of data, `key` holds a number or date and each of `labels` is filled. A row that
    fails this but holds numbers is kept, so that its fault is reported and nothing is lost.
    """
    filled: Mask = (table.cells != "").any(axis=1)
    signs = [key.map(_is_datum, bool), *(label.map(_is_label, bool) for label in labels)]
    sound, any_sign = np.all(signs, axis=0), np.any(signs, axis=0)
    end = int(np.flatnonzero(sound)[-1]) if sound.any() else len(table)
    needed = [column.position for column in (key, *labels)]
    aside = np.zeros(len(table), dtype=bool)
    in_footer = False
    for row in np.flatnonzero(filled & ~sound).tolist():
        cells = table.cells[row]
        aside[row] = (
            (in_footer and not any_sign[row])
            or _is_total_or_heading(cells, needed, table.headings)
            or _is_note(cells, table.headings, row > end, in_footer or not filled[row - 1])
        )
        in_footer |= bool(aside[row]) and row > end
    if aside.any():
        kind = "Columns" if table.sheet.turned else "Rows"
        table.log.notes.append(
            f"{kind} left out of {table.sheet.label} as notes or totals: "
            f"{listed(table.rows[aside] + 1)}."
        )
    remarks = (row for row in table.cells[aside] if not any(map(is_number, row)))
    footnotes = " ".join(as_name(cell) for row in remarks for cell in row)
    body = replace(table.where(filled & ~aside), footnotes=footnotes)
    if not len(body):
        raise table.error("there are no rows of data below the headings. Add them.")
    _check_alignment(body, ragged)
    return body


def _is_datum(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    return bool(re.search(r"\d", cell)) and not _WORDY.match(cell[:100])


def _is_label(cell: Cell) -> bool:
    return cell != "" and not _TOTAL.fullmatch(str(cell))


def _is_total_or_heading(cells: Cells, needed: Sequence[int], headings: list[str]) -> bool:
    if all(as_name(cells[i]) == headings[i] != "" for i in needed):
        return True
    if any(_TOTAL.fullmatch(str(cells[i])) for i in needed):
        return True
    first = next(cell for cell in cells if cell != "")
    if not _is_datum(cells[needed[0]]):
        return bool(_TOTAL.match(str(first)))
    return bool(_TOTAL.fullmatch(str(first))) and any(cells[i] == "" for i in needed)


def _is_note(cells: Cells, headings: list[str], below_data: bool, set_apart: bool) -> bool:
    texts = [cell for cell in cells if cell != ""]
    marked = bool(_NOTE.match(plain(texts[0])))
    if any(map(is_number, texts)):
        return marked and len(texts) <= 2
    if marked or _ORNAMENT.match(str(texts[0])) or (len(texts) == 1 and not _is_datum(texts[0])):
        return True
    return below_data and (set_apart or len(texts) <= sum(map(bool, headings)) / 2)


def _check_alignment(table: Table, ragged: bool) -> None:
    """Refuse rows whose cells have slipped, as when a number's own comma or space splits it."""
    if table.sheet.delimiter not in (",", " ") or table.sheet.turned:
        return
    last = max((i for i, heading in enumerate(table.headings) if heading), default=0)
    slipped: Mask = (table.cells[:, last + 1 :] != "").any(axis=1)
    if table.sheet.delimiter == " " and not ragged:
        slipped |= table.cells[:, last] == ""
    if slipped.any():
        Column(table, last).reject(
            slipped,
            "the row's cells do not line up with the headings. Give every column a heading, "
            "and put quotes round cells that hold a comma or a space.",
        )
        table.log.raise_problems()
