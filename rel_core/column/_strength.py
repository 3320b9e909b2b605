"""First yield of a crooked column, and the safety factor that meets a target probability.

The page is book/processes/column_yield.md: the bending stress is (column-stress), and it fails the
column by (column-yield-criterion). The page book/processes/column_design.md uses the safety
factors.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from rel_core._checks import Array, broadcast, one_of, real_array, real_number, require, unwrap
from rel_core.column._exceedance import METHODS, exceedance
from rel_core.column._series import (
    FEW_MODES,
    covariance,
    gain,
    loadings,
    mode_numbers,
    spectrum_factor,
)

_NEARLY_EULER = 1 - 1e-12
# An axial stress this many standard deviations above the mean yield stress is sure to fail.
_CERTAIN_YIELD = 9.0
_SMALLEST_PROBABILITY = 1e-300
_RTOL = 1e-8


@dataclass(frozen=True)
class Column:
    """A pin-ended column of symmetric section, which fails when an extreme fibre first yields.

    The axial stress is ``nominal_strength / safety_factor``. The yield stress is normal, and the
    same all along the column. Any consistent units will do.

    Parameters
    ----------
    slenderness : float
        The length over the radius of gyration.
    core_ratio : float
        The radius of gyration over the core radius (section modulus over area): sqrt(3) for a
        rectangle.
    curvature_variance : float
        It sets the size of the crookedness: ``D0 = curvature_variance * length**4 / core**2``,
        where ``core`` is the core radius.
    spectrum : array_like
        The variances of the modes of the crookedness, or their covariance matrix, over D0.
    yield_mean, yield_cov : float
        The mean and the coefficient of variation of the yield stress.
    modulus : float
        Young's modulus, in the units of `yield_mean`.

    Examples
    --------
    >>> strut = Column(slenderness=86, core_ratio=3**0.5, curvature_variance=1e-10,
    ...                spectrum=[1, 0.15, 0.03, 0.01], yield_mean=275, yield_cov=0.1,
    ...                modulus=206_000)
    >>> f"{strut.failure_probability(2.5):.1e}"
    '9.7e-04'
    >>> round(strut.required_safety_factor(1e-4), 1)
    2.8
    """

    slenderness: float
    core_ratio: float
    curvature_variance: float
    spectrum: ArrayLike
    yield_mean: float
    yield_cov: float
    modulus: float

    def __post_init__(self) -> None:
        for name in ("slenderness", "core_ratio", "yield_mean", "modulus"):
            object.__setattr__(self, name, real_number(name, getattr(self, name), above=0))
        for name in ("curvature_variance", "yield_cov"):
            object.__setattr__(self, name, real_number(name, getattr(self, name), at_least=0))
        spectrum_factor(self.spectrum)
        # Tuples, so that a column can be compared and hashed, and cannot change afterwards.
        spectrum = np.asarray(self.spectrum, dtype=float)
        rows = spectrum.tolist()
        object.__setattr__(self, "spectrum", tuple(map(tuple, rows) if spectrum.ndim > 1 else rows))

    @property
    def euler_stress(self) -> float:
        """The axial stress at which a straight elastic column buckles."""
        return np.pi**2 * self.modulus / self.slenderness**2

    @property
    def nominal_strength(self) -> float:
        """The smaller of the mean yield stress and Euler's stress."""
        return min(self.yield_mean, self.euler_stress)

    @property
    def crookedness(self) -> float:
        """The root mean square of the initial deflection along the span, over the length."""
        mean_square = self.curvature_variance * np.sum(self._factor**2) / 2
        return float(np.sqrt(mean_square)) * self.core_ratio * self.slenderness

    def stress_covariance(self, position: ArrayLike, safety_factor: ArrayLike) -> Array:
        """Return the covariance matrix of the extreme-fibre bending stress and its slope.

        Parameters
        ----------
        position : array_like
            From 0 to 1. The slope is taken with respect to it.
        safety_factor : array_like
            As for `failure_probability`.

        Returns
        -------
        ndarray
            The 2 by 2 matrix fills the last two axes; ``[..., 0, 0]`` is the stress's variance.
        """
        positions, fraction = broadcast(
            position=real_array("position", position, at_least=0, at_most=1),
            safety_factor=self._euler_fraction(safety_factor),
        )
        scale = self._stress_gains(fraction[..., None])
        return covariance(*loadings(self._factor, positions, scale))

    def failure_probability(self, safety_factor: ArrayLike, method: str = "exact") -> float | Array:
        """Return the probability that axial plus bending stress exceeds yield anywhere.

        Parameters
        ----------
        safety_factor : array_like
            The nominal strength over the axial stress, which must stay below Euler's. Infinity
            means no load.
        method : {"exact", "rice", "paper"}
            See `rel_core.column`. Where crossings are counted, a column that yields under the
            axial stress alone is taken to fail, and the count is averaged over the others.
        """
        one_of("method", method, METHODS)
        fractions = self._euler_fraction(safety_factor)
        values = [self._probability(float(fraction), method) for fraction in fractions.flat]
        return unwrap(np.reshape(values, fractions.shape))

    def required_safety_factor(
        self, probability: ArrayLike, method: str = "exact"
    ) -> float | Array:
        """Return the safety factor at which the failure probability equals a target.

        Parameters
        ----------
        probability : array_like
        method : {"exact", "rice", "paper"}

        Raises
        ------
        ValueError
            If even the unloaded column misses the target (a normal yield stress can be negative),
            or if the probability stays below the target all the way to Euler's load.
        """
        one_of("method", method, METHODS)
        targets = real_array("probability", probability, above=_SMALLEST_PROBABILITY, below=1)
        fractions = [self._allowed_fraction(float(target), method) for target in targets.flat]
        return unwrap(self._buckling_safety_factor / np.reshape(fractions, targets.shape))

    @cached_property
    def _factor(self) -> Array:
        return spectrum_factor(self.spectrum)

    @property
    def _buckling_safety_factor(self) -> float:
        return self.nominal_strength / self.euler_stress

    def _euler_fraction(self, safety_factor: ArrayLike) -> Array:
        factors = real_array("safety_factor", safety_factor, infinite=True)
        least = self._buckling_safety_factor
        rule = f"greater than {least:.12g}, which is the Euler load of this column"
        require("safety_factor", factors, factors > least, rule)
        return np.asarray(least / factors)

    def _stress_gains(self, euler_fraction: float | Array) -> Array:
        modes = mode_numbers(self._factor)
        scale = self.modulus * np.sqrt(self.curvature_variance) * self.core_ratio**2
        return scale * (np.pi * modes) ** 2 * gain(modes, euler_fraction)

    def _probability(self, euler_fraction: float, method: str) -> float:
        return exceedance(
            self._stress_gains(euler_fraction)[:, None] * self._factor,
            self.yield_mean - euler_fraction * self.euler_stress,
            self.yield_mean * self.yield_cov,
            method,
        )

    def _allowed_fraction(self, target: float, method: str) -> float:
        """Return the fraction of Euler's load at which the failure probability is `target`."""

        @cache
        def probability(fraction: float) -> float:
            return self._probability(fraction, method)

        def excess(fraction: float) -> float:
            # With many modes the probability is rough on this scale, and a closer search is idle.
            if len(self._factor) > FEW_MODES and abs(probability(fraction) / target - 1) < 1e-3:
                return 0.0
            # On the scale of the reliability index the curve is nearly straight.
            bounded = np.clip(probability(fraction), _SMALLEST_PROBABILITY, np.nextafter(1, 0))
            return special.ndtri(bounded) - special.ndtri(target)

        if excess(0.0) >= 0:
            raise ValueError(
                f"probability must be greater than {probability(0.0):.3g}, got {target:.12g}: "
                f"no safety factor reaches it, for with yield_cov {self.yield_cov:.12g} even "
                "the unloaded column fails that often"
            )
        squash = self.yield_mean * (1 + 1e-9 + _CERTAIN_YIELD * self.yield_cov) / self.euler_stress
        heaviest = min(_NEARLY_EULER, squash)
        # Most targets lie below half that load, and high probabilities are the dearest to compute.
        bracket = (0.0, heaviest / 2) if excess(heaviest / 2) >= 0 else (heaviest / 2, heaviest)
        if excess(bracket[1]) < 0:
            raise ValueError(
                f"probability must be at most {probability(heaviest):.3g}, got {target:.12g}: "
                "no safety factor reaches it, for the column is safer than that right up to "
                "the Euler load"
            )
        root = optimize.brentq(excess, *bracket, xtol=1e-300, rtol=_RTOL, maxiter=500)
        # With little or no scatter the probability jumps at the root: stay on its safe side.
        return root if probability(root) <= target * (1 + 1e-4) else root * (1 - 2 * _RTOL)
