"""The running mean of scores, its standard error, and whether it can be given as an answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special

from rel_core._checks import Array, ConvergenceError
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, BudgetSpent, Evaluator

# A run that is cut short with a larger relative error than this cannot vouch even for that error.
_BELIEVABLE = 0.1


@dataclass
class Estimate:
    """Scores are independent, or else come in `copies` rows that are independent of each other."""

    g: Evaluator
    rtol: float
    # Draws N scores for each copy, at `cost` evaluations apiece.
    scores: Callable[[int], Array] = np.zeros
    copies: int = 1
    cost: float = 1
    # No score can be larger.
    largest_weight: float = 1.0
    # Whether the budget has ended the run.
    stopped: bool = False
    # Any error that is not one of sampling.
    other_error: float = 0.0
    # Reasons to think the estimate wrong, which only a budget of the user's excuses.
    doubts: Sequence[str] = ()
    # Warnings that leave it converged.
    remarks: Sequence[str] = ()

    def __post_init__(self) -> None:
        # The norm is the root of the sum of squares: the square of a tiny score would underflow.
        self.count, self.largest, self._norm, self._sums = 0, 0.0, 0.0, np.zeros(self.copies)

    def add(self, scores: Array) -> None:
        self._sums += scores.reshape(self.copies, -1).sum(axis=1)
        self._norm = math.hypot(self._norm, linalg.norm(scores.ravel(), check_finite=False))
        self.count, self.largest = self.count + scores.size, max(self.largest, scores.max())

    @property
    def value(self) -> float:
        return float(self._sums.sum() / self.count) if self.count else np.nan

    @property
    def relative_error(self) -> float:
        """The standard error of sampling over the mean; infinite until a score is positive."""
        if not (total := self._sums.sum()) > 0:
            return np.inf
        # For scores of 0 and 1 this is (1 − P_f) / (N P_f), as in Equation sampling-error.
        variance = max((self._norm / total) ** 2 - 1 / self.count, 0.0)
        if self.copies > 1:
            variance = widening(self.copies) ** 2 * (self._sums / total).var(ddof=1) * self.copies
        # Equal scores bound the chance of a different one, but do not show it to be zero.
        return max(math.sqrt(variance), unseen_bound(self.cost * self.count) / 2)

    @property
    def error(self) -> float:
        sampling = self.relative_error * self.value if self.value > 0 else np.inf
        return math.hypot(sampling, self.other_error)

    def wanted(self) -> int:
        """Return how many scores to have before looking again; `count` if there are enough."""
        # An error above a fifth rests on too few failures to be believed.
        if (shortfall := self.relative_error / min(self.rtol, 0.2)) <= 1:
            return self.count
        if self.copies == 1:
            return math.ceil(self.count * min(1.05 * shortfall**2, 4))
        # Evenly spread points are best at a power of two, but a near miss needs only half a step.
        whole = self.copies * 2 ** (self.count // self.copies).bit_length()
        return self.count * 3 // 2 if shortfall < 1.3 and whole == 2 * self.count else whole

    def sample(self, exactly: int = 0, fewest: int = 1000, patience: float = 1e6) -> None:
        """Draw `exactly` so many scores, or until `rtol` is met or `patience` sees only zeros."""
        g, wanted = self.g, exactly or max(fewest, self.wanted())
        try:
            while self.count < wanted and (exactly or self.largest or self.count < patience):
                g.expect(g.count + self.cost * (wanted - self.count))
                room = min(BLOCK_VALUES // max(g.dimension, 64), g.remaining // 2) // int(self.cost)
                self.add(self.scores(max(min(wanted - self.count, room) // self.copies, 1)))
                g.undefined.check(self.value + 10 * self.error)
                wanted = wanted if exactly or self.count < wanted else self.wanted()
        except BudgetSpent:
            self.stopped = True

    def exceeds(self, other: "Estimate") -> bool:
        return self.value - other.value > 3 * np.hypot(self.error, other.value and other.error)

    def result(self, method: str, advice: str, kind: type[Result] = Result, **fields: Any) -> Any:
        """Return the answer. Warn if it falls short, and raise if it is unsound."""
        g, probability, error, upper_bound = self.g, self.value, self.error, None
        notes = []
        if np.isnan(probability):
            notes.append(f"{g.budget_note} before there was any estimate")
        elif probability == 0:
            upper_bound = min(self.largest_weight * unseen_bound(self.count) + self.other_error, 1)
            error = upper_bound / 2
            cure = f" ({g.budget_note}: {advice})" if self.stopped else ""
            notes.append(
                f"no failure seen in {g.count:,} evaluations; an upper bound on the probability is "
                f"{upper_bound:.2g}, at 95% confidence{cure}"
            )
        elif self.stopped:
            notes.append(
                f"{g.budget_note} before rtol = {self.rtol:g} was assured. The standard error is "
                f"estimated at {error / probability:.2g} of the probability, but a run that is cut "
                f"short can be many times further out, most often too low: {advice}"
            )
        notes += self.doubts
        result = kind(
            method=method,
            probability=float(min(probability, 1.0)),
            error=float(error),
            evaluations=g.count,
            check_evaluations=g.checks,
            converged=bool(not notes and error <= self.rtol * probability),
            upper_bound=upper_bound,
            notes=(*notes, *self.remarks, *g.undefined.notes(upper_bound or probability)),
            **fields,
        )
        unsound = self.doubts or (self.stopped and not error <= _BELIEVABLE * probability)
        if unsound and not (self.stopped and g.budget_is_users):
            raise ConvergenceError(f"{method}: {'; '.join(notes)}", result)
        result._warn()
        return result


def widening(copies: int) -> float:
    """Return Student's factor, and a little more because a run stops when its error looks small."""
    return special.stdtrit(copies - 1, 0.9875) / 2


def unseen_bound(trials: float) -> float:
    """Return the probability at which `trials` trials would all miss one time in twenty."""
    return -math.expm1(math.log(0.05) / trials)
