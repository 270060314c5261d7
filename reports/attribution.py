"""Why funding has moved between two valuations, worked out from their result folders alone.

The old balance sheet is taken to the new one in steps, each starting where the last ended. With
c(t) the old valuation's expected benefits, D and D′ the two valuations' discount factors, and h the
years between them:

    time            L = Σ c(t) D(t − h) over t > h;  A = (A₀ − Σ c(t) D(t) over t ≤ h) / D(h)
    contributions   A rises by what was paid in, with interest from the middle of the period
    releases        A falls likewise by any surplus that the old run expected to be paid out
    returns         A becomes the new assets
    rates           L = Σ c(t) D′(t − h)
    inflation       L × exp(Σ key inflation duration × change in the breakeven at that maturity)
    mortality       L × exp(−Σ key q-duration × change in log death rates about that age)
    the rest        L becomes the new liabilities
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports.formats import Money
from reports.results import Results, records
from reports.scoreboard import current_mix, leading_basis
from reports.sections.position import valuation

Floats = NDArray[np.float64]

_PAYMENTS_A_YEAR = {"yearly": 1, "monthly": 12}
_PLACE_IN_PERIOD = {"start": -0.5, "middle": 0.0, "end": 0.5}
_HALF_AGE_BAND = 5


@dataclass(frozen=True, eq=False)
class Attribution:
    """`steps` has a row for each cause: its change to `assets`, `liabilities`, `surplus` and
    `funding_ratio`. They add up to the whole move. `limits` say what the folders cannot show, and
    are all that there is if `steps` is empty.
    """

    steps: pd.DataFrame
    limits: list[str]


def attribute(old: Results, new: Results, contributions: float | None = None) -> Attribution:
    """Split the move in funding. By default, `contributions` are those that `old` expected."""
    if obstacle := _obstacle(old, new):
        return Attribution(
            pd.DataFrame(), [obstacle] if "liabilities" in old and "liabilities" in new else []
        )
    before, after = valuation(old), valuation(new)
    years = _years_between(old, new)
    earlier, later = _Discounting(old), _Discounting(new)
    growth = 1 / float(earlier.factors(years))
    planned, paid_out = (_planned(old, years, flow) for flow in ("contributions", "released"))
    paid_in = planned if contributions is None else contributions
    inflation, mortality = _inflation_effect(old, new), _mortality_effect(old, new)

    assets = (before["assets"] - earlier.paid_within(years)) * growth
    owed = earlier.left_after(years, earlier)
    repriced = earlier.left_after(years, later)
    inflated = repriced * math.exp(inflation or 0)
    # Surplus is paid out at the start of each year.
    grown = growth ** (0.5 + 0.5 / max(years, 1))
    sheets = pd.DataFrame.from_dict(
        {
            "opening": (before["assets"], before["present_value"]),
            "time": (assets, owed),
            "contributions": (assets + paid_in * math.sqrt(growth), owed),
            "releases": (assets + paid_in * math.sqrt(growth) - paid_out * grown, owed),
            "returns": (after["assets"], owed),
            "rates": (after["assets"], repriced),
            "inflation": (after["assets"], inflated),
            "mortality": (after["assets"], inflated * math.exp(mortality or 0)),
            "the rest": (after["assets"], after["present_value"]),
        },
        "index",
        columns=["assets", "liabilities"],
    )
    sheets = sheets if paid_out else sheets.drop("releases")
    sheets["surplus"] = sheets["assets"] - sheets["liabilities"]
    sheets["funding_ratio"] = sheets["assets"] / sheets["liabilities"]
    steps = sheets.diff().iloc[1:].rename_axis("cause")
    # What rounding leaves of a step that did nothing would print as an amount.
    steps = steps.mask(steps.abs() < 1e-12 * sheets.abs().max(), 0.0)
    limits = list(_limits(old, new, years, paid_in if contributions is None else None))
    if paid_out:
        limits.append(
            f"Releases are the {Money.of(old)(paid_out)} of surplus that the old run expected "
            "to be paid out. Any gap from what was really paid out is in “returns”."
        )
    for name, effect in (("expected inflation", inflation), ("death rates", mortality)):
        if effect is None:
            limits.append(f"The folders do not both give {name}, so any change is in “the rest”.")
    return Attribution(steps, limits)


def valued_on(run: Results) -> date:
    stated = run.setting("fund", "valuation_date")
    return date.fromisoformat(stated) if stated else date(run.record["valuation_year"], 12, 31)


def _years_between(old: Results, new: Results) -> float:
    start, end = valued_on(old), valued_on(new)
    return end.year - start.year + (end.month - start.month) / 12 + (end.day - start.day) / 365


def _obstacle(old: Results, new: Results) -> str:
    if not all("liability_cash_flows" in run and "assets" in valuation(run) for run in (old, new)):
        return "The move in funding is not split: both runs need assets and expected benefits."
    if len({run.setting("fund", "currency") for run in (old, new)} - {None}) > 1:
        return "The move in funding is not split: the runs are in different currencies."
    years = _years_between(old, new)
    if years < 0:
        return "The move in funding is not split: give the earlier valuation first."
    if not _Discounting(old).left_after(years, _Discounting(old)) > 0:
        return "The move in funding is not split: the old valuation's benefits have all been paid."
    return ""


class _Discounting:
    """A run's expected benefits, and the discount factors that their present values imply."""

    def __init__(self, run: Results) -> None:
        rows, fund = run["liability_cash_flows"], run.setting("fund")
        each_year = _PAYMENTS_A_YEAR.get(fund.get("frequency"), 1)
        self.years = np.arange(len(rows), dtype=float)
        self.times = self.years + 0.5 + _PLACE_IN_PERIOD[fund.get("timing") or "middle"] / each_year
        self.flows, self.values = (rows[name].to_numpy() for name in ("cash_flow", "present_value"))
        self.loaded = 1 + (run.setting("fund", "bases", leading_basis(run), "loading") or 0)
        known = (self.flows > 0) & (self.times > 0)
        self._known = self.times[known]
        self._spots = -np.log(self.values[known] / self.flows[known] / self.loaded) / self._known

    def factors(self, times: Floats | float) -> Floats:
        spots = np.interp(times, self._known, self._spots) if len(self._spots) else 0.0
        return np.asarray(np.exp(-spots * times))

    def _share_paid(self, years: float) -> Floats:
        return np.clip(years - self.years, 0, 1)

    def paid_within(self, years: float) -> float:
        """Return the value at the valuation of the benefits that fall due within `years`."""
        return float(self._share_paid(years) @ self.values) / self.loaded

    def left_after(self, years: float, curve: "_Discounting") -> float:
        """Return the value after `years` of the benefits then still to pay, on a run's curve."""
        left = 1 - self._share_paid(years)
        # What remains of a year that has begun falls due within that remainder.
        times = np.where(left < 1, left * (self.times - self.years), self.times - years)
        return float(self.loaded * (left * self.flows) @ curve.factors(times))


def _planned(old: Results, years: float, flow: str) -> float:
    """Return the "contributions" or the surplus "released" that `old` expected within `years`.

    The fund is still there to be valued, so paths that had bought out are not counted.
    """
    if f"mean_{flow}" not in old.rows("funding"):
        return 0.0
    rows = old.rows("funding", mix=current_mix(old)).query("year > 0")
    amounts, gone = rows[f"mean_{flow}"].to_numpy(), np.clip(years - rows["year"] + 1, 0, 1)
    if old.setting("fund", "target", "settle"):
        reached = old.rows("target", mix=current_mix(old)).set_index("year")["reached_probability"]
        left = 1 - reached.reindex(rows["calendar_year"] - 1, method="ffill").to_numpy()
        amounts = np.divide(amounts, left, out=np.zeros(len(rows)), where=left > 0)
    return float((np.ceil(gone) if flow == "released" else gone) @ amounts)


def _expected_inflation(run: Results, times: Floats) -> Floats | None:
    """Return the inflation expected a year, on average until each of `times`."""
    curve, stated = run.rows("yield_curve"), run.setting("assumptions", "inflation")
    if isinstance(stated, float | int):
        return np.full(len(times), float(stated))
    if "inflation" in curve and curve["inflation"].notna().all():
        return np.asarray(np.interp(times, curve["maturity"], curve["inflation"]))
    fan = run.rows("economy_fan", variable="inflation")
    if fan.empty:
        return None
    return np.asarray(np.interp(times, 1 + np.arange(len(fan)), fan["p50"].expanding().mean()))


def _inflation_effect(old: Results, new: Results) -> float | None:
    """Return the rise in the log of the liabilities."""
    if not valuation(old).get("inflation_duration"):
        return 0.0
    keys = old["key_rate_durations"]["maturity"].to_numpy(float)
    before, after = (_expected_inflation(run, keys) for run in (old, new))
    if before is None or after is None:
        return None
    # Caps bend the response, and the mean of the slopes at its two ends allows for that.
    return float((_inflation_durations(old) + _inflation_durations(new)) @ (after - before) / 2)


def _inflation_durations(run: Results) -> Floats:
    """Return them by key maturity. The first release's folders have only their total."""
    rows, values = run["key_rate_durations"], valuation(run)
    if "inflation_pv01" in rows:
        return np.asarray(1e4 * rows["inflation_pv01"] / values["present_value"])
    return np.asarray(values.get("inflation_duration", 0) * rows["pv01"] / values["pv01"])


def _mortality_effect(old: Results, new: Results) -> float | None:
    """Return the rise in the log of the liabilities, from rates at the same ages and dates."""
    tables = ("liability_death_rates", "key_q_durations")
    if not all(table in run for table in tables for run in (old, new)):
        return None
    cells = old[tables[0]].merge(new[tables[0]], on=["sex", "year", "age"])
    cells = cells.assign(change=np.log(cells["rate_y"] / cells["rate_x"]))
    cells["ahead"] = cells["year"] - cells["year"].min()
    age = valuation(new)["average_age"]
    # The mean of the two runs' effects allows for the bend, as for inflation.
    return sum(
        -row["duration"] * _change_about(cells, row, age) / 2
        for run in (old, new)
        for row in records(run[tables[1]])
    )


def _change_about(cells: pd.DataFrame, key: dict[str, Any], average_age: float) -> float:
    """Return the mean change near a key age, over the years in which members will pass it."""
    near = (cells["age"] - key["age"]).abs() <= _HALF_AGE_BAND
    soon = cells["ahead"] <= 2 * max(key["age"] - average_age, _HALF_AGE_BAND)
    own = cells["sex"] == key["sex"]
    return float(np.nan_to_num(cells["change"][near & soon & (own | (not own.any()))].mean()))


def _limits(old: Results, new: Results, years: float, planned: float | None) -> Iterator[str]:
    if years and planned is not None:
        yield (
            "The folders do not say what was paid in. Contributions are taken as the "
            f"{Money.of(old)(planned)} that the old run expected; give --contributions to "
            "correct that."
        )
    yield (
        "Returns are what is left of the change in the assets, so they include gains on bonds, "
        "hedges and insurance, which offset “rates”"
        + (", and any gap between the benefits paid and those expected." if years else ".")
    )
    yield (
        "Inflation and mortality are changes in what is assumed for the future, estimated "
        "from each "
        "run's sensitivities. Actual pension increases and deaths, benefits newly earned, and "
        "changes to the data or the rules cannot be told apart: they are “the rest”."
    )
    if leading_basis(old) != leading_basis(new):
        yield "The two runs lead with different bases, and the steps include that change."
