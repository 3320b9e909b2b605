"""Whether g may be given many points at once.

A g that holds ``np.min([a, b])`` accepts arrays, and then mixes up their points. Comparing values
can miss that, since the mixing may matter only where a rare mode fails. So g is run on numbers
that know which point they belong to, and any sum or comparison across points is seen.
"""

import contextlib
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._running.model import Model, Outcome, evaluate

_TRACED = 4
_OPERATORS = "add radd sub rsub mul rmul truediv rtruediv pow rpow neg abs lt le gt ge"
# Holds "mixed" if two points have met, and "lost" if a truth value, which has no mark, was made.
_EVENTS: ContextVar[set[str]] = ContextVar("events")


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
        if any(type(other) is not type(self) and isinstance(other, _Marked) for other in others):
            _EVENTS.get(set()).add("mixed")
        if isinstance(result := operation(self, *others), float):
            return type(self)(result)
        _EVENTS.get(set()).add("lost")
        return result

    return apply


for _name in _OPERATORS.split():
    setattr(_Marked, f"__{_name}__", _traced(getattr(float, f"__{_name}__")))
_MARKS = [type(f"Point{i}", (_Marked,), {"__slots__": ()}) for i in range(_TRACED)]


def trial_points(dimension: int, corners: int) -> Array:
    """Return normal points as columns: ordinary ones to trace, and then far corners."""
    waves = np.sin(np.arange(1.0, (_TRACED + corners) * dimension + 1) ** 2).reshape(dimension, -1)
    if corners < _TRACED:
        return waves[:, :1] / 3
    waves[:, _TRACED : _TRACED + 2] = [1, -1]
    far = np.sign(waves[:, _TRACED:]) * np.resize([6, 6, 6, 2], corners)
    return np.hstack([waves[:, :_TRACED] / 3, far])


def takes_arrays(model: Model, x: Array) -> tuple[bool, int]:
    """Return the verdict, and the evaluations spent on it; `x` is from `trial_points`."""
    if x.shape[1] == 1:
        return not evaluate(model, x, arrays=True).faults, 0
    ordinary, spent = x[:, :_TRACED], 0
    _EVENTS.set(events := set[str]())
    marked = [[mark(v) for mark, v in zip(_MARKS, row, strict=True)] for row in ordinary.tolist()]
    with np.errstate(all="ignore"):
        with contextlib.suppress(Exception):
            returned, spent = model(np.array(marked, dtype=object)), _TRACED
            if not events and all(list(map(type, row)) == _MARKS for row in returned.values()):
                first = {mode: float(row[0]) for mode, row in returned.items()}
                return _agrees(model, ordinary[:, :1], first), spent + 1
        # A g that refuses single numbers was written for arrays, and mixes them on purpose.
        if "mixed" in events and not evaluate(model, ordinary[:, :1], arrays=False).faults:
            return False, spent + 1
        # The marks were lost, as they are in compiled code: compare values where modes fail.
        for points in (x[:, _TRACED:], ordinary):
            with contextlib.suppress(Exception):
                return _agrees(model, points, model(points)), spent + 2 * points.shape[1]
    # A real fault in g will show again, with its point, when g is called singly.
    return False, spent


def _agrees(model: Model, points: Array, returned: Any) -> bool:
    """Say whether g gives each point alone what it has returned for them all together."""
    (together := Outcome(points.shape[1])).put(0, points.shape[1], returned)
    batch = together.rows(returned)
    alone = np.hstack([evaluate(model, x[:, None], arrays=True).rows(returned) for x in points.T])
    same = (batch == alone) | (np.abs(batch - alone) <= 1e-6 * np.abs(alone))
    return bool((same | (np.isnan(batch) & np.isnan(alone))).all())
