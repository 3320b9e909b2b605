"""Dated maxima, and the files of the agencies. All of the numbers are invented."""

from datetime import datetime

import pytest

PEAKS = {
    datetime(1998, 3, 14, 15): 41.5,
    datetime(1998, 11, 2, 9): 28.5,
    datetime(2000, 1, 25, 0): 53.5,
    datetime(2001, 9, 9, 23): 19.5,
}
SPELLINGS = [
    *["%Y-%m-%d", "%Y/%m/%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y%m%d", "%Y年%m月%d日", "%y/%m/%d"],
    *["%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y %I:%M %p", "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%b %Y"],
    *["%B %d, %Y", "%a, %d %B %Y"],
]
USGS = """\
# Sites in this file include:
#  USGS 09999100 Sorrel Creek
agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht\tyear_last_pk
5s\t15s\t10d\t6s\t8s\t33s\t8s\t4s
USGS\t09999100\t1929-00-00\t\t1990\tBm
USGS\t09999100\t1929-11-00\t\t2010\tBd\t3.5\t1901
USGS\t09999100\t1931-09-30\t10:00\t1850\t2\t4.5
USGS\t09999100\t1931-10-01\t\t2200
"""
USGS_FLOWS = ([1929, 1930, 1931, 1932], [1990, 2010, 1850, 2200])
NRFA = """\
[STATION NUMBER]
99001
[END]
[AM Details]
Year Type,Water Year,Oct
[End]
[AM Values]
14 Nov 1981,   52.318,    1.920
03 Jan 1983,   61.774,     .910
1984-10-01 05:15:00Z,44.905,1.730
1984-10-02 00:00:00Z,70.162,2.300
[END]
"""


def dated(spelling, separator=","):
    quote = '"' * (separator == ",")
    rows = [f"{quote}{time:{spelling}}{quote}{separator}{v}" for time, v in PEAKS.items()]
    return "\n".join([f"Date{separator}Flow", *rows])


@pytest.mark.parametrize("separator", ",\t ")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_water_years_are_named_by_their_start(read, spelling, separator):
    text = dated(spelling, separator)
    assert read(text, year_start=10) == ([1997, 1998, 1999, 2000], list(PEAKS.values()))
    with pytest.raises(ValueError, match=r"1998 is repeated.*year_start=10"):
        read(text)


@pytest.mark.parametrize("day", ["2. Oct. 1990", "2nd October 1990", "1990-10-02"])
def test_months_in_words(read, day):
    assert read(f"3 Mar 1990;1\n{day};2", year_start=10) == ([1989, 1990], [1, 2])


@pytest.mark.parametrize("day", ["2. Okt. 1990", "2 déc. 1990", "2nd of October 1990", "02-dic-90"])
def test_months_in_other_words_are_refused(read, day):
    with pytest.raises(ValueError, match=r"line 1 .*English month|line 2 .*not a date"):
        read(f"3 Mrz 1990;1\n{day};2", year_start=10)


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("Year,Month,Flow\n1990,2,1\n1990,11,2", [1989, 1990]),
        ("Year,Date,Flow\n1990,1990-02-01,1\n1990,1990-11-01,2", [1989, 1990]),
        ("Year,Date,Flow\n1990,1990-02-01,1\n1991,1990-11-01,2", [1990, 1991]),
        ("Water year,Date,Flow\n1990,1990-02-01,1\n1991,1991-03-01,2", [1990, 1991]),
        ("Season,Flow\n2001-02,1\n2002-03,2", [2001, 2002]),
    ],
)
def test_year_start_sorts_dates_and_leaves_named_years(read, text, years):
    assert read(text, year_start=10) == (years, [1, 2])


def test_day_and_month_are_asked_for_only_where_they_matter(read):
    text = "03/11/1990,1\n04/05/1993,2"
    assert read(text)[0] == [1990, 1993]
    assert read(text, year_start=12)[0] == [1989, 1992]
    with pytest.raises(ValueError, match=r"swapped.*dayfirst=True"):
        read(text, year_start=10)
    assert read(text, year_start=10, dayfirst=True)[0] == [1990, 1992]
    assert read(text, year_start=10, dayfirst=False)[0] == [1989, 1992]


def test_years_that_start_within_a_month(read):
    days = ["1991-11-15", "1991-11-30", "1993-11-10", "1993-11-21"]
    with pytest.warns(UserWarning, match="starts near 21 November"):
        found = read("\n".join(f"{day},{i}.5" for i, day in enumerate(days)), warns=True)
    assert found == ([1990, 1991, 1992, 1993], [0.5, 1.5, 2.5, 3.5])


def test_usgs_peaks_keep_the_water_years_of_that_agency(read):
    assert read(USGS) == read(USGS, "peak_va", year_start=10) == USGS_FLOWS
    with pytest.warns(UserWarning, match="missing value"):
        assert read(USGS, "gage_ht", warns=True) == ([1930, 1931], [3.5, 4.5])
    with pytest.raises(ValueError, match="year_start must be 10"):
        read(USGS, year_start=4)


@pytest.mark.parametrize(
    ("code", "meaning"),
    [
        ("8", "greater than"),
        ("1", "daily mean"),
        ("5", "regulation"),
        ("2,6", "regulation"),
        ("C", "urban"),
    ],
)
def test_usgs_peaks_that_would_bias_a_fit_are_named(read, code, meaning):
    with pytest.warns(UserWarning, match=f"{meaning}.*line 5 "):
        assert read(USGS.replace("Bm", code), warns=True) == USGS_FLOWS


def test_a_historic_peak_is_left_out_unless_the_gauge_was_running(read):
    with pytest.warns(UserWarning, match="left out as historic.*line 5 "):
        assert read(USGS.replace("Bm", "2,7"), warns=True) == (
            [1930, 1931, 1932],
            [2010, 1850, 2200],
        )
    assert read(USGS.replace("Bd", "7")) == USGS_FLOWS


def test_usgs_peaks_as_csv(read):
    text = """\
monitoring_location_id,parameter_code,value,last_modified,time,water_year,year,month,day,qualifier
USGS-1,00065,7.97,2026-05-01T12:00:00+00:00,1982-10-23,1983,1982,10,23,
USGS-1,00060,1010,2026-05-01T12:00:00+00:00,1982-10-23,1983,1982,10,23,
USGS-1,00060,45000,2026-05-01T12:00:00+00:00,1888-12-08,1889,1888,12,8,['HISTORIC']
USGS-1,00060,3070,2026-05-01T12:00:00+00:00,1982-03-23,1982,1982,3,23,"['ESTIMATED', 'REGULATED']"
"""
    with pytest.warns(UserWarning) as caught:
        assert read(text, warns=True) == ([1982, 1983], [3070, 1010])
    historic, regulated = (str(warning.message) for warning in caught)
    assert "large: line 4 " in historic and "urbanisation: line 5 " in regulated
    assert read(text, where={"parameter_code": "00065"}) == ([1983], [7.97])
    with pytest.raises(ValueError, match="monitoring_location_id"):
        read(text + "USGS-2,00060,5,2026-05-01T12:00:00+00:00,1990-01-01,1990,1990,1,1,")


def test_usgs_sites_are_not_mixed(read):
    text = USGS + USGS.replace("09999100", "09999200").replace("\t19", "\t18")
    with pytest.raises(ValueError, match=r"where=\{'site_no': '09999100'\}"):
        read(text)
    assert read(text, where={"site_no": "09999100"}) == USGS_FLOWS
    assert read(text, where={"site_no": 9999200})[0] == [1829, 1830, 1831, 1832]


def test_nrfa_years_start_at_nine_on_the_first_of_october(read):
    years = [1981, 1982, 1983, 1984]
    assert read(NRFA) == read(NRFA, 1) == (years, [52.318, 61.774, 44.905, 70.162])
    assert read(NRFA, "stage") == (years, [1.92, 0.91, 1.73, 2.3])


def test_nrfa_rejected_years_and_missing_flows_are_left_out(read):
    text = NRFA.replace("[AM Values]", "[AM Rejected]\n1979,1982\n[END]\n[AM Values]")
    with pytest.warns(UserWarning) as caught:
        assert read(text.replace("70.162", "-9.999"), warns=True) == ([1983], [44.905])
    assert "rejected by the agency: line 11 ('14 Nov 1981" in str(caught[1].message)


def test_nrfa_maxima_as_csv(read):
    text = (
        "station,id,99001\ndataType,id,amax-flow\ndata,first,1981-01-14\n1981-01-14,5\n1981-11-02,6"
    )
    assert read(text) == ([1980, 1981], [5, 6])


def test_flow_and_level_in_one_table_are_told_apart(read):
    text = " ID,PARAM,Year,MM--DD,MAX,SYM,MM--DD,MIN,SYM\n" + "".join(
        f"09ZZ001,{kind},199{i},06--1{i},{kind}{i}.5,,01--02,1.{i},B\n"
        for kind in (1, 2)
        for i in range(3)
    )
    with pytest.raises(ValueError, match=r"where=\{'PARAM': '1'\}"):
        read(text, "MAX")
    assert read(text, "MAX", where={"PARAM": 2}) == ([1990, 1991, 1992], [20.5, 21.5, 22.5])
