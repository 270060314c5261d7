import pytest

from alm.papers.data import Data
from alm.papers.reproduction import reproduce_papers


@pytest.fixture(scope="session")
def data(shared):
    return Data.found_in(shared / "data")


@pytest.fixture(scope="session")
def reproduced(shared):
    """One reproduction on the published data, whose simulations serve every test."""
    return reproduce_papers(shared / "data")
