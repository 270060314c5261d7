"""A table's rows under its headings, and its columns by meaning."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from scenarios.data.reading import Log, listed
from scenarios.data.source import Source
from scenarios.data.tables.headings import (
    Vocabulary,
    as_name,
    key_of,
    plain_words,
    spellings,
)
from scenarios.data.tables.sheet import Cell, Cells, Mask, Sheet, as_text
from scenarios.errors import InputError, suggest

_MOST_LISTED = 20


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
            raise self.error(
                f'{self.quoted(self.roles[role])} could each be "{role}". '
                f'Rename or delete all but one, or choose with columns = {{ {role} = "…" }}.'
            )
        return Column(self, first)

    @property
    def remarks(self) -> str:
        """What the sheet's name, the title and the notes below say, in lower case."""
        return plain_words(f"{self.sheet.name}; {self.title}; {self.footnotes}")

    def named(self, heading: str) -> "Column":
        """Return the column with this heading, as written or else in any case and spacing."""
        for form in (as_name, key_of):
            found = [i for i, text in enumerate(self.headings) if form(text) == form(heading)]
            if len(found) == 1:
                return Column(self, found[0])
            if found:
                raise self.error(f'{len(found)} columns are headed "{heading}". Rename one.')
        hint = suggest(heading, filter(None, self.headings))
        raise self.error(f'there is no column "{heading}". {hint}')

    def others(self) -> list["Column"]:
        """Return the columns that have a heading but no known meaning."""
        known = {position for positions in self.roles.values() for position in positions}
        return [Column(self, i) for i, text in enumerate(self.headings) if text and i not in known]

    def where(self, keep: Mask) -> "Table":
        return replace(self, cells=self.cells[keep], rows=self.rows[keep])

    def quoted(self, positions: Iterable[int] | None = None) -> str:
        chosen = self.headings if positions is None else [self.headings[i] for i in positions]
        return listed((f'"{heading[:40]}"' for heading in chosen if heading), 12) or "blank"

    def error(self, problem: str) -> InputError:
        """Return an error about the whole table, after the problems found so far."""
        return InputError(*dict.fromkeys([*self.log.problems, f"{self.sheet.label}: {problem}"]))


@dataclass(frozen=True)
class Column:
    """One column. Its bad cells are logged with their places, so that reading can go on."""

    table: Table
    position: int

    @property
    def heading(self) -> str:
        return self.table.headings[self.position]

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
            self.map(lambda cell: as_text(cell).startswith("#"), bool) & (meanings != ""),
            "{} may be commented out. Delete the row, or the #.",
        )
        self.reject(meanings == "", f"{{}} is not understood. Write {' or '.join(vocabulary)}.")
        return meanings

    def reject(self, bad: Mask, problem: str | Callable[[int], str]) -> None:
        """Log a problem for each bad row: a text with {} for the cell, or a function of the row."""
        rows = np.flatnonzero(bad)
        sheet, problems = self.table.sheet, self.table.log.problems
        for row in rows[:_MOST_LISTED]:
            cell = as_text(self.cells[row])
            shown = f'"{as_name(cell)[:40]}"' if cell else "an empty cell"
            text = problem if isinstance(problem, str) else problem(row)
            place = sheet.place(self.table.rows[row], self.heading)
            problems.append(f"{place}: {text.replace('{}', shown)}")
        if (rest := len(rows) - _MOST_LISTED) > 0:
            problems.append(f'{sheet.label}, "{self.heading}": {rest:,} more have the same fault.')

    def reject_repeats(self, values: NDArray[Any]) -> None:
        repeated = pd.Series(values).duplicated().to_numpy() & pd.notna(values)
        self.reject(repeated, "{} is given twice. Keep one.")
