"""The arguments of a reader. An agency's file fills in those that its customs settle."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from rel_core._checks import whole_number


class Options(SimpleNamespace):
    def __init__(self, **arguments: Any) -> None:
        super().__init__(**{"year_start": None, **arguments}, agency="", rejected=set())
        self.skiprows = whole_number("skiprows", arguments["skiprows"] or 0, at_least=0)
        self.codes = [str(code).strip() for code in as_list(self.missing) if code is not None]
        for name, is_valid, rule in [
            ("year_start", self.year_start in range(1, 13), "a month, from 1 to 12"),
            ("decimal", self.decimal in (".", ","), "'.' or ','"),
            ("dayfirst", self.dayfirst in (True, False), "True or False"),
            ("date_format", "%y" in str(self.date_format).lower(), "a form such as '%d.%m.%Y'"),
            ("where", isinstance(self.where, Mapping), "a dict, such as {'site': 'A'}"),
            ("missing", not isinstance(self.missing, str) or len(self.missing) < 2, "a list"),
        ]:
            if not is_valid and getattr(self, name) is not None:
                raise ValueError(f"{name} must be {rule}, got {getattr(self, name)!r}")


def as_list(value: object) -> list[Any]:
    return np.array(list(value) if isinstance(value, set) else value, dtype=object).ravel().tolist()
