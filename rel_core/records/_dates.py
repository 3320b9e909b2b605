"""From cells to times, on the clock of the file. Dates that leave a doubt have several readings."""

import re
from datetime import date

import numpy as np
import pandas as pd

from rel_core.records import _patterns as are
from rel_core.records._options import Options
from rel_core.records._table import NOTE_HINT, Table, each, matcher

_PLAIN = ["%Y %m %d", "%Y%m%d", "%Y %m", "%m %Y", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%b %Y"]
_PLAIN += ["%Y %b", "%d %b %y", "%b %y"]
_BY_DAYFIRST = {True: ["%d %m %Y", "%d %m %y"], False: ["%m %d %Y", "%m %d %y"]}
_CURE = "correct it, or give date_format= or time="
SWAPPED = "day, month and year could be swapped; give dayfirst=True or False, or date_format="


def joined(table: Table, columns: list[int], options: Options) -> pd.Series:
    """Write the parts of each time as one text: 1990-3-14 6:05."""
    text = table.cells[columns[0]]
    marks = "    " if options.date_format else "-- :" if len(text.iloc[0]) <= 4 else " :"
    for mark, column in zip(marks, columns[1:], strict=False):
        part = table.cells[column].str.zfill(2 * (mark == ":"))
        text = text.str.removesuffix(" 00:00:00") + mark + part
    return text


def readings(table: Table, text: pd.Series, options: Options) -> list[pd.Series]:
    """Return the times, once for each form that fits all of them."""
    if form := options.date_format:
        text = text.str.replace(f"{are.ZONE}$", "", regex=True) if "%z" in form.lower() else text
        times = _parsed(text, [re.sub(" ?%[zZ]", "", form)])
        table.refuse(times.isna(), f"does not have the date_format {form!r}", text)
        return [times]
    found = [(m[1], m[2] or "0") if m else ("", "99") for m in map(matcher(are.DATE), text)]
    parts = pd.DataFrame(found, text.index, dtype=object)
    seconds = each(parts[1], _seconds, float)
    table.refuse(seconds > 86_400, f"is not a date; {_CURE}, or, {NOTE_HINT}", text)
    if (seconds.min(), seconds.max()) == (3600, 86_400):  # the hours are numbered 1 to 24
        seconds -= 3600
    days = each(parts[0], lambda day: " ".join(re.findall(r"\d+|(?<![^\W\d])[^\W\d]{3}", day)))
    orders = [forms for first, forms in _BY_DAYFIRST.items() if options.dayfirst in (None, first)]
    tried = [_parsed(days, forms) for forms in [_PLAIN, *orders]]
    # 05/03/14 seldom starts with the year, so that reading counts only if it is in order.
    year_first = _parsed(days, ["%y %m %d"])
    tried += [year_first] * (options.dayfirst is None and year_first.is_monotonic_increasing)
    cause = f"is no such date, or not of the others' form, or has no English month; {_CURE}"
    table.refuse(max(tried, key=pd.Series.count).isna(), cause, text)
    return [day + pd.to_timedelta(seconds, unit="s").array for day in tried if day.notna().all()]


def _parsed(text: pd.Series, forms: list[str]) -> pd.Series:
    which, distinct = pd.factorize(text.to_numpy())
    found = [pd.Series(pd.to_datetime(distinct, format=form, errors="coerce")) for form in forms]
    times = pd.concat(found).dropna().groupby(level=0).first().reindex(found[0].index)
    if any("%y" in form and f.notna().all() for form, f in zip(forms, found, strict=True)):
        # The latest century that keeps the record in order and in the past.
        now, running = date.today().year, pd.Series(np.unwrap(times.dt.year, period=100))
        is_sorted = running.is_monotonic_increasing or running.is_monotonic_decreasing
        latest = running.max() if is_sorted else running
        shifts = running - latest + now - (now - latest) % 100 - times.dt.year
        times = pd.concat(t + pd.DateOffset(years=int(n)) for n, t in times.groupby(shifts))
    return times.sort_index().iloc[which].set_axis(text.index)


def _seconds(clock: str) -> float:
    match = matcher(are.CLOCK)(clock)
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    hour = hour % 12 + 12 * (match[4].upper() == "PM") if match[4] else hour
    return 3600 * hour + 60 * minute + second if minute < 60 else np.inf


def without_repeats(table: Table, times: pd.Series, values: np.ndarray) -> np.ndarray:
    """Leave out copies of a row, and refuse a time that has two values."""
    is_far = (times.dt.year - times.dt.year.median()).abs() > 250
    table.refuse(is_far, "the date is far from the others; look for a typing error")
    again = times[is_repeat := times.duplicated().to_numpy()]
    # When the clocks go back, one hour of the night comes twice, once in a year.
    is_yearly = again.dt.floor("h").nunique() == again.dt.year.nunique()
    is_repeat = is_repeat & ~(is_yearly & (times.dt.hour < 4) & (times.dt.hour.nunique() > 12))
    is_copy = is_repeat & pd.DataFrame({"time": times, "value": values}).duplicated()
    cure = "correct it, choose a station with where=, or give all the columns of the time in time="
    table.refuse(is_repeat & ~is_copy, f"the time is repeated, with another value; {cure}")
    table.note("left out as a copy of an earlier line", times.index[is_copy])
    return ~is_copy.to_numpy()
