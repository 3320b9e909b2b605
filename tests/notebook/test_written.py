import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from rel_core.notebook import Disagreement, Phi, written

x, y, n, sigma = sp.symbols("x y n sigma", positive=True)
t = sp.Symbol("t", integer=True)
f = sp.Function("f")


def bare(latex):
    return latex.replace(r"\left", "").replace(r"\right", "")


@pytest.mark.parametrize(
    ("derived", "form", "latex"),
    [
        (sigma / sp.sqrt(2 * sp.pi), "sigma/sqrt(2*pi)", r"\frac{\sigma}{\sqrt{2 \pi}}"),
        (-(x - 1) * (2 * x + 1), "(1 - x)*(1 + 2*x)", "(1 - x) (1 + 2 x)"),
        (x - y + n, "x - (y - n)", "x - (y - n)"),
        (-x / y, "-x/y", r"-\frac{x}{y}"),
        (-x * y, "x*(-y)", "x (-y)"),
        (x**2, "(-x)**2", "(-x)^{2}"),
        (x**6, "(x**2)**3", "(x^{2})^{3}"),
        (6 * x, "2*3*x", r"2 \cdot 3 x"),
        (x, "2*(1/2)*x", r"2 \cdot \frac{1}{2} x"),
        (x / 10, "0.1*x", "0.1 x"),
        (sp.exp(-(x**2) / 2), "E**(-x**2/2)", "e^{-x^{2}/2}"),
        (sp.exp(x * y / 2), "E**(x/2*y)", "e^{(x/2) y}"),
        (sp.exp(x / y / 2), "E**(x/(2*y))", "e^{x/(2 y)}"),
        (y * sp.log(x), "log(x)*y", r"(\ln x) y"),
        (1 - sp.cos(x) ** 2, "sin(x)**2", r"\sin^{2}{(x )}"),
        (sp.gamma(n), "factorial(n - 1)", "(n - 1)!"),
        (1 - Phi(x), "Phi(-x)", r"\Phi{(-x)}"),
        (sp.Sum(f(t), (t, 1, n)) * y, "Sum(f(t), (t, 1, n))*y", r"[\sum_{t=1}^{n} f{(t )}] y"),
        (sp.Matrix([1 - x, 0]), "Matrix([1 - x, 0])", r"\begin{bmatrix}1 - x\\0\end{bmatrix}"),
    ],
)
def test_the_form_is_set_as_typed_and_reads_one_way(derived, form, latex):
    assert bare(written(derived, form)) == latex


def test_an_abbreviation_is_shown_but_its_meaning_is_proved():
    assert bare(written(1 - x / y, "1 - n", where={n: x / y})) == "1 - n"
    with pytest.raises(Disagreement):
        written(1 - x / y, "1 - n", where={n: y / x})


@pytest.mark.parametrize(
    ("derived", "form"),
    [
        (x / 3, "0.333333333333333333*x"),
        (Phi(x), "Phi(-x)"),
        (sp.Integral(f(x), (x, 0, 1)), "Integral(f(x), (x, 0, 2))"),
        (sp.Integral(f(x), (x, 0, 1)), "Integral(2*f(x), (x, 0, 1))"),
        (sp.Matrix([x, y]), "Matrix([x, x])"),
        (sp.sqrt(t**2), "t"),
    ],
)
def test_a_wrong_form_is_refused(derived, form):
    with pytest.raises(Disagreement, match="cannot prove"):
        written(derived, form)


@given(st.integers(1, 9), st.integers(1, 9))
def test_an_error_of_a_thousandth_is_refused(a, b):
    derived = sp.expand((a + x) * (b - x))
    assert written(derived, f"({a} + x)*({b} - x)")
    with pytest.raises(Disagreement):
        written(derived, f"({a}.001 + x)*({b} - x)")


@pytest.mark.parametrize(
    ("form", "cause"), [("x +", "syntax"), ("x*kappa", "kappa"), ("x^2", r"\*\*")]
)
def test_a_bad_form_names_its_fault(form, cause):
    with pytest.raises(ValueError, match=cause):
        written(x, form)


u = sp.Matrix([x, y])
C = sp.Matrix([[1, n], [n, 2]])
terms = sp.IndexedBase("a")
k = sp.Symbol("k", integer=True)
decay = sp.exp(-x * y)
NAMES = {"u": "u", "C": "C", "decay": "f", "terms": "a_#"}


@pytest.mark.parametrize(
    ("derived", "form", "latex"),
    [
        (x**2 + y**2, "u.dot(u)", r"u \cdot u"),
        (u / sp.sqrt(x**2 + y**2), "u/u.norm()", r"\frac{u}{|u|}"),
        (x**2 + 2 * n * x * y + 2 * y**2, "u.T @ C @ u", r"u^{\mathsf{T}} C u"),
        (C.adjugate(), "C.inv()*C.det()", r"C^{-1} \det C"),
        (y**2 * decay, "diff(decay, x, 2)", r"\frac{d^2 f}{dx^2}"),
        (-x * decay, "partial(decay, y)", r"\frac{\partial f}{\partial y}"),
        (terms[1] + terms[2], "Sum(terms[k], (k, 1, 2))", r"\sum_{k=1}^{2} a_{k}"),
        (
            sp.Max(x + 1, 2 * x + 1),
            "Largest(k*x + 1, (k, 1, 2))",
            r"\max_{1 \le k \le 2} (k x + 1)",
        ),
        (sp.Max(x, y), "Max(y, x)", r"\max(y, x)"),
        (sp.Eq(x * y, 1 + n), "y*x == n + 1", "y x = n + 1"),
        (sp.Tuple(n <= x, x < y), "n <= x < y", r"n \le x < y"),
    ],
)
def test_vectors_derivatives_and_relations(derived, form, latex):
    assert bare(written(derived, form, **NAMES)) == latex


@pytest.mark.parametrize(
    ("derived", "form"),
    [
        (x <= y, "x >= y"),
        (x <= y, "x < y"),
        (sp.Tuple(n <= x, x <= y), "n <= x"),
        (sp.Eq(x, y), "x == -y"),
        (x, "x == y"),
        (u, "u.dot(u)"),
        (terms[1] + terms[2], "Sum(terms[k], (k, 0, 2))"),
    ],
)
def test_a_wrong_relation_or_sum_is_refused(derived, form):
    with pytest.raises(Disagreement):
        written(derived, form, **NAMES)


def test_a_general_double_sum_is_proved_at_a_given_size():
    pairs = terms[1] * terms[2] + terms[1] * terms[3] + terms[2] * terms[3]
    assert written(pairs, "Sum(Sum(terms[t]*terms[k], (k, 1, t - 1)), (t, 2, n))", {n: 3})


def test_a_name_cannot_hide_a_formula():
    with pytest.raises(ValueError, match="name"):
        written(x, "x", x="1 - y")
