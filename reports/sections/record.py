"""What the run was given, how it was worked, and how to repeat it."""

from typing import Any

from reports.content import Exhibit, Section, Table, text_column
from reports.formats import tally
from reports.results import Results, flattened
from reports.sections.assumptions import assumption_exhibits
from reports.wording import capital, label, plural, words


def basis(results: Results) -> Section:
    manifest = results.manifest
    candidates = (
        _warnings(manifest),
        *assumption_exhibits(results),
        _sources(manifest["readings"]),
        _notes(manifest["notes"]),
    )
    return Section(
        "Data and methods",
        "What does this study rest on?",
        [exhibit for exhibit in candidates if exhibit],
    )


def run_record(results: Results) -> Section:
    manifest = results.manifest
    facts = {
        "Run at": manifest["created"].replace("T", " ").replace("+00:00", " UTC"),
        "Seed": manifest["seed"],
        "Software": ", ".join(f"{name} {each}" for name, each in manifest["versions"].items()),
    } | {f"SHA-256 of {name}": digest for name, digest in manifest["inputs"].items()}
    settings = flattened(manifest["study"])
    exhibits: list[Exhibit] = [
        Table(
            "The same study file, inputs and seed give the same figures",
            "A file's SHA-256 is its fingerprint: it changes if the file does.",
            [text_column("Item", facts), text_column("Value", facts.values())],
        ),
        Table(
            "Every setting of the study, defaults included",
            "",
            [text_column("Key", settings), text_column("Value", settings.values())],
            folded=True,
        ),
    ]
    return Section("Run record", "How to repeat this run", exhibits)


def _warnings(manifest: dict[str, Any]) -> Table | None:
    others = [text for text in manifest["warnings"] if text not in manifest["decisive_warnings"]]
    if not others:
        return None
    reading = "Warnings that bear on a decision are in the summary."
    return Table(
        plural(len(others), "further point") + " to know", reading, [text_column("", others)]
    )


def _sources(readings: list[dict[str, Any]]) -> Table | None:
    if not readings:
        return None
    columns = [
        text_column("Input", (label(each["role"]) for each in readings)),
        text_column("From", map(_origin, readings)),
        text_column("What was read", map(_understood, readings)),
    ]
    return Table("Data sources", "", columns)


def _origin(reading: dict[str, Any]) -> str:
    name = "Built-in data" if reading["builtin"] else reading["file"]
    return ". ".join(dict.fromkeys(filter(None, [name, reading["source"]])))


def _understood(reading: dict[str, Any]) -> str:
    totals = (f"{words(name)} {tally(total)}" for name, total in reading["totals"].items())
    facts = [plural(reading["rows"], "row"), reading["span"], reading["units"], *totals]
    return " ".join(["; ".join(filter(None, facts)) + ".", *map(capital, reading.get("notes", []))])


def _notes(notes: dict[str, str]) -> Table | None:
    if not notes:
        return None
    columns = [text_column("Topic", map(label, notes)), text_column("In this run", notes.values())]
    return Table("Methods and conventions", "", columns)
