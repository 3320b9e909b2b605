"""Rice's formula for a Gaussian process, and the simulated paths that test it.

The page is book/processes/rice.md. The rate is (rice-general), or (rice-stationary) with the
defaults, and the paths have the autocorrelation (rice-model).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, special

from rel_core._checks import Array, Seed, broadcast, real_array, real_number, unwrap, whole_number
from rel_core._numerics import FAR, normal_density

__all__ = ["count_upcrossings", "sample_paths", "upcrossing_rate"]

_MAX_PATH_VALUES = 100_000_000
_BATCH_VALUES = 200_000


def upcrossing_rate(
    level: ArrayLike,
    *,
    mean: ArrayLike = 0.0,
    std: ArrayLike,
    rate_std: ArrayLike,
    rate_mean: ArrayLike = 0.0,
    correlation: ArrayLike = 0.0,
) -> float | Array:
    """Return the mean number of upcrossings of a level per unit of time (or length).

    Parameters
    ----------
    level : array_like
    mean, std : array_like
        Of the process X at the instant considered.
    rate_std, rate_mean : array_like
        Of its derivative dX/dt. For a moving level, subtract its slope from `rate_mean`.
    correlation : array_like
        Between X and dX/dt. It and `rate_mean` are 0 for a stationary process.

    Examples
    --------
    >>> round(upcrossing_rate(0, std=1, rate_std=2 * np.pi), 12)
    1.0
    """
    level, mean, std, rate_std, rate_mean, correlation = broadcast(
        level=real_array("level", level),
        mean=real_array("mean", mean),
        std=real_array("std", std, above=0),
        rate_std=real_array("rate_std", rate_std, at_least=0),
        rate_mean=real_array("rate_mean", rate_mean),
        correlation=real_array("correlation", correlation, at_least=-1, at_most=1),
    )
    height = (level - mean) / std
    density = normal_density(height) / std
    upward_speed = _mean_positive_part(
        rate_mean + correlation * rate_std * height,
        rate_std * np.sqrt((1 - correlation) * (1 + correlation)),
    )
    return unwrap(density * upward_speed)


def _mean_positive_part(mean: Array, std: Array) -> Array:
    """Return E[max(V, 0)] for a normal V, whose `std` may be 0."""
    with np.errstate(over="ignore"):
        ratio = np.minimum(np.abs(mean) / np.where(std > 0, std, 1.0), FAR)
    # φ(r) − r·Φ(−r), with the common exponential taken out so that it cannot turn negative.
    tail = 1 / np.sqrt(2 * np.pi) - ratio / 2 * special.erfcx(ratio / np.sqrt(2))
    return np.maximum(mean, 0) + std * np.exp(-0.5 * ratio**2) * tail


def sample_paths(
    paths: int, points: int, *, step: float, correlation_time: float, rng: Seed = None
) -> Array:
    """Simulate a stationary Gaussian process of mean 0 and variance 1.

    Its autocorrelation is ``exp(-(lag / correlation_time)**2)``, so its derivative has the
    standard deviation ``sqrt(2) / correlation_time``.

    Parameters
    ----------
    paths, points : int
        The shape of the result; at most 1e8 values in all.
    step : float
        The time between points; at most half the correlation time.
    correlation_time : float
    rng : int or numpy.random.Generator, optional
    """
    paths, points = whole_number("paths", paths), whole_number("points", points)
    correlation_time = real_number("correlation_time", correlation_time, above=0)
    step = real_number("step", step, above=0, at_most=correlation_time / 2)
    # White noise smoothed by a Gaussian kernel of half the variance has the wanted autocorrelation.
    reach = int(np.ceil(3 * correlation_time / step))
    size = paths * (points + 2 * reach)
    if size > _MAX_PATH_VALUES:
        raise ValueError(
            f"paths, points and step must need at most {_MAX_PATH_VALUES:.0e} values, "
            f"got {size:.1e}: simulate in batches, or take a longer step"
        )
    kernel = np.exp(-2 * (np.arange(-reach, reach + 1) * step / correlation_time) ** 2)
    kernel /= np.linalg.norm(kernel)
    generator, result = np.random.default_rng(rng), np.empty((paths, points))
    for batch in np.array_split(result, min(paths, 1 + size // _BATCH_VALUES)):
        noise = generator.standard_normal((len(batch), points + 2 * reach))
        smoothed = signal.fftconvolve(noise, kernel[None], axes=1)
        batch[:] = smoothed[:, 2 * reach : 2 * reach + points]
    return result


def count_upcrossings(paths: ArrayLike, level: ArrayLike) -> int | np.ndarray:
    """Count the steps along the last axis of `paths` that rise through `level`.

    Examples
    --------
    >>> count_upcrossings([0, 2, 0, 1, 3], 1.5)
    2
    """
    values, levels = broadcast(paths=real_array("paths", paths), level=real_array("level", level))
    if values.ndim == 0:
        raise ValueError(f"paths must be a sequence of values, got the single number {values}")
    above = values > levels
    counts = np.count_nonzero(above[..., 1:] & ~above[..., :-1], axis=-1)
    return int(counts) if values.ndim == 1 else counts
