"""Running `alm` as a user does, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

SAMPLE = Path(__file__).with_name("sample")


def command(*arguments):
    return [sys.executable, "-m", "alm", *map(str, arguments)]


def alm(*arguments, cwd=None, exits=0):
    environment = {name: value for name, value in os.environ.items() if name != "ALM_DEBUG"}
    done = subprocess.run(
        command(*arguments), cwd=cwd, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == exits, done.stderr
    assert "Traceback" not in done.stderr
    return done


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
