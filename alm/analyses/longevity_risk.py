"""How much longer lives could cost a fund, by the source of the risk and the horizon."""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from alm.analyses.findings import Findings, Note
from alm.hedging.effectiveness import jackknife
from alm.hedging.exposure import UNINSURED, LongevityExposure
from alm.hedging.trial import QUICK_PATHS
from alm.risk.measures import value_at_risk
from scenarios.arrays import Floats, covariance_root
from scenarios.blocks import Block, Mapper, in_process, plan_blocks
from scenarios.mortality.paths import MortalityPaths

SOURCES = ("trend", "level", "sampling", "total")
HORIZONS = ("1", "10", "run-off")
_MEASURES = ("loss_95", "loss_995", "volatility")


def longevity_risk(
    exposure: LongevityExposure,
    paths: int = QUICK_PATHS,
    seed: int = 1,
    mapper: Mapper = in_process,
) -> Findings:
    """Return the 1-in-20 and 1-in-200 losses above the mean, on at most QUICK_PATHS paths.

    They are losses on the uninsured, as shares of the best estimate of all the benefits.
    """
    blocks = plan_blocks(min(paths, QUICK_PATHS), seed)
    losses = np.concatenate(list(mapper(partial(_losses, exposure), blocks)))
    whole = exposure.whole
    rows = []
    for row, source in enumerate(SOURCES):
        for column, horizon in enumerate(HORIZONS):
            figures, errors = jackknife(_measured, losses[:, row, column] / whole)
            rows.append(
                {"source": source, "horizon": horizon}
                | dict(zip(_MEASURES, figures, strict=True))
                | {f"{name}_error": error for name, error in zip(_MEASURES, errors, strict=True)}
            )
    insured = 1 - exposure.value() / whole if UNINSURED in exposure.masks else 0.0
    about = asdict(exposure.counted_risks) | {"paths": len(losses), "insured": insured}
    table = pd.DataFrame(rows).assign(liabilities=whole, gap_share=0.0)
    notes = [Note("longevity-risk", about)]
    if (gap := exposure.process.gap_covariance) is not None and gap.any():
        shared = table["source"].isin(["trend", "total"])
        table.loc[shared, "gap_share"] = np.minimum(
            _gap_variance(exposure) / (whole * table["volatility"]) ** 2, 1.0
        )
        notes.append(Note("longevity-gap"))
    return Findings({"longevity_risk": table}, notes=notes)


def _gap_variance(exposure: LongevityExposure) -> float:
    """Return the variance of what the years without data hide, from two points for each factor."""
    process = exposure.process
    root = covariance_root(process.state_covariance(1) - process.covariance)
    states = np.zeros((2 * len(root), 2, len(process.labels)))
    states[:, 1, : len(root)] = np.vstack([root.T, -root.T])
    costs = exposure.follow(MortalityPaths(process, states), None, [1])
    up, down = np.split(costs.loss(1, exposure.parts()), 2)
    return float(np.sum((up - down) ** 2) / 4)


def no_longevity_risk(liabilities: float) -> Findings:
    """Return the same table for a fund whose every member is insured."""
    index = pd.MultiIndex.from_product([SOURCES, HORIZONS], names=["source", "horizon"])
    table = pd.DataFrame(0.0, index, [*_MEASURES, *(f"{name}_error" for name in _MEASURES)])
    return Findings(
        {"longevity_risk": table.reset_index().assign(liabilities=liabilities, gap_share=0.0)}
    )


def _losses(exposure: LongevityExposure, block: Block) -> Floats:
    """Return the losses, shape (paths, SOURCES, HORIZONS)."""
    years = (1, 10, exposure.run_off)
    costs, parts = exposure.simulate(block, years), exposure.parts()
    so_far = np.array([[costs.loss(n, parts, risk) for n in years] for risk in SOURCES[:-1]])
    return np.concatenate([np.diff(so_far, axis=0, prepend=0.0), so_far[-1:]]).transpose(2, 0, 1)


def _measured(losses: Floats) -> list[float]:
    surprises = losses - losses.mean()
    return [value_at_risk(surprises, 0.95), value_at_risk(surprises, 0.995), surprises.std(ddof=1)]
