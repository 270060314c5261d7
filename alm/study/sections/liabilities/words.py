"""The conventions that a valuation used, and what its reader should be warned of."""

from collections.abc import Iterator, Mapping
from datetime import date

from alm.liabilities.cash_flows import AGE_SPREAD
from alm.liabilities.indexation import Indexation
from alm.study.outcome import Caution
from alm.study.run import Run
from scenarios.mortality.process import LAST_AGE

_MATERIAL_DIFFERENCE = 0.05
_MATERIAL_SHIFT = 0.005
_PLAUSIBLE_FUNDING = (0.2, 5.0)


def notes(run: Run) -> dict[str, str]:
    keys, scheme = run.fund.keys, run.fund.liabilities.scheme
    period = "month" if keys.frequency == "monthly" else "year"
    spread = f" plus {keys.discount_spread:.2%}" if keys.discount_spread else ""
    said = {
        "Timing of benefits": f"Benefits are paid at the {keys.timing} of each {period}, and "
        f"discounted on the curve{spread}. Increases run up to the day of payment."
    }
    if spread and any(each.kind == "indemnity-swap" for each in run.study.instruments):
        said["The swap's fee"] = (
            "A swap is priced on the curve with no discount spread. So the liabilities that it "
            "covers, of which its fee is a share, differ from those in the funding ratio."
        )
    if run.fund.members is None:
        if keys.average_age is not None:
            said["Cash flows and longevity"] = (
                "The cash flows move in proportion to the pensions of notional men and women, "
                f"whose ages average {keys.average_age:g} with a spread of {AGE_SPREAD:g} years."
            )
        return said
    said["Pension increases"] = (
        f"Pensions in payment {_describe(scheme.indexation)}. Until retirement, deferred pensions "
        f"{_describe(scheme.while_deferred)}, and active members' {_describe(scheme.while_active)}."
    )
    said["Accrual"] = (
        f"Each active member earns {keys.accrual:,.0f} of new pension a year until retirement, "
        "which enters the liabilities as it is earned. Nobody joins or leaves."
        if keys.accrual
        else "The fund is closed: no new pension is earned."
    )
    if spouse := keys.spouse:
        said["Spouses"] = (
            f"{spouse.married:.0%} of members have a spouse, who is paid {spouse.share:.0%} of the "
            "pension after the member's death, but not before the member's retirement age."
        )
    return said


def cautions(run: Run, figures: Mapping[str, float]) -> Iterator[Caution]:
    """Yield what is doubtful. `figures` are the measures of the table `liabilities`."""
    fund = run.fund
    yield from _off_year_end(run)
    yield from _unstated_inflation(run)
    if not fund.liabilities.responds_to_longevity:
        yield Caution(
            "The cash flows have no average_age, so they do not respond to longevity: its risk, "
            "stresses and hedges all show as zero. Give average_age under [fund].",
            decisive=True,
        )
    options = any(rule.is_option for rule in fund.liabilities.scheme.rules)
    if options and not fund.conditions.outlook.deviation.any():
        yield Caution(
            "Inflation is certain here, so the cap and floor on increases are valued at expected "
            "inflation. Uncertain inflation would move the liabilities by several percent."
        )
    yield from _idle_keys(run)
    yield from _doubtful_amounts(run, figures)
    yield from _borrowed_death_rates(run)


def _off_year_end(run: Run) -> Iterator[Caution]:
    day = run.fund.keys.valuation_date
    if day is None or (day.month, day.day) == (12, 31):
        return
    message = (
        f"The valuation date, {day}, is not a year's end. Years are counted from it: "
        f"{run.year + 1} stands for the twelve months that follow it."
    )
    years_off = abs((day - date(run.year, 12, 31)).days) / 365
    shift = years_off * abs(float(run.curve.spot(10)))
    if misdated := run.fund.members is None and shift >= _MATERIAL_SHIFT:
        message += (
            " If the cash flows are by calendar year instead, the liabilities are off by up to "
            f"about {shift:.1%}: ask for them by years from the valuation date."
        )
    yield Caution(message, decisive=misdated)


def _unstated_inflation(run: Run) -> Iterator[Caution]:
    stated = run.study.assumptions and run.study.assumptions.inflation
    if run.fund.liabilities.follows_inflation and stated is None and run.stored is None:
        yield Caution(
            f"No inflation was given, so pensions follow history's: {run.inflation:.1%} a year. "
            "Give the rate that goes with today's curve, as `inflation` under [assumptions].",
            decisive=True,
        )


def _idle_keys(run: Run) -> Iterator[Caution]:
    fund, book = run.fund, run.fund.liabilities.book
    optimised = run.study.allocation is not None and fund.assets is not None
    for names, used, lack in [
        (("contributions",), fund.mixes, "there is no mix to project"),
        (("fees", "exact_revaluation"), fund.mixes or optimised, "there is no mix to project"),
        (
            ("accrual", "salary_growth"),
            book.earners @ book.years_to_retirement,
            "no active member has years left",
        ),
    ]:
        if not used and (idle := [name for name in names if getattr(fund.keys, name)]):
            yield Caution(f"[fund] gives {' and '.join(idle)}, to no effect: {lack}.")


def _doubtful_amounts(run: Run, figures: Mapping[str, float]) -> Iterator[Caution]:
    difference = figures.get("relative_difference_from_reported", 0.0)
    if abs(difference) > _MATERIAL_DIFFERENCE:
        used = "Every benefit was scaled to meet it" if run.fund.scale != 1 else "Ours is used"
        yield Caution(
            f"The liabilities come to {abs(difference):.1%} {'more' if difference > 0 else 'less'} "
            f"than the actuary's figure. {used}. Compare discount rates, increases and mortality.",
            decisive=True,
        )
    ratio = figures.get("funding_ratio", 1.0)
    if not _PLAUSIBLE_FUNDING[0] <= ratio <= _PLAUSIBLE_FUNDING[1]:
        yield Caution(
            f"The funding ratio is {ratio:,.1%}. Check that assets and benefits are in the same "
            "units, and that pensions are yearly amounts for one member.",
            decisive=True,
        )


def _borrowed_death_rates(run: Run) -> Iterator[Caution]:
    liabilities, tables = run.fund.liabilities, run.inputs.base_tables
    for sex in liabilities.sexes:
        population = liabilities.basis.population(sex)
        if population != sex:
            part = "improvements" if sex in tables else "death rates"
            yield Caution(f'The fund\'s {sex} lives take their {part} from "{population}".')
        if tables and sex not in tables:
            yield Caution(f"There is no base table for {sex} lives, so they have national rates.")
        if sex in tables:
            ages = tables[sex].dropna().index
            youngest = min(age for each, age in liabilities.lives if each == sex)
            for outside, edge, side in [
                (youngest < ages.min(), ages.min(), f"below it, down to {youngest},"),
                (ages.max() < LAST_AGE - 1, ages.max(), "above it"),
            ]:
                if outside:
                    yield Caution(
                        f"The {sex} base table stops at age {edge}. Ages {side} have national "
                        f"death rates, times the table's ratio to them at {edge}."
                    )


def _describe(rule: Indexation) -> str:
    if not rule.follows_inflation:
        return f"rise by {rule.cap:.2%} a year" if rule.cap else "are level"
    margin = f" plus {rule.margin:.2%}" if rule.margin else ""
    limits = [("floor", rule.floor), ("cap", rule.cap)]
    bounds = " and ".join(f"a {name} of {rate:.2%}" for name, rate in limits if rate is not None)
    return f"follow inflation{margin}" + (
        f" with {bounds}, valued at the expected increase" if bounds else ""
    )
