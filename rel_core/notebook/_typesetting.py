"""The LaTeX of a Python expression, in the order typed. sympy would reorder it on the way."""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from rel_core.notebook._symbolic import Largest, latex_of

# How tightly a piece of LaTeX holds together, loosest first.
_SUM, _SIGNED, _PRODUCT, _FRACTION, _ATOM = range(5)
_TRIGONOMETRIC = re.compile(r"\\(sin|cos|tan)h?\b")
_SIGNS = {ast.Add: "+", ast.Sub: "-"}
_RELATIONS = {ast.Eq: "=", ast.Lt: "<", ast.LtE: r"\le", ast.Gt: ">", ast.GtE: r"\ge"}


def partial(function: Any, *variables: Any) -> Any:
    """The same as sympy's `diff`, but set with a curly d."""
    return sp.diff(function, *variables)


@dataclass(frozen=True)
class _Piece:
    latex: str
    binding: int = _ATOM
    open_ended: bool = False  # As in ln x: a factor that follows would seem to be inside.

    def held(self, binding: int) -> str:
        """Return the LaTeX, in brackets if it would not hold together otherwise."""
        return self.latex if self.binding >= binding else _bracketed(self.latex)

    def raised_to(self, power: str) -> "_Piece":
        text = self.held(_ATOM)
        if self.binding == _ATOM and {"^", "'"} & set(text):
            text = f"{{{text}}}"
        return _Piece(f"{text}^{{{power}}}", _FRACTION)


def _bracketed(latex: str) -> str:
    left, right = "[]" if "(" in latex and "[" not in latex else "()"
    return rf"\left{left}{latex}\right{right}"


class Typesetter:
    """`value` evaluates a node, and `names` has the LaTeX of variables that stay unexpanded."""

    def __init__(self, value: Callable[[ast.expr], Any], names: Mapping[str, str]) -> None:
        self.value, self.names = value, names

    def whole(self, node: ast.expr) -> str:
        """Return the LaTeX, with a newline wherever the form's outermost terms had one."""
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            text = self.whole(node.left)
            for relation, before, side in zip(node.ops, sides, sides[1:], strict=False):
                text += f"{_gap(before, side)}{_RELATIONS[type(relation)]} {self.whole(side)}"
            return text
        return self.typeset(node, outermost=True).latex

    def typeset(self, node: ast.expr, *, raised: bool = False, outermost: bool = False) -> _Piece:
        match node:
            case ast.Constant(value=int() | float()):
                return _Piece(ast.unparse(node))
            case ast.Name(id=name) if name in self.names:
                return self._named(name, [])
            case ast.Call(func=ast.Name(id=name)) if name in self.names:
                return self._named(name, node.args)
            case ast.Subscript(value=ast.Name(id=name), slice=index) if name in self.names:
                return self._named(name, index.elts if isinstance(index, ast.Tuple) else [index])
            case ast.Subscript(value=ast.BinOp(op=ast.MatMult()), slice=ast.Constant(value=0)):
                return self.typeset(node.value, raised=raised)  # The entry of a 1 × 1 product.
            case ast.UnaryOp(op=ast.USub()):
                operand = self.typeset(node.operand, raised=raised)
                return _Piece(f"-{operand.held(_PRODUCT)}", _SIGNED, operand.open_ended)
            case ast.BinOp(op=ast.Pow()):
                base, power = self.typeset(node.left), self.typeset(node.right, raised=True)
                function = _TRIGONOMETRIC.match(base.latex)
                if function and base.binding == _ATOM and power.latex.isdigit():
                    argument = base.latex[function.end() :]
                    return _Piece(f"{function[0]}^{{{power.latex}}}{argument}", _FRACTION)
                return base.raised_to(power.latex)
            case ast.BinOp():
                return self._arithmetic(node, raised, outermost)
            case ast.Attribute(attr="T"):
                return self.typeset(node.value).raised_to(r"\mathsf{T}")
            case ast.Call(func=ast.Name() | ast.Attribute(value=ast.Name(id="sp"))):
                return self._call(node, raised)
            case ast.Call(func=ast.Attribute(value=owner, attr="dot" | "norm" | "inv" | "det")):
                return self._matrix_method(self.typeset(owner), node.func.attr, node.args)  # type: ignore[attr-defined]
        return _as_sympy_prints(self.value(node))

    def _named(self, name: str, arguments: Sequence[ast.expr]) -> _Piece:
        """Each # in a name takes one argument. With no #, they follow in brackets."""
        latex, *rest = self.names[name].split("#")
        texts = [self.whole(argument) for argument in arguments]
        if texts and not rest:
            return _Piece(rf"{latex}{{\left({', '.join(texts)}\right)}}")
        if len(texts) != len(rest):
            raise ValueError(f"{name} must have one # for each argument, got {self.names[name]!r}")
        latex += "".join(f"{{{text}}}{after}" for text, after in zip(texts, rest, strict=True))
        return _Piece(latex, _FRACTION if latex.startswith(r"\frac") else _ATOM)

    def _arithmetic(self, node: ast.BinOp, raised: bool, outermost: bool) -> _Piece:
        sign = _SIGNS.get(type(node.op))
        # A line may break only outside all brackets and fractions.
        outermost &= not isinstance(node.op, ast.Div)
        in_the_open = bool(sign) or type(getattr(node.left, "op", None)) in (ast.Mult, ast.MatMult)
        left = self.typeset(node.left, raised=raised, outermost=outermost and in_the_open)
        right = self.typeset(node.right, raised=raised)
        gap = _gap(node.left, node.right) if outermost else " "
        if sign:
            return _Piece(f"{left.latex}{gap}{sign} {right.held(_PRODUCT)}", _SUM)
        binding = _SIGNED if left.binding == _SIGNED else _PRODUCT
        if isinstance(node.op, ast.Mult | ast.MatMult):
            second = right.held(_PRODUCT)
            between_numbers = second.lstrip("{")[0].isdigit() or (
                left.latex[-1].isdigit() and second.startswith(r"\frac")
            )
            # In an exponent, a/b times c must not read as a/(bc).
            unclear = left.open_ended or (raised and _is_division(node.left))
            first = _bracketed(left.latex.replace("\n", " ")) if unclear else left.held(_SIGNED)
            times = "\n\\times " if gap == "\n" else r" \cdot " if between_numbers else " "
            return _Piece(
                first + times + second, _PRODUCT if unclear else binding, right.open_ended
            )
        if not isinstance(node.op, ast.Div):
            raise ValueError(f"form may use only + - * / ** and @, got {ast.unparse(node)!r}")
        if raised:
            return _Piece(f"{left.held(_SIGNED)}/{right.held(_FRACTION)}", binding)
        if left.binding == _SIGNED:
            return _Piece(rf"-\frac{{{left.latex[1:]}}}{{{right.latex}}}", _SIGNED)
        return _Piece(rf"\frac{{{left.latex}}}{{{right.latex}}}", _FRACTION)

    def _matrix_method(self, owner: _Piece, method: str, others: list[ast.expr]) -> _Piece:
        if method == "dot":
            second = self.typeset(others[0]).held(_FRACTION)
            return _Piece(rf"{owner.held(_FRACTION)} \cdot {second}", _PRODUCT, open_ended=True)
        if method == "norm":
            return _Piece(rf"\left|{owner.latex}\right|")
        if method == "det":
            return _Piece(rf"\det {owner.held(_ATOM)}", _PRODUCT, open_ended=True)
        return owner.raised_to("-1")

    def _call(self, node: ast.Call, raised: bool) -> _Piece:
        function = self.value(node.func)
        match node.args:
            case [inside] if function is sp.sqrt:
                return _Piece(rf"\sqrt{{{self.typeset(inside, raised=raised).latex}}}", _FRACTION)
            case [inside] if function in (sp.exp, sp.log):
                name = r"\exp" if function is sp.exp else r"\ln"
                argument = self.typeset(inside, raised=raised)
                if function is sp.log and argument.binding == _ATOM:
                    return _Piece(f"{name} {argument.latex}", _PRODUCT, open_ended=True)
                return _Piece(name + _bracketed(argument.latex), _PRODUCT)
            case [ast.List(elts=rows)] if function is sp.Matrix:
                cells = [row.elts if isinstance(row, ast.List) else [row] for row in rows]
                lines = [" & ".join(self.typeset(cell).latex for cell in row) for row in cells]
                return _Piece(r"\begin{bmatrix}" + r"\\".join(lines) + r"\end{bmatrix}")
            case [inside, *limits] if function in (sp.Integral, sp.Sum, sp.Product, Largest):
                body = _Verbatim(self.typeset(inside).held(_PRODUCT))
                latex = latex_of(function(body, *map(self._limits, limits)))
                return _Piece(latex, _PRODUCT, open_ended=function is not sp.Integral)
            case [inside, variable, end] if function is sp.Limit:
                to = rf"{self.typeset(variable).latex} \to {self.typeset(end).latex}"
                text = self.typeset(inside).held(_PRODUCT)
                return _Piece(rf"\lim_{{{to}}} {text}", _PRODUCT, open_ended=True)
            case [inside, *variables] if function in (sp.diff, partial):
                return self._derivative(inside, variables, "d" if function is sp.diff else "∂")
            case [inside] if function is sp.factorial:
                return _Piece(f"{self.typeset(inside).held(_ATOM)}!", _FRACTION)
            case entries if function in (sp.Max, sp.Min):
                listed = ", ".join(self.typeset(entry, raised=raised).latex for entry in entries)
                return _Piece(rf"\{function.__name__.lower()}\left({listed}\right)", _FRACTION)
            case cases if function is sp.Piecewise:
                lines = [self._case(*case.elts) for case in cases]  # type: ignore[attr-defined]
                return _Piece(r"\begin{cases}" + r"\\".join(lines) + r"\end{cases}", _PRODUCT)
        if not isinstance(function, sp.FunctionClass):
            return _as_sympy_prints(self.value(node))
        arguments = [_Verbatim(self.typeset(each, raised=raised).latex) for each in node.args]
        return _Piece(latex_of(function(*arguments, evaluate=False)))

    def _case(self, value: ast.expr, condition: ast.expr) -> str:
        when = self.whole(condition) if isinstance(condition, ast.Compare) else r"\text{otherwise}"
        return f"{self.typeset(value).latex} & {when}"

    def _derivative(self, inside: ast.expr, variables: list[ast.expr], d: str) -> _Piece:
        d = d.replace("∂", r"\partial ")
        below, order = "", 0
        for variable in variables:
            if isinstance(variable, ast.Constant):  # As in diff(y, x, 2).
                below, order = f"{below}^{variable.value!r}", order + self.value(variable) - 1
            else:
                below += (r"\," if below else "") + d + self.typeset(variable).latex
                order += 1
        above, body = d if order == 1 else f"{d}^{order} ", self.typeset(inside)
        if body.binding == _ATOM:
            return _Piece(rf"\frac{{{above}{body.latex}}}{{{below}}}", _FRACTION)
        return _Piece(rf"\frac{{{above}}}{{{below}}}{_bracketed(body.latex)}", _PRODUCT, True)

    def _limits(self, node: ast.expr) -> Any:
        if not isinstance(node, ast.Tuple):
            return self.value(node)
        ends = [_Verbatim(self.typeset(end, raised=True).latex) for end in node.elts[1:]]
        return self.value(node.elts[0]), *ends


class _Verbatim(sp.Symbol):
    """Carries finished LaTeX through sympy's printer."""

    def _latex(self, printer: Any) -> str:
        return str(self.name)


def _gap(before: ast.expr, after: ast.expr) -> str:
    return "\n" if after.lineno > (before.end_lineno or 0) else " "


def _is_division(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div)


def _as_sympy_prints(value: Any) -> _Piece:
    value = sp.sympify(value)
    latex = latex_of(value)
    if isinstance(value, sp.Add):
        return _Piece(latex, _SUM)
    if latex.startswith("-"):
        return _Piece(latex, _SIGNED)
    whole = sp.Symbol | sp.Indexed | sp.Integer | sp.NumberSymbol | sp.MatrixBase | sp.MatrixSymbol
    open_ended = value.has(sp.Derivative, sp.Sum, sp.Product)
    return _Piece(latex, _ATOM if isinstance(value, whole) else _PRODUCT, open_ended)
