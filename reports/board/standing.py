"""Where the fund stands, and where today's mix would take it."""

from datetime import date, timedelta

from reports import descriptions
from reports.content import (
    Bar,
    Chart,
    Exhibit,
    Finding,
    Passage,
    Section,
    Table,
    figures_column,
    text_column,
)
from reports.formats import chance, fixed, percent, whole_percent
from reports.marks import dots, fan, labelled, line, unlisted
from reports.palette import ALERT
from reports.plotting import Axis, numbered, plot
from reports.results import records
from reports.scoreboard import Scoreboard, basis_name, leading_basis
from reports.sections.position import funded, reconciliation
from reports.wording import capital, label, listing, quoted

_YEAR = Axis("", "year")


def stands(board: Scoreboard) -> Finding:
    results, cash = board.results, board.cash
    values, bases = board.valuation, records(board.bases)
    assets, owed, ratio = values["assets"], values["present_value"], values["funding_ratio"]
    several = len(bases) > 1
    on = f" on the {basis_name(leading_basis(results))} basis" * several
    sentence = (
        f"The fund is {funded(ratio)} funded{on}: assets of {cash(assets)} against liabilities of "
        f"{cash(owed)} leave a {'deficit' if assets < owed else 'surplus'} of "
        f"{cash(abs(values['surplus']))}. The liabilities are today's value of the pensions "
        "promised" + ("; each basis is one way to value them." if several else ".")
    )
    sizes = {"Assets": assets, "Liabilities": owed}
    if several:
        sizes = {capital(basis_name(row["valuation_basis"])): row["funding_ratio"] for row in bases}
    form = funded if several else cash
    bars = [Bar(name, form(size), size / max(sizes.values())) for name, size in sizes.items()]
    caption = "Funding level on each basis" * several
    return Finding("Where we stand", f"{funded(ratio)} funded", sentence, bars, caption=caption)


def standing(board: Scoreboard) -> Section:
    results, values = board.results, board.valuation
    facts = [
        descriptions.option(board, board.current).replace(
            "It", f"Today's mix, {quoted(label(board.current))},", 1
        ),
        descriptions.sponsor(results),
        _falling_due(board, values),
        *(finding.sentence for finding in reconciliation(values, board.cash)),
    ]
    if held := [each["name"] for each in results.setting("instruments") or [] if each.get("held")]:
        insured = values["assets"] - results.setting("fund", "assets")
        facts.append(
            f"The fund already holds {listing(map(quoted, held))}."
            + (
                f" The pensions that an insurer pays, worth {board.cash(insured)}, count both as "
                "a liability and as an asset, so the assets too differ by basis."
            )
            * (insured > 0)
        )
    return Section(
        "Where we stand",
        "Where we stand",
        [_bases_table(board), Passage("How the fund is run today", facts)],
    )


def _falling_due(board: Scoreboard, values: dict[str, float]) -> str:
    text = f"Pensions of {board.cash(values['first_year_benefits'])} fall due in the next year."
    if "duration" in values:
        wait = fixed(values["duration"], 0)
        text += f" On average, the pensions promised so far are paid {wait} years from now."
    return text


def _bases_table(board: Scoreboard) -> Table:
    results, rows, cash = board.results, board.bases, board.cash
    owed, ratios = rows["present_value"], rows["funding_ratio"]
    names = rows["valuation_basis"]
    columns = [
        text_column("Basis", (capital(basis_name(name)) for name in names)),
        figures_column("Assets", cash, ratios * owed),
        figures_column("Liabilities", cash, owed),
        figures_column("Surplus", cash, (ratios - 1) * owed),
        figures_column("Funded", funded, ratios),
        text_column("How the pensions are valued", (descriptions.basis(results, n) for n in names)),
    ]
    span = " to ".join(dict.fromkeys(map(funded, (ratios.min(), ratios.max()))))
    return Table(
        f"The fund is {span} funded" + ", depending on the basis" * (len(rows) > 1),
        "The funding level is the assets divided by the liabilities. A negative surplus is a "
        "deficit." + " The basis changes the value, not the pensions paid." * (len(rows) > 1),
        columns,
        "valuation_bases" if "valuation_bases" in results else "funding",
    )


def heads(board: Scoreboard) -> Finding:
    mix, year = board.current, board.year
    middle, low = board.shown(mix, "p50"), board.shown(mix, "p5")
    if board.is_at_target:
        gist = "The target is already met"
        sentence = (
            f"The target is to be {board.aim} by {year}, and the fund is there now. "
            f"In the middle case the fund is {middle} funded in {year}"
        )
    elif board.target:
        odds = board.shown(mix, "reached_probability")
        gist = f"{capital(odds)} chance of the target by {year}"
        sentence = (
            f"The target is to be {board.aim} by {year}. With today's mix, the chance of "
            f"getting there at some point by then is {odds}. "
            f"In the middle case the fund is {middle} funded in {year}"
        )
    else:
        odds = board.shown(mix, "shortfall_probability")
        gist = f"{capital(odds)} chance of a deficit in {year}"
        sentence = (
            f"With today's mix, the chance of a deficit{board.on_basis} in {year} is {odds}. In "
            f"the middle case the fund is then {middle} funded"
        )
    ruined = board.score(mix, "p5") == 0
    sentence += f"; one time in 20, it {'has no money left' if ruined else f'is {low} or less'}."
    sentence += _late_year_end(board)
    if employer := _employer_chart(board):
        sentence += f" {employer.finding}."
    return Finding("Where we are heading", gist, sentence, chart=_fan_chart(board, gist))


def _late_year_end(board: Scoreboard) -> str:
    """Years run from the valuation date, so one may end in the calendar year after its name."""
    stated = board.results.setting("fund", "valuation_date")
    valued = date.fromisoformat(stated) - timedelta(days=1) if stated else None
    if valued is None or valued.year <= board.fans["calendar_year"].min():
        return ""
    month = f"{date.fromisoformat(stated):%B}"
    return f" Here {board.year} is the year to {month} {board.year + 1}."


def _fan_chart(board: Scoreboard, gist: str) -> Chart:
    rows = board.fans[board.fans["mix"] == board.current]
    rows = rows[rows["calendar_year"] <= board.year]
    years, traces = rows["calendar_year"], fan(rows["calendar_year"], rows)
    traces[-1]["name"] = "Middle case"
    ratio = board.target["ratio"] if board.target else 1.0
    name = f"Target: {100 * ratio:g}% by {board.year}" if board.target else "Fully funded"
    traces.append(line(name, years.iloc[[0, -1]], [ratio] * 2, ALERT, "dash") | {"mode": "lines"})
    title = f"Funding ({basis_name(board.basis)})" if board.on_basis else "Funding level"
    figure = plot(traces, _YEAR, Axis(title, "share"))
    figure["layout"]["height"] = 200
    ends = {value: whole_percent(value) for value in rows[["p5", "p50", "p95"]].iloc[-1]}
    reading = "The funding level with today's mix, over all the simulated futures."
    return Chart("board/fan", gist, reading, numbered(figure, ends), "funding")


def heading(board: Scoreboard, other_models: Finding | None) -> Section:
    results = board.results
    charts = (_target_chart(board), _employer_chart(board))
    exhibits: list[Exhibit] = [chart for chart in charts if chart]
    if remarks := _remarks(board):
        exhibits.append(Passage("With today's mix", remarks))
    if other_models:
        exhibits.append(Passage(other_models.topic, [other_models.sentence]))
    uncertain = "markets and lifespans"
    if results.setting("fund", "projection"):
        uncertain = "markets; pay, pensions and lifespans follow the actuary's projection"
    return Section(
        "Where we are heading",
        "Where we are heading",
        exhibits,
        introduction=f"The study follows the fund through {results.manifest['paths']:,} possible "
        f"futures for {uncertain}. In the middle case, half of them turn out better and "
        "half worse. A 1-in-20 case is so bad that only one future in 20 is worse.",
    )


def _target_chart(board: Scoreboard) -> Chart | None:
    rows = board.results.rows("target", mix=board.current)
    if board.is_at_target or rows.empty:
        return None
    years, odds = rows["year"], rows["reached_probability"]
    likely = years[odds >= 0.5]
    marked = rows.iloc[: 0 : -max(len(rows) // 5, 1)]
    values = marked["reached_probability"]
    traces = [
        line("Chance", years, odds),
        unlisted(labelled(dots("", marked["year"], values, size=6), map(chance, values))),
    ]
    figure = plot(traces, _YEAR, Axis("Chance by that year", "share", from_zero=True))
    figure["layout"]["height"] = 190
    figure["layout"]["margin"] |= {"t": 20, "r": 30}
    return Chart(
        "board/target",
        f"The target is more likely than not to have been reached by {likely.iloc[0]}"
        if len(likely)
        else f"The target is more likely missed than reached by {board.year}",
        f"The chance that, with today's mix, the fund has been {board.aim} at some year's end.",
        figure,
        "target",
    )


def _employer_chart(board: Scoreboard) -> Chart | None:
    rows = board.results.rows("funding_policy", mix=board.current, measure="employer_rate")
    if rows.empty or (rows := rows[rows["calendar_year"] <= board.year].dropna()).empty:
        return None
    first, last = records(rows.iloc[[0, -1]])
    if last["p95"] == last["p5"]:
        return None
    traces = fan(rows["calendar_year"], rows)
    traces[-1]["name"] = "Middle case"
    figure = plot(traces, _YEAR, Axis("Share of payroll", "share", from_zero=True))
    figure["layout"]["height"] = 230
    return Chart(
        "board/employer-rate",
        f"The employer pays {percent(first['p50'])} of payroll in {first['calendar_year']}. In "
        f"{last['calendar_year']} the middle case is {whole_percent(last['p50'])}, but one time "
        f"in 20 it is over {whole_percent(last['p95'])}",
        "With today's mix. Poor returns raise the rate, and good ones lower it.",
        numbered(figure, {last[p]: whole_percent(last[p]) for p in ("p5", "p50", "p95")}),
        "funding_policy",
    )


def _remarks(board: Scoreboard) -> list[str]:
    results, cash, remarks = board.results, board.cash, _returns(board)
    summary = results.rows("funding_summary", mix=board.current)
    last = {row["measure"]: row for row in records(summary.sort_values("horizon"))}
    if board.sponsor_bears_risk and (mean := last["expected_contributions"])["value"] > 0:
        high = last["contributions_p95"]["value"]
        spread = f" on average, and {cash(high)} or more one time in 20"
        remarks.append(
            f"Over {mean['horizon']} years, the sponsor's payments, discounted to today, come to "
            f"{cash(mean['value'])}{spread * (high > mean['value'])}."
        )
    if (released := last.get("expected_released")) and released["value"] > 0:
        remarks.append(
            f"The surplus paid out over {released['horizon']} years, discounted to today, comes "
            f"to {cash(released['value'])} on average."
        )
    if board.target and board.target.get("settle"):
        remarks.append(
            "Once the target is reached, all the pensions pass to an insurer (a buy-out), and the "
            "funding level stays where it then stands. So the fan in the summary spreads down "
            "more than up."
        )
    elif not released and (high := board.ending[board.current]["p95"]) > 1:
        remarks.append(
            f"In the best one in 20 futures the fund is over {whole_percent(high)} funded by "
            f"{board.year}. The study lets a surplus grow untouched; in practice much of it would "
            "be spent, or kept safe."
        )
    ruin = last["ruin_probability"]
    remarks.append(
        f"The chance that the fund runs out of money within {ruin['horizon']} years is "
        f"{chance(ruin['value'])}."
        + (
            " The sponsor is taken to pay only what is agreed, however large a deficit grows; in "
            "practice it would be asked for more."
        )
        * (ruin["value"] > 0.005 and not board.sponsor_bears_risk)
    )
    return remarks


def _returns(board: Scoreboard) -> list[str]:
    """Return what today's mix is taken to earn, which all else rests on."""
    terms = descriptions.terms_of(board.results, board.current)
    if "expected_return" not in terms:
        return []
    source = "assumptions given" if "assumptions" in board.results else "history given"
    fees = board.results.setting("fund", "fees")
    return [
        f"On the {source}, the assets earn {percent(terms['expected_return'])} in an average year "
        f"of the next ten{f', before fees of {100 * fees:g}%' if fees else ''}. Ups and downs "
        "make them compound at less."
    ]
