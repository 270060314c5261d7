"""Running a study: read its inputs, fit its models, and answer its questions."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from alm.fund.simulation import Simulation
from alm.study.agenda import agenda, analyse
from alm.study.checks import read_inputs
from alm.study.execution.progress import Progress, Tracked, silent
from alm.study.execution.workers import start_workers
from alm.study.inputs import Inputs
from alm.study.keys.limits import refuse_past_one_machine
from alm.study.keys.study import Study
from alm.study.load import load_study
from alm.study.models import build_simulation, fit_models
from alm.study.record import run_record
from alm.study.results import Results, results_of
from alm.study.sections import markets
from scenarios.blocks import Mapper, in_process


def run_study(
    study: str | Path | Study,
    *,
    only: Collection[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Results:
    """Run a study file, or a loaded study. Where it runs changes no figure.

    `only` names the analyses to run, such as `["funding", "stresses"]`; by default, all that the
    study has.
    `workers` is a number of processes on this machine; `scheduler` is a Dask scheduler's address.
    """
    keys = _loaded(study, scheduler)
    with start_workers(workers, scheduler) as pool, threadpool_limits(1):
        progress("Reading the inputs", 0, None)
        keys, inputs = _read(keys)
        steps = agenda(keys, inputs, only)

        def begin(step: str) -> Mapper:
            progress(step, 0, None)
            # A stored set costs more to send to a worker than that saves.
            return Tracked(in_process if inputs.scenarios else pool, progress, step)

        progress("Fitting the models", 0, None)
        models = fit_models(keys, inputs, pool)
        found = [
            markets.narrow_ranges(keys, inputs),
            *analyse(keys, inputs, models, steps, begin),
        ]
    export = None
    if keys.scenarios and keys.scenarios.export:
        export = partial(markets.export_scenarios, keys, models.scenarios)
    return results_of(
        inputs.cautions, found, run_record(keys, inputs.readings, models.markets.year), export
    )


def simulate(study: str | Path | Study) -> Simulation:
    """Fit a study's models, and revalue its fund on its paths, once for any number of policies.

    ```python
    simulation = alm.simulate("study.toml")
    simulation.project("current").funding_ratio
    ```
    """
    with threadpool_limits(1):
        keys, inputs = _read(_loaded(study, None))
        simulation = build_simulation(keys, inputs, fit_models(keys, inputs))
        simulation.kept()
    return simulation


def _loaded(study: str | Path | Study, scheduler: str | None) -> Study:
    keys = study if isinstance(study, Study) else load_study(study)
    refuse_past_one_machine(keys, scheduler)
    return keys


def _read(study: Study) -> tuple[Study, Inputs]:
    inputs = read_inputs(study)
    return markets.within_stored_paths(study, inputs), inputs
