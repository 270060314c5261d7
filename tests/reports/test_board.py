"""The board paper, on one small run whose tables are then changed to make each case."""

import re
from collections import defaultdict
from dataclasses import replace

import pandas as pd
import pytest

import alm
import reports
from reports.board.advice import advise
from reports.board.verdict import favours
from reports.manifest import Notice
from reports.outline import outline
from reports.results import open_results
from reports.scoreboard import Scoreboard
from reports.wording import is_plain, label
from tests.reports.funds import invented_fund

FOUND = ("best fixed", "best glide")


@pytest.fixture(scope="module")
def study():
    keys = invented_fund(2)
    keys["fund"]["contributions"] = {"deficit_years": 10}
    return alm.Study.from_dict(keys | {"policy": {"objective": "cost", "triggers": 2}})


@pytest.fixture(scope="module")
def results(study):
    return open_results(alm.run_study(study, only=["liabilities", "policy", "funding", "stresses"]))


def changed(results, **tables):
    return replace(results, tables=results.tables | tables)


def paper_text(results):
    report = outline(results)
    texts = [text for section in report.paper for text in section.texts()]
    return " ".join([*(finding.sentence for finding in report.findings), *texts])


def test_the_objective_cost_is_the_one_that_the_search_minimised(results):
    costs = results["policy_outcomes"].set_index("mix")["value"]

    board = Scoreboard(results)
    advice = advise(board)

    assert advice.yardstick.measure == "sponsor_cost"
    assert advice.leaders[0] == costs[[*advice.leaders, *advice.beaten]].idxmin()


def aiming_for(results, objective):
    study = results.record["study"] | {"policy": {"objective": objective}}
    return replace(results, record=results.record | {"study": study})


@pytest.mark.parametrize(("errors", "is_clear"), [(1.9, False), (2.0, True)])
def test_a_lead_is_clear_from_1_96_of_its_paired_errors(results, errors, is_clear):
    rows = results["mix_differences"]
    noisy = changed(
        results, mix_differences=rows.assign(std_error=rows["difference"].abs() / errors)
    )

    advice = advise(Scoreboard(aiming_for(noisy, "shortfall")))

    assert bool(advice.beaten) == is_clear


def test_where_more_is_better_the_highest_leads(results):
    chances = results.rows("target", year=2013).set_index("mix")["reached_probability"]

    advice = advise(Scoreboard(aiming_for(results, "probability")))

    allowed = chances[[*advice.leaders, *advice.beaten]]
    assert chances[advice.leaders[0]] == allowed.max() > allowed.min()


@pytest.mark.parametrize(
    ("gain", "headroom", "leads"), [(0.02, 500, True), (0.002, 500, False), (0.02, 100, False)]
)
def test_a_sound_quote_that_clearly_beats_every_option_leads(results, gain, headroom, leads):
    results = aiming_for(results, "shortfall")
    best = results.rows("target", year=2013)["mean_shortfall"].min()
    quote = {"option": "offer", "kind": "buy-in", "mix": "current", "target_year": 2013}
    quote |= {"mean_shortfall": best - gain, "shortfall_change": -gain}
    quote |= {"shortfall_change_error": 0.002}
    quotes = pd.DataFrame([quote | {"headroom_bp": headroom}])
    board = Scoreboard(changed(results, risk_transfer=quotes))

    assert (favours(board, advise(board)).gist == "Look first at the buy-in “offer”") == leads


def test_a_glide_path_that_is_the_fixed_mix_again_is_not_a_second_option(results):
    def copied(rows):
        twin = rows[rows["mix"] == FOUND[0]].assign(mix=FOUND[1])
        return pd.concat([rows[rows["mix"] != FOUND[1]], twin], ignore_index=True)

    tables = ("funding", "funding_by_basis", "policy")
    same = changed(results, **{name: copied(results[name]) for name in tables})

    assert FOUND[1] not in Scoreboard(same).mixes
    assert "best glide path" not in paper_text(same)


def test_a_mix_short_of_collateral_is_never_favoured(results):
    best = advise(Scoreboard(results)).leaders
    rows = results["collateral"]
    short = changed(results, collateral=rows.assign(meets_buffer=~rows["mix"].isin(best)))
    none = changed(results, collateral=rows.assign(meets_buffer=False))

    assert set(advise(Scoreboard(short)).leaders).isdisjoint(best)
    assert "That rules out" in paper_text(short)
    assert outline(none).findings[-1].gist == "No option can be recommended"


def test_a_move_that_risks_its_collateral_says_so(results):
    rows = results["collateral"]
    others = rows["mix"] != "current"
    risky = rows.assign(meets_buffer=others, breach_probability=0.4 * others, breach_std_error=0.01)

    assert "40%, against under 1%" in paper_text(changed(results, collateral=risky))


def test_a_policy_that_leans_on_credit_is_not_advised_without_a_limit(results):
    figures = {"asset": "junk", "weight": 0.65, "today": 0.0}
    leaning = Notice("", decisive=True, code="policy-leans-on-credit", figures=figures)
    rows = results["collateral"]
    found = changed(results, collateral=rows.assign(meets_buffer=rows["mix"].isin(FOUND)))

    verdict = outline(replace(found, cautions=(leaning,))).findings[-1]

    assert verdict.gist.endswith("once its credit is limited")
    rows = results["policy_outcomes"][["mix"]].assign(measure="sponsor_cost")
    rows = rows.assign(variant="lasting-credit-losses", value=9.12e6, change_std_error=0, paths=100)
    varied = changed(found, model_dependence=rows)
    said = outline(replace(varied, cautions=(leaning,))).findings[-1].sentence
    assert re.search(r"never made up, it would score .?9\.12", said)
    assert "65% in junk" in verdict.caveat
    assert "limited" not in outline(found).findings[-1].gist


def test_the_projection_alone_has_the_headlines_of_the_whole_run(study, results):
    alone = reports.headlines(alm.run_study(study.replace({"policy": None}), only=["funding"]))

    whole = reports.headlines(results)
    assert alone[:2] == whole[:2]
    assert whole[2].startswith(alone[2])


def test_a_fund_of_eight_mixes_has_a_plain_paper_with_its_currency(scheme):
    text = paper_text(open_results(scheme))

    assert is_plain(text)
    assert re.findall(r"(?<![£\d.,])\d[\d.,]* (?:k|m|bn)\b", text) == []


def test_a_mix_or_a_strategy_has_one_colour_throughout(fund):
    results, colours = open_results(fund), defaultdict(set)
    names = {label(name) for name in (*results["mixes"]["mix"], *results["hedge"]["strategy"])}
    report = outline(results)

    for trace in (trace for chart in report.charts for trace in chart.figure["data"]):
        if isinstance(colour := trace.get("marker", {}).get("color"), str):
            colours[trace["name"]].add(colour)
    for leaf in (
        leaf for section in (*report.paper, *report.sections) for leaf in section.leaves()
    ):
        for column in getattr(leaf, "columns", []):
            for cell, colour in zip(column.cells, column.colours, strict=False):
                colours[cell].add(colour)

    assert len(names & set(colours)) >= 3
    assert {name: colours[name] for name in names if len(colours[name]) > 1} == {}


def test_the_glossary_has_the_terms_that_the_page_uses(fund):
    (table,) = outline(open_results(fund)).sections[-2].exhibits

    assert {"Overlay", "Collateral", "Notional", "Sharpe ratio"} <= set(table.columns[0].cells)


def test_the_table_of_a_move_shows_its_buy_in(results):
    short = results["collateral"].assign(meets_buffer=lambda rows: rows["mix"] != "current")
    terms = results["mix_terms"]
    others = terms["mix"] != "current"
    bought = terms.assign(
        buy_in=others.map({True: "policy", False: ""}), buy_in_premium=5e6 * others
    )

    paper = outline(changed(results, collateral=short, mix_terms=bought)).paper

    (table,) = (e for s in paper for e in s.exhibits if "a move to" in getattr(e, "finding", ""))
    name, today, after = (column.cells[-1] for column in table.columns[:3])
    assert (name, today) == ("Paid for a buy-in", "Nothing")
    assert "5.00 m" in after
