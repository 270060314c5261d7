"""The benchmarks' own bookkeeping. Nothing here is timed."""

import pytest

import alm
from benchmarks import invented
from benchmarks.harness import Result


@pytest.mark.parametrize(
    ("result", "verdict"),
    [
        (Result("", "", 3.0, 3), "yes"),
        (Result("", "", 2.95, 3), "**no**"),
        (Result("", "", 4.9, 5, at_most=True), "yes"),
        (Result("", "", 5.1, 5, at_most=True), "**no**"),
        (Result("", "", 0.97, 1), "level"),
        (Result("", "", 0.9, 1), "**no**"),
        (Result("", "", 1.02, 1, at_most=True, unit=" GB"), "**no**"),
        (Result("", "", 9.0, 3, agrees=False), "**answers differ**"),
    ],
)
def test_a_miss_is_called_a_miss(result, verdict):
    assert result.verdict == verdict


def test_the_invented_studies_are_read_as_they_stand(tmp_path):
    folder = invented.write(tmp_path / "invented").parent
    fund, *others = (alm.load_study(folder / f"{n}.toml") for n in ("fund", "hedge", "backtest"))

    results = alm.run_study(fund, only=["liabilities"])

    assert 0.7 < results["valuation_bases"]["funding_ratio"][0] < 1.3
    assert all(study.hedge for study in others)
