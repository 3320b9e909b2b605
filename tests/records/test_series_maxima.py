"""From a series to its annual maxima."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rel_core.records import AnnualMaxima, Series


def flat(times):
    return Series(times, np.ones(len(times)))


@pytest.mark.filterwarnings("ignore:left out")
@given(st.integers(1, 12), st.floats(0, 0.5), st.integers(0, 99))
def test_maxima_and_coverage_agree_with_counting_days(year_start, lost, seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range("1966-01-01", "1973-12-31")
    days = days[rng.random(len(days)) > lost * 0.6 * (days.year % 2)]
    values = pd.Series(rng.gumbel(size=len(days)), days)
    expected = {}
    for year in range(1965, 1974):
        start, end = (pd.Timestamp(y, year_start, 1) for y in (year, year + 1))
        inside = values[(days >= start) & (days < end)]
        if len(inside) >= 0.8 * (end - start).days:
            expected[year] = inside.max()
    record = Series(days[::-1], values[::-1]).annual_maxima(year_start)
    assert dict(zip(record.years, record.values, strict=True)) == expected


@pytest.mark.parametrize(("step", "needed"), [("h", 7008), ("D", 292), ("MS", 10), ("ME", 10)])
def test_the_limit_of_coverage(step, needed):
    full = pd.date_range("2000-01-01", "2000-12-31 23:00", freq=step)
    more = pd.date_range("2001-01-01", periods=needed, freq=step)
    assert flat(full.append(more)).annual_maxima().years.tolist() == [2000, 2001]
    with pytest.warns(UserWarning, match=r"below 80%: 2001 \(7\d%\)$"):
        assert flat(full.append(more[:-1])).annual_maxima().years.tolist() == [2000]


def test_every_year_left_out_is_named_and_so_is_a_lost_record():
    days = pd.date_range("2000-01-01", "2000-12-31").append(pd.date_range("2002", periods=73))
    with pytest.warns(UserWarning, match=r"2001 \(0%\), 2002 \(20%\); 2002 holds the largest"):
        Series(days, np.arange(len(days))).annual_maxima()


def test_a_gauge_may_change_its_step_but_a_thin_year_is_incomplete():
    hours = pd.date_range("2000-01-01", "2004-12-31 23:00", freq="h")
    assert len(flat(hours[(hours.year > 2001) | (hours.hour == 9)]).annual_maxima().years) == 5
    with pytest.warns(UserWarning, match=r"2002 \(50%\)$"):
        flat(hours[(hours.year != 2002) | (hours.hour % 2 == 0)]).annual_maxima()


def test_a_list_of_events_needs_a_coverage_of_zero():
    events = Series(["1990-01-02", "1990-11-02", "1992-03-04"], [5, 7, 6])
    with pytest.raises(ValueError, match="Lower min_coverage"):
        events.annual_maxima()
    with pytest.warns(UserWarning, match="1991"):
        assert events.annual_maxima(min_coverage=0).values.tolist() == [7, 6]


@pytest.mark.parametrize("options", [{"year_start": 0}, {"year_start": 1.5}, {"min_coverage": 80}])
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        flat(["1990-01-01"]).annual_maxima(**options)


@pytest.mark.parametrize(
    ("times", "values"), [([1990], [1]), (["NaT"], [1]), (["1990"], [1, 2]), (["1990"], [np.nan])]
)
def test_a_series_is_validated_when_made(times, values):
    with pytest.raises(ValueError, match="must"):
        Series(times, values)


def test_masked_values_are_left_out():
    values = np.ma.masked_equal([5, 9999, 7], 9999)
    record = AnnualMaxima([1990, 1991, 1992], values)
    assert (record.years.tolist(), record.values.tolist()) == ([1990, 1992], [5, 7])
    assert AnnualMaxima(None, values).values.tolist() == [5, 7]
    series = Series(["1990-01-01", "1990-01-02", "1990-01-03"], values)
    assert series.values.tolist() == [5, 7] and series.times[1] == np.datetime64("1990-01-03")


@pytest.mark.parametrize("given_as", [pd.Index, pd.Series, list, lambda t: t.astype(str).tolist()])
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Denver"])
def test_zoned_times_stay_on_their_own_clock(zone, given_as):
    times = pd.to_datetime(["2020-12-31 22:00", "2021-01-01 02:00"])
    assert (Series(given_as(times.tz_localize(zone)), [1, 2]).times == times).all()
