"""The parameters of an age-period-cohort model as one vector, and their derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.sample import Flags, Ints, Sample


@dataclass(frozen=True)
class Structure:
    """log m = a(age) + Σ b(age) k(year) + g(cohort), on the cells of `sample`.

    A parameter vector holds a, b, k and g in turn, estimated or not. `shapes`, (ages, factors),
    is b; if `bilinear`, it is only where the estimate of b starts. `static` says whether there is
    an a. g is there if `cohort_degree` is given, and holds no polynomial of that degree.
    """

    sample: Sample
    shapes: Floats
    static: bool = True
    bilinear: bool = False
    cohort_degree: int | None = None

    @cached_property
    def born(self) -> Ints:
        """The cohorts that have an effect."""
        if self.cohort_degree is None:
            return np.zeros(0, dtype=int)
        return np.unique(self.sample.cohorts[self.sample.weighted])

    def pack(self, a: Floats, b: Floats, k: Floats, g: Floats | float = 0.0) -> Floats:
        return np.concatenate([a, b.ravel(), k.ravel(), g + np.zeros(len(self.born))])

    def unpack(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return views of a, b, k and g. Leading axes of `theta` are a batch."""
        (ages, factors), years, batch = self.shapes.shape, len(self.sample.years), theta.shape[:-1]
        b_end = ages * (1 + factors)
        k_end = b_end + factors * years
        b = theta[..., ages:b_end].reshape(*batch, ages, factors)
        k = theta[..., b_end:k_end].reshape(*batch, factors, years)
        return theta[..., :ages], b, k, theta[..., k_end:]

    @cached_property
    def free(self) -> Flags:
        """Which parameters are estimated."""
        ages, factors = self.shapes.shape
        sizes = [ages, ages * factors, factors * len(self.sample.years) + len(self.born)]
        return np.repeat([self.static, self.bilinear, True], sizes)

    def log_rates(self, theta: Floats) -> Floats:
        """Return shape (..., ages, years)."""
        a, b, k, g = self.unpack(theta)
        log_rates: Floats = b * k if b.shape[-1] == 1 else b @ k
        log_rates += a[..., None]
        if len(self.born):
            log_rates += g[..., self._cohort_of_cell]
        return log_rates

    def gradient(self, theta: Floats, scores: Floats) -> Floats:
        """Return Σ score × ∂ log m / ∂ parameter, for the free parameters."""
        _, b, k, _ = self.unpack(theta)
        flat = (*theta.shape[:-1], -1)
        parts = [scores.sum(axis=-1)] if self.static else []
        if self.bilinear:
            parts.append((scores @ k.swapaxes(-1, -2)).reshape(flat))
        parts.append((b.swapaxes(-1, -2) @ scores).reshape(flat))
        if len(self.born):
            order, starts = self._diagonals
            parts.append(np.add.reduceat(scores.reshape(flat)[..., order], starts, axis=-1))
        return np.concatenate(parts, axis=-1)

    def information(self, theta: Floats, weights: Floats, scores: Floats | None = None) -> Floats:
        """Return the free parameters' expected information or, given `scores`, the observed one.

        Each cell touches only a few parameters, so their products are summed straight into place.
        """
        _, b, k, _ = self.unpack(theta)
        slopes = [np.ones(1)] * self.static + [*k] * self.bilinear + [*b.T[:, :, None]]
        slopes += [np.ones(1)] * bool(len(self.born))
        cells = np.stack([np.broadcast_to(slope, weights.shape) for slope in slopes])
        products = cells[:, None] * (cells * weights)
        if self.bilinear and scores is not None:
            for of_b in range(self.static, self.static + len(k)):
                products[of_b, of_b + len(k)] -= scores
                products[of_b + len(k), of_b] -= scores
        size = int(self.free.sum())
        summed = np.bincount(self._places, products.ravel(), size * size)
        return summed.reshape(size, size).astype(float, copy=False)

    def constraints(self, theta: Floats) -> Floats:
        """Return unit rows C such that steps with C·step = 0 keep the parameters identified."""
        factors = self.shapes.shape[1]
        sums, scales = factors * self.static, factors * self.bilinear
        powers = 0 if self.cohort_degree is None else self.cohort_degree + 1
        rows = np.zeros((sums + scales + powers, len(theta)))
        _, b, k, g = self.unpack(rows)
        for factor in range(sums):
            k[factor, factor] = 1.0
        for factor in range(scales):
            b[sums + factor, :, factor] = self.unpack(theta)[1][:, factor]
        if powers:
            g[-powers:] = np.vander(self.born - self.born.mean(), powers).T
        unit: Floats = rows[:, self.free] / np.linalg.norm(rows, axis=1, keepdims=True)
        return unit

    @cached_property
    def _cohort_of_cell(self) -> Ints:
        """A cell with no weight may point at any cohort."""
        return np.minimum(np.searchsorted(self.born, self.sample.cohorts), len(self.born) - 1)

    @cached_property
    def _diagonals(self) -> tuple[Ints, Ints]:
        """The cells in order of cohort, and where each cohort starts."""
        cohorts = self._cohort_of_cell.ravel()
        order = np.argsort(cohorts, kind="stable")
        return order, np.searchsorted(cohorts[order], np.arange(len(self.born)))

    @cached_property
    def _places(self) -> Ints:
        """Where each product in `information` belongs in the flattened matrix."""
        a, b, k, g = self.unpack(np.cumsum(self.free, dtype=np.float64) - 1)
        columns = [a[:, None]] * self.static + [*b.T[:, :, None]] * self.bilinear + [*k]
        columns += [g[self._cohort_of_cell]] if len(self.born) else []
        cells = np.stack([np.broadcast_to(c, self.sample.rates.shape) for c in columns]).astype(int)
        places: Ints = (cells[:, None] * self.free.sum() + cells).ravel()
        return places
