import runpy
import subprocess
import sys

import numba
import numpy as np
import pytest

from alm.liabilities.revaluation import compiling
from alm.liabilities.revaluation.lanes import WIDTH, LaneArray, exp, exp2_up_to_one

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it moves Linux's cache folder")


@pytest.fixture
def new_run(tmp_path, monkeypatch):
    """Give a function that runs a small kernel afresh, and says whether the cache had it."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    source = tmp_path / "installed.py"
    source.write_text("def double(x):\n    return 2 * x\n")

    def run():
        kernel = compiling.cached_kernel(runpy.run_path(source, run_name="numba")["double"])
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    return run


@pytest.mark.parametrize(
    ("blocked", "kept"), [([], True), (["__pycache__"], True), (["__pycache__", "user"], False)]
)
def test_a_kernel_is_kept_wherever_it_can_be_and_runs_regardless(new_run, tmp_path, blocked, kept):
    for folder in blocked:  # a file in its place stops even an administrator
        (tmp_path / folder).touch()

    assert [new_run(), new_run()] == [False, kept]


def test_a_change_to_a_routine_in_another_file_is_not_served_from_the_cache(
    new_run, tmp_path, monkeypatch
):
    monkeypatch.setattr(compiling, "__file__", str(tmp_path / "compiling.py"))
    monkeypatch.setattr(compiling, "_digest", compiling._digest.__wrapped__)
    (tmp_path / "routines.py").write_text("RATE = 1")
    before = [new_run(), new_run()]

    (tmp_path / "routines.py").write_text("RATE = 2")

    assert [*before, new_run()] == [False, True, False]


def test_numba_is_not_imported_until_something_is_revalued():
    script = "import sys, alm.study.runner; sys.exit('numba' in sys.modules)"

    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("dtype", "digits"), [(np.float32, 3e-6), (np.float64, 1e-14)])
def test_the_exponentials_agree_with_numpys_and_never_underflow(dtype, digits):
    @numba.njit(_nrt=False)
    def powers(x, out):
        out[0], out[1] = exp(x[0]), exp2_up_to_one(x[0])

    x = np.append(np.linspace(-20, 0, WIDTH - 1), -1e4).astype(dtype)
    out = LaneArray.zeros([2], dtype)

    powers(LaneArray.of(x, WIDTH, dtype), out)

    assert out.numbers[:, :-1] == pytest.approx(np.array([np.exp(x), np.exp2(x)])[:, :-1], digits)
    assert np.all((out.numbers[:, -1] > 0) & (out.numbers[:, -1] < 1e-12))
