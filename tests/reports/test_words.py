"""The catalogue of sentences has every code that the engine can give, and no others."""

import re
from pathlib import Path

import pytest

import alm
from reports import words

SOURCE = "\n".join(
    file.read_text(encoding="utf-8") for file in Path(alm.__file__).parent.rglob("*.py")
)


@pytest.mark.parametrize("kind", ["Caution", "Check", "Note"])
def test_every_code_has_its_words_and_all_words_have_their_code(kind):
    worded = set(words.catalogue()[f"{kind.lower()}s"])

    assert set(re.findall(rf'\b{kind}\(\s*"([a-z0-9-]+)"', SOURCE)) - worded == set()
    families = tuple(re.findall(rf'\b{kind}\(\s*f"([a-z-]+-){{', SOURCE))
    endings = {
        code: code.removeprefix(start)
        for code in worded
        for start in families
        if code.startswith(start)
    }
    assert {
        c for c in worded if f'"{c}"' not in SOURCE and f'"{endings.get(c)}"' not in SOURCE
    } == set()


def test_every_template_parses():
    for entries in words.catalogue().values():
        for entry in entries.values():
            for text in entry.values() if isinstance(entry, dict) else [entry]:
                assert words.template(text)


def test_a_users_name_is_never_run_as_a_template():
    assert "{{ 1 + 1 }}  x" in words.caution("no-valuation-date", {"day": "{{ 1 + 1 }}  x"})
