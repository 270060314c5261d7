"""Commands that run a study."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alm.cli.terminal import say, showing_progress

if TYPE_CHECKING:
    from alm.study.keys.study import Study

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The result folder.")]


def run(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: Out = None,
    paths: Annotated[int | None, typer.Option(help="Paths, in place of the study's.")] = None,
    seed: Annotated[int | None, typer.Option(help="A seed, in place of the study's.")] = None,
    workers: Annotated[int, typer.Option(help="Processes to use on this machine.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
) -> None:
    """Run a study and print its findings. Results go to NAME-results, unless --out is given."""
    from alm.study.keys.limits import refuse_past_one_machine
    from alm.study.load import load_study

    keys = load_study(study, paths=paths, seed=seed)
    refuse_past_one_machine(keys, scheduler)
    _run_and_report(keys, out or Path(f"{study.stem}-results"), workers, scheduler)


def demo(
    out: Out = None,
    assets_only: Annotated[
        bool, typer.Option("--assets-only", help="Study an investor with no liabilities instead.")
    ] = False,
) -> None:
    """Review an invented fund on real US history, offline. Results go to alm-demo."""
    from alm.study.demo import demo_fund, demo_study

    study = demo_study() if assets_only else demo_fund()
    _run_and_report(study, out or Path("alm-demo"), brief=not assets_only)


def _compiling_ahead(study: "Study") -> AbstractContextManager[None]:
    if not (study.fund and study.fund.members) or study.fund.exact_revaluation:
        return nullcontext()
    from alm.liabilities.first_compile import compiling_ahead

    return compiling_ahead()


def _run_and_report(
    study: "Study",
    folder: Path,
    workers: int = 1,
    scheduler: str | None = None,
    brief: bool = False,
) -> None:
    """`brief` leaves to the report the warnings that bear on no decision."""
    from reports.folder import replacing

    stored = study.scenarios and study.scenarios.data
    # The folder is claimed first, so that a long run is not lost to one that cannot be written.
    with (
        replacing(folder, needed=stored.path if stored else None) as staging,
        showing_progress() as progress,
        _compiling_ahead(study),
    ):
        from alm.study.runner import run_study
        from reports.build import PAGE, write_outline
        from reports.outline import outline
        from reports.results import open_results

        results = run_study(study, workers=workers, scheduler=scheduler, progress=progress)
        progress("Writing the report", 0, None)
        results.write(staging)
        saved = open_results(staging)
        report = outline(saved)
        write_outline(saved, report, staging)

    say(f"\n{study.title}\n")
    for finding in report.findings:
        say(f"- {finding.sentence}")
    for message in report.cautions:
        say(f"WARNING: {message}")
    lesser = [caution.message for caution in results.cautions if not caution.decisive]
    if brief and lesser:
        say(f'The report has {len(lesser)} further points, under "Data and methods".')
    for message in [] if brief else lesser:
        say(f"Warning: {message}")
    say(f"\nReport: {folder / PAGE}")
