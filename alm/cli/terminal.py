"""Writing to the terminal. Users' text is never read as markup or as a control sequence."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from alm.study.execution.progress import Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "") -> None:
    _write(text, sys.stdout)


def complain(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    plain = _CONTROL.sub("?", text).encode(encoding, errors="replace").decode(encoding)
    print(plain, file=stream, flush=True)


@contextmanager
def showing_progress() -> Iterator["Progress"]:
    """Give a bar on a terminal. A log gets one line a step instead."""
    if not sys.stderr.isatty():
        yield _log_step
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


def _log_step(step: str, done: int, total: int | None, /) -> None:
    if done == 0:
        complain(f"{step}...")
