"""The published studies of format 1 still give the tables that they gave when it was released."""

import json
import re
from pathlib import Path

import pytest

import alm
import reports
from tests import snapshots
from tests.released import surface

FOLDER = Path(__file__).with_name("released") / "snapshots"

MOVED = {
    "hedge_verdict.explanation": "It is in plain words now.",
    "hedge_model_risk.hedged_shift": "Another model no longer revalues a fee that was agreed.",
    "hedge_residual": "The trend takes a sample's chance correlations, so no index hedge moves the "
    "other parts.",
}
"""Why a table, or one `table.column`, may differ from the release's. Other tests hold these."""

REDRAWN = re.compile("hedge.*|monte_carlo_error")
"""The tables in which a hedge meets the fund's own deaths. These are now drawn as its projection
draws them: the same risk from other random numbers. So their figures agree to within the error of
600 paths, and to four digits where the deaths are those expected."""


@pytest.mark.parametrize("name", snapshots.STUDIES)
def test_a_study_gives_its_released_tables(shared, tmp_path, name):
    study = snapshots.study(shared, name)
    released = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    # The release's fast revaluation was itself 3e-5 out, so these are its tables by brute force.
    if (exact := FOLDER / f"{name}-exact.json").exists():
        study = study.replace({"fund.exact_revaluation": True})
        released |= json.loads(exact.read_text(encoding="utf-8"))

    results = alm.run_study(study)

    redrawn = {table for table in released if "hedge_verdict" in released and REDRAWN.match(table)}

    gaps = [
        gap
        for table, kept in released.items()
        for gap in _gaps(results, table, kept, table in redrawn)
    ]

    assert not gaps, "\n".join(gaps)
    checks = results["checks"]
    assert set(checks["check"][~checks["passed"]]) <= {"There are enough paths"}
    assert reports.headlines(results.save(tmp_path / name))


def test_a_hedge_without_sampling_risk_gives_its_released_figures(shared):
    study = snapshots.study(shared, "hedge").replace({"hedge.sampling_risk": False})
    released = json.loads((FOLDER / "hedge-expected-deaths.json").read_text(encoding="utf-8"))

    results = alm.run_study(study, only=["hedge"])

    # The fast revaluation is good to 1e-6 of the liabilities, which is 1e-4 of their risk.
    gaps = [
        gap
        for table, kept in released.items()
        if table not in MOVED
        for gap in _changed(table, snapshots.summary(results[table]), _estimates(kept), rel=1e-4)
    ]
    assert not gaps, "\n".join(gaps)


@pytest.mark.slow
def test_every_released_column_is_in_a_snapshot_or_given_by_a_study(shared):
    held = {
        f"column {table}.{re.sub(':.*', ':*', column)}"
        for file in FOLDER.glob("*.json")
        for table, kept in json.loads(file.read_text(encoding="utf-8")).items()
        for column in kept["rows"]
    }
    for name in ("hedge", "format-2/corporate-plan", "format-2/public-plan", "format-2/uk-scheme"):
        held |= set(surface.columns(alm.run_study(snapshots.study(shared, name))))

    assert surface.released("column") - held == set()


def _gaps(results, name, kept, redrawn=False):
    if name not in results:
        yield f"{name} is gone"
    elif lost := set(kept["rows"]) - set(results[name].columns):
        yield f"{name} has lost {sorted(lost)}"
    elif name == "checks":
        yield from (f"the check is gone: {each}" for each in _lost_checks(results[name], kept))
    elif redrawn:
        yield from _beyond_chance(name, snapshots.summary(results[name]), kept)
    elif name not in MOVED:
        yield from _changed(name, snapshots.summary(results[name]), kept)


def _estimates(kept):
    rows = {name: cells for name, cells in kept["rows"].items() if not name.endswith("error")}
    return kept | {"rows": rows}


def _same(now, then, noise, rel):
    if isinstance(now, float) and isinstance(then, float):
        return now == pytest.approx(then, rel=rel, abs=noise)
    return now == then


def _lost_checks(table, kept):
    """A run may gain checks."""
    return set(kept["rows"]["check"]) - set(table["check"])


def _beyond_chance(name, now, kept):
    """On 600 paths a tail is good to about 7%, and a difference of tails or an error to 20%."""
    if now["length"] != kept["length"]:
        yield f"{name} has {now['length']} rows, not {kept['length']}"
    for column, total in kept["sums"].items():
        rough = column.endswith("error") or column in ("payback_probability", "cvar_removed")
        if now["sums"][column] != pytest.approx(total, rel=0.6 if rough else 0.2, abs=1e-6):
            yield f"{name}.{column} adds up to {now['sums'][column]}, not {total}"
    if now["rows"].get("verdict") != kept["rows"].get("verdict"):
        yield f"{name}.verdict is {now['rows']['verdict']}"


def _changed(name, now, kept, rel=2e-5):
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
        if moved := [pair for pair in pairs if not _same(*pair, noise, rel)]:
            yield f"{name}.{column}, now and then: {moved[:3]}"
        elif now["sums"].get(column, 0.0) != pytest.approx(total, rel=rel, abs=1e-6):
            yield f"{name}.{column} adds up to {now['sums'].get(column)}, not {total}"
