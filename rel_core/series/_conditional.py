"""The conditional method: count crossings for one structure as built, then average over all."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._numerics import FAR, at_start_or_later, gauss_panels, in_stds, normal_density
from rel_core._polyhedron import vouched
from rel_core.crossings import upcrossing_rate
from rel_core.series._clumping import Clumps
from rel_core.series._histories import by_histories
from rel_core.series._margins import Margins
from rel_core.series._region import Region, compress, exposed, face_points

_BATCH = 512
_FACE_POINTS = 2**15
_FOLLOWED_STRUCTURES = 64
_CELL = 0.04
_TARGET_ERROR = 2e-3


def conditional(margins: Margins, durations: Array) -> Array:
    initial = margins.region.outside
    distinct, where = np.unique(durations, return_inverse=True)
    results = np.full(distinct.shape, initial)
    for k in np.flatnonzero(distinct * (initial < 1)):
        if margins.loss is not None and margins.losses(np.linspace(0, distinct[k], 257)).any():
            results[k] = by_histories(margins, distinct[k])
        elif margins.member_rates[margins.region.faces].any():
            life = _Life.of(margins, distinct[k])
            results[k] = life.failure_probability() if life else by_histories(margins, distinct[k])
    # Integration error must not make a longer life look safer.
    return np.clip(np.maximum.accumulate(results), initial, 1)[where].reshape(durations.shape)


def _given_structure(initial: Array, crossings: Array) -> Array:
    """Only a structure that is safe can cross, so its hazard is the rate over P(safe)."""
    initial = np.minimum(initial, 1)
    hazard = np.minimum(crossings, 1e200) / np.maximum(1 - initial, 1e-100)
    return at_start_or_later(initial, hazard)


@dataclass(frozen=True, eq=False)
class _Life:
    """Margins of variance 1, split into a part that is `fixed` for life and one that moves.

    The moving part has the standard deviation `moving_std` and the direction `normals`.
    `cycles` is the duration times its pace.
    """

    beta: Array
    fixed: Array
    moving_std: Array
    normals: Array
    cycles: Array
    clumps: Clumps | None

    @classmethod
    def of(cls, margins: Margins, duration: float) -> "_Life | None":
        """Return None if the time scales lie too far apart for such a split."""
        members = margins.region.faces
        effects, paces = margins.sources
        effects = effects[members] / margins.std[members, None]
        # Whatever barely drifts during the life, and hurries no member, is as good as fixed.
        speeds = np.abs(effects) * paces
        is_slight = (speeds <= 0.05 * speeds.max(axis=1, keepdims=True)).all(axis=0)
        moves = (~is_slight | (paces * duration > 0.1)) & speeds.any(axis=0)

        moving_std = np.linalg.norm(effects[:, moves], axis=1)
        normals = effects[:, moves] / np.where(moving_std > 0, moving_std, 1)[:, None]
        clumps = Clumps.find(normals, paces[moves], duration)
        # Even a slight drift counts if what moves is slighter still.
        drift = np.linalg.norm(speeds[:, ~moves], axis=1) * duration
        if (drift**2 > 0.004 * moving_std).any() or (clumps and not clumps.can_be_followed):
            return None
        return cls(
            beta=margins.beta[members],
            fixed=compress(effects[:, ~moves]),
            moving_std=moving_std,
            normals=compress(normals),
            cycles=duration * np.linalg.norm(normals * paces[moves], axis=1),
            clumps=clumps,
        )

    @cached_property
    def fixed_std(self) -> Array:
        return np.linalg.norm(self.fixed, axis=1)

    def failure_probability(self) -> float:
        if self._is_chain():
            return self._by_weakest_link()
        if not self.fixed.size:
            levels = self._levels(np.zeros((1, len(self.beta))))
            region = Region(self.normals, np.zeros(len(self.beta)), levels[0])
            initial = np.array([region.outside])
            crossings = np.array([region.exit_rate(self._clumps_of(levels[0]))])
            return float(self._followed(levels, initial, crossings)[0])

        for towards_failure in (True, False):
            probability = vouched(partial(self._by_sampling, towards_failure))
            if probability < 0.7:
                break
        if self.clumps is None or probability == 0:
            return probability
        # Follow a few structures in full, and correct the average of the many by their ratio.
        levels, weights = (
            x[:_FOLLOWED_STRUCTURES] for x in next(self._structures(towards_failure))
        )
        initial, crossings = self._exits(levels, seed=0)
        correction = weights @ self._followed(levels, initial, crossings)
        return probability * float(correction / (weights @ _given_structure(initial, crossings)))

    def _levels(self, weakening: Array) -> Array:
        """Return how far each moving part may rise, in its own standard deviations."""
        return in_stds(self.beta - weakening, self.moving_std)

    def _crossings(self, levels: Array) -> Array:
        return np.asarray(upcrossing_rate(levels, std=1, rate_std=self.cycles))

    def _clumps_of(self, levels: Array) -> Array:
        """Return each member's mean number of crossings, a clump of its own counting as one."""
        share = 1 if self.clumps is None else self.clumps.first_share(levels)
        return share * self._crossings(levels)

    def _followed(self, levels: Array, initial: Array, crossings: Array) -> Array:
        """Return each structure's failure probability, following its clumps if it has any."""
        if self.clumps is None:
            return _given_structure(initial, crossings)
        return self.clumps.follow(levels, initial, crossings, self._crossings(levels))

    def _is_chain(self) -> bool:
        """Tell whether independent members are all pushed the same way by a single process."""
        cycles = self.cycles[self.moving_std > 0]
        return bool(
            self.normals.shape[1] == 1
            and self.normals.min() >= 0
            and self.clumps is None
            and np.ptp(cycles) <= 1e-9 * cycles.max()
            and np.abs(np.triu(self.fixed @ self.fixed.T, 1)).max() < 1e-12
        )

    def _by_weakest_link(self) -> float:
        """Integrate P(the weakest member is below u) over the density of the life's peak load u."""
        loaded = self.moving_std > 0
        means = self.beta[loaded] / self.moving_std[loaded]
        stds = self.fixed_std[loaded] / self.moving_std[loaded]
        edges: list[Array] = [np.arange(-9, FAR, 0.25)]
        for mean, std in zip(means[stds < 0.2], stds[stds < 0.2], strict=True):
            # Panels as narrow as a sharp member's scatter, on a grid that similar members share.
            step = 2.0 ** np.floor(np.log2(max(std, 1e-13)))
            edges.append((np.round(mean / step) + np.arange(-16, 17) * (std > 0)) * step)
        ends = np.unique(np.clip(np.concatenate(edges), -9, FAR))
        u, weights = map(np.ravel, gauss_panels(ends[:-1], np.diff(ends), 8))

        below, density = special.ndtr(u), normal_density(u)
        crossings = upcrossing_rate(u, std=1, rate_std=self.cycles.max())
        peak = np.exp(-crossings / below) * (density + crossings * (u + density / below))
        log_safe = np.full_like(u, special.log_ndtr(self.beta[~loaded]).sum())
        for mean, std in zip(means, stds, strict=True):
            log_safe += special.log_ndtr(in_stds(mean - u, std))
        return float((weights * peak) @ -np.expm1(log_safe))

    def _by_sampling(self, towards_failure: bool, seed: int) -> tuple[float, float]:
        is_cheap = self.normals.shape[1] == 1 and len(self.beta) <= 10
        estimates: list[float] = []
        for count, (levels, weights) in enumerate(self._structures(towards_failure, seed), start=1):
            estimates.append((weights * _given_structure(*self._exits(levels, count))).mean())
            if not (mean := float(np.mean(estimates))):
                return 0.0, 0.0
            error = np.std(np.array(estimates) / mean) / np.sqrt(max(count - 1, 1))
            if count in (8, 16, 32) and error <= _TARGET_ERROR and not is_cheap:
                break
        return mean, mean * error

    def _structures(self, towards_failure: bool, seed: int = 0) -> Iterator[tuple[Array, Array]]:
        """Yield batches of a fixed, evenly spread set of structures: their levels and weights.

        Towards failure, a structure is drawn in proportion to the sum of its members' separate
        failure probabilities. Its own is between 1/N of that sum and all of it, so the relative
        error does not depend on how rare failure is.
        """
        members, dimension = self.fixed.shape
        axes = self.fixed / np.where(self.fixed_std > 0, self.fixed_std, 1)[:, None]
        # Cells of a member's standardised weakening, each judged by its weaker end.
        edges = np.arange(-8, FAR, _CELL)
        levels = self._levels(edges[1:, None] * self.fixed_std)
        alone = _given_structure(special.ndtr(-levels), self._clumps_of(levels)) + 1e-305
        tails = special.ndtr(-edges)
        ladder = np.append(0, np.cumsum(alone.T * -np.diff(tails)))

        batches = 64 if members <= 50 else 32
        for batch in np.split(face_points(dimension, batches * _BATCH, seed + 1), batches):
            u = batch[:, 2:]
            if not towards_failure:
                yield self._levels(u @ self.fixed.T), np.ones(_BATCH)
                continue
            rung = np.searchsorted(ladder / ladder[-1], batch[:, 0]) - 1
            member, cell = np.divmod(rung, len(alone))
            tail = tails[cell] + batch[:, 1] * (tails[cell + 1] - tails[cell])
            height = np.minimum(-special.ndtri(tail), FAR)
            u = u + (height - (u * axes[member]).sum(axis=1))[:, None] * axes[member]
            cells = np.clip((u @ axes.T - edges[0]) / _CELL, 0, len(alone) - 1).astype(int)
            weights = ladder[-1] / alone[cells, np.arange(members)].sum(axis=1)
            yield self._levels(u @ self.fixed.T), weights

    @cached_property
    def _face_points(self) -> Array:
        return face_points(self.normals.shape[1], _FACE_POINTS)

    def _exits(self, levels: Array, seed: int) -> tuple[Array, Array]:
        """Return, for each row of `levels`, P(outside the safe region) and the number of exits."""
        if self.normals.shape[1] == 1:
            # The safe region is an interval, and only the members at its two ends count.
            rows, ends = np.arange(len(levels)), np.full_like(levels, FAR)
            for side in (self.normals[:, 0] > 0, self.normals[:, 0] < 0):
                if side.any():
                    nearest = np.where(side, levels, np.inf).argmin(axis=1)
                    ends[rows, nearest] = levels[rows, nearest]
            initial, exits = special.ndtr(-ends).sum(axis=1), self._clumps_of(ends).sum(axis=1)
        else:
            points = self._face_points.reshape(len(levels), _FACE_POINTS // len(levels), -1)
            points = np.random.default_rng(seed).permutation(points)
            initial = exposed(self.normals, levels, special.ndtr(-levels), points, beyond=True)
            exits = exposed(self.normals, levels, self._clumps_of(levels), points, beyond=False)
        return np.where(levels.min(axis=1) <= -FAR, 1.0, np.minimum(initial, 1)), exits
