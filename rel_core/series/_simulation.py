"""Simulated lives of a series system. No crossing theory enters, so they can judge it."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from rel_core._checks import Array, Seed
from rel_core._numerics import unit
from rel_core._simulation import Simulation, tally
from rel_core.series._loss import Loss
from rel_core.series._margins import Margins

_MAX_VALUES = 5e10
_STRETCH = 128
_BATCH = 1024
# A time step that resolves a process, in units of 1 / pace.
_STEP = 0.3
# The gap between bells, in correlation times, and the number of gaps at which one is negligible.
_SPACING, _REACH = 0.4, 7


def simulate(margins: Margins, durations: Array, lives: int, rng: Seed) -> Simulation:
    generator = np.random.default_rng(rng)
    ends, where = np.unique(durations, return_inverse=True)
    effects, paces = margins.sources
    fixed, moving, paces = effects[:, paces == 0], effects[:, paces > 0], paces[paces > 0]
    loss = Loss.read(margins, ends)
    # A loss may turn at any moment, so no curve is fitted to the peaks, and the steps are shorter.
    frequency = paces.max(initial=0) / _STEP * (1 if loss is None else 4)
    turns = np.empty(0) if loss is None else loss.times[loss.stretches(ends)[0]]
    stretches = partial(_stretches, ends, frequency, turns)
    values = lives * (ends.max(initial=0) * frequency + 3 * len(ends) + len(turns))
    if (values := values * (len(margins.mean) + len(paces))) > _MAX_VALUES:
        raise ValueError(
            f"lives and duration must need at most {_MAX_VALUES:.0e} simulated values, "
            f"got {values:.1e}: ask for fewer lives"
        )
    # Members whose margins move in proportion share one search for peaks.
    directions, group = np.unique(unit(moving).round(12), axis=0, return_inverse=True)
    size, directions = np.linalg.norm(moving, axis=1, keepdims=True), directions.astype(np.float32)

    failures = np.zeros(len(ends))
    for done in range(0, lives, _BATCH):
        count = min(_BATCH, lives - done)
        room = margins.beta[:, None] - fixed @ generator.standard_normal((fixed.shape[1], count))
        sources = [_paths(count, pace, stretches(), generator) for pace in paces]
        has_failed = np.zeros(count, dtype=bool)
        for k, times in stretches():
            parts = np.reshape([next(each) for each in sources], (len(paces), count, len(times)))
            if loss is None:
                summits = np.array([_summit(np.tensordot(each, parts, 1)) for each in directions])
                peaks = size * summits[group.ravel()]
            else:
                lost = np.column_stack([np.interp(times, loss.times, x) for x in loss.values.T])
                members = zip(moving, (margins.beta - loss.betas(lost)).T, strict=True)
                peaks = np.array([(np.tensordot(a, parts, 1) + b).max(axis=1) for a, b in members])
            is_new = (peaks > room).any(axis=0) & ~has_failed
            has_failed |= is_new
            failures[k:] += is_new.sum()
    return tally(failures[where].reshape(durations.shape), lives)


def _stretches(ends: Array, frequency: float, turns: Array) -> Iterator[tuple[int, Array]]:
    """Yield the shortest life that holds each stretch, and the times at which to read the paths."""
    for k, (begin, end) in enumerate(pairwise([0, *ends])):
        steps = max(int(np.ceil((end - begin) * frequency)), 2)
        for first, last in pairwise(np.linspace(0, steps, -(-steps // _STRETCH) + 1).astype(int)):
            times = begin + (end - begin) * np.arange(first, last + 1) / steps
            times = np.sort(np.append(times, turns[slice(*turns.searchsorted(times[[0, -1]]))]))
            yield from ((k, part) for part in np.array_split(times, len(times) // 256 + 1))


def _paths(
    count: int, pace: float, stretches: Iterator[tuple[int, Array]], rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield paths of variance 1 and autocorrelation ``exp(-(pace * lag)**2 / 2)``, by stretch.

    A path is a row of overlapping bells with normal heights. Unlike `crossings.sample_paths`, it
    can be read at any times, and only the bells near them are held.
    """
    first, heights = 0, np.empty((0, count), dtype=np.float32)
    for _, times in stretches:
        places = times * pace / (np.sqrt(2) * _SPACING) + _REACH
        start, stop = max(int(places[0]) - _REACH, first), int(places[-1]) + _REACH + 2
        fresh = rng.standard_normal((max(stop - first - len(heights), 0), count), dtype=np.float32)
        first, heights = start, np.vstack([heights, fresh])[start - first :]
        distances = _SPACING * (places[:, None] - first - np.arange(len(heights)))
        yield heights.T @ unit(np.exp(-2 * np.minimum(distances**2, 20))).T.astype(np.float32)


def _summit(paths: Array) -> Array:
    """Return the top of the parabola through the highest point of each row and its neighbours."""
    rows, top = np.arange(len(paths)), paths.argmax(axis=1)
    middle = np.clip(top, 1, paths.shape[1] - 2)
    before, centre, after = (paths[rows, middle + shift] for shift in (-1, 0, 1))
    slope, bend = (after - before) / 2, 2 * centre - before - after
    inside = np.abs(slope) < bend
    summit = centre + slope**2 / (2 * np.where(inside, bend, 1))
    return np.maximum(np.where(inside, summit, -np.inf), paths[rows, top])
