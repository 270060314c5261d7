import pickle
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from alm import Study, load_study, run_study
from alm.study.keys import formats
from alm.study.load import parse_study
from tests.command_line import SAMPLE
from tests.tables import refusal

TEXT = """
format = 1
markets = { data = "builtin" }
stresses = [{ name = "up", rates = 0.01 }, { name = "down 0.5", rates = -0.005 }]
[fund]
members = "members.csv"
assets = 100
fees = 0.002
mixes.current.weights = { "U.S. equity" = 0.4, bonds = 0.6 }
"""
FOLDER = Path("plans")


def study(text=TEXT):
    return parse_study(text, FOLDER)


def test_a_dictionary_gives_the_study_that_its_file_gives():
    keys = tomllib.loads((SAMPLE / "study.toml").read_text(encoding="utf-8"))

    assert Study.from_dict(keys, SAMPLE) == load_study(SAMPLE / "study.toml")


@pytest.mark.parametrize(
    ("changes", "old", "new"),
    [
        ({}, "", ""),
        ({"fund.assets": np.int64(120)}, "assets = 100", "assets = 120"),
        ({"fund.fees": "0.3%"}, "0.002", "0.003"),
        ({"fund.fees": None}, "fees = 0.002", ""),
        ({"fund.members": "other.csv"}, "members.csv", "other.csv"),
        ({"fund.members.scale": 10}, '"members.csv"', '{ file = "members.csv", scale = 10 }'),
        ({"fund.contributions.regular": 5}, "[fund]", "[fund]\ncontributions.regular = 5"),
        ({"stresses[1].rates": 0.02}, "rates = 0.01", "rates = 0.02"),
        ({"stresses.down 0.5.rates": -0.02}, "-0.005", "-0.02"),
        ({"stresses.up": None}, '{ name = "up", rates = 0.01 },', ""),
        (
            {
                "fund.mixes.current.weights.U.S. equity": 0.3,
                "fund.mixes.current.weights.bonds": 0.7,
            },
            "0.4, bonds = 0.6",
            "0.3, bonds = 0.7",
        ),
        (
            {"fund.mixes.current.weights": pd.Series({"bonds": 1.0})},
            '"U.S. equity" = 0.4, bonds = 0.6',
            "bonds = 1",
        ),
    ],
)
def test_a_change_gives_what_the_same_change_to_the_file_gives(changes, old, new):
    before = study()

    after = before.replace(changes)

    assert after == study(TEXT.replace(old, new)) == pickle.loads(pickle.dumps(after)).replace({})
    assert before == study()


@pytest.mark.parametrize(
    ("changes", "old", "new"),
    [
        ({"fund.asets": 1}, "[fund]", "[fund]\nasets = 1"),
        ({"fnd.assets": 1}, "[fund]", "fnd.assets = 1\n[fund]"),
        ({"fund.fees": 3}, "0.002", "3"),
        ({"stresses.up.rates": "much"}, "0.01", '"much"'),
        ({"fund.mixes.current.weights.bonds": 0.7}, "0.6", "0.7"),
        ({"paths": 10**9}, "format = 1", "format = 1\npaths = 1_000_000_000"),
    ],
)
def test_a_bad_change_is_refused_as_it_would_be_in_the_file(changes, old, new):
    assert refusal(study().replace, changes) == refusal(study, TEXT.replace(old, new))


@pytest.mark.parametrize(
    "changes",
    [
        {"fund.fes": None},
        {"stresses[0].rates": 0},
        {"instruments[1].fee": 0},
        {"stresses.upp.rates": 0},
        {"fund.fees.a": 0},
    ],
)
def test_a_path_that_leads_nowhere_is_refused_by_name(changes):
    assert refusal(study().replace, changes).startswith(*changes)


def test_the_formats_defaults_follow_a_change_but_a_stated_key_stays(monkeypatch):
    monkeypatch.setitem(formats.FUND_DEFAULTS, "markets.resamples", 77)
    newer = study().replace({"format": 2}).replace({"seed": 5})

    assert newer.markets.resamples == 77
    assert newer.replace({"format": 1, "seed": None}) == study()
    assert newer.replace({"fund": None}).markets == study().markets
    assert newer.replace({"markets.resamples": 77}).replace({"format": 1}).markets.resamples == 77


def test_a_frame_in_the_wrong_place_is_named_without_its_cells():
    problem = refusal(study().replace, {"fund.assets": pd.DataFrame({"name": ["private"]})})

    assert problem.startswith("fund.assets")
    assert "private" not in problem


def test_no_change_leaves_each_published_study_as_it_is(shared):
    for file in (shared / "studies").glob("*.toml"):
        loaded = load_study(file)
        assert loaded.replace({}) == loaded
        assert loaded.replace({}).model_dump(exclude_unset=True) == loaded.model_dump(
            exclude_unset=True
        )


def test_a_frame_gives_the_tables_that_its_file_gives_and_stays_out_of_the_record():
    frame = pd.read_csv(SAMPLE / "assumptions.csv")
    keys = {"format": 1, "assumptions": {"returns": frame}, "allocation": {"points": 4}}
    framed = Study.from_dict(keys, SAMPLE)
    frame.iloc[:, 0] = "changed afterwards"
    framed = framed.replace({"allocation.points": 3})

    results = run_study(framed)

    filed = run_study(framed.replace({"assumptions.returns": "assumptions.csv"}))
    pd.testing.assert_frame_equal(results["frontier"], filed["frontier"])
    assert results.setting("assumptions", "returns", "file").startswith("DataFrame sha256:")
