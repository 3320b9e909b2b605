"""Calling the user's functions, with checks on what they return. Workers run this code."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._problem.arguments import SOLE_MODE, Function

# Infinite values of g are clipped, so that their differences remain numbers.
LARGEST_VALUE = 1e300


@dataclass(frozen=True)
class Model:
    """All that a worker needs to call g."""

    functions: Mapping[str, Function]
    # Whether g was given as a dict of functions.
    named: bool
    arguments: tuple[str, ...]
    # The functions that are called by keyword.
    by_name: frozenset[str]
    constants: Mapping[str, float]
    # The variables that are counts, which a g of single numbers gets as ints.
    counts: tuple[int, ...]

    def __call__(self, x: np.ndarray, modes: Sequence[str] = ()) -> Mapping[str, Any]:
        """Return the margins by name, from the numbers of one point or the columns of an array."""
        if self.named:
            return {mode: self._run(mode, x) for mode in modes or self.functions}
        returned = self._run(SOLE_MODE, x)
        return returned if isinstance(returned, Mapping) else {SOLE_MODE: returned}

    def _run(self, mode: str, x: np.ndarray) -> Any:
        if x.ndim == 1:
            values = [int(v) if i in self.counts else v for i, v in enumerate(x.tolist())]
        else:
            values = list(x.copy())  # A copy, since g may change its arguments.
        for name, c in self.constants.items():
            values.insert(
                self.arguments.index(name), c if x.ndim == 1 else np.full(len(x.T), c, float)
            )
        if mode in self.by_name:
            return self.functions[mode](**dict(zip(self.arguments, values, strict=True)))
        return self.functions[mode](*values)


@dataclass
class Outcome:
    """Each mode's values at some points, NaN where it has none, and what g raised at each."""

    size: int
    values: dict[str, Array] = field(default_factory=dict)
    faults: dict[int, Exception] = field(default_factory=dict)

    def put(self, start: int, size: int, returned: Mapping[str, Any]) -> None:
        for mode, value in returned.items():
            if mode not in self.values:
                self.values[mode] = np.full(self.size, np.nan)
            self.values[mode][start : start + size] = _real_values(mode, value, size)

    def rows(self, modes: Sequence[str]) -> Array:
        known = self.values
        return np.array([known[m] if m in known else np.full(self.size, np.nan) for m in modes])


def evaluate(model: Model, x: Array, arrays: bool, modes: Sequence[str] = ()) -> Outcome:
    """Run one batch, as arrays or point by point. Arrays that raise are halved."""
    outcome = Outcome(x.shape[1])
    parts = [(0, outcome.size)] if arrays else [(i, 1) for i in range(outcome.size)]
    with np.errstate(all="ignore"):
        for start, size in parts:
            try:
                returned = model(x[:, start : start + size] if arrays else x[:, start], modes)
            except Exception as error:
                if half := size // 2:
                    parts += [(start, half), (start + half, size - half)]
                else:
                    outcome.faults[start] = error
                continue
            if not returned:
                raise ValueError("g must return at least one mode, got an empty dict")
            outcome.put(start, size, returned)
    return outcome


def _real_values(mode: str, returned: Any, points: int) -> Any:
    """Return what g gave as floats, with NaN where it has no real value."""
    values = np.ma.filled(returned, np.nan)
    if values.dtype.kind == "b":
        fault = "a number, at most 0 for failure, got True or False"
    elif values.size != points:
        fault = (
            f"one value for each point, got shape {values.shape} for {points} points: "
            "give several failure modes as a dict of named modes"
        )
    elif values.dtype.kind == "O" and any(value is None for value in values.flat):
        fault = "a real number, got None: is a return statement missing?"
    elif values.dtype.kind == "c":
        return np.where(values.imag == 0, values.real, np.nan).ravel()
    else:
        return values.ravel()
    raise ValueError(f"{_subject(mode)} must return {fault}")


def complaint(mode: str, fault: Exception | None, where: str) -> Exception:
    """Return the error to raise for a point at which a mode has no value."""
    if fault is None:
        return ValueError(
            f"{_subject(mode)} must be a real number, got NaN at {where}: such a point is "
            "neither safe nor failed, so define it there or bound the variables"
        )
    if not isinstance(fault, ValueError | ArithmeticError):
        fault.add_note(f"g raised this at {where}")
        return fault
    error = ValueError(f"g must have a value at every point, got {fault!r} at {where}")
    error.__cause__ = fault
    return error


def cause_of(complaint: Exception) -> str:
    """Return what a `complaint` found and where, without its advice."""
    text = " ".join([str(complaint), *getattr(complaint, "__notes__", [])])
    return text.partition(": such a point")[0]


def _subject(mode: str) -> str:
    return mode if mode == SOLE_MODE else f"mode {mode!r}"
