"""What the paths of the economy deliver, beside what was asked of them."""

from functools import partial

from alm.study.outcome import Outcome
from alm.study.run import Run
from alm.study.sections.economy import moments, rates, views
from alm.study.sections.economy.sample import PathSample, sample_block

_MOST_PATHS = 20_000
"""Enough to test the generator, and it keeps memory flat in a larger run."""


def compute(run: Run) -> Outcome:
    study = run.study
    blocks = run.source.plan(min(study.paths, _MOST_PATHS), study.seed)
    job = partial(sample_block, run.source, study.years)
    sample = PathSample.joined(list(run.map("Checking the scenarios", job, blocks)))
    return Outcome.joined([part.compute(run, sample) for part in (moments, views, rates)])
