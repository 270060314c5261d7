"""Should the fund insure against longer lives? The hedge's verdict, in brief and in full."""

import math
from dataclasses import replace

from reports.content import Exhibit, Finding, Passage, Section
from reports.results import Results, records
from reports.sections.hedge_transfer import swap_drawbacks
from reports.sections.hedge_verdict import fee_range, plain_verdict


def in_brief(results: Results, finding: Finding, beside: list[str]) -> Finding:
    """Return the hedge's `finding`, cut to the offer, what decides it and the main doubt.

    `beside` are sentences on the buy-ins that it competes with.
    """
    plain, row = plain_verdict(results), records(results["hedge_verdict"].head(1))[0]
    drawbacks = swap_drawbacks(results)
    if (
        not (plain and plain.caveat)
        or row["verdict"] == "undecided"
        or math.isnan(row["break_even_low"])
    ):
        return replace(finding, sentence=" ".join([finding.sentence, *drawbacks]))
    worth = fee_range(row["break_even_low"], row["break_even_high"], row["fee"])
    doubt = f"{plain.caveat.partition('. ')[0]}."
    decides = (
        f"Safer assets would also cut risk, so a fair fee to this fund is {worth}: the hedge is "
        f"{row['verdict']}."
    )
    sentence = " ".join([plain.offer, decides, *drawbacks, *beside, doubt])
    return replace(finding, sentence=sentence, caveat=doubt, bars=[])


def _has_buy_in(results: Results) -> bool:
    return not results.rows("risk_transfer", kind="buy-in").empty


def longevity(results: Results, size: Finding | None, transfer: Finding | None) -> Section | None:
    """Return the section: the `size` of the risk, the hedge, and a `transfer` to an insurer."""
    exhibits: list[Exhibit] = [size] if size else []
    if plain := plain_verdict(results):
        drawbacks = [] if transfer and _has_buy_in(results) else swap_drawbacks(results)
        points = [plain.offer, plain.worth, *drawbacks, plain.change, plain.caveat]
        heading = f"The longevity hedge: {plain.gist[0].lower()}{plain.gist[1:]}"
        exhibits.append(Passage(heading, list(filter(None, points))))
    # Beside a swap alone, the comparison would say again what the hedge's verdict has said.
    if transfer and (_has_buy_in(results) or not plain):
        exhibits.append(transfer)
    if not exhibits:
        return None
    return Section(
        "Longer lives",
        "Should we insure against longer lives?" if plain else "What if members live longer?",
        exhibits,
        introduction="If members live longer than expected, their pensions are paid for longer. "
        "This is longevity risk."
        + " A longevity hedge, such as a swap, pays the fund when that happens, in return "
        "for a fee." * bool(plain),
    )
