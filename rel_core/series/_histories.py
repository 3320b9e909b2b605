"""The conditional method by sampling: (truss-several) in book/processes/truss_conditional.md.

A structure is drawn together with the history of its slow loads and of its loss of strength. Given
all that, the faster processes bring a hazard at each moment, which is integrated over the life.
"""

import numpy as np
from scipy import special

from rel_core._checks import Array, ConvergenceError
from rel_core.series._loss import TOO_RAPID, Loss
from rel_core.series._margins import Margins
from rel_core.series._region import compress, pick
from rel_core.series._scales import Fastest, Histories, Scale, Slower, Timeline, frequency, strata

_BATCH_WORK = 3e5
_MAX_WORK = 1e8
# Time scales this far apart are as good as separate.
_WIDE_GAP = 30
# In pace times duration: a process must be followed, may be, and can be if a loss calls for it.
_FEW, _MANY, _MOST = 10, 150, 1000


def by_histories(margins: Margins, loss: Loss | None, ends: Array) -> Array:
    """Return the probability of failure within each of the positive, rising durations `ends`."""
    effects, paces = margins.sources
    fastest, *between, slowest = _groups(paces, ends[-1], loss)
    # Lives share their histories, unless one is so short that it needs other groups.
    is_shared = ends * paces[(paces > 0) & ~slowest].min(initial=np.inf) >= _FEW
    is_shared = (is_shared & (ends >= ends[-1] / 60)) | (ends == ends[-1])
    shorter, ends = ends[~is_shared], ends[is_shared]

    worst = margins.beta if loss is None else loss.betas(loss.worst[np.isin(loss.times, ends)])
    beta = float(np.clip(np.atleast_2d(worst).min(axis=1).max(), 3, 12))
    samples = 16 if len(between) <= 1 else 8
    scale: Scale = Fastest(effects[:, fastest], paces[fastest], 2 * samples)
    for group in between:
        scale = Slower(effects[:, group], paces[group], scale, beta, samples)
    fixed = compress(effects[:, paces == 0])
    effects = np.hstack([fixed, effects[:, slowest]])
    paces = np.append(np.zeros(fixed.shape[1]), paces[slowest])

    steps = int(np.ceil(ends[-1] * frequency(effects, paces, scale, beta)))
    # Like steps of a loss are gathered at the start of a block, which must therefore be short.
    times = np.union1d(np.linspace(0, ends[-1], max(steps, 64 if loss and steps else 0) + 1), ends)
    if loss is None:
        timeline, room = Timeline.of(times, ends), np.tile(margins.beta, (len(times), 1))
    else:
        timeline, room = loss.timeline(times, ends)
    histories = Histories(effects, paces, timeline, scale, timeline.exposure(room), is_life=True)
    found = _average(histories, room)
    # Sampling error must not make a life look safer than its worst instant.
    found = np.maximum(found, special.ndtr(-worst).max(axis=-1))
    return np.append(by_histories(margins, loss, shorter), found) if shorter.size else found


def _groups(paces: Array, duration: float, loss: Loss | None) -> list[np.ndarray]:
    """Return masks of the moving processes by time scale, fastest first.

    The first needs no paths, and the last is followed through the whole life. Either may be empty.
    Each cut is at the widest gap that leaves its group affordable.
    """

    def cut(ladder: Array, most: float, least: float = 0) -> int:
        gaps = np.minimum(np.append(ladder[1:] / ladder[:-1], np.inf), _WIDE_GAP)
        first = max(int(np.sum(ladder <= least)) - 1, 0)
        return int(first + np.argmax(gaps[first : np.count_nonzero(ladder <= most)]) + 1)

    rest, least = np.unique(paces[paces > 0]) * duration, float(_FEW)
    for cycles in rest:
        has_clumps = cycles < rest[-1] / 3
        if loss is None or loss.is_slow_for(cycles / duration, duration, has_clumps=has_clumps):
            break
        if (least := max(least, cycles)) > _MOST:
            raise ConvergenceError(TOO_RAPID)
    fastest = rest[:0]
    if rest.max(initial=0) > max(least, 2 * _FEW):
        ladder = rest[-1] / rest[rest > least][::-1]
        rest, fastest = np.split(rest, [len(rest) - cut(ladder, 3)])
    # The life itself is the lowest rung: what hardly repeats within it must be followed.
    count = cut(np.append(2, np.maximum(rest, 2)), max(least, _MANY), least) - 1
    groups, rest = [rest[:count]], rest[count:]
    while rest.size:
        count = cut(rest / rest[0], 15)
        groups.append(rest[:count])
        rest = rest[count:]
    return [np.isin(paces * duration, group) for group in [fastest, *groups[::-1]]]


def _average(histories: Histories, room: Array) -> Array:
    timeline = histories.timeline
    # A history may be at its worst for only an instant: at either end, or at a peak of the loss.
    is_falling = np.diff(room, axis=0, append=room[-1:]) < -1e-9
    instants = np.append(1, timeline.repeats * (is_falling[:-1] & ~is_falling[1:]).any(axis=1))
    instants[timeline.ends] += 1
    weights = timeline.weights + instants * histories.dwell.min() / 4
    danger = histories.mean_danger(room)
    weights = weights * timeline.emphasis(weights * danger.sum(axis=1))
    odds = (danger * weights[:, None]).reshape(1, -1)
    count = int(np.clip(_BATCH_WORK / histories.work, 4, 1024))
    rooms, rng = np.broadcast_to(room, (count, *room.shape)), np.random.default_rng(0)
    batches: list[Array] = []
    while (effort := len(batches) * count * histories.work / _MAX_WORK) < 30:
        for _ in range(max(len(batches) // 8, 24 - len(batches))):
            time, member = np.divmod(pick(odds, strata(1, count, rng)[0]), room.shape[1])
            batches.append(histories.follow(rooms, member, time, weights, rng)[0].mean(axis=0))
        mean = np.mean(batches, axis=0)
        error = np.std(batches / np.where(mean > 0, mean, 1), axis=0).max() / len(batches) ** 0.5
        # The longer it takes, the larger the standard error that will do.
        if error <= 0.01 * np.clip(effort * len(mean) ** 0.5, 0.01, 1) ** (1 / 3):
            # The tables' floor is no risk.
            return np.where(odds.sum() * mean > 1e-200, odds.sum() * mean, 0)
    raise ConvergenceError(
        f"sampling leaves a standard error of {error:.1%}, and 1% is allowed. Ask for fewer "
        "durations at once, or leave out members that nearly repeat others"
    )
