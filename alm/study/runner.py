"""Running a study: which sections it has, and how their outcomes become one result."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from alm.analyses.findings import Findings
from alm.analyses.funding import funding
from alm.analyses.open_plan import open_plan_position
from alm.fund.simulation import Simulation
from alm.study.checks import validated
from alm.study.execution.progress import Progress, silent
from alm.study.execution.workers import start_workers
from alm.study.inputs.reader import read_inputs
from alm.study.keys.limits import refuse_past_one_machine
from alm.study.keys.study import Study
from alm.study.load import load_study
from alm.study.outcome import Outcome
from alm.study.record import run_record
from alm.study.run import Run
from alm.study.sections import allocation, hedge, markets
from alm.study.sections.backtest import backtest_findings
from alm.study.sections.fund import held_members, stress_findings
from alm.study.sections.liabilities import liability_findings
from alm.study.sections.mortality import mortality_findings
from alm.study.sections.prices import index_call_findings, price_findings
from reports.results import Results
from scenarios.errors import InputError, suggest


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
    keys = study if isinstance(study, Study) else load_study(study)
    refuse_past_one_machine(keys, scheduler)
    with start_workers(workers, scheduler) as mapper, threadpool_limits(1):
        progress("Reading the inputs", 0, None)
        inputs = read_inputs(keys)
        run = Run(markets.within_stored_paths(keys, inputs), inputs, mapper, progress)
        outcomes = [Outcome(cautions=inputs.cautions)]
        outcomes.append(Outcome.of(markets.narrow_ranges(keys, inputs)))
        outcomes += _computed(run, only)
    whole = validated(Outcome.joined(outcomes))
    export = None
    if keys.scenarios and keys.scenarios.export:
        export = partial(markets.export_scenarios, run.study, run.model)
    return Results(whole.tables, tuple(whole.cautions), whole.notes, run_record(run), export)


def simulate(study: str | Path | Study) -> Simulation:
    """Fit a study's models, and revalue its fund on its paths, once for any number of policies.

    ```python
    simulation = alm.simulate("study.toml")
    simulation.project("current").funding_ratio
    ```
    """
    keys = study if isinstance(study, Study) else load_study(study)
    refuse_past_one_machine(keys, None)
    with threadpool_limits(1):
        inputs = read_inputs(keys)
        simulation = Run(markets.within_stored_paths(keys, inputs), inputs).simulation
        simulation.kept()
    return simulation


def _computed(run: Run, only: Collection[str] | None) -> list[Outcome]:
    """Return the outcome of each section, in the sections' order."""
    outcomes, steps = [], dict(_sections(run))
    chosen = steps if only is None else [only] if isinstance(only, str) else only
    for name in chosen:
        if name not in steps:
            raise InputError(f'This study has no analysis "{name}". {suggest(name, steps)}')
    for section, step in steps.items():
        if section not in chosen:
            continue
        run.progress(step, 0, None)
        outcomes.append(_computation(section)(run))
    return outcomes


_ANALYSES: dict[str, Callable[[Run], Findings]] = {
    "mortality": lambda run: _mortality(run),
    "prices": lambda run: _prices(run),
    "liabilities": lambda run: _liabilities(run),
    "funding": lambda run: funding(run.simulation, run.mixes),
    "stresses": lambda run: stress_findings(run.study, run.inputs, run.simulation, run.mixes),
    "longevity_risk": lambda run: hedge.longevity_findings(
        run.study, run.inputs, run.book, run.mapper("Measuring longevity risk")
    ),
    "hedge": lambda run: hedge.hedge_findings(
        run.study,
        run.inputs,
        run.mortality,
        run.book,
        run.instruments,
        run.simulation if run.study.fund and run.study.fund.mixes else None,
        run.mapper("Judging the hedge"),
    ),
    "assumptions": lambda run: markets.assumptions(run.study, run.inputs),
    "markets": lambda run: markets.markets(
        run.study, run.inputs, run.model, run.mapper("Bands of market risk")
    ),
    "allocation": lambda run: _frontiers(run),
    "policy": lambda run: run.best_policy.findings,
    "backtest": lambda run: backtest_findings(
        run.study, run.inputs, run.mapper("Walking through history")
    ),
    "economy": lambda run: markets.economy(
        run.study, run.model, run.mapper("Checking the scenarios")
    ),
}


def _computation(section: str) -> Callable[[Run], Outcome]:
    if section in _ANALYSES:
        return lambda run: Outcome.of(_ANALYSES[section](run))
    compute: Callable[[Run], Outcome] = import_module(f"alm.study.sections.{section}").compute
    return compute


def _mortality(run: Run) -> Findings:
    study, inputs, keys = run.study, run.inputs, run.inputs.mortality_keys
    if keys is None or (run.stored and run.stored.scenarios.mortality and not study.mortality):
        return Findings()
    return mortality_findings(
        study,
        keys,
        inputs.mortality,
        run.death_rates,
        year=run.year,
        curve=run.curve if inputs.curve is not None or run.has_paths else None,
        source=run.market_model if run.has_history else None,
        members=inputs.members,
        mapper=run.mapper("Mortality models"),
    )


def _liabilities(run: Run) -> Findings:
    if run.inputs.projection is not None and (plan := run.fund.plan):
        return open_plan_position(plan, run.fund.assets)
    book = replace(run.book, insured=tuple(held_members(run.study, run.inputs)))
    return liability_findings(run.study, run.inputs, book, run.market_model)


def _frontiers(run: Run) -> Findings:
    simulation = run.simulation if run.study.fund and run.study.fund.assets else None
    return allocation.frontiers(
        run.study, run.model, run.mapper("Solving the frontiers"), simulation
    )


def _prices(run: Run) -> Findings:
    if run.process is None and run.has_mortality:
        return index_call_findings(run.study, run.index_law, run.curve)
    instruments = run.instruments if any(each.is_priced for each in run.study.instruments) else None
    return price_findings(run.study, instruments, run.death_rates, run.has_paths)


def _sections(run: Run) -> Iterator[tuple[str, str]]:
    """Yield each section's module and what it does. A study imports only those that it needs."""
    study, fund = run.study, run.study.fund
    for section, step, wanted in [
        ("assumptions", "Recording the assumptions", study.assumptions),
        ("mortality", "Fitting mortality", run.has_mortality),
        ("markets", "Fitting the markets", run.has_history),
        ("economy", "Simulating the economy", run.has_paths),
        ("prices", "Pricing instruments", study.instruments),
        ("liabilities", "Valuing the liabilities", fund),
        ("policy", "Finding the best policy", study.policy),
        ("funding", "Projecting the fund", fund and (fund.mixes or study.policy)),
        ("stresses", "Stressing the fund", fund and (fund.mixes or study.policy)),
        ("allocation", "Solving the frontiers", study.allocation),
        ("longevity_risk", "Measuring longevity risk", fund and not fund.projection),
        ("hedge", "Designing the hedge", fund and hedge.offers_a_hedge(study)),
        ("backtest", "Walking through history", study.backtest),
    ]:
        if wanted:
            yield section, step
