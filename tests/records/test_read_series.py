"""Reading a time series. The layouts are the agencies'; the numbers are invented."""

from datetime import datetime, timedelta

import pandas as pd
import pytest

from rel_core.records import read_series


def sample(times):
    return {time: i * 37 % 101 / 4 for i, time in enumerate(times)}


DAILY = sample(datetime(1999, 12, 1) + timedelta(i) for i in range(100))
HOURLY = sample(datetime(1999, 12, 30) + timedelta(hours=i) for i in range(96))
MONTHLY = sample(datetime(1998 + i // 12, 1 + i % 12, 1) for i in range(36))


def text(heading, form, data=DAILY):
    rows = [
        form.format(t=t, v=v, comma=str(v).replace(".", ","), n=n, other=n * 7 % 31, end=t.hour + 1)
        for n, (t, v) in enumerate(data.items(), 1)
    ]
    return "\n".join([heading, *rows, ""])


LAYOUTS = {
    "USGS daily": (
        "# note\nagency_cd\tsite_no\tdatetime\t1_00060\t1_00060_cd\n5s\t15s\t20d\t14n\t10s",
        "USGS\t20010101\t{t:%Y-%m-%d}\t{v}\tA:e",
    ),
    "NRFA": ("file,timestamp,2024-03-05T18:11:35\ndata,first,1999-12-01", "{t:%Y-%m-%d},{v}"),
    "NOAA": (
        '"STATION","NAME","LATITUDE","DATE","PRCP","PRCP_ATTRIBUTES"',
        '"US1","DUNBY, NY US","40.7","{t:%Y-%m-%d}","{v}",",,W,{other}"',
    ),
    "Canada": (" ID,PARAM,Date,Flow,SYM", "09ZZ001,1,{t:%Y/%m/%d},{v},B"),
    "BoM": (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality",
        "IDCJAC0009,099001,{t:%Y,%m,%d},{v},{other},Y",
    ),
    "DWD": ("STATIONS_ID;MESS_DATUM;QN_3;  F;eor", "  2014;{t:%Y%m%d%H};{other}; {v};eor", HOURLY),
    "KNMI": ("BRON: KNMI\n\n# STN,YYYYMMDD,  HH,  FH\n", "  260,{t:%Y%m%d},  {end},  {v}", HOURLY),
    "NDBC": ("#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s", "{t:%Y %m %d %H %M}  {v}", HOURLY),
    "hour after a dash": ("time; Hs (m)", "{t:%Y-%m-%d-%H}; {v}", HOURLY),
    "short years": ("", "{t.month}/{t.day}/{t:%y}\t{v}"),
    "R": ('"time" "q"', '"{n}" {t:%Y-%m-%d %H:%M:%S} {v}', HOURLY),
    "pandas": (",time,0", "{n},{t:%Y-%m-%d %H:%M:%S}+01:00,{v}", HOURLY),
    "German Excel": ("Datum;Uhrzeit;Pegel", "{t:%d.%m.%Y;%H:%M};{comma}", HOURLY),
    "Finnish Excel": ("Aika;Taso", "{t:%d.%m.%Y %H.%M};{comma}", HOURLY),
    "dated titles": ("Fr.o.m;T.o.m\n1961-01-01;2020-01-01\n\nDatum;Vind", "{t:%Y-%m-%d};{v}"),
    "American Excel": ("Time,Level", "{t:%m/%d/%Y %I:%M %p},{v}", HOURLY),
    "hours without minutes": ("time,wind", "{t:%Y-%m-%d %H},{v}", HOURLY),
    "spaces in dates": ("Date Flow", "{t:%d %b %Y} {v}"),
    "rain in mm": ("Day,Month,Year,mm", "{t.day},{t.month},{t.year},{v}"),
    "newest first": ("Level,Date", '{v},"{t:%B %d, %Y}"', dict(reversed(DAILY.items()))),
    "months": ("month,v", "{t:%Y-%m},{v}", MONTHLY),
    "months in Excel": ("month,v", "{t:%b-%y},{v}", MONTHLY),
    "months in words": ("Year,Month,Rain", "{t:%Y,%B},{v}", MONTHLY),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(series, name):
    assert series(text(*LAYOUTS[name])) == (*LAYOUTS[name], DAILY)[2]


@pytest.mark.parametrize(
    ("heading", "form", "data", "cure"),
    [
        ("YEAR,DOY,WS10M", "{t:%Y,%j},{v}", DAILY, {"time": [0, 1], "date_format": "%Y %j"}),
        ("", "{t.year},{t.month},{t.day},{t.hour},{v}", HOURLY, {"time": [0, 1, 2, 3]}),
        ("date,v", "{t:%Y_%m_%d},{v}", DAILY, {"date_format": "%Y_%m_%d"}),
        ("From,To,v", "{t:%Y-%m-%d},2020-01-01,{v}", DAILY, {"time": "From"}),
        ("Zero\n1970-01-01;210.5\nValues:", "{t:%Y-%m-%d};{v}", DAILY, {"skiprows": 2}),
    ],
)
def test_the_refusal_names_the_argument_that_settles_it(series, heading, form, data, cure):
    with pytest.raises(ValueError, match=f"{next(iter(cure))}="):
        series(text(heading, form, data))
    assert series(text(heading, form, data), **cure) == data


def test_records_side_by_side_keep_their_own_dates(series):
    both = text("Date,A,Date,B", "1980-{t:%m-%d},1,{t:%Y-%m-%d},{v}")
    with pytest.raises(ValueError, match="time=0 or time=2"):
        series(both, "B")
    assert series(both, "B", time=2) == DAILY


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Date,Rain,Time of most rain,Gust", "{t:%Y/%m/%d},{other},2020/01/01 00:00,{v}"),
        ("Date,Rain,Time,Gust", "{t:%Y/%m/%d},{other},14:10,{v}"),
        ("Year,Month,Day,Date of most rain,Gust", "{t:%Y,%m,%d},2020-01-01,{v}"),
    ],
)
def test_the_time_of_another_quantitys_peak_is_not_taken(series, heading, form):
    assert series(text(heading, form), "Gust") == DAILY


def test_fractions_of_a_year_are_refused(series):
    rows = [f"{t.year + (t.month - 0.5) / 12:.4f}; {v};0" for t, v in MONTHLY.items()]
    with pytest.raises(ValueError, match="no date with a value"):
        series("\n".join(rows))


def test_codes_beside_a_listed_one_are_refused(series):
    snow = text("date,v", "{t:%Y-%m-%d},{v}") + "2000-03-10,998\n2000-03-11,999"
    with pytest.raises(ValueError, match=r"line 102 .*add 998 to missing="):
        series(snow, missing=[999])


def test_months_or_days_across_the_page(series):
    months = pd.Series(MONTHLY.values(), [(t.year, t.month) for t in MONTHLY])
    wide = months.set_axis(pd.MultiIndex.from_tuples(months.index, names=["Year", None])).unstack()
    wide.columns = [f"{t:%b}" for t in list(MONTHLY)[:12]]
    assert series(wide.assign(Annual=500).to_csv()) == MONTHLY
    with pytest.raises(ValueError, match="do not run from January"):
        series(wide.iloc[:, [9, 10, 11, *range(9)]].to_csv())
    index = pd.MultiIndex.from_tuples(
        [t.timetuple()[:3] for t in DAILY], names=["Year", "Month", 0]
    )
    with pytest.warns(UserWarning, match="missing value"):
        assert series(pd.Series(DAILY.values(), index).unstack().to_csv(), warns=True) == DAILY


def test_day_and_month_are_not_guessed(series):
    monthly = text("date,v", "{t:%d/%m/%Y},{v}", MONTHLY)
    with pytest.raises(ValueError, match=r"line 3 .*swapped.*dayfirst=True"):
        series(monthly)
    assert series(monthly, dayfirst=True) == MONTHLY
    assert list(series(monthly, dayfirst=False))[1] == datetime(1998, 1, 2)
    with pytest.raises(ValueError, match=r"line 14 .*no such date"):
        series(text("date,v", "{t:%d/%m/%Y},{v}"), dayfirst=False)


def test_dates_that_a_spreadsheet_half_converted_are_refused(series):
    rows = [f"{t:%Y-%d-%m},1" if t.day <= 12 else f"{t:%d/%m/%Y},2" for t in DAILY]
    with pytest.raises(ValueError, match="not of the others' form"):
        series("\n".join(rows))


def test_short_years_stay_in_order(series):
    times = [datetime(year, 1, 20) for year in range(1915, 1960)]
    assert list(series(text("", "{t:%d/%m/%y},{v}", sample(times)))) == times


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("12-03,18.5", "12-03,18,5", "line 4 .*stray separator"),
        ("12-03,18.5", "12-03,18.5k", "line 4 .*not a finite number"),
        ("12-03,18.5", "12-03,-999", r"line 4 .*missing=\[-999\]"),
        ("12-03,18.5", "12-03,999.9", r"line 4 .*missing=\[999.9\]"),
        ("12-03,18.5", '12-03,"18.5', "line 4 .*not a finite number"),
        ("1999-12-03", "1999-12-32", "line 4 .*no such date"),
        ("1999-12-03", "1999-12-02", "line 4 .*repeated, with another value"),
        ("1999-12-03", "", "line 4 .*not a date"),
        ("1999-12-01", "1999-12-O1", "line 2 .*not a date"),
        ("1999-12-03", "1699-12-03", "line 4 .*far from the others"),
    ],
)
def test_a_damaged_row_is_named(series, right, wrong, message):
    with pytest.raises(ValueError, match=message):
        series(text("date,v", "{t:%Y-%m-%d},{v}").replace(right, wrong))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("date,a,b", "{t:%Y-%m-%d},{v},{other}"), "column='a' or column='b'"),
        (text("v", "{v}"), "no date with a value"),
        ("Year,Flow\n1990,4\n1991,5", "use read_annual_maxima"),
        (text("Month,Day,Upper", "{t:%m,%d},19{other:02}"), "give time="),
        (text("Water year,Month,Day,Q", "{t:%Y,%m,%d},{v}"), "these are water years"),
        (text("STATION,date,flow", "44,{t:%Y-%m-%d},"), "no column of values"),
        ("", "empty"),
        ("1," * 2000, "1,000 columns"),
    ],
    ids=range(8),
)
def test_other_refusals(series, content, message):
    with pytest.raises(ValueError, match=message):
        series(content)


def test_a_short_row_between_spaces_is_refused(series):
    with pytest.raises(ValueError, match=r"line 4 .*write NA"):
        series(text("date a b", "{t:%Y-%m-%d} {v} {other}").replace(" 18.5", ""), "a")


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(150_000_001)
    with pytest.raises(ValueError, match="150 MB"):
        read_series(file.name)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2000-03-10,Ice", "missing value: line 102"),
        ("2000-03-10", "missing value: line 102"),
        ("2000-02-30,-999", "missing value: line 102"),
        ("Mean,12.5", "summary row or a note below the table: line 102"),
        ("1999-12-03,18.5", "copy of an earlier line: line 102"),
    ],
)
def test_what_is_left_out_is_named(series, line, message):
    with pytest.warns(UserWarning, match=message):
        assert series(text("date,v", "{t:%Y-%m-%d},{v}") + line, missing=-999, warns=True) == DAILY


def test_a_trace_is_zero(series):
    assert series(text("date,rain", "{t:%Y-%m-%d},{v}").replace(",0.0", ",T")) == DAILY


def test_quantities_in_one_table_are_told_apart(series):
    both = text("", "US1,{t:%Y%m%d},PRCP,{v},,,Z,\nUS1,{t:%Y%m%d},TMAX,{other},,,Z,")
    with pytest.raises(ValueError, match="where="):
        series(both)
    assert series(both, where={2: "PRCP"}) == DAILY


def test_a_second_site_is_not_read_under_the_headings_of_the_first(series):
    both = text("site_no\tdatetime\tflow\tstage", "01\t{t:%Y-%m-%d}\t{v}\t{other}")
    both += text("site_no\tdatetime\tstage\tflow", "02\t{t:%Y-%m-%d}\t{other}\t{v}")
    with pytest.raises(ValueError, match=r"line 102 .*skiprows=101"):
        series(both, "flow", where={"site_no": "02"})
    assert series(both, "flow", skiprows=101) == DAILY


def test_the_hour_that_comes_twice_keeps_both_values(path):
    times = pd.date_range("2020-10-24", periods=72, freq="h", tz="Europe/Berlin")
    pd.Series(range(72), times, name="level").to_csv(path)
    assert read_series(path).values.tolist() == list(range(72))


def test_a_flagged_number_is_read_and_named(series):
    flagged = text("date,v", "{t:%Y-%m-%d},{v}").replace("12-03,18.5", "12-03,18.5*")
    with pytest.warns(UserWarning, match="without its flag.*line 4 "):
        assert series(flagged, warns=True) == DAILY
