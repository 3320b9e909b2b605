"""Whether g may be given many points at once.

A g that holds ``np.min([a, b])`` accepts arrays, and then mixes up their points. Comparing values
can miss that, since the mixing may matter only where a rare mode fails. So g is run on numbers
that know which point they belong to, and any sum or comparison across points is seen.
"""

import contextlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._running.model import Model, evaluate, real_values

TRACED_POINTS = 4
# The usual trial: the traced points together, and one of them alone.
TRIAL_COST = TRACED_POINTS + 1
MOST_CORNERS = 32
_OPERATORS = "add radd sub rsub mul rmul truediv rtruediv pow rpow neg abs lt le gt ge"


@dataclass
class _Trace:
    mixed: bool = False
    # A truth value carries no mark, so what g does with it cannot be followed.
    lost: bool = False


_TRACE: ContextVar[_Trace] = ContextVar("trace")


class _Marked(float):
    """A number that remembers its point. Each point has a subclass of its own."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        # On an array of objects, np.sqrt calls each object's method sqrt.
        if not isinstance(function := getattr(np, name, None), np.ufunc):
            raise AttributeError(name)
        return partial(_traced(lambda *x: function(*map(float, x))), self)


def _traced(operation: Callable[..., Any]) -> Callable[..., Any]:
    def apply(self: _Marked, *others: Any) -> Any:
        for other in others:
            if type(other) is not type(self) and isinstance(other, _Marked):
                _TRACE.get(_Trace()).mixed = True
        result = operation(self, *others)
        if isinstance(result, float):
            return type(self)(result)
        _TRACE.get(_Trace()).lost = True
        return result

    return apply


for _name in _OPERATORS.split():
    setattr(_Marked, f"__{_name}__", _traced(getattr(float, f"__{_name}__")))
_MARKS = [type(f"Point{i}", (_Marked,), {"__slots__": ()}) for i in range(TRACED_POINTS)]


@cache
def trial_points(dimension: int, corners: int) -> Array:
    """Return normal points as columns: ordinary ones to trace, and then far corners."""
    ordinary = 0.3 * np.sin(np.arange(1.0, TRACED_POINTS * dimension + 1)).reshape(dimension, -1)
    signs = np.where(np.random.default_rng(0).random((dimension, corners)) < 0.5, -1.0, 1.0)
    signs[:, :2] = [1, -1]
    return np.hstack([ordinary, signs * np.resize([6, 6, 6, 2], corners)])


def takes_arrays(model: Model, x: Array) -> tuple[bool, int]:
    """Return the verdict, and the evaluations spent on it; `x` is from `trial_points`."""
    ordinary, corners = x[:, :TRACED_POINTS], x[:, TRACED_POINTS:]
    trace, spent = _Trace(), 0
    _TRACE.set(trace)
    marked = np.empty(ordinary.shape, dtype=object)
    marked[:] = [
        [mark(v) for mark, v in zip(_MARKS, row, strict=True)] for row in ordinary.tolist()
    ]
    with np.errstate(all="ignore"):
        with contextlib.suppress(Exception):
            returned = model.on_arrays(marked)
            spent += TRACED_POINTS
            kept = all(list(map(type, row)) == _MARKS for row in returned.values())
            if kept and not (trace.mixed or trace.lost):
                first = [[float(row[0])] for row in returned.values()]
                return _agrees(model, ordinary[:, :1], np.array(first)), spent + 1
        # A g that refuses single numbers was written for arrays, and mixes them on purpose.
        if trace.mixed and not evaluate([(model, False)], ordinary[:, :1]).faults:
            return False, spent + 1
        # The marks were lost, as they are in compiled code: compare values where modes fail.
        for points in (corners, ordinary):
            with contextlib.suppress(Exception):
                size, returned = points.shape[1], model.on_arrays(points)
                batch = [real_values(mode, row, size) for mode, row in returned.items()]
                return _agrees(model, points, np.array(batch)), spent + 2 * size
    # A real fault in g will show again, with its point, when g is called singly.
    return False, spent


def _agrees(model: Model, points: Array, batch: Array) -> bool:
    runs = [evaluate([(model, True)], point[:, None]).values for point in points.T]
    alone = np.hstack([list(run.values()) or np.nan * batch[:, :1] for run in runs])
    same = (batch == alone) | (np.abs(batch - alone) <= 1e-6 * np.abs(alone))
    return bool((same | (np.isnan(batch) & np.isnan(alone))).all())
