"""A long step that keeps the workers busy while the main process does work that it cannot share."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import Generic, TypeVar

from alm.study.execution.progress import Progress

Answer = TypeVar("Answer")

_REFRESH_SECONDS = 0.2


class Aside(Generic[Answer]):
    """Work in a thread of its own. Its progress is held back until its answer is asked for."""

    def __init__(self) -> None:
        self._answer: Future[Answer] = Future()
        self._reached: tuple[str, int, int | None] | None = None

    def note(self, step: str, done: int, total: int | None, /) -> None:
        """The `Progress` that the work reports to."""
        self._reached = (step, done, total)

    def start(self, work: Callable[[], Answer]) -> None:
        """Start `work`, which must share no object with the caller that either may change."""
        # A daemon, so that a run that fails or is interrupted does not wait for it.
        Thread(target=self._do, args=(work,), daemon=True).start()

    def answer(self, progress: Progress) -> Answer:
        """Wait for the work, showing its progress, and return its answer or raise its error."""
        shown, finished = None, False
        while not finished:
            finished = not wait([self._answer], _REFRESH_SECONDS).not_done
            if (reached := self._reached) and reached != shown:
                step, done, total = reached
                if shown is None and done:
                    progress(step, 0, total)
                progress(step, done, total)
                shown = reached
        return self._answer.result()

    def _do(self, work: Callable[[], Answer]) -> None:
        try:
            self._answer.set_result(work())
        except BaseException as error:
            self._answer.set_exception(error)
