"""A table's rows under its headings, and its columns by meaning."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from scenarios.data.reading import MOST_SHOWN, Log, listed
from scenarios.data.source import Source
from scenarios.data.tables.headings import Vocabulary, as_name, key_of, spellings
from scenarios.data.tables.numbers import is_number
from scenarios.data.tables.sheet import UNSAVED, Cell, Cells, Mask, Sheet, is_error, plain_words
from scenarios.data.tables.units import without_units
from scenarios.errors import InputError, suggest

_ERROR = "{} is a spreadsheet's error. Mend the formula, or delete the row."
_UNSAVED = "the formula has no stored value. Open the workbook in Excel, and save it."


@dataclass(frozen=True)
class Table:
    """Cells, shape (rows, columns), with each row's position in the sheet, counted from 0.

    `roles` gives the columns whose headings have each meaning. For each column, `groups` holds
    what is written above its heading and `units` what is below. `title` is all text above.
    """

    source: Source
    sheet: Sheet
    log: Log
    title: str
    headings: list[str]
    groups: list[str]
    units: list[str]
    roles: dict[str, list[int]]
    cells: Cells
    rows: NDArray[np.int_]
    footnotes: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> "Column":
        """Return the one column with this meaning."""
        if role not in self.roles:
            raise self.error(
                f'no column holds "{role}". The headings are {self.quoted()}. Rename one, '
                f'or name yours with columns = {{ {role} = "…" }}.'
            )
        first, *others = self.roles[role]
        if any((self.cells[:, other] != self.cells[:, first]).any() for other in others):
            raise self.doubt(role, self.roles[role])
        return Column(self, first)

    def doubt(self, role: str, positions: list[int]) -> InputError:
        """Return the error that asks which of several columns is meant."""
        return self.error(
            f'{self.quoted(positions)} could each be "{role}". Rename or delete all but one, or '
            f'choose, as with columns = {{ {role} = "{Column(self, positions[0]).name}" }}.'
        )

    @property
    def remarks(self) -> str:
        """What the sheet's name, the title and the notes below say, in lower case."""
        return plain_words(f"{self.sheet.name}; {self.title}; {self.footnotes}")

    def named(self, heading: str) -> "Column":
        """Return the one column with this heading."""
        if len(found := self.headed(heading)) > 1:
            raise self.error(f"there are {self.quoted(found)}. Name one in that way, or rename it.")
        return Column(self, found[0])

    def headed(self, heading: str) -> list[int]:
        """Return the columns with a heading, as written or else in any case, spacing and units."""
        names = [Column(self, at).name for at in range(len(self.headings))]
        for texts in (self.headings, names, list(map(without_units, self.headings))):
            for form in (as_name, key_of):
                if found := [at for at, text in enumerate(texts) if form(text) == form(heading)]:
                    return found
        raise self.error(f'there is no column "{heading}". {suggest(heading, filter(None, names))}')

    def others(self) -> list["Column"]:
        """Return the columns that have a heading but no known meaning."""
        known = {position for positions in self.roles.values() for position in positions}
        return [Column(self, i) for i, text in enumerate(self.headings) if text and i not in known]

    def columns(self, *roles: str) -> list["Column"]:
        """Return every column that has one of these meanings."""
        return [Column(self, at) for role in roles for at in self.roles.get(role, ())]

    def where(self, keep: Mask) -> "Table":
        return replace(self, cells=self.cells[keep], rows=self.rows[keep])

    def quoted(self, positions: Iterable[int] | None = None) -> str:
        every = range(len(self.headings)) if positions is None else positions
        names = (Column(self, at).name for at in every)
        return listed((f'"{name[:40]}"' for name in names if name), 12) or "blank"

    def note(self, text: str) -> None:
        self.log.notes.append(text)

    def warn(self, code: str, doubt: str) -> None:
        self.log.warn(code, f"{self.sheet.label}: {doubt}")

    def error(self, problem: str) -> InputError:
        """Return an error about the whole table, after the problems found so far."""
        return self.log.error(f"{self.sheet.label}: {problem}")


@dataclass(frozen=True)
class Column:
    """One column. Its bad cells are logged with their places, so that reading can go on."""

    table: Table
    position: int

    @property
    def heading(self) -> str:
        return self.table.headings[self.position]

    @property
    def name(self) -> str:
        """The heading; or, such as "Age #2", which of several that are alike."""
        headings, own = self.table.headings, self.heading
        repeats = own and headings.count(own) > 1
        return f"{own} #{headings[: self.position + 1].count(own)}" if repeats else own

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def caption(self) -> str:
        """The heading, with the units written below it."""
        return f"{self.heading} {self.table.units[self.position]}".strip()

    @property
    def cells(self) -> Cells:
        return self.table.cells[:, self.position]

    @cached_property
    def distinct(self) -> tuple[NDArray[np.intp], Cells]:
        """The distinct cells, after each row's position among them."""
        return pd.factorize(self.cells)

    def map(self, function: Callable[[Cell], Any], dtype: DTypeLike = object) -> NDArray[Any]:
        """Apply `function` to each row's cell, calling it once for each distinct cell."""
        codes, cells = self.distinct
        return np.fromiter(map(function, cells), dtype, len(cells))[codes]

    def rewritten(self, pattern: str, replacement: str) -> "Column":
        """Return the column with a pattern replaced in each cell of text."""
        cells = self.table.cells.copy()
        cells[:, self.position] = self.map(
            lambda cell: re.sub(pattern, replacement, cell) if isinstance(cell, str) else cell
        )
        return Column(replace(self.table, cells=cells), self.position)

    def words(self, vocabulary: Vocabulary) -> Cells:
        """Return the meaning of each cell, such as "male" for "M"."""
        known = spellings(vocabulary)
        meanings = self.map(lambda cell: known.get(key_of(as_name(cell)), ""))
        self.reject(
            self.map(lambda cell: str(cell).startswith("#"), bool) & (meanings != ""),
            "{} may be commented out. Delete the row, or the #.",
        )
        self.reject(meanings == "", f"{{}} is not understood. Write {' or '.join(vocabulary)}.")
        return meanings

    def reject(self, bad: Mask, problem: str | Callable[[int], str]) -> None:
        """Log a problem for each bad row: a text with {} for the cell, or a function of the row."""
        if not bad.any():
            return
        sheet, log, errors = self.table.sheet, self.table.log, self.map(is_error, bool)
        numbers = np.array(sheet.numbers(self.table.rows))
        for rows, fault in ((bad & errors, _ERROR), (bad & ~errors, problem)):
            kind = sheet.label, getattr(fault, "__code__", fault)
            shown, seen = log.faults.setdefault(kind, ([], []))
            # A row of errors is named once.
            new = np.flatnonzero(rows & ~(errors & np.isin(numbers, seen)))
            for row in new[: MOST_SHOWN - len(shown)]:
                cell = as_name(self.cells[row])
                text = _UNSAVED if cell == UNSAVED else fault(row) if callable(fault) else fault
                text = text.replace("{}", f'"{cell[:40]}"' if cell else "an empty cell")
                shown.append(f"{sheet.place(numbers[row], self.heading)}: {text}")
                log.problems.append(shown[-1])
            seen.extend(numbers[new].tolist())

    def reject_false_blanks(self) -> "Column":
        """Refuse cells that would pass for left empty: an error, or part of a merged cell."""
        self.reject(self.map(is_error, bool), _ERROR)
        if (merged := self.table.sheet.merged) is not None:
            covered = merged[self.table.rows, self.position]
            self.reject(covered, "the cell is merged with another. Unmerge them, and fill in each.")
        return self

    def reject_repeats(self, values: NDArray[Any]) -> None:
        repeated = pd.Series(values).duplicated().to_numpy() & pd.notna(values)
        self.reject(repeated, "{} is given twice. Keep one.")
