"""How each option scores on each yardstick, and how sure the gap between two options is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import pandas as pd

from reports.content import REVIEW_YEARS
from reports.formats import Z_95, Money, chance, fixed, number, whole_percent
from reports.results import Results, Row, records
from reports.wording import label, plural, quoted, words

FOUND_FIXED, FOUND_GLIDE = "best fixed", "best glide"
_MONEY = ("one_year_loss", "expected_contributions", "sponsor_cost")
_PERCENTILES = ["p5", "p25", "p50", "p75", "p95"]


@dataclass(frozen=True)
class Yardstick:
    """A measure by which options are compared. `name` stands in a sentence, after "the"."""

    measure: str
    name: str
    form: Callable[[float], str]
    higher_is_better: bool = False

    @property
    def is_money(self) -> bool:
        return self.measure in _MONEY


@dataclass(frozen=True)
class Lead:
    """How much better one option does than another, in the yardstick's unit; negative is worse.

    `visible` is false if the two figures print alike, so that no reader could check the claim.
    """

    size: float
    std_error: float
    visible: bool

    @property
    def clear(self) -> bool:
        return self.visible and self.size > Z_95 * self.std_error


def points(value: float) -> str:
    """Return a difference of funding ratios: 0.042 is 4.2 points."""
    return f"{fixed(100 * value)} points"


def current_mix(results: Results) -> str:
    return str(results.rows("mixes", current=True)["mix"].iloc[0])


def leading_basis(results: Results) -> str:
    """Return the name of the basis that the fund is run by; nothing if the study names none."""
    named = results.setting("fund", "bases") or {}
    return str(results.setting("fund", "basis") or next(iter(named), ""))


def basis_name(name: str) -> str:
    """Return a basis as it stands before the word "basis"."""
    return name.replace("_", " ")


@dataclass(frozen=True)
class Scoreboard:
    """The options of one run, judged in the target's year and on its basis.

    A fund with no target is judged against full funding on its leading basis, ten years on.
    """

    results: Results

    @cached_property
    def cash(self) -> Money:
        return Money.of(self.results)

    @cached_property
    def current(self) -> str:
        return current_mix(self.results)

    @cached_property
    def target(self) -> Row | None:
        return self.results.setting("fund", "target") if "target" in self.results else None

    @cached_property
    def is_at_target(self) -> bool:
        today = self.results.rows("target", mix=self.current).head(1)
        return bool(self.target and today["reached_probability"].any())

    @property
    def is_bought_out(self) -> bool:
        """Whether today's mix is at a target that ends in a buy-out, so that nothing follows."""
        return bool(self.is_at_target and self.target and self.target.get("settle"))

    @cached_property
    def basis(self) -> str:
        return (self.target or {}).get("basis") or leading_basis(self.results)

    @cached_property
    def fans(self) -> pd.DataFrame:
        """Each option's funding ratio, year by year, on the basis that it is judged on."""
        rows = self.results.rows("funding_by_basis", valuation_basis=self.basis)
        return (self.results["funding"] if rows.empty else rows).dropna(subset="p50")

    @cached_property
    def year(self) -> int:
        """The calendar year in which the options are judged."""
        years = self.fans["calendar_year"]
        wanted = self.target["year"] if self.target else years.min() + REVIEW_YEARS
        return int(min(wanted, years.max()))

    @cached_property
    def ending(self) -> dict[str, Row]:
        rows = self.fans[self.fans["calendar_year"] == self.year]
        return {row["mix"]: row for row in records(rows)}

    @cached_property
    def mixes(self) -> list[str]:
        """Every option, today's first. A policy that the search found again is not a new one."""
        seen, mixes = set(), []
        for mix in dict.fromkeys([self.current, *self.ending]):
            fan = self.fans.loc[self.fans["mix"] == mix, _PERCENTILES].round(9).to_numpy().tobytes()
            if not (self.is_found(mix) and fan in seen):
                mixes.append(mix)
            seen.add(fan)
        return mixes

    def is_found(self, mix: str) -> bool:
        """Whether an option came from the search for the best policy, and not from the study."""
        return mix in (FOUND_FIXED, FOUND_GLIDE) and "policy" in self.results

    @cached_property
    def sponsor_bears_risk(self) -> bool:
        """Whether what the sponsor pays depends on the deficit."""
        keys = self.results.setting("fund", "contributions") or {}
        return bool(keys.get("deficit_years") or keys.get("amortisation"))

    @property
    def on_basis(self) -> str:
        """The words that name the basis, where a fund has several."""
        return f" on the {basis_name(self.basis)} basis" * (len(self.bases) > 1)

    @cached_property
    def bases(self) -> pd.DataFrame:
        """Today's valuation_basis, present_value and funding_ratio, on each basis."""
        if "valuation_bases" in self.results:
            return self.results["valuation_bases"]
        # A folder of format 1, or a run of the projection alone.
        table = "funding_by_basis" if "funding_by_basis" in self.results else "funding"
        rows = self.results.rows(table, mix=self.current, year=0)
        rows = rows.assign(valuation_basis=rows.get("valuation_basis", "funding"))
        return rows.rename(columns={"mean_liabilities": "present_value", "p50": "funding_ratio"})

    @cached_property
    def valuation(self) -> dict[str, float]:
        """Today's figures on the leading basis, by measure."""
        if "liabilities" in self.results:
            rows = self.results["liabilities"]
            return dict(zip(rows["measure"], rows["value"], strict=True))
        today, first = records(self.results.rows("funding", mix=self.current).head(2))
        assets, owed = today["mean_assets"], today["mean_liabilities"]
        return {
            "assets": assets,
            "present_value": owed,
            "surplus": assets - owed,
            "funding_ratio": assets / owed,
            "first_year_benefits": first["mean_benefits"],
        }

    @property
    def aim(self) -> str:
        ratio = self.target["ratio"] if self.target else 1.0
        return f"{100 * ratio:g}% funded{self.on_basis}"

    @cached_property
    def collateral(self) -> dict[str, Row]:
        return {row["mix"]: row for row in records(self.results.rows("collateral"))}

    @cached_property
    def buffer(self) -> float:
        """The rise in interest rates that a mix's collateral must be able to meet."""
        return float(self.results.setting("fund", "collateral_buffer") or 0)

    def short_of_buffer(self, mix: str) -> bool:
        row = self.collateral.get(mix)
        return row is not None and not row["meets_buffer"]

    @cached_property
    def yardsticks(self) -> dict[str, Yardstick]:
        """The yardsticks on which every option has a score, in the order that they are shown."""
        year, summary = self.year, self.results["funding_summary"]
        paid = summary[summary["measure"] == "expected_contributions"]
        span = plural(paid["horizon"].max(), "year")
        every = [
            Yardstick("reached_probability", f"chance of the target by {year}", chance, True)
            if self.target
            else Yardstick("shortfall_probability", f"chance of a deficit in {year}", chance),
            Yardstick("mean_shortfall", f"average shortfall in {year}", points),
            Yardstick(
                "squared_shortfall",
                f"shortfall score in {year}",
                lambda value: number(1e4 * value, digits=2),
            ),
            Yardstick("p50", f"middle funding level in {year}", whole_percent, True),
            Yardstick("p5", f"1-in-20 low funding level in {year}", whole_percent, True),
            Yardstick("one_year_loss", "1-in-20 loss in the next year", self.cash.rough),
            Yardstick("sponsor_cost", f"sponsor's cost of meeting the target in {year}", self.cash),
        ]
        if self.sponsor_bears_risk:
            name = f"sponsor's average payments over {span}"
            every.append(Yardstick("expected_contributions", name, self.cash))
        return {
            each.measure: each
            for each in every
            if all((mix, each.measure) in self._scores for mix in self.mixes)
        }

    def score(self, mix: str, measure: str) -> float:
        return self._scores[mix, measure][0]

    def shown(self, mix: str, measure: str) -> str:
        return self.yardsticks[measure].form(self.score(mix, measure))

    def lead(self, mix: str, against: str, measure: str) -> Lead:
        """Return the lead of `mix`, with the paired error where the run gives one.

        Otherwise it is √(e₁² + e₂²), as if the two had met different futures, which errs towards
        "too close to call".
        """
        (one, error), (other, other_error) = (self._scores[m, measure] for m in (mix, against))
        error = self._paired_errors.get((mix, against, measure), math.hypot(error, other_error))
        size = one - other if self.yardsticks[measure].higher_is_better else other - one
        return Lead(size, error, self.shown(mix, measure) != self.shown(against, measure))

    def ranked(self, mixes: list[str], measure: str) -> list[str]:
        """Return `mixes` from the best to the worst; equals keep their order."""
        sign = -1 if self.yardsticks[measure].higher_is_better else 1
        return sorted(mixes, key=lambda mix: sign * self.score(mix, measure))

    def named(self, mix: str) -> str:
        """Return an option as it stands in a sentence."""
        if mix == self.current:
            return "today's mix"
        return f"the {words(mix)}" if self.is_found(mix) else quoted(label(mix))

    @cached_property
    def _scores(self) -> dict[tuple[str, str], tuple[float, float]]:
        """Each option's value and standard error, by measure."""
        scores = {}
        for mix, row in self.ending.items():
            scores[mix, "p5"] = row["p5"], row["p5_std_error"]
            scores[mix, "p50"] = row["p50"], row["p50_std_error"]
            deficit = row["shortfall_probability"], row["shortfall_std_error"]
            scores[mix, "shortfall_probability"] = deficit
        for row in records(self.results["funding_summary"]):
            if row["measure"] == "expected_contributions":
                scores[row["mix"], row["measure"]] = row["value"], row["std_error"]
            # The first release's folders have the year's loss only net of contributions.
            elif (row["measure"], row["horizon"]) == ("surplus_var", 1):
                scores[row["mix"], "one_year_loss"] = row["value"], row["std_error"]
        for row in records(self.results.rows("one_year_loss")):
            scores[row["mix"], "one_year_loss"] = row["loss"], row["std_error"]
        for row in records(self.results.rows("target", year=self.year)):
            reached = row["reached_probability"], row["reached_std_error"]
            scores[row["mix"], "reached_probability"] = reached
            scores[row["mix"], "mean_shortfall"] = row["mean_shortfall"], row["shortfall_std_error"]
        for row in records(self.results.rows("policy_outcomes", objective="cost")):
            scores[row["mix"], "sponsor_cost"] = row["value"], row["std_error"]
        for row in records(self.results["funding_summary"].sort_values("horizon")):
            if row["measure"] == "ruin_probability":
                scores[row["mix"], "ruin_probability"] = row["value"], row["std_error"]
        for row in self._differences:
            scores.setdefault((row["mix"], row["measure"]), (row["value"], math.nan))
        return {key: score for key, score in scores.items() if math.isfinite(score[0])}

    @cached_property
    def _differences(self) -> list[Row]:
        return records(self.results.rows("mix_differences"))

    @cached_property
    def _paired_errors(self) -> dict[tuple[str, str, str], float]:
        errors = {
            (row["mix"], row["against"], row["measure"]): row["std_error"]
            for row in self._differences
        }
        if "sponsor_cost" in self.yardsticks:
            for row in records(self.results["policy_differences"]):
                for one, other in permutations((row["mix"], row["against"])):
                    errors[one, other, "sponsor_cost"] = row["std_error"]
        return errors
