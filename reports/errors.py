"""The errors that a report raises."""

from pathlib import Path


class ReportError(Exception):
    """A result folder that cannot be read or written. The message gives cause and remedy."""


class WriteError(ReportError, RuntimeError):
    """The machine, not the input, kept results or their report from being written."""


def damaged(path: Path | str, cause: str) -> ReportError:
    return ReportError(f"{path}: {cause}. Restore the folder from a copy, or run the study again.")
