"""The verdict on a longevity hedge, in plain words. It decides nothing: the table has decided."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reports.formats import Money, fine_percent, whole_percent
from reports.results import Results, Row, records
from reports.wording import capital, listing, plural, quoted, words

_LEFT_OUT = "It gives no credit for a step towards a buy-out, or for the sponsor's peace of mind."
_OVER_COVERED = 1.01


@dataclass(frozen=True)
class PlainVerdict:
    """What is on offer, what it is worth, what would change that, and the main doubt."""

    gist: str
    offer: str
    worth: str
    change: str = ""
    caveat: str = ""

    @property
    def text(self) -> str:
        return " ".join(filter(None, (self.offer, self.worth, self.change, self.caveat)))


def plain_verdict(results: Results) -> PlainVerdict | None:
    """Return the verdict on the leading hedge, if the run gave one."""
    if "hedge_verdict" not in results:
        return None
    row = records(results.rows("hedge_verdict"))[0]
    by_mix = records(results.rows("hedge_break_even", strategy=row["strategy"]))
    return word_verdict(
        row, by_mix, Money.of(results), bool(results.setting("hedge", "basis_risk"))
    )


def word_verdict(
    row: Row, by_mix: Sequence[Row], cash: Money, basis_risk: bool = False
) -> PlainVerdict:
    """Word a row of `hedge_verdict`. `by_mix` holds the same hedge's rows of `hedge_break_even`."""
    reason = row.get("reason") or _reason_in_format_1(row)
    gist = capital(row["verdict"])
    if row["verdict"] == "undecided":
        gist = f"Removes {cash.rough(_removed(row))} of risk for {cash(row['cost'])}"
    worth = " ".join(filter(None, (_worth(row, reason), _cost_of_capital(row))))
    offer = _offer(row, cash, basis_risk)
    if reason in ("adds-risk", "no-mix"):
        return PlainVerdict(gist, offer, worth)
    change = " ".join(filter(None, (_derisking(row, cash), _other_mixes(row, by_mix))))
    return PlainVerdict(
        gist,
        offer,
        worth,
        change,
        _caveat(row),
    )


def fee_range(low: float, high: float, fee: float, form: str = "between {} and {}") -> str:
    """Return what a hedge may be worth. Less than nothing is nothing, unless its `fee` is so."""
    if fee >= 0 >= high:
        return "nothing"
    least = fine_percent(low) if low > 0 or fee < 0 else "nothing"
    return form.format(least, fine_percent(high))


def _removed(row: Row) -> float:
    return float(row["loss_95_removed" if "loss_95_removed" in row else "cvar_removed"])


def _offer(row: Row, cash: Money, basis_risk: bool) -> str:
    covered = f"the {cash(row['covered'])} of pensions" if "covered" in row else "the pensions"
    covered += " that it covers"
    if (share := row.get("covered_share", 1.0)) > _OVER_COVERED:
        covered = (
            f"its {cash(row['covered'])} of cover, which is {whole_percent(share)} of the "
            "uninsured pensions"
        )
    name = "swap" if row["strategy"] == "swap" else f"hedge {quoted(words(row['strategy']))}"
    price = (
        f"The {name} costs {cash(row['cost'])} over its whole "
        f"life, a fee of {fine_percent(row['fee'])} of {covered}."
    )
    years, removed = plural(row["horizon"], "year"), _removed(row)
    effect = (
        f"removes {cash.rough(removed)} of" if removed > 0 else f"adds {cash.rough(-removed)} to"
    )
    if "loss_95" not in row:
        return f"{price} It {effect} the loss that longer lives bring in a bad {years}."
    if math.isclose(removed, row["loss_95"], rel_tol=1e-3):
        effect = "removes all of"
    gap = ", if its death rates may also drift from the nation's" * basis_risk
    return (
        f"{price} There is a 1-in-20 chance that longer lives cost the fund "
        f"{cash.rough(row['loss_95'])} or more within {years}, in today's money{gap}; the hedge "
        f"{effect} that loss."
    )


def _worth(row: Row, reason: str) -> str:
    if reason == "adds-risk":
        return f"On the whole it removes no risk, so it is {row['verdict']}."
    if reason == "no-mix":
        return "Whether that is worth the fee cannot be said without the fund's assets and a mix."
    mix, even = f"the {quoted(words(row['mix']))} mix", fine_percent(row["break_even_fee"])
    if reason == "no-safer-mix":
        return (
            f"No move from {mix} to safer assets is sure to shed as much risk as the hedge. "
            "Whether it is worth its fee depends on how much that loss would hurt."
        )
    if reason == "free-derisking":
        opening = f"Safer assets than {mix} would shed as much risk and earn no less."
    else:
        opening = (
            f"From {mix}, moving to safer assets would shed as much risk for the same cost as a "
            f"fee of {even}: that is the break-even fee."
        )
    low, high, fee = row["break_even_low"], row["break_even_high"], row["fee"]
    place = {"worth its fee": "below", "not worth its fee": "above"}.get(row["verdict"], "within")
    if place == "within" and not low <= fee <= high:
        place = "within the simulation's error of"
    return (
        f"{opening} Allowing for what the model cannot be sure of, the hedge is worth "
        f"{fee_range(low, high, fee)}. Its fee is {place} that, so it is {row['verdict']}."
    )


def _cost_of_capital(row: Row) -> str:
    if not (fee := row.get("cost_of_capital_fee", math.nan)) > 0:
        return ""
    return f"An insurer's capital against this risk would cost {fine_percent(fee)} of the pensions."


def _derisking(row: Row, cash: Money) -> str:
    if not (share := row.get("derisk_share", math.nan)) > 0:
        return ""
    moved = "nearly all" if share > 0.995 else "under 1%" if share < 0.005 else whole_percent(share)
    when = (
        "It would pay only as the last way left to shed risk, once"
        if row["last_resort"]
        else "On the central estimate, it would pay once"
    )
    return (
        f"{when} {moved} of the assets had moved to the safest mix, which cuts the typical swing "
        f"in the surplus over {plural(row['horizon'], 'year')} from "
        f"{cash.rough(row['surplus_volatility'])} to {cash.rough(row['derisk_volatility'])}."
    )


def _other_mixes(row: Row, by_mix: Sequence[Row]) -> str:
    others: dict[str, list[str]] = {}
    for each in by_mix:
        if each["verdict"] != row["verdict"]:
            others.setdefault(_elsewhere(each), []).append(quoted(words(each["mix"])))
    return " ".join(f"With {listing(mixes)}, {ruling}." for ruling, mixes in others.items())


def _elsewhere(row: Row) -> str:
    if row["verdict"] != "undecided":
        return f"it is {row['verdict']}"
    hope = "well be" if row["break_even_fee"] > row["fee"] else "be"
    return f"safer assets may not shed as much risk, so it may {hope} worth its fee"


def _caveat(row: Row) -> str:
    doubt = "History cannot tell whether longer lives come with poor markets"
    if (models := row.get("models", 1)) > 1:
        return f"{doubt}, nor which of {models:.0f} models of mortality is right. {_LEFT_OUT}"
    return f"{doubt}, and the verdict rests on one model of mortality. {_LEFT_OUT}"


def _reason_in_format_1(row: Row) -> str:
    """Older result folders have no column of reasons."""
    if math.isnan(row["break_even_fee"]):
        return "no-mix"
    if row["verdict"] == "undecided":
        return "no-safer-mix"
    return "safer-mix" if row["break_even_fee"] else "free-derisking"
