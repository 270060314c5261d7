"""Whole studies on published data: each runs, passes its own checks, and keeps its columns."""

import alm
import reports
from tests.released import surface

STUDIES = [
    "assumptions-only",
    "backtest",
    "fund",
    "fund-cash-flows",
    "hedge",
    "mortality-models",
    "pricing",
    "us-allocation",
]


def test_every_study_runs_and_together_they_give_every_released_column(shared, tmp_path):
    offered, failed = set(), set()
    for name in STUDIES:
        results = alm.run_study(alm.load_study(shared / "studies" / f"{name}.toml", paths=2_000))
        offered |= set(surface.columns(results))
        checks = results["checks"]
        failed |= {(name, check) for check in checks["check"][~checks["passed"]]}
        assert reports.headlines(results.save(tmp_path / name)), name

    assert surface.released("column") - offered == set()
    assert {(name, check) for name, check in failed if check != "There are enough paths"} == set()
