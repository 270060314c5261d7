"""The conventions that a valuation used, and what its reader should be warned of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import date

import pandas as pd

from alm.analyses.findings import Caution, Note
from alm.analyses.liabilities.tables import ValuedBook
from alm.liabilities.cash_flows import AGE_SPREAD
from scenarios.mortality.paths import CERTAIN_DEATH
from scenarios.mortality.process import LAST_AGE

_MATERIAL_DIFFERENCE = 0.05
_MATERIAL_SHIFT = 0.005
_PLAUSIBLE_FUNDING = (0.2, 5.0)
_WIDEST_SPREAD = 0.035


def conventions(book: ValuedBook, average_age: float | None, swapped: bool) -> Iterator[Note]:
    scheme, members, basis = book.benefits.scheme, book.benefits.members, book.bases[book.leading]
    timing = {"parts": scheme.timing.parts, "first": scheme.timing.fractions[0]}
    yield Note(
        "benefit-timing", {**timing, "spread": basis.discount_spread, "rate": basis.discount_rate}
    )
    if len(book.bases) > 1 or basis.loading or basis.spread_follows:
        bases = [
            {**vars(each), "name": name, "life_basis": each.life_basis is not None}
            for name, each in book.bases.items()
        ]
        yield Note("valuation-bases", {"bases": bases, "leading": book.leading})
    if swapped and (basis.discount_spread or not basis.follows_curve):
        yield Note("swap-on-the-curve")
    if book.benefits.responds_to_longevity and (book.risks.mortality_error or book.risks.sampling):
        sampled = book.risks.sampling and members is not None
        yield Note("own-longevity-risks", {"error": book.risks.mortality_error, "sampled": sampled})
    if members is None:
        if average_age is not None:
            yield Note("notional-members", {"age": average_age, "spread": AGE_SPREAD})
        return
    tranches = [
        {
            "name": each.name,
            "in_payment": asdict(each.indexation),
            "deferred": asdict(each.while_deferred),
            "active": asdict(scheme.while_active(each)),
        }
        for each in scheme.all_tranches
    ]
    volatility = scheme.indexation_volatility if any(r.is_option for r in scheme.rules) else None
    yield Note("pension-increases", {"tranches": tranches, "volatility": volatility})
    yield Note("accrual", {"amount": scheme.accrual, "tranche": scheme.all_tranches[-1].name})
    if (spouses := book.benefits.book.spouse_pensions.sum()) > 0:
        share = float(
            spouses / (members["count"] @ members["pension"].mask(members["dependant"] == 1, 0))
        )
        yield Note("spouses", {"married": scheme.spouse.married, "share": share})
    if book.benefits.has_lump_sums:
        yield Note("commutation", asdict(scheme.commutation))


def off_year_end(book: ValuedBook, day: date | None, dated: bool) -> Iterator[Caution]:
    if day is None or (day.month, day.day) == (12, 31):
        return
    years_off = abs((day - date(book.process.year, 12, 31)).days) / 365
    shift = years_off * abs(float(book.today.curve.spot(10)))
    misdated = not dated and shift >= _MATERIAL_SHIFT
    figures = {"day": str(day), "year": book.process.year + 1, "shift": shift if misdated else None}
    yield Caution("off-year-end", figures, decisive=misdated)


def missing_risks(book: ValuedBook) -> Iterator[Caution]:
    benefits = book.benefits
    if not benefits.responds_to_longevity:
        yield Caution("no-longevity-response", decisive=True)
    options = any(rule.is_option for rule in benefits.scheme.rules)
    if options and not benefits.inflation_deviations(book.today).any():
        yield Caution("certain-inflation")


def doubtful_amounts(figures: Mapping[str, float]) -> Iterator[Caution]:
    """`figures` are the measures of the table `liabilities`."""
    difference = figures.get("relative_difference_from_reported", 0.0)
    if abs(difference) > _MATERIAL_DIFFERENCE:
        found = {"difference": difference, "scaled": "scale_factor" in figures}
        yield Caution("far-from-reported", found, decisive=True)
    ratio = figures.get("funding_ratio", 1.0)
    if not _PLAUSIBLE_FUNDING[0] <= ratio <= _PLAUSIBLE_FUNDING[1]:
        yield Caution("implausible-funding", {"ratio": ratio}, decisive=True)


def doubtful_spreads(book: ValuedBook) -> Iterator[Caution]:
    """The whole discount rate is easily typed where its margin over the curve is meant."""
    for basis in book.bases.values():
        if basis.discount_spread > _WIDEST_SPREAD:
            rate = float(book.today.curve.spot(10)) + basis.discount_spread
            figures = {"spread": basis.discount_spread, "rate": rate}
            yield Caution("wide-discount-spread", figures, decisive=True)


def borrowed_death_rates(
    book: ValuedBook, tables: "Mapping[str, pd.Series[float]]", improved: Sequence[str]
) -> Iterator[Caution]:
    benefits = book.benefits
    for sex in benefits.sexes:
        if (population := benefits.life_basis.population(sex)) != sex:
            yield Caution(
                "borrowed-population",
                {"sex": sex, "population": population, "table": sex in tables},
            )
        if tables and sex not in tables:
            yield Caution("no-base-table", {"sex": sex})
        if improved and sex not in improved:
            yield Caution("no-improvements", {"sex": sex})
        if sex in tables:
            ages, early = tables[sex].index, sex in benefits.life_basis.before_retirement
            youngest = min(
                life.age + early * life.years_to_retirement
                for life in benefits.lives
                if life.sex == sex
            )
            if youngest < ages.min():
                yield Caution(
                    "short-base-table", {"sex": sex, "edge": int(ages.min()), "youngest": youngest}
                )
            if ages.max() < LAST_AGE - 1 and tables[sex].max() < CERTAIN_DEATH:
                yield Caution(
                    "short-base-table", {"sex": sex, "edge": int(ages.max()), "youngest": None}
                )
