"""Event-by-event simulation of the physical model. It shares no formula with the chain.

The page is book/events/load_combination.md, and it estimates (combination-question).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, Seed, require, whole_number
from rel_core._simulation import Simulation, tally
from rel_core.load_combination._cases import Case, split_cases
from rel_core.load_combination._frame import PortalFrame
from rel_core.load_combination._loads import (
    ShockLoad,
    SustainedLoad,
    is_memoryless,
    source_of,
    start_probabilities,
)
from rel_core.load_combination._probability import check_cells

_BATCH = 50_000
_MAX_EVENTS = 1e9
# A step of the loop costs as much as this many lives, however few take part.
_STEP_OVERHEAD = 2000


def simulate(
    sustained: SustainedLoad,
    shocks: ShockLoad,
    capacity: ArrayLike | PortalFrame,
    duration: ArrayLike,
    *,
    lives: int = 100_000,
    rng: Seed = None,
) -> Simulation:
    """Estimate `failure_probability` by following many structures through their load events.

    Parameters
    ----------
    sustained, shocks, capacity, duration
        As for `failure_probability`. The durations of one capacity share the same lives.
    lives : int
        The number of structures. A call that expects more than 1e9 events in all is refused. Of
        independent shocks, only those that set a record since the last redraw need count.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    rel_core.series.Simulation
        With the `probability` and its standard `error`.

    Examples
    --------
    >>> from scipy import stats
    >>> floor = SustainedLoad(rate=0.5, magnitude=stats.norm(1, 0.25))
    >>> storms = ShockLoad(rate=0.2, levels=[0.4, 1.2], transition=[[0.9, 0.1], [0.4, 0.6]])
    >>> estimate = simulate(floor, storms, capacity=2.8, duration=50, lives=20_000, rng=1)
    >>> abs(estimate.probability - 0.01346) < 3 * estimate.error
    True
    """
    shape, cases = split_cases(sustained, shocks, capacity, duration)
    lives = whole_number("lives", lives)
    horizons = [float(case.durations.max()) for case in cases]
    steps = sum(1 + (sustained.rate + shocks.rate) * horizon for horizon in horizons)
    source, follow = source_of(shocks), _by_events
    is_long = steps * (lives + _STEP_OVERHEAD) > _MAX_EVENTS
    if (source and not source.is_chosen) or (is_long and is_memoryless(shocks)):
        spells = [(1 + sustained.rate * horizon, shocks.rate * horizon) for horizon in horizons]
        steps = sum(count * (1 + 2 * math.log1p(struck / count)) for count, struck in spells)
        follow = _by_records
    if not (work := steps * (lives + _STEP_OVERHEAD)) <= _MAX_EVENTS:
        raise ValueError(
            f"the simulation is too large: lives, rate and duration must need at most "
            f"{_MAX_EVENTS:.0e} events, got {work:.1e}; use fewer lives, or failure_probability"
        )
    generator = np.random.default_rng(rng)
    failures = np.zeros(shape)
    for case in cases:
        for done in range(0, lives, _BATCH):
            times = follow(sustained, shocks, case, min(_BATCH, lives - done), generator)
            failures.flat[case.places] += np.searchsorted(np.sort(times), case.durations, "right")
    check_cells(sustained, shocks, cases, "exact")
    return tally(failures, lives)


def _draw(sustained: SustainedLoad, count: int, generator: np.random.Generator) -> Array:
    if hasattr(sustained.magnitude, "rvs"):
        loads = sustained.magnitude.rvs(count, random_state=generator)
    else:
        loads = sustained.magnitude.isf(generator.uniform(np.finfo(float).tiny, 1, count))
    require("each value drawn from magnitude", loads, ~np.isnan(loads), "a number")
    return loads


def _by_events(
    sustained: SustainedLoad,
    shocks: ShockLoad,
    case: Case,
    lives: int,
    generator: np.random.Generator,
) -> Array:
    """Return the times of failure of those lives that fail."""
    rate, horizon = sustained.rate + shocks.rate, case.durations.max()
    size = shocks.levels.size
    # Row i's cumulative probabilities, shifted by i, let one search serve every row.
    ladder = (np.minimum(shocks.transition.cumsum(axis=1), 1) + np.arange(size)[:, None]).ravel()

    time, load = np.zeros(lives), _draw(sustained, lives, generator)
    level = generator.choice(size, lives, p=start_probabilities(shocks))
    shock = np.zeros(lives)
    failure_times = []
    while time.size:
        failed = _fails(case.capacity, load, shock)
        failure_times.append(time[failed])
        if rate == 0:
            break
        time = time + generator.exponential(1 / rate, time.size)
        going = ~failed & (time <= horizon)
        time, load, level = time[going], load[going], level[going]

        struck = generator.random(time.size) < shocks.rate / rate
        load[~struck] = _draw(sustained, int(np.sum(~struck)), generator)
        last = level[struck]
        rung = np.searchsorted(ladder, last + generator.random(last.size), "right")
        level[struck] = np.minimum(rung - last * size, size - 1)
        shock = np.where(struck, shocks.levels[level], 0)
    return np.concatenate(failure_times)


def _by_records(
    sustained: SustainedLoad,
    shocks: ShockLoad,
    case: Case,
    lives: int,
    generator: np.random.Generator,
) -> Array:
    """Return the same for independent shocks, skipping those within the range already survived."""
    time, load, shock = np.zeros(lives), _draw(sustained, lives, generator), np.zeros(lives)
    # The shares of all shocks that would set a record, upwards and downwards.
    tails, quantiles = np.full((2, lives), 0.5), _quantiles(shocks)
    failure_times = []
    while time.size:
        failed = _fails(case.capacity, load, shock)
        failure_times.append(time[failed])
        rates = np.vstack([shocks.rate * tails, np.full(time.size, sustained.rate)])
        with np.errstate(divide="ignore", over="ignore"):
            waits = generator.exponential(size=rates.shape) / rates
        time = time + waits.min(axis=0)
        going = ~failed & (time <= case.durations.max())
        time, load, tails = time[going], load[going], tails[:, going]

        event, shock = waits.argmin(axis=0)[going], np.zeros(time.size)
        for side, quantile in enumerate(quantiles):
            struck = event == side
            tails[side, struck] *= 1 - generator.random(np.count_nonzero(struck))
            shock[struck] = quantile(tails[side, struck])
        require("each shock drawn from magnitude", shock, ~np.isnan(shock), "a number")
        redrawn = event == 2
        load[redrawn] = _draw(sustained, int(redrawn.sum()), generator)
        tails[:, redrawn] = 0.5
    return np.concatenate(failure_times)


def _quantiles(shocks: ShockLoad) -> list[Callable[[Array], Array]]:
    """Return functions for the shock with a given probability above it, and below it."""
    if (source := source_of(shocks)) and not source.is_chosen:
        return [source.magnitude.isf, source.magnitude.ppf]

    def along(order: np.ndarray) -> Callable[[Array], Array]:
        ladder = shocks.transition[0, order].cumsum()
        return lambda tail: shocks.levels[order[np.searchsorted(ladder, tail)]]

    return [along(np.argsort(-shocks.levels)), along(np.argsort(shocks.levels))]


def _fails(capacity: float | PortalFrame, load: Array, shock: Array) -> np.ndarray:
    if isinstance(capacity, PortalFrame):
        return np.array(list(capacity.margins(load, shock).values())).min(axis=0) <= 0
    return load + shock > capacity
