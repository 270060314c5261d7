"""Write the page and the workbook of a result folder."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from reports.errors import ReportError, WriteError
from reports.folder import OPEN_WORKBOOK_MARKS, replacing
from reports.outline import Outline, outline
from reports.page.render import render_page
from reports.results import Results, open_results
from reports.workbook.render import render_workbook

PAGE = "report.html"
WORKBOOK = "results.xlsx"


def write_report(folder: str | Path | Results, out: str | Path | None = None) -> Path:
    """Write report.html and results.xlsx from the folder alone, and return the page's path.

    With `out`, the results are first saved there. Results that have no folder yet need it.
    """
    results = open_results(folder)
    if out is not None:
        with replacing(Path(out)) as draft:
            results.write(draft)
            write_outline(results, outline(results), draft)
        return Path(out) / PAGE
    if results.folder is None:
        raise ReportError('These results have no folder. Name one: write_report(results, "NAME").')
    write_outline(results, outline(results), results.folder)
    return results.folder / PAGE


def write_outline(results: Results, report: Outline, folder: Path) -> None:
    """Write page and workbook in full beside their targets, before either replaces the last."""
    _refuse_an_open_workbook(folder)
    # The workbook goes first: it is the one that another program may hold open.
    contents = {
        folder / WORKBOOK: render_workbook(results, report),
        folder / PAGE: render_page(results, report).encode(),
    }
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.tmp") for path in contents}
    try:
        for path, content in contents.items():
            with explained(path), drafts[path].open("wb") as draft:
                draft.write(content)
                draft.flush()
                os.fsync(draft.fileno())
        for path in contents:
            with explained(path):
                drafts[path].replace(path)
    finally:
        for leftover in drafts.values():
            with suppress(OSError):
                leftover.unlink()


def _refuse_an_open_workbook(folder: Path) -> None:
    for mark in OPEN_WORKBOOK_MARKS:
        if (folder / mark).exists():
            raise ReportError(
                f"{folder / WORKBOOK} is open in Excel. Close it and try again. "
                f"If it is not open, delete {mark} beside it."
            )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            advice = "the disk is full. Free some space"
        elif isinstance(error, PermissionError):
            advice = (
                "it is open in another program, such as Excel, or the folder is read-only. "
                "Close it, or copy the folder"
            )
        else:
            advice = f"{error.strerror or error}. Mend that"
        raise WriteError(f"{path} cannot be written: {advice}, and try again.") from error
