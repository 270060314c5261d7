"""The command that serves the explorer."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from alm.cli.terminal import say, showing_progress


def explore(
    study: Annotated[Path, typer.Argument(help="The study file. It is never altered.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder of the board paper.")
    ] = None,
    paths: Annotated[int | None, typer.Option(help="Paths, in place of the study's.")] = None,
    seed: Annotated[int | None, typer.Option(help="A seed, in place of the study's.")] = None,
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 is any free port.")] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open the page.")] = True,
) -> None:
    """Try mixes, hedges and contributions on a local page. A paper goes to NAME-explored."""
    from alm.study.load import load_study

    keys = load_study(study, paths=paths, seed=seed)

    import webbrowser

    from alm.explorer.exploration import Exploration
    from alm.explorer.server import Listener

    listener = Listener(port)
    with showing_progress() as progress:
        exploration = Exploration(keys, out or Path(f"{study.stem}-explored"), progress)
    say(f"\n{keys.title}\n\nExplorer: {listener.url}")
    say("Only this machine can reach it. Ctrl-C stops it.")
    if browser:
        webbrowser.open(listener.url)
    with suppress(KeyboardInterrupt):
        listener.serve(exploration)
