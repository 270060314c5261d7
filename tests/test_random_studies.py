import pytest

from tests import random_studies


@pytest.mark.parametrize("seed", [*range(5), 42])
def test_a_study_of_random_keys_runs_to_figures_that_can_be_true(seed):
    assert random_studies.check(seed) is None
