"""A steel sway frame of two bays and two storeys, in kN and m: 24 modes from one analysis."""

import functools

import numpy as np

from rel_core.distributions import gumbel, lognormal, maximum_of, normal

SPAN, HEIGHTS, SPACING = 7.2, (4.0, 3.5), 6.0
# Area, second moment of area and plastic modulus.
COLUMN, BEAM = (65.3e-4, 3831e-8, 481.4e-6), (72.7e-4, 16270e-8, 1019e-6)
STEEL = lognormal(mean=355e3 * np.exp(0.14) - 20e3, cov=0.07)
VARIABLES = {
    "fy_column": STEEL,
    "fy_beam": STEEL,
    "E": lognormal(mean=210e6, cov=0.03),
    "dead": normal(mean=4, cov=0.07),
    "live": gumbel(mean=2.543, cov=0.265),
    "pressure": maximum_of(gumbel(fractile=(0.98, 0.8), cov=0.25), 5),
    "shape": lognormal(mean=0.96, cov=0.23),
    "theta_E": lognormal(mean=1, cov=0.1),
    "theta_R": lognormal(mean=1, cov=0.05),
}
# Each member joins two of the nine nodes, which are numbered by rows from the ground.
COLUMNS, BEAMS = [(i, i + 3) for i in range(6)], [(3, 4), (4, 5), (6, 7), (7, 8)]


def stiffness(section, E, L, thrust):
    """Return a member's matrix in its own axes, from the energies of stretch, bending and sway."""
    s, weights = np.polynomial.legendre.leggauss(3)
    s, weights, zero = (1 + s) / 2, weights * L / 2, np.zeros(3)
    strain = np.array([-1, 0, 0, 1, 0, 0]) / L
    sag = 6 * s * (s - 1) / L
    slope = np.array([zero, sag, (1 - s) * (1 - 3 * s), zero, -sag, s * (3 * s - 2)])
    turn = (12 * s - 6) / L**2
    bend = np.array([zero, turn, (6 * s - 4) / L, zero, -turn, (6 * s - 2) / L])
    elastic = section[0] * L * np.outer(strain, strain) + section[1] * (bend * weights) @ bend.T
    return E * elastic - thrust * (slope * weights) @ slope.T


@functools.cache
def analyse(E, floor, roof, wind):
    """Return the moment and the thrust at each section, after three passes for the sway."""
    upright = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    ends = {member: np.zeros(6) for member in COLUMNS + BEAMS}
    spread = {member: floor if member[0] < 6 else roof for member in BEAMS}
    held = np.array([0, SPAN / 2, SPAN**2 / 12, 0, SPAN / 2, -(SPAN**2) / 12])
    for _ in range(3):
        K, loads, parts = np.zeros((27, 27)), np.zeros(27), {}
        loads[[9, 18]] = wind * SPACING * np.array([sum(HEIGHTS), HEIGHTS[1]]) / 2
        for member, forces in ends.items():
            places = (3 * np.array(member)[:, None] + np.arange(3)).ravel()
            if member in BEAMS:
                own, axes = stiffness(BEAM, E, SPAN, 0), np.eye(6)
                loads[places] -= spread[member] * held
            else:
                own, axes = stiffness(COLUMN, E, HEIGHTS[member[0] // 3], forces[0]), upright
            K[np.ix_(places, places)] += axes.T @ own @ axes
            parts[member] = own @ axes, places
        moved = np.append(np.zeros(9), np.linalg.solve(K[9:, 9:], loads[9:]))
        ends = {m: k @ moved[at] + spread.get(m, 0) * held for m, (k, at) in parts.items()}
    sections = {}
    for member, (N, V, M, *_, M_far) in ends.items():
        sections |= {(member, "start"): (M, N), (member, "end"): (M_far, N)}
        if member in BEAMS:
            sections[member, "middle"] = V * SPAN / 2 - M - spread[member] * SPAN**2 / 8, N
    return sections


def margins(fy_column, fy_beam, E, dead, live, pressure, shape, theta_E, theta_R):
    floor, roof, found = SPACING * (dead + live), SPACING * (0.8 * dead + 0.2), {}
    for (member, place), forces in analyse(E, floor, roof, pressure * shape).items():
        (area, _, modulus), fy = (BEAM, fy_beam) if member in BEAMS else (COLUMN, fy_column)
        bending, squash = theta_E * np.abs(forces) / (fy * modulus, fy * area)
        found[f"{member} {place}"] = theta_R * min((1 - squash) / 0.885, 1) - bending
    return found
