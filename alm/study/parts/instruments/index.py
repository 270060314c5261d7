"""The jump-diffusion of a survival call's own index, fitted to the study's mortality data."""

from math import exp
from typing import TYPE_CHECKING

from alm.pricing.principles.equilibrium import ONLY_CALLS
from alm.study.keys.instruments import InstrumentKeys, PricingKeys
from alm.study.parts.instruments.claims import population_of
from scenarios.errors import InputError

if TYPE_CHECKING:
    from alm.study.run import Run

INDEX_KEYS = ("index", "volatility", "jump_rate", "jump_mean", "jump_deviation")


def needs_index_fit(keys: InstrumentKeys, entry: PricingKeys) -> bool:
    """Whether an entry leaves some of the index's law to be fitted."""
    if entry.principle != "jump-diffusion":
        return False
    if keys.kind != "survival-call":
        raise InputError(ONLY_CALLS)
    return not entry.parameters.keys() >= set(INDEX_KEYS)


def fit_index(run: "Run", keys: InstrumentKeys) -> tuple[dict[str, float], float]:
    """Return the keys of the index's law as of the valuation year, and its drift."""
    from alm.study.parts.mortality import fit_survival_index

    assert run.inputs.mortality_keys is not None
    data = run.inputs.mortality[population_of(keys, list(run.inputs.mortality))]
    fit = fit_survival_index(run.inputs.mortality_keys, data, keys.age, keys.span)
    if not fit.converged:
        raise InputError(
            f"The fit of its index did not converge. Give {', '.join(INDEX_KEYS)} under pricing."
        )
    gap = max(run.year - int(fit.index.index[-1]), 0)
    law = {key: float(getattr(fit.law, key)) for key in INDEX_KEYS[1:]}
    return {"index": float(fit.index.iloc[-1]) * exp(fit.law.drift * gap), **law}, fit.law.drift


def fitted_index_keys(run: "Run", keys: InstrumentKeys) -> dict[str, float]:
    """Return the keys that a jump-diffusion entry may leave out."""
    return fit_index(run, keys)[0]
