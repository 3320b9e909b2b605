"""Run a page's code without Jupyter, and try a slip in a copy of the running page."""

import ast
import io
import os
import random
import shutil
import signal
import tempfile
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import sympy as sp
from sympy.core.function import AppliedUndef

from rel_core import notebook
from rel_core.notebook import _agreement

from .page import Page

#: What became of a slip, by the exit status of its process. Any other status is "stopped": the
#: page raised another error or stalled, which fails the build as well.
OUTCOMES = {0: "survived", 3: "caught"}
_PATIENCE = 60  # seconds of processor time


class Trial(NamedTuple):
    """`target` is an equation's label, or the name of a call."""

    target: str
    slip: str
    outcome: str


class Run:
    """One run of a page. Nothing is drawn or displayed, and no displayed form is proved.

    So a slip is tried as if the author had copied it into every formula that follows from it.
    """

    def __init__(self, page: Page, name: str) -> None:
        self.name, self.is_copy, self.folder = name, False, ""
        self.statements = [statement for cell in page.cells for statement in cell.tree.body]
        self.variables: dict[str, Any] = {"__name__": "__main__"}
        plt.switch_backend("agg")
        plt.show = lambda: plt.close("all")  # type: ignore[assignment]
        notebook.slider = notebook.show = notebook.written = _nothing  # type: ignore[assignment]
        # The original uses it too, so refuting a true identity cannot pass for catching a slip.
        _agreement.provably_equal = _refuted_quickly(_agreement.provably_equal)  # type: ignore[assignment]

    def to_the_end(self, after: Callable[[ast.stmt], None] = lambda statement: None) -> None:
        with tempfile.TemporaryDirectory() as self.folder, redirect_stdout(io.StringIO()):
            # All that the page writes goes here, so that a copy's changes can be undone.
            tempfile.tempdir = f"{self.folder}/page"
            os.mkdir(tempfile.tempdir)
            os.chdir(tempfile.tempdir)
            try:
                for statement in self.statements:
                    exec(compile(ast.Module([statement], []), self.name, "exec"), self.variables)
                    after(statement)
            except BaseException as error:
                if not self.is_copy:
                    raise
                os._exit(3 if isinstance(error, AssertionError) else 1)
            if self.is_copy:
                os._exit(0)

    def try_slip(self, plant: Callable[[], None]) -> str:
        """Fork. The copy plants the slip and goes on; the original returns what became of it."""
        files, saved = f"{self.folder}/page", f"{self.folder}/saved"
        shutil.copytree(files, saved)
        if child := os.fork():
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            shutil.rmtree(files)
            os.rename(saved, files)
            os.chdir(files)
            return OUTCOMES.get(status, "stopped")
        self.is_copy = True
        signal.setitimer(signal.ITIMER_PROF, _PATIENCE)
        warnings.showwarning = _nothing  # type: ignore[assignment]
        plant()
        return ""


def _nothing(*arguments: Any, **options: Any) -> str:
    return ""


def _refuted_quickly(prove: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    """sympy may labour for minutes at a false identity, which one numerical case refutes."""

    def proved(left: Any, right: Any) -> bool:
        difference = sp.Matrix([left]) - sp.Matrix([right])
        if not difference.has(sp.Integral, sp.Sum, sp.Product, sp.Indexed, AppliedUndef):
            rng = random.Random(0)
            case = {
                symbol: sp.Integer(rng.randint(2, 5))
                if symbol.is_integer
                else sp.Rational(rng.randint(11, 47), -101 if symbol.is_nonpositive else 101)
                for symbol in sorted(difference.free_symbols, key=str)
            }
            for entry in difference:
                size = abs(entry.subs(case).evalf(30))
                assert not (size.is_Float and size > 1e-12)
        return prove(left, right)

    return proved
