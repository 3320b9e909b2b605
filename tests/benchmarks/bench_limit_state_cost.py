"""Evaluations of g, which are what a costly model pays for."""

import statistics
import sys
import warnings

import numpy as np
import sway_frame
from harness import best_seconds, report

from rel_core import ConvergenceWarning
from rel_core.distributions import gumbel, lognormal
from rel_core.limit_state import Problem, form, line_sampling, subset_simulation
from rel_core.notebook.limit_states import benchmarks, plane

# The calls that Pystra 2.0's FORM takes on the smooth public problems.
PYSTRA = {"RP8": 98, "RP14": 174, "RP22": 12, "RP38": 64, "R-S": 12, "axial-beam": 30}


def frame_rows():
    names = sway_frame.margins(*(each.mean() for each in sway_frame.VARIABLES.values()))
    apart = {name: lambda *x, name=name: sway_frame.margins(*x)[name] for name in names}
    for title, g in (("one g that returns a dict", sway_frame.margins), ("24 functions", apart)):
        sway_frame.analyse.cache_clear()
        result = form(Problem(g, sway_frame.VARIABLES, vectorized=False))
        count = sway_frame.analyse.cache_info().misses
        measured = f"{count} analyses, {result.evaluations} evaluations, β = {result.beta:.3f}"
        yield f"FORM on the frame, {title}", measured, "600 analyses", count <= 600


def form_rows():
    problems = [benchmarks()[name].problem for name in PYSTRA]
    alone = [form(problem, explore=False).evaluations for problem in problems]
    share = statistics.geometric_mean(np.divide(alone, list(PYSTRA.values())))
    yield f"`explore=False` over Pystra's calls: {alone}", f"{share:.3f}", "0.5", share <= 0.5
    each = [round(form(problem).evaluations / problem.dimension) for problem in problems]
    yield (
        f"Default FORM, for each variable: {each}",
        f"{np.mean(each):.0f}",
        60,
        np.mean(each) <= 60,
    )
    variables = [lognormal(mean=405, cov=0.1)] + [gumbel(mean=3, cov=0.2)] * 99
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        count = form(Problem(lambda r, *s: r - sum(s), variables), explore=False).evaluations
    yield "FORM, 100 variables, `explore=False`", f"{count:,}", "1,600", count <= 1600


def sampling_rows():
    for name in ("RP8", "RP14", "RP38"):
        problem, truth = benchmarks()[name]
        results = [line_sampling(problem, rng=seed) for seed in range(200)]
        most = max(result.evaluations for result in results)
        error = np.sqrt(np.mean([(result.probability / truth - 1) ** 2 for result in results]))
        measured, met = f"{most:,}, true error {error:.2%}", most <= 5000 and error <= 0.01
        yield f"Line sampling, {name}: most in 200 runs", measured, "5,000, 1%", met
    for beta in (5, 6, 7, 8):
        problem, truth = plane(6, beta)
        result = subset_simulation(problem, rng=0)
        measured = f"{result.evaluations:,}, error {result.error / truth:.1%}"
        met = result.converged and abs(result.probability - truth) < 3 * result.error
        yield f"Subset simulation, β = {beta}", measured, "converges", met


def main():
    x = np.linspace(0, 1, 500)
    field = [lognormal(mean=30, cov=cov) for cov in 0.1 + x / 10]
    seconds = best_seconds(lambda: Problem(max, field, np.exp(-np.abs(x[:, None] - x) / 0.2)))
    stating = "Stating 500 correlated lognormal variables", f"{seconds:.2f} s", "1 s", seconds <= 1
    return report("Evaluations of g", [*frame_rows(), *form_rows(), *sampling_rows(), stating])


if __name__ == "__main__":
    sys.exit(not main())
