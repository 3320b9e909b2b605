"""The two load processes.

The page is book/events/load_combination.md: (combination-poisson), (combination-transition) and,
for the stationary shares, (combination-balance).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.sparse import csgraph

from rel_core._checks import Array, real_array, real_number, require, whole_number
from rel_core._labels import Labels, axis_labels, in_one_order
from rel_core._marginal import Distribution, continuous, from_standard_normal, to_standard_normal

_MAX_LEVELS = 1000
_SUM_TOLERANCE = 1e-9
# Cells reach a tail probability of 6e-16, which even a distribution with no isf of its own inverts.
_REACH = 8.0


@dataclass(frozen=True)
class SustainedLoad:
    """A load that is always present, and is drawn afresh at the events of a Poisson process.

    Parameters
    ----------
    rate : float
        Mean number of redraws per unit of time. At 0 the first value lasts for ever.
    magnitude : scipy distribution
        Any continuous distribution, from which each value is drawn independently.

    Examples
    --------
    >>> from scipy import stats
    >>> SustainedLoad(rate=0.5, magnitude=stats.norm(1, 0.25)).rate
    0.5
    """

    rate: float
    magnitude: Distribution

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", real_number("rate", self.rate, at_least=0))
        object.__setattr__(self, "magnitude", continuous("magnitude", self.magnitude))


@dataclass(frozen=True, eq=False)
class ShockLoad:
    """Instantaneous shocks at the events of a Poisson process, whose levels form a Markov chain.

    Parameters
    ----------
    rate : float
        Mean number of shocks per unit of time; it may be 0.
    levels : array_like
        The sizes that a shock can have, in any order; at most 1000. They may repeat.
    transition : array_like
        ``transition[i][j]`` is the probability that level j follows level i.
    initial : float or array_like, optional
        The last shock before time 0: one of `levels` (its value, not its index), or a probability
        for each. The default is the stationary distribution, so a chain that has several needs it.

    Notes
    -----
    The labels of a pandas `transition` or `initial` are matched to those of a Series of `levels`,
    or to the levels' own values. Failing both, the rows of `transition` go with `levels` in order.

    Examples
    --------
    >>> shocks = ShockLoad(rate=0.2, levels=[1, 3], transition=[[0.9, 0.1], [0.4, 0.6]])
    >>> print(shocks.stationary)
    [0.8 0.2]
    """

    rate: float
    levels: Array
    transition: Array
    initial: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", real_number("rate", self.rate, at_least=0))
        levels = np.atleast_1d(real_array("levels", self.levels))
        if levels.ndim != 1 or not 1 <= levels.size <= _MAX_LEVELS:
            raise ValueError(
                f"levels must be a list of 1 to {_MAX_LEVELS} numbers, got shape {levels.shape}"
            )
        names = _level_names(self.levels, levels, self.transition, self.initial)
        (_, transition, initial), _ = in_one_order(
            ("levels", levels if names else self.levels, [0]),
            ("transition", self.transition, [0, 1]),
            ("initial", self.initial, [0]),
            wanted=names,
        )
        object.__setattr__(self, "levels", _read_only(levels))
        transition = _probabilities("transition", transition, (levels.size, levels.size))
        object.__setattr__(self, "transition", transition)
        if initial is not None:
            object.__setattr__(self, "initial", _initial_probabilities(initial, levels))
        elif len(closed := _closed_classes(transition)) > 1:
            raise ValueError(
                "initial must be given when transition has no unique stationary distribution, "
                f"got None for a reducible chain with {len(closed)} closed sets of levels"
            )

    @cached_property
    def stationary(self) -> Array:
        """The share of the shocks that has each level, in the long run."""
        closed, *others = _closed_classes(self.transition)
        if others:
            raise ValueError(
                "transition must have a unique stationary distribution, "
                f"got a reducible chain with {len(others) + 1} closed sets of levels"
            )
        shares = np.zeros(self.levels.size)
        shares[closed] = _irreducible_stationary(self.transition[np.ix_(closed, closed)])
        return _read_only(shares)

    def without_memory(self) -> "ShockLoad":
        """Return independent shocks with the same rate and the same stationary distribution.

        Examples
        --------
        >>> print(ShockLoad(1, [1, 3], [[0, 1], [1, 0]]).without_memory().transition)
        [[0.5 0.5]
         [0.5 0.5]]
        """
        shares = np.tile(self.stationary, (self.levels.size, 1))
        return replace(self, transition=shares, initial=None)


@dataclass(frozen=True, eq=False)
class Source:
    """The distribution behind some levels and their shares, and whether the user chose the cuts."""

    magnitude: Distribution
    levels: Array
    shares: Array
    is_chosen: bool


@dataclass(frozen=True, eq=False)
class DiscretisedShocks(ShockLoad):
    """A `ShockLoad` that remembers the distribution for which it stands."""

    _source: Source | None = field(default=None, repr=False)


def source_of(shocks: ShockLoad) -> Source | None:
    """Return what the shocks were cut from, unless their levels or matrix were since replaced."""
    source = shocks._source if isinstance(shocks, DiscretisedShocks) else None
    if source is None or not np.array_equal(shocks.levels, source.levels):
        return None
    return source if np.allclose(shocks.transition, source.shares, rtol=1e-12, atol=0) else None


def is_memoryless(shocks: ShockLoad) -> bool:
    return bool(np.allclose(shocks.transition, shocks.transition[0], rtol=1e-14, atol=0))


def discretise_shocks(
    rate: float, magnitude: Distribution, *, cells: ArrayLike | None = None
) -> ShockLoad:
    """Return independent shocks whose levels stand in for a continuous distribution.

    The range is cut into cells. Each becomes one level, at the cell's median, with the cell's exact
    probability.

    No fixed cells suit every capacity, least of all in a heavy tail. So by default the result has
    200 levels to look at, but keeps the distribution too: `failure_probability` cuts it afresh for
    each structure, to an error below 0.1%, and `simulate` draws from it.

    If `cells` is given, both use those levels as they are, and warn when that puts a probability
    more than 3% out. The error falls with the square of the cells' width once they are narrower
    than the scatter of the sustained load.

    Parameters
    ----------
    rate : float
        Mean number of shocks per unit of time.
    magnitude : scipy distribution
        Any continuous distribution.
    cells : int or array_like, optional
        The number of cells, from 3 to 1000, evenly spaced on the standard normal scale out to a
        tail probability of 1e-15. Or the increasing values at which to cut. Where a shock fails
        the structure whatever the sustained load, as in a frame's sway, put a cut at that value.

    Examples
    --------
    >>> from scipy import stats
    >>> shocks = discretise_shocks(0.2, stats.uniform(0, 10), cells=[2, 6])
    >>> print(shocks.levels, shocks.stationary)
    [1. 4. 8.] [0.2 0.4 0.4]
    """
    magnitude = continuous("magnitude", magnitude)
    cuts = real_array("cells", 200 if cells is None else cells)
    if cuts.ndim == 0:
        count = whole_number("cells", float(cuts), at_least=3, at_most=_MAX_LEVELS)
        # The lower tail needs cells only if it holds large shocks of the opposite sign.
        two_sided = from_standard_normal(magnitude, -_REACH) < -magnitude.median()
        scores = np.linspace(-_REACH if two_sided else -3, _REACH, count - 1)
    elif cuts.ndim == 1 and cuts.size < _MAX_LEVELS:
        require("cells", cuts[1:], np.diff(cuts) > 0, "increasing")
        scores = to_standard_normal(magnitude, cuts)
    else:
        raise ValueError(
            f"cells must be a number or a list of at most {_MAX_LEVELS - 1} cuts, "
            f"got shape {cuts.shape}"
        )
    scores = np.concatenate([[-np.inf], scores, [np.inf]])
    # Measure each cell from its nearer tail, so that a rare one keeps its digits.
    side = np.where(scores[:-1] > 0, -1, 1)
    first, second = special.ndtr(side * scores[:-1]), special.ndtr(side * scores[1:])
    shares = np.abs(second - first)
    possible = shares > 1e-300
    medians = (side * special.ndtri((first + second) / 2))[possible]
    levels, shares = from_standard_normal(magnitude, medians), shares[possible]
    source = Source(magnitude, levels, shares, is_chosen=cells is not None)
    return DiscretisedShocks(rate, levels, np.tile(shares, (shares.size, 1)), None, source)


def start_probabilities(shocks: ShockLoad) -> Array:
    """Return the distribution of the last level before time 0."""
    return shocks.stationary if shocks.initial is None else shocks.initial


def _level_names(given: Any, levels: Array, *tables: Any) -> Labels | None:
    """Return the tables' labels in the order of `levels`, unless a Series of levels fixes that."""
    own = axis_labels(given)
    labels = next((each for table in tables for each in axis_labels(table) if each), None)
    if labels is None or (own and own[0] and sorted(own[0]) == sorted(labels)):
        return None
    try:
        by_value = {float(label): label for label in labels}
    except ValueError:
        by_value = {}
    if sorted(by_value) == sorted(levels):
        return tuple(by_value[level] for level in levels)
    if own and (own[0] or sorted(by_value) == list(range(len(levels)))):
        return None
    # Numbers that are not the levels are state numbers, or the levels rounded or in other units.
    numbers = list(by_value)
    is_sizes = len(numbers) == len(levels) and numbers != list(range(1, len(levels) + 1))
    if is_sizes and (np.diff(levels[np.argsort(numbers)]) < 0).any():
        raise ValueError(
            f"the labels of transition and initial must be the levels {levels.tolist()}, or be "
            f"in their order, got {', '.join(labels)}"
        )
    return labels


def _read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values


def _probabilities(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return an array whose last axis sums to one."""
    values = real_array(name, value, at_least=0)
    if values.shape != shape:
        raise ValueError(f"{name} must have shape {shape} to match levels, got {values.shape}")
    sums = values.sum(axis=-1, keepdims=True)
    row = int(np.argmax(np.abs(sums - 1)))
    if abs(sums.flat[row] - 1) > _SUM_TOLERANCE:
        what = f"row {row} of {name}" if values.ndim == 2 else name
        raise ValueError(f"{what} must sum to 1, got {sums.flat[row]:.12g}")
    return _read_only(values / sums)


def _initial_probabilities(initial: ArrayLike, levels: Array) -> Array:
    given = real_array("initial", initial)
    if given.ndim == 0:
        matches = np.isclose(levels, given, rtol=1e-12, atol=0)
        if matches.sum() != 1:
            raise ValueError(
                "initial must be the value of exactly one of the levels, or a list with a "
                f"probability for each, got {given:.12g}"
            )
        given = matches.astype(float)
    return _probabilities("initial", given, levels.shape)


def _closed_classes(transition: Array) -> list[np.ndarray]:
    """Return the sets of levels that reach one another and are never left."""
    possible = transition > 0
    count, labels = csgraph.connected_components(possible, connection="strong")
    leaves = (possible & (labels[:, None] != labels)).any(axis=1)
    return [np.flatnonzero(labels == label) for label in np.setdiff1d(range(count), labels[leaves])]


def _irreducible_stationary(transition: Array) -> Array:
    """Solve πP = π by eliminating states. Nothing is subtracted, so rare levels stay accurate."""
    if np.all(transition == transition[0]):
        return transition[0]
    reduced = transition.copy()
    for last in range(len(reduced) - 1, 0, -1):
        reduced[:last, last] /= reduced[last, :last].sum()
        reduced[:last, :last] += np.outer(reduced[:last, last], reduced[last, :last])
    shares = np.ones(len(reduced))
    for state in range(1, len(reduced)):
        shares[state] = shares[:state] @ reduced[:state, state]
        # A long chain can span more orders of magnitude than a float does.
        shares[: state + 1] /= shares[: state + 1].sum()
    return shares
