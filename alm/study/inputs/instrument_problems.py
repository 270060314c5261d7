"""What is wrong with a study's pricing keys, found without fitting or simulating anything."""

from collections.abc import Iterator

from alm.instruments.survivor import SurvivorBond
from alm.pricing.claim import Claim
from alm.study.keys.study import Study
from alm.study.parts.instruments.index import INDEX_KEYS, needs_index_fit
from alm.study.parts.instruments.principles import build_principle
from scenarios.errors import InputError, suggest


def instrument_problems(study: Study) -> Iterator[str]:
    """Yield each unknown principle, and each unknown, missing or impossible key of one."""
    names = [each.name for each in study.instruments if each.kind != "annuity-linked"]

    def stand_in(name: str) -> Claim:
        if name not in names:
            raise InputError(f'No instrument "{name}" has cash flows. {suggest(name, names)}')
        return SurvivorBond("total", 65, 1)

    for keys in study.instruments:
        for entry in keys.pricing:
            try:
                fitted = dict.fromkeys(INDEX_KEYS, 0.1) if needs_index_fit(keys, entry) else {}
                build_principle(entry, stand_in, fitted)
            except InputError as error:
                yield from error.at(f'instrument "{keys.name}", pricing').problems
