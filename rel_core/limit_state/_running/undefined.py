"""The region in which g has no value, and whether it is improbable enough to leave out."""

from collections.abc import Callable

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._numerics import bisect
from rel_core.limit_state._running.model import cause_of

IsUndefined = Callable[[Array], np.ndarray]

# The planes are drawn in by this much, since they are fitted and not exact.
_SLACK = 0.99


class UndefinedRegion:
    """Half-spaces ``w @ u >= 1`` of standard normal space that hold every such point met."""

    def __init__(self, dimension: int, negligible: float) -> None:
        self._negligible = negligible
        self._planes = np.empty((0, dimension))
        self._error: Exception | None = None
        # The distance of the likeliest point, and the probability of the half-spaces or more.
        self._radius, self.bound = np.inf, 0.0

    def add(self, points: Array, error: Exception, is_undefined: IsUndefined) -> None:
        """Take in more such points, as columns. `error` is that of the likeliest."""
        if (radius := np.linalg.norm(points, axis=0).min()) < self._radius:
            self._radius, self._error = radius, error
        known = len(self._planes)
        self._cover(points, is_undefined)
        if not known:
            # Try all round, just beyond the nearest plane: other variables may have limits too.
            n, radius = len(points), 1.5 + 1 / np.linalg.norm(self._planes, axis=1).max()
            wide = np.random.default_rng(0).standard_normal((n, 16 * min(n, 8))).clip(-2, 2) / 2
            points = radius * np.hstack([np.eye(n), -np.eye(n), wide])
            self._cover(points[:, is_undefined(points)], is_undefined)

    def _cover(self, points: Array, is_undefined: IsUndefined) -> None:
        """Add planes until the columns of `points` lie behind them."""
        while (points := points[:, (self._planes @ points < _SLACK).all(axis=0)]).size:
            too_ragged = len(self._planes) > 2 * len(points) + 8
            if too_ragged or is_undefined(np.zeros((len(points), 1)))[0]:
                self.refuse()
            nearest = np.argmin(np.linalg.norm(points, axis=0))
            self._planes = np.vstack([self._planes, _fit(points[:, nearest], is_undefined)])
            self.bound += special.ndtr(-_SLACK / np.linalg.norm(self._planes[-1]))
            points = np.delete(points, nearest, axis=1)
            self.check(1.0)

    def check(self, probability: float) -> None:
        """Raise g's error unless the region is negligible beside `probability`."""
        if not self.bound <= self._negligible * probability:
            self.refuse()

    def refuse(self) -> None:
        if self._error is not None:
            raise self._error

    def notes(self, probability: float) -> list[str]:
        """Check the region against the answer, and say what it could change."""
        self.check(probability)
        if self._error is None:
            return []
        return [
            "the model is incomplete: it has no value in a remote region, which was counted as "
            f"safe. That region's probability is at most about {self.bound:.1e}, so it could raise "
            f"the answer by {100 * self.bound / probability:.2g}% at most "
            f"({cause_of(self._error)})"
        ]


def _fit(point: Array, is_undefined: IsUndefined) -> Array:
    """Return the plane that touches the region, working towards its nearest point."""
    nearest = np.zeros_like(point)
    for _ in range(4):
        edge = bisect(is_undefined, 0 * point[:, None], point[:, None], 1e-3)[:, 0]
        # The ray through edge + e_i meets the plane at the multiple t_i = 1 / (1 + w_i).
        signs = np.where(edge < 0, -1.0, 1.0)
        rays = edge[:, None] + np.diag(signs)
        hits = bisect(is_undefined, rays / 2, 2 * rays, 1e-3)
        plane = signs * (rays.diagonal() / hits.diagonal() - 1)
        # The plane may not lie farther out than a point that is known to be undefined.
        plane = max(plane, _SLACK * edge / (edge @ edge), key=np.linalg.norm)
        nearest = max(nearest, plane, key=np.linalg.norm)
        point = 1.05 * plane / (plane @ plane)
        if point @ point > 0.95 * edge @ edge or not is_undefined(point[:, None])[0]:
            break
    return nearest
