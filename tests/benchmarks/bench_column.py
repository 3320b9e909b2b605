"""Time the exact probability of a crooked column, and a design curve made from it."""

import sys
from dataclasses import replace

import numpy as np
from harness import best_seconds, report

from rel_core.column import Column, deflection_exceedance

SPECTRUM = [1, 0.15, 0.03, 0.01]
STRUT = Column(86, np.sqrt(3), 1e-10, SPECTRUM, yield_mean=2800, yield_cov=0.1, modulus=2.1e6)


def design_curve():
    return [
        replace(STRUT, slenderness=slenderness).required_safety_factor(1e-4)
        for slenderness in np.linspace(10, 200, 30)
    ]


def main():
    flat = replace(STRUT, spectrum=np.full(20, 0.05))
    rough = replace(STRUT, spectrum=np.arange(1.0, 201) ** -2)
    jobs = [
        ("Exact deflection, four modes", lambda: deflection_exceedance(2, 1.8, SPECTRUM), 50),
        ("Exact first yield, four modes", lambda: STRUT.failure_probability(2.5), 50),
        ("Exact first yield, 20 equal modes", lambda: flat.failure_probability(2.5), 1000),
        ("Exact design curve, 30 points", design_curve, 3000),
        ("Safety factor, 200 modes", lambda: rough.required_safety_factor(1e-4), 15_000),
    ]
    rows = []
    for what, work, limit in jobs:
        milliseconds = 1000 * best_seconds(work)
        rows.append((what, f"{milliseconds:.0f} ms", f"under {limit} ms", milliseconds < limit))
    return report("The crooked column", rows)


if __name__ == "__main__":
    sys.exit(not main())
