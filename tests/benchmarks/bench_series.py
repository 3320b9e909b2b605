"""Speed of `rel_core.series`."""

import sys
from functools import partial

import numpy as np
from harness import best_seconds, report

from rel_core.notebook.papers import truss
from rel_core.series import Load, SeriesSystem


def solve(members, correlation_times, correlation, method):
    influence = np.random.default_rng(0).uniform(0.2, 1, (members, len(correlation_times)))
    loads = [Load(1, 0.2, 0.2 * np.sqrt(2) / time) for time in correlation_times]
    strength = 2.4 * influence.sum(axis=1)
    system = SeriesSystem(influence, loads, strength, 0.1 * strength, correlation)
    return system.failure_probability(1000, method)


def corroding(durations):
    load = Load(1, 0.2, 100)
    system = SeriesSystem([[1]] * 3, [load], 3.5, 0.3, strength_loss=lambda t: 0.01 * t)
    return system.failure_probability(durations)


def row(what, work, target):
    seconds = best_seconds(work, repeats=1)
    return what, f"{seconds:.2g} s", f"{target} s", seconds < target


def fading(members):
    return 0.8 ** np.abs(np.subtract.outer(np.arange(members), np.arange(members)))


if __name__ == "__main__":
    cases = [
        ("100 members, one load", 100, [1], 0, 1),
        ("100 members, one load, a full correlation matrix", 100, [1], fading(100), 1),
        ("30 members, three loads", 30, [1, 2, 5], 0, 10),
        ("30 members, three loads 100 times apart in speed, correlated", 30, [1, 10, 100], 0.3, 10),
    ]
    rows = [row("The truss paper's Tables 1 and 2", truss.recompute, 1)]
    for what, members, times, correlation, target in cases:
        for method in ("conditional", "poisson"):
            work = partial(solve, members, times, correlation, method)
            rows.append(row(f"{what}: {method}", work, target))
    rows.append(row("A loss of strength, one duration", partial(corroding, 50), 2))
    rows.append(row("The same, ten durations", partial(corroding, np.arange(5, 51, 5)), 2))
    sys.exit(not report("Series systems", rows))
