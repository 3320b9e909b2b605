"""The display of an equation, with its number and its kind."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from IPython.display import display

from rel_core.notebook._symbolic import latex_of

KINDS = ("checked", "definition", "assumption", "argued", "quoted")
_ABOUT = "≈"
_PART_OF_A_NAME = re.compile(
    r"(_|\\text\w*)\{(?:[^{}]|\{[^{}]*\})*\}|_\\[a-z]+|\([^()]*\)|\[[^\[\]]*\]|\^([+-]|\{(-1|[+-])\})"
)
_ARITHMETIC = re.compile(
    r"[=+<>-]|^\s*\d|\\(int|sum|prod|max|min|approx|[lg]eq?|times|cdot|sqrt|pm|qquad)(?![a-zA-Z])"
)


class Proved(str):
    """LaTeX that `written` has proved equal to a sympy object."""


def is_a_name(latex: str) -> bool:
    """Tell a name, such as P(R < S) or dC/dh, from a formula that would need checking."""
    removed = 1
    while removed:
        latex, removed = _PART_OF_A_NAME.subn("~", latex)
    return not _ARITHMETIC.search(latex)


def show(
    *sides: Any,
    number: str | int | None = None,
    label: str | None = None,
    key: bool = False,
    stacked: bool = False,
    kind: str | None = None,
) -> None:
    """Display ``a = b = ...``, where each side is a LaTeX string or a sympy expression.

    A side "≈" replaces the next equals sign. To stack several formulas under one number, give a
    list of sides for each.

    Parameters
    ----------
    number : str or int
        The equation's number in the paper.
    label : str
        A name, such as "rice-rate", for which the book gives the equation its next number.
        A downloaded notebook has that number, such as "6.4", in the name's place.
    key : bool
        Whether to box it as a key result.
    stacked : bool
        Whether each further side starts a new line, and so does each line of a `written` form.
    kind : {"definition", "assumption", "argued", "quoted"}
        What a labelled equation is, if no check reaches it. With none it is marked as checked,
        provided that nothing in it is typed LaTeX but the name on the left.
    """
    if label is not None and not re.fullmatch(r"[a-z][a-z0-9-]*|[\d.]+", label):
        raise ValueError(f"label must be in lower-case letters, digits and hyphens, got {label!r}")
    if kind not in (None, *KINDS[1:]):
        raise ValueError(f"kind must be one of {KINDS[1:]}, got {kind!r}")
    rows = sides if all(isinstance(side, list) for side in sides) else [sides]
    if kind is None and all(map(_is_derived, rows)):
        kind = "checked"
    lines = [line for row in rows for line in _lines(row, stacked)]
    if len(lines) > 1:
        latex = r"\begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}"
    else:
        latex = lines[0].replace(" &", " ", 1) if len(rows[0]) > 1 else lines[0][1:]
    if key:
        latex = rf"\boxed{{{latex}}}"
    numbered = label is not None and label[0].isdigit()
    latex += equation_tag(label if numbered else None, number, kind)
    if label and not numbered:  # The build reads these LaTeX comments.
        latex = f"% label: {label}\n" + (f"% {kind}\n" if kind else "") + latex
    plain = ", ".join(" = ".join(map(str, row)).replace(f"= {_ABOUT} =", _ABOUT) for row in rows)
    display({"text/latex": f"$${latex}$$", "text/plain": plain}, raw=True)


def _is_derived(row: Sequence[Any]) -> bool:
    first, *rest = (side for side in row if side != _ABOUT)

    def is_typed(side: Any) -> bool:
        return isinstance(side, str) and not isinstance(side, Proved)

    formulas = rest if is_typed(first) and is_a_name(first) else [first, *rest]
    says_something = any(not isinstance(side, sp.Symbol | int) for side in formulas)
    return says_something and not any(map(is_typed, formulas))


def _lines(row: Sequence[Any], stacked: bool) -> list[str]:
    """Return the lines of one formula, each with an & where it aligns."""
    first, *rest = (side if isinstance(side, str) else latex_of(side) for side in row)
    signed, sign = [], "="
    for side in rest:
        if side == _ABOUT:
            sign = r"\approx"
        else:
            signed.append(f"{sign} {side}")
            sign = "="
    if not signed:
        text = f"&{first}"
    else:
        text = first.replace("\n", " ") + " &" + ("\0&" if stacked else " ").join(signed)
    return text.replace("\n", "\0&\\quad " if stacked else " ").split("\0")


def equation_tag(ours: str | None, papers: str | int | None, kind: str | None) -> str:
    """Return the LaTeX that sets our number, the paper's, or both beside an equation."""
    if not ours:
        return "" if papers is None else rf" \tag{{{papers}}}"
    if papers is None and kind != "checked":
        return rf" \tag{{{ours}}}"
    before = "" if papers is None else f"paper ({papers}) · "
    return rf" \tag*{{{before}({ours}){' ✓' if kind == 'checked' else ''}}}"
