"""Make each numerical call of `rel_core` that a page uses 1% wrong."""

import copy
import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .page import Page
from .running import Run, Trial

_MODULES = """distributions limit_state return_periods records extremes load_combination crossings
gaussian series column"""
#: Of a result with several numbers, the first of these that it has is made wrong.
_MAIN_FIELDS = ("probability", "ditlevsen", "values", "levels", "scale")
_FACTOR = 1.01


def public_calls() -> dict[str, tuple[Any, str]]:
    """Return the owner and the attribute of each public function, method and property."""
    calls: dict[str, tuple[Any, str]] = {}
    for module_name in _MODULES.split():
        module = importlib.import_module(f"rel_core.{module_name}")
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isclass(member):
                calls |= {f"{module_name}.{name}.{each}": (member, each) for each in _of(member)}
            else:
                calls[f"{module_name}.{name}"] = module, name
    del calls["limit_state.Problem.dimension"]  # The size of an input, and no result.
    return calls


def _of(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        if not name.startswith("_") and (
            inspect.isfunction(member) or isinstance(member, property | functools.cached_property)
        ):
            yield name


def mutate_calls(page: Page, name: str, is_chosen: Callable[[str], bool]) -> list[Trial]:
    """From the page's first use of a call on, every result of that call is wrong."""
    run = Run(page, name)
    trials: dict[str, Trial] = {}
    planted: set[str] = set()

    def watched(call: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def watcher(*arguments: Any, **options: Any) -> Any:
            result = function(*arguments, **options)
            from_page = sys._getframe(1).f_globals is run.variables
            is_new = from_page and not run.is_copy and call not in trials and is_chosen(call)
            if is_new and made_wrong(result) is not result:
                outcome = run.try_slip(lambda: planted.add(call))
                trials[call] = Trial(call, "1% larger", outcome)
            return made_wrong(result) if call in planted else result

        return watcher

    for call, (owner, attribute) in public_calls().items():
        member = getattr(owner, attribute)
        if inspect.isfunction(member):
            setattr(owner, attribute, watched(call, member))
        else:
            getter: Any = member.fget if isinstance(member, property) else member.func
            setattr(owner, attribute, property(watched(call, getter)))
    run.to_the_end()
    return list(trials.values())


def made_wrong(result: Any) -> Any:
    """Return a result that is 1% larger, or the result itself if it is not numerical."""
    if isinstance(result, int | float | np.number | np.ndarray):
        is_count = np.asarray(result).dtype.kind in "iu"
        return result + 1 + np.floor_divide(result, 100) if is_count else result * _FACTOR
    if isinstance(result, tuple | list):
        entries = [made_wrong(entry) for entry in result]
        is_changed = any(new is not old for new, old in zip(entries, result, strict=True))
        return type(result)(entries) if is_changed else result
    if isinstance(result, dict):
        return {key: made_wrong(entry) for key, entry in result.items()}
    if hasattr(result, "dist"):
        shapes, location, scale = result.dist._parse_args(*result.args, **result.kwds)
        return result.dist(*shapes, location * _FACTOR, scale * _FACTOR)
    for field in _MAIN_FIELDS:
        if hasattr(result, field):
            changed = copy.copy(result)
            object.__setattr__(changed, field, made_wrong(getattr(result, field)))
            return changed
    return result
