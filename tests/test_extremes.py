"""Fits and their limits, against scipy and a plain search over the textbook's parameters."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from rel_core import extremes, records, return_periods

# The fastest mile of wind at Key West in mph, 1958 to 1976 (Simiu, Changery and Filliben, 1979).
KEY_WEST = [59, 36, 65, 49, 36, 36, 73, 81, 84, 36, 49, 40, 40, 39, 43, 45, 33, 33, 52]


def sample(n, shape, seed=0):
    return stats.genextreme(-shape, 30, 4).rvs(n, random_state=seed)


def quantiles(n, shape):
    """Return a record with no accidents of sampling."""
    return stats.genextreme(-shape, 30, 4).ppf((np.arange(n) + 0.5) / n)


def searched_profile(values, period, level, family):
    """Search over the scale at each shape, and over the shapes from a grid."""
    y_d = -np.log(-np.log1p(-1 / period))

    def loss_at(shape):
        least = max(0, np.max(shape * (level - values))) * np.exp(-shape * y_d)

        def loss(log_spare):
            scale = least + values.std() * np.exp(log_spare)
            y = y_d + (values - level) / scale
            if shape:
                y = np.log(np.exp(shape * y_d) + shape * (values - level) / scale) / shape
            return np.sum(np.log(scale) + (1 + shape) * y + np.exp(np.minimum(-y, 50)))

        return optimize.minimize_scalar(loss, bounds=(-18, 5)).fun

    if family == "gumbel":
        return -loss_at(0)
    start = min(np.linspace(-0.9, 2.1, 16), key=loss_at)
    return -optimize.minimize_scalar(loss_at, bounds=(max(-1, start - 0.2), start + 0.2)).fun


RECORDS = {
    "short": sample(10, 0.1),
    "bounded": sample(40, -0.6),
    "light": sample(20, -0.2, seed=1),
    "long": sample(150, 0.05),
    "heavy": sample(30, 0.8),
    "rounded": sample(50, 0.2).round(),
    "high outlier": np.append(sample(30, 0), 400),
    "low outlier": np.append(sample(60, 0), 0),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("period", "confidence"), [(2, 0.99), (100, 0.95), (1000, 0.8)])
@pytest.mark.parametrize("family", ["gev", "gumbel"])
@pytest.mark.parametrize("name", RECORDS)
def test_the_profile_crosses_its_floor_at_each_limit(name, family, period, confidence):
    values = RECORDS[name]
    fitted = extremes.fit(values, family, missing=[])
    level = fitted.return_level(period)
    top = searched_profile(values, period, level, family)
    assert fitted.log_likelihood == pytest.approx(top, abs=1e-4)
    for limit in fitted.interval(period, confidence):
        inside, outside = (
            searched_profile(values, period, level + share * (limit - level), family)
            for share in (0.999, 1.001)
        )
        assert inside > top - stats.chi2.ppf(confidence, 1) / 2 > outside


def test_key_west_has_an_absurd_upper_limit_and_says_so():
    fitted = extremes.fit(KEY_WEST)
    with pytest.warns(UserWarning, match="100-year level is too wide"):
        assert fitted.interval(100) == pytest.approx((85.1, 4122), rel=1e-3)
    assert fitted.return_level(100) == pytest.approx(215.5, abs=0.05)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_the_parameters_are_those_of_scipy(shape):
    values = sample(60, shape)
    gev, gumbel = extremes.fit(values), extremes.fit(values, "gumbel")
    expected = stats.genextreme.fit(values, -shape, loc=30, scale=4)
    assert (-gev.shape, gev.location, gev.scale) == pytest.approx(expected, abs=1e-3)
    assert (gumbel.location, gumbel.scale) == pytest.approx(stats.gumbel_r.fit(values))
    assert gumbel.shape == 0
    for fitted in (gev, gumbel):
        assert fitted.distribution.logpdf(values).sum() == pytest.approx(fitted.log_likelihood)
        loads = return_periods.design_load(fitted.distribution, [1.1, 50, 1e9])
        assert fitted.return_level([1.1, 50, 1e9]) == pytest.approx(loads)


@given(st.floats(-100, 100), st.floats(-1e7, 1e7), st.sampled_from(["gev", "gumbel"]))
def test_units_and_datum_do_not_matter(exponent, datum, family):
    values, unit = sample(40, 0.1), 10.0**exponent
    plain, moved = extremes.fit(values, family), extremes.fit(unit * (values + datum), family)
    found = np.array([moved.return_level(100), *moved.interval(100)]) / unit - datum
    assert found == pytest.approx([plain.return_level(100), *plain.interval(100)], rel=1e-5)


def test_a_record_a_list_and_a_series_give_one_fit():
    values, years = sample(30, 0), np.arange(1990, 2020)
    kinds = [records.AnnualMaxima(years, values), list(values[::-1]), pd.Series(values, years)]
    expected = extremes.fit(values).interval(50)
    for kind in kinds:
        assert extremes.fit(kind).interval(50) == pytest.approx(expected)


def test_periods_and_confidences_broadcast():
    fitted = extremes.fit(sample(60, 0))
    lower, upper = fitted.interval([[10], [100]], [1e-9, 0.9, 0.99])
    assert lower.shape == upper.shape == (2, 3)
    assert (lower[1, 1], upper[1, 1]) == fitted.interval(100, 0.9)
    assert upper[:, 0] == pytest.approx(fitted.return_level([10, 100]), rel=1e-4)


@pytest.mark.parametrize("n", [30, 60, 150])
@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.2])
def test_an_ordinary_record_gets_no_warning_even_when_rounded(n, shape):
    for values in (quantiles(n, shape), quantiles(n, shape).round()):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            extremes.fit(values).interval(100)
            extremes.fit(values, "gumbel").interval(10_000)
        assert caught == []


@pytest.mark.parametrize(
    ("values", "family", "message"),
    [
        (quantiles(14, 0), "gev", "too short"),
        (quantiles(9, 0), "gumbel", "too short"),
        (5 * np.round(quantiles(40, 0) / 5), "gumbel", "many ties"),
        (np.minimum(quantiles(100, 0.3), 45), "gumbel", "values equal 45,"),
        (quantiles(60, -0.7), "gev", "irregular: its shape is -0.7"),
        (quantiles(20, -1.5), "gev", "irregular: the likelihood has no peak"),
        (sample(15, -0.3, seed=2803), "gev", "irregular: .* higher still at -1"),
        (quantiles(60, 1.3), "gev", "no mean"),
    ],
)
def test_a_doubtful_fit_warns_at_the_callers_line(values, family, message):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        extremes.fit(values, family)
    assert any(re.search(message, str(warning.message)) for warning in caught)
    assert {(warning.category, warning.filename) for warning in caught} == {(UserWarning, __file__)}


def test_with_no_peak_on_the_bounded_side_the_fit_is_a_reversed_exponential():
    values = quantiles(20, -1.5)
    with pytest.warns(UserWarning, match="held at -1"):
        fitted = extremes.fit(values)
    expected = (-1, values.mean(), values.max() - values.mean())
    assert (fitted.shape, fitted.location, fitted.scale) == pytest.approx(expected)


def test_an_interval_that_never_closes_is_infinite():
    fitted = extremes.fit(KEY_WEST)
    with pytest.warns(UserWarning, match="99.9999% interval .* unbounded above"):
        lower, upper = fitted.interval(100, 0.999999)
    assert upper == np.inf
    assert min(KEY_WEST) < lower < 85


@pytest.mark.parametrize(
    ("values", "family", "message"),
    [
        ([], "gev", "too short"),
        ([1, 2, 3, 4], "gev", "at least 5 maxima"),
        ([1, 2], "gumbel", "at least 3 maxima"),
        ([7] * 30, "gumbel", "ties"),
        ([1, 2] * 15, "gev", "ties"),
        ([0] * 12 + [1, 2, 3, 5, 8, 13, 21, 34], "gev", "no GEV fit"),
        (pd.Series([1, 2, None, 4, 5, 6]), "gev", "values must be a number, got nan"),
        ([1, 2, 3, 4, np.inf], "gev", "values must be finite"),
        (np.ma.masked_less([1, 2, 3, 4, 5, -999], 0), "gev", "masked"),
        (np.ones((20, 2)), "gev", r"shape \(20, 2\)"),
        ("peaks.csv", "gev", "values must be a real number"),
        (KEY_WEST, "weibull", "family must be one of 'gev', 'gumbel'"),
    ],
)
def test_a_record_that_cannot_be_fitted_is_refused(values, family, message):
    with pytest.raises(ValueError, match=message):
        extremes.fit(values, family)


def test_a_bad_period_or_confidence_is_refused():
    fitted = extremes.fit(sample(30, 0))
    for method in (fitted.return_level, fitted.interval):
        with pytest.raises(ValueError, match="period must be greater than 1, got 1"):
            method(1)
    with pytest.raises(ValueError, match="confidence must be less than 1, got 95"):
        fitted.interval(100, 95)


GUSTS = sample(50, 0).round(1)


@pytest.mark.parametrize("family", ["gev", "gumbel"])
@pytest.mark.parametrize(
    "codes",
    [
        *([code] for code in (-9999, -99.9, -1, 99.9, 999, 9998, 32767, 9.96921e36, -3047.7)),
        *([code] * 2 for code in (0, 99, 514.4, np.nan)),
        [-9999, 999.9, -5555],
    ],
    ids=str,
)
def test_a_code_is_refused_by_its_place_and_left_out_once_listed(codes, family):
    values = np.insert(GUSTS, 7, codes)
    with pytest.raises(ValueError, match=r"at position 7\b.* missing=\["):
        extremes.fit(values, family)
    expected = extremes.fit(GUSTS, family).return_level(50)
    for kind in (values, values.astype(np.float32)):
        level = extremes.fit(kind, family, missing=codes).return_level(50)
        assert level == pytest.approx(expected, rel=1e-5)


def test_a_lone_zero_is_a_code_only_far_below_the_rest():
    with pytest.raises(ValueError, match=r"position 60.*missing=\[0\]"):
        extremes.fit(np.append(quantiles(60, 0) + 900, 0), "gumbel")
    assert extremes.fit([70, 315, 0, 120, 150, 98, 85, 190, 55, 110], "gumbel").scale > 0


def test_a_code_is_named_by_its_year_and_found_beside_a_listed_one():
    values, years = np.append(GUSTS, [-9999, 998]), np.arange(1950, 2002)
    for kind in (records.AnnualMaxima(years, values), pd.Series(values, years)):
        with pytest.raises(ValueError, match=r"998 at position 51 \(2001\).*=\[-9999, 998\]"):
            extremes.fit(kind, missing=[-9999])


@pytest.mark.parametrize("codes", [[-1], [9999] * 3])
def test_a_code_is_found_in_a_record_that_spans_decades(codes):
    floods = stats.lognorm(1.2, scale=8000).rvs(60, random_state=1).round()
    with pytest.raises(ValueError, match="looks like a code"):
        extremes.fit(np.append(floods, codes))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_measurements_are_not_taken_for_codes():
    for values in ([*KEY_WEST, 99], [*KEY_WEST, 250], sample(60, 0).round() - 30):
        extremes.fit(values)
    for seed in range(100):
        extremes.fit(sample(20, seed / 100 - 0.4, seed).round(1), "gumbel")
    values = np.append(GUSTS, 99.9)
    fitted = extremes.fit(values, "gumbel", missing=[])
    assert (fitted.location, fitted.scale) == pytest.approx(stats.gumbel_r.fit(values))


DAYS = pd.date_range("1990-01-01", periods=800)


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS[::-1].tz_localize("Asia/Tokyo"),
        DAYS.date,
        DAYS.strftime("%d/%m/%Y"),
        DAYS.year,
        DAYS.strftime("%Y%m%d").astype(int),
        pd.period_range("1990", periods=60, freq="M"),
        pd.date_range("1990", periods=60, freq="6MS"),
        pd.MultiIndex.from_product([range(1990, 1995), range(1, 13)]),
        1990 + np.arange(60) / 4,
    ],
)
def test_a_series_finer_than_annual_is_refused(index):
    with pytest.raises(ValueError, match=r"one maximum for each year, .*1990.*annual_maxima\(\)"):
        extremes.fit(pd.Series(sample(len(index), 0), index))


@pytest.mark.parametrize("dtype", ["int64", "Int64", "Float64", "object"])
def test_a_series_of_any_numeric_type_is_fitted(dtype):
    assert extremes.fit(pd.Series(KEY_WEST, dtype=dtype)).shape == extremes.fit(KEY_WEST).shape


def test_a_series_from_the_reader_is_refused():
    with pytest.raises(ValueError, match=r"pass values.annual_maxima\(\)"):
        extremes.fit(records.Series(DAYS.to_numpy(), sample(800, 0)))


def test_dated_peaks_of_water_years_are_fitted():
    # Each pair of peaks falls on either side of the first of October.
    dates = [f"{year}-{day}" for year in range(1950, 2000, 2) for day in ("09-30", "10-01")]
    expected = extremes.fit(GUSTS).return_level(50)
    for index in (pd.to_datetime(dates), pd.to_datetime(dates).year, [f"S{k}" for k in range(50)]):
        assert extremes.fit(pd.Series(GUSTS, index)).return_level(50) == expected
