"""What a principle prices in: one yield curve, and simulated mortality."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from math import ceil

import numpy as np

from alm.pricing.claim import Claim, own_lives
from scenarios.arrays import Floats
from scenarios.blocks import BLOCK_SIZE, Answer, Block, Mapper, in_process
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE, MortalityProcess

SAMPLE_BLOCKS = 25
"""Blocks priced together. Fewer would give no standard error, and more would cost memory."""


@dataclass(frozen=True)
class Market:
    """About `paths` paths, in mirrored pairs, made block by block and the same on every call.

    `part` narrows the market to some of its blocks. `drift` is added to every year's shock.
    """

    process: MortalityProcess
    curve: YieldCurve
    paths: int = 10_000
    seed: int = 0
    mapper: Mapper = in_process
    part: range | None = None
    drift: Floats | None = None
    _recent: deque[tuple[Claim, str, Floats]] = field(
        default_factory=lambda: deque(maxlen=4), init=False, repr=False, compare=False
    )

    @property
    def blocks(self) -> list[Block]:
        count = max(SAMPLE_BLOCKS, ceil(self.paths / BLOCK_SIZE))
        size = 2 * max(ceil(self.paths / count / 2), 4)
        return [Block(self.seed, "pricing", index, size) for index in self.part or range(count)]

    @property
    def size(self) -> int:
        """The number of paths simulated: `paths`, rounded up to equal blocks of whole pairs."""
        return sum(block.size for block in self.blocks)

    def split(self, most: int = SAMPLE_BLOCKS) -> list["Market"]:
        """Return independent markets of at most `most` blocks, which together make this one."""
        indices = [block.index for block in self.blocks]
        if len(indices) <= most:
            return [self]
        return [
            replace(self, mapper=in_process, part=range(part[0], part[-1] + 1))
            for part in np.array_split(indices, ceil(len(indices) / most))
        ]

    def by_block(self) -> list["Market"]:
        """Return a market for each block, with its share of the cash flows already worked out."""
        markets = self.split(1)
        for claim, what, answer in list(self._recent):
            if what == "flows":
                for market, flows in zip(markets, np.split(answer, len(markets)), strict=True):
                    market._recent.append((claim, what, flows))
        return markets

    def by_sample(self, job: Callable[["Market"], Answer]) -> list[Answer]:
        """Return a job's answer on each market of `split()`. Only several are worth a worker."""
        samples = self.split()
        if len(samples) == 1:
            return [job(self)]
        return list(self.mapper(partial(_on_a_copy, job), samples))

    def shifted(self, shift: float, population: str | None) -> "Market":
        """Return the same paths, with each year's longevity shock `shift` deviations higher."""
        return replace(self, drift=shift * self.process.longevity_direction(population))

    def mortality(self, years: int) -> Iterator[MortalityPaths]:
        """Yield each block's paths. Those of a longer term begin with those of a shorter."""
        for block in self.blocks:
            paths = MortalityPaths(self.process, _mirrored_states(self.process, block, years))
            yield paths if self.drift is None else paths.shifted(self.drift)

    def require_usable(self, claim: Claim) -> None:
        """Refuse dates and cash flows of the wrong shape, or not finite, as a plug-in's may be."""
        times = np.asarray(claim.times, dtype=float)
        years = np.arange(times.size)
        if times.ndim != 1 or not times.size or ((times < years) | (times > years + 1)).any():
            raise InputError("Its `times` must hold one date in each of the years 1, 2, and so on.")
        paths = next(self.mortality(len(times)))
        flows = np.asarray(claim.cash_flows(paths))
        if flows.shape != (paths.paths, len(times)) or not np.isfinite(flows).all():
            raise InputError(
                f"Its cash flows must be finite and of shape (paths, term), here "
                f"{(paths.paths, len(times))}, and have shape {flows.shape}."
            )

    def discount(self, claim: Claim) -> Floats:
        """Return the discount factor of each of a claim's dates, shape (term,)."""
        return self.curve.discount(claim.times)

    def cash_flows(self, claim: Claim) -> Floats:
        """Return a claim's cash flows, shape (paths, term)."""
        return self._kept(claim, "flows", partial(self._flows, claim))

    def _flows(self, claim: Claim) -> Floats:
        flows = np.concatenate(list(map(claim.cash_flows, self._batches(len(claim.times)))))
        if own := own_lives(claim):
            flows *= np.concatenate([own.drawn(b.rng("own lives"), b.size) for b in self.blocks])
        return flows

    def present_values(self, claim: Claim) -> Floats:
        """Return a claim's discounted cash flows on each path, shape (paths,)."""
        return self.cash_flows(claim) @ self.discount(claim)

    def amounts(self, claim: Claim, yearly: bool) -> tuple[Floats, Floats]:
        """Return what is judged as one risk, (paths, risks), and each risk's discount factor.

        The risks are each year's cash flow, or else the present value alone.
        """
        if yearly:
            return self.cash_flows(claim), self.discount(claim)
        return self.present_values(claim)[:, None], np.ones(1)

    def expected_flows(self, claim: Claim) -> Floats:
        """Return a claim's mean cash flows, shape (term,)."""
        total = partial(_total_flows, claim)
        return self._kept(claim, "mean", lambda: np.sum(self.by_sample(total), axis=0) / self.size)

    def best_estimate(self, claim: Claim) -> float:
        """Return a claim's mean present value."""
        return float(self.expected_flows(claim) @ self.discount(claim))

    def longevity_signs(self, claim: Claim, yearly: bool) -> Floats:
        """Return, for each risk of `amounts`, 1 if it grows as people live longer, else −1."""
        years = len(claim.times)
        calm = MortalityPaths(self.process, np.zeros((1, years + 1, len(self.process.labels))))
        direction = self.process.longevity_direction(claim.population)
        # An option far from its strike answers only to the larger shifts.
        shifts = np.array([0.25, 1.0, 4.0])
        states = [calm.shifted(shift * direction).states for shift in (*shifts, *-shifts)]
        flows = claim.cash_flows(replace(calm, states=np.concatenate(states)))
        change = flows[: len(shifts)] - flows[len(shifts) :]
        if not yearly:
            change = change @ self.discount(claim)[:, None]
        first = change[np.argmax(change != 0, axis=0), np.arange(change.shape[1])]
        return np.where(np.where(first == 0, change.sum(), first) < 0, -1.0, 1.0)

    def ranked(self, claim: Claim, yearly: bool) -> Floats:
        """Return each risk's `amounts`, (risks, paths), from the longest lives to the shortest."""

        def work_out() -> Floats:
            signs = self.longevity_signs(claim, yearly)[:, None]
            amounts = np.ascontiguousarray(self.amounts(claim, yearly)[0].T)
            return np.sort(amounts * signs)[:, ::-1] * signs

        return self._kept(claim, f"ranked {yearly}", work_out)

    def _batches(self, years: int) -> Iterator[MortalityPaths]:
        """Yield the paths with small blocks joined, as each call of a claim has a fixed cost."""
        blocks, count = self.mortality(years), ceil(BLOCK_SIZE / self.blocks[0].size)
        while batch := [paths.states for paths in islice(blocks, count)]:
            yield MortalityPaths(self.process, np.concatenate(batch))

    def _kept(self, claim: Claim, what: str, work_out: Callable[[], Floats]) -> Floats:
        """Keep the last few answers, read-only: one valuation asks for them many times over."""
        for known, label, answer in self._recent:
            if known is claim and label == what:
                return answer
        answer = work_out()
        answer.flags.writeable = False
        self._recent.append((claim, what, answer))
        return answer


def _on_a_copy(job: Callable[[Market], Answer], sample: Market) -> Answer:
    """What the copy keeps goes when it does, so memory does not grow with the samples."""
    return job(replace(sample))


def _total_flows(claim: Claim, market: Market) -> Floats:
    total: Floats = market.cash_flows(claim).sum(axis=0)
    return total


def _mirrored_states(process: MortalityProcess, block: Block, years: int) -> Floats:
    """Return states whose normal shocks cancel in pairs, which steadies a mean many times over."""
    smooth = replace(process, jumps=None) if process.jumps else process  # a copy has no root yet
    half = smooth.draw_states(block.rng("shocks"), block.size // 2, years)
    by_year = half.transpose(1, 0, 2)
    states = np.stack([by_year, -by_year], axis=2).reshape(years + 1, block.size, -1)
    if process.jumps:
        # Jumps are lopsided, so have no mirror image. A whole life's are drawn, so that claims of
        # different terms meet the same ones.
        only_jumps = replace(
            process, covariance=0 * process.covariance, gap_covariance=None, cohorts=()
        )
        jumps = only_jumps.draw_states(block.rng("jumps"), block.size, max(years, LAST_AGE + 1))
        states[:, :, : len(process.factors)] += jumps.transpose(1, 0, 2)[: years + 1]
    return states.transpose(1, 0, 2)
