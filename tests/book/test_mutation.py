"""The trial of planted slips must itself tell a sound check from an empty one."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import pytest

from book._checks.mutate_calls import mutate_calls
from book._checks.mutate_equations import mutate_equations
from book._checks.page import Page

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="each slip runs in a fork")
DERIVATION = """
import sympy as sp
from rel_core import return_periods
from rel_core.notebook import agree, holds, show, written
p, T = sp.symbols("p T", positive=True)
within = 1 - (1 - p)**T
show("G", written(within, "1 - (1 - p)**T"), label="within")
bound = within <= p * T
show(bound, label="bound")
"""
PACKAGE = "return_periods.exceedance_probability(50, 20)"


def outcomes(trial, check, *arguments):
    page = Page(f"```{{code-cell}} ipython3\n{DERIVATION}{check}\n```\n")
    # A run replaces parts of rel_core, so it needs a process of its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        trials = pool.submit(trial, page, "page", *arguments).result()
    return {each.outcome for each in trials}


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        (f'agree("G", within.subs({{p: 0.02, T: 20}}), {PACKAGE})', {"caught"}),
        (f'agree("A second copy", 1 - 0.98**20, {PACKAGE})', {"survived"}),
        ('agree("Itself", *[within.subs({p: 0.02, T: 20})] * 2)', {"survived"}),
        ('agree("A blind spot", within.subs({p: 0.9, T: 20}), 1)', {"caught", "survived"}),
    ],
)
def test_a_slip_in_an_equation_is_caught_only_by_a_check_of_that_object(check, expected):
    assert outcomes(mutate_equations, check, ["within"], 9) == expected


def test_a_loose_bound_needs_more_than_the_inequality():
    check = 'holds("Bound", bool(bound.subs({p: 0.02, T: 20})))'
    assert outcomes(mutate_equations, check, ["bound"], 0) == {"caught", "survived"}


@pytest.mark.parametrize(("rtol", "expected"), [(1e-9, {"caught"}), (0.05, {"survived"})])
def test_a_slip_in_a_call_is_caught_only_by_a_tight_check(rtol, expected):
    check = f'agree("G", 1 - 0.98**20, {PACKAGE}, rtol={rtol})'
    assert outcomes(mutate_calls, check, bool) == expected
