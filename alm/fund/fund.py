"""A fund: its benefits, bases, assets and insurance, and its sponsor's rules."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from alm.fund.holdings import BuyIn, IndemnitySwap, IndexSwap, Insurance, uncovered
from alm.fund.open_plan import OpenPlan
from alm.fund.policy import HEDGES, Mix, Policy
from alm.fund.sponsor import Contributions, SurplusRelease, Target
from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.own_risks import OwnRisks
from alm.liabilities.paths import BookPaths, LiabilityPaths
from alm.liabilities.valuer import BEST_ESTIMATE, Valuer
from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest
from scenarios.model import ScenarioModel
from scenarios.mortality.paths import MortalityPaths
from scenarios.scenario_set import ScenarioSet

ONLY_BASIS = "funding"
NO_SWAP = "A longevity hedge needs a swap to enter. Add one to the fund's insurance."


class Revalued(ABC):
    """The liabilities on some paths, given a basis and a group of members; None is everyone."""

    @abstractmethod
    def __call__(self, basis: str, group: str | None) -> LiabilityPaths: ...

    def values(self, basis: str, group: str | None) -> Floats:
        """Return their values alone, (years + 1, paths)."""
        return self(basis, group).values


@dataclass(frozen=True)
class Cover:
    """The insurance under one policy, that which is held included, and the basis that it hedges."""

    buy_ins: tuple[str, ...]
    swaps: tuple[str, ...]
    basis: str


@dataclass(frozen=True, eq=False)
class Fund:
    """A fund today. Make one with `Fund.of`, and vary it with `dataclasses.replace`.

    ```python
    paid_in = alm.Contributions(deficit_years=10)
    fund = alm.Fund.of(benefits, model, assets=4e8, contributions=paid_in)
    ```

    central: the path with no surprises, for today's curve and the assets' classes and durations.
        Replacing it or the `valuer` leaves the swaps' charges as they were agreed.
    assets: their market value, without any buy-in. weights: how they are invested today.
    basis: the leading one. insurance: buy-ins and longevity swaps, by name.
    fees: a share of the assets a year. overlay_cost: a share of the liabilities covered a year.
    trading_cost: a share of each amount bought or sold; one number, or one for each asset.
    collateral_buffer: the rise in rates that collateral should withstand.
    """

    valuer: Valuer | OpenPlan
    central: ScenarioSet = field(repr=False)
    assets: float
    basis: str = ONLY_BASIS
    weights: Mapping[str, float] | None = None
    insurance: Mapping[str, Insurance] = field(default_factory=dict)
    contributions: Contributions = field(default_factory=Contributions)
    release: SurplusRelease | None = None
    target: Target | None = None
    fees: float = 0.0
    overlay_cost: float = 0.0
    trading_cost: float | Mapping[str, float] = 0.0
    collateral_buffer: float = 0.0
    _today: "_Valued | None" = field(default=None, repr=False)
    _masks: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    _struck_on: Mapping[str, tuple[object, ...]] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls,
        benefits: Benefits | OpenPlan,
        model: ScenarioModel,
        assets: float,
        *,
        years: int = 30,
        bases: Mapping[str, ValuationBasis] | None = None,
        basis: str | None = None,
        insurance: Mapping[str, Insurance] | None = None,
        risks: OwnRisks | None = None,
        hedge_bases: tuple[str, ...] | None = None,
        exact: bool = False,
        **rules: Any,
    ) -> "Fund":
        """Return a fund that can be projected for `years` on the paths of `model`.

        bases: by default, the curve alone. The first leads, unless `basis` names another.
        risks: the error in the fund's own level of mortality, and its sampling risk.
        hedge_bases: those besides the leading one that hedges may follow; by default, all.
        exact: whether to revalue by brute force. `rules` are the class's other fields.
        """
        central = model.central(1)
        if isinstance(benefits, OpenPlan):
            if bases:
                raise InputError("An open plan's projection has one basis. Remove `bases`.")
            return cls(benefits, central, assets, insurance=insurance or {}, **rules)
        if model.process is None:
            raise InputError("A fund needs a scenario model with mortality.")
        bases = bases or {ONLY_BASIS: ValuationBasis()}
        basis, given = basis or next(iter(bases)), insurance or {}
        groups = {name: mask for name, mask in _members_of(given).items() if mask is not None}
        explained = None if hedge_bases is None else tuple({basis: 0, **dict.fromkeys(hedge_bases)})
        valuer = Valuer.fit(
            benefits,
            bases,
            model.process,
            years,
            groups,
            exact,
            risks=risks or OwnRisks(),
            explained=explained,
        )
        return cls(valuer, central, assets, basis, insurance=given, **rules, _masks=groups)

    def __post_init__(self) -> None:
        named = [each.basis for each in (self.contributions, self.release, self.target) if each]
        for basis in (self.basis, *named):
            self.named_basis(basis)
        # Today's values outlive `replace`, unless it changes what they rest on.
        kept = (
            self._today
            and self._today.valuer is self.valuer
            and self._today.central is self.central
        )
        if isinstance(self.valuer, Valuer) and not kept:
            object.__setattr__(self, "_today", _Valued(self.valuer, self.central))
        self._refuse_what_would_be_ignored()
        self._agree_contracts()

    def _agree_contracts(self) -> None:
        """Give each contract its members, and strike each swap that is new or has new terms."""
        agreed, terms = dict(self.insurance), {}
        for name, mask in _members_of(self.insurance).items():
            if not (mask is None or np.array_equal(mask, self._masks.get(name, ()))):
                raise InputError(
                    f'The fund was not valued for the members of "{name}". To change whom a '
                    "contract covers, make the fund again with `Fund.of`."
                )
            if mask is not agreed[name].members:
                agreed[name] = replace(agreed[name], members=mask)
            if not isinstance(swap := agreed[name], BuyIn):
                premium = swap.premium if isinstance(swap, IndemnitySwap) else None
                terms[name] = (premium, mask is None, self.charged_basis)
                if not swap.is_struck or terms[name] != self._struck_on.get(name):
                    agreed[name] = self.struck(name, swap)
        object.__setattr__(self, "_struck_on", terms)
        if any(agreed[name] is not each for name, each in self.insurance.items()):
            object.__setattr__(self, "insurance", agreed)

    def _refuse_what_would_be_ignored(self) -> None:
        if self.plan and self.insurance:
            raise InputError("An open plan's projection has no members to insure.")
        if self.plan and self.contributions != Contributions():
            raise InputError(
                "An open plan is paid by its `Amortisation`, or as its projection says. "
                "Remove `contributions`."
            )

    @property
    def _valued(self) -> "_Valued":
        if self._today is None:
            raise InputError("An open plan's projection does not say what each member is paid.")
        return self._today

    @property
    def plan(self) -> OpenPlan | None:
        return self.valuer if isinstance(self.valuer, OpenPlan) else None

    @property
    def bases(self) -> tuple[str, ...]:
        """The names of the valuation bases, the leading one first."""
        stated = [ONLY_BASIS] if isinstance(self.valuer, OpenPlan) else self.valuer.bases
        others = (name for name in stated if name not in (self.basis, BEST_ESTIMATE))
        return (self.basis, *others) if self.basis in (*stated, BEST_ESTIMATE) else tuple(others)

    def named_basis(self, name: str | None) -> str:
        """Return `name`, checked; None is the leading basis."""
        if name is not None and name not in self.bases:
            raise InputError(f'There is no basis "{name}". {suggest(name, self.bases)}')
        return name or self.basis

    @cached_property
    def today(self) -> Conditions:
        return Conditions.of(self.central)

    @property
    def last_open_year(self) -> int:
        """The last year at whose end some benefits are still to be paid."""
        valuer = self.valuer
        return len(valuer.flows) if isinstance(valuer, OpenPlan) else valuer.last_open_year

    def revalue(self, scenarios: ScenarioSet, rng: np.random.Generator | None = None) -> Revalued:
        """Follow the liabilities along paths. Without `rng`, the fund's deaths are the nation's."""
        if isinstance(self.valuer, OpenPlan):
            return _Everyone(self.valuer.follow(scenarios))
        return _Anchored(self.valuer.follow(scenarios, rng), self._valued.on_central_path.anchors)

    @property
    def on_central_path(self) -> Revalued:
        return self.revalue(self.central) if self.plan else self._valued.on_central_path

    def group(self, name: str) -> str | None:
        """Return the group of members that a contract covers."""
        return None if self.insurance[name].members is None else name

    def liabilities(self, basis: str | None = None, group: str | None = None) -> Liabilities:
        """Return the members' benefits on a basis, by default the leading one."""
        return self._valued.valuer.liabilities(basis or self.basis, group)

    def value(self, basis: str | None = None, group: str | None = None) -> float:
        """Return today's value of the benefits on a basis, by default the leading one."""
        if isinstance(self.valuer, OpenPlan):
            return self.valuer.liability
        return float(self.payment_values(basis or self.basis, group).sum())

    def payment_values(self, basis: str, group: str | None = None) -> Floats:
        """Return today's value of each payment, shape (times,)."""
        return self._valued.payment_values(basis, group)

    @property
    def mortality(self) -> MortalityPaths:
        """Today's central forecast."""
        return MortalityPaths.central(self._valued.valuer.process)

    @property
    def responds_to_longevity(self) -> bool:
        return self.plan is None and self.liabilities().responds_to_longevity

    @property
    def swaps(self) -> tuple[str, ...]:
        """The longevity swaps that a policy may choose to enter."""
        contracts = self.insurance.items()
        return tuple(name for name, each in contracts if not (isinstance(each, BuyIn) or each.held))

    @property
    def hedges(self) -> tuple[str, ...]:
        """Those of HEDGES that the liabilities have on the leading basis, and can be hedged."""
        rates = self.follows_rates(self.basis)
        inflation = self.plan is None and self.liabilities().follows_inflation
        present = (rates, inflation, bool(self.swaps) and self.responds_to_longevity)
        return tuple(hedge for hedge, has in zip(HEDGES, present, strict=True) if has)

    def follows_rates(self, basis: str | None) -> bool:
        """Say whether the liabilities move with interest rates on a basis."""
        return bool(self.on_central_path(self.named_basis(basis), None).exposures[0, 0] > 0)

    @cached_property
    def charged_basis(self) -> str:
        """The basis whose value a swap's charges are shares of. It must unwind as forecast."""
        leading = self.liabilities().valuation
        return self.basis if leading == ValuationBasis(leading.discount_spread) else BEST_ESTIMATE

    def struck(self, name: str, contract: Insurance) -> Insurance:
        """Return a contract at today's terms. Its members must be the fund's group of that name."""
        if isinstance(contract, BuyIn) or isinstance(self.valuer, OpenPlan):
            return contract
        liabilities = self.liabilities(
            self.charged_basis, None if contract.members is None else name
        )
        try:
            if not liabilities.responds_to_longevity:
                raise InputError("The benefits do not respond to longevity, so it hedges nothing.")
            return contract.struck(liabilities, self.valuer.process, self.today, self.valuer.years)
        except InputError as error:
            raise error.at(f'instrument "{name}"') from error

    def price(self, name: str) -> float:
        """Return what a buy-in costs today."""
        contract = self.insurance[name]
        if not isinstance(contract, BuyIn) or contract.held:
            return 0.0
        if contract.price is not None:
            best = self._valued.at_spread(self.group(name), 0.0)
            if not best / 4 <= contract.price <= 4 * best:
                raise InputError(
                    f'The buy-in "{name}" is priced at {contract.price:,.0f}, but the pensions '
                    f"that it covers are worth {best:,.0f}. Give the whole price, in the units "
                    "of the pensions, and check its members."
                )
            return contract.price
        return (1 + contract.premium) * self._valued.at_spread(self.group(name), contract.spread)

    def cover(self, policy: Policy | None = None) -> Cover:
        """Return the insurance under a policy, or refuse one that covers a life twice.

        A policy that is not a `Mix` adds no buy-in, and hedges longevity by the first swap.
        """
        held = [name for name, each in self.insurance.items() if each.held]
        bought, swaps, basis = [], list(self.swaps[:1]), self.basis
        if isinstance(policy, Mix):
            bought, basis = list(policy.buy_ins), self.named_basis(policy.hedge_basis)
            for stage in policy.stages[1:]:
                if any(stage.hedges[:2]) and self.named_basis(stage.hedge_basis) != basis:
                    raise InputError(
                        "The steps of a glide path hedge different bases. Give them all the same "
                        "hedge_basis."
                    )
            chosen = [stage.swaps for stage in policy.stages if stage.longevity_hedge]
            if len(set(chosen)) > 1:
                raise InputError("The steps of a glide path name different swaps. Name the same.")
            swaps = [] if not chosen else swaps if chosen[0] is None else list(chosen[0])
            if chosen and not swaps:
                raise InputError(NO_SWAP)
        self._refuse_unknown(bought, BuyIn, "buy-in")
        self._refuse_unknown(swaps, (IndemnitySwap, IndexSwap), "longevity swap")
        names = list(dict.fromkeys([*held, *bought, *swaps]))
        for first, second in combinations(names, 2):
            one, other = (self.insurance[name].members for name in (first, second))
            if one is None or other is None or (one & other).any():
                raise InputError(
                    f'"{first}" and "{second}" would cover some lives twice. '
                    "Give them members that do not overlap."
                )
        buy_ins = tuple(name for name in names if isinstance(self.insurance[name], BuyIn))
        return Cover(buy_ins, tuple(name for name in names if name not in buy_ins), basis)

    def _refuse_unknown(self, names: list[str], kinds: type | tuple[type, ...], noun: str) -> None:
        known = [name for name, each in self.insurance.items() if isinstance(each, kinds)]
        for name in names:
            if name not in known:
                raise InputError(f'There is no {noun} "{name}". {suggest(name, known)}')


def _members_of(insurance: Mapping[str, Insurance]) -> dict[str, np.ndarray | None]:
    held = [name for name, each in insurance.items() if each.held]
    return uncovered({name: each.members for name, each in insurance.items()}, held)


@dataclass(frozen=True, eq=False)
class _Valued:
    """Today's values by the plain formula, each worked out once."""

    valuer: Valuer
    central: ScenarioSet
    _values: dict[tuple[str, str | None], Floats] = field(default_factory=dict)
    _quotes: dict[tuple[str | None, float], float] = field(default_factory=dict)

    def at_spread(self, group: str | None, spread: float) -> float:
        """Return a group's best-estimate benefits, discounted at the curve plus `spread`."""
        if (group, spread) not in self._quotes:
            today = MortalityPaths.central(self.valuer.process), Conditions.of(self.central)
            quoted = replace(
                self.valuer.liabilities(BEST_ESTIMATE, group),
                valuation=ValuationBasis(discount_spread=spread),
            )
            self._quotes[group, spread] = float(quoted.present_value(*today)[0])
        return self._quotes[group, spread]

    def payment_values(self, basis: str, group: str | None) -> Floats:
        if (basis, group) not in self._values:
            today = MortalityPaths.central(self.valuer.process), Conditions.of(self.central)
            self._values[basis, group] = self.valuer.liabilities(basis, group).payment_values(
                *today
            )
        return self._values[basis, group]

    @cached_property
    def on_central_path(self) -> "_Anchored":
        book = self.valuer.follow(self.central)
        anchors = {
            (basis, group): self.payment_values(basis, group).sum()
            / book.values(basis, group)[0, 0]
            for basis in self.valuer.bases
            for group in (None, *self.valuer.groups)
        }
        return _Anchored(book, anchors)


@dataclass(frozen=True)
class _Anchored(Revalued):
    """Paths scaled to start at exactly today's values, so that a fund at 100% has no shortfall.

    The fast revaluation is good to about six digits.
    """

    book: BookPaths
    anchors: Mapping[tuple[str, str | None], float]

    def __call__(self, basis: str, group: str | None) -> LiabilityPaths:
        owed = self.book.of(basis, group, self.anchors.get((basis, group), 1.0))
        if self.book.bases[basis] == self.book.bases[BEST_ESTIMATE]:
            # Here nothing unwinds, so the books balance. What rounding leaves goes to mortality.
            paid = [owed.rolled_up(*year) for year in zip(owed.benefits, owed.bills, strict=True)]
            change = owed.values[1:] + paid - owed.accrued - owed.values[:-1] * owed.bills
            owed.surprises["mortality"][:] += change - sum(owed.surprises.values())
        return owed

    def values(self, basis: str, group: str | None) -> Floats:
        return self.book.values(basis, group, self.anchors.get((basis, group), 1.0))


@dataclass(frozen=True)
class _Everyone(Revalued):
    liabilities: LiabilityPaths

    def __call__(self, basis: str, group: str | None) -> LiabilityPaths:
        return self.liabilities
