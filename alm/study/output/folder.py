"""Replacing a result folder so that, whenever the run stops, the old or the new one is whole."""

import ctypes
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from alm.study.failures import RunError
from scenarios.errors import InputError

MANIFEST = "manifest.json"
PRODUCT = "longevity-alm"
FORMAT = 1

_WORKBOOK = "results.xlsx"
_BUILT_FROM_THE_TABLES = ("report.html", _WORKBOOK)
_OPEN_WORKBOOK_MARKS = (f"~${_WORKBOOK}", f".~lock.{_WORKBOOK}#")


@contextmanager
def replacing(folder: Path, needed: Path | None = None) -> Iterator[Path]:
    """Give an empty folder to write in, which takes the place of `folder` if all goes well.

    Files that the earlier run did not write stay. `needed` is an input, which must not be lost.
    """
    target = folder.expanduser().resolve()
    _refuse_unless_replaceable(target)
    if needed and needed.resolve() in (_earlier_files(target) or ()):
        raise InputError(f"This run would replace {needed}, which it reads. Choose another --out.")
    staging, previous = _beside(target, "partial"), _beside(target, "previous")
    with _locked(target):
        try:
            if previous.exists() and not target.exists():  # killed between the two renames
                previous.rename(target)
            for leftover in (staging, previous):
                shutil.rmtree(leftover, ignore_errors=True)
            staging.mkdir()
            yield staging
            _refuse_unless_replaceable(target)
            _carry_over(target, staging)
            _flush(staging)
            _swap(staging, target, previous)
        except OSError as error:
            raise RunError(_explained(error, target)) from error
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            if target.exists():
                shutil.rmtree(previous, ignore_errors=True)


def _beside(target: Path, purpose: str) -> Path:
    return target.with_name(f".{target.name}.{purpose}")


@contextmanager
def _locked(target: Path) -> Iterator[None]:
    """Hold a lock that the system itself releases if the run is killed."""
    lock = FileLock(_beside(target, "lock"), timeout=0)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout as error:
        raise InputError(
            f"Another run is writing to {target}. Wait for it, or choose another --out."
        ) from error
    except OSError as error:
        raise InputError(_explained(error, target)) from error
    try:
        yield
    finally:
        lock.release()


def _earlier_files(target: Path) -> set[Path] | None:
    """Return the files that the earlier run wrote, or None if this is no result folder."""
    try:
        manifest = json.loads((target / MANIFEST).read_bytes())
        if manifest["product"] != PRODUCT:
            return None
        if manifest["format"] > FORMAT:
            raise InputError(f"{target} is from a newer release. Choose another --out.")
        return {target / name for name in (MANIFEST, *_BUILT_FROM_THE_TABLES, *manifest["files"])}
    except (OSError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        return None


def _refuse_unless_replaceable(target: Path) -> None:
    if not os.path.lexists(target):
        return
    if not target.is_dir():
        raise InputError(f"{target} is a file. Give --out a folder's name.")
    if any(target.iterdir()) and _earlier_files(target) is None:
        raise InputError(
            f"{target} holds other files and is not a result folder, so it is left alone. "
            "Give --out a new or empty folder."
        )
    if Path.cwd().resolve().is_relative_to(target) or target.is_mount():
        raise InputError(
            f"{target} is the current folder or a drive, and a run replaces its folder whole. "
            "Give --out a folder inside it, or run from outside."
        )
    for mark in _OPEN_WORKBOOK_MARKS:
        if (target / mark).exists():
            raise InputError(
                f"{target / _WORKBOOK} is open in Excel. Close it and run again. "
                f"If it is not open, delete {mark} beside it."
            )


def _carry_over(target: Path, staging: Path) -> None:
    replaced = _earlier_files(target) or set()
    for path in sorted(target.rglob("*")):
        copy = staging / path.relative_to(target)
        if path.is_dir() and not path.is_symlink():
            copy.mkdir(exist_ok=True)
        elif path not in replaced:
            if copy.exists():
                raise InputError(f"The run would overwrite {path}. Move it, or change --out.")
            shutil.copy2(path, copy, follow_symlinks=False)


def _flush(staging: Path) -> None:
    """Reach the disk before the rename does, or a power cut could leave empty files."""
    for path in staging.rglob("*"):
        if path.is_file() and not path.is_symlink() and os.access(path, os.W_OK):
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def _swap(staging: Path, target: Path, previous: Path) -> None:
    if not target.exists():
        staging.rename(target)
    elif not _exchange(staging, target):
        try:
            target.rename(previous)
            staging.rename(target)
        finally:
            if not target.exists():
                previous.rename(target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, and say whether the system could."""
    if sys.platform == "win32":
        return False
    system, one, other = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    current_folder, exchange = -100, 2
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(current_folder, one, current_folder, other, exchange) == 0)
    return hasattr(system, "renamex_np") and bool(system.renamex_np(one, other, exchange) == 0)


def _explained(error: OSError, target: Path) -> str:
    remedy = (
        f"Close {_WORKBOOK} if it is open in Excel, or choose a folder that you may write to."
        if isinstance(error, PermissionError)
        else "Free some space, or choose another --out."
    )
    cause = error.strerror or error
    return f"Cannot write {target}: {cause}. Any earlier results are unchanged. {remedy}"
