"""The terms that this report uses, and no others."""

import re
import tomllib
from importlib.resources import files

from reports.content import Finding, Section, Table, text_column


def glossary(sections: list[Section], opening: list[tuple[Finding, Section]]) -> Section:
    terms = tomllib.loads(files("reports.sections").joinpath("glossary.toml").read_text("utf-8"))
    texts = {text for section in sections for text in section.texts()}
    # A line each, so that no term is made of two texts that the set happens to put together.
    text = "\n".join({*texts, *(finding.sentence for finding, _ in opening)})
    used = {
        term: entry["meaning"]
        for term, entry in sorted(terms.items(), key=lambda item: item[0].lower())
        if re.search(entry["pattern"], text, re.IGNORECASE)
    }
    columns = [text_column("Term", used), text_column("Meaning", used.values())]
    return Section("Glossary", "What the terms mean", [Table("", "", columns)])
