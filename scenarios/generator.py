"""Joint scenarios of the economy and mortality, one block of paths at a time."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scenarios.arrays import Floats
from scenarios.blocks import Block, plan_blocks
from scenarios.economy.curves import LONGEST_MATURITY, CurvePaths, state_loadings
from scenarios.economy.dynamics import QK
from scenarios.economy.exposure import bill_exposure, inflation_exposure
from scenarios.economy.inflation import InflationOutlook
from scenarios.economy.model import Economy
from scenarios.economy.shocks import NormalShocks, Shocks
from scenarios.economy.views import LONGEST_PROJECTION
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess
from scenarios.scenario_set import ScenarioSet, concatenate


@dataclass(frozen=True)
class ScenarioGenerator:
    """Draws the VAR, and mortality given its qk. Both must start from the same year."""

    economy: Economy
    mortality: MortalityProcess | None = None
    shocks: Shocks = field(default_factory=NormalShocks)

    def __post_init__(self) -> None:
        if self.mortality and self.mortality.year != self.economy.year:
            raise InputError(
                f"The economy starts in {self.economy.year} and mortality in "
                f"{self.mortality.year}. Advance the mortality process, or set the economy's year."
            )

    @property
    def assets(self) -> tuple[str, ...]:
        return self.economy.assets

    def plan(self, paths: int, seed: int, stream: str = "main") -> list[Block]:
        return plan_blocks(paths, seed, stream)

    def simulate(self, paths: int, years: int, seed: int = 0) -> ScenarioSet:
        """Return all the paths at once. For very many, reduce them `block` by block instead."""
        return concatenate([self.block(block, years) for block in self.plan(paths, seed)])

    def block(self, block: Block, years: int) -> ScenarioSet:
        _check_length(years)
        dynamics = self.economy.dynamics
        deviations = dynamics.simulate(block, years, self.shocks)
        mortality = None
        if self.mortality:
            qk = dynamics.unit_shocks(deviations, QK) if QK in dynamics.names else None
            states = self.mortality.draw_states(block.rng("mortality"), block.size, years, qk)
            mortality = MortalityPaths(self.mortality, states)
        return self._assemble(deviations, block.rng("residuals"), mortality)

    def central(self, years: int) -> ScenarioSet:
        _check_length(years)
        mortality = None
        if self.mortality:
            states = np.zeros((1, years + 1, len(self.mortality.labels)))
            mortality = MortalityPaths(self.mortality, states)
        deviations = np.zeros((1, years + 1, len(self.economy.dynamics.names)))
        return self._assemble(deviations, None, mortality)

    def _assemble(
        self, deviations: Floats, rng: np.random.Generator | None, mortality: MortalityPaths | None
    ) -> ScenarioSet:
        economy, dynamics, years = self.economy, self.economy.dynamics, deviations.shape[1] - 1
        returns = economy.excess_exposure.plus(bill_exposure(dynamics)).on_paths(deviations, rng)
        returns += economy.mean_log_returns[:years]
        inflation = inflation_exposure(dynamics).on_paths(deviations, None)[:, :, 0]
        on_curve = [dynamics.names.index(name) for name in ("short_yield", "spread")]
        return ScenarioSet(
            year=economy.year,
            assets=economy.assets,
            log_returns=returns,
            log_inflation=inflation + economy.mean_log_inflation[:years],
            curves=CurvePaths(
                economy.mean_curves[: years + 1], deviations[:, :, on_curve], state_loadings()
            ),
            inflation_outlook=InflationOutlook(
                economy.mean_log_inflation[: years + LONGEST_MATURITY],
                dynamics.stacked(deviations),
                *self._inflation_forecast,
            ),
            mortality=mortality,
            durations=economy.durations,
        )

    @cached_property
    def _inflation_forecast(self) -> tuple[Floats, Floats]:
        """How the state moves the mean of inflation in each later year, and the deviation left."""
        dynamics = self.economy.dynamics
        inflation, ahead = (
            inflation_exposure(dynamics),
            dynamics.forecast_loadings(LONGEST_MATURITY),
        )
        loadings = inflation.now[0] @ ahead[1:] + inflation.lagged[0] @ ahead[:-1]
        responses = inflation.responses(dynamics, LONGEST_MATURITY)[:, 0]
        return loadings.T, np.sqrt(np.cumsum(np.sum(responses**2, axis=1)))


def _check_length(years: int) -> None:
    if not 1 <= years <= LONGEST_PROJECTION:
        raise InputError(f"Scenarios run for 1 to {LONGEST_PROJECTION} years, not {years}.")
