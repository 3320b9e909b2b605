"""Small errors of the kind that an author makes in a formula."""

import random
from collections.abc import Iterator
from typing import Any

import sympy as sp

from rel_core.notebook import Largest

_WHOLE, _PART = sp.Rational(101, 100), sp.Rational(11, 10)
Slip = tuple[str, Any]


def slips_in(formula: Any, *, equals_zero: bool, parts: int, seed: str) -> list[Slip]:
    """Return the slips in the formula as a whole, and a seeded choice of those in its parts."""
    formula = sp.sympify(formula)
    if isinstance(formula, sp.Symbol):
        return []
    whole = [] if equals_zero else list(_in_the_whole(formula))
    inner = [slip for slip in _in_the_parts(formula, equals_zero) if slip[1] != formula]
    random.Random(seed).shuffle(inner)
    return whole + inner[:parts]


def _in_the_whole(formula: Any) -> Iterator[Slip]:
    if isinstance(formula, sp.Tuple):
        for place, entry in enumerate(formula):
            for what, wrong in _in_the_whole(entry):
                yield what, _with(formula, place, wrong)
    elif isinstance(formula, sp.Rel):
        if not isinstance(formula, sp.Eq):
            yield "the inequality reversed", formula.func(*formula.args[::-1], evaluate=False)
        for place, side in enumerate(formula.args):
            if 0 not in formula.args and not side.is_Symbol:
                yield f"{_short(side)} 1% larger", _with(formula, place, side * _WHOLE)
    elif formula != 0:
        yield "1% larger", formula * _WHOLE


def _in_the_parts(formula: Any, any_scale: bool = False) -> Iterator[Slip]:
    """`any_scale` says that a factor would not change the statement, as in x y = 0."""
    if isinstance(formula, sp.MatrixBase):
        for index, entry in enumerate(formula):
            scaled = [] if any_scale or entry == 0 else [("10% larger", entry * _PART)]
            for what, wrong in [*scaled, *_in_the_parts(entry, any_scale)]:
                changed = formula.as_mutable()
                changed[index] = wrong
                yield f"entry {index}: {what}", type(formula)(changed)
        return
    if isinstance(formula, sp.Indexed | sp.MatrixSymbol | sp.Derivative) or not formula.args:
        return
    any_scale = any_scale and formula.is_Mul
    below = any_scale or (isinstance(formula, sp.Rel) and 0 in formula.args)
    for place, part in enumerate(formula.args):
        if isinstance(formula, sp.Sum | sp.Product | Largest) and place:
            continue
        if isinstance(formula, sp.Add):
            yield f"the term {_short(part)} 10% larger", _with(formula, place, part * _PART)
        elif formula.is_Mul and part.is_Symbol and not any_scale:
            yield f"the factor {part} squared", _with(formula, place, part**2)
        for what, wrong in _in_the_parts(part, below):
            yield what, _with(formula, place, wrong)


def _with(formula: Any, place: int, part: Any) -> Any:
    parts = [*formula.args[:place], part, *formula.args[place + 1 :]]
    unevaluated = {"evaluate": False} if isinstance(formula, sp.Rel) else {}
    return formula.func(*parts, **unevaluated)


def _short(part: Any) -> str:
    text = str(part)
    return text if len(text) <= 50 else f"{text[:47]}..."
