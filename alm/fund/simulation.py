"""A fund on its scenario model's paths, revalued once and shared by every question."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

from alm.fund.amortisation import Amortisation
from alm.fund.fund import Fund
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix, Policy
from alm.fund.projection import Projection, project
from alm.fund.sponsor import Contributions
from scenarios.blocks import Block, Mapper, in_process
from scenarios.errors import InputError, suggest
from scenarios.model import ScenarioModel
from scenarios.scenario_set import ScenarioSet, concatenate

Answer = TypeVar("Answer")

KEPT_PATH_YEARS = 600_000
"""So much of each stream is kept. Later blocks are made when needed, so memory stays flat."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """The `fund` on `paths` paths of the `model`, for `years`. `mixes` can be asked for by name.

    ```python
    simulation = alm.Simulation(model, fund, paths=2_000, years=20)
    simulation.project(alm.Mix({"equity": 0.3, "bonds": 0.7}, rate_hedge=0.8)).funding_ratio
    ```
    """

    model: ScenarioModel = field(repr=False)
    fund: Fund = field(repr=False)
    paths: int = 10_000
    years: int = 30
    seed: int = 1
    mixes: Mapping[str, Mix] = field(default_factory=dict)
    mapper: Mapper = field(default=in_process, repr=False)
    _kept: dict[tuple[Block, int], FundPaths] = field(default_factory=dict, init=False, repr=False)

    @property
    def current(self) -> str | None:
        """The name of the mix that the fund holds today: "current", or else the first."""
        return "current" if "current" in self.mixes else next(iter(self.mixes), None)

    @property
    def size(self) -> int:
        """The number of paths: `paths`, unless a stored set has fewer."""
        return sum(block.size for block in self.model.plan(self.paths, self.seed))

    @cached_property
    def scenarios(self) -> ScenarioSet:
        """All the paths of returns, inflation, curves and mortality."""
        return concatenate(list(self.map(_scenarios_of)))

    def project(self, policy: Policy | str) -> Projection:
        """Return what a policy, or the mix of that name, does on every path."""
        if isinstance(policy, str):
            if policy not in self.mixes:
                raise InputError(f'There is no mix "{policy}". {suggest(policy, self.mixes)}')
            policy = self.mixes[policy]
        return Projection.concatenate(list(self.map(partial(project, policy=policy))))

    def map(
        self,
        job: Callable[[FundPaths], Answer],
        stream: str = "main",
        paths: int | None = None,
        years: int | None = None,
    ) -> Iterator[Answer]:
        """Yield `job`'s answer for each block in turn. It may be sent to another process.

        The "main" stream runs for at least the simulation's years, so that all share its blocks.
        Others, such as "fitting", have no path in common with it.
        """
        kept, years = self.kept(stream, paths, years), self._years(stream, years)
        yield from map(job, kept)
        if later := self.model.plan(paths or self.paths, self.seed, stream)[len(kept) :]:
            make = partial(_fund_paths, self.model, self.fund, years)
            yield from self.mapper(partial(_answer, job, make), later)

    def kept(
        self, stream: str = "main", paths: int | None = None, years: int | None = None
    ) -> list[FundPaths]:
        """Return as many of a stream's first blocks as are kept, making those that are missing."""
        years, blocks = (
            self._years(stream, years),
            self.model.plan(paths or self.paths, self.seed, stream),
        )
        blocks = blocks[: KEPT_PATH_YEARS // (years * blocks[0].size)]
        if missing := [block for block in blocks if (block, years) not in self._kept]:
            made = self.mapper(partial(_fund_paths, self.model, self.fund, years), missing)
            for block, paths_made in zip(missing, made, strict=True):
                self._kept[block, years] = replace(paths_made, fund=self.fund)
        return [self._kept[block, years] for block in blocks]

    def _years(self, stream: str, asked: int | None) -> int:
        return max(asked or self.years, self.years if stream == "main" else 1)

    def with_fund(self, fund: Fund) -> "Simulation":
        """Return the same paths for a fund with the same benefits, but other assets or rules."""
        varied = replace(self, fund=fund)
        if fund.valuer is self.fund.valuer:
            for key, each in self._kept.items():
                varied._kept[key] = replace(each, fund=fund)
        return varied

    def with_contributions(self, rule: Contributions | Amortisation) -> "Simulation":
        """Return the same paths under another rule for the sponsor; an open plan's amortises.

        No such rule moves a liability or a hedge's gain, so nothing is worked out again.
        """
        if isinstance(rule, Contributions) and not self.fund.plan:
            fund = replace(self.fund, contributions=rule)
        elif isinstance(rule, Amortisation) and self.fund.plan:
            fund = replace(self.fund, valuer=replace(self.fund.plan, amortisation=rule))
        else:
            raise InputError("Give an open plan an Amortisation, and any other fund Contributions.")
        varied = replace(self, fund=fund)
        for key, each in list(self._kept.items()):
            varied._kept[key] = copy(each)  # unlike `replace`, this keeps what is cached
            object.__setattr__(varied._kept[key], "fund", fund)
        return varied


def _fund_paths(model: ScenarioModel, fund: Fund, years: int, block: Block) -> FundPaths:
    return FundPaths.of(fund, model.block(block, years), block.rng("own deaths"))


def _answer(
    job: Callable[[FundPaths], Answer], make: Callable[[Block], FundPaths], block: Block
) -> Answer:
    return job(make(block))


def _scenarios_of(paths: FundPaths) -> ScenarioSet:
    return paths.scenarios
