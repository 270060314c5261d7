"""What a user installs is whole: the demo and the tutorial work from a built wheel."""

import os
import subprocess
import sys

import pytest

from tests.command_line import alm, table
from tests.manual import ROOT, follow


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, in a folder that comes before the checkout. Its dependencies are already here."""
    folder = tmp_path_factory.mktemp("installed")
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", folder, ROOT], check=True)
    (wheel,) = folder.glob("*.whl")
    subprocess.run([*pip, "install", *offline, "--target", folder / "site", wheel], check=True)
    return folder / "site"


@pytest.fixture
def elsewhere(installed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(installed), prepend=os.pathsep)
    where = [sys.executable, "-c", "import alm; print(alm.__file__)"]
    assert subprocess.check_output(where, text=True).startswith(str(installed))
    return tmp_path


def test_the_demo_advises_a_fund_and_writes_every_table_of_the_assets_only_one(
    installed, elsewhere
):
    printed = alm("demo").stdout
    alm("demo", "--assets-only", "--out", "assets")

    page = (elsewhere / "alm-demo" / "report.html").read_text(encoding="utf-8")
    assert "Social Security Administration" in page
    assert "The fund is" in printed
    assert "failed its check" not in printed
    assert "Set the most of it" not in printed
    fund, assets = (
        {file.stem for file in elsewhere.glob(f"{name}/tables/*")}
        for name in ("alm-demo", "assets")
    )
    assert assets < fund
    assert {"hedge_verdict", "policy", "backtest_funding"} < fund
    assert table(elsewhere / "assets", "frontier")["universe"].nunique() == 2
    assert len(list(installed.glob("*/py.typed"))) == 3


def test_the_tutorial_works_word_for_word(elsewhere):
    follow(ROOT / "docs" / "tutorial.md", alm)

    assert set(table(elsewhere / "review", "funding")["mix"]) == {"current", "proposed"}
    assert (elsewhere / "review-2" / "results.xlsx").exists()
