"""How a run says that its answer is in doubt."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from rel_core._checks import ConvergenceError, ConvergenceWarning
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.estimate import Estimate, unseen_bound

ADVICE = "use radial_division, or subset_simulation if there are many variables"
NAME_THE_MODES = "if g joins several ways to fail, keep them apart as named modes"
_PACKAGE = "rel_core.limit_state"
# A run that is cut short with a larger relative error than this cannot vouch even for that error.
_BELIEVABLE = 0.1


def warn(method: str, notes: Sequence[str]) -> None:
    """Give each note as a warning at the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(f"{method}: {note}", ConvergenceWarning, stacklevel=level)


def verdict(
    P_f: Estimate,
    method: str,
    advice: str,
    kind: type[Result] = Result,
    doubts: Sequence[str] = (),
    remarks: Sequence[str] = (),
    **fields: Any,
) -> Any:
    """Return the result of an estimate. Warn if it falls short, and raise if it is unsound.

    `doubts` are reasons to think the estimate wrong, which only a budget of the user's excuses.
    `remarks` are warnings that leave it converged.
    """
    g, probability, error, rtol, stopped = P_f.g, P_f.value, P_f.error, P_f.rtol, P_f.stopped
    notes, upper_bound = [], None
    if np.isnan(probability):
        notes.append(f"{g.budget_note} before there was any estimate")
    elif probability == 0:
        upper_bound = min(P_f.largest_weight * unseen_bound(P_f.count) + P_f.other_error, 1.0)
        error = upper_bound / 2
        notes.append(
            f"no failure seen in {g.count:,} evaluations; an upper bound on the probability is "
            f"{upper_bound:.2g}, at 95% confidence" + f" ({g.budget_note}: {advice})" * stopped
        )
    elif stopped:
        notes.append(
            f"{g.budget_note} before rtol = {rtol:g} was assured. The standard error is estimated "
            f"at {error / probability:.2g} of the probability, but a run that is cut short can be "
            f"many times further out, most often too low: {advice}"
        )
    notes += doubts
    result = kind(
        method=method,
        probability=float(min(probability, 1.0)),
        error=float(error),
        evaluations=g.count,
        check_evaluations=g.checks,
        converged=bool(not notes and error <= rtol * probability),
        upper_bound=upper_bound,
        notes=(*notes, *remarks, *g.undefined.notes(upper_bound or probability)),
        **fields,
    )
    unsound = doubts or (stopped and not error <= _BELIEVABLE * probability)
    if unsound and not (stopped and g.budget_is_users):
        raise ConvergenceError(f"{method}: {'; '.join(notes)}", result)
    warn(method, result.notes)
    return result
