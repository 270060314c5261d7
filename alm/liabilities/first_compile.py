"""Compiling the revaluation kernel on a second core, while a first run fits its models."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from alm.liabilities.benefits import Benefits
from alm.liabilities.revaluation import run
from alm.liabilities.valuer import Valuer
from scenarios.mortality.process import FORECAST_YEARS, LAST_AGE, MortalityProcess


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Have another process fill an empty cache. The first revaluation waits for it.

    If that process fails, the revaluation compiles the kernel as it would have anyway.
    """
    if os.cpu_count() == 1 or not run.has_empty_cache():
        yield
        return
    command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as compiler:
        run.awaited.append(compiler.wait)
        try:
            yield
        finally:
            run.awaited.clear()
            compiler.kill()


def revalue_one_pensioner() -> int:
    """Every fund of members calls the kernel with the same types, so any one will compile it."""
    member = pd.DataFrame([{"sex": "male", "age": 90, "status": "pensioner", "pension": 1.0}])
    process = MortalityProcess(
        year=0,
        populations=("male",),
        factors=("k",),
        central=np.full((1, LAST_AGE, FORECAST_YEARS + 1), -1.0),
        loadings=np.ones((1, LAST_AGE, 1)),
        persistence=np.ones(1),
        covariance=np.full((1, 1), 1e-4),
        qk_loadings=np.ones((1, 1)),
        fitted=("male",),
    )
    return Valuer.fit(Benefits.from_members(member), {}, process, years=1).last_open_year


if __name__ == "__main__":
    revalue_one_pensioner()
