"""The API's reference has every public name, and the core types' examples run."""

import inspect
import re
from contextlib import chdir

import pytest

import alm
import reports
import scenarios
from tests.manual import BLOCK, ROOT, follow
from tools.docstrings import as_markdown

PAGE = ROOT / "docs" / "api.md"
CORE = [
    scenarios.ScenarioModel,
    *(alm.Benefits, alm.ValuationBasis, alm.Fund, alm.FundPaths, alm.Holding, alm.Policy, alm.Mix),
    *(alm.Projection, alm.Simulation, alm.Study, reports.Results),
]


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    """The variables that the page's own examples leave."""
    variables = {}
    with chdir(tmp_path_factory.mktemp("api")):
        follow(PAGE, None, variables)
    return variables


@pytest.mark.parametrize("kind", CORE, ids=lambda kind: kind.__name__)
def test_a_core_type_has_examples_that_run_on_the_page_and_in_its_docstring(
    kind, script, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    ((_, _, example),) = BLOCK.findall(inspect.getdoc(kind))

    exec(example, dict(script))

    assert re.search(rf"(?m)^### .*\b{kind.__name__}\b", PAGE.read_text(encoding="utf-8"))


@pytest.mark.parametrize("package", [scenarios, alm, reports], ids=lambda each: each.__name__)
def test_every_public_name_has_an_entry_and_a_docstring(package):
    page = (ROOT / "docs" / "api" / f"{package.__name__}.md").read_text(encoding="utf-8")

    assert sorted(re.findall(r"(?m)^::: \w+\.(\w+)", page)) == sorted(package.__all__)
    for name in package.__all__:
        text = getattr(package, name).__doc__
        assert text, name
        assert not text.startswith(f"{name}("), f"{name} has only what dataclass writes"


def test_entries_become_a_list_and_code_is_left_alone():
    code = "```python\nrate: float = 1\n\nx = 2\n```"
    text = f"Sum.\n\n{code}\n\nIt is one\nratio: no more.\nlow, high: ends. step: the\n    gap."

    listed = "It is one\nratio: no more.\n\n- `low`, `high`: ends.\n- `step`: the\ngap."
    assert as_markdown(text) == f"Sum.\n\n{code}\n\n{listed}"
