"""The state that observed death rates imply, with everything else held as it was fitted."""

from collections.abc import Collection, Sequence

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.newton import MOST_STEPS, TOLERANCE, Likelihood
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.sample import Sample
from scenarios.mortality.smoothing import observed_log_rates

_LARGEST_MOVE = 1.0
_MISFIT = 0.05
"""How far one age's log rate is taken to lie from what any state gives, chance deaths apart."""


def implied_states(
    samples: Sequence[Sample], central: Sequence[Floats], loadings: Sequence[Floats]
) -> Floats:
    """Return the most likely state in each of the samples' years, shape (years, factors).

    Each population has its `central` log rates, (ages, years), and `loadings`, (ages, factors).
    """
    _require_deaths(samples)
    design, likelihoods = np.vstack(loadings), [Likelihood.of(sample) for sample in samples]
    states = np.zeros((len(samples[0].years), design.shape[1]))
    for _ in range(MOST_STEPS):
        parts = [
            likelihood.scores(level + own @ states.T)
            for likelihood, level, own in zip(likelihoods, central, loadings, strict=True)
        ]
        scores, weights = (np.vstack(part) for part in zip(*parts, strict=True))
        gradient = scores.T @ design
        information = np.einsum("cy,cf,cg->yfg", weights, design, design)
        steps = np.einsum("yfg,yg->yf", np.linalg.pinv(information, hermitian=True), gradient)
        moves = np.abs(steps @ design.T).max(axis=1, keepdims=True)
        states += steps / np.maximum(moves / _LARGEST_MOVE, 1.0)
        if np.sum(gradient * steps, axis=1).max() < TOLERANCE:
            return states
    raise InputError(
        f"No state of the model explains the deaths of {samples[0].years[0]} to "
        f"{samples[0].years[-1]}. Check those years of the data."
    )


def filtered_states(
    samples: Sequence[Sample],
    central: Sequence[Floats],
    loadings: Sequence[Floats],
    process: MortalityProcess,
    skipped: Collection[int] = (),
) -> Floats:
    """Return the expected state in each year given the deaths so far, (years, factors).

    One year's deaths cannot tell a change of level from one of trend, so this is Kalman's filter
    on the leading factors of `process`. The years follow its year 0; `skipped` ones teach nothing.
    """
    _require_deaths(samples)
    design = np.vstack(loadings)
    own = slice(design.shape[1])
    misfits = np.vstack([observed_log_rates(sample) for sample in samples]) - np.vstack(central)
    chance = [0 * s.rates if s.deaths is None else 1 / (s.deaths + 0.5) for s in samples]
    noise = np.vstack(chance) + _MISFIT**2
    persistence, covariance = process.persistence[own], process.state_covariance(1)[own, own]
    state, states = np.zeros(design.shape[1]), []
    for year, misfit, variances in zip(samples[0].years, misfits.T, noise.T, strict=True):
        if year not in skipped:
            seen = ~np.isnan(misfit)
            shared = design[seen] @ covariance
            gain = np.linalg.solve(shared @ design[seen].T + np.diag(variances[seen]), shared).T
            state = state + gain @ (misfit[seen] - design[seen] @ state)
            covariance = covariance - gain @ shared
        states.append(state)
        state = persistence * state
        covariance = covariance * np.outer(persistence, persistence) + process.covariance[own, own]
    return np.array(states)


def _require_deaths(samples: Sequence[Sample]) -> None:
    for sample in samples:
        if sample.deaths is None:
            sample.log_rates("Without deaths and exposures, reading the index from later years")
        if len(empty := sample.years[~(sample.rates > 0).any(axis=0)]):
            raise InputError(
                f"The data for {sample.population} has no deaths at the fitted ages in {empty[0]}. "
                "Give data for that year in the fitted age bands, or stop before it."
            )
