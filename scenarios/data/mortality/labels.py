"""What the headings, titles and file names of mortality tables say."""

import re
from math import inf, nan
from typing import Literal

from scenarios.data.tables.headings import SEXES, Vocabulary, spellings
from scenarios.data.tables.sheet import Cell, plain

RateMeasure = Literal["m", "q"]
Wanted = RateMeasure | Literal["improvement"] | None
"""What figures are, where their labels do not say."""

POPULATIONS: Vocabulary = {**SEXES, "total": "both all t unisex persons bothsexes"}
MEASURES: Vocabulary = {
    "deaths": "death dxt numberofdeaths actualdeaths observeddeaths",
    "exposure": "exposures ext exposuretorisk exposedtorisk centralexposure personyears "
    "lifeyears midyearpopulation averagepopulation",
    "m": "mx nmx mxt centraldeathrate centraldeathrates centralrate centralmortalityrate",
    "q": "qx nqx qxt probability deathprobability probabilityofdeath probabilityofdying",
    "rate": "rates deathrate deathrates mortality mortalityrate mortalityrates "
    "improvement improvements improvementrate",
}

_POPULATION, _MEASURE = spellings(POPULATIONS), spellings(MEASURES)
# In order: "death rates" must not be taken for deaths. HMD's are central rates.
_MEASURE_IN_TITLE = {
    "q": r"\bqx?\b|probabilit",
    "m": r"\bmx\b|central (death |mortality )?rate|death rates period \dx",
    "rate": r"\brates?\b",
    "exposure": r"\bexpos",
    "deaths": r"\bdeaths\b",
    "head counts": r"population size|^population$|head ?counts?",
}
_AGE = re.compile(
    r"(?:aged? ?|y|≤ ?|<= ?)?(\d{1,3})(?:[.,]0+)? ?"
    r"(?:(?:-|–|to) ?(\d{1,3})|(\+|and over|or more))?( years?)?"
)
_YEAR = re.compile(r"[xy]?(1[6-9]\d\d|2[01]\d\d)(?:\.0+)?(?: ?[-–] ?(\d{4}))?(?: ?(?:[*+]|\(p\)))?")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(text).replace("(x)", "x"))


def describe_heading(heading: str) -> tuple[str, str] | None:
    """Return the population and measure in a heading such as "Male qx"; "" for one not given."""
    words = _words(re.sub(r"per[ _]?1[0, ]+|\(%\)", "", plain(heading)))
    key = "".join(words)
    if key in _MEASURE or key in _POPULATION:
        return ("", _MEASURE[key]) if key in _MEASURE else (_POPULATION[key], "")
    for sex, rest in ((words[-1:], words[:-1]), (words[:1], words[1:])):
        if "".join(sex) in _POPULATION and "".join(rest) in _MEASURE:
            return _POPULATION[sex[0]], _MEASURE["".join(rest)]
    return None


def population_in(text: str) -> str:
    """Return the one sex that a title or file name mentions, or ""."""
    words = _words(text)
    named = {_POPULATION[word] for word in words if len(word) > 2 and word in _POPULATION}
    named |= {_POPULATION[mark.lower()] for mark in re.findall(r"_([MF])(?:_|$)", text)}
    sexes = named - {"total"}
    if len(sexes) == 1:
        return sexes.pop()
    return "total" if not sexes and words[-1:] == ["total"] else ""


def measure_in(text: str) -> str:
    """Return the measure that a title or file name mentions, or ""."""
    words = " ".join(_words(text))
    return next((name for name, sign in _MEASURE_IN_TITLE.items() if re.search(sign, words)), "")


def age_band(cell: Cell) -> tuple[float, float]:
    """Return the first age and width of "65", "65-69" or "110+" (endless); NaN if it is no age."""
    # Eurostat writes Y_LT1 for 0, and Y_GE85 for 85+.
    found = _AGE.fullmatch(re.sub(r"^y_ge(\d+)$", r"\1+", re.sub("^y_lt1$", "0", plain(cell))))
    if not found or int(found[1]) > 130 or int(found[2] or found[1]) < int(found[1]):
        return nan, nan
    return int(found[1]), inf if found[3] else int(found[2] or found[1]) - int(found[1]) + 1


def year_in(cell: Cell) -> float:
    """Return the year of "2019", or the middle one of "2018-2020"; NaN if there is none."""
    found = _YEAR.fullmatch(plain(cell))
    if not found or int(found[2] or found[1]) - int(found[1]) not in (0, 2):
        return nan
    return int(found[1]) + bool(found[2])
