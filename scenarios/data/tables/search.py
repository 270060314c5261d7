"""Finding a table: its sheet, its row of headings, and which way round it lies."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from scenarios.data.reading import Log, listed
from scenarios.data.source import Source
from scenarios.data.tables.headings import Vocabulary, as_name, key_of, meaning_of, spellings
from scenarios.data.tables.numbers import is_number
from scenarios.data.tables.sheet import Cells, Sheet
from scenarios.data.tables.table import Table
from scenarios.data.tables.units import is_unit
from scenarios.data.tables.workbook import Workbook, open_workbook
from scenarios.errors import InputError, suggest

_DEEPEST_HEADING = 60
_WIDEST = 2_000


@dataclass(frozen=True)
class Sought:
    """What a reader looks for.

    `needs` lists groups of roles; a sheet could be meant if it has a role of every group.
    `sheets` maps the sheet to take from a publisher's workbook to others that identify it.
    `filler` matches words that add nothing to a heading. `across` is the role of a first column,
    or a top row, that has no heading.
    """

    vocabulary: Vocabulary
    needs: tuple[set[str], ...]
    sheets: Mapping[str, set[str]] = field(default_factory=dict)
    filler: str = ""
    across: str = ""

    def is_met_by(self, roles: Iterable[str]) -> bool:
        return all(group.intersection(roles) for group in self.needs)


def open_table(source: Source, layout: Sought, log: Log) -> Table:
    """Return the table in a file, with all rows below its headings."""
    return choose_table(open_workbook(source, log), source, layout, log)


def choose_table(book: Workbook, source: Source, layout: Sought, log: Log) -> Table:
    """Return the table on the one sheet that could be meant."""
    usual = [name for name, others in layout.sheets.items() if {name, *others} <= set(book.names)]
    sheets = [book.load(name) for name in usual[:1] or book.names]
    sheets = [sheet for sheet in sheets if (sheet.cells != "").any()] or sheets[:1]
    if len(sheets) > 1:
        roles = {sheet.name: _roles_on(sheet, source, layout) for sheet in sheets}
        fitting = [sheet for sheet in sheets if layout.is_met_by(roles[sheet.name])]
        if len(fitting) != 1:
            raise InputError(
                f"{source.file.name}: {'several sheets have' if fitting else 'no sheet has'} the "
                'headings that are needed. Write sheet = "…" beside the file\'s name, with one of: '
                f"{listed((sheet.name for sheet in fitting or sheets), 12)}."
            )
        sheets = fitting
        chosen = roles.pop(fitting[0].name)
        for name, found in roles.items():
            if len(found & chosen) > 1:
                doubt = f'sheet "{name}" has headings like those that are read, but is not used.'
                log.warn("unused-sheet", f"{source.file.name}: {doubt}")
    if sheets[0].name:
        log.notes.append(f'Sheet "{sheets[0].name}" of {source.file.name} is read.')
    return find_table(sheets[0], source, layout, log)


def _roles_on(sheet: Sheet, source: Source, layout: Sought) -> set[str]:
    try:
        return set(find_table(sheet, source, layout, Log()).roles)
    except InputError:
        return set()


def find_table(sheet: Sheet, source: Source, layout: Sought, log: Log) -> Table:
    """Return the table on a sheet. Its headings are the row that says most, or else a column."""
    for role in source.columns:
        if role not in layout.vocabulary:
            hint = suggest(role, layout.vocabulary)
            raise InputError(f'{sheet.label}: columns has no use for "{role}". {hint}')
    known = spellings(layout.vocabulary)
    known |= {key_of(heading): role for role, heading in source.columns.items()}
    header, meanings = _header_row(sheet, known, layout)
    if not layout.is_met_by(meanings) and _lacks_only_a_corner(sheet, header, meanings, layout):
        sheet = _with_corner(sheet, header, layout.across)
    elif not layout.is_met_by(meanings) and len(sheet.cells) <= _WIDEST:
        turned_header, meanings = _header_row(sheet.turn(), known, layout)
        if layout.is_met_by(meanings):
            sheet, header = sheet.turn(), turned_header
        elif meanings and layout.is_met_by({*meanings, layout.across}):
            sheet, header = _with_corner(sheet.turn(), turned_header, layout.across), turned_header
    if sheet.cells.shape[1] > _WIDEST:
        raise InputError(
            f"{sheet.label}: it is past the limit of {_WIDEST:,} columns. Delete unused ones."
        )
    table = _table_under(header, sheet, source, log)
    roles = _roles(table.headings, known, layout.filler)
    named = {role: table.headed(heading) for role, heading in source.columns.items()}
    return replace(table, roles=roles | named)


def _lacks_only_a_corner(sheet: Sheet, header: int, meanings: set[str], layout: Sought) -> bool:
    """Whether the first column has no heading, and could be the one that is missing."""
    unheaded = sheet.cells[header, 0] == "" and (sheet.cells[header + 1 :, 0] != "").any()
    return bool(meanings and unheaded and layout.is_met_by({*meanings, layout.across}))


def _with_corner(sheet: Sheet, header: int, role: str) -> Sheet:
    """Head the first column with figures in it `role`, keeping what it says of units."""
    below = sheet.cells[header + 1 :].T
    first = next((at for at, cells in enumerate(below) if re.search(r"\d", str(cells))), 0)
    cells = sheet.cells.copy()
    cells[header, first] = f"{role} ({cells[header, first]})".removesuffix(" ()")
    return replace(sheet, cells=cells)


def _header_row(sheet: Sheet, known: Mapping[str, str], layout: Sought) -> tuple[int, set[str]]:
    """Return the row of headings, and the meanings in it."""
    top = sheet.cells[:_DEEPEST_HEADING, :_WIDEST]
    if not top.size:
        raise InputError(f"{sheet.label}: there is no table. Save or export it again.")
    filled = (top != "").sum(axis=1)
    texts = {cell for cell in top.ravel() if isinstance(cell, str) and re.search(r"[^\W\d]", cell)}
    meaning = {text: role for text in texts if (role := meaning_of(text, known, layout.filler))}
    found = [{meaning[cell] for cell in row if cell in meaning} for row in top]
    if sheet.first_row and not sheet.turned:
        filled[sheet.first_row - 1] += top[sheet.first_row - 1, 0] == ""
    eligible = filled > 1
    if sheet.delimiter == " ":
        # Spaces split a title into words too, but only the headings are as many as the columns.
        fullest = max(range(len(top)), key=lambda row: sum(map(is_number, top[row])))
        eligible &= abs(filled - filled[fullest]) <= 1
        filled = filled.clip(max=filled[fullest])

    def merit(row: int) -> tuple[int, ...]:
        only_words = not any(re.search(r"\d", str(cell)) for cell in top[row])
        return eligible[row], layout.is_met_by(found[row]), len(found[row]), filled[row], only_words

    best = max(range(len(top)), key=merit)
    if len(found[best]) > 1 or (found[best] and filled[best] > np.median(filled) / 2):
        return best, found[best]
    # A matrix may have an empty corner and no known heading.
    return int(np.argmax(filled >= max(filled.max() - 1, 2))), set()


def _table_under(header: int, sheet: Sheet, source: Source, log: Log) -> Table:
    cells = sheet.cells
    blank = [""] * cells.shape[1]
    headings = _names(cells[header])
    groups = _names(cells[header - 1]) if header else blank
    below = _names(cells[header + 1]) if header + 1 < len(cells) else blank
    units, start = blank, header + 1
    if any(below) and all(is_unit(text) for text in below if text):
        if not any(is_number(text) and "000" not in text for text in below):
            units, start = below, header + 2
    elif _continues(headings, below):
        groups, headings = headings, [low or up for up, low in zip(headings, below, strict=True)]
        start = header + 2
    title = " ".join(as_name(cell) for cell in cells[:header].ravel() if cell != "")
    rows = np.arange(start, len(cells))
    return Table(source, sheet, log, title, headings, groups, units, {}, cells[start:], rows)


def _continues(headings: list[str], below: list[str]) -> bool:
    """Whether the next row holds the headings that one merged cell above them spans."""
    first = next((i for i, text in enumerate(headings) if text), 0)
    fills_gaps = any(low and not up for up, low in zip(headings, below, strict=True))
    return fills_gaps and not below[first] and not any(map(is_number, below))


def _names(row: Cells) -> list[str]:
    return [as_name(cell) for cell in row]


def _roles(headings: list[str], known: Mapping[str, str], filler: str) -> dict[str, list[int]]:
    """Return the columns of each meaning. A role's own name wins over its synonyms."""
    found: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        if role := meaning_of(heading, known, filler):
            found.setdefault(role, []).append(position)
    return {
        role: [i for i in positions if key_of(headings[i]) == key_of(role)] or positions
        for role, positions in found.items()
    }
