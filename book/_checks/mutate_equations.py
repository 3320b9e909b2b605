"""Plant slips in the objects that a page's checked equations display."""

import ast
from collections import defaultdict
from collections.abc import Container
from functools import partial

from .equations import Equation, equations_in
from .page import Page
from .running import Run, Trial
from .slips import slips_in


def mutate_equations(page: Page, name: str, labels: Container[str], parts: int) -> list[Trial]:
    """Each slip is planted where its variable is assigned, so all that follows inherits it."""
    chosen = [e for e in equations_in(page) if e.kind == "checked" and e.label in labels]
    if not chosen:
        return []
    run = Run(page, name)
    targets: dict[ast.stmt, dict[str, list[Equation]]] = defaultdict(lambda: defaultdict(list))
    for equation in chosen:
        above = [each for each in reversed(run.statements) if each.lineno < equation.line]
        for variable in equation.objects:
            assignment = next(each for each in above if variable in _assigned(each))
            targets[assignment][variable].append(equation)
    trials: list[Trial] = []

    def plant_slips(statement: ast.stmt) -> None:
        for variable, equations in targets.get(statement, {}).items():
            if run.is_copy:
                return
            slips = slips_in(
                run.variables[variable],
                equals_zero=all(equation.sets_to_zero(variable) for equation in equations),
                parts=parts,
                seed=f"0 {equations[0].label} {variable}",
            )
            for what, wrong in slips:
                outcome = run.try_slip(partial(run.variables.__setitem__, variable, wrong))
                if run.is_copy:
                    return
                trials.extend(Trial(e.label, f"{variable}, {what}", outcome) for e in equations)

    run.to_the_end(after=plant_slips)
    tried = {trial.target for trial in trials}
    empty = [equation.label for equation in chosen if equation.label not in tried]
    return trials + [Trial(label, "no formula to get wrong", "survived") for label in empty]


def _assigned(node: ast.AST) -> set[str]:
    """Return the page's variables that a statement sets, or changes an entry of."""
    if isinstance(node, ast.FunctionDef | ast.Lambda | ast.comprehension):
        return set()
    if isinstance(node, ast.Name | ast.Subscript) and isinstance(node.ctx, ast.Store):
        return {getattr(getattr(node, "value", node), "id", "")}
    return set().union(*map(_assigned, ast.iter_child_nodes(node)))
