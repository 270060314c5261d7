"""Write the pages of the manual that come from the code: python tools/write_reference.py"""

import inspect
import json
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import alm
import reports
import scenarios
from alm.study.keys.study import Study

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = "<!-- Below is written by tools/write_reference.py. -->\n"

_TYPES = {"integer": "whole number", "string": "text", "boolean": "true or false"}
_SHARED_SECTIONS = {"TableKeys": "file", "LimitKeys": "limit", "IndexationKeys": "indexation"}

_INTERNAL = tomllib.loads(Path(__file__).with_name("internal.toml").read_text(encoding="utf-8"))
_PACKAGES = {"scenarios": scenarios, "alm": alm, "reports": reports}
_TOPICS = {
    "scenarios": "Scenarios",
    "scenarios.data": "Reading files",
    "scenarios.economy": "Markets",
    "scenarios.mortality": "Mortality",
    "alm.study": "Studies",
    "reports": "Results and reports",
    "alm.fund": "Funds and policies",
    "alm.liabilities": "Benefits and their value",
    "alm": "Analyses",
    "alm.allocation": "Allocation",
    "alm.hedging": "Hedging",
    "alm.instruments": "Instruments",
    "alm.pricing": "Pricing",
    "alm.backtest": "Backtests",
}

# Classes that the library makes, raises or only describes: their constructors are not public.
_NOT_CALLED = {
    *("Economy", "ExpectedReturns", "MortalityPaths", "Results", "Sample", "ScenarioSet"),
    *("YieldCurve", "InputError", "ReportError", "Claim", "MortalityModel", "Principle"),
    *("Conditions", "Liabilities", "Revaluer", "Study", "Timing"),
    *("ScenarioModel", "Benefits", "Fund", "FundPaths", "FundState", "Holding", "Policy"),
    *("Projection", "Findings", "LongevityExposure"),
}
_MEMBERS = {
    "Benefits": "from_members of years times follows_inflation responds_to_longevity",
    "Contract": "at_price at_loading",
    "Findings": "tables cautions checks notes",
    "Fund": "of assets bases insurance value price",
    "FundPaths": "of scenarios liabilities values",
    "FundState": "year assets liabilities history funding_ratio scenarios",
    "Holding": "gains charges",
    "LongevityExposure": "of",
    "Policy": "decide",
    "Projection": (
        "funding_ratio funding_ratio_on assets liabilities surplus contributions discounted"
    ),
    "ScenarioModel": "fit of assets curve simulate central moments",
    "Simulation": "project scenarios",
    "Claim": "cash_flows",
    "Conditions": "certain of",
    "Economy": "from_var assets curve moments resample",
    "ExpectedReturns": "from_assumptions from_moments mean variance of",
    "Liabilities": "from_members present_value cash_flows value_at",
    "Limit": "on group",
    "Market": "best_estimate cash_flows discount present_values",
    "MarketHistory": "variables",
    "MortalityModel": "fit",
    "MortalityPaths": "central cohort_rates period_rates",
    "MortalitySpec": "fit",
    "Optimiser": "solve frontier",
    "Principle": "price",
    "Results": "tables cautions notes record rows save summary",
    "Revaluer": "fit values",
    "Sample": "ages years rates deaths exposures log_rates",
    "ScenarioGenerator": "simulate block",
    "ScenarioSet": "assets log_returns log_inflation log_return qk curves mortality summary",
    "Study": "from_dict replace",
    "SurvivorCap": "on",
    "SurvivorFloor": "on",
    "Timing": "of",
    "Var": "fit",
    "YieldCurve": "flat from_spot discount spot",
}


def study_keys() -> str:
    """Return a table of keys for each section, and last those that several keys share."""
    schema = Study.model_json_schema()
    tables = list(_sections("The top level", "", schema, schema["$defs"]))
    for name, kind in _SHARED_SECTIONS.items():
        tables += _sections(f"Any {kind}", kind, schema["$defs"][name], schema["$defs"])
    return "\n".join(tables)


def _sections(title: str, path: str, section: Any, known: Any) -> Iterator[str]:
    rows = [
        f"| `{key}` | {_kind(entry)} | {_default(key, section)} | {_line(entry['description'])} |"
        for key, entry in section["properties"].items()
    ]
    heading = [f"## {title}\n", f"{_line(section['description'])}\n"]
    yield "\n".join(
        [*heading, "| Key | Takes | Default | Meaning |", "|---|---|---|---|", *rows, ""]
    )
    for key, entry in section["properties"].items():
        for name, form in dict(_inner_sections(entry)).items():
            if name not in _SHARED_SECTIONS:
                inner = f"{path}.{key}".lstrip(".") + (".NAME" if form == "named" else "")
                shown = f"`[[{inner}]]`" if form == "listed" else f"`[{inner}]`"
                yield from _sections(shown, inner, known[name], known)


def _inner_sections(entry: Any, form: str = "one") -> Iterator[tuple[str, str]]:
    if "$ref" in entry:
        yield entry["$ref"].rsplit("/", 1)[1], form
    for choice in entry.get("anyOf", ()):
        yield from _inner_sections(choice, form)
    for place, how in (("items", "listed"), ("additionalProperties", "named")):
        if isinstance(entry.get(place), dict):
            yield from _inner_sections(entry[place], how)


def _kind(entry: Any) -> str:
    if "$ref" in entry:
        shared = _SHARED_SECTIONS.get(entry["$ref"].rsplit("/", 1)[1])
        return f"[{shared}](#any-{shared})" if shared else "section"
    if "anyOf" in entry:
        kinds = [_kind(choice) for choice in entry["anyOf"] if choice.get("type") != "null"]
        return ", ".join(dict.fromkeys(kinds)).replace("text, [file]", "[file]")
    if choices := entry.get("enum", [entry["const"]] if "const" in entry else []):
        return ", ".join(f"`{json.dumps(choice)}`" for choice in choices)
    if "prefixItems" in entry:
        return "[first, last]"
    if "items" in entry:
        return f"list: {_kind(entry['items'])}"
    if isinstance(named := entry.get("additionalProperties"), dict):
        return f"by name: {_kind(named)}"
    kind = "date" if entry.get("format") == "date" else entry.get("type", "any")
    return _TYPES.get(kind, "table" if kind == "object" else kind)


def _default(key: str, section: Any) -> str:
    if key in section.get("required", ()):
        return "needed"
    default = section["properties"][key].get("default")
    return "" if default in (None, [], {}) else f"`{json.dumps(default)}`"


def _line(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def signature(name: str, thing: Any) -> str:
    """Return a name with its parameters and plain defaults, without annotations."""
    if name in _NOT_CALLED or not callable(thing):
        return name
    shown = []
    for each in inspect.signature(thing).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in shown:
            shown.append("*")
        plain = each.default is None or isinstance(each.default, int | float | str | tuple)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=…"
        if each.name[0] != "_" and each.name not in ("self", *_INTERNAL.get(name, ())):
            shown.append(each.name + default)
        if each.kind is each.POSITIONAL_ONLY and each.name != "self":
            shown = [*(other for other in shown if other != "/"), "/"]
    return f"{name}({', '.join(shown)})"


def public_things() -> Iterator[tuple[str, Any, str, list[str]]]:
    """Yield each public thing's package, itself, its signature, and those of its members."""
    for package in _PACKAGES.values():
        things = {name: getattr(package, name) for name in package.__all__}
        for name, thing in sorted(things.items(), key=lambda item: item[1].__module__):
            members = [_member(thing, member) for member in _MEMBERS.get(name, "").split()]
            yield package.__name__, thing, signature(name, thing), members


def _member(owner: Any, name: str) -> str:
    is_field = name in getattr(owner, "__dataclass_fields__", ())
    return name if is_field else signature(name, getattr(owner, name))


def reference(package: str) -> str:
    """Return an entry for each public name, which mkdocstrings fills from its docstrings."""
    entries, last = [], None
    rows = [(thing, called) for owner, thing, called, _ in public_things() if owner == package]
    topics = list(_TOPICS.values())
    for thing, called in sorted(rows, key=lambda row: topics.index(_topic(row[0]))):
        if (topic := _topic(thing)) != last:
            entries.append(f"## {(last := topic)}\n")
        name, options = called.partition("(")[0], []
        if members := _MEMBERS.get(name):
            options.append(f"members: {json.dumps(members.split())}")
        if name in _NOT_CALLED:
            options.append("merge_init_into_class: false")
        settings = f"    options: {{ {', '.join(options)} }}\n" if options else ""
        entries.append(f"::: {package}.{name}\n{settings}")
    return "\n".join(entries)


def _topic(thing: Any) -> str:
    """Return the heading of the longest of `_TOPICS` that the thing's module begins with."""
    return _TOPICS[max(filter(thing.__module__.startswith, _TOPICS), key=len)]


def pages() -> dict[Path, str]:
    """Return each page as it should be: its own opening, then what the code says."""
    written = {DOCS / "study-file.md": study_keys()}
    written |= {DOCS / "api" / f"{name}.md": reference(name) for name in _PACKAGES}
    return {
        page: f"{page.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n{body}"
        for page, body in written.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
