"""A study's `[scenarios]`: running on a stored set, and exporting the one that was used."""

from dataclasses import replace
from pathlib import Path

from alm.study.outcome import Caution, Outcome
from alm.study.run import Run
from scenarios.stored.source import StoredScenarios

_SHARE_HELD_BACK = 4


def with_stored_scenarios(run: Run) -> Run:
    """Return the run on the stored set, if it has one, with no more paths than that holds."""
    study, scenarios = run.study, run.inputs.scenarios
    if scenarios is None:
        return run
    held_back = 0
    if study.allocation:
        spare = max(scenarios.paths - study.paths, scenarios.paths // _SHARE_HELD_BACK)
        held_back = min(study.allocation.fitting_paths, spare)
    paths = min(study.paths, scenarios.paths - held_back)
    return replace(
        run,
        study=study.model_copy(update={"paths": paths}),
        stored=StoredScenarios(scenarios, held_back),
    )


def stored_outcome(run: Run) -> Outcome:
    """Say which of the study's keys a stored set has taken the place of."""
    if run.stored is None:
        return Outcome()
    scenarios, held_back = run.stored.scenarios, run.stored.held_back
    note = f"The study uses {run.study.paths:,} of the {scenarios.paths:,} stored paths."
    if held_back:
        note += f" The last {held_back:,} are held back, for the optimisers to fit to."
    if scenarios.mortality:
        note += " Death rates on the paths are the set's own."
    elif run.process is not None:
        note += " The set has no mortality, so the study's is drawn independently of its markets."
    cautions = []
    if run.study.markets or run.study.assumptions:
        message = "Returns, inflation and yields are the stored scenarios', not the study's own."
        cautions.append(Caution(message, decisive=True))
    if run.study.mortality and scenarios.mortality:
        message = "Money is valued on the stored scenarios' death rates, not those of [mortality]."
        cautions.append(Caution(message, decisive=True))
    return Outcome(cautions=cautions, notes={"Stored scenarios": note})


def export_scenarios(run: Run, folder: Path) -> None:
    """Make the run's paths again, block by block, and save them in `folder`."""
    from scenarios.stored.writing import save_scenarios

    study = run.study
    if study.scenarios and study.scenarios.export:
        blocks = run.source.plan(study.paths, study.seed)
        sets = (run.source.block(block, study.years) for block in blocks)
        save_scenarios(sets, folder / f"scenarios.{study.scenarios.export}")
