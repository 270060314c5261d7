"""What a reader must know of each instrument, besides its price."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from alm.study.keys.instruments import InstrumentKeys
from alm.study.outcome import Caution, Outcome
from alm.study.parts.instruments.claims import population_of

if TYPE_CHECKING:
    from alm.study.run import Run

_NOTES = {
    "annuity-linked": (
        "annuity-linked security",
        "The annuity-linked security is hypothetical: nobody trades it. It is mostly a long bond.",
    ),
    "survivor-swap": (
        "survivor swap as an asset",
        "As an asset, a survivor swap is renewed each year, and its weight is the value of its "
        "fixed leg, held in bills, over wealth. Its return counts cash and change in value.",
    ),
}


def compute(run: "Run") -> Outcome:
    held = [keys for keys in run.study.instruments if keys.name in run.longevity_assets]
    return Outcome(
        cautions=[caution for keys in run.study.instruments for caution in _cautions(run, keys)],
        notes=dict(_NOTES[keys.kind] for keys in held),
    )


def _cautions(run: "Run", keys: InstrumentKeys) -> Iterator[Caution]:
    if keys.kind == "annuity-linked" and not run.has_paths:
        yield Caution(
            f'"{keys.name}" is left out: an annuity-linked security has returns only with market '
            'history. Add [markets], or price a "life-annuity".'
        )
    elif keys.kind == "survivor-swap" and run.study.allocation and not run.has_paths:
        yield Caution(
            f'"{keys.name}" is priced, but left out of the frontiers: a swap has returns only with '
            "market history. Add [markets]."
        )
    elif keys.returns == "price-only":
        yield Caution(
            f'The return of "{keys.name}" leaves out the annuity\'s payments, so selling it short '
            'looks like nearly free borrowing. For a decision, use returns = "total".',
            decisive=True,
        )
    elif keys.kind.endswith("-swap") and run.study.allocation and not (keys.quote or keys.pricing):
        yield Caution(
            f'"{keys.name}" has no quote or pricing, so the frontiers get its protection for '
            "nothing. Add quote = { premium = 0.03 }, with a dealer's figure, or a principle.",
            decisive=True,
        )
    if keys.age is not None and run.has_mortality:
        ages = run.mortality.fits[population_of(keys, list(run.mortality.fits))].sample.ages
        if not ages[0] <= keys.age <= ages[-1]:
            yield Caution(
                f'"{keys.name}" depends on death rates at age {keys.age}, outside the fitted ages '
                f"{ages[0]} to {ages[-1]}, so they are extrapolated. Widen the ages under "
                "[mortality].",
                decisive=True,
            )
