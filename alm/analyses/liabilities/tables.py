"""The tables of today's valuation. All but `valuation_bases` are on the leading basis."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.life_basis import REFERENCE_AGE
from alm.liabilities.own_risks import OwnRisks
from alm.liabilities.sensitivities import (
    BASIS_POINT,
    death_rate_exposures,
    inflation_pv01,
    key_inflation_pv01s,
    key_rate_pv01s,
    tents,
)
from alm.pricing.roots import solve
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE, MortalityProcess

KEY_MATURITIES = (1, 2, 5, 10, 20, 30, 50)
KEY_AGES = (60, 70, 80, 90, 100)
SMALLEST_GROUP = 3

_INCREASE_YEARS = 20

_Row = tuple[str, float, str]


@dataclass(frozen=True)
class ValuedBook:
    """A fund's benefits and bases, with the forecast and the conditions that value them `today`.

    `scale` is what the benefits have been multiplied by, to meet an actuary's figure.
    `insured` are the members of each buy-in that is held, as masks; None is everyone.
    """

    benefits: Benefits
    bases: Mapping[str, ValuationBasis]
    leading: str
    process: MortalityProcess
    today: Conditions
    risks: OwnRisks = field(default_factory=OwnRisks)
    scale: float = 1.0
    insured: tuple[np.ndarray | None, ...] = ()

    @property
    def liabilities(self) -> Liabilities:
        """The benefits on the leading basis."""
        return Liabilities(self.benefits, self.bases[self.leading])

    @property
    def mortality(self) -> MortalityPaths:
        return MortalityPaths.central(self.process)

    @cached_property
    def payments(self) -> Floats:
        """Each payment that the leading basis expects, shape (times,)."""
        payments: Floats = self.liabilities.payments(self.mortality, self.today)[0]
        return payments

    @cached_property
    def payment_values(self) -> Floats:
        values: Floats = self.payments * self.liabilities.discount(self.today)[:, 0]
        return values

    @property
    def present_value(self) -> float:
        return float(self.payment_values.sum())

    def value_of(self, liabilities: Liabilities) -> float:
        return float(liabilities.present_value(self.mortality, self.today)[0])

    @cached_property
    def buy_ins(self) -> float:
        """The value of the buy-ins that are held: their members' liability."""
        covered = (self.benefits if m is None else self.benefits.of(m) for m in self.insured)
        return sum(self.value_of(replace(self.liabilities, benefits=each)) for each in covered)

    def scaled_to(self, value: float) -> "ValuedBook":
        factor = value / self.present_value
        return replace(self, benefits=self.benefits.scaled(factor), scale=factor * self.scale)


def liability_tables(
    book: ValuedBook, assets: float | None, reported: float | None
) -> dict[str, pd.DataFrame]:
    tables = {"liability_cash_flows": _cash_flows(book), "key_rate_durations": _key_rates(book)}
    tables["valuation_bases"] = bases = _bases(book, assets)
    rows = list(_value_rows(book, bases.iloc[0], tables["liability_cash_flows"]))
    if (members := book.benefits.members) is not None:
        if (pooled := _pooled(members)) is not None:
            tables["liability_breakdown"] = _breakdown(book, members, pooled)
        tables["liability_death_rates"] = _death_rates(book)
        rows += _member_rows(book, members)
    if len(book.benefits.scheme.tranches) > 1 and (tranches := _tranches(book)) is not None:
        tables["liability_tranches"] = tranches
    if book.benefits.responds_to_longevity:
        tables["key_q_durations"] = _key_qs(book)
        rows += _longevity_rows(book)
    rows += _funding_rows(book, assets, reported)
    return {"liabilities": pd.DataFrame(rows, columns=["measure", "value", "unit"]), **tables}


def _cash_flows(book: ValuedBook) -> pd.DataFrame:
    years = book.benefits.years
    return pd.DataFrame(
        {
            "year": book.process.year + 1 + np.arange(years),
            "cash_flow": book.payments.reshape(years, -1).sum(axis=1),
            "present_value": book.payment_values.reshape(years, -1).sum(axis=1),
        }
    )


def _bases(book: ValuedBook, assets: float | None) -> pd.DataFrame:
    """Return today's position on each basis, the leading one first."""
    rows = []
    for name in sorted(book.bases, key=lambda name: name != book.leading):
        on_it = book if name == book.leading else replace(book, leading=name)
        value, where = on_it.present_value, (on_it.liabilities, book.mortality, book.today)
        rows.append(
            {
                "valuation_basis": name,
                "present_value": value,
                "funding_ratio": np.nan if assets is None else (assets + on_it.buy_ins) / value,
                "pv01": key_rate_pv01s(*where, KEY_MATURITIES).sum(),
                "inflation_pv01": inflation_pv01(*where),
                "duration": on_it.payment_values @ book.benefits.times / value,
                "surplus": np.nan if assets is None else assets + on_it.buy_ins - value,
                "buy_ins": float(on_it.buy_ins),
                "leading": name == book.leading,
            }
        )
    return pd.DataFrame(rows)


def _tranches(book: ValuedBook) -> pd.DataFrame | None:
    """Return each tranche's value, unless one has so few members that it would show theirs."""
    benefits, tranches = book.benefits, book.benefits.scheme.tranches
    if (members := benefits.members) is not None:
        holders = members["count"] @ (members[[each.column for each in tranches]] > 0)
        if holders.between(0, SMALLEST_GROUP, inclusive="neither").any():
            return None
    values = [
        book.value_of(
            replace(
                book.liabilities,
                benefits=replace(benefits, profile=only[:, None] * benefits.profile),
            )
        )
        for only in np.eye(len(tranches))
    ]
    names = [each.name.removeprefix("pension:") for each in tranches]
    return pd.DataFrame(
        {"tranche": names, "present_value": values, "share": np.divide(values, book.present_value)}
    )


def _death_rates(book: ValuedBook) -> pd.DataFrame:
    """Return every rate that the valuation can meet, so that it can be done again by hand."""
    basis, youngest = book.liabilities.assumed, LAST_AGE + 1 - book.benefits.years
    steps, older = np.triu_indices(LAST_AGE - youngest)
    years, ages, tables = steps + 1, youngest + older, []
    for sex in book.benefits.sexes:
        national = book.mortality.rates(basis.population(sex), ages, years)[0]
        cells = {"sex": sex, "year": book.process.year + years, "age": ages}
        tables.append(pd.DataFrame({**cells, "rate": national * basis.ratio(sex, ages, years)}))
        if basis.before_retirement:
            tables[-1]["rate_before_retirement"] = national * basis.ratio(sex, ages, years, False)
    return pd.concat(tables, ignore_index=True)


def _key_rates(book: ValuedBook) -> pd.DataFrame:
    where = book.liabilities, book.mortality, book.today, KEY_MATURITIES
    pv01 = key_rate_pv01s(*where)
    duration = pv01 / BASIS_POINT / book.present_value
    table = pd.DataFrame({"maturity": KEY_MATURITIES, "duration": duration, "pv01": pv01})
    return table.assign(inflation_pv01=key_inflation_pv01s(*where))


def _key_qs(book: ValuedBook) -> pd.DataFrame:
    # Where both sexes follow one population, these are that population's.
    exposures = death_rate_exposures(book.liabilities, book.mortality, book.today)
    shares = tents(np.arange(LAST_AGE, dtype=float), KEY_AGES)
    rows = [
        (sex, age, -exposure / book.present_value, -exposure / 100)
        for sex, by_cell in sorted(exposures.items())
        for age, exposure in zip(KEY_AGES, shares @ by_cell.sum(axis=1), strict=True)
    ]
    return pd.DataFrame(rows, columns=["sex", "age", "duration", "value_change"])


def _pooled(members: pd.DataFrame) -> "pd.Series[str] | None":
    """Return each row's sex, or else "both", so that no group shows a member's own pension."""
    paid = members["count"].where(members["pension"] > 0, 0)
    for sexes in (members["sex"], pd.Series("both", members.index)):
        sizes = paid.groupby([members["status"], sexes], observed=True).sum()
        if not sizes.between(0, SMALLEST_GROUP, inclusive="neither").any():
            return sexes
    return None


def _breakdown(book: ValuedBook, members: pd.DataFrame, sexes: "pd.Series[str]") -> pd.DataFrame:
    rows = []
    for (status, sex), group in members.groupby([members["status"], sexes], observed=True):
        part = book.benefits.part((members["status"] == status) & (sexes == sex))
        value = (
            book.value_of(replace(book.liabilities, benefits=part)) if part.book.members else 0.0
        )
        rows.append((status, sex, group["count"].sum(), group["count"] @ group["pension"], value))
    columns = ["status", "sex", "members", "annual_pensions", "present_value"]
    return pd.DataFrame(rows, columns=columns).astype({"annual_pensions": float})


def _value_rows(
    book: ValuedBook, leading: "pd.Series[float]", flows: pd.DataFrame
) -> Iterator[_Row]:
    per_point = 1 / BASIS_POINT / book.present_value
    yield "present_value", book.present_value, "money"
    yield "duration", leading["duration"], "years"
    yield "modified_duration", leading["pv01"] * per_point, "years"
    yield "pv01", leading["pv01"], "money"
    yield "inflation_pv01", leading["inflation_pv01"], "money"
    yield "inflation_duration", leading["inflation_pv01"] * per_point, "years"
    yield "first_year_benefits", flows["cash_flow"].iloc[0], "money"
    yield "undiscounted_benefits", flows["cash_flow"].sum(), "money"


def _member_rows(book: ValuedBook, members: pd.DataFrame) -> Iterator[_Row]:
    benefits, pensions = book.benefits, members["count"] * members["pension"]
    yield "members", members["count"].sum(), "number"
    yield "annual_pensions", pensions.sum(), "money"
    yield "average_age", float(pensions @ members["age"]) / pensions.sum(), "years"
    rules = [each.indexation for each in benefits.scheme.all_tranches]
    if any(rule.follows_inflation or rule.cap for rule in rules):
        indices, years = benefits.indices(book.today, 0), min(_INCREASE_YEARS, benefits.years)
        increases = np.expm1([indices[rule][years, 0] / years for rule in rules])
        weights = benefits.book.pensions.sum(axis=(0, 2))
        yield "expected_increase", np.average(increases, weights=weights), "share"


def _longevity_rows(book: ValuedBook) -> Iterator[_Row]:
    lighter = book.value_of(book.liabilities.with_death_rates(0.99))
    yield "longevity_sensitivity", lighter / book.present_value - 1, "share"
    for sex in book.benefits.sexes:
        years = book.liabilities.assumed.life_expectancy(book.mortality, sex, REFERENCE_AGE)
        yield f"life_expectancy_{REFERENCE_AGE}_{sex}", years, "years"


def _funding_rows(book: ValuedBook, assets: float | None, reported: float | None) -> Iterator[_Row]:
    if assets is not None:
        assets += book.buy_ins
        yield "assets", assets, "money"
        if book.insured:
            yield "buy_ins", book.buy_ins, "money"
        yield "surplus", assets - book.present_value, "money"
        yield "funding_ratio", assets / book.present_value, "share"
    if reported is None:
        return
    own, basis = book.present_value / book.scale, book.liabilities.valuation
    yield "reported_liability", reported, "money"
    yield "difference_from_reported", own - reported, "money"
    yield "relative_difference_from_reported", own / reported - 1, "share"

    def value(spread: float) -> float:
        discount = Liabilities(book.benefits, basis.widened(spread)).discount(book.today)
        return float(book.payments @ discount[:, 0]) / book.scale

    if (spread := solve(value, reported, step=0.01, limit=0.2)) is not None:
        yield "reconciling_spread", spread, "share"
    if book.scale != 1:
        yield "scale_factor", book.scale, "number"
