"""Tidy tables of a funding outlook."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from alm.fund.funding.outlook import RISK_HORIZONS, FundingOutlook, MixOutlook
from alm.fund.funding.projection import SOURCES
from alm.fund.funding.tally import Estimate, proportion

PERCENTILES = (5, 25, 50, 75, 95)
CONFIDENCE = 0.95

_Row = tuple[str, int, float, float, str]


def funding_table(outlook: FundingOutlook) -> pd.DataFrame:
    """Return the fan of the funding ratio, probabilities and mean amounts, by mix and year."""
    frames = [_by_year(mix, outlook).assign(mix=name) for name, mix in outlook.mixes.items()]
    table = pd.concat(frames, ignore_index=True)
    return table[["mix", *table.columns[:-1]]]


def summary_table(outlook: FundingOutlook) -> pd.DataFrame:
    """Return each mix's measures of risk and cost, with their Monte Carlo errors."""
    rows = [
        (name, *row)
        for name, mix in outlook.mixes.items()
        for row in (*_at_horizons(mix, outlook), *_over_all_years(mix, outlook))
    ]
    return pd.DataFrame(rows, columns=["mix", "measure", "horizon", "value", "std_error", "unit"])


def risk_decomposition(outlook: FundingOutlook) -> pd.DataFrame:
    """Split the deviation of next year's surplus by each source's covariance with it (Euler)."""
    frames = []
    for name, mix in outlook.mixes.items():
        mean, products = mix.means["causes"], mix.means["products"]
        covariance = products - np.outer(mean, mean)
        # Below this, a variance is the rounding error of a fund that has no risk.
        noise = 1e-12 * products.trace() + (1e-9 * mix.means["liabilities"][0]) ** 2
        risky = covariance.sum() > noise
        total = np.sqrt(covariance.sum()) if risky else 0.0
        shares = covariance.sum(axis=1) / covariance.sum() if risky else np.zeros(len(SOURCES))
        standalone = np.sqrt(np.where(np.diag(covariance) > noise, np.diag(covariance), 0.0))
        columns = {"contribution": shares * total, "share": shares, "standalone": standalone}
        frames.append(pd.DataFrame({"mix": name, "source": SOURCES, **columns, "total": total}))
    return pd.concat(frames, ignore_index=True)


def _by_year(mix: MixOutlook, outlook: FundingOutlook) -> pd.DataFrame:
    ratios, paid_in, means = mix.tallies["funding_ratio"], mix.tallies["contributions"], mix.means
    fan = np.full((2, len(PERCENTILES), outlook.years + 1), np.nan)
    for year in range(len(ratios)):
        ratio = ratios[year]
        fan[:, :, year] = np.transpose([ratio.percentile(level / 100) for level in PERCENTILES])
    shortfall, error = proportion(means["shortfall"], outlook.paths)
    highest = [paid_in[year].percentile(CONFIDENCE).value for year in range(outlook.years)]
    amounts = ("assets", "liabilities", "benefits", "contributions")
    return pd.DataFrame(
        {
            "year": np.arange(outlook.years + 1),
            **{f"p{level}": row for level, row in zip(PERCENTILES, fan[0], strict=True)},
            "shortfall_probability": shortfall,
            **{f"p{level}_std_error": row for level, row in zip(PERCENTILES, fan[1], strict=True)},
            "shortfall_std_error": error,
            "funded_probability": means["funded"],
            "ruin_probability": means["ruin"],
            **{f"mean_{name}": means[name] for name in amounts},
            "contributions_p95": [0.0, *highest],
            "glide_progress": means["glide_progress"],
        }
    )


def _at_horizons(mix: MixOutlook, outlook: FundingOutlook) -> Iterator[_Row]:
    ratios, losses = mix.tallies["funding_ratio"], mix.tallies["surplus_loss"]
    shortfall, error = proportion(mix.means["shortfall"], outlook.paths)
    last = len(ratios) - 1
    for year in [*(horizon for horizon in RISK_HORIZONS if horizon < last), last]:
        yield "median_funding_ratio", year, *ratios[year].percentile(0.5), "share"
        yield "shortfall_probability", year, shortfall[year], error[year], "share"
    for row, year in enumerate(RISK_HORIZONS[: len(losses)]):
        loss = losses[row]
        yield "surplus_var", year, *loss.value_at_risk(CONFIDENCE), "money"
        yield "surplus_cvar", year, *loss.conditional_value_at_risk(CONFIDENCE), "money"


def _over_all_years(mix: MixOutlook, outlook: FundingOutlook) -> Iterator[_Row]:
    years = outlook.years
    for event in ("ruin", "funded"):
        share, error = proportion(mix.means[event], outlook.paths)
        yield f"{event}_probability", years, share[-1], error[-1], "share"

    wait = mix.tallies["years_to_funding"][0].value_at_risk(0.5)
    if round(wait.value) > years:
        wait = Estimate(np.nan, np.nan)
    yield "years_to_full_funding", years, np.round(wait.value), wait.std_error, "years"

    paid_in, unpaid = mix.tallies["discounted"][0], mix.tallies["discounted"][1]
    mean, high = paid_in.mean(), paid_in.percentile(CONFIDENCE)
    yield "expected_contributions", years, *mean, "money"
    yield "contributions_p95", years, *high, "money"
    # The two estimates err in the same direction, so this error is on the safe side.
    error = np.hypot(mean.std_error, high.std_error)
    yield "contributions_at_risk", years, high.value - mean.value, float(error), "money"
    yield "expected_unpaid_benefits", years, *unpaid.mean(), "money"
