"""What the product offers, as lines of text.

At a release, add its new names, commands and keys, and the result columns of some studies:

    python -m tests.released.surface [STUDY …]
"""

import ast
import inspect
import re
import sys
from importlib import import_module
from pathlib import Path

import typer

import alm
from alm.cli.app import app
from alm.study.keys.study import Study
from tools.write_reference import public_things

RELEASED = Path(__file__).with_name("surface.txt")


def released(kind):
    lines = RELEASED.read_text(encoding="utf-8").splitlines()
    return {line for line in lines if line.startswith(f"{kind} ")}


def names():
    for package, _, called, members in public_things():
        yield f"name {package}.{called}"
        yield from (f"name {package}.{called.partition('(')[0]}.{member}" for member in members)


def check_name(line):
    """Raise unless the name in a released line exists, and takes every call that it took."""
    dotted, called, parameters = line.removeprefix("name ").partition("(")
    package, *owners, name = dotted.split(".")
    owner = import_module(package)
    for each in owners:
        owner = getattr(owner, each)
    if not called:
        declared = (inspect.get_annotations(base) for base in getattr(owner, "__mro__", ()))
        assert hasattr(owner, name) or any(name in fields for fields in declared), "it is gone"
    else:
        check_call(f"({parameters}", getattr(owner, name))


def check_call(released_parameters, function):
    """Raise unless calls by position and by name bind as they did, with the same defaults."""
    now = inspect.signature(function)
    now = now.replace(parameters=[each for each in now.parameters.values() if each.name != "self"])
    source = released_parameters.replace("…", "...")
    for each in now.parameters.values():
        if each.kind is each.VAR_KEYWORD:  # the list has **terms without its stars
            source = source.replace(f", {each.name})", ")")
    then = ast.parse(f"def f{source}: pass").body[0].args
    unnamed = [each.arg for each in then.posonlyargs]
    positional = [*unnamed, *(each.arg for each in then.args)]
    blanks = [None] * (len(positional) - len(then.defaults))
    every = [*positional, *(each.arg for each in then.kwonlyargs)]
    defaults = dict(zip(every, [*blanks, *then.defaults, *then.kw_defaults], strict=True))

    named = every[len(unnamed) :]
    now.bind(*unnamed, **{name: name for name in named})
    now.bind(*unnamed, **{name: name for name in named if defaults[name] is None})
    assert list(now.bind_partial(*positional).arguments) == positional, "the order has changed"
    for name, default in defaults.items():
        if default is not None and (written := ast.unparse(default)) != "...":
            assert repr(now.parameters[name].default) == written, f"{name} has another default"


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {each.opts[0]}" for each in command.params)


def keys():
    schema = Study.model_json_schema()

    def within(entry, path):
        entry = schema["$defs"][entry["$ref"].rsplit("/", 1)[1]] if "$ref" in entry else entry
        yield from (f"key {path} = {choice}" for choice in entry.get("enum", ()))
        for key, inner in entry.get("properties", {}).items():
            place = f"{path}.{key}".lstrip(".")
            default = inner.get("default")
            yield f"key {place}" + ("" if default in (None, [], {}) else f" (default {default})")
            yield from within(inner, place)
        for inner in (
            *entry.get("anyOf", ()),
            entry.get("items"),
            entry.get("additionalProperties"),
        ):
            if isinstance(inner, dict):
                yield from within(inner, path)

    return within(schema, "")


def columns(results):
    """Columns that are named after a user's asset, such as weight:equity, count as one."""
    for name, table in results.tables.items():
        yield from (f"column {name}.{re.sub(':.*', ':*', column)}" for column in table.columns)


if __name__ == "__main__":
    known = RELEASED.read_text(encoding="utf-8").splitlines()
    runs = (alm.run_study(alm.load_study(study, paths=2_000)) for study in sys.argv[1:])
    given = {column for results in runs for column in columns(results)}
    lines = sorted({*known, *names(), *commands(), *keys(), *given})
    RELEASED.write_text("\n".join(lines) + "\n", encoding="utf-8")
