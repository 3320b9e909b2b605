"""The deflection that the load adds to the crookedness, in units of sqrt(D0).

The page is book/processes/column.md: (column-gain), (column-variance) and (column-correlation). The
rate and the probability are (column-rate) and (column-exact) on book/processes/column_crossings.md.
"""

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, broadcast, one_of, real_array, require, unwrap
from rel_core.column._exceedance import METHODS, exceedance
from rel_core.column._rates import RATES
from rel_core.column._series import (
    covariance,
    gain,
    loadings,
    mode_numbers,
    moments,
    spectrum_factor,
)


def amplification(mode: ArrayLike, load_parameter: ArrayLike) -> float | Array:
    """Return the deflection that the load adds to a sine mode of unit crookedness.

    Parameters
    ----------
    mode : array_like of int
        The number of half-waves, from 1.
    load_parameter : array_like
        ``length * sqrt(force / (E * I))``: from 0 up to, but not including, π (Euler's load).

    Examples
    --------
    At half of Euler's load the first mode doubles, and the second grows by a seventh.

    >>> amplification([1, 2], np.pi / np.sqrt(2)).round(4)
    array([1.    , 0.1429])
    """
    modes = real_array("mode", mode, at_least=1)
    require("mode", modes, modes % 1 == 0, "a whole number")
    return unwrap(gain(*broadcast(mode=modes, load_parameter=_euler_fraction(load_parameter))))


def deflection_covariance(
    position: ArrayLike, load_parameter: ArrayLike, spectrum: ArrayLike
) -> Array:
    """Return the covariance matrix of the added deflection and its slope, divided by D0.

    The arguments are those of `deflection_variance`. The slope is taken with respect to
    `position`, and the 2 by 2 matrix fills the last two axes.

    Examples
    --------
    >>> deflection_covariance(0.25, 2.0, [1, 0.15]).round(4)
    array([[0.2341, 0.7295],
           [0.7295, 2.2918]])
    """
    return covariance(*_loadings(position, load_parameter, spectrum))


def deflection_variance(
    position: ArrayLike, load_parameter: ArrayLike, spectrum: ArrayLike
) -> float | Array:
    """Return the variance of the added deflection, divided by D0.

    Parameters
    ----------
    position : array_like
        The distance from one end over the length, from 0 to 1.
    load_parameter : array_like
        ``length * sqrt(force / (E * I))``: from 0 up to, but not including, π (Euler's load).
    spectrum : array_like
        The variances of the modes of the crookedness, or their covariance matrix, over D0.

    Examples
    --------
    >>> round(deflection_variance(0.5, 2.0, [1, 0.15, 0.03, 0.01]), 7)
    0.4644775
    """
    return unwrap(deflection_covariance(position, load_parameter, spectrum)[..., 0, 0])


def deflection_slope_correlation(
    position: ArrayLike, load_parameter: ArrayLike, spectrum: ArrayLike
) -> float | Array:
    """Return the correlation between the added deflection and its slope at the same position.

    The arguments are those of `deflection_variance`. At zero load and at the ends the result is
    the limit: 1 at position 0, and −1 at position 1. It is 0 wherever else the deflection or the
    slope has no variance, as at mid-span for a single half-wave.

    Examples
    --------
    >>> deflection_slope_correlation([0, 0.45, 0.5, 1], 2.0, [1, 0.15, 0.03, 0.01]).round(3)
    array([ 1.   ,  0.773,  0.   , -1.   ])
    """
    positions, fraction = _positions_and_fractions(position, load_parameter)
    factor = spectrum_factor(spectrum)
    if not factor.any():
        return unwrap(np.zeros(positions.shape))
    # The common factor of the gains cancels; leaving it out gives the limit at zero load.
    scale = 1 / (mode_numbers(factor) ** 2 - fraction[..., None])
    *_, correlation = moments(*loadings(factor / np.abs(factor).max(), positions, scale))
    return unwrap(np.select([positions < 1e-100, positions == 1], [1.0, -1.0], correlation))


def deflection_upcrossing_rate(
    level: ArrayLike,
    position: ArrayLike,
    load_parameter: ArrayLike,
    spectrum: ArrayLike,
    *,
    method: str = "rice",
) -> float | Array:
    """Return the mean number of upcrossings of a level by the deflection, per unit of position.

    Parameters
    ----------
    level : array_like
        In units of sqrt(D0); greater than 0.
    position, load_parameter, spectrum : array_like
        As for `deflection_variance`.
    method : {"rice", "paper"}
        Rice's exact rate, or the paper's approximation of it.

    Examples
    --------
    Past mid-span a single half-wave only falls, yet the approximation still counts crossings.

    >>> deflection_upcrossing_rate(1, [0.4, 0.6], 2.0, [1]).round(3)
    array([0.191, 0.   ])
    >>> deflection_upcrossing_rate(1, [0.4, 0.6], 2.0, [1], method="paper").round(3)
    array([0.191, 0.191])
    """
    one_of("method", method, RATES)
    positions, fraction = _positions_and_fractions(position, load_parameter)
    levels, *_ = broadcast(
        level=real_array("level", level, above=0), position=positions, load_parameter=fraction
    )
    return unwrap(RATES[method](levels, *moments(*_loadings(position, load_parameter, spectrum))))


def deflection_exceedance(
    level: ArrayLike, load_parameter: ArrayLike, spectrum: ArrayLike, method: str = "exact"
) -> float | Array:
    """Return the probability that the added deflection exceeds a level, anywhere, on either side.

    Parameters
    ----------
    level : array_like
        In units of sqrt(D0); at least 0.
    load_parameter, spectrum : array_like
        As for `deflection_variance`.
    method : {"exact", "rice", "paper"}
        See `rel_core.column`.

    Examples
    --------
    >>> spectrum = [1, 0.15, 0.03, 0.01]
    >>> f"{deflection_exceedance(2, 1.8, spectrum):.2e}"
    '4.32e-05'
    >>> f"{deflection_exceedance(2, 1.8, spectrum, method='paper'):.2e}"
    '8.65e-05'
    """
    one_of("method", method, METHODS)
    levels, fraction = broadcast(
        level=real_array("level", level, at_least=0),
        load_parameter=_euler_fraction(load_parameter),
    )
    factor = spectrum_factor(spectrum)
    probability = np.empty(levels.shape)
    for index in np.ndindex(levels.shape):
        gains = gain(mode_numbers(factor), fraction[index])
        probability[index] = exceedance(gains[:, None] * factor, float(levels[index]), 0.0, method)
    return unwrap(probability)


def _euler_fraction(load_parameter: ArrayLike) -> Array:
    values = real_array("load_parameter", load_parameter, at_least=0)
    require("load_parameter", values, values < np.pi, "less than π, which is the Euler load")
    return (values / np.pi) ** 2


def _positions_and_fractions(position: ArrayLike, load_parameter: ArrayLike) -> tuple[Array, ...]:
    return broadcast(
        position=real_array("position", position, at_least=0, at_most=1),
        load_parameter=_euler_fraction(load_parameter),
    )


def _loadings(
    position: ArrayLike, load_parameter: ArrayLike, spectrum: ArrayLike
) -> tuple[Array, Array]:
    positions, fraction = _positions_and_fractions(position, load_parameter)
    factor = spectrum_factor(spectrum)
    return loadings(factor, positions, gain(mode_numbers(factor), fraction[..., None]))
