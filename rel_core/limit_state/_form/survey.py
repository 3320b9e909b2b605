"""Where the sampling methods should look: round every piece of the failure region."""

from typing import NamedTuple

from rel_core.limit_state._form.form import design_point
from rel_core.limit_state._form.mode import Settings
from rel_core.limit_state._form.pieces import Piece
from rel_core.limit_state._form.search import Search
from rel_core.limit_state._running.evaluator import Evaluator


class Survey(NamedTuple):
    pieces: list[Piece]
    # Whether every mode has one tangent plane at each of its design points, and fails beyond it.
    smooth: bool
    # Whether failure was found in more places than the search would follow up.
    crowded: bool
    # Whether the budget let the search finish.
    finished: bool


def survey(g: Evaluator) -> Survey:
    """Find the pieces, with half of what is left of the budget."""
    with g.limited_to(g.remaining // 2):
        search = Search(g, Settings(design_point, 1e-3, explore=True, order=0), None)
    own = [piece for mode in search.modes.values() for piece in mode.within(search.reach)]
    smooth = all(piece.foot and len(piece.planes) == 1 for piece in own)
    return Survey(search.pieces, smooth, search.crowded, search.finished)
