"""`alm init`: a commented study and invented sample files, which run as they are."""

from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from alm.cli.terminal import say
from scenarios.errors import InputError


class SampleFund(StrEnum):
    CORPORATE_PLAN = "corporate-plan"
    UK_SCHEME = "uk-scheme"
    PUBLIC_PLAN = "public-plan"


_ABOUT = {
    SampleFund.CORPORATE_PLAN: "a US corporate plan",
    SampleFund.UK_SCHEME: "a closed UK scheme",
    SampleFund.PUBLIC_PLAN: "a US public plan",
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    fund: Annotated[
        SampleFund, typer.Option(help="The kind of fund to start from.")
    ] = SampleFund.CORPORATE_PLAN,
) -> None:
    """Write a commented study and sample files to start from. Nothing is overwritten."""
    samples = sorted((files("alm.study") / "samples" / fund).iterdir(), key=lambda file: file.name)
    try:
        if taken := [file.name for file in samples if (folder / file.name).exists()]:
            raise InputError(f"{folder} already holds {', '.join(taken)}. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for file in samples:
            with (folder / file.name).open("xb") as copy:
                copy.write(file.read_bytes())
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written ({error.strerror}). Choose another folder."
        ) from None
    say(f"Wrote {', '.join(file.name for file in samples)} in {folder}.")
    others = (f"--fund {kind} gives {about}" for kind, about in _ABOUT.items() if kind != fund)
    say(f"It is {_ABOUT[fund]}, and is invented; {', and '.join(others)}.")
    study = f'"{folder / "study.toml"}"' if " " in str(folder) else folder / "study.toml"
    say(f"Next:\n  alm check {study}\n  alm run {study}")
