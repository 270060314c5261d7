import json

import pytest

from alm.cli.check import check
from alm.cli.init import SampleFund, init
from alm.cli.run import run
from alm.cli.schema import schema
from alm.study.runner import run_study
from reports import headlines
from scenarios.errors import InputError
from tests.tables import refusal


@pytest.fixture
def study(tmp_path, capsys):
    init(tmp_path / "new")
    capsys.readouterr()
    return tmp_path / "new" / "study.toml"


def edit(file, *pairs):
    text = file.read_text(encoding="utf-8")
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    file.write_text(text, encoding="utf-8")


@pytest.mark.parametrize("fund", SampleFund)
def test_each_sample_runs_as_written_and_its_fund_is_short_but_sound(tmp_path, fund):
    init(tmp_path, fund)
    edit(tmp_path / "study.toml", ("paths = 4_000", "paths = 300"))

    results = run_study(tmp_path / "study.toml", only=["liabilities", "funding"])

    assert results.rows("funding", year=0)["p50"].between(0.75, 1).all()
    assert "a deficit of" in headlines(results)[0]


def test_the_commented_cash_flow_keys_work_as_the_study_says(study, capsys):
    off = [
        (f"\n{key} =", f"\n# {key} =")
        for key in ("members", "spouse", "base_table", "improvements")
    ]
    edit(study, *off, ("# cash_flows", "cash_flows"), ("# average_age", "average_age"))

    check(study)

    assert "60 rows; 2026 to 2085" in capsys.readouterr().out


def test_init_overwrites_nothing_and_writes_nothing_beside_a_clash(tmp_path):
    (tmp_path / "members.csv").write_text("mine")

    assert "members.csv" in refusal(init, tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    assert "cannot be written" in refusal(init, tmp_path / "members.csv")


def test_check_shows_the_files_that_it_understood_beside_the_problems(study, capsys):
    edit(study.with_name("curve.csv"), ("3.75%", "3.75"))

    assert 'curve.csv, row 5, column "rate"' in refusal(check, study)
    assert "pensions a year" in capsys.readouterr().out


def test_check_goes_on_to_the_files_after_faulty_keys(study):
    edit(study, ("retirement_age", "retirment_age"), ("fees = 0.003", "fees = 3"))
    edit(study.with_name("curve.csv"), ("3.75%", "3.75"))

    message = refusal(check, study)

    assert all(part in message for part in ("3 problems", "retirment_age", "fees", "curve.csv"))


def test_the_schema_describes_every_key_and_allows_a_file_name_alone(capsys):
    schema()
    found = json.loads(capsys.readouterr().out)
    keys = [
        key for part in [found, *found["$defs"].values()] for key in part["properties"].values()
    ]

    assert found["additionalProperties"] is False
    assert all(key.get("description") for key in keys)
    assert {"type": "string"} in found["$defs"]["MarketKeys"]["properties"]["data"]["anyOf"]


@pytest.mark.parametrize(("paths", "years"), [(10_000_001, 20), (9_000_000, 100)])
def test_only_a_cluster_lifts_the_limits_of_one_machine(study, capsys, paths, years):
    edit(study, ("paths = 4_000", f"paths = {paths}"), ("years = 20", f"years = {years}"))

    check(study)

    assert "--scheduler" in capsys.readouterr().out
    assert "--scheduler" in refusal(run_study, study)
    assert "--scheduler" in refusal(run, study, study.with_name("out"))
    assert not study.with_name("out").exists()


def test_a_hundred_million_paths_reach_the_scheduler(study, monkeypatch):
    def start_workers(_, scheduler):
        raise InputError(f"reached {scheduler}")

    monkeypatch.setattr("alm.study.runner.start_workers", start_workers)
    edit(study, ("years = 20", "years = 50"))

    message = refusal(run, study, study.with_name("out"), paths=100_000_000, scheduler="cluster")

    assert message == "reached cluster"
