"""The fans of a funding outlook, and each mix's measures of risk and cost."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from alm.analyses.funding.causes import SOURCES
from alm.analyses.funding.outlook import RISK_HORIZONS, FundingOutlook, MixOutlook
from alm.fund.fund import Fund
from alm.risk.tally import Estimate, Tally, proportion
from scenarios.arrays import Floats

PERCENTILES = (5, 25, 50, 75, 95)
CONFIDENCE = 0.95

_Row = tuple[str, int, float, float, str]


def funding_by_basis(outlook: FundingOutlook, fund: Fund) -> pd.DataFrame:
    """Return the fan of the funding ratio, probabilities and amounts, by basis, mix and year."""
    years = np.arange(outlook.years + 1)
    paid = {
        name: _fan(mix.tallies["contributions"], 1, len(years))[0]
        for name, mix in outlook.mixes.items()
    }
    frames = [
        pd.DataFrame(
            {"valuation_basis": basis, "mix": name, "year": years}
            | {"calendar_year": fund.central.year + years}
            | _by_year(mix, basis, np.nan_to_num(paid[name]), outlook)
        )
        for basis in fund.bases
        for name, mix in outlook.mixes.items()
    ]
    return pd.concat(frames, ignore_index=True)


def funding_policy(outlook: FundingOutlook, fund: Fund) -> pd.DataFrame:
    """Return an open plan's fans of its smoothed funded ratio and its employer's rate."""
    frames = []
    for name, mix in outlook.mixes.items():
        for measure, first in (("smoothed_ratio", 0), ("employer_rate", 1)):
            years = np.arange(first, outlook.years + 1)
            fan = _fan(mix.tallies[measure], 0, len(years))[0]
            keys = {"mix": name, "year": years, "calendar_year": fund.central.year + years}
            frames.append(pd.DataFrame(keys | {"measure": measure} | _columns("p{}", fan)))
    return pd.concat(frames, ignore_index=True)


def summary_table(outlook: FundingOutlook, fund: Fund) -> pd.DataFrame:
    """Return each mix's measures of risk and cost, with their Monte Carlo errors."""
    rows = [
        (name, *row)
        for name, mix in outlook.mixes.items()
        for row in (*_at_horizons(mix, fund.basis, outlook), *_over_all_years(mix, fund, outlook))
    ]
    return pd.DataFrame(rows, columns=["mix", "measure", "horizon", "value", "std_error", "unit"])


def one_year_losses(outlook: FundingOutlook) -> pd.DataFrame:
    """Return each mix's 1-in-20 loss in the first year, and the contributions left out of it."""
    rows = [
        (
            name,
            *mix.tallies["one_year_loss"][0].value_at_risk(CONFIDENCE),
            mix.means["contributions"][1],
        )
        for name, mix in outlook.mixes.items()
    ]
    return pd.DataFrame(rows, columns=["mix", "loss", "std_error", "contributions"])


def risk_decomposition(outlook: FundingOutlook, liabilities: float) -> pd.DataFrame:
    """Split the deviation of next year's surplus by each source's covariance with it (Euler)."""
    frames = []
    for name, mix in outlook.mixes.items():
        mean, products = mix.means["causes"], mix.means["products"]
        covariance = products - np.outer(mean, mean)
        # Below this, a variance is the rounding error of a fund that has no risk.
        noise = 1e-12 * products.trace() + (1e-9 * liabilities) ** 2
        risky = covariance.sum() > noise
        total = np.sqrt(covariance.sum()) if risky else 0.0
        shares = covariance.sum(axis=1) / covariance.sum() if risky else np.zeros(len(SOURCES))
        standalone = np.sqrt(np.where(np.diag(covariance) > noise, np.diag(covariance), 0.0))
        columns = {"contribution": shares * total, "share": shares, "standalone": standalone}
        frames.append(pd.DataFrame({"mix": name, "source": SOURCES, **columns, "total": total}))
    return pd.concat(frames, ignore_index=True)


def median_wait(years: Tally, longest: int) -> Estimate:
    """Return the median years until something happens; NaN if it is beyond the `longest`."""
    wait = years[0].value_at_risk(0.5)
    if round(wait.value) > longest:
        return Estimate(np.nan, np.nan)
    return Estimate(float(round(wait.value)), wait.std_error)


def _fan(tally: Tally, first: int, length: int) -> Floats:
    """Return percentiles and their errors, (2, percentiles, length), from column `first` on."""
    fan = np.full((2, len(PERCENTILES), length), np.nan)
    for row in range(len(tally)):
        fan[:, :, first + row] = tally[row].percentiles(np.array(PERCENTILES) / 100)
    return fan


def _columns(pattern: str, fan: Floats) -> dict[str, Floats]:
    return {pattern.format(level): row for level, row in zip(PERCENTILES, fan, strict=True)}


def _by_year(
    mix: MixOutlook, basis: str, paid: Floats, outlook: FundingOutlook
) -> dict[str, Floats]:
    means, (fan, errors) = mix.means, _fan(mix.tallies[f"ratio:{basis}"], 0, outlook.years + 1)
    shortfall, error = proportion(means[f"shortfall:{basis}"], outlook.paths)
    *lower, highest = _columns("contributions_p{}", paid).items()
    return {
        **_columns("p{}", fan),
        "shortfall_probability": shortfall,
        **_columns("p{}_std_error", errors),
        "shortfall_std_error": error,
        "funded_probability": means[f"funded:{basis}"],
        "ruin_probability": means["ruin"],
        **{f"mean_{name}": means[f"{name}:{basis}"] for name in ("assets", "liabilities")},
        **{f"mean_{name}": means[name] for name in ("benefits", "contributions")},
        highest[0]: highest[1],
        "glide_progress": means["glide_progress"],
        **dict(lower),
        "mean_released": means["released"],
    }


def _at_horizons(mix: MixOutlook, basis: str, outlook: FundingOutlook) -> Iterator[_Row]:
    ratios, losses = mix.tallies[f"ratio:{basis}"], mix.tallies["surplus_loss"]
    shortfall, error = proportion(mix.means[f"shortfall:{basis}"], outlook.paths)
    last = len(ratios) - 1
    for year in [*(horizon for horizon in RISK_HORIZONS if horizon < last), last]:
        yield "median_funding_ratio", year, *ratios[year].percentile(0.5), "share"
        yield "shortfall_probability", year, shortfall[year], error[year], "share"
    for row, year in enumerate(RISK_HORIZONS[: len(losses)]):
        loss = losses[row]
        yield "surplus_var", year, *loss.value_at_risk(CONFIDENCE), "money"
        yield "surplus_cvar", year, *loss.conditional_value_at_risk(CONFIDENCE), "money"


def _over_all_years(mix: MixOutlook, fund: Fund, outlook: FundingOutlook) -> Iterator[_Row]:
    years = outlook.years
    for event, quantity in (("ruin", "ruin"), ("funded", f"funded:{fund.basis}")):
        share, error = proportion(mix.means[quantity], outlook.paths)
        yield f"{event}_probability", years, share[-1], error[-1], "share"
    yield (
        "years_to_full_funding",
        years,
        *median_wait(mix.tallies["years_to_funding"], years),
        "years",
    )

    paid_in, unpaid, released, traded = (mix.tallies["discounted"][row] for row in range(4))
    mean, high = paid_in.mean(), paid_in.percentile(CONFIDENCE)
    yield "expected_contributions", years, *mean, "money"
    yield "contributions_p95", years, *high, "money"
    # The two estimates err in the same direction, so this error is on the safe side.
    error = np.hypot(mean.std_error, high.std_error)
    yield "contributions_at_risk", years, high.value - mean.value, float(error), "money"
    yield "expected_unpaid_benefits", years, *unpaid.mean(), "money"
    if fund.release:
        yield "expected_released", years, *released.mean(), "money"
    if fund.trading_cost:
        yield "expected_trading_costs", years, *traded.mean(), "money"
