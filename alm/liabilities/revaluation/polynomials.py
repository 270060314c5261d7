"""A small set of polynomials in the mortality state that carries all that matters of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from scenarios.arrays import Floats, covariance_root

_TYPICAL_EXTREME = 2.5
"""Terms are judged with each coordinate this many standard deviations out."""

_DESIGN_DEVIATIONS = 4.5
"""The fit sees each coordinate out to this many standard deviations, or further with jumps."""

_NEGLIGIBLE, _MOST_TERMS = (3e-5, 3e-6, 1e-7, 1e-9), 400


@dataclass(frozen=True)
class StatePolynomials:
    """Monomials in the principal coordinates of a state, which have unit variance.

    to_coordinates: (coordinates, state). extremes: the state far out on each, (state, coordinates).
    outliers: unusual states that did occur, (state, some), on which to test a fit.
    monomials: each lists the coordinates that it multiplies; the first is the constant, ().
    """

    to_coordinates: Floats
    extremes: Floats
    outliers: Floats
    monomials: tuple[tuple[int, ...], ...]

    @classmethod
    def candidates(cls, sample: Floats, effects: Floats) -> Iterator["StatePolynomials"]:
        """Yield ever larger sets, for a state like `sample`, shape (paths, state).

        `effects`, (cells, state), are on log death rates, weighted so that a norm is a mean move.
        """
        root = covariance_root(sample.T @ sample / len(sample))
        variances, axes = np.linalg.eigh(root.T @ (effects.T @ effects) @ root)
        reach, axes = _TYPICAL_EXTREME * np.sqrt(np.maximum(variances[::-1], 0.0)), axes[:, ::-1]
        for negligible in _NEGLIGIBLE:
            kept = reach > negligible / 10
            to_coordinates = axes[:, kept].T @ np.linalg.pinv(root, rcond=1e-10)
            monomials = _monomials(reach[kept].tolist(), negligible)
            coordinates = sample @ to_coordinates.T
            furthest = np.abs(coordinates).max(axis=0, initial=_DESIGN_DEVIATIONS)
            outliers = np.argsort(-np.linalg.norm(coordinates, axis=1))[: len(monomials) // 4]
            yield cls(
                to_coordinates, root @ axes[:, kept] * furthest, sample[outliers].T, monomials
            )

    @property
    def degrees(self) -> Floats:
        return np.array([len(monomial) for monomial in self.monomials], dtype=float)

    def __call__(self, state: Floats) -> Floats:
        """Return the monomials, (monomials, paths), at `state`, (state, paths)."""
        coordinates = self.to_coordinates.astype(state.dtype) @ state
        values = np.ones((len(self.monomials), state.shape[1]), state.dtype)
        rows = dict(zip(self.monomials, values, strict=True))
        for monomial in self.monomials[1:]:
            np.multiply(rows[monomial[:-1]], coordinates[monomial[-1]], out=rows[monomial])
        return values

    def design(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return states to fit at, (state, points), and the map from values there to coefficients.

        The points are zero, which is met exactly, and mirrored pairs in a Latin hypercube. The
        outliers follow, and have no part in the coefficients.
        """
        odd = int(np.sum(self.degrees % 2))
        pairs = round(1.3 * max(odd, len(self.monomials) - 1 - odd)) + 3
        steps = np.tile(
            ndtri(np.linspace(0.5, 1, 2 * pairs + 1)[1::2]), (len(self.to_coordinates), 1)
        )
        steps = rng.permuted(steps, axis=1) * rng.choice([-1, 1], steps.shape)
        half = self.extremes @ steps / np.abs(steps).max(initial=1.0)
        points = np.hstack([np.zeros((len(half), 1)), half, -half])
        slopes = np.linalg.pinv(self(points)[1:].T)
        slopes[:, 0] -= slopes.sum(axis=1)
        mapping = np.vstack([np.eye(1, points.shape[1]), slopes], dtype=np.float32)
        unused = ((0, 0), (0, self.outliers.shape[1]))
        return np.hstack([points, self.outliers]), np.pad(mapping, unused)


def _monomials(reach: list[float], negligible: float) -> tuple[tuple[int, ...], ...]:
    """Return the terms of exp(reach · y) that are not negligible, each after its factors."""
    newest: dict[tuple[int, ...], float] = {(axis,): size for axis, size in enumerate(reach)}
    chosen = [(), *newest]
    while newest and len(chosen) < _MOST_TERMS:
        sizes = {
            (*each, axis): size * reach[axis] / (each.count(axis) + 1)
            for each, size in newest.items()
            for axis in range(each[-1] + 1)
        }
        room = (_MOST_TERMS - len(chosen) + 1) // 2
        largest = sorted(sizes, key=sizes.__getitem__, reverse=True)[:room]
        newest = {each: sizes[each] for each in largest if sizes[each] > negligible}
        chosen += newest
    return tuple(chosen)
