"""Drawing scores until their mean is accurate enough, and reporting it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, BudgetSpent, Evaluator
from rel_core.limit_state._running.mean import Mean
from rel_core.limit_state._running.verdict import unseen_bound, verdict


@dataclass
class Estimate(Mean):
    """The mean of the scores, of which `scores(N)` draws N for each copy, at `cost` apiece."""

    g: Evaluator
    scores: Callable[[int], Array]
    rtol: float
    copies: int = 1
    cost: int = 1
    fewest: int = 1000
    # The run gives up after so many scores of 0, none of which could have passed `largest_weight`.
    patience: float = np.inf
    largest_weight: float = 1.0
    stopped: bool = False

    def __post_init__(self) -> None:
        super().__init__(self.copies)

    @property
    def relative_error(self) -> float:
        # Equal scores bound the chance of a different one, but do not show it to be zero.
        return max(super().relative_error, unseen_bound(self.cost * max(self.count, 1)) / 2)

    def sample(self, exactly: int | None = None) -> None:
        """Draw until there are `exactly` so many scores, or else until `rtol` is met."""
        g, wanted = self.g, exactly or max(self.fewest, self.wanted(self.rtol))
        try:
            while self.count < wanted and (exactly or self.largest or self.count < self.patience):
                g.expect(g.count + self.cost * (wanted - self.count))
                room = min(BLOCK_VALUES // max(g.dimension, 64), g.remaining // 2) // self.cost
                self.add(self.scores(max(min(wanted - self.count, room) // self.copies, 1)))
                g.undefined.check(self.value + 10 * self.error)
                if self.count >= wanted and not exactly:
                    wanted = self.wanted(self.rtol)
        except BudgetSpent:
            self.stopped = True

    def exceeds(self, other: float, error: float) -> bool:
        return self.value - other > 3 * np.hypot(self.error, error)

    def result(self, method: str, advice: str, kind: Any = Result, **fields: Any) -> Any:
        bound = self.largest_weight * unseen_bound(max(self.count, 1))
        fields |= {"rtol": self.rtol, "bound": bound, "stopped": self.stopped, "advice": advice}
        return verdict(kind, method, self.g, self.value, self.error, **fields)
