"""What a reader must know of how a hedge was judged."""

from collections.abc import Iterator
from dataclasses import asdict

from alm.analyses.findings import Caution, Findings, Note
from alm.hedging.experience import BasisFit
from alm.hedging.trial import Trial

_LEVEL_TOLERANCE = 0.05
_FEWEST_IN_TAIL = 10


def assumptions(trial: Trial, level: float = 0.95) -> Findings:
    problem, basis = trial.problem, trial.problem.exposure.basis
    judged = {"horizon": problem.horizon, "paths": trial.paths, "level": level}
    risks = asdict(problem.exposure.counted_risks) | {"basis": basis and asdict(basis)}
    notes = [Note("hedge-effectiveness", judged), Note("hedge-risks", risks)]
    return Findings(cautions=list(_cautions(trial, level)), notes=notes)


def _cautions(trial: Trial, level: float) -> Iterator[Caution]:
    problem = trial.problem
    if trial.paths < (needed := round(_FEWEST_IN_TAIL / (1 - level))):
        figures = {"paths": trial.paths, "level": level, "needed": needed}
        yield Caution("hedge-few-paths", figures, decisive=True)
    if problem.index_contracts and problem.exposure.basis is None:
        yield Caution("hedge-no-basis-risk")


def own_experience(fit: BasisFit, assumed_ratio: float | None, index_hedge: bool) -> Findings:
    """Say what the fund's own deaths show of its basis risk, and of the level that it assumes."""
    figures = asdict(fit) | asdict(fit.risk)
    cautions = []
    if fit.interval[0] == 0:
        cautions.append(Caution("experience-too-thin", figures, decisive=index_hedge))
    tolerance = max(_LEVEL_TOLERANCE, 2 / fit.deaths**0.5)
    if assumed_ratio and abs(fit.ratio / assumed_ratio - 1) > tolerance:
        ratios = {"ratio": fit.ratio, "assumed": assumed_ratio}
        cautions.append(Caution("experience-level", ratios, decisive=True))
    return Findings(cautions=cautions, notes=[Note("hedge-experience", figures)])
