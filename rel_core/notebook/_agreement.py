"""The checks that stop the build when two routes to one result disagree."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from rel_core._checks import Array, real_array, real_number
from rel_core.notebook._text import num, say

_STANDARD_ERRORS = 4


class Disagreement(AssertionError):
    """Two routes to one result gave different answers."""


def agree(
    what: str, derived: ArrayLike, computed: ArrayLike, *, rtol: float = 1e-9, atol: float = 0.0
) -> None:
    """Check that two routes give the same numbers, and display the largest difference.

    Parameters
    ----------
    what : str
        Names both routes, as in ``"Equation (8) against rel_core"``.
    derived, computed : array_like
        Of one shape, or `derived` is a single number.
    rtol, atol : float
        Each difference may reach ``rtol * |derived| + atol``; `atol` is for exact zeros.

    Raises
    ------
    Disagreement
        If they differ, hold a NaN, or are all too small for the check to mean anything.
    """
    rtol, atol = real_number("rtol", rtol, at_least=0), real_number("atol", atol, at_least=0)
    derived, computed = _pair(what, derived, computed)
    size = np.abs(derived)
    if not np.any(size > atol):
        raise Disagreement(f"{what}: no value exceeds atol = {atol:g}, so nothing is checked")
    difference = np.abs(computed - derived)
    excess = difference / np.maximum(rtol * size + atol, 1e-300)
    if excess.max() > 1:
        worst = np.argmax(excess)
        raise Disagreement(
            f"{what}: {derived[worst]:.12g} against {computed[worst]:.12g} "
            f"at entry {worst}, with rtol = {rtol:g} and atol = {atol:g}"
        )
    judged_relatively = rtol * size > atol
    if judged_relatively.any():
        largest = np.max(difference[judged_relatively] / size[judged_relatively])
        verdict = f"largest relative difference {num(largest, 1)}"
    else:
        verdict = f"largest difference {num(difference.max(), 1)}"
    say(f"✓ {what}: {_over(derived, verdict)}.")


def agree_within_error(
    what: str, expected: ArrayLike, simulated: ArrayLike, error: ArrayLike, *, rtol: float = 0.0
) -> None:
    """Check a result against simulation, allowing four standard errors.

    `rtol` is a further allowance, for an `expected` value that is known to be approximate.
    """
    expected, simulated = _pair(what, expected, simulated)
    error, _ = _pair(what, np.ravel(error) if np.ndim(error) else error, simulated)
    error = real_array("error", error, above=0)
    difference = np.abs(simulated - expected)
    excess = (difference - rtol * np.abs(expected)) / error
    if excess.max() > _STANDARD_ERRORS:
        worst = np.argmax(excess)
        raise Disagreement(
            f"{what}: {expected[worst]:.6g} against a simulated "
            f"{simulated[worst]:.6g} ± {error[worst]:.2g} at entry {worst}"
        )
    verdict = f"largest difference {np.max(difference / error):.1f} standard errors"
    say(f"✓ {what}: {_over(expected, verdict)}.")


def holds(what: str, truths: ArrayLike) -> None:
    """Check that an inequality is true in every one of the cases tried."""
    truths = np.asarray(truths)
    if truths.dtype != bool or not truths.size:
        raise Disagreement(f"{what}: expected some true or false values, got {truths!r}")
    if not truths.all():
        raise Disagreement(f"{what}: false at entry {np.argmin(truths)} of {truths.size}")
    say(f"✓ {what}: true" + (f" in all {truths.size:,} cases." if truths.size > 1 else "."))


def identical(what: str, left: sp.Basic, right: sp.Basic) -> None:
    """Have sympy prove that two expressions, or two matrices, are equal."""
    left, right = sp.sympify(left), sp.sympify(right)
    if not provably_equal(left, right):
        difference = sp.simplify(left - right)
        raise Disagreement(f"{what}: the difference simplifies to {difference}, not to 0")
    say(f"✓ {what}: the difference simplifies to zero.")


def provably_equal(left: sp.Basic, right: sp.Basic) -> bool:
    """Try exact ways to reduce the difference to zero, the cheapest first."""
    if left == right:
        return True
    alike = isinstance(left, sp.Integral | sp.Sum | sp.Product) and type(left) is type(right)
    if alike and left.limits == right.limits and provably_equal(left.function, right.function):
        return True
    if getattr(left, "is_Matrix", False) != getattr(right, "is_Matrix", False):
        return False
    difference = left - right
    if isinstance(difference, sp.MatrixExpr) and not isinstance(difference, sp.MatrixBase):
        return bool(difference.doit().expand().doit().is_ZeroMatrix)
    entries = difference if isinstance(difference, sp.MatrixBase) else [difference]
    return all(any(form.is_zero for form in _reductions(entry)) for entry in entries)


def _reductions(difference: sp.Expr) -> Iterator[sp.Expr]:
    yield difference
    yield (simple := sp.simplify(difference))
    # simplify does not always put an exponent over a common denominator.
    yield simple.replace(sp.exp, lambda x: sp.exp(sp.cancel(x))).simplify()
    yield sp.expand(difference)
    yield sp.simplify(sp.expand(difference.rewrite(sp.erfc).rewrite(sp.erf)))


def _pair(what: str, first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if (first.ndim and first.shape != second.shape) or not second.size:
        raise Disagreement(f"{what}: cannot compare shapes {first.shape} and {second.shape}")
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        raise Disagreement(f"{what}: a value is NaN or infinite")
    return np.broadcast_to(first, second.shape).ravel(), second.ravel()


def _over(values: Array, verdict: str) -> str:
    if values.size == 1:
        return verdict.removeprefix("largest ")
    return f"{values.size:,} values, {verdict}"
