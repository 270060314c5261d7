"""How a run says what it is doing, without knowing who listens."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from scenarios.blocks import Mapper

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Progress(Protocol):
    def __call__(self, step: str, done: int, total: int | None, /) -> None:
        """`done` of a step's `total` jobs are finished. A step with no jobs has no total."""


def silent(step: str, done: int, total: int | None, /) -> None:
    """The `Progress` that shows nothing."""


@dataclass(frozen=True)
class Tracked:
    """A `Mapper` that reports each answer to `progress`."""

    mapper: Mapper
    progress: Progress
    step: str

    def __call__(self, job: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        self.progress(self.step, 0, len(items))
        for done, answer in enumerate(self.mapper(job, items), start=1):
            self.progress(self.step, done, len(items))
            yield answer
