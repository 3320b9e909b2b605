"""The hazard that faster processes bring while slower ones wander, one time scale at a time.

A member's *room* is its margin less all that is slower, in standard deviations of the whole margin.
Each scale tabulates a hazard for each member alone, as a function of its room. A few samples then
measure the factor on the sum of those hazards, so a table need only be roughly right.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._numerics import FAR, given, in_stds, unit
from rel_core.series._region import pick

_SPACING = 0.1
# No level is a round number, which a known strength could meet exactly.
_LEVELS = _SPACING * (np.arange(-60, 381) + 1 / np.pi)
_TINY = 1e-300
# A process forgets its past within half of this time, in units of 1 / pace.
_WINDOW = 6.0


@dataclass(frozen=True, eq=False)
class Timeline:
    """Steps between `times`, each standing for `repeats` like steps that last `spans` in all.

    Several lives share it, and `ends` is the place of the last time of each.
    """

    times: Array
    spans: Array
    repeats: Array
    ends: np.ndarray

    @classmethod
    def of(cls, times: Array, ends: Array) -> "Timeline":
        return cls(times, np.diff(times), np.ones(len(times) - 1), np.searchsorted(times, ends))

    @cached_property
    def weights(self) -> Array:
        """Those of the trapezium rule."""
        return np.convolve(self.spans, [0.5, 0.5])

    def exposure(self, room: Array) -> float:
        """Return roughly how long a typical one of the lives spends near its least room."""
        danger = np.exp(-(room.min(axis=1).clip(0, 30) ** 2) / 2)
        each = np.cumsum(self.weights * danger) / np.maximum.accumulate(danger)
        return float(np.exp(np.log(each[self.ends]).mean()))

    def emphasis(self, parts: Array) -> Array:
        """Return a factor for each time, on the last axis, that makes all lives count alike."""
        factors = np.zeros_like(parts)
        factors[..., self.ends] = 1 / np.maximum(parts.cumsum(axis=-1)[..., self.ends], 1e-250)
        return factors[..., ::-1].cumsum(axis=-1)[..., ::-1]


class Scale(ABC):
    """Some processes and all faster ones, which give each member the standard deviation `std`."""

    std: Array
    # By level and member: the hazard per unit of time, and that of failing at the very start.
    rate: Array
    start: Array
    samples: int
    # The values computed for each sample.
    work: int

    @abstractmethod
    def factor(self, room: Array, member: np.ndarray, rng: np.random.Generator) -> Array:
        """Return the true hazard over the tabulated one, by history and sample."""

    def look_up(self, room: Array) -> tuple[Array, Array]:
        """Return `rate` and `start`; the last axis of `room` is members."""
        place = np.clip(_position(room, self.std), 0, len(_LEVELS) - 1.001)
        row = place.astype(int)
        place -= row
        row = row * len(self.std) + np.arange(len(self.std))
        rate, start = (np.exp(log.take(row) + place * rise.take(row)) for log, rise in self._logs)
        return rate, start

    @cached_property
    def _logs(self) -> list[tuple[Array, Array]]:
        logs = np.log(np.maximum([self.rate, self.start], _TINY))
        return [(log, np.diff(log, axis=0)) for log in logs]

    def hazard(
        self, room: Array, timeline: Timeline, rng: np.random.Generator, *, is_life: bool
    ) -> Array:
        """Return the cumulative hazard by history and life. `room` is by history, time, member."""
        if not self.std.any():
            return np.where(np.minimum.accumulate(room, 1)[:, timeline.ends].min(2) < 0, FAR, 0)
        rate, start = self.look_up(room)
        still = (rate[:, 1:] + rate[:, :-1]) * (timeline.spans[:, None] / 2)
        swept = np.diff(start, axis=1) * timeline.repeats[:, None]
        # Rice's rate for a level that moves.
        speed = swept / (np.sqrt(2 * np.pi) * still + 0.1 * np.abs(swept) / FAR + _TINY)
        speed = np.clip(speed, -8, 8)
        steps = np.maximum(still * np.exp(-(speed**2) / 2) + swept * special.ndtr(speed), 0)
        # A window cut from a longer life has no start, unless it opens on certain failure.
        opening = start[:, :1] * (1 if is_life else -np.expm1(-start[:, :1]))
        parts = np.concatenate([opening, steps], axis=1)
        totals = parts.sum(axis=2)
        hazard = totals.cumsum(axis=1)[:, timeline.ends]

        emphasis, history = timeline.emphasis(totals), np.arange(len(room))[:, None]
        time = pick(totals * emphasis, strata(len(room), self.samples, rng), history)
        odds = parts[history, time].cumsum(axis=2)
        member = (odds < rng.random((*time.shape, 1)) * odds[..., -1:]).sum(axis=2)
        # Each life takes the samples that fall within it, and at least the first.
        shares = (time[..., None] <= timeline.ends) / emphasis[history, time, None]
        shares[:, 0] += _TINY
        # A step's hazard comes mostly from the end with less room.
        time -= (time > 0) & (room[history, time - 1, member] < room[history, time, member])
        factor = self.factor(room[history, time], member, rng)
        hazard *= (factor[..., None] * (shares / shares.sum(axis=1, keepdims=True))).sum(axis=1)
        # Steps that stand for others leave gaps, in which a level may have been passed.
        worst = np.maximum.accumulate(start.max(axis=2), axis=1)[:, timeline.ends]
        return np.maximum(hazard, worst * is_life)


class Fastest(Scale):
    """Processes of one speed, whose crossings come singly at Rice's rate. There may be none."""

    def __init__(self, effects: Array, paces: Array, samples: int) -> None:
        self.std = np.linalg.norm(effects, axis=1)
        self._normals, self._turns = unit(effects), unit(effects * paces)
        log_below = special.log_ndtr(_LEVELS)[:, None]
        pace = np.linalg.norm(self._normals * paces, axis=1)
        rice = np.exp(-(_LEVELS[:, None] ** 2) / 2 - log_below) / (2 * np.pi)
        # For about 1 / pace after a crossing there can be no other, so the rest come sooner.
        self.rate = pace * rice * (1 + np.minimum(rice, 0.3))
        self.start = np.tile(-log_below, len(pace))
        self.samples, self.work = (samples if len(pace) > 1 else 1), len(pace)

    def factor(self, room: Array, member: np.ndarray, rng: np.random.Generator) -> Array:
        """Share a peak beyond one member's level among all that the same swing would break."""
        levels = in_stds(room, self.std)
        is_own = member[..., None] == np.arange(len(self.std))
        level = np.maximum(levels[is_own].reshape(member.shape), 0)
        peak = np.sqrt(level**2 + 2 * rng.exponential(size=member.shape))
        values, slopes = (
            given(rng.standard_normal(axes[member].shape), axes[member], target) @ axes.T
            for axes, target in ((self._normals, peak), (self._turns, 0 * peak))
        )
        reach = np.where(values > 0, np.hypot(values, slopes), values)
        return 1 / np.count_nonzero((reach > levels) | is_own, axis=-1)


@dataclass(frozen=True, eq=False)
class Histories:
    """Paths of slower processes (or constants, of pace 0) above a `faster` scale.

    Each path is tied, at one time, to a value that endangers one member. It is weighted by the
    inverse of its danger summed over all times and members, so no failure is counted twice, and
    the relative error does not depend on how rare failure is. The `timeline` spans lives, or else
    a window whose end joins its start, so that no peak is cut in two. `exposure` is its length,
    less the times of little danger.
    """

    effects: Array
    paces: Array
    timeline: Timeline
    faster: Scale
    exposure: float
    is_life: bool = False

    @cached_property
    def std(self) -> Array:
        return np.linalg.norm(self.effects, axis=1)

    @cached_property
    def dwell(self) -> Array:
        """Roughly how long each member stays near a peak."""
        pace = np.linalg.norm(unit(self.effects) * self.paces, axis=1)
        return 1 / (1 / self.exposure + 1.2 * pace)

    @cached_property
    def danger(self) -> Array:
        """The risk of one such stay over its length, by member and cell of the room left."""
        risk = -np.expm1(-self.faster.start - self.faster.rate * self.dwell).T
        # A floor keeps every history possible.
        return np.maximum(np.column_stack([risk[:, 0], risk]) / self.dwell[:, None], _TINY)

    @cached_property
    def _waves(self) -> list[Array]:
        """For each moving process, the waves whose sum with normal weights is one of its paths."""
        waves, times = [], self.timeline.times
        for pace in self.paces[self.paces > 0]:
            period = times.max() + self.is_life * _WINDOW / pace
            frequencies = np.arange(0, 5.5 * pace, 2 * np.pi / period)[:, None]
            power = np.exp(-0.5 * (frequencies / pace) ** 2) * np.where(frequencies > 0, 2, 1)
            circles = np.sqrt(power / power.sum()) * np.exp(1j * frequencies * times)
            waves.append(np.vstack([circles.real, circles.imag[1:]]))
        return waves

    @property
    def work(self) -> int:
        along = len(self.timeline.times) * (len(self.std) + np.count_nonzero(self.paces) // 4)
        return int(along + len(_LEVELS) // 3 + self.faster.samples * self.faster.work)

    def mean_danger(self, room: Array, power: int = 1) -> Array:
        """Average the danger over the paths' values; the last axis of `room` is members."""
        columns = [
            np.diff(self._below(column, np.full(1, i))) @ self.danger[i] ** power
            for i, column in enumerate(room.T)
        ]
        return np.maximum(np.column_stack(columns), _TINY)

    def _below(self, room: Array, member: np.ndarray) -> Array:
        """Return the probability that the room left for the faster scale is below each level."""
        edges = self.faster.std[member, None] * _LEVELS - room[:, None]
        below = special.ndtr(in_stds(edges, self.std[member, None]))
        return np.pad(below, ((0, 0), (1, 1)), constant_values=(0, 1))

    def follow(
        self,
        room: Array,
        member: np.ndarray,
        time: np.ndarray,
        weights: Array,
        rng: np.random.Generator,
    ) -> tuple[Array, Array]:
        """Return each path's risks over its summed danger, and the mean danger where it is tied.

        `room` is by path, time and member. The `weights` of the times enter the sum.
        """
        count, rows = len(member), np.arange(len(member))
        # Paths that are tied alike share a row of odds.
        ties, tie = np.unique(room[rows, time, member] + 1j * member, return_inverse=True)
        below = self._below(ties.real, ties.imag.astype(int))
        odds = np.diff(below) * self.danger[ties.imag.astype(int)]
        cell = pick(odds, rng.permutation(strata(1, count, rng)[0]), tie)
        tail = rng.uniform(below[tie, cell], below[tie, cell + 1])
        height = np.clip(-special.ndtri(tail), -FAR, FAR)

        moves = self.paces > 0
        tied = rng.standard_normal((count, len(self.paces)))
        tied = given(tied, unit(self.effects)[member], height)
        paths = np.empty((len(self._waves), count, room.shape[1]))
        for path, waves, value in zip(paths, self._waves, tied[:, moves].T, strict=True):
            free = rng.standard_normal((count, len(waves)))
            path[:] = given(free, waves.T[time], value) @ waves
        room = room - (tied[:, ~moves] @ self.effects[:, ~moves].T)[:, None]
        room -= np.tensordot(paths, self.effects[:, moves], (0, 1))

        cells = np.clip(_position(room, self.faster.std) + 1, 0, len(_LEVELS)).astype(int)
        cells[rows, time, member] = cell
        danger = self.danger[np.arange(len(self.std)), cells].sum(axis=2) @ weights
        risk = -np.expm1(-self.faster.hazard(room, self.timeline, rng, is_life=self.is_life))
        return risk / danger[:, None], odds.sum(axis=1)[tie]


class Slower(Scale):
    """Processes whose peaks are too many to follow through a life, and so come as Poisson events.

    Each peak is a clump of the faster scale's crossings, and is followed in a window of its own.
    """

    def __init__(
        self, effects: Array, paces: Array, faster: Scale, beta: float, samples: int
    ) -> None:
        window = _WINDOW / paces.min()
        times = np.linspace(0, window, int(window * frequency(effects, paces, faster, beta)) + 2)
        timeline = Timeline.of(times, times[-1:])
        self._histories = histories = Histories(effects, paces, timeline, faster, window)
        self.std = np.hypot(histories.std, faster.std)
        room = _LEVELS[:, None] * np.maximum(self.std, _TINY)
        self.rate = histories.mean_danger(room)
        # Only a clump that is all but sure to break a member counts whole when cut by the start.
        broken = histories.mean_danger(room, power=2) * histories.dwell**2
        self.start = -np.log1p(-np.minimum(broken, 1 - 1e-15))
        self.samples, self.work = samples, histories.work

    def factor(self, room: Array, member: np.ndarray, rng: np.random.Generator) -> Array:
        histories, weights = self._histories, self._histories.timeline.weights
        flat = room.reshape(member.size, 1, -1)
        flat = np.broadcast_to(flat, (member.size, len(weights), len(self.std)))
        middle = np.full(member.size, len(weights) // 2)
        risk, danger = histories.follow(flat, member.ravel(), middle, weights, rng)
        rates = self.look_up(room)[0]
        tabulated = np.take_along_axis(rates, member[..., None], axis=2)[..., 0]
        factor = (risk[:, 0] * danger).reshape(member.shape) / tabulated
        # A window can fail only once, which hides some peaks when they are frequent.
        share = factor.mean(axis=1, keepdims=True) * rates.sum(axis=2) * histories.exposure
        share = np.clip(share, _TINY, 0.95)
        return factor * (-np.log1p(-share) / share)


def frequency(effects: Array, paces: Array, faster: Scale, beta: float) -> float:
    """Return the steps per unit of time that resolve the peaks of the hazard, or of the paths."""
    bend = np.linalg.norm(effects * paces**2, axis=1)
    # A sharp peak is missed by bend · step² / 24 on average; a broad one is integrated exactly.
    width = np.maximum(0.35 / beta, np.sqrt(faster.std / (6 * beta)))
    return max(float(np.max(np.sqrt(bend) / width)), 2 * paces.max(initial=0))


def strata(rows: int, count: int, rng: np.random.Generator) -> Array:
    """Return rows of uniform numbers, one in each of `count` equal parts."""
    return (np.arange(count) + rng.random((rows, count))) / count


def _position(room: Array, std: Array) -> Array:
    """Return the place among the levels; with no scatter, any room at all is safe."""
    return (room + 1e-90) * (1 / (_SPACING * np.maximum(std, 1e-100))) - _LEVELS[0] / _SPACING
