"""Telling a table's data from the empty rows, totals and notes among and below it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.data.reading import listed
from scenarios.data.tables.headings import as_name
from scenarios.data.tables.numbers import is_number, parse_number, readings
from scenarios.data.tables.sheet import Cell, Cells, Mask, is_error, plain
from scenarios.data.tables.table import Column, Table

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totaal|sum|summe|gesamt|average|mean|all ages)\b[ :]*",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r".* (total|mean|average)$|(min|max|median|volatility|st\w*\.? ?dev\w*)\b", re.IGNORECASE
)
_NOTE = re.compile(r"# |(notes?|sources?) ?\d*:|.*:$", re.IGNORECASE)
_ORNAMENT = re.compile(r"#(?!\w+[/!?])|[*`]|[-=_:+ ]+$")
_WORDY = re.compile(r"(.*?[^\W\d]){11}|(\S+\s+){3}|\d{4} ?[-–] ?\d{4}|[#*]")
_SAMPLE_ROWS = 200


def data_rows(table: Table, key: Column, *labels: Column, ragged: bool = False) -> Table:
    """Return the table with only its data, noting the rows that are left out.

    In a row of data, `key` holds a number or date and each of `labels` is filled. A row that
    fails this but holds numbers is kept, so that its fault is reported and nothing is lost.
    `ragged` allows rows of different lengths, as in a triangle.
    """
    filled = np.logical_or.reduce(table.cells != "", axis=1)
    aside = _asides(table, filled, key, labels)
    _note_left_out(table, aside)
    remarks = (row for row in table.cells[aside] if not any(map(is_number, row)))
    footnotes = " ".join(as_name(cell) for row in remarks for cell in row)
    body = replace(table.where(filled & ~aside), footnotes=footnotes)
    if not len(body):
        raise table.error("there are no rows of data below the headings. Add them.")
    _check_alignment(body, ragged)
    return body


def without_totals(table: Table, label: Column) -> Table:
    """Return the table less the rows that `label` calls a total or an average."""
    totals = label.map(lambda cell: bool(_TOTAL.fullmatch(str(cell))), bool)
    _note_left_out(table, totals)
    return table.where(~totals)


def _note_left_out(table: Table, aside: Mask) -> None:
    if aside.any():
        kind = "Columns" if table.sheet.turned else "Rows"
        table.note(
            f"{kind} left out of {table.sheet.label} as notes or totals: "
            f"{listed(table.sheet.numbers(table.rows[aside]))}."
        )


def _asides(table: Table, filled: Mask, key: Column, labels: Sequence[Column]) -> Mask:
    signs = [key.map(_is_datum, bool), *(label.map(_is_label, bool) for label in labels)]
    sound, any_sign = np.all(signs, axis=0), np.any(signs, axis=0)
    end = int(np.flatnonzero(sound)[-1]) if sound.any() else len(table)
    needed = [column.position for column in (key, *labels)]
    seen = {label.position: set(label.cells[sound][:_SAMPLE_ROWS]) for label in labels}
    aside, in_footer = np.zeros(len(table), dtype=bool), False
    for row in np.flatnonzero(filled & ~sound).tolist():
        cells, below = table.cells[row], row > end
        if _is_marked(cells, needed, table.headings):
            aside[row] = True
        elif not (_has_a_label_of_data(cells, seen) and (below or any(map(is_number, cells)))):
            may_be_sums = end < row <= end + 2 and cells[key.position] == ""
            aside[row] = (
                (in_footer and not any_sign[row])
                or _starts_as_a_total(cells, needed)
                or _is_note(cells, table.headings, below, in_footer or not filled[row - 1])
                or (may_be_sums and _adds_up(cells, table.cells[sound]))
            )
        in_footer |= bool(aside[row]) and below
    return aside


def _is_datum(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    return bool(re.search(r"\d", cell)) and not _WORDY.match(cell[:100])


def _is_label(cell: Cell) -> bool:
    return cell != "" and not _TOTAL.fullmatch(str(cell)) and not _NOTE.match(str(cell))


def _has_a_label_of_data(cells: Cells, seen: dict[int, set[Cell]]) -> bool:
    """Whether a row has a label like those above, if only its start, as in a file cut short."""
    return any(
        cells[at] != "" and str(label).startswith(str(cells[at]))
        for at, labels in seen.items()
        for label in labels
    )


def _is_marked(cells: Cells, needed: Sequence[int], headings: list[str]) -> bool:
    """Whether a row repeats the headings, or says "Total" where a label or age belongs."""
    repeats = all(as_name(cells[i]).lower() == headings[i].lower() != "" for i in needed)
    return repeats or any(_TOTAL.fullmatch(str(cells[i])) for i in needed)


def _starts_as_a_total(cells: Cells, needed: Sequence[int]) -> bool:
    first = str(next(cell for cell in cells if cell != ""))
    if not _is_datum(cells[needed[0]]):
        return bool(_TOTAL.match(first) or _SUMMARY.match(first))
    return bool(_TOTAL.fullmatch(first)) and any(cells[i] == "" for i in needed)


def _is_note(cells: Cells, headings: list[str], below_data: bool, set_apart: bool) -> bool:
    texts = [cell for cell in cells if cell != ""]
    if is_error(texts[0]):
        return False
    if _NOTE.match(plain(texts[0])):
        return sum(map(is_number, texts)) <= 1
    if any(map(is_number, texts)):
        return False
    if _ORNAMENT.match(str(texts[0])) or (len(texts) == 1 and not _is_datum(texts[0])):
        return True
    return below_data and (set_apart or len(texts) <= sum(map(bool, headings)) / 2)


def _adds_up(cells: Cells, above: Cells) -> bool:
    """Whether each number in a row is the sum of its column, under either decimal mark."""
    return len(above) > 1 and all(
        np.isclose(readings(column).sum(axis=1), parse_number(cell)[:2], 1e-3).any()
        for cell, column in zip(cells, above.T, strict=True)
        if is_number(cell)
    )


def _check_alignment(table: Table, ragged: bool) -> None:
    """Refuse rows whose cells have slipped, as when a number's own comma or space splits it."""
    sheet = table.sheet
    if sheet.delimiter not in (",", " ") or sheet.lengths is None or sheet.turned:
        return
    last = max((i for i, heading in enumerate(table.headings) if heading), default=0)
    lengths = sheet.lengths[table.rows]
    slipped = np.logical_or.reduce(table.cells[:, last + 1 : last + 2] != "", axis=1)
    if not ragged:
        slipped |= lengths > max(lengths.min(), sheet.lengths[: table.rows[0]].max(initial=0))
        slipped |= (lengths <= last) & (sheet.delimiter == " ")
    if slipped.any():
        Column(table, last).reject(
            slipped,
            "the row's cells do not line up with the headings. Give every column a heading, "
            "and put quotes round cells that hold a comma or a space.",
        )
        table.log.raise_problems()
