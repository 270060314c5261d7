"""What a saved set needs beside its table: how its states turn into curves and death rates."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.economy.curves import CurvePaths
from scenarios.economy.inflation import InflationOutlook
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import CohortShocks, Jumps, MortalityProcess
from scenarios.scenario_set import ScenarioSet
from scenarios.stored.columns import (
    CURVE_STATE,
    INFLATION_STATE,
    MORTALITY_STATE,
    RETURN,
    SHOWN_MATURITIES,
    SPOT,
    SPREAD_STATE,
    PathTable,
)

FORMAT = 2
HEADER_KEY = "longevity-alm"
"""Where a Parquet file's metadata holds the header."""

_SAME_RATE = 1e-7


def header_file(csv_file: Path) -> Path:
    """Return where the header of a CSV file is."""
    return csv_file.with_name(f"{csv_file.name}.json")


def header_of(scenarios: ScenarioSet) -> dict[str, Any]:
    """Return what all the paths share, as text, numbers and arrays."""
    curves, outlook, mortality = scenarios.curves, scenarios.inflation_outlook, scenarios.mortality
    return {
        "format": FORMAT,
        "year": scenarios.year,
        "years": scenarios.years,
        "assets": scenarios.assets,
        "durations": dict(scenarios.durations),
        "classes": dict(scenarios.classes),
        "spreads": list(scenarios.spreads),
        "aliases": dict(scenarios.aliases),
        "illiquid": scenarios.illiquid,
        "curves": {"central": curves.central, "loadings": curves.loadings},
        "inflation_outlook": {
            "central": outlook.central,
            "loadings": outlook.loadings,
            "deviation": outlook.deviation,
        },
        "mortality": mortality and asdict(mortality.process),
        "mortality_drift": mortality and mortality.drift,
    }


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    """Return a header of any format as one of today's."""
    if header["format"] == 1:  # It had no classes, which are then inferred, and no spreads.
        unsaid: dict[str, Any] = {"classes": {}, "spreads": [], "aliases": {}, "illiquid": []}
        fixed_trend = {"gap_covariance": None, "risk_horizon": 1}
        mortality = header["mortality"] and fixed_trend | header["mortality"]
        header = header | unsaid | {"format": 2, "mortality": mortality}
    if header["format"] != FORMAT:
        raise InputError(
            f"This set has format {header['format']}, and this release reads formats up to "
            f"{FORMAT}. Upgrade longevity-alm."
        )
    return header


def rebuild(header: dict[str, Any], table: PathTable) -> ScenarioSet:
    """Return the set that a header and its table were saved from."""
    header = _migrated(header)
    scenarios = ScenarioSet(
        year=header["year"],
        assets=tuple(header["assets"]),
        log_returns=table.log_growth([RETURN + asset for asset in header["assets"]]),
        log_inflation=table.log_growth(["inflation"])[:, :, 0],
        curves=CurvePaths(**_factor_model(header["curves"], CURVE_STATE, table)),
        inflation_outlook=InflationOutlook(
            **_factor_model(header["inflation_outlook"], INFLATION_STATE, table)
        ),
        mortality=_mortality(header, table),
        durations=header["durations"],
        classes=header["classes"],
        spreads={a: table.at_year_ends([SPREAD_STATE + a])[:, :, 0] for a in header["spreads"]},
        aliases=header["aliases"],
        illiquid=tuple(header["illiquid"]),
    )
    if (scenarios.paths, scenarios.years) != (header["paths"], header["years"]):
        raise InputError(
            f"It was saved with {header['paths']:,} paths of {header['years']} years, and now has "
            f"{scenarios.paths:,} of {scenarios.years}. Copy or export it again."
        )
    _refuse_edited_curves(scenarios, table)
    return scenarios


def _factor_model(saved: dict[str, Any], prefix: str, table: PathTable) -> dict[str, Any]:
    arrays = {name: np.array(values, dtype=float) for name, values in saved.items()}
    count = len(arrays["loadings"])
    # JSON keeps no width for a matrix with no rows.
    width = arrays.get("deviation", arrays["central"]).shape[-1]
    return arrays | {
        "loadings": arrays["loadings"].reshape(count, width),
        "factors": table.at_year_ends([f"{prefix}{i + 1}" for i in range(count)]),
    }


def _mortality(header: dict[str, Any], table: PathTable) -> MortalityPaths | None:
    if (saved := header["mortality"]) is None:
        return None
    arrays = ("central", "loadings", "persistence", "covariance", "qk_loadings")
    jumps, drift = saved["jumps"], header["mortality_drift"]
    gap = saved["gap_covariance"]
    process = MortalityProcess(
        gap_covariance=None if gap is None else np.array(gap, dtype=float),
        risk_horizon=saved["risk_horizon"],
        year=saved["year"],
        populations=tuple(saved["populations"]),
        factors=tuple(saved["factors"]),
        fitted=tuple(saved["fitted"]),
        cohorts=tuple(
            CohortShocks(tuple(term["populations"]), term["first_born"], np.array(term["response"]))
            for term in saved["cohorts"]
        ),
        jumps=jumps and Jumps(**jumps | {"direction": np.array(jumps["direction"])}),
        **{name: np.array(saved[name], dtype=float) for name in arrays},
    )
    states = table.at_year_ends([MORTALITY_STATE + label for label in process.labels])
    return MortalityPaths(process, states, None if drift is None else np.array(drift))


def _refuse_edited_curves(scenarios: ScenarioSet, table: PathTable) -> None:
    """Curves come from the states, so an edited spot rate would be ignored without a word."""
    for maturity in SHOWN_MATURITIES:
        shown = table.at_year_ends([f"{SPOT}{maturity}"])[:, :, 0]
        if np.abs(np.expm1(scenarios.curves.log_yields(maturity)) - shown).max() > _SAME_RATE:
            raise InputError(
                f'Column "{SPOT}{maturity}" has been changed since the set was saved. To use the '
                "new rates, copy the table alone to a file of another name: that is an outside set."
            )
