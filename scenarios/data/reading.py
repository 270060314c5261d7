"""What was understood of a file, and the problems met on the way."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from scenarios.errors import InputError

T = TypeVar("T")
MOST_SHOWN = 5


@dataclass(frozen=True)
class Reading:
    """A summary of one input, for its owner to check. It holds no single row's data.

    `sha256` is that of the file or, for several files, of their digests in the order read.
    `source` credits the publisher, where one is recognised. `codes` has one for each warning.
    """

    role: str
    file: str
    sha256: str
    rows: int
    span: str
    units: str
    totals: dict[str, float] = field(default_factory=dict)
    source: str = ""
    builtin: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Read(Generic[T]):
    """What a reader returns: the data, and what it understood of the file."""

    value: T
    reading: Reading


@dataclass
class Log:
    """What a reader gathers as it goes, so that every problem can be reported at once.

    Of the cells with one fault, the first few are `problems`. `faults` has them, and all rows.
    """

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    digests: list[str] = field(default_factory=list)
    faults: dict[object, tuple[list[str], list[int]]] = field(default_factory=dict)

    def warn(self, code: str, text: str) -> None:
        self.warnings[text] = code

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the problems of a step that fails, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def error(self, *last: str) -> InputError:
        """Return the problems so far, and then `last`."""
        more = {
            shown[-1]: f"The same fault is in rows {listed(rest, 20)}."
            for shown, rows in self.faults.values()
            if (rest := sorted(set(rows[MOST_SHOWN:])))
        }
        problems = (f"{problem} {more.get(problem, '')}".strip() for problem in self.problems)
        return InputError(*dict.fromkeys([*problems, *last]))

    def raise_problems(self) -> None:
        if self.problems:
            raise self.error()

    def read(
        self, value: T, role: str, file: str, totals: Mapping[str, float] = {}, **summary: Any
    ) -> Read[T]:
        """Return what was read, with the `summary` of a Reading; or raise the problems."""
        self.raise_problems()
        digests = list(dict.fromkeys(self.digests))
        joint = hashlib.sha256("".join(digests).encode()).hexdigest()
        reading = Reading(
            role=role,
            file=file,
            sha256=digests[0] if len(digests) == 1 else joint,
            totals={name: float(total) for name, total in totals.items()},
            notes=tuple(dict.fromkeys(self.notes)),
            warnings=tuple(self.warnings),
            codes=tuple(self.warnings.values()),
            **summary,
        )
        return Read(value, reading)


def span_of(values: Iterable[Any]) -> str:
    """Return a range in words, such as "1952 to 2023"."""
    ordered = sorted(values)
    return f"{ordered[0]:g} to {ordered[-1]:g}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """Return the first few items, and the number of the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
