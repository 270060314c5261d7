"""The study's own choices in a trustee's words: options, bases, contributions and stresses."""

from collections.abc import Iterator
from datetime import date

from reports.formats import Money, fixed, interval, percent, whole_percent
from reports.palette import weight_columns
from reports.results import Results, Row, records
from reports.scoreboard import Scoreboard, basis_name, leading_basis
from reports.wording import capital, label, listing, plural, quoted, words

RISKS = {
    "rate": "interest-rate risk",
    "inflation": "inflation risk",
    "longevity": "longevity risk, on the members that the swap covers",
}
_FOUND = {
    "best fixed": "the best unchanging mix that the study could find",
    "best glide": "the best rule that the study could find for changing the mix as funding moves",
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
    parts = [f"{whole_percent(weights[asset])} {asset_name(asset)}" for asset in named]
    if rest := sum(weights[asset] for asset in held[len(named) :]):
        parts.append(f"{whole_percent(rest)} other assets")
    return listing(parts)


def less_its_cover(results: Results, mix: str) -> str:
    """Return the words that say that quotes are added to a mix only after its own are dropped."""
    steps = [terms_of(results, mix)]
    while later := steps[-1].get("glides_to"):
        steps.append(terms_of(results, later))
    has_cover = any(terms.get("buy_in") or terms.get("longevity_hedge") for terms in steps)
    return ", without its own swap or buy-in" * bool(has_cover)


def hedges(terms: Row, today: Row | None = None) -> str:
    """Return a clause on the hedge ratios, each beside `today`'s if that differs; or nothing."""
    parts = []
    for risk, name in RISKS.items():
        ratio, before = (whole_percent(row[f"{risk}_hedge"]) for row in (terms, today or terms))
        if (ratio, before) != ("0%", "0%"):
            share = "no" if ratio == "0%" else f"{ratio} of"
            parts.append(f"{share} {name}" + f" (today {before})" * (ratio != before))
    basis = terms.get("hedge_basis")
    measured = f", as measured on the {basis_name(basis)} basis" if basis else ""
    return f"hedges {listing(parts)}{measured}" if parts else ""


def stages(board: Scoreboard, mix: str) -> list[tuple[str, Row]]:
    """Return each mix that an option may come to hold, under the heading that says when."""
    terms = terms_of(board.results, mix)
    if len(steps := records(board.results.rows("policy", mix=mix))) > 1:
        levels = [whole_percent(step["from_funding"]) for step in steps[1:]]
        headings = [f"Below {levels[0]} funded", *(f"From {level}" for level in levels)]
        # Today's step is given as it is held, with whatever more its own bonds hedge.
        held = (step | terms if step["is_held_today"] else step for step in steps)
        starts = (" (the start)" * step["is_held_today"] for step in steps)
        return list(zip(map(str.__add__, headings, starts), held, strict=True))
    if end := terms.get("glides_to"):
        last = f"From {whole_percent(terms['glide_to'])} funded"
        return [("At first", terms), (last, terms_of(board.results, end))]
    return [(label(mix), terms)]


def option(board: Scoreboard, mix: str, most: int | None = None) -> str:
    """Return what an option holds, hedges and insures, and when it changes."""
    terms = terms_of(board.results, mix)
    held = holdings(terms, most)
    for earlier in board.mixes[: board.mixes.index(mix)]:
        if holdings(terms_of(board.results, earlier)) == holdings(terms):
            held = f"the same assets as {board.named(earlier)}"
            break
    verb = "starts with" if len(stages(board, mix)) > 1 else "holds"
    sentences = [
        f"{capital(_FOUND[mix])}." if board.is_found(mix) else "",
        ", and ".join(filter(None, [f"It {verb} {held}", hedges(terms)])) + ".",
        _buy_in(board, terms),
        changes(board, mix),
    ]
    return " ".join(filter(None, sentences))


def in_brief(board: Scoreboard, mix: str, beside_today: bool) -> str:
    """Return an option as a summary describes it: its largest holdings, its hedges, its rule."""
    terms = terms_of(board.results, mix)
    today = terms_of(board.results, board.current) if beside_today else None
    weights = {asset: terms[column] for asset, column in weight_columns(terms).items()}
    largest = sorted((a for a in weights if weights[a] >= 0.005), key=lambda a: -weights[a])
    held = listing(f"{asset_name(a)} ({whole_percent(weights[a])})" for a in largest[:2])
    when = " at first" * (len(stages(board, mix)) > 1)
    most = f"largest holdings{when} are" if largest[1:] else f"only holding{when} is"
    clauses = [f"In {board.named(mix)}, the {most} {held}"]
    if today and "growth_share" in terms:
        growth, before = (whole_percent(row["growth_share"]) for row in (terms, today))
        if growth != before:
            clauses.append(f"has {growth} in growth assets such as shares (today {before})")
    clauses.append(hedges(terms, today))
    first, *others = filter(None, clauses)
    text = f"{first}. It {', and '.join(others)}." if others else f"{first}."
    if terms.get("buy_in"):
        text += f" It pays an insurer {board.cash(terms['buy_in_premium'])} to take on pensions."
    return f"{text} {changes(board, mix)}".strip()


def changes(board: Scoreboard, mix: str) -> str:
    """Return when an option changes its mix, and to what; nothing if it never does."""
    results, terms = board.results, terms_of(board.results, mix)
    funding = "funding"
    if board.on_basis:
        funding += f" on the {basis_name(terms.get('glide_basis') or leading_basis(results))} basis"
    if len(steps := records(results.rows("policy", mix=mix))) > 1:
        triggers = listing(whole_percent(step["from_funding"]) for step in steps[1:])
        first, last = (whole_percent(steps[end]["growth_share"]) for end in (0, -1))
        growth = f" Growth assets are {first} at its lowest step, and {last} at its highest."
        if (most := whole_percent(max(step["growth_share"] for step in steps))) not in (
            first,
            last,
        ):
            growth = f"{growth[:-1]}, but {most} in between."
        back, varies = _back(steps[0]["reversible"]), len({first, last, most}) > 1
        return f"It changes as {funding} rises past {triggers}, {back}.{growth * varies}"
    if end := terms.get("glides_to"):
        back = _back(results.setting("fund", "mixes", mix, "glide", "reversible"))
        span = interval(terms["glide_from"], terms["glide_to"], whole_percent)
        return f"As {funding} rises from {span}, it moves steadily to {board.named(end)}, {back}."
    return ""


def _back(reversible: bool) -> str:
    return f"and {'moves' if reversible else 'does not move'} back if funding falls"


def _buy_in(board: Scoreboard, terms: Row) -> str:
    if not terms.get("buy_in"):
        return ""
    sale = float(terms["illiquid_sale"])
    return (
        f"It first pays an insurer {board.cash(terms['buy_in_premium'])} to take on some of the "
        "pensions (a buy-in), so those shares are of what is left."
        + f" That means selling {board.cash.rough(sale)} of assets that are hard to sell."
        * (sale > 0)
    )


def hedge_name(strategy: str) -> str:
    return "the longevity swap" if strategy == "swap" else f"the hedge {quoted(words(strategy))}"


def cover_name(row: Row) -> str:
    """Return a row of `risk_transfer` as it stands in a sentence."""
    own = f" {quoted(words(row['option']))}" * (row["option"] != row["kind"])
    return f"the {row['kind']}{own}"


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
    parts = [
        f"{asset_name(asset)} {_moved(each)}" for asset, each in keys["returns"].items() if each
    ]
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
    if "employer_contributions" in results.rows("plan_projection"):
        yield "the contributions in the actuary's projection, whatever the assets earn"
    elif rule := keys.get("amortisation"):
        yield "the cost of each year's new benefits, less what members pay"
        yield _instalments(rule)
    if regular := keys.get("regular"):
        years = keys.get("regular_years")
        yield f"{cash(regular)} a year" + (f" for {plural(years, 'year')}" if years else "")
    if schedule := keys.get("schedule"):
        first, last = min(schedule), max(schedule)
        when = f"in {first}" if first == last else f"in all, from {first} to {last}"
        yield f"{cash(sum(schedule.values()))} {when}{_fund_year(results, first)}"
    if years := keys.get("deficit_years"):
        share = percent(1 / years, 0 if 100 % years == 0 else 1)
        on = f" on the {basis_name(keys['basis'])} basis" if keys.get("basis") else ""
        yield f"{share} of any deficit{on} each year, as if to clear it in {plural(years, 'year')}"


def _instalments(rule: Row) -> str:
    text = f"instalments that clear each year's shortfall over {plural(rule['years'], 'year')}"
    if rule["layers"]:
        last = plural(max(layer["years"] for layer in rule["layers"]), "year")
        text = f"the instalments already agreed, which end within {last}; and new {text}"
    if rule["floor"]:
        text += f". It never pays less than {100 * rule['floor']:g}% of payroll"
    if (smoothing := rule["smoothing_years"]) > 1:
        text += f". Investment gains and losses are counted over {smoothing} years"
    return text


def _fund_year(results: Results, year: int | str) -> str:
    """Return what a schedule's `year` covers, unless that is the calendar year."""
    day = date.fromisoformat(results.setting("fund", "valuation_date"))
    if (day.month, day.day) in ((12, 31), (1, 1)):
        return ""
    return f" ({year} is the year to {day:%B} {int(year) + (day.month <= 6)})"


def _moved(change: float) -> str:
    return f"{'up' if change > 0 else 'down'} {100 * abs(change):g}%"


def asset_name(name: str) -> str:
    return "cash" if name == "bills" else words(name)
