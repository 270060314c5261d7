"""The `alm` command as a user runs it, measured from start to exit."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import CHECKOUT

_BYTES_IN_A_PEAK = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Measured:
    """Seconds on the clock and of the processor, the peak of memory, and each table's bytes."""

    seconds: float
    cpu: float
    gigabytes: float
    tables: dict[str, bytes]

    def __str__(self) -> str:
        busy = "" if self.cpu > 0.85 * self.seconds else f" ({self.cpu:.1f} s of processor)"
        return f"{self.seconds:.1f} s{busy}"


def environment(code: Path) -> dict[str, str]:
    """Return the variables with which Python takes the product's packages from `code`."""
    return {**os.environ, "PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}


def alm(
    *arguments: str | Path, code: Path = CHECKOUT, variables: Mapping[str, str] | None = None
) -> Measured:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as said:
        out, env = Path(scratch) / "results", {**environment(code), **(variables or {})}
        command = [sys.executable, "-m", "alm", *map(str, arguments), "--out", str(out)]
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=scratch, env=env, stdout=said, stderr=said)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if process.returncode:
            said.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed in {code}:\n{said.read()}")
        tables = {file.stem: file.read_bytes() for file in (out / "tables").iterdir()}
    cpu = usage.ru_utime + usage.ru_stime
    return Measured(seconds, cpu, usage.ru_maxrss * _BYTES_IN_A_PEAK / 1e9, tables)
