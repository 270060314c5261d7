"""The design of a longevity hedge, and whether a hedge on offer is worth its fee."""

from collections.abc import Mapping

from alm.analyses.findings import Findings
from alm.analyses.hedge.assumptions import assumptions
from alm.analyses.hedge.design import review
from alm.analyses.hedge.model_risk import model_risk
from alm.analyses.hedge.verdict import verdict
from alm.hedging.break_even import MarketRisk
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.problem import HedgeProblem
from alm.hedging.strategies import HedgeBrief, full_indemnity
from alm.hedging.trial import FITTING_PATHS, MOST_PATHS, QUICK_PATHS, Trial
from scenarios.blocks import Mapper, in_process, plan_blocks
from scenarios.mortality.process import MortalityProcess


def design_hedge(
    problem: HedgeProblem,
    brief: HedgeBrief | None = None,
    *,
    markets: MarketRisk | None = None,
    model: str = "own",
    rivals: Mapping[str, MortalityProcess] | None = None,
    paths: int = 10_000,
    years: int = 30,
    seed: int = 1,
    mapper: Mapper = in_process,
) -> Findings:
    """Choose each strategy's notionals on one set of paths, and judge them on another.

    `markets`, from `market_risk`, adds the break-even fees. `rivals` are other models of
    mortality, by name, and `model` is the name of the problem's own. Collateral is followed for
    `years`.
    """
    brief = brief or HedgeBrief()
    fitting = plan_blocks(min(paths, FITTING_PATHS), seed, "fitting")
    sample = HedgeOutcomes.join(mapper(brief.sampler(problem), fitting))
    chosen = {name: each.choose(problem, sample) for name, each in brief.strategies.items()}
    notionals = {name: hedge.notionals for name, hedge in chosen.items()}
    trial = Trial(problem, notionals, min(paths, MOST_PATHS), seed, rivals or {}, mapper, True)
    past_limits = [name for name in notionals if brief.is_broken_by(problem, name, notionals[name])]
    return Findings.joined(
        [
            review(trial, chosen, past_limits, brief.level, years),
            model_risk(trial, model),
            verdict(trial, markets, brief.level, past_limits),
            assumptions(trial, brief.level),
        ]
    )


def weigh_swaps(
    problem: HedgeProblem,
    *,
    markets: MarketRisk | None = None,
    model: str = "own",
    rivals: Mapping[str, MortalityProcess] | None = None,
    paths: int = QUICK_PATHS,
    seed: int = 1,
    mapper: Mapper = in_process,
) -> Findings:
    """Give the verdict on the whole of each indemnity swap. The rest is as in `design_hedge`."""
    whole = full_indemnity(problem).notionals
    hedges = {name: whole.where(whole.index == name, 0.0) for name in problem.indemnities}
    trial = Trial(problem, hedges, min(paths, QUICK_PATHS), seed, rivals or {}, mapper)
    under_rivals = model_risk(trial, model) if rivals else Findings()
    return Findings.joined([under_rivals, verdict(trial, markets), assumptions(trial)])
