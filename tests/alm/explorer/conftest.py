import pytest

import alm
from alm.explorer.exploration import Exploration
from tests.exploring import serving, small_study


@pytest.fixture(scope="session")
def explored(tmp_path_factory):
    """Return a kind of fund's study file and its exploration, each made once."""
    made = {}

    def of(kind):
        if kind not in made:
            file = small_study(kind, tmp_path_factory.mktemp("explored"))
            made[kind] = file, Exploration(alm.load_study(file), file.parent.parent / "paper")
        return made[kind]

    return of


@pytest.fixture(scope="module")
def scheme(explored):
    """A server of the closed scheme, which has a target, a swap and a buy-in."""
    with serving(explored("uk-scheme")[1]) as listener:
        yield listener


@pytest.fixture(scope="module")
def plan(explored):
    """A server of the open plan, which is the quickest to run."""
    with serving(explored("public-plan")[1]) as listener:
        yield listener
