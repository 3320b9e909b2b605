"""A limit-state function or a system of them, the variables, and standard normal space."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial, update_wrapper
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from rel_core._checks import Array, one_of, real_array, require
from rel_core._labels import last_axis_in_order
from rel_core._marginal import Distribution
from rel_core.limit_state._problem import arguments, nataf
from rel_core.limit_state._problem.arguments import SOLE_MODE, Function
from rel_core.limit_state._running.model import Model


@dataclass(frozen=True, eq=False)
class Problem:
    """A limit-state function, or a system of them, and the variables that it depends on.

    Parameters
    ----------
    g : callable, or dict of callables
        Takes one array for each variable and returns an array; ``g <= 0`` is failure. A
        lambdified sympy expression will do, and so will a function of single numbers. If the
        structure can fail in several ways, name the modes, each in its own units: let g return a
        dict of margins from one analysis, or give a dict of functions of all the variables.
    variables : list, dict or pandas Series
        In the order of g's arguments, or by their names. Each is a scipy distribution,
        continuous or discrete, or a plain number.
    correlation : float or array_like, optional
        Pearson's correlation between the continuous physical variables: one value for every
        pair, or a matrix in the order of `variables`, which may leave out the constants. A
        DataFrame goes by its labels. The joint distribution is Nataf's.
    cut_sets : list of tuples of str, optional
        The system fails if all the modes of any one tuple fail. Every mode must be in one. By
        default each mode stands alone, which is a series system.
    vectorized : bool, optional
        Whether g takes arrays. By default a run that needs many points finds out, with 5
        evaluations of plain arithmetic, or up to 70 of a g that branches or calls compiled code,
        some of them six standard deviations out. A g that combines the entries of its arrays, as
        ``np.max([a, b])`` does, is then called at one point at a time.

    Attributes
    ----------
    names : tuple of str
        The names of the random variables, in the order used by every array of points.
    constants : dict
        The variables that were given as plain numbers.
    normal_correlation : ndarray
        The correlation matrix of the normal variables behind the physical ones.

    Examples
    --------
    >>> from scipy import stats
    >>> problem = Problem(lambda r, s: r - s, [stats.lognorm(0.5)] * 2, correlation=0.6)
    >>> problem.names
    ('r', 's')
    >>> print(f"{problem.normal_correlation[0, 1]:.4f}")
    0.6294
    >>> bars = {"left": lambda a, b, s: a - s, "right": lambda a, b, s: b - s}
    >>> Problem(bars, [stats.norm(9), stats.norm(8), 6], cut_sets=[("left", "right")])
    Problem(left & right, functions of (a, b, s), independent variables)
    """

    g: Function | Mapping[str, Function]
    variables: Sequence[Distribution | float] | Mapping[Any, Distribution | float]
    correlation: ArrayLike | None = None
    _: KW_ONLY
    cut_sets: Iterable[Iterable[str]] | None = None
    vectorized: bool | None = None
    names: tuple[str, ...] = field(init=False)
    constants: dict[str, float] = field(init=False)
    normal_correlation: Array = field(init=False, repr=False)
    _model: Model = field(init=False, repr=False)
    _maps: dict[str, nataf.MarginalMap] = field(init=False, repr=False)
    _cholesky: Array | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        functions, named = arguments.failure_modes(self.g), isinstance(self.g, Mapping)
        if self.vectorized not in (None, True, False):
            raise ValueError(f"vectorized must be True, False or None, got {self.vectorized!r}")
        cuts = None if self.cut_sets is None else arguments.listed_cut_sets(self.cut_sets)
        if cuts and named:
            cuts = arguments.cut_sets_of(cuts, tuple(functions))
        variables = arguments.own_variables(self.variables)
        names = arguments.argument_names(functions, variables)
        listed = variables.values() if isinstance(variables, dict) else variables
        given = dict(zip(names, listed, strict=True))
        constants = arguments.constants_among(given)
        random = tuple(name for name in names if name not in constants)
        maps = {name: nataf.marginal_map(f"variable {name}", given[name]) for name in random}
        counts = tuple(i for i, each in enumerate(maps.values()) if each.counts)
        keyed = functions if isinstance(variables, dict) else {}
        by_name = frozenset(name for name, g in keyed.items() if arguments.takes_names(g))
        model = Model(functions, named, names, by_name, constants, counts)
        vars(self).update(g=functions if named else self.g, variables=variables, cut_sets=cuts)
        vars(self).update(names=random, constants=constants, _model=model, _maps=maps)
        self._set_correlation(names)

    def _set_correlation(self, listed: tuple[str, ...]) -> None:
        correlation, normal, cholesky = None, np.eye(self.dimension), None
        if self.correlation is not None:
            correlation = arguments.correlation_among(self.correlation, listed, self.names)
            normal = nataf.normal_correlation(correlation, self._maps)
            cholesky = np.linalg.cholesky(normal)
            correlation.flags.writeable = False
        normal.flags.writeable = False
        vars(self).update(correlation=correlation, normal_correlation=normal, _cholesky=cholesky)

    def __repr__(self) -> str:
        kind = "independent" if self.correlation is None else "correlated"
        cuts = self.cut_sets or [(name,) for name in self._model.functions]
        system = " | ".join(" & ".join(cut) for cut in cuts)
        join = "" if system == SOLE_MODE else ", functions of "
        return f"Problem({system}{join}({', '.join(self._model.arguments)}), {kind} variables)"

    @property
    def dimension(self) -> int:
        """The number of random variables."""
        return len(self.names)

    def mode(self, name: str) -> Self:
        """Return the problem of one named mode, with the same variables.

        Examples
        --------
        >>> from scipy import stats
        >>> modes = {"sag": lambda load: 5 - load, "lift": lambda load: 4 + load}
        >>> Problem(modes, [stats.norm()]).mode("lift").g(1)
        5
        """
        if callable(self.g):
            g = update_wrapper(partial(_one_margin, self.g, name), self.g)
            return replace(self, g=g, cut_sets=None)
        one_of("name", name, self.g)
        return replace(self, g=self.g[name], cut_sets=None)

    def to_physical(self, u: ArrayLike) -> Array:
        """Return the physical values of points in standard normal space.

        The independent `u` are correlated by the lower Cholesky factor L of
        `normal_correlation`, ``z = L u``, and then ``F_i(x_i) = Φ(z_i)``.

        Parameters
        ----------
        u : array_like, shape (..., n)

        Examples
        --------
        >>> from scipy import stats
        >>> Problem(min, [stats.norm(10, 2), stats.uniform(0, 8)]).to_physical([1.5, 0])
        array([13.,  4.])
        """
        points = self._points("u", u)
        return self._from_standard(points.reshape(-1, self.dimension).T).T.reshape(points.shape)

    def to_standard(self, x: ArrayLike) -> Array:
        """Return the points of standard normal space that `to_physical` takes to `x`.

        Parameters
        ----------
        x : array_like, shape (..., n)
            A dict, Series or DataFrame goes by its labels.

        Examples
        --------
        >>> from scipy import stats
        >>> Problem(min, [stats.norm(10, 2), stats.norm(0, 8)]).to_standard([13, -8])
        array([ 1.5, -1. ])
        """
        points = self._points("x", x)
        rows = points.reshape(-1, self.dimension).T
        z = np.empty(rows.shape)
        for i, (name, each) in enumerate(self._maps.items()):
            z[i] = each.invert(rows[i])
            require(name, rows[i], np.isfinite(z[i]), "inside the range of its distribution")
        if self._cholesky is not None:
            z = linalg.solve_triangular(self._cholesky, z, lower=True)
        return z.T.reshape(points.shape)

    def _points(self, name: str, value: ArrayLike) -> Array:
        points = real_array(name, last_axis_in_order(name, value, self.names))
        if points.shape[-1:] != (self.dimension,):
            raise ValueError(
                f"{name} must hold {self.dimension} values along its last axis, one for each "
                f"random variable, got shape {points.shape}"
            )
        return points

    def _standard(self, name: str, point: Any) -> Array:
        """Return one physical point, which may list the constants too, in standard normal space."""
        if isinstance(point, Mapping):
            point = {key: x for key, x in point.items() if str(key) not in self.constants}
        points = self._points(name, [point] if isinstance(point, float | int) else point)
        return self.to_standard(points.reshape(self.dimension))

    def _require_continuous(self, method: str) -> None:
        for name, each in self._maps.items():
            if isinstance(each, nataf.DiscreteMap):
                raise ValueError(
                    f"variable {name} must be continuous for {method}, got a discrete one: use "
                    "monte_carlo, subset_simulation or radial_division"
                )

    def _describe(self, u: Array) -> str:
        point = self._from_standard(u[:, None])[:, 0]
        return ", ".join(f"{name} = {x:.8g}" for name, x in zip(self.names, point, strict=True))

    def _from_standard(self, u: Array) -> Array:
        """Map points held as columns, which is how the solvers hold them."""
        return self._from_normal(u if self._cholesky is None else self._cholesky @ u)

    def _from_normal(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([each(row) for each, row in zip(self._maps.values(), z, strict=True)])


def _one_margin(g: Function, name: str, /, *values: Any, **named: Any) -> Any:
    margins = g(*values, **named)
    one_of("name", name, margins if isinstance(margins, Mapping) else [SOLE_MODE])
    return margins[name] if isinstance(margins, Mapping) else margins
