"""The search for the best fixed mix and the best glide path, on the paths that fit them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from alm.allocation.policy.goal import Goal
from alm.allocation.policy.induction import Induction, Steps, backward_induction, ratio_grid
from alm.allocation.policy.menu import Menu
from alm.fund.paths import FundPaths
from alm.fund.policy import Decision, FundState, Glide, Mix
from scenarios.arrays import Floats

_MOST_SWEEPS = 4
_RIVALS = 3
"""Mixes tried in place of a step's own: those with the least regret there."""
_WORTH_A_TRIGGER = 0.002
"""The share of the best fixed mix's mean loss that a step must save."""


@dataclass(frozen=True)
class YearlyRule:
    """The policy of a `plan`, which may change mix with every year and funding ratio on `basis`.

    holdings: each mix's weights in `assets`, then its hedge ratios.
    """

    plan: Induction
    basis: str
    assets: tuple[str, ...]
    holdings: Floats

    def decide(self, year: int, state: FundState) -> Decision:
        chosen = self.plan.choose(state.history[self.basis], start=len(self.holdings))
        *weights, rate, inflation, longevity = self.holdings[chosen].T
        return Decision(dict(zip(self.assets, weights, strict=True)), rate, inflation, longevity)


@dataclass(frozen=True)
class Search:
    """Finds policies for a `goal`. A glide path's triggers are funding ratios on `basis`."""

    goal: Goal
    blocks: Sequence[FundPaths]
    basis: str
    reversible: bool = True
    _losses: dict[str, float] = field(default_factory=dict, init=False, repr=False)

    def loss(self, mix: Mix, blurred: bool = False) -> float:
        """Return the mean loss, by the projection itself, trading costs and all."""
        if (key := repr((mix, blurred))) not in self._losses:
            losses = [self.goal.losses(self.goal.project(b, mix), blurred) for b in self.blocks]
            self._losses[key] = float(np.concatenate(losses).mean())
        return self._losses[key]

    def best_fixed(self, menu: Menu, starts: Sequence[Floats], mixes: Sequence[Mix]) -> Mix:
        """Return the best of `mixes`, or a better one near it. `starts` are their holdings."""
        losses = [self.loss(mix) for mix in mixes]
        best = int(np.argmin(losses))
        found = menu.rounded(menu.descended(starts[best], lambda mix: self.loss(mix, True)))
        return found if self.loss(found) < losses[best] else mixes[best]

    def rule(self, mixes: Sequence[Mix], fixed: Mix) -> YearlyRule:
        """Return the best choice among `mixes` for every year and funding ratio."""
        goal, paths = self.goal, self.blocks[0]
        fund, visits = paths.fund, goal.project(paths, fixed).ratios[goal.basis]
        weights = np.array([paths.weights(mix.weights)[:, 0] for mix in mixes])
        today = paths.weights(fund.weights)[:, 0] if fund.weights else None
        switching = np.abs(weights[:, np.newaxis] - weights) @ paths.traits.trading_cost
        first = (
            0 * switching[0]
            if today is None
            else np.abs(weights - today) @ paths.traits.trading_cost
        )
        plan = backward_induction(
            lambda year, grid, mix: goal.move(paths, mixes[mix], year, grid),
            goal.final_loss,
            ratio_grid(visits[0, 0], goal.target.ratio, stops=goal.stop is not None),
            goal.target.years,
            np.vstack([switching, first]),
            goal.stop,
            visits,
        )
        holdings = np.hstack([weights, [mix.hedges for mix in mixes]])
        return YearlyRule(plan, goal.basis, paths.scenarios.assets, holdings)

    def best_glide(
        self, menu: Menu, rule: YearlyRule, mixes: Sequence[Mix], fixed: Mix, most: int
    ) -> Mix:
        """Simplify a rule to `most` steps, then move each trigger and change each mix in turn."""
        projection = self.goal.project(self.blocks[0], rule)
        going = ~(projection.reached[:-1] & (self.goal.stop is not None))
        states, seen = (projection.ratios[basis][:-1] for basis in (self.goal.basis, self.basis))
        regrets = rule.plan.regrets(states, seen, going)

        def loss(steps: Steps) -> float:
            glide = self.glide(menu, steps, mixes)
            return self.loss(glide) if menu.hedges_enough(glide) else np.inf

        steps = Steps.with_least(regrets, most)
        for _ in range(_MOST_SWEEPS):
            before = steps
            for place in range(len(steps.mixes)):
                steps = min([steps, *_other_mixes(steps, place, regrets)], key=loss)
            for place in range(len(steps.triggers)):
                steps = min([steps, *_other_triggers(steps, place)], key=loss)
            if loss(before) <= loss(steps) + _WORTH_A_TRIGGER * abs(self.loss(fixed)):
                break
        worth = _WORTH_A_TRIGGER * abs(self.loss(fixed))
        while steps.triggers and loss(fewer := min(_fewer(steps), key=loss)) <= loss(steps) + worth:
            steps = fewer
        return self.glide(menu, steps, mixes) if loss(steps) < self.loss(fixed) - worth else fixed

    def glide(self, menu: Menu, steps: Steps, mixes: Sequence[Mix]) -> Mix:
        """Return steps as a chain of mixes, each of which moves to the next at its trigger."""
        runs = groupby(
            zip(steps.mixes, (0, *steps.triggers), strict=True), key=lambda step: step[0]
        )
        *earlier, (last, trigger) = (next(run) for _, run in runs)
        chain = mixes[last]
        for mix, start in reversed(earlier):
            move = Glide(chain, trigger / 100, trigger / 100, self.reversible, self.basis)
            # A step that the fund can fall back to must have its collateral when it gets there.
            share = self._assets_at(trigger / 100) if self.reversible else 1.0
            chain, trigger = replace(menu.backed(mixes[mix], share), glide=move), start
        return chain

    def _assets_at(self, ratio: float) -> float:
        """Return the invested assets at a funding ratio, as a share of today's."""
        paths = self.blocks[0]
        position, owed = paths.position(), paths.fund.value(self.basis)
        return float(ratio * owed - position.insured[self.basis][0, 0]) / position.invested


def _other_mixes(steps: Steps, place: int, regrets: Floats) -> Iterator[Steps]:
    low, high = (0, *steps.triggers, None)[place : place + 2]
    for mix in np.argsort(regrets[:, low:high].sum(axis=1), kind="stable")[: _RIVALS + 1]:
        yield replace(steps, mixes=(*steps.mixes[:place], int(mix), *steps.mixes[place + 1 :]))


def _other_triggers(steps: Steps, place: int) -> Iterator[Steps]:
    low, own, high = (0, *steps.triggers, np.inf)[place : place + 3]
    for moved in (int(own) + points for points in (-3, -1, 1, 3)):
        if low < moved < high:
            triggers = (*steps.triggers[:place], moved, *steps.triggers[place + 1 :])
            yield replace(steps, triggers=triggers)


def _fewer(steps: Steps) -> Iterator[Steps]:
    """Yield the steps without each trigger, and either of the mixes beside it."""
    for place in range(len(steps.triggers)):
        triggers = steps.triggers[:place] + steps.triggers[place + 1 :]
        for dropped in (place, place + 1):
            yield Steps(steps.mixes[:dropped] + steps.mixes[dropped + 1 :], triggers)
