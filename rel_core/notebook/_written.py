"""A formula in the form that its author chooses, proved equal to the one that sympy derived."""

import ast
import sys
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import sympy as sp

from rel_core.notebook._agreement import Disagreement, provably_equal
from rel_core.notebook._equation import Proved, is_a_name
from rel_core.notebook._symbolic import Largest, Phi, phi
from rel_core.notebook._typesetting import Typesetter, partial

_RELATIONS = {ast.Eq: "==", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


def written(derived: Any, form: str, where: Mapping[Any, Any] | None = None, **names: str) -> str:
    r"""Return the LaTeX of `form`, in the order typed, once it is proved equal to `derived`.

    Parameters
    ----------
    derived : sympy expression, matrix or relation
        A chain such as ``a <= b <= c`` is a `sympy.Tuple` of its relations.
    form : str
        Python syntax, in the caller's variables and sympy's functions. ``exp(x)`` is set as
        exp(x), and ``sp.E**x`` as a power of e. Numbers are exact, so ``1/2`` is a half.
        ``partial`` is ``diff`` with a curly d. A matrix has ``.T``, ``.dot``, ``.norm``,
        ``.inv`` and ``.det``.
    where : mapping
        What each abbreviation in `form` stands for. Later ones may occur in earlier ones.
        A sum is written out for the proof once its limits are numbers.
    **names : str
        The LaTeX of a variable that is to be set by its name, and not written out. For a
        function or an array, each # takes an argument or an index.

    Raises
    ------
    Disagreement
        If sympy cannot prove the two equal.

    Examples
    --------
    >>> rho = sp.Symbol("rho")
    >>> print(written(1 + rho - 2 * rho**2, "(1 - rho)*(1 + 2*rho)"))
    \left(1 - \rho\right) \left(1 + 2 \rho\right)
    >>> u = sp.Matrix(sp.symbols("u_1 u_2", real=True))
    >>> print(written(u.dot(u), "u.norm()**2", u=r"\mathbf{u}"))
    \left|\mathbf{u}\right|^{2}
    """
    caller = sys._getframe(1)
    ours = {"Largest": Largest, "Phi": Phi, "phi": phi, "partial": partial, "sp": sp}
    scope = ChainMap(caller.f_locals, caller.f_globals, ours, vars(sp))
    for variable, latex in names.items():
        if not is_a_name(latex):
            raise ValueError(f"{variable} must be set as a name, got the formula {latex!r}")
    try:
        tree = ast.parse(f"({form})", mode="eval").body
    except SyntaxError:
        raise ValueError(f"form must be an expression in Python's syntax, got {form!r}") from None

    def value(node: ast.expr) -> Any:
        exact = ast.unparse(_Exact().visit(ast.parse(ast.unparse(node), mode="eval")))
        try:
            return eval(exact, {"_exactly": sp.Rational, "_relations": _relations}, scope)
        except NameError as error:
            raise ValueError(f"form must use names that are defined: {error}") from None

    latex = Typesetter(value, names).whole(tree)
    ours_parts, typed_parts = (_parts(each, where or {}) for each in (derived, value(tree)))
    if len(ours_parts) != len(typed_parts) or not all(map(_same, ours_parts, typed_parts)):
        raise Disagreement(f"sympy cannot prove that {form} equals the derived {derived}")
    return Proved(latex)


class _Exact(ast.NodeTransformer):
    """Keep Python from rounding a number, and from deciding a comparison."""

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if isinstance(node.value, bool):
            return node
        return ast.parse(f"_exactly('{node.value!r}')", mode="eval").body

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides = ", ".join(ast.unparse(self.visit(side)) for side in [node.left, *node.comparators])
        signs = [_RELATIONS[type(relation)] for relation in node.ops]
        return ast.parse(f"_relations({signs}, {sides})", mode="eval").body


def _relations(signs: list[str], *sides: Any) -> Any:
    each = zip(sides, sides[1:], signs, strict=False)
    chain = [sp.Rel(left, right, sign, evaluate=False) for left, right, sign in each]
    return chain[0] if len(chain) == 1 else sp.Tuple(*chain)


def _parts(formula: Any, where: Mapping[Any, Any]) -> list[Any]:
    """Return what must match: the formula, or each relation's sign and its two sides."""
    formula = sp.sympify(formula)
    if isinstance(formula, sp.Tuple):
        return [part for relation in formula for part in _parts(relation, where)]
    if isinstance(formula, sp.Rel):
        sides = _parts(sp.Tuple(formula.lhs, formula.rhs), where)
        return [sp.Symbol(formula.rel_op), *sides]
    for symbol, meaning in where.items():
        formula = formula.subs(symbol, meaning)
    if isinstance(formula, sp.MatrixExpr) and formula.has(sp.MatrixBase):
        formula = formula.doit()
    if isinstance(formula, sp.MatrixBase) and formula.shape == (1, 1):
        formula = formula[0]
    return [formula]


def _same(derived: Any, typed: Any) -> bool:
    return derived == typed or provably_equal(_written_out(derived), _written_out(typed))


def _written_out(formula: Any) -> Any:
    """Replace each sum or product whose limits are numbers by its terms."""

    def terms(series: sp.Sum | sp.Product) -> Any:
        *inner, (index, first, last) = series.limits
        if not (first.is_Integer and last.is_Integer):
            return series
        term = series.func(series.function, *inner) if inner else series.function
        each = (_written_out(term.subs(index, value)) for value in range(first, last + 1))
        return sp.Add(*each) if isinstance(series, sp.Sum) else sp.Mul(*each)

    return formula.replace(lambda part: isinstance(part, sp.Sum | sp.Product), terms)
