import numpy as np
import pytest
import sympy as sp

from rel_core.notebook import (
    Disagreement,
    Phi,
    agree,
    agree_within_error,
    holds,
    identical,
    phi,
    with_Phi,
)

x = sp.Symbol("x", real=True)


def test_agreement_reports_the_largest_difference(capsys):
    agree("Routes", [1, 1e-20, 0], [1 + 3e-12, 1e-20, 1e-40], atol=1e-35)
    assert "3 values, largest relative difference 3" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("derived", "computed"),
    [
        ([1, 1e-20], [1, 1.001e-20]),
        ([1, 2], [1, np.nan]),
        (np.inf, np.inf),
        ([], []),
        ([0, 0], [0, 0]),
        ([[1], [1]], [1, 1]),
    ],
)
def test_a_small_error_or_an_empty_check_fails(derived, computed):
    with pytest.raises(Disagreement, match="Routes"):
        agree("Routes", derived, computed)


def test_simulation_may_be_four_standard_errors_away():
    agree_within_error("Routes", [1, 1], [1.39, 1], [0.1, 0.2])
    with pytest.raises(Disagreement, match=r"1\.41"):
        agree_within_error("Routes", [1, 1], [1.41, 1], [0.1, 0.2])


def test_identical_needs_a_proof():
    identical("Routes", sp.Matrix([sp.sin(x) ** 2, 1]), sp.Matrix([1 - sp.cos(x) ** 2, 1]))
    with pytest.raises(Disagreement):
        identical("Routes", sp.exp(x), sp.exp(1.001 * x))


def test_normal_functions_differentiate_rewrite_and_keep_their_tail():
    assert Phi(x).diff(x, 2) == -x * phi(x)
    assert with_Phi(Phi(-x).rewrite(sp.erfc)) == Phi(-x)
    tail = pytest.approx(7.619853024160527e-24, rel=1e-12, abs=0)
    assert sp.lambdify(x, Phi(x))(-10) == tail
    assert float(Phi(-10)) == tail


def test_an_inequality_must_hold_in_every_case(shown):
    holds("Order", [True, True])
    assert "all 2 cases" in shown[0]["text/markdown"]
    for truths in ([True, False], [], [0.3]):
        with pytest.raises(Disagreement, match="Order"):
            holds("Order", truths)
