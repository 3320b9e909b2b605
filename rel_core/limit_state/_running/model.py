"""Calling the user's functions, with checks on what they return. Workers run this code."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rel_core._checks import Array, one_of
from rel_core.limit_state._problem.arguments import SOLE_MODE, Function

# Infinite values of g are clipped, so that their differences remain numbers.
LARGEST_VALUE = 1e300


@dataclass(frozen=True)
class Model:
    """All that a worker needs to call one function. Points are the columns of an array."""

    # Its key, if g is a dict of functions.
    mode: str | None
    g: Function
    arguments: tuple[str, ...]
    by_name: bool
    constants: Mapping[str, float]
    # The variables that are counts, which a g of single numbers gets as ints.
    counts: tuple[int, ...]

    def on_arrays(self, x: np.ndarray) -> Mapping[str, Any]:
        fixed = {name: np.full(x.shape[1], float(c)) for name, c in self.constants.items()}
        return self._call(list(x.copy()), fixed)  # A copy, since g may change its arguments.

    def on_numbers(self, point: Array) -> Mapping[str, Any]:
        numbers = point.tolist()
        for i in self.counts:
            numbers[i] = int(numbers[i])
        return self._call(numbers, self.constants)

    def _call(self, values: list, fixed: Mapping[str, Any]) -> Mapping[str, Any]:
        if fixed:
            rest = iter(values)
            values = [fixed[name] if name in fixed else next(rest) for name in self.arguments]
        if self.by_name:
            returned = self.g(**dict(zip(self.arguments, values, strict=True)))
        else:
            returned = self.g(*values)
        if self.mode is None and isinstance(returned, Mapping):
            return returned
        return {SOLE_MODE if self.mode is None else self.mode: returned}


def one_margin(g: Function, name: str, /, *values: Any, **named: Any) -> Any:
    """Return one entry of the dict of margins that g returns."""
    margins = g(*values, **named)
    one_of("name", name, margins if isinstance(margins, Mapping) else [SOLE_MODE])
    return margins[name] if isinstance(margins, Mapping) else margins


@dataclass
class Outcome:
    """Each mode's values at some points, NaN where it has none, and what g raised at each."""

    size: int
    values: dict[str, Array] = field(default_factory=dict)
    faults: dict[int, Exception] = field(default_factory=dict)

    def put(self, start: int, size: int, returned: Mapping[str, Any]) -> None:
        if not returned:
            raise ValueError("g must return at least one mode, got an empty dict")
        for mode, value in returned.items():
            if mode not in self.values:
                self.values[mode] = np.full(self.size, np.nan)
            self.values[mode][start : start + size] = real_values(mode, value, size)

    def rows(self, modes: Sequence[str]) -> Array:
        known = self.values
        return np.array([known[m] if m in known else np.full(self.size, np.nan) for m in modes])


def evaluate(models: Sequence[tuple[Model, bool]], x: Array) -> Outcome:
    """Run each model on one batch; the flag says whether it takes arrays."""
    outcome, singly = Outcome(x.shape[1]), [model for model, arrays in models if not arrays]
    with np.errstate(all="ignore"):
        for model in (model for model, arrays in models if arrays):
            _together(model, x, 0, outcome)
        # All the modes at one point, and then the next: they may share a remembered analysis.
        for i, point in enumerate(x.T if singly else ()):
            for model in singly:
                try:
                    returned = model.on_numbers(point)
                except Exception as error:
                    outcome.faults[i] = error
                else:
                    outcome.put(i, 1, returned)
    return outcome


def _together(model: Model, x: Array, start: int, outcome: Outcome) -> None:
    """Run a batch, and halve it if it raises."""
    try:
        returned = model.on_arrays(x)
    except Exception as error:
        if not (half := x.shape[1] // 2):
            outcome.faults[start] = error
            return
    else:
        outcome.put(start, x.shape[1], returned)
        return
    _together(model, x[:, :half], start, outcome)
    _together(model, x[:, half:], start + half, outcome)


def real_values(mode: str, returned: Any, points: int) -> Any:
    """Return what g gave as floats, with NaN where it has no real value."""
    plain = type(returned) is np.ndarray and returned.dtype == float and returned.ndim == 1
    if (plain and len(returned) == points) or (points == 1 and isinstance(returned, float)):
        return returned
    values = np.asarray(np.ma.filled(returned, np.nan) if np.ma.isMA(returned) else returned)
    if values.dtype.kind == "b":
        fault = "a number, at most 0 for failure, got True or False"
    elif values.size != points:
        fault = (
            f"one value for each point, got shape {values.shape} for {points} points: "
            "give several failure modes as a dict of named modes"
        )
    elif values.dtype.kind == "O" and any(value is None for value in values.flat):
        fault = "a real number, got None: is a return statement missing?"
    else:
        if values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        return values.astype(float, copy=False).ravel()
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
