"""What a chapter needs besides the numerics: checks, tables, equations and figures.

The page book/appendix/contributing.md says when to use each. Install with the extra
``rel-core[notebook]``. The numerical modules never import this one.
"""

from rel_core.notebook._agreement import Disagreement, agree, agree_within_error, holds, identical
from rel_core.notebook._answers import answer, by_hand
from rel_core.notebook._equation import show
from rel_core.notebook._ledger import Comparison, compare
from rel_core.notebook._slider import slider
from rel_core.notebook._style import COLOURS, use_style
from rel_core.notebook._symbolic import Largest, Phi, phi, with_Phi
from rel_core.notebook._text import num, plus_minus, table
from rel_core.notebook._written import written

__all__ = [
    "COLOURS",
    "Comparison",
    "Disagreement",
    "Largest",
    "Phi",
    "agree",
    "agree_within_error",
    "answer",
    "by_hand",
    "compare",
    "holds",
    "identical",
    "num",
    "phi",
    "plus_minus",
    "show",
    "slider",
    "table",
    "use_style",
    "with_Phi",
    "written",
]
