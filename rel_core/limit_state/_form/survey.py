"""Where the sampling methods should look: round every piece of the failure region."""

import contextlib
from typing import NamedTuple

import numpy as np

from rel_core.limit_state._form.cut_sets import Piece, SystemSearch
from rel_core.limit_state._form.design_points import Settings
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator

# A rough centre will do, but a mode with a thousandth of the probability still counts.
_SETTINGS = Settings(least_step=1e-3, tolerance=0.1, curvatures=False, relevant=14.0, alike=0.25)


class Survey(NamedTuple):
    pieces: list[Piece]
    # Whether every mode has a tangent plane at each of its design points, and fails beyond it.
    smooth: bool
    # Whether failure was found in more places than the search would follow up.
    crowded: bool
    # Whether the budget let the search finish.
    finished: bool


def survey(g: Evaluator) -> Survey:
    """Find the pieces, with half of what is left of the budget."""
    search, finished = SystemSearch(g, _SETTINGS), False
    with g.limited_to(g.remaining // 2), contextlib.suppress(BudgetSpent):
        search.run(np.zeros(g.dimension), explore=True)
        finished = True
    modes = search.modes.values()
    smooth, crowded = not any(m.strays for m in modes), any(m.capped for m in modes)
    return Survey(search.pieces(), smooth, crowded, finished)
