"""The levels of subset simulation: how they are chosen, how often repeated, and how checked."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._running.estimate import Estimate, widening
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, BudgetSpent, Evaluator
from rel_core.limit_state._sampling.mixture import by_importance, cross_check, survey

_FEWEST_RUNS = 30


@dataclass
class Level:
    threshold: float
    rho: float

    def tune(self, accepted: float, step: int) -> None:
        """Move towards the ρ at which 44% of the steps are accepted."""
        stride = np.sqrt(1 - self.rho**2) * np.exp(2 * (accepted - 0.44) / np.sqrt(step + 1))
        self.rho = np.sqrt(1 - np.clip(stride, 1e-6, 1) ** 2)


def next_level(values: Array, levels: list[Level], aim: float) -> Level:
    """Put the share `aim` of the values below a threshold. Where g is flat, still go down."""
    lower = np.sort(values[values < values.max()])
    threshold = lower[min(int(aim * len(values)), len(lower) - 1)] if lower.size else 0.0
    return Level(max(float(threshold), 0.0), levels[-1].rho if levels else 0.8)


class _Runs(Estimate):
    # Of one run, by theory. Skewed results mostly scatter less than they should.
    relative_variance = 0.0

    @property
    def relative_error(self) -> float:
        by_theory = np.expm1(np.sqrt(self.relative_variance / self.count))
        return max(widening(max(self.count, 2)) * super().relative_error, by_theory)


def repeat(
    g: Evaluator, run: Callable, rtol: float | None, size: int | None, rng: np.random.Generator
) -> tuple[Estimate, list[float], Iterable[float]]:
    """Make a pilot run, repeat it and check the mean. Return that, the thresholds and factors."""
    levels: list[Level] = []
    runs: list[Array] = []
    pilot, pilot_size = np.zeros(1), int(np.clip(g.budget // 50, 40, 2000))
    with contextlib.suppress(BudgetSpent):
        pilot = run(levels, pilot_size)
    rtol = rtol or max(0.01, -np.log10(pilot.prod() or 1) / 300)
    if not pilot.all():
        return (instead := by_importance(survey(g), rtol, rng)), [0.0], [instead.value]
    # Equation sampling-subset-error, times N. Walks make their terms three times as large.
    variance = np.sum((1 - pilot) / pilot * np.where(np.arange(len(pilot)), 3, 1))
    # Small runs have skewed results, whose scatter is a poor guide to the error.
    needed = max(variance / (_FEWEST_RUNS * rtol**2), 5 * variance, 100)
    affordable = max(g.remaining / (_FEWEST_RUNS * len(levels)), pilot_size)
    N = size or int(min(needed, affordable, BLOCK_VALUES / g.dimension))

    def products(count: int) -> Array:
        runs.extend(run(levels, N) for _ in range(count))
        return np.prod(runs[-count:], axis=1)

    mean = _Runs(g, rtol, products, cost=N * len(levels))
    mean.relative_variance = np.expm1(min(variance / N, 10))
    check, wanted = cross_check(g, rtol, _FEWEST_RUNS * mean.cost, rng), 5
    while wanted > mean.count and not mean.stopped:
        mean.sample(wanted)
        # The walks may miss some failure, or reach it so seldom that the runs are erratic.
        erratic = mean.count >= _FEWEST_RUNS and mean.relative_error**2 * N * wanted > 9 * variance
        better = erratic and check.error < mean.error and check.value > mean.value / 2
        if better or (mean.count and check.exceeds(mean)):
            check.sample()
            return check, [0.0], [check.value]
        wanted = mean.wanted() if mean.count >= _FEWEST_RUNS else _FEWEST_RUNS
    if mean.count < 4 or mean.value == 0:
        runs.append(pilot)
        mean.add(pilot.prod())
    reached = np.cumprod(runs, axis=1).mean(axis=0)
    return mean, [level.threshold for level in levels], reached / np.append(1, reached[:-1])
