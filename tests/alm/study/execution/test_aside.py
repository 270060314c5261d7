from threading import Event

import pytest

from alm.study.execution.aside import Aside
from alm.study.execution.progress import silent
from alm.study.failures import RunError


def test_work_goes_on_meanwhile_and_its_progress_shows_from_the_start_of_the_wait():
    aside, halfway, watched, shown = Aside(), Event(), Event(), []

    def work():
        aside.note("Projecting", 1, 2)
        halfway.set()
        assert watched.wait(60)
        aside.note("Projecting", 2, 2)
        return "projected"

    def show(*progress):
        shown.append(progress)
        watched.set()

    aside.start(work)

    assert halfway.wait(60)
    assert aside.answer(show) == "projected"
    assert shown == [("Projecting", done, 2) for done in (0, 1, 2)]


def test_an_error_reaches_whoever_asks_for_the_answer():
    def work():
        raise RunError("A worker process died")

    aside = Aside()
    aside.start(work)

    with pytest.raises(RunError, match="A worker process died"):
        aside.answer(silent)
