"""Names and lists as they stand in a sentence or a heading."""

import re
from collections.abc import Iterable
from itertools import filterfalse, groupby

_ACRONYMS = {"aic", "als", "apc", "bic", "capm", "cbd", "crra", "m6", "m7", "pv01", "svd"}
_TERMS = {
    "best fixed": "best fixed mix",
    "best glide": "best glide path",
    "best-estimate": "best estimate",
    "consumption-capm": "consumption CAPM",
    "cost-of-capital": "cost of capital",
    "cvar": "CVaR",
    "equal-weight": "equal weights",
    "equivalent-utility": "equivalent utility",
    "key-q-duration": "key q-duration",
    "lee-carter": "Lee-Carter",
    "lee-carter-svd": "Lee-Carter by SVD",
    "local-trend": "local trend",
    "maximum-sharpe": "highest Sharpe ratio",
    "min-cvar": "minimum CVaR",
    "min-variance": "minimum variance",
    "minimum-risk": "least risk",
    "none": "no hedge",
    "plat": "Plat",
    "renshaw-haberman": "Renshaw-Haberman",
    "risk-aversion": "given risk aversion",
    "same-return": "same return, less risk",
    "same-risk": "same risk, more return",
    "sharpe-ratio": "Sharpe ratio",
    "target-return": "target return",
    "target-volatility": "target volatility",
    "wang": "Wang transform",
    "with-longevity": "with longevity instruments",
    "without-longevity": "without longevity instruments",
}
# Keys, sections and symbols, which mean something only to whoever wrote the study file.
_TECHNICAL = re.compile(r"`|\[\w|\w_\w|\w = |[α-ωΑ-Ω]|\b(?:[Vv]ariance|C?VaR|VAR|qk)\b")
_SENTENCE = re.compile(r"(?:“[^”]*”|.)+?(?:[.?!](?=\s+[^a-z])|$)", re.DOTALL)


def plural(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listing(items: Iterable[str], joined_by: str = "and") -> str:
    """Return "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {joined_by} {last}" if others else last


def year_runs(years: Iterable[int]) -> str:
    """Return years as in "1985-1987, 1990"."""
    ordered = enumerate(sorted(set(years)))
    runs = [[year for _, year in run] for _, run in groupby(ordered, lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def words(name: str) -> str:
    """Return a key or a column name as words: private_equity is private equity."""
    parts = _TERMS.get(name, name).replace("_", " ").split(" ")
    return " ".join(part.upper() if part in _ACRONYMS else part for part in parts)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def label(name: str) -> str:
    """Return a name as it heads a row or a column."""
    text = words(name)
    # In q75, qk and q-forward, the small q is a symbol.
    return text if re.match(r"q(\d|-|k\b)", text) else capital(text)


def quoted(name: str) -> str:
    """Return a user's own name as it stands in a sentence."""
    return f"“{name}”"


def is_plain(text: str) -> bool:
    """Whether a trustee can read `text`. Names in quotes are the user's own, and pass."""
    return not _TECHNICAL.search(re.sub(r'“[^”]*”|(?<!= )"[^"]*"', "", text))


def parted(text: str) -> tuple[str, str]:
    """Return the sentences of a warning that are for trustees, and those for the analyst."""
    sentences = [sentence.strip() for sentence in _SENTENCE.findall(text)]
    if not is_plain(sentences[0]):
        return "The run gave a technical warning: ask the analyst whether it matters here.", text
    plain = re.sub(r'"([^"]*)"', r"“\1”", " ".join(filter(is_plain, sentences)))
    return plain, " ".join(filterfalse(is_plain, sentences))
