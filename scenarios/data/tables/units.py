"""The units that headings, titles and notes state. No reader looks for them itself."""

import re
from math import nan

from scenarios.data.tables.sheet import Cell, plain, plain_words

CURRENCY_CODES = "usd|eur|gbp|chf|cad|aud|nzd|jpy|sek|nok|dkk|isk|zar|inr|pln|czk"
PERCENT, BASIS_POINTS = 100, 10_000

_WORD = rf"in|pct|percent|bps?|p\.?a|years|yrs|000s?|k|m|mn|{CURRENCY_CODES}"
_ONLY_UNITS = re.compile(
    rf"\(.*\)|\[.*\]|([\W_]|{_WORD}|per|a|annum|year|months?|cent|thousands|millions|number|text"
    r"|date|units?|decimal|[dmy]{2,4}){1,12}"
)
_REMARK = re.compile(
    r"\([^)]*\)|\[[^\]]*\]|\b(as at|as of|at) (valuation|.*\d{4}).*|\bending 31 dec.*"
)
_AT_END = re.compile(rf"([\W_]+({_WORD}))*[\W_]*$")
_PER = re.compile(r"per[ _]?(1(?:[, ]?0)+)")
_MONEY = rf"(?:[$£€¥]|\b(?:{CURRENCY_CODES}))"
_TIMES = rf"(?:\(|\bin |\bx ?)(?:{_MONEY} ?)?1"
# The largest come first, as "x 1,000,000" starts like "x 1,000".
_MULTIPLES = {
    1e9: r"billion|milliard|\b(?:bn|mrd)\b",
    1e6: rf"mill?[ij]o[en]+|\b(?:mn|mio|mln|mill?)\b|{_MONEY} ?mm?\b|\bm ?{_MONEY}|[(\[]mm?[)\]]"
    rf"|\bm(?:{CURRENCY_CODES})\b|{_TIMES}(?:[,. ]?000){{2}}\b",
    1e3: rf"thousand|tausend|duizend|millier|\btsd\b|(?<![\d,.'])'?000s?\b|{_MONEY} ?k\b"
    rf"|[(\[]k[)\]]|\b[kt](?:[$£€]|(?:{CURRENCY_CODES})\b)|{_TIMES}[,. ]?000s?\b",
    0.01: r"(?:[(\[]|\bin )(?:pence|cents)\b",
}
# "Half-yearly" and "per 6 months" hold the words for a year and a month, but mean neither.
_SEVERAL_MONTHS = r"(half|semi|bi)[- ]?(year|annu|month)|\b([2-6]|two|three|six)[- ]month"
_PERIODS = {
    1: r"annu(al|m)|yearly|(per |a |/)y(ea)?r|12.month|\bp\.?a\b",
    12: r"month|monat|maand|mensuel|\b(p\.?c?m|mos?|mths?|mtl)\b",
    4: r"quarter",
    26: r"fortn",
    52: r"week|\b(p\.?w|wks?)\b",
    365: r"daily|\bdays?\b",
}
_DEFLATED = r"inflation.adjusted|in real terms|net of inflation"
_ADJUSTED = rf"\b(real(?!.?(estate|asset))|excess|log|ln|{_DEFLATED})\b"
_ADJUSTED_IN_PROSE = rf"\b(real|excess|log) (?!estate|asset)(\w+ )?returns|in excess of|{_DEFLATED}"
_MONTHLY_AMOUNTS = r"monthly (pension|amount|benefit)|(per|a) month|are monthly"
_TERMS = {
    1: "y|yrs?|years?|j|jahre?|jaar|yie",
    12: "m|mos?|mt|mths?|months?",
    52: "w|wks?|weeks?",
    365: "d|days?",
}


def is_unit(text: str) -> bool:
    """Whether a cell holds only units, as in a row below the headings."""
    return bool(_ONLY_UNITS.fullmatch(plain(text)))


def without_units(heading: Cell) -> str:
    """Return a heading without brackets, dates and units: "Pension (£ p.a.)" gives "pension"."""
    text = plain(heading.rstrip("¹²³⁴") if isinstance(heading, str) else heading)[:100]
    return _AT_END.sub("", _REMARK.sub(" ", _PER.sub("", text)))


def multiple(text: str, *, people: bool = False) -> float | None:
    """Return 1,000 for "in thousands" or "£000". Of `people`, a lone M means men."""
    # A last letter is a unit, as in "fixed_k"; but "£540 million" is an amount.
    words = re.sub(r" ([km])$", r"(\1)", plain_words(text))
    words = re.sub(r"\d ?(thousand|million|billion|mn|mio|bn)", "", words)
    words = re.sub(r"\bmm?\b", "", words) if people else words
    return next((size for size, sign in _MULTIPLES.items() if re.search(sign, words)), None)


def parts(text: str, *, prose: bool = False) -> int | None:
    """Return what a rate is out of: 100 for percent. "5% cap" is no unit."""
    words, lead = plain_words(text), r"(\bin |\()" if prose else ""
    if found := _PER.search(words):
        return int(re.sub(r"\D", "", found[1]))
    signs = {
        PERCENT: rf"{lead}((?<!\d)%|per ?cent|\bpct\b)",
        BASIS_POINTS: rf"{lead}(\bbps?\b|basis point)",
        1_000: r"‰|per (mille|thousand)",
    }
    return next((size for size, sign in signs.items() if re.search(sign, words)), None)


def periods_a_year(text: str, *, time: bool = False) -> int | None:
    """Return 12 for "monthly", and 1 for "p.a.". Of a length of `time`, a lone M means months."""
    words = re.sub(r"\bm\b", "month" if time else "", plain_words(text).replace("p.m", "pm"))
    rest, several = re.subn(_SEVERAL_MONTHS, "", words)
    stated = (count for count, sign in _PERIODS.items() if re.search(sign, rest))
    in_years = time and re.search(r"year|\by(rs?)?\b", rest)
    return next(stated, 1 if in_years else 2 if several else None)


def adjustment(caption: str, prose: str = "") -> str | None:
    """Return the words by which a heading, or else a title, says real, excess or log."""
    heading = plain_words(caption)
    prose = "" if "nominal" in heading + prose else prose
    found = re.search(_ADJUSTED, heading) or re.search(_ADJUSTED_IN_PROSE, prose)
    return found[0] if found else None


def says_monthly(prose: str) -> bool:
    """Whether a title or note says that amounts are a month's, as "Monthly report" does not."""
    return bool(re.search(_MONTHLY_AMOUNTS, prose))


def terms_a_year(suffix: str) -> float:
    """Return 12 for the "m" of a maturity such as "6m"; NaN if it is no unit of time."""
    return next((count for count, unit in _TERMS.items() if re.fullmatch(unit, suffix)), nan)
