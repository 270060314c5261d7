"""A study on its paths under one set of views, and what any choice does on them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import pandas as pd

from alm.analyses.findings import Findings
from alm.analyses.frontiers.surplus import FrontierPlaces, surplus_frontiers
from alm.analyses.funding import outlook_findings, revaluation_checks
from alm.analyses.funding.outlook import FundingOutlook, simulate_funding
from alm.explorer.choices import MOST_PINS, Choice, Pin, contributions_of, mix_tables
from alm.fund.fund import Fund
from alm.fund.policy import Mix
from alm.fund.simulation import KEPT_PATH_YEARS, Simulation
from alm.study.checks import read_inputs
from alm.study.execution.progress import Progress, Tracked
from alm.study.inputs import Inputs
from alm.study.keys.study import Study
from alm.study.models import build_simulation, fit_models
from alm.study.sections import markets
from alm.study.sections.allocation import frontier_spec
from alm.study.sections.fund import (
    build_amortisation,
    build_contributions,
    build_mixes,
    fund_problems,
)
from scenarios.blocks import BLOCK_SIZE, in_process
from scenarios.errors import InputError

Frontier = tuple[str, int]
"""A measure of risk, and a horizon."""


@dataclass(frozen=True, eq=False)
class ChoiceOutcome:
    """What one choice did: the tables of a run's `funding`, for that mix alone.

    contributions: its keys of [fund.contributions], as checked.
    places: on each frontier that it has been drawn on.
    """

    name: str
    mix: Mix
    fund: Fund
    contributions: dict[str, object]
    outlook: FundingOutlook
    found: Findings
    within_limits: bool
    places: dict[Frontier, dict[str, float]] = field(default_factory=dict)


class World:
    """Everything that takes seconds is done here once, so that a `trial` takes a fraction of one.

    It has only as many of the study's paths as a simulation keeps.
    """

    def __init__(self, study: Study, progress: Progress) -> None:
        most = max(KEPT_PATH_YEARS // (study.years * BLOCK_SIZE), 1) * BLOCK_SIZE
        self.keys = study.replace({"paths": most}) if study.paths > most else study
        progress("Reading the inputs", 0, None)
        self.inputs: Inputs = read_inputs(self.keys)
        self.study = markets.within_stored_paths(self.keys, self.inputs)
        progress("Fitting the models", 0, None)
        listening = [progress]  # the simulation outlives the request that is told of its progress

        def tell(step: str, done: int, total: int | None, /) -> None:
            for listener in listening:
                listener(step, done, total)

        tracked = Tracked(in_process, tell, "Revaluing the liabilities")
        built = build_simulation(
            self.study, self.inputs, fit_models(self.study, self.inputs), tracked
        )
        built.project(built.current or "")  # which leaves in the paths what every trial shares
        self.simulation: Simulation = built
        listening.clear()

        progress("Solving the frontiers", 0, None)
        spec = replace(frontier_spec(self.study, built.model), stability_draws=0, resampled=False)
        solved = surplus_frontiers(self.simulation, spec)
        self.frontiers = _widest(solved.tables.get("frontier"))
        self._places = FrontierPlaces(self.simulation, spec) if self.frontiers else None
        self.doubts = Findings(
            cautions=[
                *markets.narrow_ranges(self.study, self.inputs).cautions,
                *(each for each in solved.cautions if each.decisive),
            ],
            checks=list(revaluation_checks(self.simulation)),
        )
        self._remembered = lru_cache(2 * MOST_PINS + 2)(self._trial)

    def choice(self, mix: Mix) -> Choice:
        return Choice.of(mix, self.study)

    @property
    def current(self) -> Pin:
        """The mix that the fund holds today, with the study's contributions."""
        name = self.simulation.current or ""
        return Pin(name=name, choice=self.choice(self.simulation.mixes[name]))

    def trial(self, pin: Pin) -> ChoiceOutcome:
        return self._remembered(pin.key)

    def place(self, trial: ChoiceOutcome, frontier: Frontier) -> dict[str, float]:
        if frontier not in trial.places:
            assert self._places is not None
            trial.places[frontier] = self._places.place(trial.mix, *frontier)
        return trial.places[frontier]

    def backed_ratio(self, weights: Mapping[str, float]) -> float:
        assert self._places is not None
        return self._places.problem.hedges.backed_ratio(weights)

    def _trial(self, key: str) -> ChoiceOutcome:
        pin, model = Pin.model_validate_json(key), self.simulation.model
        study = pin.choice.applied_to(self.keys, mix_tables({pin.name: pin.choice.stages}))
        study = markets.within_stored_paths(study, self.inputs)
        # No choice changes whom a contract covers, and finding that out reads every member.
        inputs = replace(self.inputs, members=None, cash_flows=None)
        if problems := list(fund_problems(study, inputs, model.assets)):
            raise InputError(*problems)
        assert study.fund is not None
        mix = build_mixes(study.fund)[pin.name]
        followed = {None, *(each.hedge_basis for each in self.simulation.mixes.values())}
        if mix.hedge_basis not in followed:
            raise InputError(f'None of the study\'s mixes hedges the basis "{mix.hedge_basis}".')
        simulation = self.simulation.with_contributions(
            build_amortisation(study.fund)
            if self.simulation.fund.plan
            else build_contributions(study.fund, model.year)
        )
        outlook = simulate_funding(simulation, {pin.name: mix})
        found = outlook_findings(simulation, {pin.name: mix}, outlook)
        allowed = self._places is None or self._places.allows(mix)
        return ChoiceOutcome(
            pin.name, mix, simulation.fund, contributions_of(study), outlook, found, allowed
        )


def _widest(table: pd.DataFrame | None) -> dict[Frontier, pd.DataFrame]:
    """Return each frontier of the first universe, which may hold every instrument."""
    if table is None:
        return {}
    rows = table[table["universe"] == table["universe"].iloc[0]]
    keys = dict.fromkeys(zip(rows["risk_measure"], map(int, rows["horizon"]), strict=True))
    return {
        (risk, horizon): rows[(rows["risk_measure"] == risk) & (rows["horizon"] == horizon)]
        for risk, horizon in keys
    }
