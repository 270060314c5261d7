"""Fewer axes for a table of terms × payments × polynomials."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import factorial

from scenarios.arrays import Floats

_SHAPES, _FLOOR = 11, 3e-3
_DROPPED, _MOST_BLENDS = 1.7e-4, 56


def time_shapes(central: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return matrices to and from a few shapes in time, each of shape (payments, shapes).

    The shapes are the `central` pensions times polynomials that are orthogonal under the central
    payments, `central` × `sizes`. So what they miss is nearly orthogonal to any smooth discount
    curve, and hardly reaches the value.
    """
    weights = central.astype(float) * sizes
    held = np.flatnonzero(weights > 0)
    # A floor keeps the polynomials in check where little is paid, as low rates make that matter.
    weights = np.maximum(weights[held, None], _FLOOR * weights.max()) / weights.sum()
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

    `table` is (terms, shapes, polynomials). `weights` are the terms' usual sizes, and `degrees`
    the polynomials'. High degrees matter in the tails; high shapes hardly do.
    """
    importance = np.outer(factorial(np.arange(table.shape[1])) ** -0.5, 2.0**degrees)
    flat = (table * importance.astype(table.dtype)).reshape(len(table), -1)
    weighted = weights[:, None] * flat
    mixtures = rng.standard_normal((len(flat), _MOST_BLENDS), dtype=np.float32)
    span = np.linalg.qr(weighted.T @ mixtures)[0]
    reduced = (weighted @ span).astype(float)
    squares, axes = np.linalg.eigh(reduced.T @ reduced)
    # The terms move together, so their errors add up rather than cancel.
    directions = span @ axes[:, len(table) * squares > _DROPPED**2].astype(table.dtype)
    core = directions.reshape(*importance.shape, -1) / importance[:, :, None]
    return (flat @ directions).T.copy(), core.transpose(0, 2, 1).astype(table.dtype, order="C")
