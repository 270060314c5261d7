import pandas as pd
import pytest

from alm.study.outcome import Caution
from alm.study.results import Results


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
        cautions = tuple(Caution(text, decisive=True) for text in warnings)
        tables = {"liabilities": liabilities} | (tables or {})
        return Results(tables, cautions, {}, defaults | record).save(tmp_path / name)

    return save
