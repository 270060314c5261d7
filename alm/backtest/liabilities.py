"""The liabilities along history, by the plain formula, with each year's own forecast of deaths.

The kernel that revalues simulated paths follows one mortality process. In history the model is
fitted afresh each year, so the same `LiabilityPaths` are worked out here. Walks of one length
are taken together, with one path for each starting year.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from alm.fund.fund import Revalued
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.paths import RISKS, LiabilityPaths
from alm.liabilities.valuer import Valuer
from scenarios.arrays import Floats
from scenarios.economy.curves import LONGEST_MATURITY, MATURITIES, CurvePaths, between_years
from scenarios.economy.inflation import InflationOutlook
from scenarios.mortality.paths import DeathRates
from scenarios.scenario_set import ScenarioSet

Known = Callable[[int], DeathRates]
"""The death rates as they were known after so many years."""

_NUDGES = {"more inflation": 1e-6, "less inflation": -1e-6}


@dataclass(frozen=True, eq=False)
class PastLiabilities:
    """`conditions` and `known` have one path for each walk.

    shocked: the death rates that would follow one standard deviation of news of longer lives.
    """

    valuer: Valuer
    conditions: Conditions
    known: Known
    shocked: Known
    _payments: dict[tuple[object, ...], Floats] = field(default_factory=dict, repr=False)
    _paths: dict[tuple[str, str | None], LiabilityPaths] = field(default_factory=dict, repr=False)

    def of(self, basis: str, group: str | None) -> LiabilityPaths:
        if (basis, group) not in self._paths:
            self._paths[basis, group] = self._follow(basis, group)
        return self._paths[basis, group]

    def worth(self, basis: str, group: str | None, year: int, view: str = "expected") -> Floats:
        """Return the value at `year` of each later payment, (payments, paths), in some view."""
        owed = self.valuer.liabilities(basis, group)
        later = self._seen(basis, group, year, view)[year * owed.timing.parts :]
        worth: Floats = later * owed.discount(self.conditions, year)
        return worth

    def inflation_slopes(self, basis: str, group: str | None, year: int) -> Floats:
        """Return the slope of each payment's `worth` in a parallel move of expected inflation."""
        more, less = (self.worth(basis, group, year, view) for view in _NUDGES)
        return (more - less) / (2 * _NUDGES["more inflation"])

    def _follow(self, basis: str, group: str | None) -> LiabilityPaths:
        owed, years = self.valuer.liabilities(basis, group), range(self.conditions.years + 1)
        worths = [self.worth(basis, group, year) for year in years]
        values = np.array([worth.sum(axis=0) for worth in worths])
        exposures = np.array([owed.times[: len(worth)] @ worth for worth in worths])
        paid = np.array(
            [np.split(self._seen(basis, group, t), owed.years)[t - 1] for t in years[1:]]
        )
        fractions = np.array(owed.scheme.timing.fractions)[:, None]
        if owed.benefits.has_lump_sums:
            paid = paid[:, 1:] + paid[:, :1] * self._bills[:, None] ** fractions / len(fractions)
        slopes, moves = np.full_like(values, np.nan), {}
        if basis in self.valuer.explained:
            slopes = np.array([self.inflation_slopes(basis, group, t).sum(axis=0) for t in years])
            steps = [self._explain(basis, group, year) for year in years[1:]]
            moves = {cause: np.array([step[cause] for step in steps]) for cause in steps[0]}
        nothing = np.zeros_like(self._bills)
        return LiabilityPaths(
            tuple(owed.scheme.timing.fractions),
            values,
            exposures * owed.valuation.follows_curve,
            slopes,
            paid,
            self._bills,
            moves.get("accrued", nothing),
            {risk: moves.get(risk, nothing) for risk in RISKS if moves},
        )

    def _explain(self, basis: str, group: str | None, year: int) -> dict[str, Floats]:
        """Move from last year's view to this year's, one cause at a time, in this year's money."""
        owed = self.valuer.liabilities(basis, group)
        rolled = self._bills[year - 1] ** (1 - np.array(owed.timing.fractions)[:, None])
        walks = np.ones(self.conditions.paths)  # at a fixed rate, one discount stands for them all
        forward, unspread, discount = (
            np.vstack([rolled, owed.discount(each, year) * walks])
            for each in (self._on_forwards, self._at_old_spreads, self.conditions)
        )
        views = [
            (year - 1, "expected"),
            (year - 1, "reindexed"),
            (year - 1, "aged"),
            (year, "expected"),
        ]
        expected, reindexed, aged, seen = (
            self._seen(basis, group, *view)[(year - 1) * owed.timing.parts :] for view in views
        )
        moves = {
            "rates": expected * (unspread - forward),
            "spread": expected * (discount - unspread),
            "inflation": (reindexed - expected) * discount,
            "accrued": (aged - reindexed) * discount * bool(owed.scheme.accrual),
            "mortality": (seen - aged) * discount,
        }
        return {cause: each.sum(axis=0) for cause, each in moves.items()}

    def _seen(self, basis: str, group: str | None, year: int, view: str = "expected") -> Floats:
        """Return every payment, (times, paths), on the death rates that were known at `year`.

        view: "expected" then; with "more inflation", "less inflation" or "longer lives" expected;
        "reindexed" by the next year's inflation; or "aged", with that year's accrual and release
        of prudence too.
        """
        owed = self.valuer.liabilities(basis, group)
        valuation = owed.valuation
        prudent = owed.assumed is not owed.basis or not valuation.commutation
        if view == "aged" and not (prudent or owed.scheme.accrual):
            view = "reindexed"
        if view in ("reindexed", *_NUDGES) and not owed.follows_inflation:
            view = "expected"
        # Bases that differ only in how they discount expect the same payments.
        if (key := (basis if prudent else None, group, year, view)) not in self._payments:
            payments = self._work_out(owed, year, view)
            self._payments[key] = payments * np.ones(self.conditions.paths)
        return self._payments[key]

    def _work_out(self, owed: Liabilities, year: int, view: str) -> Floats:
        benefits, conditions = owed.benefits, self.conditions
        if view in _NUDGES:
            outlook = replace(
                conditions.outlook, central=conditions.outlook.central + _NUDGES[view]
            )
            conditions = replace(conditions, outlook=outlook)
        indices = benefits.indices(conditions, year + (view in ("reindexed", "aged")))
        rates, served = (self.shocked if view == "longer lives" else self.known)(year), year
        served += view == "aged"
        amounts = benefits.amounts(indices, served, owed.valuation.commutation)
        due = benefits.surviving(rates, amounts, served, owed.assumed)
        payments: Floats = (due * benefits.uplift(indices)).sum(axis=0)
        return payments

    @cached_property
    def _bills(self) -> Floats:
        return np.exp(self.conditions.curves.log_yields(1.0).T[:-1])

    @cached_property
    def _at_old_spreads(self) -> Conditions:
        spreads = self.conditions.spreads
        return replace(self.conditions, spreads={a: _lagged(s) for a, s in spreads.items()})

    @cached_property
    def _on_forwards(self) -> Conditions:
        """Each year's curve is that which the forward rates of the year before implied."""
        curves = self.conditions.curves
        before = _lagged(curves.factors)
        forwards = between_years(before, MATURITIES + 1) - before[:, :, 1:2]
        return replace(self._at_old_spreads, curves=replace(curves, factors=forwards))


def side_by_side(paths: Sequence[ScenarioSet]) -> Conditions:
    """Return the conditions of single paths of one length, each of which has its own centre."""
    years = range(paths[0].years + 1)
    curves = np.array([[p.curves.log_discount(t, MATURITIES)[0] for t in years] for p in paths])
    outlooks = [path.inflation_outlook for path in paths]
    expected = [[o.expected_log_inflation(t, LONGEST_MATURITY)[0] for t in years] for o in outlooks]
    return Conditions(
        CurvePaths(np.zeros(curves.shape[1:]), curves, np.eye(len(MATURITIES))),
        InflationOutlook(
            np.zeros_like(outlooks[0].central),
            np.array(expected),
            np.eye(LONGEST_MATURITY),
            outlooks[0].deviation,
        ),
        np.vstack([path.log_inflation for path in paths]),
        {asset: np.vstack([path.spreads[asset] for path in paths]) for asset in paths[0].spreads},
    )


@dataclass(frozen=True)
class OneWalk(Revalued):
    """The liabilities of the walk at `place`, as a projection asks for them."""

    past: PastLiabilities
    place: int

    def __call__(self, basis: str, group: str | None) -> LiabilityPaths:
        every, own = self.past.of(basis, group), slice(self.place, self.place + 1)
        arrays = {k: v[..., own] for k, v in vars(every).items() if isinstance(v, np.ndarray)}
        surprises = {risk: each[:, own] for risk, each in every.surprises.items()}
        return LiabilityPaths(every.fractions, surprises=surprises, **arrays)


def _lagged(yearly: Floats) -> Floats:
    """Return last year's value in each year, along the second axis. Year 0 keeps its own."""
    return np.concatenate([yearly[:, :1], yearly[:, :-1]], axis=1)
