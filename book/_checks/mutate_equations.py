"""Plant slips in the objects that a page's checked equations display."""

import ast
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from .equations import Equation, equations_in
from .page import Page
from .running import Run
from .slips import slips_in

#: What was mutated, the slip, and what became of it.
Trial = tuple[str, str, str]


def mutate_equations(
    page: Page, name: str, is_chosen: Callable[[str], bool], parts: int, seed: int
) -> list[Trial]:
    """Each slip is planted where its variable is assigned, so all that follows inherits it."""
    run, trials = Run(page, name), []
    chosen = [e for e in equations_in(page) if e.kind == "checked" and is_chosen(e.label)]
    targets: dict[ast.stmt, dict[str, Equation]] = defaultdict(dict)
    for equation in chosen:
        for variable in equation.objects:
            above = [each for each in run.statements if each.lineno < equation.line]
            assignment = next(each for each in reversed(above) if variable in _assigned(each))
            targets[assignment].setdefault(variable, equation)
    with_slips = set()

    def after(statement: ast.stmt) -> None:
        for variable, equation in targets.get(statement, {}).items():
            if run.is_copy:
                return
            slips = slips_in(
                run.variables[variable],
                equals_zero=equation.sets_to_zero(variable),
                parts=parts,
                seed=f"{seed} {equation.label} {variable}",
            )
            for what, wrong in slips:
                outcome = run.try_slip(partial(run.variables.__setitem__, variable, wrong))
                if run.is_copy:
                    return
                with_slips.add(variable)
                trials.append((equation.label, f"{variable}, {what}", outcome))

    if chosen:
        run.to_the_end(after)
    empty = [each for each in chosen if not with_slips.intersection(each.objects)]
    return trials + [
        (each.label, "holds nothing that could be wrong", "survived") for each in empty
    ]


def _assigned(node: ast.AST) -> set[str]:
    """Return the page's variables that a statement sets, or changes an entry of."""
    if isinstance(node, ast.FunctionDef | ast.Lambda | ast.comprehension):
        return set()
    if isinstance(node, ast.Name | ast.Subscript) and isinstance(node.ctx, ast.Store):
        return {getattr(getattr(node, "value", node), "id", "")}
    return set().union(*map(_assigned, ast.iter_child_nodes(node)))
