"""The published studies of format 1 still give the tables that they gave when it was released."""

import json
import re
from pathlib import Path

import pytest

import reports
from tests import snapshots
from tests.released import surface

FOLDER = Path(__file__).with_name("released") / "snapshots"

MOVED = {
    "hedge_verdict.explanation": "It is in plain words now.",
}
"""Why a table, or one `table.column`, may differ from the release's. Other tests hold these."""


@pytest.mark.parametrize("name", snapshots.STUDIES)
def test_a_study_gives_its_released_tables(shared, tmp_path, name):
    results = snapshots.run(shared, name)
    released = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))

    gaps = [gap for table, kept in released.items() for gap in _gaps(results, table, kept)]

    assert not gaps, "\n".join(gaps)
    checks = results["checks"]
    assert set(checks["check"][~checks["passed"]]) <= {"There are enough paths"}
    assert reports.headlines(results.save(tmp_path / name))


def test_the_snapshots_hold_every_released_column():
    held = {
        f"column {table}.{re.sub(':.*', ':*', column)}"
        for file in FOLDER.glob("*.json")
        for table, kept in json.loads(file.read_text(encoding="utf-8")).items()
        for column in kept["rows"]
    }
    assert surface.released("column") - held == set()


def _gaps(results, name, kept):
    if name not in results:
        yield f"{name} is gone"
    elif lost := set(kept["rows"]) - set(results[name].columns):
        yield f"{name} has lost {sorted(lost)}"
    elif name == "checks":
        yield from (f"the check is gone: {each}" for each in _lost_checks(results[name], kept))
    elif name not in MOVED:
        yield from _changed(name, snapshots.summary(results[name]), kept)


def _same(now, then, noise):
    if isinstance(now, float) and isinstance(then, float):
        return now == pytest.approx(then, rel=2e-5, abs=noise)
    return now == then


def _lost_checks(table, kept):
    """A run may gain checks."""
    return set(kept["rows"]["check"]) - set(table["check"])


def _changed(name, now, kept):
    if now["length"] != kept["length"]:
        yield f"{name} has {now['length']} rows, not {kept['length']}"
        return
    for column, cells in kept["rows"].items():
        if f"{name}.{column}" in MOVED:
            continue
        total = kept["sums"].get(column, 0.0)
        # Solvers and single precision leave noise in proportion to a column's usual size.
        noise = 1e-7 + 2e-5 * total / max(kept["length"], 1)
        pairs = zip(now["rows"][column], cells, strict=True)
        if moved := [pair for pair in pairs if not _same(*pair, noise)]:
            yield f"{name}.{column}, now and then: {moved[:3]}"
        elif now["sums"].get(column, 0.0) != pytest.approx(total, rel=2e-5, abs=1e-6):
            yield f"{name}.{column} adds up to {now['sums'].get(column)}, not {total}"
