"""A stand-in for a whole problem: one Kriging model for each mode."""

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._learning.kriging import Kriging, first_shapes, tuned
from rel_core.limit_state._problem.discrete import DiscreteMap
from rel_core.limit_state._problem.problem import Problem

# Every shape is tried again when the number of points has grown by this factor.
_RETRIAL, _RETUNING = 1.3, 1.04
_FARTHEST = 1e3
_MEMORY, _GREATEST_SURPRISE = 8, 4.0


class Surrogate:
    def __init__(self, problem: Problem, modes: list[str]) -> None:
        self._problem = problem
        self._cuts = [[modes.index(mode) for mode in cut] for cut in problem._cuts]
        z = np.tile(np.linspace(-3, 3, 13), (problem.dimension, 1))
        x = problem._from_normal(z)
        self._centre, spread = x[:, 6:7], x[:, 8:9] - x[:, 4:5]
        self._unit = np.where(spread > 0, spread / 2, np.ptp(x, axis=1, keepdims=True) / 2)
        self._unit[self._unit == 0] = 1.0
        self._discrete = np.array([[isinstance(each, DiscreteMap)] for each in problem._maps])
        self._all_normal = np.allclose((x - self._centre) / self._unit, z)
        spaces = 1 if self._all_normal else 2
        self._shapes = [first_shapes(problem.dimension, spaces) for _ in modes]
        self._models: list[Kriging] = []
        self._surprises: list[float] = []
        self._tried_at = self._tuned_at = 0

    def fit(self, u: Array, values: Array, afresh: bool = False) -> None:
        """Condition on `values`, which has a row for each mode and NaN where a run failed."""
        count = u.shape[1]
        retry = afresh or count >= _RETRIAL * self._tried_at
        retune = retry or count >= _RETUNING * self._tuned_at
        self._models = []
        for shapes, row in zip(self._shapes, values, strict=True):
            known = self._spaces(u[:, ~np.isnan(row)]), row[~np.isnan(row)]
            trying = len(shapes) if retry else int(retune)
            fresh = [tuned(shape, *known) for shape in shapes[:trying]]
            shapes[:trying] = sorted(fresh, key=lambda shape: shape.misfit)
            self._models.append(Kriging(shapes[0], *known))
        self._tried_at = count if retry else self._tried_at
        self._tuned_at = count if retune else self._tuned_at

    def certainty(self, u: Array) -> tuple[Array, np.ndarray]:
        """Return by how many standard deviations each point is safe, and the mode that decides."""
        spaces = self._spaces(u)
        ratios = np.array([np.divide(*model.predict(spaces)) for model in self._models])
        deciding = np.array([np.take(cut, ratios[cut].argmax(axis=0)) for cut in self._cuts])
        columns = np.arange(u.shape[1])
        mode = deciding[ratios[deciding, columns].argmin(axis=0), columns]
        return ratios[mode, columns] / self._overconfidence, mode

    def examine(self, u: Array, values: Array) -> None:
        """Compare new values with what the deciding modes predicted, before they are fitted."""
        spaces, modes = self._spaces(u), self.certainty(u)[1]
        rows = np.array([m.surprises(spaces, v) for m, v in zip(self._models, values, strict=True)])
        surprises = rows[modes, np.arange(len(modes))]
        self._surprises += list(surprises[~np.isnan(surprises)].clip(0, _GREATEST_SURPRISE))

    def distrust(self) -> None:
        """Widen the errors for the next few steps: g has failed where it was thought safe."""
        self._surprises += [_GREATEST_SURPRISE] * (_MEMORY // 4)

    @property
    def _overconfidence(self) -> float:
        """The factor by which the latest predictions' standard deviations were too small."""
        return max(float(np.mean(np.square(self._surprises[-_MEMORY:] or [1]))), 1) ** 0.5

    def fails(self, values: Array) -> np.ndarray:
        return np.any([(values[cut] <= 0).all(axis=0) for cut in self._cuts], axis=0)

    def correlation(self, mode: int, u: Array) -> Array:
        return self._models[mode].correlation(self._spaces(u))

    def _spaces(self, u: Array) -> list[Array]:
        """Return the points as normal scores and as physical values: g may be simpler in either."""
        z = u if self._problem._cholesky is None else self._problem._cholesky @ u
        if self._all_normal:
            return [z]
        x = ((self._problem._from_normal(z) - self._centre) / self._unit).clip(
            -_FARTHEST, _FARTHEST
        )
        return [np.where(self._discrete, x, z), x]
