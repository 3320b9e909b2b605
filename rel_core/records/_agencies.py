"""The files of peaks whose agency has customs that the table does not show."""

import re

import pandas as pd

from rel_core.records._options import Options
from rel_core.records._patterns import MONTHS
from rel_core.records._table import Table, folded, matches

# The USGS codes under which a peak is not simply the measured maximum of a natural river.
_CAVEATS = {
    "1|MAXDAILYMEAN": "a daily mean",
    "3": "affected by a dam failure",
    "4|LESSTHAN": "less than the value given",
    r"5|6|\bC\b|REGULAT|URBAN": "affected by regulation, diversion or urbanisation",
    "8|GREATERTHAN": "greater than the value given",
    r"\bA\b": "of an uncertain year",
}


def nrfa_table(lines: list[str], options: Options) -> list[str]:
    """Note the customs of an NRFA file, and blank the lines of an .AM file outside its table."""
    if any(line.startswith("dataType,id,amax") for line in lines[:100]):
        _adopt(options, "NRFA", 10, 1, 0)
    if not folded(lines[0]).startswith("[station number]"):
        return lines
    section, kept, start = "", [], 10
    for line in lines:
        if title := re.fullmatch(r"\[(.*)\][\s,]*", line.strip()):
            section, line = folded(title[1]), "Date,Flow,Stage"
        elif section == "am details" and folded(line).startswith("year type"):
            start = next((n for n, name in enumerate(MONTHS, 1) if name in folded(line)), 1)
        elif section == "am rejected" and (years := re.findall(r"\d{4}", line)):
            options.rejected.update(range(int(years[0]), int(years[-1]) + 1))
        kept.append(line if section == "am values" else "")
    if kept.count("Date,Flow,Stage") != 1:
        raise ValueError("the file must hold one station's [AM Values], as its .AM file does")
    _adopt(options, "NRFA", start, "Flow", "Date")
    options.codes, options.decimal = [*options.codes, "-9.999", "-9999", "-999"], "."
    return kept


def note_usgs(table: Table, options: Options) -> None:
    """Choose the flows of a USGS peak file, in the RDB format or the newer CSV."""
    if len(table.headed("peak_dt|peak_va")) == 2:
        _adopt(options, "USGS", 10, "peak_va", "peak_dt")
    elif len(table.headed("water_year|parameter_code|value")) == 3:
        _adopt(options, "USGS", 10, "value", "water_year")
        options.where = {"parameter_code": "00060", **(options.where or {})}


def _adopt(options: Options, agency: str, month: int, column: str | int, time: str | int) -> None:
    if options.year_start not in (None, month):
        raise ValueError(f"year_start must be {month}, as at {agency}, got {options.year_start}")
    options.agency, options.year_start, options.time = agency, month, time
    options.column = column if options.column is None else options.column


def accepted(table: Table, years: pd.Series, options: Options) -> pd.Series:
    """Say which years belong in a fit, and name the others."""
    is_out = years.isin(options.rejected)
    table.note("left out as rejected by the agency", years.index[is_out])
    for column in table.headed("peak_cd|qualifier") if options.agency == "USGS" else []:
        is_historic = matches(table.cells[column], r".*(7|\bO\b|HISTORIC).*")
        # Between two gauged years, it would have been measured whatever its size.
        gauged = years[~is_historic]
        is_out = is_historic & ~(years.isin(gauged + 1) & years.isin(gauged - 1))
        table.note("left out as historic, so known only because it was large", years.index[is_out])
        for code, meaning in _CAVEATS.items():
            is_marked = matches(table.cells[column], f".*({code}).*") & ~is_out
            table.note(f"kept, though USGS marks the peak as {meaning}", years.index[is_marked])
    table.refuse(is_out.all(), "the agency marks this year and all others as rejected or historic")
    return ~is_out
