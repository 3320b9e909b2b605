"""The Markov chains of subset simulation, and the levels that they descend."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator, Margin

FEWEST_RUNS = 30
_RAREST = 1e-40
_BEST_ACCEPTANCE = 0.44
_SCALE_SAMPLES = 500


@dataclass
class Level:
    threshold: float
    # The share of the pilot's points that lay at or below the threshold.
    fraction: float
    # The step of the chains that sample there.
    spread: float


def mean_and_error(runs: list[Array]) -> tuple[float, float]:
    estimates = np.array([fractions.prod() for fractions in runs])
    if len(runs) < 2:
        return 0.0, np.inf
    # Student's factor, with a little more because the runs stop when their error looks small.
    widening = special.stdtrit(len(runs) - 1, 0.985) / 2
    return estimates.mean(), widening * estimates.std(ddof=1) / np.sqrt(len(runs))


@dataclass
class Chains:
    g: Evaluator
    margin: Margin
    rng: np.random.Generator
    length: int

    def pilot(self, size: int, aim: float, rarest: float = _RAREST) -> list[Level]:
        """Return levels that lead down to g = 0, or none if it was not reached."""
        levels: list[Level] = []
        ceiling, spread, reached = np.inf, 0.6, 1.0
        try:
            u, values = self._fresh(size)
            # Some of the budget is left for plain sampling, should this lead nowhere.
            while reached > rarest and self.g.remaining > self.g.budget / 10:
                # Where g is flat, the quantile may be no lower than the last threshold.
                lower = np.sort(values[values < min(ceiling, values.max())])
                if not lower.size:
                    break
                ceiling = max(float(lower[min(int(aim * len(values)), len(lower) - 1)]), 0.0)
                level = Level(ceiling, float(np.mean(values <= ceiling)), spread)
                levels.append(level)
                if ceiling == 0:
                    return levels
                u, values = self._spread(u, values, level, size, tune=True)
                spread, reached = level.spread, reached * level.fraction
        except BudgetSpent:
            pass
        return []

    def repeat(self, levels: list[Level], size: int, rtol: float) -> tuple[list[Array], bool]:
        """Return each run's conditional probabilities, and whether the budget ended the runs."""
        runs: list[Array] = []
        wanted = FEWEST_RUNS
        try:
            while len(runs) < wanted:
                self.g.expect(self.g.count + (wanted - len(runs)) * size * len(levels))
                runs.append(self._run(levels, size))
                if len(runs) == wanted:
                    mean, error = mean_and_error(runs)
                    shortfall = (error / (min(rtol, 0.2) * mean)) ** 2 if mean else 4
                    if shortfall > 1:
                        wanted = int(np.ceil(wanted * min(1.1 * shortfall, 4)))
        except BudgetSpent:
            return runs, True
        return runs, False

    def _run(self, levels: list[Level], size: int) -> Array:
        fractions = np.zeros(len(levels))
        u, values = self._fresh(size)
        for i, level in enumerate(levels):
            fractions[i] = np.mean(values <= level.threshold)
            if fractions[i] == 0 or level is levels[-1]:
                break
            u, values = self._spread(u, values, level, size, tune=False)
        return fractions

    def _fresh(self, size: int) -> tuple[Array, Array]:
        u = self.rng.standard_normal((self.g.dimension, size))
        return u, self.margin(u)

    def _spread(
        self, u: Array, values: Array, level: Level, size: int, tune: bool
    ) -> tuple[Array, Array]:
        """Grow about `size` points at or below the level's threshold from those that are."""
        survivors = self.rng.permutation(np.flatnonzero(values <= level.threshold))
        seeds = np.resize(survivors, max(size // self.length, 1))
        points, heights = [u[:, seeds]], [values[seeds]]
        for step in range(1, self.length):
            trial = level.spread * self.rng.standard_normal(points[-1].shape)
            trial += np.sqrt(1 - level.spread**2) * points[-1]
            value = self.margin(trial)
            accepted = value <= level.threshold
            points.append(np.where(accepted, trial, points[-1]))
            heights.append(np.where(accepted, value, heights[-1]))
            if tune:
                surplus = accepted.mean() - _BEST_ACCEPTANCE
                level.spread = min(level.spread * np.exp(2 * surplus / np.sqrt(step)), 1.0)
        return np.hstack(points), np.concatenate(heights)


def common_scale(g: Evaluator, rng: np.random.Generator) -> Margin:
    """Return a margin of the system that no rescaling of a cut set, however bent, can change.

    Each cut set's value is replaced by the share of the way to its own failure that is still to
    go, measured in the logarithm of probability. The likeliest then leads at every level.
    """
    tables, rarest = [], _RAREST
    for i in range(len(g.cuts)):
        with g.limited_to(g.remaining // 2):
            levels = Chains(g, lambda u, i=i: g.cut_values(u)[i], rng, 10).pilot(
                _SCALE_SAMPLES, 0.1, rarest
            )
        logs = np.cumsum([np.log(level.fraction) for level in levels])
        thresholds = [level.threshold for level in levels]
        tables.append((thresholds[::-1], (1 - logs / logs[-1])[::-1]) if len(levels) > 1 else None)
        if levels:
            rarest = max(rarest, 1e-8 * np.exp(logs[-1]))

    def margin(u: Array) -> Array:
        values = g.cut_values(u)
        scaled = [
            np.interp(value, *table) if table else (value > 0) * 1.0
            for value, table in zip(values, tables, strict=True)
        ]
        return np.min(scaled, axis=0)

    return margin
