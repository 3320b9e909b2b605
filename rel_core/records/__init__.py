"""Read annual maxima, or a time series to take them from, as the file was really saved."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rel_core.records._results import AnnualMaxima, Series

if TYPE_CHECKING:
    from rel_core.records._read import read_annual_maxima, read_series

__all__ = ["AnnualMaxima", "Series", "read_annual_maxima", "read_series"]
__dir__ = __all__.copy  # so that help() and the API page find the readers


def __getattr__(name: str) -> Any:
    """Import the readers, and so pandas, only when one is asked for."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}._read"), name)
