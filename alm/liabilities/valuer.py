"""Benefits on several bases, for several groups of members, today and on every path and year."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions, take_paths
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.own_risks import Membership, OwnDeaths, OwnRisks
from alm.liabilities.paths import BookPaths, SamplingError, central_path, look_up
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.economy.curves import LONGEST_MATURITY, YieldCurve
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess
from scenarios.scenario_set import ScenarioSet

# The kernel is imported where it is used, so that a study without members does without numba.
if TYPE_CHECKING:
    from alm.liabilities.revaluation.layout import Layout

BEST_ESTIMATE = "best estimate"
"""The basis that every valuer has: what is really expected, on the bare curve."""

TOLERANCE = 5e-4
"""Values on paths are to lie within this share of brute force."""

_TRIAL_PATHS, _TRIAL_STRETCH = 32, 2.0
"""The shortcuts are tried on so many paths, with so many times the usual mortality shocks."""

_CHECKED_PATHS = 4


@dataclass(frozen=True)
class Valuer:
    """Values `benefits` on each of `bases`, for everyone and for each of `groups`. It is picklable.

    ```python
    valuer = Valuer.fit(benefits, {"funding": ValuationBasis(0.005)}, process, years=30)
    valuer.follow(scenarios).of("funding").values
    ```

    parts: the members, split so that each group is some of the parts; `places` says which.
    explained: the bases that get surprises. exact: whether to take no shortcut, in full precision.
    """

    benefits: Benefits
    bases: Mapping[str, ValuationBasis]
    process: MortalityProcess
    years: int
    groups: Mapping[str, Benefits]
    parts: tuple[Benefits, ...]
    places: Mapping[str, tuple[int, ...]]
    explained: tuple[str, ...]
    risks: OwnRisks = field(default_factory=OwnRisks)
    exact: bool = False

    @classmethod
    def fit(
        cls,
        benefits: Benefits,
        bases: Mapping[str, ValuationBasis],
        process: MortalityProcess,
        years: int,
        groups: Mapping[str, ArrayLike] | None = None,
        exact: bool = False,
        *,
        risks: OwnRisks | None = None,
        explained: Collection[str] | None = None,
    ) -> "Valuer":
        """Prepare for paths of `process` of about `years`. `groups` are masks over the members.

        Only the `explained` bases, by default all, get surprises and inflation exposures.
        """
        if bases.get(BEST_ESTIMATE, ValuationBasis()) != ValuationBasis():
            raise InputError(f'"{BEST_ESTIMATE}" is the bare curve. Give that basis another name.')
        bases = {**bases, BEST_ESTIMATE: ValuationBasis()}
        for name in explained or ():
            look_up(bases, name, "valuation basis")
        chosen = {name: benefits.of(mask) for name, mask in (groups or {}).items()}
        parts, places = _split(benefits, groups) if groups else ((benefits,), {})
        wanted = tuple(bases if explained is None else explained)
        risks = risks or OwnRisks()
        return cls(benefits, bases, process, years, chosen, parts, places, wanted, risks, exact)

    def under(self, process: MortalityProcess) -> "Valuer":
        """Return the valuer for paths of another process, with the same ratios to its rates."""
        return replace(self, process=process)

    def with_risks(self, risks: OwnRisks) -> "Valuer":
        return replace(self, risks=risks)

    @property
    def last_open_year(self) -> int:
        """The last year at whose end the benefits have not run off."""
        return self._plain_layout.last_open_year

    def liabilities(self, basis: str = BEST_ESTIMATE, group: str | None = None) -> Liabilities:
        """Return the plain formula for a `group` of members, or everyone, on a `basis`."""
        benefits = self.benefits if group is None else look_up(self.groups, group, "group")
        return Liabilities(benefits, look_up(self.bases, basis, "valuation basis"))

    def value(
        self,
        conditions: Conditions,
        basis: str = BEST_ESTIMATE,
        group: str | None = None,
        death_rates: float = 1.0,
    ) -> float:
        """Return today's value, with all death rates multiplied by `death_rates`."""
        liabilities = self.liabilities(basis, group)
        if death_rates != 1:
            liabilities = liabilities.with_death_rates(death_rates)
        return float(liabilities.present_value(MortalityPaths.central(self.process), conditions)[0])

    def follow(self, scenarios: ScenarioSet, rng: np.random.Generator | None = None) -> BookPaths:
        """Return the liabilities on `scenarios`. The fund's own risks need an `rng`."""
        return self.follow_on(self._mortality(scenarios), Conditions.of(scenarios), rng)

    def follow_on(
        self,
        mortality: MortalityPaths,
        conditions: Conditions,
        rng: np.random.Generator | None = None,
    ) -> BookPaths:
        """Return the liabilities for the years of `mortality`. One path may stand for all."""
        return self._follow(self._layout, mortality, conditions, rng, conditions)

    def largest_error(self, scenarios: ScenarioSet) -> float:
        """Return how far, relatively, values on some of the paths lie from brute force.

        They are the first, and those that end with the most extreme rates, prices and mortality,
        after one year, half way and at the end.
        """
        mortality, conditions = self._mortality(scenarios), Conditions.of(scenarios)
        ends = [
            mortality.period_rates(self.benefits.life_basis.population(sex), mortality.years)[:, 80]
            for sex in self.benefits.sexes
        ]
        ends += [conditions.log_inflation.sum(axis=1), conditions.curves.log_yields(20.0)[:, -1]]
        extremes = [int(pick(each)) for each in ends for pick in (np.argmin, np.argmax)]
        paths = sorted({*range(min(_CHECKED_PATHS, scenarios.paths)), *extremes})
        mortality = replace(mortality, states=take_paths(mortality.states, paths))
        last = min(mortality.years, self.last_open_year)
        years = {min(1, last), last // 2, last}
        return self.error_on(mortality, conditions.take(paths), years)

    def error_on(
        self, mortality: MortalityPaths, conditions: Conditions, years: Collection[int] = ()
    ) -> float:
        """Return the largest relative gap from brute force, on every basis, in `years` or all."""
        book, errors = self.follow_on(mortality, conditions), []
        names = [name for name in self.bases if name != BEST_ESTIMATE] or [BEST_ESTIMATE]
        values = {name: book.of(name).values for name in names}
        for year in years or range(min(mortality.years, self.last_open_year) + 1):
            known, payments = mortality.known_at(year), {}
            for name in names:
                liabilities, view = (
                    self.liabilities(name),
                    self._layout.bases.views[book.bases[name]],
                )
                if view not in payments:
                    payments[view] = liabilities.payments(known, conditions, year).T
                later = payments[view][year * liabilities.timing.parts :]
                exact = (later * liabilities.discount(conditions, year)).sum(axis=0)
                errors.append(np.abs(values[name][year] / exact - 1).max())
        return float(np.max(errors))

    def _mortality(self, scenarios: ScenarioSet) -> MortalityPaths:
        return scenarios.mortality or central_path(self.process, scenarios.years)

    @cached_property
    def _memo(self) -> dict[tuple[str, bytes], Any]:
        return {}

    @cached_property
    def _order(self) -> dict[str, int]:
        """Each basis's place in the kernel: the best estimate, the explained, and then the rest."""
        bare = [name for name, basis in self.bases.items() if basis == ValuationBasis()]
        others = [
            name for name in dict.fromkeys([*self.explained, *self.bases]) if name not in bare
        ]
        return dict.fromkeys(bare, 0) | {name: place for place, name in enumerate(others, start=1)}

    @property
    def _distinct_bases(self) -> list[ValuationBasis]:
        return [ValuationBasis(), *(self.bases[name] for name, at in self._order.items() if at)]

    def _laid_out(self, shortcuts: bool) -> "Layout":
        from alm.liabilities.revaluation.layout import Layout

        explained = 1 + max((self._order[name] for name in self.explained), default=0)
        precise = self.exact or not self.benefits.responds_to_longevity
        dtype = np.float64 if precise else np.float32
        return Layout.of(
            self.parts, self._distinct_bases, explained, self.process, dtype, shortcuts
        )

    @cached_property
    def _plain_layout(self) -> "Layout":
        return self._laid_out(shortcuts=False)

    @cached_property
    def _layout(self) -> "Layout":
        """The fast layout, unless a trial shows that its shortcuts cost too much accuracy."""
        from alm.liabilities.revaluation.run import revalue

        if self.exact:
            return self._plain_layout
        fast, plain = self._laid_out(shortcuts=True), self._plain_layout
        years = max(min(self.years, plain.last_open_year), 0)
        trial = MortalityPaths.simulate(self.process, Block(0, "trial", 0, _TRIAL_PATHS), years)
        trial = replace(trial, states=_TRIAL_STRETCH * trial.states)
        # Rates below inflation give the last payments more weight than any real curve does.
        harsh = Conditions.certain(YieldCurve.flat(0.01), 0.02, years)
        spreads, levels = (
            np.zeros((1, years + 1, len(fast.bases.views))),
            np.zeros((1, years + 1, 2)),
        )
        quick, slow = (
            revalue(each, trial.states, harsh, spreads, levels)[0][0].sum(axis=1)
            for each in (fast, plain)
        )
        return fast if (np.abs(quick - slow) <= TOLERANCE / 2 * slow).all() else plain

    @cached_property
    def _memberships(self) -> list[Membership]:
        return list(Membership.split(self.parts, self.risks.dispersion))

    def draw_own_risks(
        self, today: Conditions, paths: int, years: int, rng: np.random.Generator | None
    ) -> tuple[Floats, SamplingError | None]:
        """Return the fund's level of mortality and its sampling error; see `OwnDeaths.draw`."""
        risky = self.risks.mortality_error or self.risks.sampling
        if rng is None or not risky or not self.benefits.responds_to_longevity:
            return np.zeros((1, years + 1, 2)), None
        if (key := ("own", _fingerprint(today))) not in self._memo:
            central = MortalityPaths.central(self.process)
            self._memo[key] = OwnDeaths.of(self.risks, self._memberships, central, today.take([0]))
        deaths: OwnDeaths = self._memo[key]
        return deaths.draw(paths, years, rng)

    def _follow(
        self,
        layout: "Layout",
        mortality: MortalityPaths,
        conditions: Conditions,
        rng: np.random.Generator | None,
        today: Conditions,
    ) -> BookPaths:
        from alm.liabilities.revaluation.run import revalue

        if not _same_rates(mortality.process, self.process) or mortality.drift is not None:
            raise InputError(
                "Liabilities are followed on paths of the process that it was fitted to, with no "
                "added drift. Fit again, or use Liabilities.value_at."
            )
        years, paths = mortality.years, max(mortality.paths, conditions.paths)
        if years > conditions.years or {mortality.paths, conditions.paths} - {1, paths}:
            raise InputError(
                f"The mortality has {mortality.paths} paths of {years} years, and the conditions "
                f"{conditions.paths} of {conditions.years}. Give the same of both."
            )
        levels, sampling = self.draw_own_risks(today, paths, years, rng)
        spreads = np.zeros((paths if conditions.spreads else 1, years + 1, len(layout.bases.views)))
        for place, basis in enumerate(self._distinct_bases):
            for year in range(years + 1):
                spreads[:, year, place] = basis.spread(conditions, year)
        return BookPaths(
            self._order,
            self.places,
            tuple(layout.grid.within[: len(layout.grid.fractions)].tolist()),
            layout.unit,
            np.exp(conditions.curves.log_yields(1.0).T[:years]) * np.ones(paths),
            *revalue(layout, mortality.states, conditions, spreads, levels),
            sampling,
        )


def _split(
    benefits: Benefits, groups: Mapping[str, ArrayLike]
) -> tuple[tuple[Benefits, ...], dict[str, tuple[int, ...]]]:
    """Return the parts whose members are in just the same groups, and each group's parts."""
    kinds, kind_of = np.unique(np.array(list(groups.values())), axis=1, return_inverse=True)
    parts = {kind: benefits.part(kind_of.ravel() == kind) for kind in range(kinds.shape[1])}
    held = [kind for kind, part in parts.items() if part.book.members]
    places = {
        name: tuple(np.flatnonzero(row[held]).tolist())
        for name, row in zip(groups, kinds, strict=True)
    }
    return tuple(parts[kind] for kind in held), places


def _same_rates(first: MortalityProcess, second: MortalityProcess) -> bool:
    arrays = ("central", "loadings", "persistence")
    return first is second or (
        first.labels == second.labels
        and all(np.array_equal(getattr(first, name), getattr(second, name)) for name in arrays)
    )


def _fingerprint(today: Conditions) -> bytes:
    """Return what tells one valuation's curve and inflation from another's."""
    inflation = today.outlook.expected_log_inflation(0, LONGEST_MATURITY)[0]
    return np.concatenate([today.curve.log_discounts, inflation, today.outlook.deviation]).tobytes()
