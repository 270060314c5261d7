import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

EXAMPLE = Path(__file__).parents[1] / "examples" / "plugin"
STUDY = """
format = 1
paths = 400
years = 10

[mortality]
data = "builtin"
sex = "male"
ages = [60, 95]
years = [1970, 2007]
model = "uniform-trend"
resamples = 0

[assumptions]
curve = 0.03

[[instruments]]
name = "forward"
kind = "s-forward"
age = 65
term = 10
pricing = { principle = "percentile", level = 0.95 }

[[instruments]]
name = "rising"
kind = "rising-swap"
age = 70
term = 20
terms = { growth = 0.03 }
quote = { premium = 0.01 }

[fund]
members = "members.csv"

[hedge]
instruments = ["rising"]
strategies = ["none", "key-q-duration", "min-variance"]
"""


def test_a_study_uses_the_model_principle_and_instrument_of_an_outside_package(tmp_path):
    site, study, out = tmp_path / "site", tmp_path / "study.toml", tmp_path / "out"
    study.write_text(STUDY)
    (tmp_path / "members.csv").write_text("sex,age,status,count,pension\nmale,70,pensioner,1e5,1\n")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", site, EXAMPLE]
    subprocess.run(install, check=True, capture_output=True)
    run = [sys.executable, "-c", "from alm.cli import main; main()", "run", study, "--out", out]

    without = subprocess.run(run, capture_output=True, text=True)
    installed = subprocess.run(
        run, env={**os.environ, "PYTHONPATH": str(site)}, capture_output=True
    )

    assert without.returncode == 2
    assert "rising-swap" in without.stderr
    assert installed.returncode == 0, installed.stderr
    assert set(pd.read_csv(out / "tables" / "mortality_models.csv")["model"]) == {"uniform-trend"}
    priced = pd.read_csv(out / "tables" / "prices.csv").iloc[0]
    flows = pd.read_csv(out / "tables" / "instrument_cash_flows.csv").set_index("instrument")
    last_payment = flows.loc["forward"].iloc[-1]
    assert (priced["principle"], priced["conventions"]) == ("percentile", "level = 0.95")
    assert priced["price"] == pytest.approx(last_payment["p95"] / 1.03**10)
    assert priced["std_error"] > 0
    # It grows at the rate of interest, so it is worth the years that its cohort lives of the 20.
    quote = pd.read_csv(out / "tables" / "quotes.csv").iloc[0]
    alive = flows.loc["rising", "expected"] / 1.03 ** flows.loc["rising", "year"]
    assert 0.95 < alive.iloc[0] < 1
    assert quote["price"] == pytest.approx(1.01 * alive.sum())
    hedged = pd.read_csv(out / "tables" / "hedge_effectiveness.csv").set_index("strategy")
    assert hedged.loc["min-variance", "variance_reduction"].max() > 0.8
