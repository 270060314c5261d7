"""The whole mean-variance frontier from a few linear solves.

Under linear limits, the x that minimises x'Hx/2 − (g + t·d)'x moves in a straight line with t
until a limit starts or stops binding. So the frontier is a chain of segments between corners.
Each corner is tested against the conditions for an optimum, which then hold between them too.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.lapack import dgeqp3, dgesv

from alm.risk.polyhedron import Polyhedron
from alm.risk.solver import SolverError
from scenarios.arrays import Floats

_SLACK = 1e-9
_STILL = 1e-11
_GUESSES = 6


@dataclass(frozen=True)
class Segments:
    """`corners`, shape (corners, n), in rising order of their `means`.

    Beyond the last, x moves by `ray` for each unit of mean; that is zero where limits end it.
    """

    corners: Floats
    means: Floats
    ray: Floats

    @classmethod
    def trace(cls, root: Floats, mean: Floats, region: Polyhedron) -> Self:
        """Follow the least |root @ x|, or raise `SolverError` where that is not safe."""
        walk = _Walk(root, region)
        mean, start = region.padded(mean), np.asarray(region.point, dtype=float)
        if not walk.guessed_least_variance():
            # Any point is optimal for the pull H @ x. Easing that pull off leads to least variance.
            pull = walk.curvature @ start
            walk.follow(pull, -pull, until=1.0)
        corners, heading = walk.follow(0 * mean, mean / (np.abs(mean).max() or 1.0), until=np.inf)
        moves = np.abs(heading[: root.shape[1]]).max() > 1e3 * _STILL
        ray = heading / (heading @ mean) if moves else 0 * heading
        return cls(corners, np.maximum.accumulate(corners @ mean), ray)

    def least(self, floor: float = -np.inf) -> Floats:
        """Return the x of least variance whose mean is at least `floor`."""
        after = int(np.searchsorted(self.means, floor))
        x: Floats = self.corners[0]
        if after == len(self.means):
            x = self.corners[-1] + self.ray * (floor - self.means[-1])
        elif after > 0:
            share = (self.means[after] - floor) / (self.means[after] - self.means[after - 1])
            x = share * self.corners[after - 1] + (1 - share) * self.corners[after]
        return x

    def between_corners(self, floors: Floats) -> Floats:
        """Return `least` for many floors above the first corner's mean, up to the last's."""
        after = self.means.searchsorted(floors)
        high, low = self.means[after], self.means[after - 1]
        share = ((high - floors) / (high - low))[:, np.newaxis]
        points: Floats = share * self.corners[after - 1] + (1 - share) * self.corners[after]
        return points


class _Walk:
    """Keeps the set of binding limits as t rises. The equalities come first, and always bind."""

    def __init__(self, root: Floats, region: Polyhedron) -> None:
        root = root / (np.abs(root).max() or 1.0)
        (fixed, values), (rows, ends) = region.equalities, region.inequalities
        triangle, order, *_ = dgeqp3(fixed.T)  # QR, with pivots that are counted from 1
        independent = order[: np.count_nonzero(np.abs(np.diag(triangle)) > _SLACK)] - 1
        holdings = root.shape[1]
        if np.linalg.matrix_rank(np.vstack([root, fixed[:, :holdings]]), tol=1e-7) < holdings:
            raise SolverError("Some trade has no risk, so the optimum is not unique.")
        self.curvature = region.padded(root).T @ region.padded(root)
        # Helper variables carry no risk. A trace of it makes them unique, and moves nothing else.
        helpers, variances = np.arange(holdings, region.size), np.diag(self.curvature)
        self.curvature[helpers, helpers] = _SLACK * variances[variances > 0].min(initial=1.0)
        self._region, self._fixed = region, len(independent)
        self._has_no_helpers = holdings == region.size
        self._rows = np.vstack([fixed[independent], rows])
        self._ends = np.concatenate([values[independent], ends])
        # The conditions for an optimum with every limit binding. Each solve takes a part of them.
        size = region.size
        self._system = np.zeros((size + len(self._ends),) * 2)
        self._system[:size, :size] = self.curvature
        self._system[size:, :size], self._system[:size, size:] = self._rows, self._rows.T
        self._sides = np.zeros((len(self._system), 2))
        self._sides[size:, 0] = self._ends
        self._unknown = np.arange(len(self._system)) < size + self._fixed
        self._binding = self._unknown[size:]

    def guessed_least_variance(self) -> bool:
        """Bind every broken limit and free every needless one at once, and say if that settles."""
        none = np.zeros(len(self.curvature))
        with suppress(SolverError):
            for _ in range(_GUESSES if self._has_no_helpers else 0):
                (x, _), (prices, _) = self._solve(none, none)
                wrong = np.where(self._binding, prices < 0, self._rows @ x > self._ends + _STILL)
                wrong[: self._fixed] = False
                if not wrong.any():
                    self._verify(x[np.newaxis], prices[np.newaxis], none[np.newaxis], x[np.newaxis])
                    return True
                self._binding ^= wrong
                if np.linalg.matrix_rank(self._rows[self._binding]) < self._binding.sum():
                    break
        self._binding[self._fixed :] = False
        return False

    def follow(self, pull: Floats, drift: Floats, until: float) -> tuple[Floats, Floats]:
        """Return the corners from t = 0 to `until`, and the last rate of change of x."""
        corners, all_prices, pulls, t = [], [], [], 0.0
        reached: list[Floats] = []
        strongest = np.abs(drift).max()
        for _ in range(20 * len(self._ends)):
            pulls.append(pull + t * drift)
            (x, heading), (prices, price_drift) = self._solve(pulls[-1], drift)
            corners.append(x)
            all_prices.append(prices)
            # Each limit has a distance to go: its slack if idle, and its price if binding.
            distance = np.where(self._binding, prices, self._ends - self._rows @ x)
            speed = np.where(self._binding, -price_drift, self._rows @ heading)
            noise = _STILL * np.where(self._binding, strongest, 1 + np.abs(heading).max())
            closing = (speed > noise)[self._fixed :].nonzero()[0] + self._fixed
            steps = np.maximum(distance[closing], 0.0) / speed[closing]
            step = steps.min(initial=np.inf)
            if t + step >= until:
                self._verify(*map(np.array, (corners, all_prices, pulls, [corners[0], *reached])))
                return np.array(corners), heading
            t += step
            reached.append(x + step * heading)
            self._binding[closing[steps.argmin()]] ^= True
        raise SolverError("The binding limits did not settle.")

    def _solve(self, pull: Floats, drift: Floats) -> tuple[Floats, Floats]:
        """Return x and the limits' prices, each with its rate of change in t as a second row."""
        size, kept = len(pull), self._unknown.nonzero()[0]
        self._sides[:size, 0], self._sides[:size, 1] = pull, drift
        system = self._system.take(kept, 0).take(kept, 1)
        *_, solved, singular = dgesv(system, self._sides.take(kept, 0))
        if singular:
            raise SolverError("The binding limits are not independent.")
        answer = np.zeros((2, len(self._system)))
        answer[:, kept] = solved.T
        return answer[:, :size], answer[:, size:]

    def _verify(self, corners: Floats, prices: Floats, pulls: Floats, reached: Floats) -> None:
        """Karush-Kuhn-Tucker: each corner is feasible, and prices of the right sign balance it.

        It must also be where the segment before it `reached`.
        """
        risks = corners @ self.curvature
        slack = _SLACK * (np.abs(risks) + np.abs(pulls)).max(axis=1, keepdims=True) + 1e-15
        if not (
            self._region.breach(corners) <= _SLACK
            and np.all(prices[:, self._fixed :] >= -slack)
            and np.all(np.abs(risks - pulls + prices @ self._rows) <= slack)
            and np.abs(corners - reached).max() <= 1e3 * _SLACK
        ):
            raise SolverError("A corner failed the conditions for an optimum.")
