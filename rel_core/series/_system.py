"""The inputs of a series system, and the questions that it answers.

The page is book/processes/truss.md: the margins are (truss-margin), with (truss-three-numbers).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import (
    Array,
    Seed,
    correlation_matrix,
    one_of,
    real_array,
    real_number,
    require,
    unwrap,
    whole_number,
)
from rel_core._labels import Labels, axis_labels, in_one_order, positions
from rel_core._simulation import Simulation
from rel_core.series._conditional import conditional
from rel_core.series._margins import Margins, dependent, independent, poisson
from rel_core.series._simulation import simulate

_MAX_MEMBERS = 1000
_BY_MEMBER = ("influence", "strength_mean", "strength_std", "strength_rate_std")
_MEMBER_AXES = {name: [0] for name in _BY_MEMBER} | {"strength_correlation": [0, 1]}
_METHODS = {
    "conditional": conditional,
    "poisson": poisson,
    "independent": independent,
    "dependent": dependent,
}


@dataclass(frozen=True)
class Load:
    """A stationary Gaussian load S(t), independent of the other loads and of the strengths.

    Parameters
    ----------
    mean, std : float
    rate_std : float
        The standard deviation of dS/dt. For the autocorrelation ``exp(-(lag / tau_c)**2)`` it is
        ``sqrt(2) * std / tau_c``. With 0, the load is drawn once and stays, like a dead load.

    Examples
    --------
    >>> Load(mean=1, std=0.2, rate_std=0.28)
    Load(mean=1.0, std=0.2, rate_std=0.28)
    """

    mean: float
    std: float
    rate_std: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", real_number("mean", self.mean))
        for name in ("std", "rate_std"):
            object.__setattr__(self, name, real_number(name, getattr(self, name), at_least=0))
        if self.rate_std and not self.std:
            raise ValueError(f"rate_std must be 0 when std is 0, got {self.rate_std:.12g}")


@dataclass(frozen=True, eq=False)
class SeriesSystem:
    """A structure that fails as soon as the force in any member exceeds its strength.

    Parameters
    ----------
    influence : array_like, shape (members, loads)
        The force in each member per unit of each load, positive towards failure. A member that
        can fail both in tension and in compression takes two rows. At most 1000 rows.
    loads : sequence of Load
        Or a dict or Series of them, whose names are matched to the columns of a DataFrame.
    strength_mean, strength_std : float or array_like, shape (members,)
        Of the normal strengths.
    strength_correlation : float or array_like, shape (members, members)
        One value for all pairs, or the whole matrix, which may be singular.
    strength_rate_std : float or array_like, shape (members,)
        The standard deviation of dR/dt, for strengths that fluctuate about their mean. With 0,
        a strength is drawn once.
    strength_loss : callable, optional
        ``strength_loss(t)`` is how far the mean strength has fallen by the single time t: one
        number, or one for each member. It is 0 at time 0. The scatter of strength stays as it is.
        It may be sudden, repaired or seasonal. It is read at some 65,000 times, so a change that
        comes and goes within 1/30,000 of the longest duration can be missed. `member_betas` and
        `outcrossing_rate` are those at time 0.
    member_names : sequence of str, optional
        The members, in the order of plain arrays and of results. pandas objects are matched to
        them by label. The default is the labels of `influence`, or else of the other arguments.

    Examples
    --------
    >>> load = Load(mean=1, std=0.2, rate_std=0.2 * np.sqrt(2))
    >>> truss = SeriesSystem([[1], [1], [1]], [load], strength_mean=2, strength_std=0.26)
    >>> round(truss.failure_probability(1000), 3)
    0.319
    >>> truss.failure_probability([0, 1000], method="poisson").round(4)
    array([0.0034, 0.9777])

    Corrosion that takes a tenth of the strength in that time:

    >>> rusting = SeriesSystem([[1]] * 3, [load], 2, 0.26, strength_loss=lambda t: 2e-4 * t)
    >>> round(rusting.failure_probability(1000), 1)
    0.6
    """

    influence: ArrayLike
    loads: Sequence[Load]
    strength_mean: ArrayLike
    strength_std: ArrayLike
    strength_correlation: ArrayLike = 0.0
    strength_rate_std: ArrayLike = 0.0
    _: KW_ONLY
    strength_loss: Callable[[float], ArrayLike] | None = None
    member_names: Sequence[str] | None = None
    _margins: Margins = field(init=False, repr=False)

    def __post_init__(self) -> None:
        loads = _by_column(self.loads, self.influence)
        names = self._match_labels()
        if not loads or not all(isinstance(load, Load) for load in loads):
            raise ValueError(f"loads must be a list of one or more Load, got {self.loads!r}")
        influence = real_array("influence", self.influence)
        if influence.ndim != 2 or influence.shape[1] != len(loads) or not influence.size:
            raise ValueError(
                f"influence must have a row for each member and a column for each of the "
                f"{len(loads)} loads, got shape {influence.shape}"
            )
        members = whole_number(
            "the number of rows of influence", len(influence), at_most=_MAX_MEMBERS
        )
        if names is not None and len(names) != members:
            raise ValueError(
                f"the names or labels of the members must be as many as the {members} rows of "
                f"influence, got {', '.join(names)}"
            )
        mean = _per_member("strength_mean", self.strength_mean, members)
        std = _per_member("strength_std", self.strength_std, members, at_least=0)
        rate_std = _per_member("strength_rate_std", self.strength_rate_std, members, at_least=0)
        require(
            "strength_rate_std", rate_std, (std > 0) | (rate_std == 0), "0 where strength_std is"
        )
        correlation = correlation_matrix("strength_correlation", self.strength_correlation, members)
        loss = None
        if self.strength_loss is not None:
            if not callable(self.strength_loss):
                raise ValueError(
                    "strength_loss must be a function of time, such as lambda t: 0.01 * t, "
                    f"got {self.strength_loss!r}"
                )
            loss = partial(_losses, self.strength_loss, members, names)
            start = _in_order(self.strength_loss(0.0), members, names, 0.0)
            require("strength_loss(0)", start, np.abs(start) <= 1e-12 * abs(mean), "0")

        object.__setattr__(self, "loads", loads)
        arrays = (influence, mean, std, rate_std, correlation)
        for name, array in zip(_MEMBER_AXES, arrays, strict=True):
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        margins = Margins(
            mean=mean - influence @ [load.mean for load in loads],
            force=influence * [load.std for load in loads],
            load_pace=np.array([load.rate_std / (load.std or 1) for load in loads]),
            strength_std=std,
            strength_correlation=correlation,
            strength_pace=rate_std / np.where(std > 0, std, 1),
            loss=loss,
        )
        object.__setattr__(self, "_margins", margins)

    def _match_labels(self) -> Labels | None:
        """Put every argument's members in one order, and return their names if they have any."""
        wanted = self.member_names
        if wanted is not None:
            wanted = tuple(map(str, wanted)) if np.iterable(wanted) else ()
            if not wanted or isinstance(self.member_names, str) or len(set(wanted)) < len(wanted):
                raise ValueError(f"member_names must be distinct names, got {self.member_names!r}")
        arguments = [(name, getattr(self, name), axes) for name, axes in _MEMBER_AXES.items()]
        values, names = in_one_order(*arguments, wanted=wanted)
        for name, value in zip(_MEMBER_AXES, values, strict=True):
            object.__setattr__(self, name, value)
        # Labels may repeat, as for a member with two rows, if nothing has to be matched to them.
        is_distinct = names is not None and len(set(names)) == len(names)
        object.__setattr__(self, "member_names", names if is_distinct else None)
        return names

    @property
    def member_betas(self) -> Array:
        """Each member's reliability index at one instant; infinite if nothing in it is random."""
        margins = self._margins
        certain = np.copysign(np.inf, margins.beta)
        return np.where(margins.std > 0, margins.mean / margins.scale, certain)

    @property
    def margin_correlation(self) -> Array:
        """The correlation matrix of the safety margins; a certain margin correlates with none."""
        margins = self._margins
        rows = np.hstack([margins.force, margins.strength]) / margins.scale[:, None]
        return np.where(np.eye(len(rows), dtype=bool), 1.0, np.clip(rows @ rows.T, -1, 1))

    @property
    def outcrossing_rate(self) -> float:
        """The mean number of exits from the safe region per unit of time, over all structures."""
        return float(self._margins.outcrossing_rate)

    def failure_probability(
        self, duration: ArrayLike, method: str = "conditional"
    ) -> float | Array:
        """Return the probability that a member fails within `duration`, at its start included.

        Parameters
        ----------
        duration : array_like
            In the unit of time of the `rate_std` values.
        method : {"conditional", "poisson", "independent", "dependent"}
            ``"conditional"`` treats crossings as Poisson only for given values of whatever does
            not change (strengths, dead loads), and then averages over those. The others are the
            paper's, and can be many times too high when strength is uncertain: ``"poisson"`` (Q)
            averages the rate first; ``"independent"`` (Q*) also ignores the correlation between
            members; ``"dependent"`` (Q**) is the Poisson value of the worst member alone.
            The paper's methods refuse a `strength_loss`.

        Raises
        ------
        ConvergenceError
            If an integration's standard error stays above 1%, or a loss is too rapid to follow.

        Notes
        -----
        Every method is repeatable. The conditional method is within 4% of `simulate`. It uses the
        book's formula, to about 1e-9, for one load that pushes independent members the same way,
        unless failure is likely within a few correlation times. Otherwise it samples structures
        with the histories of their slow loads, to a standard error of 0.2% to 1%, in a second or
        so. Durations asked for together share those histories.

        Both assume bell-shaped autocorrelations; for a narrow-band load, such as a resonant
        response, the result is too high.
        """
        one_of("method", method, _METHODS)
        if self.strength_loss is not None and method != "conditional":
            raise ValueError(
                f"method must be 'conditional' when there is a strength_loss, got {method!r}: "
                "the paper's methods assume that the rate of crossings never changes"
            )
        durations = real_array("duration", duration, at_least=0)
        return unwrap(_METHODS[method](self._margins, durations) + 0.0)

    def simulate(self, duration: ArrayLike, *, lives: int = 10_000, rng: Seed = None) -> Simulation:
        """Build many structures, load each through its life, and count those that fail.

        Every process is given the autocorrelation ``exp(-(lag / tau_c)**2)`` that matches its
        `rate_std`. Correlated strengths of different speeds are mixtures of such processes.

        Parameters
        ----------
        duration : array_like
            Several durations are read off the same histories.
        lives : int
            A request for more than 5e10 simulated values, some minutes' work, is refused.
        rng : int or numpy.random.Generator, optional

        Examples
        --------
        >>> member = SeriesSystem([[1]], [Load(1, 0.2, 0.28)], strength_mean=1.6, strength_std=0.2)
        >>> result = member.simulate(50, rng=1)
        >>> abs(result.probability - member.failure_probability(50)) < 3 * result.error
        True
        """
        durations = real_array("duration", duration, at_least=0)
        return simulate(self._margins, durations, whole_number("lives", lives), rng)


def _by_column(loads: Any, influence: Any) -> tuple[Any, ...]:
    """Return the loads in the order of the columns of `influence`."""
    if not np.iterable(loads):
        return ()
    listed = tuple(loads.values() if isinstance(loads, Mapping) else loads)
    if len(axes := axis_labels(influence)) != 2:
        return listed
    if not isinstance(loads, Mapping):
        return tuple(in_one_order(("influence", influence, [1]), ("loads", loads, [0]))[0][1])
    names = tuple(map(str, loads))
    return tuple(listed[i] for i in positions("loads", names, axes[1] or names))


def _losses(loss: Callable, members: int, names: Labels | None, times: Array) -> Array:
    """Return the losses by time and member, or in one column if all members have the same."""
    table = np.empty((len(times), members))
    for k, time in enumerate(times.tolist()):
        value = loss(time)
        # Checking each of so many values in full would take far longer than finding them.
        try:
            table[k] = _in_order(value, members, names, time) if hasattr(value, "iloc") else value
        except (TypeError, ValueError):
            table[k] = _in_order(value, members, names, time)
    bad = np.isfinite(table).all(axis=1).argmin()
    real_array(f"strength_loss({times[bad]:.6g})", table[bad])
    return table[:, :1] if (table == table[:, :1]).all() else table


def _in_order(value: ArrayLike, members: int, names: Labels | None, time: float) -> Array:
    name = f"strength_loss({time:.6g})"
    if names is None and any(axis_labels(value)):
        raise ValueError(f"{name} must have no labels unless the members do: give member_names")
    (value,), _ = in_one_order((name, value, [0]), wanted=names)
    return _per_member(name, value, members)


def _per_member(name: str, value: ArrayLike, members: int, at_least: float | None = None) -> Array:
    values = real_array(name, value, at_least=at_least)
    if values.shape not in ((), (1,), (members,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {members} members, "
            f"got shape {values.shape}"
        )
    return np.broadcast_to(values, members).copy()
