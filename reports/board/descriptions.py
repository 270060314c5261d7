"""The study's own choices in a trustee's words: options, bases, contributions and stresses."""

from collections.abc import Iterator

from reports.board.scoreboard import basis_name, leading_basis
from reports.formats import Money, fixed, interval, percent, whole_percent
from reports.palette import weight_columns
from reports.results import Results, Row, records
from reports.wording import capital, label, listing, plural, quoted, words

_RISKS = {"rate": "interest-rate", "inflation": "inflation", "longevity": "longevity"}
_FOUND = {
    "best fixed": "the best unchanging mix that the study could find.",
    "best glide": "the best rule that the study could find for changing the mix as funding moves.",
}
_STRESSES = {
    "base": "today, with no shock",
    "rates +100bp": "interest rates up 1 point",
    "rates -100bp": "interest rates down 1 point",
    "inflation +100bp": "inflation up 1 point",
    "inflation -100bp": "inflation down 1 point",
    "equities -30%": "equities down 30%",
    "life expectancy +1 year": "lives a year longer",
    "death rates -20%": "death rates down 20%",
}


def terms_of(results: Results, mix: str) -> Row:
    """Return what a mix holds today, and its rules. A folder of format 1 has fewer of them."""
    row: Row = {}
    if glide := results.setting("fund", "mixes", mix, "glide"):
        row = {"glide_from": glide["from_funding"], "glide_to": glide["to_funding"]}
    for table in ("mixes", "mix_terms"):
        for found in records(results.rows(table, mix=mix)):
            row |= found
    return row


def holdings(terms: Row, most: int | None = None) -> str:
    """Return the weights, the largest first; beyond `most` of them, the rest as one."""
    weights = {asset: terms[column] for asset, column in weight_columns(terms).items()}
    held = sorted((a for a in weights if abs(weights[a]) >= 0.005), key=lambda a: -weights[a])
    named = held if most is None or len(held) <= most + 1 else held[:most]
    parts = [f"{whole_percent(weights[asset])} {_asset(asset)}" for asset in named]
    if rest := sum(weights[asset] for asset in held[len(named) :]):
        parts.append(f"{whole_percent(rest)} other assets")
    return listing(parts)


def hedges(terms: Row) -> str:
    ratios = {name: terms[f"{risk}_hedge"] for risk, name in _RISKS.items()}
    hedged = [
        f"{whole_percent(ratio)} of {name} risk" for name, ratio in ratios.items() if ratio >= 0.005
    ]
    return f"hedges {listing(hedged)}" if hedged else "hedges no risk"


def option(results: Results, mix: str, most: int | None = None, subject: str = "It") -> str:
    """Return what an option holds, hedges and insures, and when it changes."""
    terms, steps = terms_of(results, mix), records(results.rows("policy", mix=mix))
    sentences = [f"{subject} is {_FOUND[mix]}"] if steps else []
    subject = "It" if steps else subject
    moves = len(steps) > 1 or terms.get("glides_to")
    sentences.append(
        f"{subject} {'starts with' if moves else 'holds'} {holdings(terms, most)}, and "
        f"{hedges(terms)}."
    )
    if terms.get("buy_in"):
        sentences.append(
            f"It first pays an insurer {Money.of(results)(terms['buy_in_premium'])} to take on "
            "some of the pensions (a buy-in), and the shares above are of what is left."
        )
        if terms["illiquid_sale"] > 0:
            sale = Money.of(results).rough(terms["illiquid_sale"])
            sentences.append(f"That means selling {sale} of assets that are hard to sell.")
    if len(steps) > 1:
        triggers = listing(whole_percent(step["from_funding"]) for step in steps[1:])
        sentences.append(
            f"It changes when funding{_on_glide_basis(results, terms)} passes {triggers}."
        )
    elif terms.get("glides_to"):
        back = results.setting("fund", "mixes", mix, "glide", "reversible")
        span = interval(terms["glide_from"], terms["glide_to"], whole_percent)
        sentences.append(
            f"As funding{_on_glide_basis(results, terms)} rises from {span}, it moves steadily to "
            f"{quoted(label(terms['glides_to']))}, and {'moves' if back else 'does not move'} "
            "back if funding falls."
        )
    return " ".join(sentences)


def _on_glide_basis(results: Results, terms: Row) -> str:
    if len(results.rows("valuation_bases")) < 2:
        return ""
    return f" on the {basis_name(terms.get('glide_basis') or leading_basis(results))} basis"


def basis(results: Results, name: str) -> str:
    """Return how a basis puts a value on the pensions."""
    keys = results.setting("fund", "bases", name) or results.setting("fund")
    if (rate := keys.get("discount_rate")) is not None:
        parts = [f"discounted at a fixed {100 * rate:g}% a year"]
    else:
        spread = keys.get("discount_spread") or 0
        margin = f" {'plus' if spread > 0 else 'less'} {100 * abs(spread):g}% a year" * bool(spread)
        moving = ", a margin that moves with credit markets" * bool(keys.get("spread_follows"))
        parts = [f"discounted at market interest rates{margin}{moving}"]
    if results.setting("fund", "bases", name):
        if (scale := keys.get("mortality_scale") or 1) != 1:
            side = "lower" if scale < 1 else "higher"
            parts.append(f"death rates {100 * abs(1 - scale):.3g}% {side} than expected")
        if keys.get("improvements"):
            parts.append("its own forecast of longer lives")
        if keys.get("commutation") is False:
            parts.append("no pension given up for cash")
        if loading := keys.get("loading"):
            parts.append(f"{100 * loading:g}% added on top")
    return capital("; ".join(parts)) + "."


def sponsor(results: Results) -> str:
    """Return what the sponsor pays in, and takes out, under every option."""
    payments = list(_payments(results))
    text = (
        f"The sponsor pays {'; and '.join(payments)}." if payments else "The sponsor pays nothing."
    )
    if release := results.setting("fund", "surplus_release"):
        on = f" on the {basis_name(release['basis'])} basis" if release.get("basis") else ""
        text += (
            f" Each year, {whole_percent(release['share'])} of any assets above "
            f"{whole_percent(release['above'])} funding{on} is paid out as surplus."
        )
    return text


def stress_name(name: str) -> str:
    return _STRESSES.get(name, name)


def own_stress(keys: Row) -> str:
    """Return what one of the study's own stresses is made of."""
    parts = [f"{_asset(asset)} {_moved(each)}" for asset, each in keys["returns"].items() if each]
    for key, name in (("rates", "interest rates"), ("inflation", "inflation")):
        if move := keys[key]:
            size = f"{100 * abs(move):g} point{'s' * (abs(move) != 0.01)}"
            parts.append(f"{name} {'up' if move > 0 else 'down'} {size}")
    if keys["death_rates"]:
        parts.append(f"death rates {_moved(keys['death_rates'])}")
    if years := keys["life_expectancy"]:
        parts.append(f"lives {fixed(abs(years))} years {'longer' if years > 0 else 'shorter'}")
    return f"{quoted(capital(keys['name']))} is {listing(parts) or 'no change at all'}."


def _payments(results: Results) -> Iterator[str]:
    keys, cash = results.setting("fund", "contributions") or {}, Money.of(results)
    if rule := keys.get("amortisation"):
        smoothing = rule["smoothing_years"]
        yield "the cost of each year's new benefits, less what members pay"
        yield f"off each year's shortfall over {plural(rule['years'], 'year')}" + (
            f", with investment gains and losses spread over {smoothing} years" * (smoothing > 1)
        )
    elif results.setting("fund", "projection"):
        yield "the contributions in the actuary's projection"
    if regular := keys.get("regular"):
        years = keys.get("regular_years")
        yield f"{cash(regular)} a year" + (f" for {plural(years, 'year')}" if years else "")
    if schedule := keys.get("schedule"):
        first, last = min(schedule), max(schedule)
        when = f"in {first}" if first == last else f"in all, from {first} to {last}"
        yield f"{cash(sum(schedule.values()))} {when}"
    if years := keys.get("deficit_years"):
        yield f"{percent(1 / years, 0 if 100 % years == 0 else 1)} of any deficit each year"


def _moved(change: float) -> str:
    return f"{'up' if change > 0 else 'down'} {100 * abs(change):g}%"


def _asset(name: str) -> str:
    return "cash" if name == "bills" else words(name)
