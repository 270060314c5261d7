"""Matching headings and words, whatever their case, accents, spacing and units."""

import re
import unicodedata
from collections.abc import Mapping

from scenarios.data.tables.sheet import Cell, as_text, plain
from scenarios.data.tables.units import without_units

Vocabulary = Mapping[str, str]
"""Each meaning, with its other spellings separated by spaces, as `key_of` gives them."""

SEXES: Vocabulary = {
    "female": "f females woman women w v vrouw vrouwen femme femmes frau frauen weiblich",
    "male": "m males man men mannen homme hommes h mann manner mannlich",
}


def key_of(cell: Cell) -> str:
    """Return just the letters and digits: "Date of Birth" gives "dateofbirth"."""
    return re.sub(r"[\W_]", "", plain(cell))


def spellings(vocabulary: Vocabulary) -> dict[str, str]:
    """Return the meaning of each spelling."""
    return {
        spelling: meaning
        for meaning, others in vocabulary.items()
        for spelling in (key_of(meaning), *others.split())
    }


def meaning_of(heading: Cell, known: Mapping[str, str], filler: str = "") -> str | None:
    """Return what a heading means, given `spellings`: "Gross pension (£ p.a.)" is "pension".

    It is tried whole, then without brackets, dates and units, then without the words in `filler`.
    """
    bare = without_units(heading)
    words = [word for word in re.split(r"[\W_]+", bare) if not re.fullmatch(filler, word)]
    forms = (key_of(heading), key_of(bare), "".join(words))
    return next((known[form] for form in forms if form in known), None)


def as_name(cell: Cell) -> str:
    """Return a name as written, in one Unicode form, without control characters or extra spaces."""
    text = unicodedata.normalize("NFC", as_text(cell))
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b]", "", text).split())
