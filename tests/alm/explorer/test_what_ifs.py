"""A what-if has the figures of a run of the study file that says the same."""

import tomllib

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import alm
from alm.explorer import world
from alm.explorer.answers import Pins, WhatIf, comparison, what_if
from alm.explorer.choices import Choice, Pin, Stage, Trigger, ViewChanges, mix_tables, toml_lines
from alm.explorer.exploration import Exploration
from alm.explorer.page import render
from scenarios import InputError
from tests.exploring import pasted, run_figures, small_study
from tests.toy_markets import fund_study


def glide(start, end, **keys):
    return {"from_funding": start, "to_funding": end, **keys}


# Each changes all that its kind of fund can: the basis and the year of its figures, and the choice.
CHANGES = {
    "uk-scheme": (
        "buy-out",
        [
            {
                "weights": {"bills": 0.3, "Gilts": 0.2, "Equity": 0.5, "Property": 0.0},
                "rate_hedge": 0.95,
                "inflation_hedge": 0.6,
                "buy_in": ["buy-in"],
            }
        ],
        {"regular": 1e6, "regular_years": 4, "schedule": {"2026": 5e6}},
    ),
    "corporate-plan": (
        "termination",
        [
            {"weights": {"bonds": 0.4, "equity": 0.6}, "glide": glide(0.9, 1.0, reversible=True)},
            {
                "weights": {"bonds": 0.7, "equity": 0.3},
                "rate_hedge": 0.9,
                "glide": glide(1.02, 1.02),
            },
            {"weights": {"bills": 0.2, "bonds": 0.8}, "rate_hedge": 1.0, "longevity_hedge": 1.0},
        ],
        {"deficit_years": 7},
    ),
    "public-plan": (
        "funding",
        [{"weights": {"Treasuries": 0.45, "US equity": 0.55}}],
        {"amortisation": {"years": 12, "smoothing_years": 3, "floor": 0.1}},
    ),
    "format-1": (
        "funding",
        [{"weights": {"bonds": 0.5, "equity": 0.5}, "rate_hedge": 0.9, "longevity_hedge": 0.7}],
        {},
    ),
}


def changed(kind):
    _, stages, contributions = CHANGES[kind]
    return Choice(stages=stages, contributions=contributions)


def figures(scores):
    return {score["measure"]: score["value"] for score in scores}


@pytest.mark.parametrize("kind", CHANGES)
def test_a_what_if_has_the_figures_of_a_run_of_its_toml(kind, explored):
    file, exploration = explored(kind)
    pin = Pin(name='mine, "v2"', choice=changed(kind))

    answer = what_if(exploration, WhatIf(choice=pin.choice))

    study = pasted(file, exploration.toml(pin, ViewChanges()))
    results = alm.run_study(study, only=["funding", "allocation"])
    of_run = run_figures(results.tables.get, pin.name, CHANGES[kind][0], 2035)
    shown = figures(answer["scores"])
    assert len(shown) == 6
    assert shown == pytest.approx({measure: of_run(measure) for measure in shown}, rel=1e-9)
    assert shown != figures(answer["today"])

    fan = results.rows("funding_by_basis", mix=pin.name, valuation_basis=CHANGES[kind][0])
    charts = {chart["name"]: chart["figure"]["data"] for chart in answer["charts"]}
    (median,) = (trace["y"] for trace in charts["funding"] if trace["name"] == "What-if")
    assert median == pytest.approx(100 * fan["p50"].to_numpy()[:11], rel=1e-5)

    trial = exploration.base.trial(pin)
    for (risk, horizon), curve in exploration.base.frontiers.items():
        keys = {"basis": "surplus", "risk_measure": risk, "horizon": horizon}
        keys["universe"] = curve["universe"].iloc[0]
        point = results.rows("frontier_portfolios", portfolio=pin.name, **keys).iloc[0]
        place = exploration.base.place(trial, (risk, horizon))
        assert place == pytest.approx({name: point[name] for name in place}, rel=1e-9)
        assert list(curve["risk"]) == pytest.approx(list(results.rows("frontier", **keys)["risk"]))


@pytest.mark.parametrize("kind", CHANGES)
def test_todays_mix_tried_as_a_what_if_changes_nothing(kind, explored):
    _, exploration = explored(kind)
    what_if(exploration, WhatIf(choice=changed(kind)))  # which must leave no trace

    answer = what_if(exploration, WhatIf(choice=exploration.base.current.choice))

    assert figures(answer["scores"]) == figures(answer["today"])
    assert {score["verdict"] for score in answer["scores"]} <= {"", "short"}
    assert "<h1>Sample" in render(exploration)


def test_more_money_is_better_for_the_target_and_worse_for_the_sponsor(explored):
    _, exploration = explored("uk-scheme")
    today = exploration.base.current.choice
    paid = today.model_copy(update={"contributions": today.contributions | {"regular": 5e6}})

    _, row = comparison(exploration, Pins(pins=[Pin(name="paid", choice=paid)]))["rows"]

    verdicts = {score["measure"]: score["verdict"] for score in row["scores"]}
    assert (verdicts["reached_probability"], verdicts["expected_contributions"]) == (
        "better",
        "worse",
    )


def test_a_hedge_with_no_collateral_is_marked_short_and_outside_the_limits(explored):
    _, exploration = explored("uk-scheme")
    bare = Choice(stages=[Stage(weights={"Equity": 0.99, "bills": 0.01}, rate_hedge=1.0)])

    answer = what_if(exploration, WhatIf(choice=bare))

    assert answer["scores"][-1]["verdict"] == "short"
    assert not exploration.base.trial(Pin(name="bare", choice=bare)).within_limits
    assert exploration.base.trial(exploration.base.current).within_limits


def test_a_point_of_the_frontier_tried_as_a_mix_lands_on_that_point(explored):
    _, exploration = explored("format-1")
    base, today = exploration.base, exploration.base.current.choice
    points = what_if(exploration, WhatIf(choice=today))["points"]
    which, curve = next(iter(base.frontiers.items()))

    places = [
        base.place(base.trial(Pin(name="point", choice=Choice(stages=[each]))), which)
        for each in points
    ]

    for column in ("risk", "expected_return"):
        assert [place[column] for place in places] == pytest.approx(list(curve[column]), abs=5e-4)


def test_no_point_of_the_frontier_is_rounded_past_the_collateral_buffer(tmp_path):
    study = fund_study({"assets": 100.0, "collateral_buffer": 0.05}, paths=300)
    limits = {"limits": {"sovereign": {"max": 0.1}, "real": {"max": 0.0}}}
    exploration = Exploration(study.replace({"allocation": limits}), tmp_path)
    base = exploration.base

    points = what_if(exploration, WhatIf(choice=base.current.choice))["points"]

    trials = (base.trial(Pin(name="point", choice=Choice(stages=[each]))) for each in points)
    headrooms = [each.found["collateral"]["headroom_bp"].item() for each in trials]
    assert 500 - 1e-3 <= min(headrooms) < 510


@pytest.mark.parametrize(
    ("kind", "asset"),
    [("public-plan", "US equity"), ("uk-scheme", "Equity"), ("format-1", "equity")],
)
def test_a_view_is_the_same_as_editing_the_assumptions(kind, asset, explored, tmp_path):
    _, exploration = explored(kind)
    views = ViewChanges(returns={asset: 0.041}, curve_drift="normal", normal_yield=0.06)
    file = small_study(kind, tmp_path)
    table = pd.read_csv(file.with_name("assumptions.csv"), index_col=0, dtype=str)
    table.loc[asset, table.filter(like="eturn").columns[0]] = "4.1%"
    table.to_csv(file.with_name("assumptions.csv"))
    drift = {"assumptions.curve_drift": "normal", "assumptions.normal_yield": 0.06}
    results = alm.run_study(alm.load_study(file).replace(drift), only=["funding"])

    today = exploration.base.current.choice
    shown = figures(what_if(exploration, WhatIf(choice=today, views=views))["today"])

    of_run = run_figures(results.tables.get, "current", CHANGES[kind][0], 2035)
    assert shown == pytest.approx({measure: of_run(measure) for measure in shown}, rel=1e-7)
    assert shown != figures(what_if(exploration, WhatIf(choice=today))["today"])


def test_more_paths_than_are_kept_are_cut_for_the_page_but_not_for_the_paper(tmp_path, monkeypatch):
    monkeypatch.setattr(world, "KEPT_PATH_YEARS", 60_000)
    study = alm.load_study(small_study("public-plan", tmp_path), paths=6_000)

    exploration = Exploration(study, tmp_path / "paper")

    pin = Pin(name="mine", choice=changed("public-plan"))
    assert exploration.base.trial(pin).outlook.paths == 2_000
    assert "the first of the study's 6,000" in render(exploration)
    assert exploration.with_pins([pin], ViewChanges()).paths == 6_000


def test_the_paper_has_todays_mix_the_pins_and_the_ends_of_their_glides(explored):
    _, exploration = explored("corporate-plan")

    study = exploration.with_pins(
        [Pin(name="mine", choice=exploration.own["glide"])], ViewChanges()
    )

    assert list(study.fund.mixes) == ["current", "mine", "hedged"]
    assert study.fund.mixes["mine"].glide.to == "hedged"


def test_a_paper_is_refused_pins_whose_contributions_differ(explored):
    _, exploration = explored("corporate-plan")
    pins = [
        Pin(name="a", choice=exploration.own["hedged"]),
        Pin(name="b", choice=changed("corporate-plan")),
    ]

    with pytest.raises(InputError, match='"a" and "b" have different contributions'):
        exploration.with_pins(pins, ViewChanges())


@pytest.mark.parametrize("names", [[""], ["a", "A"], ["Current"], ["a\nb"], ["x" * 61]])
def test_a_name_that_would_confuse_is_refused(names, explored):
    _, exploration = explored("public-plan")

    with pytest.raises(InputError, match="name"):
        exploration.refuse_names([Pin(name=n, choice=exploration.own["cautious"]) for n in names])


def test_a_study_with_no_mix_is_told_what_to_add(tmp_path):
    study = alm.load_study(small_study("public-plan", tmp_path)).replace({"fund.mixes": None})

    with pytest.raises(InputError, match=r"fund\.mixes\.current"):
        Exploration(study, tmp_path / "paper")


def test_a_later_step_never_takes_the_name_of_another_mix():
    first, last = (Stage(weights={asset: 1.0}) for asset in "ab")
    gliding = [first.model_copy(update={"glide": Trigger(from_funding=1, to_funding=1)}), last]

    tables = mix_tables({"m": gliding, "m, step 1": [first]})

    assert tables[tables["m"]["glide"]["to"]] == {"weights": {"b": 1.0}}
    assert tables["m, step 1"] == {"weights": {"a": 1.0}}


NAMES = st.text(st.characters(exclude_categories=["C"]), min_size=1)


@given(NAMES, st.dictionaries(NAMES, st.floats(0, 1e12), min_size=1))
def test_toml_reads_back_as_it_was_written(name, weights):
    table = {"weights": weights, "buy_in": [name], "glide": {"reversible": True}}

    assert tomllib.loads("\n".join(toml_lines(["mixes", name], table))) == {"mixes": {name: table}}
