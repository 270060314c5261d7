"""The design of a longevity hedge, and whether a hedge on offer is worth its fee."""

from alm.hedging.strategies import full_indemnity
from alm.study.outcome import Outcome
from alm.study.parts.hedge import build_problem, indemnity_swaps
from alm.study.run import Run
from alm.study.sections.hedge import assumptions, design, verdict
from alm.study.sections.hedge.trial import QUICK_PATHS, Trial


def compute(run: Run) -> Outcome:
    """Design the hedge of [hedge]; without that section, only judge a quoted swap."""
    if run.study.hedge:
        trial, chosen = design.choose(run, build_problem(run))
        parts = [chosen, design.judge(trial), verdict.give(trial)]
    elif swaps := indemnity_swaps(run, run.instruments.names):
        problem = build_problem(run, swaps)
        trial = Trial(run, problem, {swaps[0]: full_indemnity(problem).notionals}, QUICK_PATHS)
        parts = [verdict.give(trial)]
    else:
        return Outcome()
    return Outcome.joined([*parts, assumptions.state(trial)])
