"""Reading annual maxima: every way of saving gives the same record, or an error that says why."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rel_core.records import AnnualMaxima

YEARS = [1990, 1991, 1993, 1994, 1995]
VALUES = [30.25, 28.1, 41.0, 25.5, 33.75]


def lines_of(cells, separator, order, years=YEARS, heading=None):
    rows = ([heading] if heading else []) + list(zip(map(str, years), cells, strict=True))
    return [separator.join(row[i] for i in order) for row in rows]


SEPARATORS = [",", ", ", ";", "\t", " ", "    ", "|"]
ORDERS = [(0, 1), (1, 0), (1,)]
TITLES = [
    [],
    ["Peak gusts from 1990 to 1995"],
    ["Station,4711", "Exported,2024-03-01", "Period,1990,1995", ""],
    ["HARBOUR MAST", "NUMBER OF OBSERVATIONS = 5 (1990 TO 1995)", "REPORT 12 OF 1999", "SKIP 4"],
    ['The "north mast', "# height 10 m", "1990-1995"],
]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("separator", SEPARATORS)
def test_every_layout_gives_the_same_record(read, separator, order):
    for title, heading, mark in itertools.product(TITLES, [None, ("Year", "Gust")], ".,"):
        cells = [f"{value:g}".replace(".", mark) for value in VALUES]
        if mark in separator and len(order) > 1:
            cells = [f'"{cell}"' for cell in cells]
        text = "\n".join(title + lines_of(cells, separator, order, heading=heading))
        assert read(text) == (YEARS if len(order) > 1 else None, VALUES), text


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        *itertools.product(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932"],
            ["最大風速（m/s）"],
        ),
        ("cp1252", "Höhe"),
        ("cp1252", "Débit (m³/s)"),
        ("cp1252", "élévation"),
    ],
)
def test_encodings_keep_the_headings(read, encoding, heading, line_end):
    text = line_end.join([f"year;other;{heading}", "1990;1;3,5", "", ";;", "1991;2;4", ""])
    assert read(text.encode(encoding), heading) == ([1990, 1991], [3.5, 4])


@pytest.mark.parametrize(
    ("text", "options", "years", "values"),
    [
        ("SPEED   YEAR\n------------\n 42     1945\n 78\t1946   \n", {}, [1945, 1946], [42, 78]),
        ("1992,5\n1991,7\n1990,6", {}, [1990, 1991, 1992], [6, 7, 5]),
        ("2010,1990\n1850,1991\n1900,1992", {}, [1990, 1991, 1992], [2010, 1850, 1900]),
        ("2010,1992\n1900,1990\n1850,1991", {"column": 0}, [1990, 1991, 1992], [1900, 1850, 2010]),
        ("2010\n1850\n1900", {}, None, [2010, 1850, 1900]),
        ("Year,Load\n1,5.5\n2,4.5", {}, [1, 2], [5.5, 4.5]),
        ("年,水位\n１９９０年,４．５\n1991年,−0.5".encode("cp932"), {}, [1990, 1991], [4.5, -0.5]),
        ("1990/91 4.5\n1991-92 3.5", {}, [1990, 1991], [4.5, 3.5]),
        ("date,gust\n1990-01-25,41\n3 Feb 1991,35", {}, [1990, 1991], [41, 35]),
        ("1990,1991-01-05,NNE,41\n1991,1991-11-02,W,35", {}, [1990, 1991], [41, 35]),
        ("# year gust\n1.990e+03 4.1e+01\n1.991e+03 3.5e+01", {}, [1990, 1991], [41, 35]),
        ("sep=;\nyear;flow\n-;m3/s\n1990;1.234,5\n1991;987", {}, [1990, 1991], [1234.5, 987]),
        ('1990,"1,234.5"\n1991,"1,100"', {}, [1990, 1991], [1234.5, 1100]),
        ("1990\t1\u00a0234,5\n1991\t987", {}, [1990, 1991], [1234.5, 987]),
        ("1990,4.031\n1991,3.875", {}, [1990, 1991], [4.031, 3.875]),
        ("1990;4,031\n1991;3,875", {}, [1990, 1991], [4.031, 3.875]),
        ("1990;1.234\n1991;987", {"decimal": ","}, [1990, 1991], [1234, 987]),
        ("1,42\n2,52\n3,61", {"decimal": ","}, None, [1.42, 2.52, 3.61]),
        ("1,42\n2,52\n3,61", {"decimal": ".", "column": 1}, None, [42, 52, 61]),
        ("Level, m\n4,03\n3,8", {"decimal": ","}, None, [4.03, 3.8]),
        ("1,42\n2,52\n3,61", {"column": 1}, None, [42, 52, 61]),
        ("Year,A (m),B (m)\n1990,1,2\n1991,3,4", {"column": " b "}, [1990, 1991], [2, 4]),
        ("Year  Peak gust  Mean\n1990 31 2\n1991 33 4", {"column": "Mean"}, [1990, 1991], [2, 4]),
        ("1990,1,2\n1991,3,4", {"column": np.int64(2)}, [1990, 1991], [2, 4]),
        ("1990,950\n1991,999\n1992,1200", {}, [1990, 1991, 1992], [950, 999, 1200]),
        ("1990,9\n1991,999", {"missing": []}, [1990, 1991], [9, 999]),
        ("2 values\n1990 25\n1991 99", {"skiprows": 1}, [1990, 1991], [25, 99]),
        ("Rok;Průtok ť\n1990;3,5\n1991;4".encode("cp1250"), {}, [1990, 1991], [3.5, 4]),
        ("Month,Flow\nJan,5983\nMar,3957\nDec,4946", {}, None, [5983, 3957, 4946]),
        ("From,To,Flow\n1990,1991,4\n1991,1992,5", {"time": 0, "column": 2}, [1990, 1991], [4, 5]),
        ("A\tB\n1990\t4\t3\n1991\t5\t2", {"column": 1}, [1990, 1991], [4, 5]),
        ("Year  Date  Flow\n1990  Feb 01  4\n1991  Feb 02  5", {"column": 3}, [1990, 1991], [4, 5]),
        ("Year,all\n\nRank,Flow\n1,9.5\n2,7.5\n3,4.5", {}, None, [9.5, 7.5, 4.5]),
        ("Lat,51.2\nLon,-1.3\n\n1990,4.5\n1991,5.5", {}, [1990, 1991], [4.5, 5.5]),
        ("год;расход\n90;5".encode("cp1251"), {"encoding": "cp1251"}, [90], [5]),
    ],
)
def test_particular_files(read, text, options, years, values):
    assert read(text, **options) == (years, values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,A,B\n1990,1,2\n1991,3,4", "line 2 .*several value columns.*'A' or column='B'"),
        ("1990 1 2\n1991 3 4", "line 1 .*several value columns.*column=1 or column=2"),
        ("1990,42 mph,270\n1991,50 mph,90", "line 1 .*several value columns"),
        ("a,b\n42,52\n61,56", "line 2 .*several value columns"),
        ("1990-01-25,41\n03/02/1991,35", "line 2 .*not of the others' form"),
        ("2 values\n1990 25\n1991 99", "line 1 .*skiprows="),
        ("Year  Stage  Flow\n1990  1.1  41\n1991       28\n1992  1.3  53", "line 3 .*write NA"),
        ("1990,1\n\n1991,2\n1990,3", "line 4 .*1990 is repeated from line 1"),
        ("1990-01-01,1\n1990-01-02,2", "line 2 .*1990 is repeated"),
        ("1990,1\n1991,4²\n1992,3", "line 2 .*'4²' is not a finite number"),
        ("1990,1\n1991,1_0\n1992,1e999", "line 2 .*'1_0' is not"),
        ("year,gust\n1990,42 mph\n1991,50 mph", "line 2 .*'42 mph' is not"),
        ("1990,1\n1991,2\nTotal,3", "line 3 .*'Total' is not a year"),
        ("1990,1\n1991.5,2\n1992,3", "line 2 .*not a year"),
        ("1990,1\n19911,2\n1992,3", "line 2 .*far from the others"),
        ("1990,1\n,2\n1992,3", "line 2 .*not a year"),
        ("1990,1.5\n1991,2.5\n1992;3.5\n1993,4", "line 3 "),
        ("year,level\n1990,4,03\n1991,3,83", "line 2 .*more numbers than the 2 headings"),
        ("1990,4.1\n1991,3,83\n1992,4.2", "line 2 .*stray separator"),
        ("1990;4.1\n1991;3,83\n1992;4.2", "line 2 .*decimal point"),
        ("1990\t1,234\n1991\t2,100", "line 1 .*ambiguous.*1234.*1.234"),
        ("1990;987\n1991;1.234", "line 2 .*ambiguous"),
        ("1,42\n2,52\n3,61", "number its rows, or have decimal commas; give decimal="),
        ("1990,42\n1991,-999\n1992,50", r"line 2 .*missing=\[-999\]"),
        ("1990,42\n1991,999.9\n1992,50", "line 2 .*code for a missing value"),
        ("year,v,year,v\n1990,1,1992,3\n1991,2,1993,4", "line 2 .*more than one column"),
        ("1990\n1991\n1992", "line 1 .*no column of values"),
        ("year,gust\n", "no numbers"),
        (" \n", "empty"),
        (b"PK\x03\x04\x14\x00", "workbook.*CSV"),
        (b"1990,1\n\x00\x01\x02\x031991,2\n", "encoding"),
        ("1990,1\n1991,2".encode("utf-16")[:-1], "encoding"),
        pytest.param("4.1\n" * 250_001, "1 MB", id="large"),
        pytest.param("4.1," * 2000, "1,000 columns", id="long"),
    ],
)
def test_an_ambiguous_file_is_refused_with_line_and_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"copy\)\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("separator", SEPARATORS)
def test_a_damaged_value_is_never_passed_over(read, separator, order):
    damage = ["3O.2", "about 30.2", "30.2k", ">30", "30.2 m/s", "c.30", "#DIV/0!", "inf", "30..2"]
    for bad, at, heading in itertools.product(damage, [0, 2, 4], [None, ("Year", "Gust")]):
        cells = [bad if i == at else str(value) for i, value in enumerate(VALUES)]
        text = "\n".join(lines_of(cells, separator, order, heading=heading))
        with pytest.raises(ValueError, match=f"line {at + 1 + bool(heading)} "):
            print(text, read(text))


@pytest.mark.parametrize("order", ORDERS[:2])
@pytest.mark.parametrize("separator", SEPARATORS)
def test_a_damaged_year_is_never_passed_over(read, separator, order):
    damage = ["199O", "l990", "1990*", "c.1990", "?", "199", "unknown", "1990-95"]
    for bad, at in itertools.product(damage, [0, 2, 4]):
        years = [bad if i == at else year for i, year in enumerate(YEARS)]
        text = "\n".join(lines_of(map(str, VALUES), separator, order, years, ("Year", "Gust")))
        with pytest.raises(ValueError, match=f"line {at + 2} "):
            print(text, read(text))


@pytest.mark.parametrize("blank", ["", "NA", "n/a", "NaN", "-", "#N/A", "欠測", "-999"])
@pytest.mark.parametrize("order", ORDERS[:2])
@pytest.mark.parametrize("separator", [",", " "])
def test_a_missing_value_is_left_out_with_a_warning(read, separator, order, blank):
    blank = blank or "NA" * (separator == " " and order[0])  # spaces cannot show a blank first cell
    for at in [0, 2, 4]:
        cells = [blank if i == at else str(value) for i, value in enumerate(VALUES)]
        with pytest.warns(UserWarning, match=f"missing value: line {at + 1} "):
            record = read("\n".join(lines_of(cells, separator, order)), missing=-999, warns=True)
        assert record == (YEARS[:at] + YEARS[at + 1 :], VALUES[:at] + VALUES[at + 1 :])


def test_a_footnote_is_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="note below the table: line 4 "):
        record = read("1990,1\n1991,2\n\nSource: harbour office 1999", warns=True)
    assert record == ([1990, 1991], [1, 2])


@settings(max_examples=150)
@given(
    st.dictionaries(st.integers(1900, 2030), st.integers(-9_000, 900_000), min_size=1),
    st.sampled_from(SEPARATORS),
    st.sampled_from(ORDERS[:2]),
    st.sampled_from(".,"),
)
def test_any_headed_record_survives_saving(read, hundredths, separator, order, mark):
    mark = "." if "," in separator else mark
    cells = [f"{n / 100:.2f}".replace(".", mark) for n in hundredths.values()]
    text = "\n".join(lines_of(cells, separator, order, hundredths, ("year", "level")))
    years = sorted(hundredths)
    assert read(text, missing=[]) == (years, [hundredths[year] / 100 for year in years])


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'\n\n\n,,;\t "#-.é', "1990", "1991", "4", "25", "year"])))
def test_any_text_gives_a_record_or_a_message_of_ours(read, pieces):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            years, values = read("".join(pieces), warns=True)
        except ValueError as error:
            assert any(cause in str(error) for cause in (": line ", ": the file ", "tokenizing"))
        else:
            assert values and (years is None or len(set(years)) == len(values))


@pytest.mark.parametrize(
    "options",
    [
        {"column": "speed"},
        {"column": "year"},
        {"column": 2},
        {"column": 1.0},
        {"column": True},
        {"decimal": ";"},
        {"missing": "none"},
        {"encoding": "morse"},
        {"year_start": 13},
        {"year_start": "Oct"},
        {"dayfirst": "yes"},
        {"sheet": 0},
        {"time": "date"},
        {"skiprows": -1},
        {"date_format": "dd.mm.yyyy"},
        {"where": "site"},
        {"where": {"gust": 7}},
    ],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        read("year,gust\n1990,1\n1991,2", **options)


@pytest.mark.parametrize(
    ("years", "values"),
    [([2, 1], [1, 1]), ([1], [1, 2]), ([1.5], [1]), (None, []), (None, [np.nan])],
)
def test_a_record_is_validated_when_made(years, values):
    with pytest.raises(ValueError, match="must"):
        AnnualMaxima(years, values)


@pytest.mark.parametrize("years", ["98 99 00", "01 00 99 98", "62 63 1 2"])
def test_short_years_that_start_again_are_refused(read, years):
    with pytest.raises(ValueError, match=r"line 4 .*another century or era"):
        read("year,gust\n" + "".join(f"{year},30.5\n" for year in years.split()))


def test_short_years_within_one_century_are_kept(read):
    assert read("year,gust\n45,3\n46,4\n77,5\n") == ([45, 46, 77], [3, 4, 5])
