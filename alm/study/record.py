"""The record of a run: enough to repeat it, and to see what changed since the last one."""

import platform
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from alm.study.keys.study import Study
from reports.manifest import PRODUCT
from scenarios.data.reading import Reading
from scenarios.data.source import Frame

_LIBRARIES = (PRODUCT, "numpy", "scipy", "pandas", "cvxpy", "statsmodels", "arch")


def run_record(study: Study, readings: Sequence[Reading], year: int) -> dict[str, Any]:
    """Return the manifest's account of the study and its inputs, ready for JSON."""
    return {
        "title": study.title,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "seed": study.seed,
        "paths": study.paths,
        "years": study.years,
        "valuation_year": year or None,
        "study": to_jsonable_python(_without_folders(study.model_dump())),
        "inputs": {reading.file: reading.sha256 for reading in readings},
        "readings": [asdict(reading) for reading in readings],
    }


def _without_folders(value: object) -> object:
    """Reduce files to their names, and frames to their hashes: results are passed around."""
    if isinstance(value, dict):
        return {key: _without_folders(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_folders(item) for item in value]
    if isinstance(value, Frame):
        return repr(value)
    return value.name if isinstance(value, Path) else value
