"""Fixed-size blocks of paths, each with its own seed, so figures do not depend on who runs them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar
from zlib import crc32

import numpy as np

BLOCK_SIZE = 2_000

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Block:
    """`size` paths. Blocks of different streams are independent: fit on one, judge on another."""

    seed: int
    stream: str
    index: int
    size: int

    def rng(self, purpose: str) -> np.random.Generator:
        """Return a new generator, so that draws for one purpose never shift those for another."""
        key = (crc32(self.stream.encode()), self.index, crc32(purpose.encode()))
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )


def plan_blocks(paths: int, seed: int, stream: str = "main", size: int = BLOCK_SIZE) -> list[Block]:
    """Split `paths` into blocks of `size`; the last may be smaller."""
    return [
        Block(seed, stream, index, min(size, paths - start))
        for index, start in enumerate(range(0, paths, size))
    ]


class Mapper(Protocol):
    """Runs a job on each item, here or elsewhere, and yields the answers in the items' order.

    The job must be a module-level function, a `functools.partial` of one, or a method of a
    frozen object: it may be sent to another process.
    """

    def __call__(self, job: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        """Yield `job(item)` for each item, holding only a few answers at a time."""


def in_process(job: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
    """The `Mapper` that does the work itself."""
    return map(job, items)
