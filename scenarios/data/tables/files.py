"""Bytes and text from disk, within the stated limits."""

import hashlib
from importlib.util import find_spec
from pathlib import Path

import chardet

from scenarios.data.reading import Log
from scenarios.errors import InputError, suggest

MOST_BYTES = 250_000_000
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def packaged_file(package: str, name: str) -> Path:
    """Return a data file that a dependency ships, without the time that importing it takes."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(package)
    return Path(spec.origin).parent / name


def read_bytes(file: Path, log: Log, most: int = MOST_BYTES) -> bytes:
    """Return a file's content, and log its digest."""
    try:
        if not file.is_file():
            raise InputError(_absence(file))
        if (size := file.stat().st_size) > most:
            raise InputError(
                f"{file.name}: at {size / 1e6:,.0f} MB it is past the limit of "
                f"{most / 1e6:,.0f} MB. Check that it is the right file, and cut what is not used."
            )
        content = file.read_bytes()
    except PermissionError:
        raise InputError(
            f"{file.name}: it may not be read. If it is open in Excel, close it there; "
            "otherwise check its permissions."
        ) from None
    except OSError as error:
        raise InputError(f"{file}: it cannot be read ({error.strerror}).") from None
    if not content.strip():
        raise InputError(f"{file.name}: the file is empty. Save or export it again.")
    log.digests.append(hashlib.sha256(content).hexdigest())
    return content


def _absence(file: Path) -> str:
    if file.is_dir():
        return f"{file}: this is a folder. Name a file in it."
    if any(character < " " for character in str(file)):
        return f"{str(file)!r}: there is no such file. Write / in place of \\ in paths."
    neighbours = sorted(path.name for path in file.parent.iterdir()) if file.parent.is_dir() else []
    hint = suggest(file.name, neighbours)
    return f"{file}: there is no such file. {hint if hint.endswith('?') else 'Check the path.'}"


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text of a file, with every line ended by a line feed."""
    chosen = (
        encoding
        or chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=len(content))["encoding"]
    )
    try:
        text = content.decode(chosen or "utf-8")
    except (LookupError, UnicodeError):
        raise InputError(
            f"{name}: this is not {chosen or 'plain'} text. Save it as UTF-8."
        ) from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits, before its cells are allocated."""
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{name}: {rows:,} rows by {columns:,} columns is past the limit of {MOST_ROWS:,} rows "
            f"and {MOST_CELLS:,} cells. Delete stray cells and unused columns, or group the rows."
        )
