"""The running mean of scores and its standard error, which every estimate rests on."""

import math

import numpy as np
from scipy import linalg

from rel_core._checks import Array
from rel_core.limit_state._running.verdict import widening


class Mean:
    """Scores are independent, or else come in `copies` rows that are independent of each other."""

    def __init__(self, copies: int = 1) -> None:
        self.copies, self.count, self.largest, self._sums = copies, 0, 0.0, np.zeros(copies)
        # The root of the sum of squares, since the square of a tiny score would underflow.
        self._norm = 0.0

    def add(self, scores: Array) -> None:
        self._sums += scores.reshape(self.copies, -1).sum(axis=1)
        self._norm = math.hypot(self._norm, linalg.norm(scores.ravel(), check_finite=False))
        self.count, self.largest = self.count + scores.size, max(self.largest, scores.max())

    @property
    def value(self) -> float:
        return float(self._sums.sum() / self.count) if self.count else np.nan

    @property
    def relative_error(self) -> float:
        """The standard error over the mean; infinite until some score has been positive."""
        if not (total := self._sums.sum()) > 0:
            return np.inf
        if self.copies == 1:
            return math.sqrt(max((self._norm / total) ** 2 - 1 / self.count, 0.0))
        deviations = self._sums / total - 1 / self.copies
        return widening(self.copies) * math.sqrt(deviations @ deviations / (1 - 1 / self.copies))

    @property
    def error(self) -> float:
        return self.relative_error * self.value if self.value > 0 else np.inf

    def wanted(self, rtol: float) -> int:
        """Return how many scores to have before looking again; `count` if there are enough."""
        # An error above a fifth rests on too few failures to be believed.
        if (shortfall := self.relative_error / min(rtol, 0.2)) <= 1:
            return self.count
        if self.copies == 1:
            return math.ceil(self.count * min(1.05 * shortfall**2, 4))
        # Evenly spread points are best at a power of two, but a near miss needs only half a step.
        whole = self.copies * 2 ** (self.count // self.copies).bit_length()
        return self.count * 3 // 2 if shortfall < 1.3 and whole == 2 * self.count else whole
