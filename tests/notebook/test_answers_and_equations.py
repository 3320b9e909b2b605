import json
import re

import pytest
import sympy as sp

from rel_core.notebook import Disagreement, answer, by_hand, show, written


def facts_of(bundle):
    return json.loads(re.search("<!-- answer (.*?) -->", bundle["text/markdown"])[1])


def test_an_answer_is_displayed_rounded_and_recorded_whole(shown):
    answer("Force $F$", 1234.5678, "kN", rtol=0.02)
    assert shown[0]["text/markdown"].startswith("**Answer.** Force $F$: 1,230\u00a0kN\n")
    assert facts_of(shown[0])["value"] == 1234.5678
    assert facts_of(shown[0])["rtol"] == 0.02


@pytest.mark.parametrize("count", [1234, sp.Integer(1234)])
def test_a_count_must_be_met_exactly(shown, count):
    answer("Bars", count)
    assert (facts_of(shown[0])["text"], facts_of(shown[0])["rtol"]) == ("1,234", 0)


def test_nothing_in_an_answer_closes_its_comment(shown):
    answer("a --> b", 1.0, "<i>")
    assert facts_of(shown[0])["name"] == "a --> b"
    assert r"\<i>" in shown[0]["text/markdown"]


@pytest.mark.parametrize("arguments", [{"value": float("nan")}, {"value": 1.0, "rtol": 0.5}])
def test_an_answer_that_could_check_nothing_is_refused(arguments):
    with pytest.raises(ValueError, match=r"value|rtol"):
        answer("x", **arguments)


def test_by_hand_allows_one_unit_of_the_last_digit(shown):
    by_hand({"3.12": 3.129, "8.9e-4": 8.81e-4, "-64": -63.2})
    assert "3 values agree" in shown[0]["text/markdown"]
    for wrong in ({"3.12": 3.131}, {"8.9e-4": 8.79e-4}, {"64": -64}, {"1": float("nan")}):
        with pytest.raises(Disagreement):
            by_hand(wrong)
    for unreadable in ({}, {"three": 3}, {"nan": 1}):
        with pytest.raises(ValueError, match="values"):
            by_hand(unreadable)


@pytest.mark.parametrize(
    ("options", "latex"),
    [
        ({}, "a = b = c"),
        ({"number": 8}, r"a = b = c \tag{8}"),
        ({"label": "a-b", "number": 8}, "% label: a-b\na = b = c \\tag{8}"),
        ({"label": "7.2", "key": True}, r"\boxed{a = b = c} \tag{7.2}"),
        ({"label": "7.2", "number": 8}, r"a = b = c \tag*{paper (8) · (7.2)}"),
        ({"stacked": True}, r"\begin{aligned} a &= b \\ &= c \end{aligned}"),
    ],
)
def test_show(shown, options, latex):
    show("a", sp.Symbol("b"), "c", **options)
    assert shown[0]["text/latex"] == f"$${latex}$$"


x = sp.Symbol("x")


@pytest.mark.parametrize(
    ("sides", "is_checked"),
    [
        (("P(R - S < 0)", x**2), True),
        ((r"\frac{dC}{dh_{k+1}}", "≈", x**2), True),
        ((x**2 - 1, 0), True),
        (("y", "x^2"), False),
        (("y", x**2, "x x"), False),
        ((r"\int x \, dx", x**2), False),
        (("1 - y", x**2), False),
        (("y = z", x**2), False),
        (("y", x), False),
        ((["y", x**2], ["z", "x^3"]), False),
    ],
)
def test_an_equation_is_checked_only_if_nothing_but_its_name_is_typed(shown, sides, is_checked):
    show(*sides, label="a")
    assert ("% checked" in shown[0]["text/latex"]) == is_checked


def test_a_proved_form_is_typed_once_it_is_altered(shown):
    show("y", written(x**2, "x*x"), label="7.2")
    show("y", "-" + written(x**2, "x*x"), label="7.2")
    assert ["✓" in bundle["text/latex"] for bundle in shown] == [True, False]


def test_formulas_stack_and_a_form_breaks_where_its_source_does(shown):
    show(["a", x], ["b", "≈", x**2])
    show("a", written(x**2 - x, "x**2\n - x"), stacked=True)
    assert [bundle["text/latex"] for bundle in shown] == [
        r"$$\begin{aligned} a &= x \\ b &\approx x^{2} \end{aligned}$$",
        r"$$\begin{aligned} a &= x^{2} \\ &\quad - x \end{aligned}$$",
    ]


def test_nobody_can_declare_an_equation_checked():
    with pytest.raises(ValueError, match="kind"):
        show("y", "x", label="a", kind="checked")
