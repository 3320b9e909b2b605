"""The absorbing chain, advanced one event at a time without forming its matrix.

The page is book/events/load_combination_chain.md: one event is (combination-event-matrix), and the
sum over a Poisson number of them is (combination-sum).

The paper's state is (last level, largest shock since the redraw). Here it is (band of the sustained
load, last level), where a band holds the values that the same levels would bring to failure. Both
give the same failure time. This one needs no ratio of probabilities, so nothing cancels, and a step
is one product with the shock matrix. For many events, the Laplace transform is quicker still.
"""

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.load_combination._loads import ShockLoad, start_probabilities
from rel_core.load_combination._transform import IndependentShocks, with_memory, without_memory

Shocks = ShockLoad | IndependentShocks

_CHECK_EVERY = 16
_NEGLIGIBLE = 1e-200
# The transform costs as much as this many events, and an event as much as this many products more.
_TRANSFORM_COST, _STEP_OVERHEAD = 600, 3e5
_MAX_OPERATIONS = 2e12


def failure_by_time(
    redraw_rate: float, shocks: Shocks, alone: float, with_shock: Array, durations: Array
) -> Array:
    """Return the failure probability for each duration.

    A fresh sustained load fails by itself with probability `alone`, and by itself or under a shock
    of level j with probability ``with_shock[j]``.
    """
    rate = redraw_rate + shocks.rate
    if not rate * durations.max() or alone == 1:
        return np.full(durations.shape, alone)
    if isinstance(shocks, IndependentShocks):
        return without_memory(redraw_rate, shocks, alone, with_shock, durations)
    result = np.full(durations.shape, np.nan)
    if rate * durations.max() > _TRANSFORM_COST * len(durations):
        for place in np.flatnonzero(rate * durations > _TRANSFORM_COST):
            result[place] = with_memory(redraw_rate, shocks, alone, with_shock, durations[place])

    places = np.flatnonzero(np.isnan(result))
    expected = rate * durations[places]
    # Less than 1e-30 of a Poisson law lies further than this from its mean.
    reach = 12 * np.sqrt(expected) + 40
    events = int(np.max(expected + reach, initial=0))
    if events * (shocks.levels.size**3 + _STEP_OVERHEAD) > _MAX_OPERATIONS:
        raise ValueError(
            f"the problem is too large: {shocks.levels.size} levels must be followed through "
            f"{expected.max():.3g} expected events; use fewer levels or durations, or "
            "shocks.without_memory()"
        )
    shares = redraw_rate / rate, shocks.rate / rate
    failed = _failure_by_event(*shares, shocks, alone, with_shock, events)
    for place, mean, width in zip(places, expected, reach, strict=True):
        counts = np.arange(int(max(mean - width, 0)), int(mean + width) + 1)
        weights = np.exp(special.xlogy(counts, mean) - special.gammaln(counts + 1) - mean)
        result[place] = weights @ failed[counts] / weights.sum()
    return np.minimum(result, 1)


def _failure_by_event(
    redraw_share: float,
    shock_share: float,
    shocks: ShockLoad,
    alone: float,
    with_shock: Array,
    events: int,
) -> Array:
    """Return the probability of failure within 0, 1, ..., `events` events."""
    # The bands, as intervals of the load's exceedance probability, and the levels fatal in each.
    edges = np.unique(np.concatenate([[alone], with_shock, [1]]))
    widths, fatal = np.diff(edges), edges[1:, None] <= with_shock
    survived = shock_share * ~fatal
    # The probability that the next event brings failure, from each state.
    risk = widths[:, None] * (redraw_share * alone + shock_share * fatal @ shocks.transition.T)
    # Each row is a probability divided by its band's width, which keeps it far from underflow.
    state = np.tile(start_probabilities(shocks), (widths.size, 1))

    failing = np.zeros(events + 1)
    failing[0] = alone
    for event in range(1, events + 1):
        failing[event] = np.vdot(risk, state)
        last_level = widths @ state
        previous, state = state, state @ shocks.transition
        state *= survived
        state += redraw_share * last_level
        if event % _CHECK_EVERY:
            continue
        surviving, remaining = last_level.sum(), events - event
        if surviving < _NEGLIGIBLE:
            break
        # No entry of the chain's matrix is negative. So once every state shrinks by one factor, to
        # within some tolerance, it does so at all later steps, and the rest is a geometric series.
        factor = 1 - failing[event] / surviving
        tolerance = max(1e-12 / events, 2e-15)
        if np.all(np.abs(state - factor * previous) <= tolerance * previous):
            failing[event + 1 :] = failing[event] * factor ** np.arange(1, remaining + 1)
            break
        # Subnormal numbers would slow the product a hundredfold.
        state[state < _NEGLIGIBLE] = 0
    return np.cumsum(failing)
