"""Fewer axes for a table of terms × polynomials × payments."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import factorial

from scenarios.arrays import Floats

_SHAPES, _FLOOR = 11, 1e-2
_DROPPED, _MOST_BLENDS = 1e-5, 48


def time_shapes(central: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return matrices to and from a few shapes in time, each of shape (payments, shapes).

    The shapes are the `central` pensions times polynomials that are orthogonal under the central
    payments, `central` × `sizes`. So what they miss is nearly orthogonal to any smooth discount
    curve, and hardly reaches the value.
    """
    weights = central.astype(float) * sizes
    held = np.flatnonzero(weights > 0)
    # A floor keeps the polynomials in check where little is paid, as low rates make that matter.
    weights = (weights[held, None] + _FLOOR * weights.max()) / weights.sum()
    times = np.interp(held, held[[0, -1]], [-1.0, 1.0])
    basis = np.linalg.qr(np.sqrt(weights) * chebyshev.chebvander(times, _SHAPES - 1))[0]
    scale = np.sqrt(weights) * (central @ sizes) / sizes[held, None]
    analysis, shapes = np.zeros((2, len(central), basis.shape[1]))
    analysis[held], shapes[held] = basis / scale, basis * scale
    return analysis.astype(np.float32), shapes


def compress(
    table: Floats, weights: Floats, degrees: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return blends, (blends, terms), and a core, (shapes, blends, polynomials), by randomised SVD.

    `table` is (terms, polynomials, shapes). `weights` are the terms' usual sizes, and `degrees`
    the polynomials'. High degrees matter in the tails; high shapes hardly do.
    """
    importance = np.outer(2.0**degrees, factorial(np.arange(table.shape[2])) ** -0.5)
    flat = (table * importance).reshape(len(table), -1)
    weighted = weights[:, None] * flat
    span = np.linalg.qr(weighted.T @ rng.standard_normal((len(flat), _MOST_BLENDS)))[0]
    reduced = weighted @ span
    squares, axes = np.linalg.eigh(reduced.T @ reduced)
    directions = span @ axes[:, squares > _DROPPED**2]
    core = directions.reshape(*importance.shape, -1) / importance[:, :, None]
    return (flat @ directions).T.astype(np.float32), core.transpose(1, 2, 0).astype(np.float32)
