"""Validation shared by every module: an error names the argument, its value and the rule."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Seed = int | np.random.Generator | None

_ROUNDING = 1e-10


class ConvergenceError(RuntimeError):
    """A method found no answer that it can stand behind.

    Attributes
    ----------
    result
        What it had found when it gave up, or None.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class ConvergenceWarning(RuntimeWarning):
    """A method returned an answer that is less accurate than was asked for, and says why."""


def require(name: str, values: Array, allowed: ArrayLike, rule: str) -> None:
    """Raise, quoting the first of `values` at which `allowed` is false."""
    offending = values[~np.asarray(allowed)]
    if offending.size:
        raise ValueError(f"{name} must be {rule}, got {offending.flat[0]:.12g}")


def real_array(
    name: str,
    value: ArrayLike,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    infinite: bool = False,
) -> Array:
    """Return a float copy of `value`, within the given bounds and finite unless `infinite`."""
    try:
        given = np.asarray(value)
        # Newer numpy gives real eigenvalues and their vectors a complex type.
        if given.dtype.kind == "c" and not given.imag.any():
            given = given.real
        if value is None or given.dtype.kind in "cUS":
            raise TypeError
        values = given.astype(float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a real number or a rectangular array of them, got {value!r}"
        ) from None
    require(name, values, ~np.isnan(values), "a number")
    if not infinite:
        require(name, values, np.isfinite(values), "finite")
    if at_least is not None:
        require(name, values, values >= at_least, f"at least {at_least:.12g}")
    if above is not None:
        require(name, values, values > above, f"greater than {above:.12g}")
    if at_most is not None:
        require(name, values, values <= at_most, f"at most {at_most:.12g}")
    if below is not None:
        require(name, values, values < below, f"less than {below:.12g}")
    return values


def real_number(name: str, value: ArrayLike, **bounds: Any) -> float:
    """Return `value` as one float; `bounds` are those of `real_array`."""
    values = real_array(name, value, **bounds)
    if values.ndim:
        raise ValueError(f"{name} must be a single number, got an array of shape {values.shape}")
    return float(values)


def whole_number(name: str, value: float, *, at_least: int = 1, at_most: int | None = None) -> int:
    """Return `value` as an int; a whole float such as 1e6 passes."""
    number = real_number(name, value, at_least=at_least, at_most=at_most)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, got {number:.12g}")
    return int(number)


def one_of(name: str, value: str, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")


def broadcast(**arrays: Array) -> tuple[Array, ...]:
    """Broadcast named arrays, and name their shapes if they do not fit."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"shapes must broadcast together, got {shapes}") from None


def covariance_matrix(name: str, value: ArrayLike) -> Array:
    """Return a symmetric, positive semi-definite matrix. It may be singular."""
    matrix = real_array(name, value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}")
    variances = np.diag(matrix)
    require(f"each variance on the diagonal of {name}", variances, variances >= 0, "at least 0")
    # Judge the correlations, so that the verdict does not depend on units.
    spread = np.sqrt(np.where(variances > 0, variances, variances.max() or 1.0))
    scaled = matrix / np.outer(spread, spread)
    if not np.allclose(scaled, scaled.T, rtol=0, atol=_ROUNDING):
        i, j = np.unravel_index(np.argmax(np.abs(scaled - scaled.T)), scaled.shape)
        raise ValueError(
            f"{name} must be symmetric, got {matrix[i, j]:.12g} at [{i}, {j}] "
            f"and {matrix[j, i]:.12g} at [{j}, {i}]"
        )
    smallest = np.linalg.eigvalsh(scaled)[0]
    if smallest < -_ROUNDING * len(matrix):
        raise ValueError(
            f"{name} must be positive semi-definite, got an eigenvalue of {smallest:.3g}: "
            "no set of variables can have these correlations"
        )
    return (matrix + matrix.T) / 2


def correlation_matrix(name: str, value: ArrayLike, size: int) -> Array:
    """Return a correlation matrix, given either whole or as the one value that all pairs share."""
    matrix = real_array(name, value, at_least=-1 - _ROUNDING, at_most=1 + _ROUNDING)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if matrix.shape != (size, size):
        raise ValueError(
            f"{name} must be a number or a {size} by {size} matrix, got shape {matrix.shape}"
        )
    diagonal = np.diag(matrix)
    require(f"the diagonal of {name}", diagonal, np.abs(diagonal - 1) <= _ROUNDING, "1")
    return np.clip(covariance_matrix(name, matrix), -1, 1)


def unwrap(values: ArrayLike) -> Any:
    """Return a Python float for a single value, and an array otherwise."""
    array = np.asarray(values, dtype=float)
    return float(array) if array.ndim == 0 else array
