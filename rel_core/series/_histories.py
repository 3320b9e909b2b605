"""The conditional method when the hazard changes through a life.

A structure is drawn together with the history of its slow loads and of its loss of strength. Given
all that, the faster processes bring a hazard at each moment, which is integrated over the life.
"""

from functools import partial

import numpy as np
from scipy import special

from rel_core._checks import Array, ConvergenceError
from rel_core._polyhedron import vouched
from rel_core.series._margins import Margins
from rel_core.series._region import compress
from rel_core.series._scales import (
    Fastest,
    Histories,
    Scale,
    Slower,
    pick,
    spans,
    strata,
    time_step,
)

_TARGET_ERROR = 4e-3
_BATCH_WORK = 1e6
_MAX_WORK = 2e8
# Time scales this far apart are as good as separate.
_WIDE_GAP = 30
# The most change of a reliability index in one step; and in one of `_EVEN_STEPS`.
_LOSS_STEP, _ROUGH_STEP = 0.02, 0.5
# The second is a prime, so that no round number of cycles keeps in time with it.
_MAX_TIMES, _EVEN_STEPS = 20_000, 40_009


def by_histories(margins: Margins, duration: float) -> float:
    """Return the probability of failure within a positive `duration`."""
    effects, paces = margins.sources
    effects = effects / margins.scale[:, None]
    # Time is in lives from here on.
    paces = np.where(effects.any(axis=0), paces * duration, 0)
    lowest = margins.betas_at(np.linspace(0, duration, 65)).min()
    beta = float(np.clip(lowest, 3, 12))

    fastest, *between, slowest = _groups(paces)
    samples = 16 if len(between) <= 1 else 8
    scale: Scale = Fastest(effects[:, fastest], paces[fastest], 2 * samples)
    for group in between:
        scale = Slower(effects[:, group], paces[group], scale, beta, samples)
    fixed = compress(effects[:, paces == 0])
    effects = np.hstack([fixed, effects[:, slowest]])
    paces = np.append(np.zeros(fixed.shape[1]), paces[slowest])

    times, room = _timeline(margins, duration, time_step(effects, paces, scale, beta))
    histories = Histories(effects, paces, times, scale, is_life=True)
    probability = vouched(partial(_average, histories, room))
    # Sampling error must not make a life look safer than its worst instant.
    return max(probability, float(special.ndtr(-room.min())))


def _groups(paces: Array) -> list[np.ndarray]:
    """Return masks of the moving processes by time scale, fastest first.

    The first needs no paths, and the last is followed through the whole life. Either may be empty.
    Each cut is at the widest gap that leaves its group affordable.
    """

    def cut(ladder: Array, most: float, least: float = 0) -> int:
        gaps = np.minimum(np.append(ladder[1:] / ladder[:-1], np.inf), _WIDE_GAP)
        first = max(int(np.sum(ladder <= least)) - 1, 0)
        return int(first + np.argmax(gaps[first : np.count_nonzero(ladder <= most)]) + 1)

    rest = np.unique(paces[paces > 0])
    fastest = rest[:0]
    if rest.max(initial=0) > 20:
        fastest = rest[-cut(rest[-1] / rest[::-1], 3) :]
        rest = rest[: -len(fastest)]
    # The life itself is the lowest rung: what hardly repeats within it must be followed.
    count = cut(np.append(2, np.maximum(rest, 2)), 150, 10) - 1
    groups, rest = [rest[:count]], rest[count:]
    while rest.size:
        count = cut(rest / rest[0], 15)
        groups.append(rest[:count])
        rest = rest[count:]
    return [np.isin(paces, group) for group in [fastest, *groups[::-1]]]


def _timeline(margins: Margins, duration: float, step: float) -> tuple[Array, Array]:
    """Return times that resolve the paths and the loss of strength, and the indices at them."""
    steps = max(np.ceil(1 / step), 1 if margins.loss is None else 64)
    times = np.linspace(0, 1, int(steps) + 1)
    betas = margins.betas_at(times * duration)
    for _ in range(12):
        coarse = _changes(betas) > _LOSS_STEP
        if not coarse.any():
            break
        if len(times) > _MAX_TIMES:
            # Halving skips whole cycles of so rapid a loss. Even steps favour no part of a cycle.
            times = np.linspace(0, 1, _EVEN_STEPS + 1)
            betas = margins.betas_at(times * duration)
            if _changes(betas).max() <= _ROUGH_STEP:
                break
            raise ConvergenceError(
                f"strength_loss changes too often to be followed in {_EVEN_STEPS:,} steps. Smooth "
                "it, or give its rapid part as a Load or as strength_rate_std"
            )
        middles = (times[1:] + times[:-1])[coarse] / 2
        places = np.flatnonzero(coarse) + 1
        times = np.insert(times, places, middles)
        betas = np.insert(betas, places, margins.betas_at(middles * duration), axis=0)
    return times, betas


def _changes(betas: Array) -> Array:
    # Neither a member far safer than the worst, nor one long since broken, needs short steps.
    near = np.clip(betas, -5, np.sqrt(max(betas.min(), 0) ** 2 + 25))
    return np.abs(np.diff(near, axis=0)).max(axis=1)


def _average(histories: Histories, room: Array, seed: int) -> tuple[float, float]:
    # A history may be at its worst for only an instant, at either end or where strength is least.
    weights = spans(histories.times)
    np.add.at(weights, [0, -1, room.min(axis=1).argmin()], histories.dwell.min() / 4)
    odds = (histories.mean_danger(room) * weights[:, None]).reshape(1, -1)
    count = int(np.clip(_BATCH_WORK / histories.work, 1, 1024))
    rooms = np.broadcast_to(room, (count, *room.shape))
    rng = np.random.default_rng(seed)
    batches: list[float] = []
    while True:
        time, member = np.divmod(pick(odds, strata(1, count, rng))[0], room.shape[1])
        batches.append(histories.follow(rooms, member, time, weights, rng)[0].mean())
        if len(batches) < 24:
            continue
        mean, error = np.mean(batches), np.std(batches) / np.sqrt(len(batches) - 1)
        if error <= _TARGET_ERROR * mean or len(batches) * count * histories.work > _MAX_WORK:
            # The tables' floor is no risk.
            total = odds.sum() if odds.sum() > 1e-280 else 0.0
            return total * mean, total * error
