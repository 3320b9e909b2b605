"""Test a student's simulator by choosing its random numbers, where counting is too blunt."""

import contextlib
import time
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, real_array
from rel_core.notebook._simulators import _PATIENCE, Simulator

_FEW_DRAWS = 12
_FURTHEST_DRAW = 200
_RTOL = 0.01


class _Scripted(np.random.Generator):
    """A generator whose normal variables take the given standard values, and then their means."""

    def __init__(self, bits: np.random.BitGenerator, script: Array) -> None:
        super().__init__(bits)
        self.script, self.drawn = script, 0

    def standard_normal(self, size: Any = None, dtype: Any = float) -> Any:  # type: ignore[override]
        values = np.zeros(() if size is None else size, dtype)
        if values.size <= _FEW_DRAWS:  # more at once are a load's history
            ahead = self.script[self.drawn : self.drawn + values.size]
            values.flat[: ahead.size] = ahead
            self.drawn += values.size
        return values[()]

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        loc, scale = np.asarray(loc, float), np.asarray(scale, float)
        shape = np.broadcast(loc, scale).shape if size is None else size
        return loc + scale * self.standard_normal(shape)


class _CannotTell(Exception):
    pass


def has_breaking_points(
    simulate: Simulator, expected: ArrayLike, *, pairs: ArrayLike | None = None
) -> bool:
    """Say whether each normal variable of a simulated structure fails it where it should.

    One structure is simulated many times, with all its normal variables at their means but one,
    which is moved until the structure fails. This finds a forgotten member, however little it
    adds to P_f. A simulator that cannot be steered so passes: it may be slow, or draw from
    other distributions. So use `is_estimate_of` as well.

    Parameters
    ----------
    simulate : callable
        As for `is_estimate_of`. The structure must stand when every variable is at its mean.
    expected : array_like
        For each variable, in any order, the standard deviations by which it must move; to 1%.
    pairs : array_like, optional
        The same for each pair of variables, if both move towards failure at once.

    Examples
    --------
    >>> def chain(n, rng):
    ...     return np.mean(rng.normal([5, 9], 2, (n, 2)).min(axis=1) < 1)
    >>> has_breaking_points(chain, [2, 4]), has_breaking_points(chain, [2, 4, 6])
    (True, False)
    """
    wanted = np.sort(real_array("expected", expected), axis=None)
    if pairs is not None:
        wanted = np.append(wanted, np.sort(real_array("pairs", pairs), axis=None))
    deadline = time.process_time() + _PATIENCE

    def run(script: Array) -> tuple[float, int]:
        bits = np.random.PCG64(0)
        rng, untouched = _Scripted(bits, script), bits.state
        share = np.nan
        # No question promises a simulator one sample, or such a generator.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            share = float(simulate(1, rng))
        if not share.is_integer() or bits.state != untouched or time.process_time() > deadline:
            raise _CannotTell
        return share, rng.drawn

    try:
        has_failed, draws = run(np.zeros(0))
        if has_failed or draws > _FEW_DRAWS:
            return True
        found, rays = [], []
        for axis in np.eye(draws):
            if point := _breaking_point(run, [axis, -axis]):
                found.append(point)
                rays.append(axis if run(point * axis)[0] else -axis)
        if not found:
            return True
        found.sort()
        if pairs is not None:
            found += sorted(
                _breaking_point(run, [a + b]) or np.inf for a, b in combinations(rays, 2)
            )
        is_counted_once = run(4 * np.sum(rays, axis=0))[0] <= 1
    except _CannotTell:
        return True
    return is_counted_once and len(found) == len(wanted) and np.allclose(found, wanted, rtol=_RTOL)


def _breaking_point(run: Callable[[Array], tuple[float, int]], rays: list[Array]) -> float | None:
    def fails(distance: float) -> bool:
        return any(run(distance * ray)[0] for ray in rays)

    # Short steps, since a simulator may reject a negative strength and draw again.
    safe, broken = 0.0, 1.0
    while not fails(broken):
        safe, broken = broken, 1.25 * broken
        if broken > _FURTHEST_DRAW:
            return None
    for _ in range(9):
        middle = (safe + broken) / 2
        safe, broken = (safe, middle) if fails(middle) else (middle, broken)
    return broken
