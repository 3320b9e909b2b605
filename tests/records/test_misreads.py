"""What could be taken for annual maxima, and is not."""

from datetime import date, timedelta

import numpy as np
import pytest

YEARS = [1990, 1991, 1992, 1993, 1994, 1995]
VALUES = [41.2, 28.8, 53.0, 19.7, 36.5, 44.1]


def table(heading, form, below=""):
    rows = [
        form.format(y=y, next=y + 1, v=v, comma=str(v).replace(".", ","), i=i, n=i + 1)
        for i, (y, v) in enumerate(zip(YEARS, VALUES, strict=True))
    ]
    return "\n".join([heading, *rows, below])


@pytest.mark.parametrize(
    ("heading", "form", "column", "years"),
    [
        ('"year" "flow"', '"{n}" {y} {v}', None, YEARS),
        ("year flow", "{n} {y} {v}", None, YEARS),
        ('"Year"\t"A"\t"B"', '"{n}"\t{y}\t3.{n}\t{v}', "B", YEARS),
        ('"Year","A","B"', '"{n}",{y},{v},3.{n}', "A", YEARS),
        ('"A" "B"', '"{y}" 3.{n} {v}', "B", YEARS),
        ("A\tB", "{n}\t{v}\t3.{n}", "A", None),
        ('"x"', '"{n}" {v}', None, None),
        ('"","x"', '"{n}",{v}', None, None),
        ('"";"year";"flow"', '"{n}";{y};{comma}', None, YEARS),
        (",year,flow", "{i},{y},{v}", None, YEARS),
        (",0", "{i},{v}", None, None),
        (",0", "{y},{v}", None, YEARS),
        ("Rank,Flow", "{n},{v}", None, None),
        ("Year,Flow", "{y} - {next},{v}", None, YEARS),
        ("Year Flow", "{y} - {next} {v}", None, YEARS),
        ("WY,Flow", "WY{y},{v}", None, YEARS),
        ("Year,Month,Day,Flow", "{y},{n},2{n},{v}", None, YEARS),
        ("Year,Flow, m3/s,Stage,Rain", "{y},3.{n},{v},{n}", "Stage", YEARS),
        ("Year,Stage,Upper", "{y},{v},197{n}", "Stage", YEARS),
        ("Flow,Stage", "19{n}7,{v}", "Stage", None),
        (
            "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;RS",
            "2014;{y}0101;{y}1231;{v}",
            None,
            YEARS,
        ),
    ],
)
def test_the_values_are_those_under_their_heading(read, heading, form, column, years):
    assert read(table(heading, form), column) == (years, VALUES)


def test_flows_near_2000_are_no_years(read):
    assert read("Upper,Lower\n1650,4\n2100,3\n1720,5", "Lower") == (None, [4, 3, 5])
    assert read("Rank,Flow\n1,2010\n2,1985\n3,1890") == (None, [2010, 1985, 1890])
    assert read("12/1/98,1990\n3/4/99,1850\n5/6/00,2010") == (
        [1998, 1999, 2000],
        [1990, 1850, 2010],
    )
    with pytest.raises(ValueError, match="may be a year or a value"):
        read("Upper,Lower\n2010,4\n1890,3\n1720,2")


@pytest.mark.parametrize(
    "text",
    [
        table("Year,Flow,Stage", "{y},{v}").replace("28.8", "28.8,2.1"),
        table("Year Flow Flag", "{y} {v}").replace("28.8", "28.8 E"),
        table("Year Flow Flag", "{y} {v} A").replace("28.8 A", "28.8"),
    ],
)
def test_short_rows(read, text):
    assert read(text, "Flow") == (YEARS, VALUES)


def test_a_short_row_is_refused_if_its_cells_could_be_anywhere(read):
    with pytest.raises(ValueError, match=r"line 3 .*write NA"):
        read(table("Year Stage Flow", "{y} 1.{n} {v}").replace(" 1.2", ""), "Stage")


@pytest.mark.parametrize(
    ("heading", "form", "below", "years"),
    [
        ("Year,Flow", "{y},{v}", "\nMean,37.2\nStd. dev.,11.8\nN,6", YEARS),
        ("Jahr;Abfluss", "{y};{comma}", "Mittelwert;37,2", YEARS),
        ("Rank,Flow", "{n},{v}", "Maximum,53\nStd dev,11.8", None),
        ("Flow", "{v}", "Mean 37.2", None),
    ],
)
def test_summary_rows_are_left_out(read, heading, form, below, years):
    with pytest.warns(UserWarning, match="left out as a summary row"):
        assert read(table(heading, form, below), warns=True) == (years, VALUES)


@pytest.mark.parametrize(
    ("heading", "form", "below"),
    [
        ("Flow", "{v}", "Mean\n37.2"),
        ("Flow", "{v}", "\n37.2\n11.8"),
        ("Rank,Flow", "{n},{v}", ",37.2"),
        ("Rank,Flow", "{n},{v}", "Q100,88"),
        ("Storm,Gust", "Ana,{v}", "Mean,37.2\nQ100,88"),
        ("Storm,Gust", "Ana,{v}", "Keskiarvo,37.2"),
        ("Storm,Gust", "Ana,{v}", "Average,37.2"),
        ("Storm,Gust", "Ana,{v}", "Total,223.3"),
        ("Rank,Flow", "{n},{v}", "Maximum,53\n50%,38"),
        (",Flow", ",{v}", "Mean,37.2\nN,6"),
        ("Flow,", "{v},", "37.2,mean"),
    ],
)
def test_what_may_be_a_summary_is_not_read_in_silence(read, heading, form, below):
    with pytest.raises(ValueError, match="summary"):
        read(table(heading, form, below))


@pytest.mark.parametrize("form", ["max,{y},{v}", "{y},{v},N", "{y},Max,{v}"])
def test_a_word_beside_a_year_makes_no_summary(read, form):
    assert read(table("", form)) == (YEARS, VALUES)


@pytest.mark.parametrize(
    "code", ["-9.999", "-99.0", "-9", "9999", "8888", "-32768", "1e20", "-998"]
)
def test_a_code_is_refused_until_it_is_declared(read, code):
    text = table("Year,Flow", "{y},{v}", f"1996,{code}")
    with pytest.raises(ValueError, match=r"line 8 .*missing=\["):
        read(text)
    with pytest.warns(UserWarning, match="missing value: line 8 "):
        assert read(text, missing=[float(code)], warns=True) == (YEARS, VALUES)
    assert read(text, missing=[])[1][-1] == float(code)


@pytest.mark.parametrize("code", [99.9, -1, 0])
def test_a_possible_code_is_refused_even_beside_a_listed_one(read, code):
    text = table("Year,Flow", "{y},{v}", f"1996,{code}")
    with pytest.raises(ValueError, match=rf"line 8 .*missing=\[{code}\].*missing=\[\]"):
        read(text)
    assert read(text, missing=[])[1] == [*VALUES, code]
    with pytest.raises(ValueError, match=f"line 8 .*add {code} to missing="):
        read(text, missing=[-999])


@pytest.mark.parametrize(
    ("listed", "code"),
    [(-999, 9999), (999, 998), (99, 97), (999.9, 999.8), (-9999, -6666), (-1, -3)],
)
def test_a_code_beside_a_listed_one_is_refused(read, listed, code):
    text = table("Year,Flow", "{y},{v}", f"1996,{code}\n1997,{listed}")
    with pytest.raises(ValueError, match=f"line 8 .*add {code} to missing="):
        read(text, missing=[listed])
    with pytest.warns(UserWarning, match="missing value: line 8 .*line 9 "):
        assert read(text, missing=[listed, code], warns=True) == (YEARS, VALUES)


@pytest.mark.parametrize(("word", "missing"), [("M", None), ("k.A.", None), ("lost", ["lost"])])
def test_letters_are_missing_values(read, word, missing):
    text = table("Year,Flow", "{y},{v}", f"1996,{word}")
    with pytest.warns(UserWarning, match="missing value: line 8 "):
        assert read(text, missing=missing, warns=True) == (YEARS, VALUES)


@pytest.mark.parametrize(
    "text",
    [
        "1 1994 910 4 1991 520\n2 1990 760 5 1995 470\n3 1993 640 6 1992 330",
        "Year,Q,,Q\n1990,1,1993,4\n1991,2,1994,5\n1992,3,,",
    ],
)
def test_blocks_side_by_side_are_refused(read, text):
    with pytest.raises(ValueError, match=r"side by side[,;] stack"):
        read(text, 2 if " " in text else 1)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("Rank,Flow,Rank,Flow\n1,90,4,60\n2,80,5,50\n3,70,6,40", 1, "side by side"),
        ("Year,1990,1991,1992\nFlow,41,28,53", 1, "across the page"),
        ("Station,Year,Flow\n44,1990,\n44,1991,", None, "no column of values"),
        ("Date,Flow\n32946,41.5\n33564,28.5", None, "'32946' is not a date"),
    ],
)
def test_other_tables_that_are_refused(read, text, column, message):
    with pytest.raises(ValueError, match=message):
        read(text, column)


def test_a_bare_record_in_two_blocks_is_stacked(read):
    with pytest.warns(UserWarning, match="two blocks"):
        found = read(
            "1 1992 53.0 4 1994 36.5\n2 1995 44.1 5 1991 28.8\n3 1990 41.2 6 1993 19.7", warns=True
        )
    assert found == (YEARS, VALUES)


def test_winters_without_snow_are_no_series(read):
    depths = [0 if i % 3 == 0 else 2 + i * 13 % 31 for i in range(30)]
    text = "".join(f"{1 + i % 2},{1 + i * 11 % 28},{depth}\n" for i, depth in enumerate(depths))
    assert read("Month,Day,Depth\n" + text) == (None, depths)


def test_days_that_run_on_are_a_series(read):
    text = "Month,Day,Flow\n" + "".join(f"1,{day},{20 + day * 37 % 23}\n" for day in range(1, 29))
    with pytest.raises(ValueError, match="read_series"):
        read(text)
    assert len(read(text, time=False)[1]) == 28


def test_ordinary_values_and_names_raise_no_doubt(read):
    assert read("9990\n2300\n1100\n990\n1010")[1] == [9990, 2300, 1100, 990, 1010]
    assert read("3.9\n-0.7\n4.4\n7.0\n3.8")[1] == [3.9, -0.7, 4.4, 7, 3.8]
    assert read("Ana,40\nMax,52\nBob,61\nEva,35")[1] == [40, 52, 61, 35]
    assert read("Peak year,x\n1958,3\n1960,2\n1963,5")[0] == [1958, 1960, 1963]


def test_records_side_by_side_keep_their_own_years(read):
    text = "Year,A,Year,B\n1990,1,1991,4\n1991,2,1992,5\n1992,3,1993,6"
    with pytest.raises(ValueError, match="time=0 or time=2"):
        read(text, "B")
    assert read(text, "B", time=2) == ([1991, 1992, 1993], [4, 5, 6])


@pytest.mark.parametrize("days", [1, 31])
@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%m/%d/%y", "%Y%m%d", "%d-%b-%y", "%Y,%m,%d", "%b-%y"]
)
def test_a_series_is_sent_to_read_series(read, form, days):
    times = [date(1998, 12, 1) + timedelta(days * i) for i in range(300)]
    text = "\n".join(f"{time:{form}},{i * 37 % 101}.5" for i, time in enumerate(times))
    with pytest.raises(ValueError, match=r"time series.*read_series"):
        read(text, form.count(",") + 1)


def test_the_heading_that_pandas_writes_is_no_value(read):
    with pytest.raises(ValueError, match=r"line 1 .*pandas's heading"):
        read("0\n70\n315\n20\n120")
    assert read("#0\n70\n315\n20\n120") == (None, [70, 315, 20, 120])


def test_undated_stations_are_not_pooled(read):
    text = "Station,Flow\nWeir,41\nWeir,28\nMill,530\nMill,197"
    with pytest.raises(ValueError, match=r"where=\{'Station': 'Weir'\}"):
        read(text)
    assert read(text, where={"Station": "Weir"}) == (None, [41, 28])
    assert read(text, where={"Station": ["Weir", "Mill"]}) == (None, [41, 28, 530, 197])


def test_an_undated_series_is_not_read_in_silence(read):
    draws = np.random.default_rng(0).gumbel(30, 5, 1200).round(1)
    with pytest.raises(ValueError, match=r"no years.*read_series"):
        read("\n".join(map(str, draws * (draws > 30))), missing=[])
    with pytest.raises(ValueError, match=r"1,200 values with no years.*read_series"):
        read("\n".join(map(str, draws)))
    with pytest.raises(ValueError, match="close to the one before"):
        read("\n".join(map(str, 30 + np.sin(np.arange(120) / 2))))
    assert read("\n".join(map(str, draws[:150]))) == (None, draws[:150].tolist())
