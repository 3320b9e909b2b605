"""rel_core against OpenTURNS, one thread each, to a relative standard error of 1%.

Both sides are timed from a problem already stated to the answer, in CPU seconds, and each uses
the fastest of its set-ups whose answers are right: one whose r.m.s. error exceeds 2.5% has not
reached 1%, whatever it reports. OpenTURNS gets its compiled SymbolicFunction. Our methods run
with their defaults, on a Python function.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import statistics
import sys
import time
from functools import partial

from harness import report

from rel_core.limit_state import importance_sampling, line_sampling, radial_division
from rel_core.notebook.limit_states import benchmarks, concave, plane

try:
    import openturns as ot
except ImportError:
    sys.exit("This benchmark needs OpenTURNS: run it with make bench")

FORMULAS = {
    **{
        f"plane, n = {n}": f"3*sqrt({n})" + "".join(f"-x{i + 1}" for i in range(n))
        for n in (2, 3, 5)
    },
    "equation (5)": "3-(x1-x2)^2/2-(x1+x2)/sqrt(2)",
    "four-branch": "min(3+0.1*(x1-x2)^2-abs(x1+x2)/sqrt(2), 7/sqrt(2)-abs(x1-x2))",
    "RP8": "x1+2*x2+2*x3+x4-5*x5-5*x6",
    "RP14": "x1-32/(pi_*x2^3)*sqrt((x3*x4/4)^2+x5^2)",
    "RP38": "155900-x1*x2^3/(2*x3^3)*(x4^2-4*x5*x6*x7^2+x4*(x6+4*x5+2*x6*x7))"
    "/(x4*x5*(x4+x6+2*x6*x7))",
}
OURS = {
    "line sampling": line_sampling,
    "radial division": radial_division,
    "importance sampling": importance_sampling,
}
RIGHT = 0.025
SEEDS = range(1, 10)
# A set-up that takes longer than this cannot be the fastest.
PATIENCE_SECONDS = 2.0


def marginal(variable):
    family = variable.dist.name
    if family == "uniform":
        return ot.Uniform(*variable.support())
    if family == "norm":
        return ot.Normal(variable.mean(), variable.std())
    by_moments = {"lognorm": ot.LogNormalMuSigma, "gumbel_r": ot.GumbelMuSigma}[family]
    return by_moments(variable.mean(), variable.std()).getDistribution()


def monte_carlo(event, n):
    return ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())


def directional(directions, roots):
    return lambda event, n: ot.DirectionalSampling(event, roots(), directions(n))


def form(event):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    algorithm = ot.FORM(solver, event)
    algorithm.run()
    return algorithm.getResult()


def after_form(sampler):
    return lambda event, n: sampler(form(event))


def lines(roots, both_ways):
    def set_up(event, n):
        point = form(event).getStandardSpaceDesignPoint()
        algorithm = ot.LineSampling(event, point / point.norm(), roots())
        algorithm.setSearchOppositeDirection(both_ways)
        algorithm.setAdaptiveImportantDirection(False)
        return algorithm

    return set_up


# Each with its block size. With blocks of one, a run may stop after two samples, far out.
THEIRS = {
    "Monte Carlo": (monte_carlo, 10_000),
    "directional, one root": (directional(ot.RandomDirection, ot.RiskyAndFast), 50),
    "directional, stepped": (directional(ot.RandomDirection, ot.MediumSafe), 50),
    "directional, orthogonal": (
        directional(lambda n: ot.OrthogonalDirection(n, 1), ot.RiskyAndFast),
        50,
    ),
    "FORM, importance sampling": (after_form(ot.PostAnalyticalImportanceSampling), 1000),
    "FORM, controlled sampling": (after_form(ot.PostAnalyticalControlledImportanceSampling), 1000),
    "FORM, lines, one root": (lines(ot.RiskyAndFast, False), 50),
    "FORM, lines, stepped": (lines(ot.MediumSafe, False), 50),
    "FORM, lines, both ways": (lines(ot.MediumSafe, True), 50),
}


def run_openturns(formula, problem, setup, seed):
    """Return CPU seconds, evaluations and the probability, which is 0 if the run broke down."""
    n = problem.dimension
    g = ot.SymbolicFunction([f"x{i + 1}" for i in range(n)], [formula])
    variables = ot.RandomVector(ot.JointDistribution([marginal(v) for v in problem.variables]))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(g, variables), ot.LessOrEqual(), 0.0)
    ot.RandomGenerator.SetSeed(seed)
    set_up, block = THEIRS[setup]
    start = time.process_time()
    try:
        algorithm = set_up(event, n)
        algorithm.setBlockSize(block)
        algorithm.setMaximumOuterSampling(10**9)
        algorithm.setMaximumCoefficientOfVariation(0.01)
        algorithm.setMaximumTimeDuration(PATIENCE_SECONDS)
        algorithm.run()
        probability = algorithm.getResult().getProbabilityEstimate()
    except (RuntimeError, TypeError):
        probability = 0.0
    return time.process_time() - start, g.getEvaluationCallsNumber(), probability


def run_ours(problem, setup, seed):
    start = time.process_time()
    result = OURS[setup](problem, rng=seed)
    assert result.converged
    return time.process_time() - start, result.evaluations, result.probability


def fastest_right(run, setups, truth):
    """Return the set-up, its median evaluations, and its r.m.s. relative error."""
    right = {}
    for setup in sorted(setups, key=lambda setup: run(setup, 0)[0]):
        seconds, evaluations, estimates = zip(*(run(setup, seed) for seed in SEEDS), strict=True)
        error = statistics.fmean((p / truth - 1) ** 2 for p in estimates) ** 0.5
        if error <= RIGHT:
            right[statistics.median(seconds)] = setup, statistics.median(evaluations), error
        # A first run includes warming up, so the runners-up get their chance too.
        if len(right) == 3:
            break
    return right[min(right)]


def main():
    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    cases = {f"plane, n = {n}": plane(n) for n in (2, 3, 5)} | {"equation (5)": concave()}
    cases |= benchmarks()
    print(f"## rel_core and OpenTURNS {ot.__version__}, to 1% error\n")
    side = "ms | Evaluations | True error"
    print(f"| Problem | Ours | {side} | OpenTURNS | {side} | Times faster |")
    print("|---" + "|---|--:|--:|--:" * 2 + "|--:|")
    ratios = []
    for name, formula in FORMULAS.items():
        problem, truth = cases[name]
        runs = partial(run_ours, problem), partial(run_openturns, formula, problem)
        best = fastest_right(runs[0], OURS, truth), fastest_right(runs[1], THEIRS, truth)
        # Timed in turns, so that a change in the machine's speed falls on both sides alike.
        turns = [
            [
                min(run(side[0], seed)[0] for _ in range(3))
                for run, side in zip(runs, best, strict=True)
            ]
            for seed in SEEDS
        ]
        times = [statistics.median(side) for side in zip(*turns, strict=True)]
        ratios.append(times[1] / times[0])
        sides = " | ".join(
            f"{setup} | {1e3 * t:,.1f} | {count:,} | {error:.2%}"
            for t, (setup, count, error) in zip(times, best, strict=True)
        )
        print(f"| {name} | {sides} | {ratios[-1]:.1f} |", flush=True)
    mean = statistics.geometric_mean(ratios)
    return report(
        "Our speed over OpenTURNS",
        [
            ("Geometric mean", f"{mean:.1f} times", "5 times", mean >= 5),
            ("Least", f"{min(ratios):.1f} times", "1", min(ratios) >= 1),
        ],
    )


if __name__ == "__main__":
    sys.exit(not main())
