"""The basis that a mix hedges sizes its overlays, and changes nothing else."""

import pandas as pd
import pytest

import alm
from reports.descriptions import hedges, terms_of
from scenarios import InputError

MEMBERS = pd.DataFrame(
    {"sex": "male", "age": [66, 78], "status": "pensioner", "count": 400, "pension": 10_000}
)
WEIGHTS = {"equity": 0.3, "bills": 0.7}


@pytest.fixture(scope="module")
def study():
    """Both mixes hold the same overlay: 100% of one basis is 80% of that basis loaded by 25%."""
    mixes = {
        "current": {"weights": WEIGHTS, "rate_hedge": 1.0},
        "other": {"weights": WEIGHTS, "rate_hedge": 0.8, "hedge_basis": "loaded"},
    }
    swap = {"name": "old", "kind": "indemnity-swap", "held": True, "quote": {"premium": 0.02}}
    fund = {"valuation_date": "2007-12-31", "members": MEMBERS, "assets": 90e6, "mixes": mixes}
    keys = {
        "format": 2,
        "paths": 300,
        "years": 3,
        "assumptions": {"curve": 0.04},
        "fund": fund | {"bases": {"plain": {}, "loaded": {"loading": 0.25}}},
        "instruments": [swap],
        "allocation": {"horizons": [1], "points": 3, "stability_draws": 0},
    }
    return alm.Study.from_dict(keys)


@pytest.fixture(scope="module")
def results(study):
    return alm.run_study(study, only=["funding", "stresses", "allocation"])


@pytest.mark.parametrize(
    ("table", "name", "column"),
    [
        ("stresses", "mix", "surplus"),
        ("one_year_loss", "mix", "loss"),
        ("frontier_portfolios", "portfolio", "risk"),
    ],
)
def test_the_same_holdings_have_the_same_figures(results, table, name, column):
    only = {"basis": "surplus"} if name == "portfolio" else {}

    one, other = (
        results.rows(table, **{name: mix}, **only)[column] for mix in ("current", "other")
    )

    assert len(one)
    assert other.tolist() == pytest.approx(one.tolist(), rel=2e-3)


def test_the_paper_names_the_basis(results):
    assert hedges(terms_of(results, "other")).endswith("as measured on the loaded basis")
    assert "basis" not in hedges(terms_of(results, "current"))


def test_a_glide_path_cannot_lose_the_basis_that_its_end_hedges(study):
    glide = {"to": "other", "from_funding": 1.0, "to_funding": 1.1}
    with pytest.raises(InputError, match="same hedge_basis"):
        alm.run_study(study.replace({"fund.mixes.current.glide": glide}))

    simulation = alm.simulate(study)
    move = alm.Glide(simulation.mixes["other"], 0.0, 0.0)
    with pytest.raises(InputError, match="same hedge_basis"):
        simulation.project(alm.Mix(WEIGHTS, glide=move))
    moved = simulation.project(alm.Mix(WEIGHTS, glide=move, hedge_basis="loaded"))

    pd.testing.assert_frame_equal(moved.surplus, simulation.project("other").surplus)


@pytest.mark.parametrize(("loading", "covers"), [(0.1, []), (1.0, [0.5])])
def test_a_swap_that_is_settled_on_a_far_weaker_basis_says_so(study, loading, covers):
    results = alm.run_study(study.replace({"fund.bases.loaded.loading": loading}), only=["funding"])

    found = [each for each in results.cautions if each.code == "swap-on-another-basis"]

    assert [each.figures["cover"] for each in found if each.decisive] == pytest.approx(covers)
