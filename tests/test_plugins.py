import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

EXAMPLE = Path(__file__).parents[1] / "examples" / "plugin"
STUDY = """
format = 1
paths = 2_000

[mortality]
data = "builtin"
sex = "male"
ages = [60, 95]
years = [1970, 2007]
model = "uniform-trend"

[assumptions]
curve = 0.03

[[instruments]]
name = "forward"
kind = "s-forward"
age = 65
term = 10
pricing = { principle = "percentile", level = 0.95 }
"""


def test_a_study_uses_the_model_and_the_principle_of_an_outside_package(tmp_path):
    site, study, out = tmp_path / "site", tmp_path / "study.toml", tmp_path / "out"
    study.write_text(STUDY)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", site, EXAMPLE]
    subprocess.run(install, check=True, capture_output=True)
    run = [sys.executable, "-c", "from alm.cli import main; main()", "run", study, "--out", out]

    without = subprocess.run(run, capture_output=True, text=True)
    installed = subprocess.run(
        run, env={**os.environ, "PYTHONPATH": str(site)}, capture_output=True
    )

    assert without.returncode == 2
    assert "uniform-trend" in without.stderr
    assert installed.returncode == 0, installed.stderr
    assert set(pd.read_csv(out / "tables" / "mortality_models.csv")["model"]) == {"uniform-trend"}
    priced = pd.read_csv(out / "tables" / "prices.csv").iloc[0]
    last_payment = pd.read_csv(out / "tables" / "instrument_cash_flows.csv").iloc[-1]
    assert (priced["principle"], priced["conventions"]) == ("percentile", "level = 0.95")
    assert priced["price"] == pytest.approx(last_payment["p95"] / 1.03**10)
    assert priced["std_error"] > 0
