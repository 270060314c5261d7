from pathlib import Path

import pandas as pd
import pytest

from alm.study.runner import run_study
from reports.build import write_report
from reports.manifest import Notice
from reports.results import Results

STUDIES = Path(__file__).with_name("studies")


def _reported(study, tmp_path_factory):
    folder = run_study(STUDIES / f"{study}.toml").save(tmp_path_factory.mktemp(study) / "results")
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def fund(tmp_path_factory):
    return _reported("fund", tmp_path_factory)


@pytest.fixture(scope="session")
def scheme(tmp_path_factory):
    return _reported("scheme", tmp_path_factory)


@pytest.fixture(scope="session")
def investor(tmp_path_factory):
    return _reported("investor", tmp_path_factory)


@pytest.fixture(scope="session")
def backtest(tmp_path_factory):
    return _reported("backtest", tmp_path_factory)


@pytest.fixture(params=["fund", "investor"])
def folder(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def save_run(tmp_path):
    """Save invented tables as a result folder, through the study's own writer."""

    def save(name="run", tables=None, warnings=(), assets=90e6, **record):
        values = {"present_value": 100e6, "duration": 15.0, "assets": assets}
        values |= {"surplus": assets - 100e6, "funding_ratio": assets / 100e6}
        liabilities = pd.DataFrame(
            {
                "measure": list(values),
                "value": list(values.values()),
                "unit": ["money", "years", "money", "money", "share"],
            }
        )
        defaults = {
            "title": "An invented fund",
            "created": "2025-03-01T09:00:00+00:00",
            "versions": {"longevity-alm": "0.1.0"},
            "seed": 1,
            "paths": 1000,
            "study": {"fund": {"assets": assets}},
            "inputs": {"members.csv": "a" * 64},
            "readings": [],
        }
        cautions = tuple(Notice(text, decisive=True) for text in warnings)
        tables = {"liabilities": liabilities} | (tables or {})
        return Results(tables, cautions, {}, defaults | record).save(tmp_path / name)

    return save
