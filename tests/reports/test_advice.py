"""Over many small invented funds, headlines agree with their tables, and advice with itself.

Each fund runs on three seeds. The claims are read back out of the sentences, and checked against
the result tables with none of the report's own code. ALM_FUNDS=60 searches further.
"""

import os
import re
from functools import cache
from itertools import combinations

import pytest

import alm
from reports.outline import outline
from reports.results import open_results
from reports.wording import is_plain
from tests.reports.funds import invented_fund

FUNDS = range(int(os.environ.get("ALM_FUNDS", "10")))
SEEDS = (1, 2, 3)
SCALES = {"": 1, "k": 1e3, "m": 1e6, "bn": 1e9}
AMOUNT = r"£([\d.,]+) ?(k|m|bn|)\b"


@cache
def run(number, seed):
    keys = invented_fund(number) | {"seed": seed}
    only = ["liabilities", "funding", "stresses", *["allocation"] * ("allocation" in keys)]
    results = open_results(alm.run_study(alm.Study.from_dict(keys), only=only))
    report = outline(results)
    return results, report, {finding.topic: finding for finding in report.findings}


def rounds_to(text, value):
    """Whether `text` is `value` to the digits that it shows."""
    text = text.replace(",", "")
    return abs(float(text) - value) <= 0.5 * 10.0 ** -len(text.partition(".")[2]) + 1e-9


def is_amount(match, value, digits=3):
    return float(match[0].replace(",", "")) * SCALES[match[1]] == pytest.approx(
        value, rel=5 * 10.0**-digits
    )


def is_chance(text, value):
    if text in ("under 1%", "over 99%"):
        return value < 0.01 if text == "under 1%" else value > 0.99
    return rounds_to(text.rstrip("%"), 100 * value)


def recommended(finding):
    """Return the options that a verdict's gist puts first; none if it is too close to call."""
    if finding.gist.startswith("Keep"):
        return {"current"}
    return {name.lower() for name in re.findall("“(.*?)”", finding.gist)}


@pytest.mark.parametrize("number", FUNDS)
def test_the_position_the_outlook_and_the_dangers_are_those_of_the_tables(number):
    results, _, said = run(number, 1)
    today = results["liabilities"].set_index("measure")["value"]
    end = results.rows("funding", mix="current", year=6).iloc[0]

    stands = said["Where we stand"].sentence
    assert rounds_to(re.search(r"is ([\d.]+)% funded", stands)[1], 100 * today["funding_ratio"])
    amounts = (today["assets"], today["present_value"], abs(today["surplus"]))
    assert all(map(is_amount, re.findall(AMOUNT, stands), amounts))
    assert ("a deficit" in stands) == (today["surplus"] < 0)

    heading = said["Where we are heading"].sentence
    odds = end["shortfall_probability"]
    if "target" in results:
        odds = results.rows("target", mix="current", year=2013)["reached_probability"].item()
    middle, low = re.search(
        r"In the middle.*? (\d+)% funded.*it is (\d+)% or less", heading
    ).groups()
    if "there now" in heading:
        assert results.rows("target", mix="current", year=2007)["reached_probability"].item() == 1
    else:
        assert is_chance(re.search(r"chance of .*? is (.*?%)\. In the middle", heading)[1], odds)
    assert rounds_to(middle, 100 * end["p50"])
    assert rounds_to(low, 100 * end["p5"])

    wrong = said["What could go wrong"].sentence
    loss = results.rows("one_year_loss", mix="current")
    stresses = results.rows("stresses", mix="current").query("stress != 'base'")
    if (loss := loss["loss"].item()) > 0:
        assert is_amount(re.findall(AMOUNT, wrong)[0], loss, digits=2)
    worst = re.search(r"leaves the fund (\d+)% funded", wrong)[1]
    assert rounds_to(worst, 100 * stresses["funding_ratio"].min())
    causes = results.rows("risk_decomposition", mix="current").set_index("source")["share"]
    assert causes.idxmax() in re.search("largest risk is from (.*?)[.:]", wrong)[1]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("number", FUNDS)
def test_the_verdict_is_that_of_the_paired_differences(number, seed):
    results, _, said = run(number, seed)
    verdict = said["What the analysis favours"]
    sound = set(results.rows("collateral", meets_buffer=True)["mix"])
    pairs = results.rows("mix_differences", measure="mean_shortfall")
    scores = pairs.groupby("mix")["value"].first()
    if not sound:
        assert verdict.gist == "No option can be recommended"
        return
    best = min(sorted(sound, key=lambda mix: mix != "current"), key=scores.get)
    behind = pairs[pairs["against"] == best].set_index("mix")
    shown = (100 * scores).round(1)
    tied = {best} | {
        mix
        for mix in sound - {best}
        if behind["difference"][mix] <= 1.96 * behind["std_error"][mix] or shown[mix] == shown[best]
    }

    if "current" not in tied:
        assert verdict.gist.startswith("Move to")
        assert recommended(verdict) == tied
    elif len(tied) > 1:
        assert verdict.gist.startswith("Too close to call")
    elif len(sound) > 1:
        assert verdict.gist.startswith("Keep")
    assert recommended(verdict) <= sound
    if len(sound) > 1:
        assert f"{shown[best]:.1f} points" in verdict.sentence
        assert f"{shown['current']:.1f} points" in verdict.sentence
    for name in set(re.findall("“(.*?)”", verdict.sentence)):
        assert f"In “{name}”, the" in verdict.sentence


@pytest.mark.parametrize("number", FUNDS)
def test_every_comparison_points_the_way_that_its_figures_do(number):
    _, report, said = run(number, 1)
    texts = [text for section in report.paper for text in section.texts()]
    texts += [finding.sentence for finding in said.values()]
    more_is_better = ("chance of the target", "funding level")
    claim = re.compile(r"(does better|does best|beats today's mix|does worse[\w' ]*?) on (the .*)")
    pair = re.compile(r"the ([^()]*?) \(([^(),]+), against ([^(),]+)\)")

    def size(text):
        figure, scale = re.search(r"([\d.]+) ?(k|m|bn|)\b", text).groups()
        side = -1 if text.startswith("−") else 1
        return (
            side * float(figure) * SCALES[scale] - 0.1 * ("under" in text) + 0.1 * ("over" in text)
        )

    for sentence in (each for text in texts for each in re.split(r"(?<=\.) ", text)):
        if found := claim.search(sentence):
            for name, ours, theirs in pair.findall(found[2]):
                ahead = (size(ours) > size(theirs)) == any(each in name for each in more_is_better)
                assert ours != theirs, sentence
                assert ahead == ("worse" not in found[1]), sentence
    assert [text for text in texts if not is_plain(text)] == []
    assert [text for text in texts if re.search(r"\b(nan|inf|None)\b|–|\.\.|  ", text)] == []


@pytest.mark.parametrize("number", FUNDS)
def test_no_seed_overturns_the_advice_of_another(number):
    verdicts = [run(number, seed)[2]["What the analysis favours"] for seed in SEEDS]

    for one, other in combinations(filter(None, map(recommended, verdicts)), 2):
        assert one & other, [verdict.gist for verdict in verdicts]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("number", FUNDS[::5])
def test_a_better_mix_is_named_only_if_the_frontier_has_one(number, seed):
    results, report, _ = run(number, seed)
    ruling = results.rows("frontier_verdict", basis="surplus").iloc[0]
    mixes = results.rows("frontier_portfolios", basis="surplus").set_index("portfolio")
    text = " ".join(text for section in report.paper for text in section.texts())
    (answer,) = next(each for each in report.sections if each.name == "Best mixes").findings

    assert (answer.gist == "Less risk for the same return") == (ruling["verdict"] == "better")
    assert ("found one that should earn as much" in text) == (ruling["verdict"] == "better")
    if ruling["verdict"] == "better":
        assert mixes["risk"][ruling["portfolio"]] < mixes["risk"]["current"]


def test_the_funds_cover_every_kind_of_advice():
    gists = {run(n, seed)[2]["What the analysis favours"].gist for n in FUNDS for seed in SEEDS}

    assert {"Move", "Keep", "Too"} <= {gist.split()[0] for gist in gists}
