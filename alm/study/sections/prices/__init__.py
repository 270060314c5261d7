"""What each instrument is worth under each principle, and what a dealer's quote implies."""

from typing import TYPE_CHECKING

from alm.study.outcome import Outcome
from alm.study.parts.instruments import about
from alm.study.sections.prices import index_calls, principles, quotes, remarks

if TYPE_CHECKING:
    from alm.study.run import Run


def compute(run: "Run") -> Outcome:
    """Price every instrument that has cash flows."""
    if run.process is None and run.has_mortality:
        return index_calls.compute(run)
    parts = []
    for keys in run.study.instruments:
        if keys.kind != "annuity-linked":
            with about(keys.name):
                parts += [
                    principles.compute(run.instruments, keys),
                    quotes.compute(run.instruments, keys),
                ]
    return Outcome.joined([*parts, remarks.compute(run)])
