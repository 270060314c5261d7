"""One frontier, the portfolios measured beside it, and what can be said of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from reports.formats import Z_95, fixed, interval, percent, whole_percent
from reports.palette import weight_columns
from reports.results import Results, Row, records
from reports.wording import label, listing, plural, words

_MOST_POINTS = 41


def evenly(size: int, most: int) -> list[int]:
    """Return at most `most` evenly spread places among `size`, both ends included."""
    return sorted({round(place) for place in np.linspace(0, size - 1, min(size, most))})


def weights_of(row: Row) -> dict[str, float]:
    columns = weight_columns(row)
    return {asset: row[name] for asset, name in columns.items() if not math.isnan(row[name])}


def holding_name(column: str) -> str:
    """Return a `weight:` or `hedge:` column as it stands in a sentence."""
    kind, _, name = column.partition(":")
    return f"the {name} hedge" if kind == "hedge" else words(name)


def holding_label(column: str) -> str:
    kind, _, name = column.partition(":")
    return label(f"{name} hedge" if kind == "hedge" else name)


@dataclass(frozen=True)
class FrontierView:
    results: Results
    basis: str
    measure: str
    horizon: int
    universe: str

    @property
    def name(self) -> str:
        return f"{self.basis}/{self.measure}/{self.horizon}/{self.universe}"

    @property
    def risk_name(self) -> str:
        name = "volatility" if self.measure == "variance" else "tail loss"
        return f"surplus {name}" if self.basis == "surplus" else name

    @property
    def risk_title(self) -> str:
        """The risk's name, with its horizon and base."""
        yearly, base = " a year" * (self.measure == "variance"), ", % of today's assets"
        span = f"over {plural(self.horizon, 'year')}"
        return f"{self.risk_name}{yearly} {span}{base * (self.basis == 'surplus')}"

    @property
    def return_name(self) -> str:
        return "expected surplus growth" if self.basis == "surplus" else "expected return"

    @property
    def return_title(self) -> str:
        if self.basis == "surplus":
            return f"{self.return_name} a year, as a share of today's assets"
        return f"{self.return_name} a year ({self.points[0]['return_measure']})"

    def rows(self, table: str, universe: str | None = None) -> pd.DataFrame:
        keys = {"basis": self.basis, "risk_measure": self.measure, "horizon": self.horizon}
        return self.results.rows(table, universe=universe or self.universe, **keys)

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The frontier, thinned to as many points as a reader can pick from."""
        rows = self.rows("frontier").sort_values("point")
        return rows.iloc[evenly(len(rows), _MOST_POINTS)]

    @cached_property
    def points(self) -> list[Row]:
        return records(self.curve)

    @cached_property
    def other_curve(self) -> pd.DataFrame:
        """The frontier of the other universe; empty if the study has no longevity instrument."""
        other = "without-longevity" if self.universe == "with-longevity" else "with-longevity"
        return self.rows("frontier", other)

    @cached_property
    def portfolios(self) -> list[Row]:
        return records(self.rows("frontier_portfolios"))

    @cached_property
    def current(self) -> Row | None:
        return next((row for row in self.portfolios if row["is_current"]), None)

    def portfolio(self, name: str) -> Row | None:
        optimal = (row for row in self.portfolios if row["kind"] == "optimal")
        return next((row for row in optimal if row["portfolio"] == name), None)

    def risk_error(self, row: Row) -> float:
        return float(np.nan_to_num(row.get("risk_std_error", 0.0)))

    def risk(self, row: Row) -> str:
        return percent(row["risk"], 1, self.risk_error(row))

    def plain_risk(self, row: Row, beside: Row) -> str:
        """Return a clause that compares two risks of the surplus, in a trustee's words."""
        ours, theirs = self.risk(row), self.risk(beside)
        if self.measure == "variance":
            return f"its surplus typically swings by {ours} of today's assets a year, not {theirs}"
        return f"its surplus falls in a very bad case by {ours} of today's assets, not {theirs}"

    def holdings(self, row: Row) -> str:
        held = sorted(weights_of(row).items(), key=lambda item: -item[1])
        long, short = (
            listing(
                f"{whole_percent(abs(w))} {words(name)}" for name, w in held if sign * w > 0.005
            )
            for sign in (1, -1)
        )
        return f"{long}, and sells short {short}" if short else long

    def reach(self) -> str:
        least, most = self.points[0], self.points[-1]
        return (
            f"{self.return_name} runs from {percent(least['expected_return'])} a year, at a "
            f"{self.risk_name} of {self.risk(least)}, to {percent(most['expected_return'])}, at "
            f"{self.risk(most)}"
        )

    @cached_property
    def verdict(self) -> Row | None:
        """What the frontier offers the mix held today, as the run judged it on paired paths."""
        if "frontier_verdict" in self.results:
            return next(iter(records(self.rows("frontier_verdict"))), None)
        now, safer = self.current, self.portfolio("same-return")
        if not (now and safer):
            return None
        # An older folder has no paired errors. Read the frontier at the current mix's return.
        level = np.interp(now["expected_return"], self.curve["expected_return"], self.curve["risk"])
        saved, error = now["risk"] - level, math.hypot(*map(self.risk_error, (now, safer)))
        verdict = "better" if saved > Z_95 * error else "too-close"
        return {
            "verdict": verdict,
            "portfolio": "same-return",
            "risk_saved": saved,
            "std_error": error,
        }

    @property
    def better_mix(self) -> Row | None:
        found = self.verdict
        return (
            self.portfolio(found["portfolio"]) if found and found["verdict"] == "better" else None
        )

    def gain_on_current(self) -> tuple[str, str] | None:
        """Return the gist and the clause that say what the frontier offers the mix held today."""
        if not (self.verdict and (now := self.current)):
            return None
        today = (
            f"the current mix's {self.return_name} is {percent(now['expected_return'])} a year, "
            f"and its {self.risk_name} is {self.risk(now)}"
        )
        if better := self.better_mix:
            return "Less risk for the same return", (
                f"{today}; a mix within the limits has {percent(better['expected_return'])} and "
                f"only {self.risk(better)}"
            )
        if self.verdict["verdict"] == "outside-limits":
            return "None within the limits", (
                f"{today}; it lies outside the limits, and no mix within them does as well"
            )
        return "Too close to call", f"{today}; no mix within the limits is clearly better"

    def largest_moves(self) -> str:
        """Return a sentence on what the safer mix changes most; nothing if there is no such mix."""
        if not ((now := self.current) and (safer := self.better_mix)):
            return ""
        moves = {key: abs(safer[key] - now[key]) for key in now if ":" in key}
        largest = sorted((key for key in moves if moves[key] >= 0.01), key=lambda key: -moves[key])
        changes = listing(
            f"{holding_name(key)} from {interval(now[key], safer[key], whole_percent)}"
            for key in largest[:3]
        )
        mainly = f"That mainly takes {changes}. " if changes else ""
        return f"{mainly}Read it as a direction: the best weights are unsteady."

    def longevity_caveat(self) -> str:
        """Return what a reader must know of how the middle of the frontier uses the instruments."""
        held = weights_of(self.points[len(self.points) // 2])
        kinds = {item["name"]: item["kind"] for item in self.results.setting("instruments") or []}
        used = {name: held[name] for name in kinds if abs(held.get(name, 0)) > 0.005}
        caveats = [
            f"The {words(name)} is hypothetical: it is not traded."
            for name in used
            if kinds[name] == "annuity-linked"
        ]
        if any(weight < 0 for weight in used.values()):
            caveats.insert(
                0, "Such a mix sells longevity protection: the opposite of a pension fund's need."
            )
        return " ".join(caveats)

    def longevity_effect(self) -> tuple[str, str] | None:
        """Return the gist and the clause that compare the two universes at a middling risk."""
        if self.other_curve.empty:
            return None
        without = records(self.rows("frontier", "without-longevity"))
        middle = without[len(without) // 2]
        allowed = self.rows("frontier", "with-longevity").sort_values("risk")
        lifted = float(np.interp(middle["risk"], allowed["risk"], allowed["expected_return"]))
        gain = lifted - middle["expected_return"]
        at = f"at a {self.risk_name} of {self.risk(middle)}, longevity instruments"
        if round(gain, 3) <= 0:
            return "Next to nothing", f"{at} add next to nothing to the {self.return_name}"
        # The difference of the figures as they are shown, so that the reader's own sum agrees.
        points = 100 * (round(lifted, 3) - round(middle["expected_return"], 3)) or 100 * gain
        return f"About {fixed(points)} points a year", (
            f"{at} lift the {self.return_name} from {percent(middle['expected_return'])} to "
            f"about {percent(lifted)} a year"
        )
