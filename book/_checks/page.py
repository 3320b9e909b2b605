"""A page's source, as its code cells and the prose between them."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

_CELL = re.compile(
    r"^```\{code-cell\} ipython3\n(?P<options>---\n.*?^---\n|(?::\w+:[^\n]*\n)*)"
    r"(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
_DISPLAY_CALLS = {"show", "identical", "agree", "agree_within_error", "holds", "by_hand"}


def called(node: ast.AST) -> str:
    """Return the name of the function that an expression or a whole statement calls, if any."""
    node = node.value if isinstance(node, ast.Expr) else node
    return getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""


def first_display_line(code: str) -> int:
    """Return how many lines stand before the first statement that displays or checks."""
    starts = (each.lineno - 1 for each in ast.parse(code).body if called(each) in _DISPLAY_CALLS)
    return next(starts, len(code.splitlines()))


@dataclass(frozen=True)
class Cell:
    """`start` and `end` are places in the page's text, and `lines_above` precede the code."""

    code: str
    options: str
    start: int
    end: int
    lines_above: int

    @cached_property
    def tree(self) -> ast.Module:
        """The code, with the page's line numbers."""
        return ast.parse("\n" * self.lines_above + self.code)

    @property
    def in_view(self) -> bool:
        return not re.search(r"\b(hide|remove)-(input|cell)\b", self.options)

    @property
    def is_figure(self) -> bool:
        return "figure:" in self.options

    def calls(self, name: str) -> Iterator[ast.Call]:
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Call) and called(node) == name:
                yield node


class Page:
    def __init__(self, text: str) -> None:
        self.text = text
        self.cells = [
            Cell(found["code"], found["options"], *found.span(), self.line(found.start("code")) - 1)
            for found in _CELL.finditer(text)
        ]
        self.prose = blank_out(_CELL, text)

    def line(self, place: int) -> int:
        return self.text.count("\n", 0, place) + 1


def blank_out(pattern: re.Pattern[str], text: str) -> str:
    """Replace each match by spaces, so that everything else keeps its place."""
    return pattern.sub(lambda found: re.sub(r"[^\n]", " ", found[0]), text)
