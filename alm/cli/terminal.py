"""Writing to the terminal. Users' text is never read as markup or as a control sequence."""

import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from alm.study.execution.progress import Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PLAIN_SIGNS = {
    **dict(zip("−–—‘’“”×·", "---''\"\"x.", strict=True)),
    "→": "->",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "±": "+/-",
    "…": "...",
    "²": "^2",
    "£": "GBP ",
    "€": "EUR ",
}


def say(text: str = "") -> None:
    _write(text, sys.stdout)


def complain(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    plain = re.sub(r"[^\0-~]", lambda sign: _spelt(sign[0], encoding), _CONTROL.sub("?", text))
    print(plain, file=stream, flush=True)


def _spelt(sign: str, encoding: str) -> str:
    """Return a character as the encoding can show it. On Windows, a pipe's is not Unicode."""
    if sign.encode(encoding, errors="ignore"):
        return sign
    if (name := unicodedata.name(sign, "")).startswith("GREEK"):
        return name.split()[-1].lower().replace("lamda", "lambda")
    unaccented = unicodedata.normalize("NFKD", sign)
    if not (unaccented[0].isascii() and all(map(unicodedata.combining, unaccented[1:]))):
        return _PLAIN_SIGNS.get(sign, ascii(sign)[1:-1])
    return _PLAIN_SIGNS.get(sign, unaccented[0])


@contextmanager
def showing_progress() -> Iterator["Progress"]:
    """Give a bar on a terminal. A log gets one line a step instead."""
    if not sys.stderr.isatty():
        yield partial(_log_step, set())
        return
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bars

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Bars(*columns, console=Console(stderr=True), transient=True) as bars:

        def show(step: str, done: int, total: int | None, /) -> None:
            if done == 0:
                for finished in bars.task_ids:
                    bars.remove_task(finished)
                bars.add_task(_CONTROL.sub("?", step), total=total)
            bars.update(bars.task_ids[-1], completed=done)

        yield show


def _log_step(logged: set[str], step: str, done: int, total: int | None, /) -> None:
    if step not in logged:
        logged.add(step)
        complain(f"{step}...")
