"""Time the load-combination chain on 200 shock levels."""

import sys

import numpy as np
from harness import best_seconds, peak_megabytes, report
from scipy import stats

from rel_core.load_combination import ShockLoad, SustainedLoad, failure_probability

LEVELS = np.linspace(0.1, 1.5, 200)
SUSTAINED = SustainedLoad(0.5, stats.norm(1, 0.25))
# The chain stops early once it has forgotten its start, so time one that is slow to forget too.
CHAINS = {
    "dense": np.random.default_rng(0).dirichlet(np.ones(LEVELS.size), LEVELS.size),
    "periodic": np.roll(np.eye(LEVELS.size), 1, axis=1),
}


def seconds(transition, events):
    return best_seconds(
        lambda: failure_probability(SUSTAINED, ShockLoad(0.5, LEVELS, transition), 3.5, events)
    )


def main():
    rows = []
    for name, transition in CHAINS.items():
        short = seconds(transition, 500)
        ratio = seconds(transition, 5000) / short
        curve = seconds(transition, np.linspace(0, 500, 100)) / short
        rows += [
            (f"200 levels, 500 events, {name} chain", f"{short:.3f} s", "under 2 s", short < 2),
            ("The same, ten times the events", f"{ratio:.1f} times", "at most 11", ratio <= 11),
            ("The same, 100 durations", f"{curve:.1f} times", "at most 2", curve <= 2),
        ]
    z = np.linspace(-3, 5, 400)
    drifting = np.exp(-((z - 0.8 * z[:, None]) ** 2) / 0.72)
    shocks = ShockLoad(40, 0.4 * np.exp(0.3 * z), drifting / drifting.sum(axis=1, keepdims=True))
    many = best_seconds(lambda: failure_probability(SUSTAINED, shocks, 3.2, 50))
    rows.append(("400 levels, 2,000 events", f"{many:.2f} s", "under 2 s", many < 2))
    memory = peak_megabytes()
    rows.append(("Peak memory", f"{memory:.0f} MB", "under 300 MB", memory < 300))
    return report("Load combination", rows)


if __name__ == "__main__":
    sys.exit(not main())
