"""Joint scenarios of the economy and mortality, one block of paths at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scenarios.arrays import Floats, covariance_root
from scenarios.blocks import Block, plan_blocks
from scenarios.economy.curves import LONGEST_MATURITY, CurvePaths
from scenarios.economy.dynamics import QK
from scenarios.economy.exposure import inflation_exposure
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
        dynamics = self.economy.simulated
        deviations = dynamics.simulate(block, years, self.shocks)
        mortality = None
        if self.mortality:
            qk = dynamics.unit_shocks(deviations, QK) if QK in dynamics.names else None
            states = self.mortality.draw_states(block.rng("mortality"), block.size, years, qk)
            mortality = MortalityPaths(self.mortality, states)
        return self._assemble(dynamics.observed(deviations), block, mortality)

    def central(self, years: int) -> ScenarioSet:
        _check_length(years)
        mortality = None
        if self.mortality:
            states = np.zeros((1, years + 1, len(self.mortality.labels)))
            mortality = MortalityPaths(self.mortality, states)
        deviations = np.zeros((1, years + 1, len(self.economy.simulated.names)))
        return self._assemble(deviations, None, mortality)

    def _assemble(
        self, deviations: Floats, block: Block | None, mortality: MortalityPaths | None
    ) -> ScenarioSet:
        economy, dynamics, years = self.economy, self.economy.simulated, deviations.shape[1] - 1
        noise = block.rng("residuals") if block else None
        returns = economy.nominal_exposure.on_paths(deviations, noise)
        returns += economy.central_log_returns[:years]
        if block and economy.risk.doubt.any():
            draws = block.rng("premia").standard_normal((len(economy.assets), block.size))
            returns += (covariance_root(economy.risk.doubt) @ draws).T[:, np.newaxis]
        inflation = inflation_exposure(dynamics).on_paths(deviations, None)[:, :, 0]

        def variables(names: Iterable[str]) -> Floats:
            return _columns(deviations, [dynamics.names.index(name) for name in names])

        loadings, deviation = self._inflation_forecast
        states, telling = dynamics.stacked(deviations), np.flatnonzero(loadings.any(axis=1))
        return ScenarioSet(
            year=economy.year,
            assets=economy.assets,
            log_returns=returns,
            log_inflation=inflation + economy.mean_log_inflation[:years],
            curves=CurvePaths(
                economy.mean_curves[: years + 1],
                variables(dynamics.curve_variables),
                dynamics.curve_loadings,
            ),
            inflation_outlook=InflationOutlook(
                economy.mean_log_inflation[: years + LONGEST_MATURITY],
                states if len(telling) == len(loadings) else _columns(states, list(telling)),
                loadings[telling],
                deviation,
            ),
            mortality=mortality,
            durations=economy.durations,
            classes=economy.classes,
            spreads={a: variables([state])[:, :, 0] for a, state in economy.spread_states.items()},
            aliases=economy.aliases,
            illiquid=economy.illiquid,
        )

    @cached_property
    def _inflation_forecast(self) -> tuple[Floats, Floats]:
        """How the state moves the mean of inflation in each later year, and the deviation left."""
        dynamics = self.economy.simulated
        inflation = inflation_exposure(dynamics)
        ahead = dynamics.forecast_loadings(LONGEST_MATURITY)
        loadings = inflation.now[0] @ ahead[1:] + inflation.lagged[0] @ ahead[:-1]
        responses = np.vstack([inflation.now, loadings[:-1, : len(dynamics.names)]])
        return loadings.T, np.sqrt(
            np.cumsum(np.sum((responses @ dynamics.shock_root) ** 2, axis=1))
        )


def _columns(values: Floats, columns: list[int]) -> Floats:
    """Return some variables, (paths, years + 1, columns), with paths adjacent in memory."""
    return values.transpose(1, 2, 0).take(columns, axis=1).transpose(2, 0, 1)


def _check_length(years: int) -> None:
    if not 1 <= years <= LONGEST_PROJECTION:
        raise InputError(f"Scenarios run for 1 to {LONGEST_PROJECTION} years, not {years}.")
