"""The conditional method: count crossings for one structure as built, then average over all.

The page is book/processes/truss_conditional.md. One structure fails with the probability
(truss-given), and the average is (truss-several). Known strengths need no average, and a chain
under one load has the single integral (truss-conditional). For everything else, `by_histories`
samples the average.
"""

from collections import Counter

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._numerics import FAR, at_start_or_later, gauss_panels, in_stds, normal_density
from rel_core.crossings import upcrossing_rate
from rel_core.series._histories import by_histories
from rel_core.series._loss import Loss
from rel_core.series._margins import Margins
from rel_core.series._region import compress


def conditional(margins: Margins, durations: Array) -> Array:
    initial = margins.region.outside
    ends, where = np.unique(durations, return_inverse=True)
    loss = Loss.read(margins, ends)
    results = np.where((ends > 0) & (initial < 1), np.nan, initial)
    for k in np.flatnonzero(np.isnan(results)):
        if loss is None or not loss.values[loss.times <= ends[k]].any():
            results[k] = _by_formula(margins, ends[k])
    if (is_left := np.isnan(results)).any():
        results[is_left] = by_histories(margins, loss, ends[is_left])
    # Sampling error must not make a longer life look safer.
    return np.clip(np.maximum.accumulate(results), initial, 1)[where].reshape(durations.shape)


def _by_formula(margins: Margins, duration: float) -> float:
    """Return NaN unless a formula applies, and crossings are as nearly Poisson as it assumes."""
    members, (effects, paces) = margins.region.faces, margins.sources
    beta, effects = margins.beta[members], effects[members]
    moves = (paces * duration > 1e-4) & effects.any(axis=0)
    if not moves.any():
        return margins.region.outside
    fixed, moving = effects[:, ~moves], compress(effects[:, moves])
    cycles = paces[moves].max() * duration
    if np.ptp(paces[moves]) * duration > 1e-6 * cycles:
        return np.nan
    nearby = cycles * np.array([0.9, 1, 1.1])
    is_one_way = moving.shape[1] == 1 and moving.min() >= 0
    if is_one_way and np.abs(np.triu(fixed @ fixed.T, 1)).max() < 1e-12:
        shorter, P_f, longer = _weakest_link(beta, fixed, moving[:, 0], nearby)
    elif not fixed.any():
        P_0, nu_T = margins.region.outside, margins.outcrossing_rate * duration
        shorter, P_f, longer = at_start_or_later(P_0, nu_T * nearby / cycles / (1 - P_0))
    else:
        return np.nan
    # The bend of P_f in time is what Poisson's law allows for second crossings. None can come
    # within about 1 / pace of the first, so that share of the allowance is the formula's error.
    error = (2 * P_f - shorter - longer) / 0.1**2 / max(cycles, 2)
    return P_f if error <= 0.02 * P_f else np.nan


def _weakest_link(beta: Array, fixed: Array, load_std: Array, cycles: Array) -> Array:
    """Integrate P(the weakest member is below u) over the density of the life's peak load u."""
    loaded, strength_std = load_std > 0, np.linalg.norm(fixed, axis=1)
    means, stds = beta[loaded] / load_std[loaded], strength_std[loaded] / load_std[loaded]
    edges: list[Array] = [np.arange(-9, FAR, 0.25)]
    for mean, std in zip(means[stds < 0.2], stds[stds < 0.2], strict=True):
        # Panels as narrow as a sharp member's scatter, on a grid that similar members share.
        step = 2.0 ** np.floor(np.log2(max(std, 1e-13)))
        edges.append((np.round(mean / step) + np.arange(-16, 17) * (std > 0)) * step)
    ends = np.unique(np.clip(np.concatenate(edges), -9, FAR))
    u, weights = map(np.ravel, gauss_panels(ends[:-1], np.diff(ends), 8))

    below, density = special.ndtr(u), normal_density(u)
    crossings = cycles[:, None] * upcrossing_rate(u, std=1, rate_std=1)
    peak = np.exp(-crossings / below) * (density + crossings * (u + density / below))
    log_safe = np.full_like(u, special.log_ndtr(beta[~loaded]).sum())
    for (mean, std), count in Counter(zip(means, stds, strict=True)).items():
        log_safe += count * special.log_ndtr(in_stds(mean - u, std))
    return (weights * peak) @ -np.expm1(log_safe)
