"""What a page's source says about each numbered equation, and the rules for its kind."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass

from .page import Page, called, first_display_line

_TYPED = re.compile(r"\$\$(?P<latex>.*?)\$\$(?: *\((?P<label>[\w-]+)\))?", re.DOTALL)
_UNCHECKED = ("definition", "assumption", "argued", "quoted")
_SIDE_BY_SIDE = re.compile(r"(=|\\approx)[^\n]*,\s*\\q?quad\b(?!\s*\\text)[^&\n]*\n?[^&\n]*=")


@dataclass(frozen=True)
class Equation:
    """`sides` is the code of what `show` displays, and is empty for typed LaTeX."""

    label: str
    kind: str
    line: int
    boxed: bool
    paper_number: str
    sides: tuple[tuple[ast.expr, ...], ...] = ()

    @property
    def objects(self) -> list[str]:
        """The variables that hold the displayed formulas."""
        names = (_variable_shown(side) for row in self.sides for side in row)
        return list(dict.fromkeys(filter(None, names)))

    def sets_to_zero(self, variable: str) -> bool:
        rows = [row for row in self.sides if variable in map(_variable_shown, row)]
        return any(len(row) == 2 and getattr(row[1], "value", None) == 0 for row in rows)


def equations_in(page: Page) -> list[Equation]:
    return sorted([*_typed(page), *_shown(page)], key=lambda equation: equation.line)


def _typed(page: Page) -> Iterator[Equation]:
    for found in _TYPED.finditer(page.prose):
        if found["label"]:
            kind = re.match(r"\s*% (\w+)", found["latex"])
            paper = re.search(r"\\tag\{(.*?)\}", found["latex"])
            yield Equation(
                found["label"],
                kind[1] if kind else "",
                page.line(found.start()),
                r"\boxed" in found["latex"],
                paper[1] if paper else "",
            )


def _shown(page: Page) -> Iterator[Equation]:
    for call in (call for cell in page.cells for call in cell.calls("show")):
        options = {each.arg: getattr(each.value, "value", "") for each in call.keywords}
        rows = [tuple(row.elts) for row in call.args if isinstance(row, ast.List)]
        if "label" in options:
            yield Equation(
                options["label"],
                options.get("kind", "checked"),
                call.lineno,
                bool(options.get("key")),
                str(options.get("number", "")),
                tuple(rows) or (tuple(call.args),),
            )


def _variable_shown(side: ast.expr) -> str:
    match side:
        case ast.Name(id=name) | ast.Call(func=ast.Attribute(ast.Name(id=name), "evalf")):
            return name
        case ast.Call(func=ast.Name(id="written"), args=[ast.Name(id=name), ast.Constant(), *_]):
            return name
    return ""


def equation_faults(page: Page) -> Iterator[tuple[int, str]]:
    for equation in equations_in(page):
        for fault in _faults_of(equation):
            yield equation.line, f"equation {equation.label} {fault}"
    for found in _TYPED.finditer(page.prose):
        if _SIDE_BY_SIDE.search(found["latex"]):
            yield page.line(found.start()), "stack formulas that stand side by side"
    yield from _faults_of_view(page)


def _faults_of(equation: Equation) -> Iterator[str]:
    if not equation.sides and equation.kind not in _UNCHECKED:
        yield f"is typed, so its first line must be % and a kind: {', '.join(_UNCHECKED)}"
    if equation.kind in ("argued", "quoted") and (equation.boxed or equation.paper_number):
        yield "is boxed or has a paper's number, so it must be checked, defined or assumed"
    if equation.kind != "checked":
        return
    for row in equation.sides:
        for place, side in enumerate(row):
            is_label = isinstance(side, ast.Constant) and (not place or side.value in ("≈", 0))
            if not (is_label or _variable_shown(side)):
                yield (
                    'is checked, so each side must be a variable, or written(variable, "form"), '
                    f"for a check to use that very object: not {ast.unparse(side)[:50]}"
                )


def _faults_of_view(page: Page) -> Iterator[tuple[int, str]]:
    for cell in (cell for cell in page.cells if cell.in_view):
        cut = cell.lines_above + first_display_line(cell.code)
        for statement in cell.tree.body:
            if statement.lineno > cut:
                if not called(statement):
                    yield statement.lineno, "this line would be out of view: start a new cell"
            elif {"show", "written"} & set(map(called, ast.walk(statement))):
                yield (
                    statement.lineno,
                    "typesetting is in view: end the cell with show(...)",
                )
