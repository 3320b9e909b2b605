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
            what = f"mode {name!r} must be a function"
            if function is g:
                what = "g must be a function, or a dict of named modes"
            raise ValueError(f"{what} (lambdify a sympy expression first), got {function!r}")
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
    copy: tuple[Any, ...] | dict[str, Any] = ()
    axes = axis_labels(variables)
    if isinstance(variables, Mapping) or (len(axes) == 1 and axes[0]):
        copy = {str(name): value for name, value in variables.items()}
        if len(copy) < len(variables):
            raise ValueError(f"variables must have distinct names, got {list(variables.keys())}")
    elif isinstance(variables, Iterable):
        copy = tuple(variables)
    if not copy:
        raise ValueError(
            f"variables must be a list or dict of at least one distribution, got {variables!r}"
        )
    return copy


def constants_among(variables: Mapping[str, Any]) -> dict[str, float]:
    constants = {
        name: value if isinstance(value, int) else real_number(f"variable {name}", float(value))
        for name, value in variables.items()
        if isinstance(value, numbers.Real)
    }
    if len(constants) == len(variables):
        raise ValueError("variables must include at least one distribution, got only numbers")
    return constants


def argument_names(modes: Mapping[str, Function], variables: tuple | dict) -> tuple[str, ...]:
    """Name the variables, and check that every mode can be called with them."""
    each = {name: _names_in(name, g, variables) for name, g in modes.items()}
    numbered = _numbered(variables)
    first, names = next(
        ((mode, own) for mode, own in each.items() if own != numbered), ("", numbered)
    )
    for mode, own in each.items():
        if any(name in names and names.index(name) != i for i, name in enumerate(own)):
            raise ValueError(
                f"modes must take a list of variables in one order, got {first}{names} and "
                f"{mode}{own}: reorder the arguments, or give the variables as a dict"
            )
    return names


def takes_names(g: Function) -> bool:
    """Say whether g can be called by keyword, which ``lambda *x`` cannot."""
    signature = _signature(g)
    return signature is None or any(
        each.kind is not each.VAR_POSITIONAL for each in signature.parameters.values()
    )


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


def _numbered(variables: tuple | dict) -> tuple[str, ...]:
    return tuple(f"x{i + 1}" for i in range(len(variables)))


def _signature(g: Function) -> inspect.Signature | None:
    try:
        return inspect.signature(g)
    except (TypeError, ValueError):
        return None


def _names_in(mode: str, g: Function, variables: tuple | dict) -> tuple[str, ...]:
    by_name = isinstance(variables, dict)
    names = tuple(variables) if by_name else _numbered(variables)
    signature = _signature(g)
    if signature is None or not takes_names(g):
        return names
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
    if by_name:
        return names
    own = {value: name for name, value in bound.arguments.items() if not name.startswith("_")}
    return tuple(own.get(name, name) for name in names)
