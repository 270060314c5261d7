"""What a reader must know of how the hedge was judged."""

from collections.abc import Iterator

from alm.hedging.experience import BasisFit
from alm.study.outcome import Caution, Outcome
from alm.study.parts.hedge import fit_basis, indemnity_swaps
from alm.study.sections.hedge.trial import Trial

_LEVEL_TOLERANCE = 0.05
_FEWEST_IN_TAIL = 10


def state(trial: Trial) -> Outcome:
    run, problem = trial.run, trial.problem
    fit = fit_basis(run)
    notes = {
        "Hedge effectiveness": (
            f"Longevity risk is that of benefits paid in {problem.horizon} years plus the value "
            "then of the rest, on today's curve with no discount spread and at expected inflation. "
            f"It is measured on {trial.paths:,} paths that played no part in choosing the hedge. "
            f"VaR and CVaR are at {100 * trial.keys.level:g}%, from the mean."
        ),
        "Basis and sampling risk": f"{_basis(trial, fit)} {_sampling(trial)}",
    }
    if run.fund.mixes:
        notes["Break-even fee"] = (
            "The fee at which a hedge loses as much expected surplus as moving assets to the "
            "safest long-only mix, for the same fall in the surplus's standard deviation. Mixes "
            "are bought and held, with their rate and inflation overlays and no other longevity "
            "hedge. Longevity is taken to be unrelated to markets, as history says little of that "
            "tie; the verdict holds for any tie within two standard errors of the fitted one."
        )
    return Outcome(cautions=[*_of_instruments(trial), *_of_risks(trial, fit)], notes=notes)


def _basis(trial: Trial, fit: BasisFit | None) -> str:
    if fit and trial.problem.basis == fit.risk:
        return fit.summary()
    if basis := trial.problem.basis:
        return (
            f"The fund's log death rates stray from the nation's by {basis.volatility:.2%} a year, "
            f"with a persistence of {basis.persistence:g}."
        )
    return "The fund's death rates move exactly as the nation's."


def _sampling(trial: Trial) -> str:
    if trial.problem.deaths is None:
        return "Its deaths are exactly those expected."
    dispersion = trial.keys.pension_dispersion
    within = f"vary by {dispersion:.0%} of their mean" if dispersion else "are equal"
    return f"Its deaths are drawn at random; pensions within a row of members {within}."


def _of_instruments(trial: Trial) -> Iterator[Caution]:
    run, problem, keys = trial.run, trial.problem, trial.keys
    for name in problem.names:
        key = run.instruments.key(name)
        if key.quote is None and not key.pricing:
            yield Caution(
                f'"{name}" has no quote or pricing, so the hedge gets it at best estimate, for '
                "nothing. Give it one before comparing costs.",
                decisive=True,
            )
    for name in filter(trial.breaks_limits, trial.hedges):
        yield Caution(
            f'The "{name}" hedge breaks max_cost or max_notional, which bind only '
            "min-variance and min-cvar."
        )
    for name in indemnity_swaps(run, keys.instruments or run.instruments.names):
        if name not in problem.names:
            yield Caution(
                f'The hedge leaves out "{name}": "{problem.indemnity}" pays the same for no more.'
            )


def _of_risks(trial: Trial, fit: BasisFit | None) -> Iterator[Caution]:
    problem, keys, members = trial.problem, trial.keys, trial.run.fund.members
    if trial.paths < (needed := round(_FEWEST_IN_TAIL / (1 - keys.level))):
        yield Caution(
            f"{trial.paths:,} paths are too few to choose or judge a hedge at a level of "
            f"{100 * keys.level:g}%. Use at least {needed:,}.",
            decisive=True,
        )
    if problem.index_contracts and problem.basis is None:
        yield Caution(
            "The fund's death rates are taken to move exactly as the nation's, which flatters an "
            "index hedge. Give basis_risk under [hedge]."
        )
    if keys.sampling_risk and members is None:
        yield Caution(
            "Cash flows do not say how many members there are, so the hedge is judged without "
            "sampling risk. That flatters an index hedge and undervalues an indemnity swap. "
            "Give members to include it."
        )
    grouped = members is not None and (members["count"] > 1).any()
    if problem.deaths and grouped and not keys.pension_dispersion and trial.run.study.hedge:
        yield Caution(
            "Members come in groups, whose pensions are taken to be equal. That understates "
            "sampling risk: give one row a member, or pension_dispersion under [hedge]."
        )
    if fit:
        yield from _of_experience(trial, fit)


def _of_experience(trial: Trial, fit: BasisFit) -> Iterator[Caution]:
    if fit.interval[0] == 0:
        yield Caution(
            f"The fund's {fit.deaths:,.0f} deaths are too few to tell basis risk from chance. The "
            f"hedge is judged at a volatility of {fit.risk.volatility:.2%}, but anything from 0 to "
            f"{fit.interval[1]:.2%} fits them. Try a stated volatility as well.",
            decisive=bool(trial.problem.index_contracts),
        )
    # A backtest's second population lends the fund its changes, and not its level.
    fund, basis = trial.run.study.fund, trial.keys.basis_risk
    if basis and basis.experience and fund and fund.base_table is None:
        tolerance = max(_LEVEL_TOLERANCE, 2 / fit.deaths**0.5)
        if abs(fit.ratio / fund.mortality_scale - 1) > tolerance:
            yield Caution(
                f"The fund's past deaths are {fit.ratio:.0%} of those at national rates, but its "
                f"liabilities assume {fund.mortality_scale:.0%}. Check mortality_scale.",
                decisive=True,
            )
