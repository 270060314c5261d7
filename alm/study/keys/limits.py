"""The largest study that is accepted. The limits on files are in scenarios.data.tables."""

import re
from collections.abc import Iterator
from math import prod

from alm.study.keys.base import Keys
from alm.study.keys.sections import StudyKeys
from scenarios.errors import InputError

MOST_STUDY_BYTES = 1_000_000
MOST_PATHS, MOST_PATHS_ON_A_CLUSTER = 10_000_000, 100_000_000
MOST_PATH_YEARS, MOST_PATH_YEARS_ON_A_CLUSTER = 500_000_000, 5_000_000_000
MOST_EXPORTED_PATH_YEARS = 10_000_000
MOST_ENTRIES = {"instruments": 200, "mixes": 100, "tranches": 50, "bases": 20, "others": 50}
"""By key. Any other list or table has the usual limit, as any whole number has."""
USUAL_MOST_ENTRIES, USUAL_LARGEST_NUMBER = 500, 100_000
MOST_WALKS = 500
MOST_KEPT_BYTES = 8_000_000_000

# Paths have limits of their own. A seed, a number of lives, and an instrument's free-form keys,
# which may be money or a member's label, take no memory.
_NO_SIZE = re.compile(r"(paths|seed|lives)$|^instruments\.(pricing|terms|members)\.")
# Past these, a projection bins its outcomes and a frontier is judged on no more paths.
_PROJECTED_PATHS_KEPT, _JUDGING_PATHS_KEPT = 100_000, 50_000


def longest_horizon(study: StudyKeys) -> int:
    """Return the most years that any section follows the markets for."""
    horizons = study.allocation.horizons if study.allocation else []
    return max(study.years, *horizons, study.hedge.horizon if study.hedge else 0)


def past_limits(study: StudyKeys) -> Iterator[str]:
    """Yield each limit that the study passes wherever it runs. Nothing has been read yet."""
    for what, size, _, limit in _workload(study):
        if size > limit:
            yield (
                f"{what} is {size:,}, past the limit of {limit:,}, even with --scheduler. "
                "Ask for fewer."
            )
    exported = study.paths * (study.years + 1) if study.scenarios and study.scenarios.export else 0
    sizes = [("the export's paths × (years + 1)", exported, MOST_EXPORTED_PATH_YEARS)]
    if grid := study.backtest and study.backtest.hedge_ratios:
        walks = prod(len(each or [0]) for each in (grid.rate, grid.inflation, grid.longevity))
        sizes.append(("the number of combinations in backtest.hedge_ratios", walks, MOST_WALKS))
    for what, size, limit in (*sizes, *_sizes(study)):
        if size > limit:
            yield f"{what} is {size:,}, past the limit of {limit:,}. Ask for fewer."


def _sizes(value: object, key: str = "") -> Iterator[tuple[str, int, int]]:
    """Yield the length of every list and table, and every whole number, each with its limit."""
    name = key.rpartition(".")[2]
    if isinstance(value, dict | list | tuple):
        yield f"the number of {key}", len(value), MOST_ENTRIES.get(name, USUAL_MOST_ENTRIES)
    if isinstance(value, Keys | dict):
        for inner, each in dict(value).items():
            yield from _sizes(each, f"{key}.{inner}".lstrip("."))
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _sizes(each, key)
    elif isinstance(value, int) and not _NO_SIZE.search(key):
        yield f"the size of {key}", abs(value), USUAL_LARGEST_NUMBER


def past_one_machine(study: StudyKeys) -> list[str]:
    """Return each limit that only a cluster lifts."""
    return [
        f"{what} is {size:,}, past the limit of {limit:,} for one machine. Ask for fewer, or run "
        f"up to {on_a_cluster:,} on a Dask cluster with --scheduler."
        for what, size, limit, on_a_cluster in _workload(study)
        if size > limit
    ]


def refuse_past_one_machine(study: StudyKeys, scheduler: str | None) -> None:
    if scheduler is None and (problems := past_one_machine(study)):
        raise InputError(*problems)


def _workload(study: StudyKeys) -> list[tuple[str, int, int, int]]:
    path_years = study.paths * longest_horizon(study)
    return [
        ("paths", study.paths, MOST_PATHS, MOST_PATHS_ON_A_CLUSTER),
        ("paths × years", path_years, MOST_PATH_YEARS, MOST_PATH_YEARS_ON_A_CLUSTER),
    ]


def past_memory(study: StudyKeys, assets: int) -> Iterator[str]:
    """Yield a problem if the outcomes that a run keeps, at 8 bytes each, would be too many."""
    mixes = len(study.fund.mixes) + 2 * bool(study.policy) if study.fund else 0
    # For each year, a contribution and each basis's funding ratio; an open plan has two more.
    yearly = 1 + len(study.fund.all_bases) + 2 * bool(study.fund.projection) if study.fund else 0
    kept = min(study.paths, _PROJECTED_PATHS_KEPT) * mixes * yearly * study.years
    if (keys := study.allocation) and (mixes or "cvar" in keys.risk):
        paths = min(study.paths, keys.fitting_paths) + min(study.paths, _JUDGING_PATHS_KEPT)
        # Each gain is held in its block, joined, and steadied.
        kept += 3 * paths * len(keys.horizons) * assets
    if 8 * kept > MOST_KEPT_BYTES:
        yield (
            f"The run would keep about {8 * kept / 1e9:.1f} GB in memory, past the limit of "
            f"{MOST_KEPT_BYTES / 1e9:g} GB. Ask for fewer mixes, bases, years, horizons or paths."
        )
