"""Mixes side by side, on the board paper's yardsticks and with its rounding and its verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from alm.analyses.funding.differences import mix_differences
from alm.explorer.world import ChoiceOutcome, World
from reports import descriptions, words
from reports.board.dangers import headroom, rise
from reports.formats import Money, percent, whole_percent
from reports.results import Results, Row, records
from reports.scoreboard import Scoreboard
from reports.wording import capital, label, listing, plural

_TABLES = (
    *("mixes", "mix_terms", "funding", "funding_by_basis", "funding_summary", "funding_policy"),
    *("target", "collateral", "one_year_loss"),
)
_ON_CARDS = (
    *("reached_probability", "shortfall_probability", "p50", "p5"),
    *("one_year_loss", "expected_contributions"),
)
# These speak of a study's mixes as a whole, and would mislead about one alone.
_OF_ALL_MIXES = ("large-surplus", "target-out-of-reach")


@dataclass(frozen=True)
class Score:
    """One figure of one mix. `verdict` sets it against today's mix: better, worse, short or ""."""

    measure: str
    name: str
    value: float
    text: str
    verdict: str = ""
    remark: str = ""


class _WithPayments(Scoreboard):
    """A paper leaves out payments that are fixed for every mix. Here they can be moved."""

    sponsor_bears_risk = True


@dataclass(frozen=True)
class Lineup:
    """The `trials` of one world, of which the first is today's mix."""

    world: World
    trials: Sequence[ChoiceOutcome]

    @cached_property
    def results(self) -> Results:
        """The tables that a run of just these mixes would have."""
        fund, first = self.world.simulation.fund, self.trials[0]
        tables = {
            name: pd.concat([trial.found[name] for trial in self.trials], ignore_index=True)
            for name in _TABLES
            if name in first.found.tables
        }
        outlooks = {trial.name: trial.outlook.mixes[trial.name] for trial in self.trials}
        together = replace(first.outlook, mixes=outlooks)
        tables["mix_differences"] = mix_differences(together, fund.target is not None)
        tables["valuation_bases"] = pd.DataFrame({"valuation_basis": fund.bases})
        return Results(tables, (), {}, {"study": self.world.study.model_dump(include={"fund"})})

    @cached_property
    def board(self) -> Scoreboard:
        return _WithPayments(self.results)

    def scores(self, mix: str) -> list[Score]:
        board = self.board
        scores = [
            Score(
                measure,
                capital(board.yardsticks[measure].name),
                float(board.score(mix, measure)),
                board.shown(mix, measure),
                *self._against_today(mix, measure),
            )
            for measure in _ON_CARDS
            if measure in board.yardsticks
        ]
        is_open = self.world.simulation.fund.plan is not None
        return [*scores, self._employer_rate(mix) if is_open else self._headroom(mix)]

    def terms(self, mix: str) -> Row:
        return records(self.results.rows("mix_terms", mix=mix))[0]

    def holding(self, trial: ChoiceOutcome) -> str:
        """Return what a mix holds and hedges today, its own bonds counted."""
        terms = self.terms(trial.name)
        its = "At the start, its" if trial.mix.glide else "Its"
        said = (
            f"{its} assets earn {percent(terms['expected_return'])} in an average year, and it "
            f"{descriptions.hedges(terms) or 'has no hedges'}."
        )
        return said + " It is outside the study's limits." * (not trial.within_limits)

    def description(self, trial: ChoiceOutcome) -> str:
        terms, glides = self.terms(trial.name), [s.glide for s in trial.mix.stages if s.glide]
        said = f"{capital(descriptions.holdings(terms, 4))}. {self.holding(trial)}"
        if terms["buy_in"]:
            said += f" It pays {self.board.cash(terms['buy_in_premium'])} for a buy-in."
        if glides:
            triggers = listing(whole_percent(glide.from_funding) for glide in glides)
            said += f" It changes as funding passes {triggers}."
        if trial.contributions != self.trials[0].contributions:
            said += f" {self._sponsor(trial)}"
        return said

    def _sponsor(self, trial: ChoiceOutcome) -> str:
        fund, cash = trial.fund, Money.of(self.results)
        if plan := fund.plan:
            rule = plan.amortisation
            return (
                f"The employer pays off losses over {plural(rule.years, 'year')}, rising by "
                f"{percent(rule.growth)} a year, with gains smoothed over "
                f"{plural(rule.smoothing_years, 'year')} and a floor of {percent(rule.floor)}."
            )
        paid, parts = fund.contributions, []
        if paid.regular and paid.regular_years != 0:
            span = f" for {plural(paid.regular_years, 'year')}" if paid.regular_years else ""
            parts.append(f"{cash(paid.regular)} a year{span}")
        if agreed := sum(paid.schedule.values()):
            parts.append(f"{cash(agreed)} in agreed sums")
        if paid.deficit_years:
            parts.append(f"any deficit over {plural(paid.deficit_years, 'year')}")
        return f"The sponsor pays {listing(parts) or 'nothing'}."

    def _against_today(self, mix: str, measure: str) -> tuple[str, str]:
        board = self.board
        if mix == board.current:
            return "", ""
        ahead, behind = (
            board.lead(*pair, measure) for pair in ((mix, board.current), (board.current, mix))
        )
        if ahead.clear or behind.clear:
            return ("better", "Better") if ahead.clear else ("worse", "Worse")
        return "", "Too close to call" if ahead.visible else "The same"

    def _headroom(self, mix: str) -> Score:
        board, row = self.board, self.board.collateral[mix]
        short, buffer = board.short_of_buffer(mix), rise(row["buffer_bp"])
        return Score(
            "least_headroom_bp",
            "Rise in rates that the collateral can meet",
            row["least_headroom_bp"],
            headroom(board, mix),
            "short" * short,
            (f"Needs {buffer}" if short else "Meets the buffer") * bool(board.buffer),
        )

    def _employer_rate(self, mix: str) -> Score:
        year = self.board.year
        rows = self.results.rows(
            "funding_policy", mix=mix, measure="employer_rate", calendar_year=year
        )
        high = float(rows["p95"].iloc[0])
        name = f"1-in-20 high share of payroll in {year}"
        return Score("employer_rate", name, high, whole_percent(high))


def cautions(trial: ChoiceOutcome) -> list[str]:
    said = (each for each in trial.found.cautions if each.code not in _OF_ALL_MIXES)
    return [words.caution(each.code, each.figures) for each in said]


def doubts(world: World) -> list[str]:
    """Return what a run would warn of, whatever the mix."""
    said = [each.message for each in world.inputs.cautions if each.decisive]
    said += [words.caution(each.code, each.figures) for each in world.doubts.cautions]
    for check in (each for each in world.doubts.checks if not each.passed):
        worded = words.check(check.code, check.figures)
        said.append(f"This check failed: {worded['name']}. {worded['remedy']}")
    return said


def shown_name(world: World, trial: ChoiceOutcome) -> str:
    return "Today's mix" if trial.name == world.simulation.current else label(trial.name)
