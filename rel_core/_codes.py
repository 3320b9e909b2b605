"""Tell the codes that stand for a missing value, such as -9999, from measurements."""

import re

import numpy as np

from rel_core._checks import Array

# The digits of a code, without its sign and point: a run, or the end of a computer's range.
_LONG_CODE = re.compile(r"9{3,}[1-9]?|998|8{4,}|7{4,}|3276[678]|65535|214748")
_SHORT_CODES = (99, -1, -9, -9.9, -99, -777, -888, -998, -1000, -10_000)


def likely_codes(values: Array, listed: Array, are_maxima: bool = True) -> list[float]:
    """Return the values that stand too far from the rest, given their digits and their repeats.

    `listed` holds the codes that the user has named. Others often lie beside them.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    digits = (f"{abs(x):.6g}".partition("e")[0].replace(".", "") for x in distinct.tolist())
    is_long = np.array([bool(_LONG_CODE.fullmatch(each.lstrip("0"))) for each in digits], bool)
    is_long |= np.isclose(distinct[:, None], listed, rtol=0.01, atol=3).any(axis=1) & (
        distinct != 0
    )
    is_short = np.isclose(distinct[:, None], _SHORT_CODES, rtol=1e-7).any(axis=1)
    is_stray, is_zero = _strays(distinct, counts), (distinct == 0) & are_maxima
    is_plain = ~(is_long | is_short | is_stray | is_zero)
    if len(plain := distinct[is_plain]) < 2:
        return []
    gap = np.maximum(plain[0] - distinct, distinct - plain[-1])
    # One true value may well be 99 or a dry year's 0, so it must stand further out than two.
    is_apart = gap > np.ptp(plain) / np.where((counts > 1) | is_long, 4, 1 + is_zero)
    is_negative = (distinct < 0) & (plain[0] >= 0) & (gap > np.diff(plain).min())
    is_frequent = is_long & (counts > 2 * counts[is_plain].max())
    return distinct[~is_plain & (is_stray | is_apart | is_negative | is_frequent)].tolist()


def _strays(distinct: Array, counts: np.ndarray) -> np.ndarray:
    """Mark the values beyond a gap that no law of maxima leaves, whatever their digits."""
    is_stray, gaps = np.zeros(len(distinct), dtype=bool), np.diff(distinct)
    # Up to three at each end are tried, while five or more are left to judge them by.
    for k in range(1, min(len(distinct) - 4, 4)):
        # The upper tail may be heavy, but it does not give the same far value twice.
        most = 1e3 if counts[-k] == 1 else 2
        is_stray[-k:] |= gaps[-k] > most * np.ptp(distinct[:-k])
    for k in range(1, min(int(np.sum(~is_stray)) - 4, 4)):
        most = 3 if counts[k - 1] == 1 else 1
        is_stray[:k] |= gaps[k - 1] > most * np.ptp(distinct[k:][~is_stray[k:]])
    return is_stray
