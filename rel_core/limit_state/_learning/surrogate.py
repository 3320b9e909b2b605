"""A stand-in for a whole problem: one Kriging model for each mode."""

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._learning.kriging import Kriging
from rel_core.limit_state._learning.runs import Runs

# Every shape is tried again when the number of runs has grown by this factor.
_RETRIAL = 1.3
_FARTHEST = 1e3
_MEMORY, _GREATEST_SURPRISE = 8, 4.0
_POINTS_IN_CACHE = 1024


class Surrogate:
    def __init__(self, runs: Runs) -> None:
        self.runs, n = runs, runs.g.dimension
        # The columns of any runs that are to be left out of the fit.
        self.ignored: list[int] = []
        z = np.tile(np.arange(-6.0, 7), (n, 1))
        x = runs.g.problem._from_normal(z)
        spread = np.where(x[:, 7] > x[:, 5], x[:, 7] - x[:, 5], np.ptp(x, axis=1)) / 2
        self._centre, self._unit = x[:, [6]], np.where(spread > 0, spread, 1.0)[:, None]
        self._all_normal = np.allclose((x - self._centre) / self._unit, z)
        self._models = [Kriging(n, 1 if self._all_normal else 2) for _ in runs.g.modes]
        self._surprises, self._tried_at = [1.0], 0

    def fit(self) -> None:
        """Condition each mode's model on the runs that gave it a value."""
        if retry := len(self.runs) >= _RETRIAL * self._tried_at:
            self._tried_at = len(self.runs)
        for model, row in zip(self._models, self.runs.values, strict=True):
            row[self.ignored] = np.nan
            known = ~np.isnan(row)
            model.fit(self._spaces(self.runs.u[:, known]), row[known], retry)

    def predict(self, u: Array) -> tuple[Array, Array]:
        """Return m and s at each column, for the mode that decides whether it fails."""
        parts = np.array_split(u, 1 + u.shape[1] // _POINTS_IN_CACHE, axis=1)
        m, s, _ = np.hstack([self._deciding(part) for part in parts])
        # If the latest predictions missed by more than they should have, s is too small.
        return m, s * np.sqrt(np.square(self._surprises[-_MEMORY:]).mean().clip(1))

    def safety(self, u: Array) -> Array:
        """Return by how many standard deviations each point is thought safe."""
        return np.divide(*self.predict(u))

    def examine(self, u: Array, values: Array) -> Array:
        """Return and remember how far new values lie from what the deciding modes predicted."""
        pairs = zip(self._models, values, strict=True)
        each = np.nan_to_num([model.surprises(self._spaces(u), row) for model, row in pairs])
        surprises = each[self._deciding(u)[2], np.arange(u.shape[1])]
        self._surprises += list(surprises.clip(0, _GREATEST_SURPRISE))
        return surprises

    def correlation(self, u: Array) -> Array:
        """Return the correlation between the errors of the modes that decide some points."""
        modes, matrix = self._deciding(u)[2], np.zeros((u.shape[1],) * 2)
        for mode in np.unique(modes):
            own = modes == mode
            matrix[np.ix_(own, own)] = self._models[mode].correlation(self._spaces(u[:, own]))
        return matrix

    def _deciding(self, u: Array) -> tuple[Array, Array, np.ndarray]:
        """Return m, s and the index of the safest mode in the least safe cut set."""
        spaces, columns = self._spaces(u), np.arange(u.shape[1])
        m, s = np.stack([model.predict(spaces) for model in self._models], axis=1)
        safety, cuts = m / s, self.runs.g.cut_rows
        safest = np.array([np.take(cut, safety[cut].argmax(axis=0)) for cut in cuts])
        mode = safest[safety[safest, columns].argmin(axis=0), columns]
        return m[mode, columns], s[mode, columns], mode

    def _spaces(self, u: Array) -> list[Array]:
        """Return the points as normal scores and as physical values: g may be simpler in either."""
        problem = self.runs.g.problem
        z = u if problem._cholesky is None else problem._cholesky @ u
        if self._all_normal:
            return [z]
        x = ((problem._from_normal(z) - self._centre) / self._unit).clip(-_FARTHEST, _FARTHEST)
        return [np.where(self.runs.discrete[:, None], x, z), x]
