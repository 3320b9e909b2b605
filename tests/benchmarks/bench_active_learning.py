"""Active learning: evaluations on the published examples, and accuracy on the public problems."""

import sys
import time
import warnings

import numpy as np
from costly_problems import EXAMPLES
from harness import report

from rel_core import ConvergenceError, ConvergenceWarning
from rel_core.limit_state import active_learning
from rel_core.notebook.limit_states import benchmarks


def run(problem, truth, seed, **options):
    """Return the result, its relative error, and the seconds that it took."""
    start = time.process_time()
    try:
        result = active_learning(problem, rng=seed, **options)
    except ConvergenceError as refusal:
        result = refusal.result
    return result, abs(result.probability / truth - 1), time.process_time() - start


def main():
    warnings.simplefilter("ignore", ConvergenceWarning)
    rows, runs = [], []
    for name, (problem, truth, most) in EXAMPLES.items():
        ten = [run(problem, truth, seed) for seed in range(10)]
        calls, off = np.median([(result.evaluations, off) for result, off, _ in ten], axis=0)
        worst = max(off for _, off, _ in ten)
        checks = np.median([result.check_evaluations for result, _, _ in ten])
        measured = f"{calls:g} evaluations ({checks:g} for checks), {off:.1%} (worst {worst:.1%})"
        rows.append((name, measured, f"{most}, 3%", calls <= most and off <= 0.03))
        runs += ten

    small = [each for each in benchmarks().values() if each.problem.dimension <= 7]
    public = [run(*each, seed) for each in small for seed in range(3)]
    right = sum(off <= 0.05 and result.converged for result, off, _ in public)
    silent = sum(off > 0.05 and not result.notes for result, off, _ in public)
    dearest = max(result.evaluations for result, _, _ in public)
    runs += public
    covered = np.mean([off <= 2 * result.error / result.probability for result, off, _ in runs])
    # A hundred variables spend the whole budget, which is the slowest case.
    slowest = max(
        seconds for *_, seconds in [*runs, run(*benchmarks()["RP63"], 0, max_evaluations=400)]
    )
    rows += [
        (
            "Public problems: within 5%",
            f"{right} of {len(public)}",
            "80%",
            right >= 0.8 * len(public),
        ),
        ("Further out, with no warning", silent, 0, silent == 0),
        ("The most evaluations", dearest, 400, dearest <= 400),
        ("Within two reported errors", f"{covered:.0%} of {len(runs)}", "90%", covered >= 0.9),
        ("The method's own work, at most", f"{slowest:.1f} s", "30 s", slowest < 30),
    ]
    return report("Active learning: medians over ten seeds", rows)


if __name__ == "__main__":
    sys.exit(not main())
