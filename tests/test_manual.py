"""Every example in the README, the manual and `examples/` works as it is written."""

import re
import runpy
import tomllib

import pytest
from pydantic import ValidationError
from typer.testing import CliRunner

from alm.cli.app import app
from alm.study.keys.study import Study
from tests.command_line import alm
from tests.manual import ROOT, blocks, follow
from tools.write_reference import pages

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))


def named(paths):
    return [pytest.param(path, id=str(path.relative_to(ROOT))) for path in paths]


RUNNABLE = [
    page
    for page in PAGES
    if page.name not in ("tutorial.md", "api.md")
    and page not in GUIDES
    and {"python", "sh"} & {block[1] for block in blocks(page)}
]


@pytest.mark.parametrize("page", named(RUNNABLE))
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow(page, alm) > 0


@pytest.mark.parametrize("page", named(GUIDES))
def test_a_guide_reaches_its_board_paper(page, tmp_path, monkeypatch):
    def in_this_process(*arguments):
        fewer = ["--paths", "200"] * (arguments[0] == "run")
        done = CliRunner().invoke(app, [*arguments, *fewer], catch_exceptions=False)
        assert done.exit_code == 0, done.output

    monkeypatch.chdir(tmp_path)
    follow(page, in_this_process)

    (report,) = tmp_path.glob("*/report.html")
    assert "What the analysis favours" in report.read_text(encoding="utf-8")


def test_the_manuals_fragments_of_studies_hold_only_real_keys_and_values():
    fragments = [text for page in PAGES for _, kind, text in blocks(page) if kind == "toml"]
    sections = [keys for keys in map(tomllib.loads, fragments) if "project" not in keys]

    faults = []
    for keys in sections:
        try:
            Study.model_validate(keys)
        except ValidationError as error:
            faults += [fault for fault in error.errors() if fault["type"] != "missing"]

    assert len(sections) >= 5
    assert faults == []


@pytest.mark.parametrize("example", named(sorted((ROOT / "examples").glob("*.py"))))
def test_an_example_runs_and_prints_its_figures(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    runpy.run_path(str(example), run_name="__main__")

    assert re.search(r"\d\.\d", capsys.readouterr().out)


def test_examples_use_only_the_public_names():
    code = [text for page in PAGES for _, kind, text in blocks(page) if kind == "python"]
    code += [file.read_text(encoding="utf-8") for file in (ROOT / "examples").rglob("*.py")]

    assert re.findall(r"(?:from|import) (?:alm|scenarios|reports)\.\S+", "\n".join(code)) == []


def test_the_generated_pages_are_current():
    stale = [page.name for page, text in pages().items() if page.read_text("utf-8") != text]
    assert not stale, "run tools/write_reference.py"
