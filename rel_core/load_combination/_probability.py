"""The lifetime failure probability: exact, and by three rules of combination.

The exact value is (combination-exponential), on the page book/events/load_combination_chain.md. The
rules are (combination-turkstra-risk) and (combination-maxima-risk) on
book/events/load_combination_design.md, and (combination-wen) on
book/events/load_combination_pulses.md.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, ConvergenceWarning, one_of, unwrap
from rel_core._numerics import at_start_or_later
from rel_core.load_combination._cases import Case, split_cases
from rel_core.load_combination._chain import Shocks, failure_by_time
from rel_core.load_combination._frame import PortalFrame
from rel_core.load_combination._loads import ShockLoad, SustainedLoad, is_memoryless, source_of
from rel_core.load_combination._risks import at_levels, in_fine_cells
from rel_core.load_combination._transform import IndependentShocks


def failure_probability(
    sustained: SustainedLoad,
    shocks: ShockLoad,
    capacity: ArrayLike | PortalFrame,
    duration: ArrayLike,
    *,
    method: str = "exact",
) -> float | Array:
    """Return the probability that the two loads together exceed the capacity at least once.

    The sustained load is drawn at time 0, and can fail the structure then. Small probabilities keep
    their relative accuracy, down to 1e-20 at least.

    Parameters
    ----------
    sustained : SustainedLoad
    shocks : ShockLoad
    capacity : array_like or PortalFrame
        The limit on the sum of the loads; or a frame, which fails by any of its mechanisms.
    duration : array_like
        In the unit of time of the rates. It broadcasts with `capacity`, and the durations of one
        capacity share one pass of the chain.
    method : {"exact", "turkstra", "wen", "maxima"}
        ``"exact"`` is the absorbing Markov chain. The others are approximations:

        - ``"turkstra"``: one load at its lifetime maximum and the other at an arbitrary instant,
          whichever way round is worse. It is never too high.
        - ``"wen"``: load coincidence. Failures are a Poisson process of the long-run mean rate.
        - ``"maxima"``: both lifetime maxima act together. It is never too low.

    Warns
    -----
    ConvergenceWarning
        If the `cells` given to `discretise_shocks` put a result more than 3% out.

    Notes
    -----
    Independent shocks take milliseconds, however frequent they are. With memory, 400 levels take
    about a second for each duration, and the work grows as the cube of their number. Many
    durations, or a chain that goes round a long cycle, are followed event by event. That is refused
    if it could take over a minute: 1,500,000 events with 100 levels, or 1,400 with 1000.

    Examples
    --------
    >>> from scipy import stats
    >>> floor = SustainedLoad(rate=0.5, magnitude=stats.norm(1, 0.25))
    >>> storms = ShockLoad(rate=0.2, levels=[0.4, 1.2], transition=[[0.9, 0.1], [0.4, 0.6]])
    >>> print(failure_probability(floor, storms, capacity=2.8, duration=[1, 50]).round(5))
    [0.00031 0.01346]
    """
    one_of("method", method, _METHODS)
    shape, cases = split_cases(sustained, shocks, capacity, duration)
    source = source_of(shocks)
    is_continuous = source is not None and not source.is_chosen
    result = np.empty(shape)
    for case in cases:
        result.flat[case.places] = _solve(sustained, shocks, case, method, is_continuous)
    check_cells(sustained, shocks, cases, method)
    return unwrap(result)


def check_cells(
    sustained: SustainedLoad, shocks: ShockLoad, cases: list[Case], method: str
) -> None:
    """Warn if cells that the user chose put any result more than 3% out."""
    source = source_of(shocks)
    if source is None or not source.is_chosen or not cases:
        return
    coarse, fine = (
        np.concatenate([_solve(sustained, shocks, case, method, afresh) for case in cases])
        for afresh in (False, True)
    )
    errors = np.abs(coarse - fine) / np.maximum(fine, 1e-300)
    # The margins cover the error of the fine cells themselves.
    if errors[worst := errors.argmax()] > 0.029:
        warnings.warn(
            f"the cells of the shocks are too coarse: they give {coarse[worst]:.4g} where the "
            f"continuous distribution gives {fine[worst]:.4g}, an error of up to "
            f"{np.ceil(100.1 * errors[worst] + 0.1):.0f}%. Leave cells out of discretise_shocks",
            ConvergenceWarning,
            stacklevel=3,
        )


def _solve(
    sustained: SustainedLoad, shocks: ShockLoad, case: Case, method: str, is_continuous: bool
) -> Array:
    model: Shocks = shocks
    if is_continuous and (source := source_of(shocks)):
        alone, with_shock, shares = in_fine_cells(
            sustained.magnitude, source.magnitude, shocks.levels, case.capacity
        )
        model = IndependentShocks(shocks.rate, shares)
    else:
        alone, with_shock = at_levels(sustained.magnitude, shocks.levels, case.capacity)
        if is_memoryless(shocks):
            model = IndependentShocks(shocks.rate, shocks.transition[0])
    return _METHODS[method](sustained.rate, model, alone, with_shock, case.durations)


def _risk_of_maximum(risk: ArrayLike, expected_redraws: ArrayLike) -> Array:
    """Return the probability that the first sustained load, or any later one, is too large."""
    risk = np.asarray(risk)
    return at_start_or_later(risk, risk * expected_redraws)


def _turkstra(
    redraw_rate: float, shocks: Shocks, alone: float, with_shock: Array, durations: Array
) -> Array:
    # At an arbitrary instant no shock is acting, and the sustained load is a single draw.
    sustained_leads = _risk_of_maximum(alone, redraw_rate * durations)
    shock_leads = failure_by_time(0, shocks, alone, with_shock, durations)
    return np.maximum(sustained_leads, shock_leads)


def _wen(
    redraw_rate: float, shocks: Shocks, alone: float, with_shock: Array, durations: Array
) -> Array:
    # The sustained load is always on, so every shock is a coincidence.
    rate = redraw_rate * alone + shocks.rate * shocks.stationary @ with_shock
    return -np.expm1(-rate * durations)


def _maxima(
    redraw_rate: float, shocks: Shocks, alone: float, with_shock: Array, durations: Array
) -> Array:
    result = np.empty(durations.shape)
    for place, duration in enumerate(durations):
        # The largest sustained load of the life is put in place at the start, and left there.
        risks = _risk_of_maximum(np.append(alone, with_shock), redraw_rate * duration)
        (result[place],) = failure_by_time(0, shocks, risks[0], risks[1:], durations[[place]])
    return result


_METHODS = {"exact": failure_by_time, "turkstra": _turkstra, "wen": _wen, "maxima": _maxima}
