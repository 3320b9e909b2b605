"""The functions that sympy lacks, and the LaTeX of an expression."""

from typing import Any

import numpy as np
import sympy as sp
from scipy import special
from sympy.printing.precedence import PRECEDENCE


class _NormalFunction(sp.Function):
    nargs = 1
    _symbol: str

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{self._symbol}{{\left({printer._print(self.args[0])}\right)}}"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.rewrite(sp.erfc)._eval_evalf(prec) if self.is_number else None


class phi(_NormalFunction):
    """The standard normal density, as a sympy function that can be lambdified."""

    _symbol = r"\varphi"
    _imp_ = staticmethod(lambda x: np.exp(-0.5 * np.square(x)) / np.sqrt(2 * np.pi))

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if x.is_infinite:
            return sp.S.Zero
        return cls(-x) if x.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self.args[0] * self

    def _eval_rewrite_as_erfc(self, x: sp.Expr, **hints: Any) -> sp.Expr:
        return sp.exp(-(x**2) / 2) / sp.sqrt(2 * sp.pi)


class Phi(_NormalFunction):
    """The standard normal distribution function, as a sympy function.

    Lambdified, it keeps its accuracy in the lower tail. ``expr.rewrite(sympy.erfc)`` turns
    both `Phi` and `phi` into functions that sympy can integrate and simplify.
    """

    _symbol = r"\Phi"
    _imp_ = staticmethod(special.ndtr)

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return {sp.oo: sp.S.One, -sp.oo: sp.S.Zero, sp.S.Zero: sp.S.Half}.get(x)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return phi(self.args[0])

    def _eval_rewrite_as_erfc(self, x: sp.Expr, **hints: Any) -> sp.Expr:
        return sp.erfc(-x / sp.sqrt(2)) / 2


class Largest(sp.Function):
    """``Largest(term, (i, first, last))`` is to a maximum what `sympy.Sum` is to a sum.

    Examples
    --------
    >>> i, n = sp.symbols("i n")
    >>> Largest(i * (4 - i), (i, 1, n)).subs(n, 3)
    4
    """

    @classmethod
    def eval(cls, term: sp.Expr, limits: sp.Tuple) -> sp.Expr | None:
        index, first, last = limits
        if first.is_Integer and last.is_Integer:
            return sp.Max(*(term.subs(index, each) for each in range(first, last + 1)))
        return None

    def _latex(self, printer: Any) -> str:
        term, limits = self.args
        index, first, last = map(printer._print, limits)
        body = printer.parenthesize(term, PRECEDENCE["Add"])
        return rf"\max_{{{first} \le {index} \le {last}}} {body}"

    def _eval_is_extended_real(self) -> bool:
        return True


def with_Phi(expression: sp.Expr) -> sp.Expr:
    """Rewrite the error functions of a sympy result in terms of `Phi`, in the shorter way.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> with_Phi((1 - sp.erf(x / sp.sqrt(2))) / 2)
    Phi(-x)
    """
    with_erf = expression.replace(sp.erfc, lambda x: 1 - sp.erf(x))

    def rewritten(sign: int) -> sp.Expr:
        result = with_erf.replace(
            sp.erf, lambda x: sign * (2 * Phi(sp.factor(sign * sp.sqrt(2) * x)) - 1)
        )
        return sp.expand_mul(result, deep=False)

    return min(rewritten(1), rewritten(-1), key=lambda e: (len(sp.Add.make_args(e)), e.count_ops()))


def latex_of(expression: Any) -> str:
    return str(sp.latex(expression, ln_notation=True)).replace(r"\int\limits", r"\int")
