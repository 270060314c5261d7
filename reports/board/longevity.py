"""Should the fund insure against longer lives? The hedge's verdict, in brief and in full."""

import math
from dataclasses import replace

from reports.content import Exhibit, Finding, Passage, Section
from reports.results import Results, records
from reports.sections.hedge_verdict import fee_range, plain_verdict


def in_brief(results: Results, finding: Finding) -> Finding:
    """Return the hedge's `finding`, cut to the offer, what decides it and the main doubt."""
    plain, row = plain_verdict(results), records(results["hedge_verdict"].head(1))[0]
    if (
        not (plain and plain.caveat)
        or row["verdict"] == "undecided"
        or math.isnan(row["break_even_low"])
    ):
        return finding
    worth = fee_range(row["break_even_low"], row["break_even_high"], row["fee"])
    return replace(
        finding,
        sentence=f"{plain.offer} Since safer assets would also cut risk, a fair fee to this fund "
        f"is {worth}, so the hedge is {row['verdict']}. {plain.caveat.partition('. ')[0]}.",
    )


def longevity(results: Results, findings: list[Finding]) -> Section | None:
    """Return the section. `findings` give the size of the risk, and each way to insure it."""
    exhibits: list[Exhibit] = []
    if plain := plain_verdict(results):
        points = [plain.offer, plain.worth, plain.change, plain.caveat]
        heading = f"The longevity hedge: {plain.gist[0].lower()}{plain.gist[1:]}"
        exhibits.append(Passage(heading, list(filter(None, points))))
    if not (exhibits or findings):
        return None
    return Section(
        "Longer lives",
        "Should we insure against longer lives?" if exhibits else "What if members live longer?",
        exhibits,
        findings,
        introduction="If members live longer than expected, their pensions are paid for longer. "
        "This is longevity risk."
        + " A longevity hedge, such as a swap, pays the fund when that happens, in return "
        "for a fee." * bool(exhibits),
    )
