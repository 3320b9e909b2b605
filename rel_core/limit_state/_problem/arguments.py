"""What the user gave to `Problem`, checked and put into one form."""

import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any

import numpy as np

from rel_core._checks import Array, correlation_matrix, real_number
from rel_core._labels import axis_labels, matrix_in_order

Function = Callable[..., Any]
CutSet = tuple[str, ...]
# The name of the only mode, when g is one function.
SOLE_MODE = "g"


def failure_modes(g: Any) -> dict[str, Function]:
    """Return g's functions by name."""
    modes = dict(g) if isinstance(g, Mapping) else {SOLE_MODE: g}
    if not modes or not all(isinstance(name, str) for name in modes):
        raise ValueError(f"g must have at least one mode, each named by a string, got {g!r}")
    for name, function in modes.items():
        if not callable(function):
            what = "g" if function is g else f"mode {name!r}"
            raise ValueError(
                f"{what} must be a function (lambdify a sympy expression first), got {function!r}"
            )
    return modes


def listed_cut_sets(given: Any) -> tuple[CutSet, ...]:
    listed = list(given) if isinstance(given, Iterable) else []
    if not listed or any(isinstance(cut, str) or not isinstance(cut, Iterable) for cut in listed):
        raise ValueError(
            f"cut_sets must be a list of tuples of names, such as [('a', 'b'), ('c',)], "
            f"got {given!r}"
        )
    return tuple(map(tuple, listed))


def cut_sets_of(listed: Any, modes: tuple[str, ...]) -> tuple[CutSet, ...]:
    """Return the distinct cut sets, once the modes are known. By default each mode is one."""
    if listed is None:
        return tuple((name,) for name in modes)
    for cut in listed:
        if not cut or not all(name in modes for name in cut):
            raise ValueError(
                f"each of cut_sets must name one or more of the modes {', '.join(modes)}, "
                f"got {cut!r}"
            )
    if left_out := [name for name in modes if not any(name in cut for cut in listed)]:
        raise ValueError(
            f"cut_sets must hold every mode, got none with {', '.join(map(repr, left_out))}: "
            f"add ({left_out[0]!r},) if that alone is a failure, or else take it out of g"
        )
    return tuple(dict.fromkeys(tuple(name for name in modes if name in cut) for cut in listed))


def own_variables(variables: Any) -> tuple[Any, ...] | dict[str, Any]:
    """Return a copy: a dict if the variables have names, and otherwise a tuple."""
    axes = axis_labels(variables)
    if not isinstance(variables, Iterable):
        raise ValueError(f"variables must be a list or dict of distributions, got {variables!r}")
    if not (isinstance(variables, Mapping) or (len(axes) == 1 and axes[0])):
        return tuple(variables)
    named: Any = variables
    if len(copy := {str(name): value for name, value in named.items()}) < len(named):
        raise ValueError(f"variables must have distinct names, got {list(named.keys())}")
    return copy


def constants_among(variables: Mapping[str, Any]) -> dict[str, float]:
    constants = {
        name: value if isinstance(value, int) else real_number(f"variable {name}", float(value))
        for name, value in variables.items()
        if isinstance(value, numbers.Real)
    }
    if len(constants) == len(variables):
        got = "only numbers" if constants else "none"
        raise ValueError(f"variables must include at least one distribution, got {got}")
    return constants


def argument_names(modes: Mapping[str, Function], variables: tuple | dict) -> tuple[str, ...]:
    """Name the variables, and check that every mode can be called with them."""
    numbered = tuple(f"x{i + 1}" for i in range(len(variables)))
    given = tuple(variables) if isinstance(variables, dict) else numbered
    each = {mode: _names_in(mode, g, given, given is not numbered) for mode, g in modes.items()}
    first, names = next(((m, own) for m, own in each.items() if own != numbered), ("", numbered))
    for mode, own in each.items():
        if any(name in names and names.index(name) != i for i, name in enumerate(own)):
            raise ValueError(
                f"modes must take a list of variables in one order, got {first}{names} and "
                f"{mode}{own}: reorder the arguments, or give the variables as a dict"
            )
    return names


def takes_names(g: Function) -> bool:
    """Say whether g can be called by keyword, which ``lambda *x`` cannot."""
    kinds = {each.kind for each in _signature(g).parameters.values()}
    return kinds - {inspect.Parameter.KEYWORD_ONLY} != {inspect.Parameter.VAR_POSITIONAL}


def correlation_among(given: Any, arguments: tuple[str, ...], names: tuple[str, ...]) -> Array:
    """Return the matrix of the random variables, from one that may list the constants too."""
    rows = len(given) if isinstance(given, Sized) and getattr(given, "shape", None) != () else 0
    listed = arguments if rows == len(arguments) else names
    given = matrix_in_order("correlation", given, listed)
    matrix = correlation_matrix("correlation", given, len(listed))
    random = [name in names for name in listed]
    for name, row in zip(listed, matrix, strict=True):
        if name not in names and np.count_nonzero(row) > 1:
            raise ValueError(f"correlation must be 0 for the constant {name}, got {row.tolist()}")
    return matrix[np.ix_(random, random)]


def _signature(g: Function) -> inspect.Signature:
    try:
        return inspect.signature(g)
    except (TypeError, ValueError):
        return inspect.signature(lambda *_values, **_named: None)  # Compiled code does not say.


def _names_in(mode: str, g: Function, names: tuple[str, ...], by_name: bool) -> tuple[str, ...]:
    if not takes_names(g):
        return names
    signature = _signature(g)
    try:
        bound = signature.bind(**dict.fromkeys(names)) if by_name else signature.bind(*names)
    except TypeError as mismatch:
        given = ", ".join(names) if by_name else f"a list of {len(names)}"
        renamed = by_name and any("Dummy_" in name for name in signature.parameters)
        hint = " (lambdify renames a symbol that is no Python name, so give a list)" * renamed
        raise ValueError(
            f"variables must match the arguments of {mode}{signature}, got {given}: "
            f"{mismatch}{hint}"
        ) from None
    own = {x: name for name, x in bound.arguments.items() if not (by_name or name.startswith("_"))}
    return tuple(own.get(name, name) for name in names)
