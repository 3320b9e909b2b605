"""A loss of strength, known only as a function of time, turned into a few steps that stand for it.

The function is read at many times. Stretches of a like loss then become one step, and a step that
comes round again, as in a seasonal loss, is kept once and counted.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, special

from rel_core._checks import Array, ConvergenceError
from rel_core._numerics import in_stds, normal_density
from rel_core.series._margins import Margins
from rel_core.series._scales import Timeline

_READINGS = 2**16
_MAX_VALUES = 2**23
TOO_RAPID = (
    "strength_loss changes too often or too briefly to be followed under these loads. Give the "
    "greatest loss of each cycle instead, or analyse a brief weakness as a life of its own"
)


@dataclass(frozen=True, eq=False)
class Loss:
    """The `values` of the loss by time and member, or in one column for all, up to the `ends`."""

    margins: Margins
    ends: Array
    times: Array
    values: Array

    @classmethod
    def read(cls, margins: Margins, ends: Array) -> "Loss | None":
        """Return None if no strength is lost or gained."""
        if margins.loss is None or not ends.any():
            return None
        for count in (_READINGS, 4 * _READINGS):
            count = min(count, _MAX_VALUES // len(margins.mean))
            # Uneven, so that no cycle keeps in time with the readings.
            times = (np.arange(count) + np.random.default_rng(0).random(count)) / count * ends[-1]
            times = np.unique(np.concatenate([[0], times, ends]))
            loss = cls(margins, ends, times, np.asfortranarray(margins.loss(times)))
            rises = np.diff(loss.depths, axis=0)
            if np.mean(rises[1:] * rises[:-1] < -1e-4, axis=0).max() < 0.2:
                return loss._refined() if loss.values.any() else None
        raise ConvergenceError(TOO_RAPID)

    def _refined(self) -> "Loss":
        """Halve the coarse steps, and their neighbours, which may hide a peak."""
        loss = self
        for _ in range(8):
            is_coarse = np.abs(np.diff(loss.grades, axis=0)).max(axis=1) > 2
            after = np.flatnonzero(ndimage.binary_dilation(is_coarse))
            if not after.size:
                break
            if loss.values.size > 2 * _MAX_VALUES:
                raise ConvergenceError(TOO_RAPID)
            loss = loss._with((loss.times[after] + loss.times[after + 1]) / 2)
        return loss

    def _with(self, extra: Array) -> "Loss":
        assert self.margins.loss is not None
        times, first = np.unique(np.append(self.times, extra), return_index=True)
        more = self.margins.loss(extra)
        width = max(self.values.shape[1], more.shape[1])
        values = np.vstack([np.broadcast_to(x, (len(x), width)) for x in (self.values, more)])
        return Loss(self.margins, self.ends, times, np.asfortranarray(values[first]))

    def betas(self, values: Array) -> Array:
        return in_stds(self.margins.mean - values, self.margins.std)

    @cached_property
    def worst(self) -> Array:
        """At each time, the greatest loss in the shortest life that includes it."""
        last = np.searchsorted(self.times, self.ends[np.searchsorted(self.ends, self.times)])
        return np.maximum.accumulate(self.values)[last]

    @cached_property
    def depths(self) -> Array:
        """Roughly how far the logarithm of the hazard lies below its value at the `worst`."""
        extent = np.ptp(self.values, axis=0)
        # One factor for all members, so that losses in proportion have the same depths.
        factor = np.max(extent / self.margins.scale * self.betas(self.worst[-1]).clip(3, 12))
        return factor * (self.worst - self.values) / np.where(extent > 0, extent, 1)

    @cached_property
    def grades(self) -> Array:
        """The depths on a scale whose unit is a fair step: short wherever the hazard counts."""
        mean = np.trapezoid(np.exp(-self.depths), self.times, axis=0) / self.ends[-1]
        return 5 * np.log1p(5 * self.depths) + 2.5 * np.minimum(self.depths, 3 - np.log(mean))

    def stretches(self, blocks: Array) -> tuple[np.ndarray, Array]:
        """Return the places that part stretches of one kind, and the kinds.

        A kind is one of the `blocks` of time, a grade, and the sign and size of a slope.
        """
        slopes = np.diff(self.values, axis=0) / np.diff(self.times)[:, None] * self.ends[-1]
        slopes /= np.maximum(np.ptp(self.values, axis=0), 1e-300)
        kinds = np.column_stack(
            [
                np.searchsorted(blocks, self.times[1:]),
                (self.grades[1:] + self.grades[:-1]) // 2,
                np.sign(slopes) * np.ceil(np.log10(1 + np.abs(slopes)) - 1e-4),
            ]
        )
        first = np.append(0, np.flatnonzero(np.diff(kinds, axis=0).any(axis=1)) + 1)
        return np.append(first, len(kinds)), kinds[first]

    def timeline(self, blocks: Array, ends: Array) -> tuple[Timeline, Array]:
        """Return steps for lives of the given `ends`, and the indices β at their times.

        Within each of the `blocks` of time, the order of events does not matter.
        """
        loss = self._with(blocks)
        places, kinds = loss.stretches(blocks)
        inside = kinds[:, 0] < len(blocks)
        _, first, kind, counts = np.unique(
            kinds[inside], axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        order, lengths = np.argsort(first), np.diff(loss.times)[:, None]

        def total(by_reading: Array) -> Array:
            sums = np.zeros((len(first), by_reading.shape[1]))
            np.add.at(sums, kind.ravel(), np.add.reduceat(by_reading, places[:-1])[inside])
            return sums[order]

        # A step has the mean loss and the mean rise of its kind, at the time of its first stretch.
        spans, repeats = total(lengths), counts[order, None]
        middle = total(lengths * (loss.values[1:] + loss.values[:-1]) / 2) / spans
        rise = total(np.diff(loss.values, axis=0)) / repeats
        pairs = np.column_stack([places[first[order]], places[first[order] + 1]])
        values = np.stack([middle - rise / 2, middle + rise / 2], axis=1)
        values = np.minimum(values, loss.worst[pairs[:, 1:]]).reshape(pairs.size, -1)
        times, betas = loss.times[pairs.ravel()], self.betas(values)
        # From one step to the next no time passes. Where they meet, one time serves both.
        spans, repeats = np.kron([spans[:, 0], repeats[:, 0]], [0, 1])
        is_apart = (np.diff(times) != 0) | (np.abs(np.diff(betas, axis=0)).max(axis=1) > 2e-3)
        kept = np.append(True, is_apart | (spans[1:] > 0))
        last = np.searchsorted(kinds[first[order], 0], np.searchsorted(blocks, ends), "right")
        life_ends = np.cumsum(kept)[2 * last - 1] - 1
        return Timeline(times[kept], spans[kept][1:], repeats[kept][1:], life_ends), betas[kept]

    def is_slow_for(self, pace: float, end: float, *, has_clumps: bool) -> bool:
        """Tell whether Rice's rate for a moving level holds for a process, until the `end`.

        It counts a high load anew at each rise of the loss, even if it has counted it just before.
        With clumps of faster crossings, it is right only while sudden rises matter little.
        """
        times = np.linspace(0, end, 4 * _READINGS)
        betas = self.betas(self.values).clip(0, 30)
        danger, rate = (
            np.interp(times, self.times, each.sum(axis=1))
            for each in (special.ndtr(-betas), normal_density(betas) * pace / np.sqrt(2 * np.pi))
        )
        recent = ndimage.maximum_filter1d(danger, int(min(1 / (pace * times[1]), len(times))) + 1)
        rises, crossings = np.diff(danger).clip(0), rate[1:] * times[1]
        repeated = rises.sum() - np.diff(recent).clip(0).sum()
        sudden = rises @ (rises / (rises + crossings)) * has_clumps
        return bool(max(repeated, sudden / 2) <= 0.03 * (rises + crossings).sum())
