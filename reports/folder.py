"""Replacing a result folder so that, whenever the run stops, the old or the new one is whole.

A run writes in `.NAME.draft-…`. Two renames then put it in place: NAME to `.NAME.previous`, and
the draft to NAME. If it is killed between them, `restore` puts the earlier results back.
"""

import errno
import json
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path

from filelock import FileLock, Timeout

from reports.errors import WriteError
from reports.manifest import FORMAT, MANIFEST, PRODUCT
from scenarios.errors import InputError

_WORKBOOK = "results.xlsx"
BUILT_FROM_THE_TABLES = ("report.html", _WORKBOOK)
# Excel and LibreOffice keep one of these beside a workbook while it is open.
OPEN_WORKBOOK_MARKS = (f"~${_WORKBOOK}", f".~lock.{_WORKBOOK}#")
_LEFT_BY_FILE_BROWSERS = (".DS_Store", "desktop.ini", "Thumbs.db")
_RENAME_PAUSES = (0.1, 0.2, 0.5, 1, 2, 4)
"""Seconds between tries. Antivirus and sync programs hold new files open for a moment."""


@contextmanager
def replacing(folder: Path, needed: Path | None = None) -> Iterator[Path]:
    """Give an empty folder to write in, which takes the place of `folder` if all goes well.

    Files that the earlier run did not write stay. `needed` is an input, which must not be lost.
    """
    target = folder.expanduser().resolve()
    draft = _new_draft(target)
    with _locked(target):
        try:
            _put_back(target)
            _refuse_unless_replaceable(target)
            if needed and needed.resolve() in (_earlier_files(target) or ()):
                raise InputError(
                    f"This run would replace {needed}, which it reads. Choose another --out."
                )
            _clear_beside(target)
            draft.mkdir()
            _copy_access(target, draft)
            yield draft
            _commit(draft, target)
        except OSError as error:
            raise WriteError(_explained(error, target)) from error
        finally:
            with suppress(OSError):
                _put_back(target)
            _clear_beside(target)


def restore(folder: Path) -> Path:
    """Return where a folder's results are, having undone a replacement that was cut short."""
    target = folder.resolve()
    if target.exists() or not _beside(target, "previous").is_dir():
        return folder
    with suppress(InputError, OSError), _locked(target):
        _put_back(target)
    return folder if target.exists() else _beside(target, "previous")


def _beside(target: Path, purpose: str) -> Path:
    return target.parent / f".{target.name}.{purpose}"


def _new_draft(target: Path) -> Path:
    """Return a name of its own, so that a leftover which cannot be deleted blocks no run."""
    return _beside(target, f"draft-{secrets.token_hex(3)}")


@contextmanager
def _locked(target: Path) -> Iterator[None]:
    """Hold a lock that the system itself releases if the run is killed."""
    file = _beside(target, "lock")
    lock = FileLock(file, timeout=0)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
        if not file.exists():  # the run that held it has just deleted it
            lock.release()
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
        # While it is held, so that no other run has it. On Windows, releasing deletes it.
        with suppress(OSError):
            file.unlink()
        lock.release()


def _earlier_files(target: Path) -> set[Path] | None:
    """Return the files that the earlier run wrote, or None if this is no result folder."""
    try:
        manifest = json.loads((target / MANIFEST).read_bytes())
        if manifest["product"] != PRODUCT:
            return None
        if manifest["format"] > FORMAT:
            raise InputError(f"{target} is from a newer release. Choose another --out.")
        return {target / name for name in (MANIFEST, *BUILT_FROM_THE_TABLES, *manifest["files"])}
    except (OSError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        return None


def _refuse_unless_replaceable(target: Path) -> None:
    if not os.path.lexists(target):
        return
    if not target.is_dir():
        raise InputError(f"{target} is a file. Give --out a folder's name.")
    content = (path for path in target.iterdir() if not path.name.startswith("._"))
    holds_files = any(path.name not in _LEFT_BY_FILE_BROWSERS for path in content)
    if holds_files and _earlier_files(target) is None:
        raise InputError(
            f"{target} holds other files and is not a result folder, so it is left alone. "
            "Give --out a new or empty folder."
        )
    # Path.is_mount raises on Windows before Python 3.12.
    if Path.cwd().resolve().is_relative_to(target) or os.path.ismount(target):
        raise InputError(
            f"{target} is the current folder or a drive, and a run replaces its folder whole. "
            "Give --out a folder inside it, or run from outside."
        )
    for mark in OPEN_WORKBOOK_MARKS:
        if (target / mark).exists():
            raise InputError(
                f"{target / _WORKBOOK} is open in Excel. Close it and run again. "
                f"If it is not open, delete {mark} beside it."
            )


def _commit(draft: Path, target: Path) -> None:
    """Put the finished run in place. If that is refused, keep it beside, and say where."""
    try:
        _refuse_unless_replaceable(target)
        _carry_over(target, draft)
        _flush(draft)
        if target.exists():
            _rename(target, _beside(target, "previous"))
        _rename(draft, target)
    except (InputError, OSError) as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        kept = target.with_name(draft.name[1:].replace(".draft-", "-new-"))
        shutil.copytree(draft, kept, symlinks=True)  # a copy, since renames are being refused
        whereabouts = f"This run is not lost: its results are in {kept}."
        if isinstance(error, InputError):
            raise InputError(*error.problems, whereabouts) from error
        raise WriteError(f"{_explained(error, target)}\n{whereabouts}") from error


def _carry_over(target: Path, draft: Path) -> None:
    replaced = _earlier_files(target) or set()
    for path in sorted(target.rglob("*")):
        copy = draft / path.relative_to(target)
        if path.is_dir() and not path.is_symlink():
            copy.mkdir(exist_ok=True)
        elif path not in replaced:
            if copy.exists():
                raise InputError(f"The run would overwrite {path}. Move it, or change --out.")
            shutil.copy2(path, copy, follow_symlinks=False)
        _copy_access(path, copy)


def _copy_access(old: Path, new: Path) -> None:
    """Let nobody read the new results who could not read the old."""
    if sys.platform != "win32" and old.exists() and new.exists() and not old.is_symlink():
        status = old.stat()
        with suppress(OSError):  # only a member of the group may
            os.chown(new, -1, status.st_gid)
        with suppress(OSError):  # shared drives and memory sticks may have no permissions
            new.chmod(stat.S_IMODE(status.st_mode) | (stat.S_IRWXU if new.is_dir() else 0))


def _flush(draft: Path) -> None:
    """Reach the disk before the rename does, or a power cut could leave empty files."""
    for path in draft.rglob("*"):
        if path.is_file() and not path.is_symlink() and os.access(path, os.W_OK):
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def _rename(old: Path, new: Path) -> None:
    for pause in _RENAME_PAUSES:
        with suppress(PermissionError):
            old.rename(new)
            return
        time.sleep(pause)
    old.rename(new)


def _put_back(target: Path) -> None:
    if (previous := _beside(target, "previous")).is_dir() and not target.exists():
        _rename(previous, target)


def _clear_beside(target: Path) -> None:
    """Delete drafts, and results that have been replaced, as far as the system lets us."""
    if (previous := _beside(target, "previous")).is_dir() and (target / MANIFEST).exists():
        with suppress(OSError):  # renamed first, so that a half-deleted one is never put back
            _rename(previous, _new_draft(target))
    for draft in target.parent.glob(f".{escape(target.name)}.draft-??????"):
        shutil.rmtree(draft, ignore_errors=True)
        for path in draft.rglob("*"):  # Windows does not delete a file that is read-only
            if not path.is_symlink():
                with suppress(OSError):
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(draft, ignore_errors=True)


def _explained(error: OSError, target: Path) -> str:
    remedy = (
        f"Close {_WORKBOOK} and anything else that is open in it, or choose a folder that you "
        "may write to."
        if isinstance(error, PermissionError)
        else "Free some space, or choose another --out."
    )
    cause = error.strerror or error
    return f"Cannot write {target}: {cause}. Any earlier results are unchanged. {remedy}"
