"""The state that observed death rates imply, with everything else held as it was fitted."""

from collections.abc import Sequence

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.newton import MOST_STEPS, TOLERANCE, Likelihood
from scenarios.mortality.sample import Sample

_LARGEST_MOVE = 1.0


def implied_states(
    samples: Sequence[Sample], central: Sequence[Floats], loadings: Sequence[Floats]
) -> Floats:
    """Return the most likely state in each of the samples' years, shape (years, factors).

    Each population has its `central` log rates, (ages, years), and `loadings`, (ages, factors).
    """
    for sample in samples:
        if sample.deaths is None:
            sample.log_rates("Without deaths and exposures, reading the index from later years")
        if len(empty := sample.years[~(sample.rates > 0).any(axis=0)]):
            raise InputError(
                f"The data for {sample.population} has no deaths at the fitted ages in {empty[0]}. "
                "Give data for that year in the fitted age bands, or stop before it."
            )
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
