"""The largest study that is accepted. The limits on files are in scenarios.data.tables."""

from collections.abc import Iterator

from alm.study.keys.study import Study

MOST_STUDY_BYTES = 1_000_000
MOST_PATHS = 10_000_000
MOST_PATH_YEARS = 500_000_000
MOST_EXPORTED_PATH_YEARS = 10_000_000
MOST_INSTRUMENTS = 200
MOST_MIXES = 100


def longest_horizon(study: Study) -> int:
    """Return the most years that any section follows the markets for."""
    horizons = study.allocation.horizons if study.allocation else []
    return max(study.years, *horizons, study.hedge.horizon if study.hedge else 0)


def past_limits(study: Study) -> Iterator[str]:
    """Yield each limit that the study passes. Nothing has been read or allocated yet."""
    exported = study.paths * (study.years + 1) if study.scenarios and study.scenarios.export else 0
    for what, size, limit in (
        ("paths", study.paths, MOST_PATHS),
        ("paths × years", study.paths * longest_horizon(study), MOST_PATH_YEARS),
        ("the export's paths × (years + 1)", exported, MOST_EXPORTED_PATH_YEARS),
        ("the number of instruments", len(study.instruments), MOST_INSTRUMENTS),
        ("the number of mixes", len(study.fund.mixes) if study.fund else 0, MOST_MIXES),
    ):
        if size > limit:
            yield f"{what} is {size:,}, past the limit of {limit:,}. Ask for fewer."
