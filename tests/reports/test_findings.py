"""A sentence claims no more than the tables support."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from reports.content import Table
from reports.findings import headlines
from reports.outline import outline
from reports.results import open_results


def with_table(folder, name, change):
    results = open_results(folder)
    return replace(results, tables=results.tables | {name: change(results[name].copy())})


def told(results):
    sections = outline(open_results(results)).sections
    findings = (finding.sentence for section in sections for finding in section.findings)
    return " ".join([*headlines(results), *findings])


def test_a_fund_opens_on_the_trustees_four_questions_and_the_surplus_leads(fund):
    report = outline(open_results(fund))
    names = [section.name for section in report.sections]

    assert [finding.topic for finding in report.findings] == [
        "Where we stand",
        "Where we are heading",
        "What could go wrong",
        "The longevity hedge",
        "What the analysis favours",
    ]
    assert names.index("Best mixes") < names.index("Assets alone")
    assert names[-4:] == ["Validation", "Data and methods", "Glossary", "Run record"]


def test_a_fund_just_short_of_full_funding_is_not_rounded_up_to_it(save_run):
    sentence = told(save_run(assets=99.97e6))

    assert "99.97% funded" in sentence
    assert "a deficit of 30.0 k" in sentence


@pytest.mark.parametrize(
    ("risk", "claim"),
    [(0.10, "and only 10%"), (0.19, "no mix within the limits is clearly better")],
)
def test_a_folder_with_no_paired_errors_names_a_better_mix_only_beyond_both_errors(
    fund, risk, claim
):
    results = open_results(fund)
    mixes = results["frontier_portfolios"].assign(risk=0.20, risk_std_error=0.01)
    mixes.loc[mixes["portfolio"] == "same-return", "risk"] = risk
    tables = results.tables | {
        "frontier_portfolios": mixes,
        "frontier": results["frontier"].assign(risk=risk),
    }
    del tables["frontier_verdict"]

    assert claim in told(replace(results, tables=tables))


@pytest.mark.parametrize("weight", [-0.5, 0.5])
def test_a_frontier_that_sells_longevity_protection_says_so(investor, weight):
    text = told(
        with_table(investor, "frontier", lambda rows: rows.assign(**{"weight:als": weight}))
    )

    assert ("sells longevity protection" in text) == (weight < 0)
    assert "The ALS is hypothetical" in text


@pytest.mark.parametrize("behind", [False, True])
def test_a_backtests_winner_is_doubted_if_history_cannot_tell(backtest, behind):
    results = with_table(backtest, "backtest_summary", lambda rows: rows.assign(behind_best=behind))

    assert ("could be chance" in told(results)) == (not behind)


def test_a_backtest_ranks_every_row_that_it_shows_and_shows_each_once(backtest):
    def with_a_better_ratio(rows):
        better = rows.tail(1).assign(
            strategy="fixed 75%", fixed_ratio=0.75, variance_reduction=0.99
        )
        return pd.concat([rows, better], ignore_index=True)

    report = outline(with_table(backtest, "backtest_summary", with_a_better_ratio))

    section = next(each for each in report.sections if each.name == "Hedge backtest")
    names = next(leaf for leaf in section.leaves() if isinstance(leaf, Table)).columns[0].cells
    assert "99%" in section.findings[0].gist
    assert names[0] == "Fixed 75%"
    assert sorted(names[1:]) == ["Fixed 50%", "Minimum variance", "No hedge"]


def test_few_paths_cannot_promise_a_chance_under_one_percent(fund):
    results = open_results(fund)

    cautions = outline(replace(results, record=results.record | {"paths": 50})).cautions

    assert any("could still have a chance of 5.8%" in caution for caution in cautions)


@pytest.mark.parametrize("study", ["fund", "investor", "backtest"])
def test_no_sentence_holds_a_missing_figure(request, study):
    report = outline(open_results(request.getfixturevalue(study)))

    texts = [text for section in (*report.paper, *report.sections) for text in section.texts()]

    assert [text for text in texts if re.search(r"\b(nan|inf)\b| –[ ,.%]", text)] == []
