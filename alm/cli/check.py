"""`alm check`: what was understood of each file, and every problem at once."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alm.cli.terminal import say
from scenarios.errors import InputError

if TYPE_CHECKING:
    from scenarios.data.reading import Reading
    from scenarios.economy.durations import Classification


def check(study: Annotated[Path, typer.Argument(help="The study file.")]) -> None:
    """Read every input, show what was understood, and list every problem."""
    from alm.study.checks import inspect_inputs
    from alm.study.inputs import Inputs
    from alm.study.inputs.reader import read_files
    from alm.study.inputs.scope import classification
    from alm.study.keys.limits import past_one_machine
    from alm.study.load import load_study, sound_part

    classes = None
    try:
        keys = load_study(study)
    except InputError as error:
        rest = sound_part(study)
        inputs, problems = read_files(rest) if rest else (Inputs(), [])
        problems = [*error.problems, *problems]
    else:
        say(f"{keys.title}\n")
        for warning in past_one_machine(keys):
            say(f"Warning: {warning}\n")
        inputs, problems = inspect_inputs(keys)
        with suppress(InputError):  # which is among the problems
            classes = classification(keys, inputs)
    for reading in inputs.readings:
        say("\n  ".join(_lines(reading)) + "\n")
    if classes:
        say("\n  ".join(_class_lines(classes)) + "\n")
    if problems:
        raise InputError(f"{len(problems)} problem{'s' * (len(problems) > 1)}:", *problems)
    say("No problems found.")


def _lines(reading: "Reading") -> Iterator[str]:
    yield f"{reading.role}: {reading.file}"
    yield f"{reading.rows:,} rows; {reading.span}"
    yield f"Units: {reading.units}"
    if reading.totals:
        yield "; ".join(f"{name} {_figure(total)}" for name, total in reading.totals.items())
    if reading.source not in ("", reading.file):
        yield f"Source: {reading.source}"
    yield from reading.notes
    yield from (f"Warning: {warning}" for warning in reading.warnings)


def _class_lines(found: "Classification") -> Iterator[str]:
    from reports.words import caution

    yield "asset classes:"
    for asset, kind in found.classes.items():
        duration = f", duration {found.durations[asset]:.3g}" if asset in found.durations else ""
        yield f"{asset}: {kind}{' (inferred)' * (asset in found.inferred)}{duration}"
    if found.doubts:
        yield f"Warning: {caution('class-in-doubt', {'assets': found.doubts})}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
