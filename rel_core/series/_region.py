"""The safe region, a polyhedron in standard normal space: how often is a process outside it?

The page is book/processes/truss.md: `outside` is (truss-initial), and `exit_rate` is (truss-rate).
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._numerics import FAR, given
from rel_core._polyhedron import FLAT, mass_inside, mass_outside, points_for, sobol, vouched

_MAX_LATTICE_VALUES = 6e6
_MAX_STEPS = 1024
_SAMPLES = 2**15


@dataclass(frozen=True, eq=False)
class Region:
    """The points where ``common @ u + own * v <= levels``; each left side has variance 1 or 0.

    The first of three methods that is affordable is used: a lattice over the few common
    variables, separation of variables face by face, or sampling on the faces.
    """

    common: Array
    own: Array
    levels: Array

    @cached_property
    def faces(self) -> np.ndarray:
        """The members that can bound the region; of several parallel ones, only the nearest."""
        order = np.argsort(self.levels.round(9), kind="stable")
        order = order[np.abs(self.levels[order]) < FAR]
        parallel = self.common[order] @ self.common[order].T > 1 - 1e-11
        return np.sort(order[~np.tril(parallel, -1).any(axis=1)])

    @cached_property
    def outside(self) -> float:
        """The probability of being outside the region at one instant."""
        if self.levels.min() <= -FAR:
            return 1.0
        if not self.faces.size:
            return 0.0
        if self._lattice is not None:
            return self._lattice[0]
        levels = self.levels[self.faces]
        if self._is_small:
            return min(vouched(partial(mass_outside, self._normals, levels)), 1.0)
        return min(vouched(partial(self._sample, special.ndtr(-levels), beyond=True)), 1.0)

    def exit_rate(self, member_rates: Array) -> float:
        """Add up the members' crossings that happen while every other member is safe."""
        rates = member_rates[self.faces]
        if self.levels.min() <= -FAR or not rates.any():
            return 0.0
        if self._lattice is not None:
            return float(rates @ self._lattice[1])
        if self._is_small:
            return vouched(partial(self._integrate, rates))
        return vouched(partial(self._sample, rates, beyond=False))

    @cached_property
    def _normals(self) -> Array:
        return compress(np.hstack([self.common[self.faces], np.diag(self.own[self.faces])]))

    @property
    def _is_small(self) -> bool:
        return self._normals.size <= _MAX_STEPS

    @cached_property
    def _lattice(self) -> tuple[float, Array] | None:
        """Return `outside` and the share of each face that is exposed, or None if too costly.

        Given the common variables, the members are independent.
        """
        own, levels = self.own[self.faces], self.levels[self.faces]
        if own.min() < 1e-4:
            return None
        common = compress(self.common[self.faces])
        dimension = common.shape[1]
        # The trapezium rule converges exponentially once its step resolves the sharpest member.
        sharpness = ((common / own[:, None]) ** 2).sum(axis=0) / len(own)
        sharpest = ((common / own[:, None]) ** 2).max(axis=0)
        steps = 0.9 / np.sqrt(1 + sharpest + 2 * np.log(len(own)) * sharpness)
        radius = np.sqrt(max(levels.min(), 0) ** 2 + 50)
        counts = np.ceil(radius / steps)
        if np.log(2 * counts + 1).sum() + np.log(len(own)) > np.log(_MAX_LATTICE_VALUES):
            return None
        nodes = np.zeros((1, 0))
        for step, count in zip(steps, counts, strict=True):
            line = step * np.arange(-count, count + 1)
            nodes = np.column_stack([np.repeat(nodes, len(line), 0), np.tile(line, len(nodes))])
            nodes = nodes[(nodes**2).sum(axis=1) <= radius**2]
        log_weights = np.log(steps).sum() - (dimension * np.log(2 * np.pi) + (nodes**2).sum(1)) / 2
        room = (levels - nodes @ common.T) / own
        log_safe = special.log_ndtr(room)
        all_safe = log_safe.sum(axis=1)
        on_face = (log_weights + all_safe)[:, None] - log_safe + (levels**2 - room**2) / 2
        outside = np.exp(log_weights) @ -np.expm1(all_safe)
        return min(float(outside), 1.0), np.exp(on_face).sum(axis=0) / own

    def _integrate(self, weights: Array, seed: int) -> tuple[float, float]:
        levels, total = self.levels[self.faces], np.zeros(2)
        for face in np.flatnonzero(weights > 1e-14 * weights.max()):
            others = np.delete(self._normals, face, axis=0)
            cosines = others @ self._normals[face]
            rows = others - np.outer(cosines, self._normals[face])
            room = np.delete(levels, face) - cosines * levels[face]
            share = mass_inside(rows, room, points_for(self._normals.size), seed)
            total += weights[face] * np.array(share)
        return total[0], total[1]

    def _sample(self, weights: Array, seed: int, *, beyond: bool) -> tuple[float, float]:
        """Estimate Σ weights · (the share of a face that counts), and its standard error.

        A point on a face counts if it violates no other. A point `beyond` a face is shared equally
        among all that it violates.
        """
        normals, levels, batches = self._normals, self.levels[self.faces], []
        is_own = np.eye(len(levels), dtype=bool)
        for points in np.split(sobol(normals.shape[1] + 2, _SAMPLES, seed), 32):
            face = pick(weights[None], points[:, 0])
            beyond_it = np.minimum(-special.ndtri(points[:, 1] * special.ndtr(-levels[face])), FAR)
            height = beyond_it if beyond else levels[face]
            u = given(special.ndtri(points[:, 2:]), normals[face], height)
            others = np.sum(u @ normals.T > levels, axis=1, where=~is_own[face])
            batches.append(np.mean(1 / (1 + others) if beyond else others == 0))
        return weights.sum() * np.mean(batches), weights.sum() * np.std(batches) / np.sqrt(32)


def compress(rows: Array) -> Array:
    """Return rows, none longer than 1, with the same inner products in the fewest columns."""
    rest, columns = rows.copy(), []
    while (lengths := np.linalg.norm(rest, axis=1)).max(initial=0) > FLAT:
        # Rounded, so that a tie is broken the same way in any units.
        longest = np.argmax(lengths.round(9))
        axis = rest[longest] / lengths[longest]
        columns.append(rest @ axis)
        rest -= np.outer(columns[-1], axis)
    return np.array(columns).reshape(len(columns), len(rows)).T


def pick(odds: Array, uniform: Array, rows: np.ndarray | int = 0) -> np.ndarray:
    """Turn each uniform number into an index, drawn in proportion to its row of `odds`."""
    ladder = odds.cumsum(axis=1)
    ladder = ladder / np.maximum(ladder[:, -1:], 1e-320) + np.arange(len(odds))[:, None]
    found = np.searchsorted(ladder.ravel(), uniform + rows) - rows * odds.shape[1]
    return np.clip(found, 0, odds.shape[1] - 1)
