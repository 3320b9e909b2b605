"""The arguments that the chain and the simulator share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, broadcast, real_array, require
from rel_core._labels import paired
from rel_core.load_combination._frame import PortalFrame
from rel_core.load_combination._loads import ShockLoad, SustainedLoad


@dataclass(frozen=True)
class Case:
    """One structure, the durations asked of it, and their places in the flattened result."""

    capacity: float | PortalFrame
    durations: Array
    places: np.ndarray


def split_cases(
    sustained: SustainedLoad,
    shocks: ShockLoad,
    capacity: ArrayLike | PortalFrame,
    duration: ArrayLike,
) -> tuple[tuple[int, ...], list[Case]]:
    """Validate a call; return the shape of its result, and one case for each distinct capacity."""
    for name, load, kind in ("sustained", sustained, SustainedLoad), ("shocks", shocks, ShockLoad):
        if not isinstance(load, kind):
            raise ValueError(f"{name} must be a {kind.__name__}, got {load!r}")
    capacity, duration = paired(capacity=capacity, duration=duration)
    durations = real_array("duration", duration, at_least=0)
    longest = 1e100 / max(sustained.rate + shocks.rate, 1e-100)
    require("duration", durations, durations <= longest, "not too large for these rates")
    if not isinstance(capacity, PortalFrame):
        capacities, durations = broadcast(
            capacity=real_array("capacity", capacity), duration=durations
        )
    flat = durations.ravel()
    if not flat.size:
        return durations.shape, []
    if isinstance(capacity, PortalFrame):
        return durations.shape, [Case(capacity, flat, np.arange(flat.size))]
    order = np.argsort(capacities, axis=None)
    distinct, starts = np.unique(capacities.ravel()[order], return_index=True)
    return durations.shape, [
        Case(float(value), flat[places], places)
        for value, places in zip(distinct, np.split(order, starts[1:]), strict=True)
    ]
