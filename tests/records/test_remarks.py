"""Remarks, flags and odd headings, none of which may cost a row or its year."""

import pytest

YEARS = [1990, 1991, 1992, 1993, 1994]
VALUES = [41.2, 28.8, 53.0, 19.7, 36.5]


def table(heading, form, remarks=(), years=YEARS):
    rows = zip(years, VALUES, strict=True)
    remarks = dict(remarks)
    lines = [form.format(y=y, v=v, n=i + 1, r=remarks.get(i, "")) for i, (y, v) in enumerate(rows)]
    return "\n".join([heading, *lines])


@pytest.mark.parametrize("remark", ["mean", "Max", "Total"])
@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize("form", ["{y},{v},{r}", "{r},{y},{v}", "{v};{r};{y}", "{y} {v} {r}"])
def test_a_remark_beside_a_year_is_no_summary(read, form, at, remark):
    assert read(table("", form, {at: remark})) == (YEARS, VALUES)


def test_a_remark_with_no_year_is_no_summary(read):
    assert read(table("Flow,Remark", "{v},{r}", {0: "mean", 2: "Max"})) == (None, VALUES)
    last = table("Flow,Remark", "{v},{r}", {4: "mean"})
    with pytest.raises(ValueError, match=r"line 6 .*summary.*time=False"):
        read(last)
    assert read(last, time=False) == (None, VALUES)


def test_a_word_in_place_of_the_year_heads_a_summary(read):
    with pytest.warns(UserWarning, match="summary row.*: line 7 "):
        text = table("Year,Flow", "{y},{v}") + "\nMax,53.0\nMin,19.7,"
        assert read(text, warns=True) == (YEARS, VALUES)


@pytest.mark.parametrize("column", [None, "Flow"])
def test_scattered_years_are_kept_under_any_heading(read, column):
    years = [1852, 1894, 1947, 1968, 2003]
    assert read(table("PeakYr,Flow", "{y},{v}", years=years), column) == (years, VALUES)
    assert read(table("Vuosi,Flow", "{y},{v}", years=years), column) == (years, VALUES)


def test_years_in_order_of_rank(read):
    for heading, years in [("Year of peak", [2003, 1852, 1968, 1894, 1947]), ("Peak", YEARS[::-1])]:
        found = read(table(f"{heading},Flow", "{y},{v}", years=years), "Flow")
        assert dict(zip(*found, strict=True)) == dict(zip(years, VALUES, strict=True))


@pytest.mark.parametrize(
    "remark", ['"mast moved\nin May"', '"moved\n\n1 May\n"', '"', '5" of rain']
)
def test_a_line_break_or_a_stray_quote_costs_no_row(read, remark):
    text = table("Year,Flow,Remark", "{y},{v},{r}", {1: remark, 3: remark})
    assert read(text) == (YEARS, VALUES)
    with pytest.raises(ValueError, match=f"line {len(text.splitlines()) + 1} "):
        read(text + "\n1995,4O")


@pytest.mark.parametrize("flag", ["*", "**", "†", "E", "e"])
@pytest.mark.parametrize("form", ["{y},{v}{r}", "{v}{r}\t{y}", "{v}{r}"])
def test_a_flagged_number_is_read_and_named(read, form, flag):
    with pytest.warns(UserWarning, match="without its flag.*line 2 .*line 6 "):
        found = read(table("", form, {0: flag, 4: flag}), warns=True)
    assert found == (YEARS if "{y}" in form else None, VALUES)


def test_a_flag_hides_no_code(read):
    with pytest.raises(ValueError, match=r"missing=\[-999\]"):
        read(table("Year,Flow", "{y},{v}") + "\n1995,-999*")


@pytest.mark.parametrize(
    ("heading", "form", "years"),
    [
        ("Date,Flow", "{y}-03-14 1{n},{v}", YEARS),
        ("Year  Date  Flow", "{y}  Feb. 0{n}, {y}  {v}", YEARS),
        ("ID,Year,Flow", "09ZZ001,{y},{v}", YEARS),
    ],
)
def test_dates_and_stations_are_no_values(read, heading, form, years):
    assert read(table(heading, form)) == (years, VALUES)


def test_a_rank_is_not_the_thousands_of_its_value(read):
    assert read("No,Flow\n1,192.4\n2,159.3\n3,120.5") == (None, [192.4, 159.3, 120.5])


def test_a_decimal_comma_after_a_date_ends_no_hour(read, series):
    text = "1990-01-25 12,5\n1991-01-25 14,2\n1992-01-25 21,0"
    assert read(text)[1] == list(series(text).values()) == [12.5, 14.2, 21]


def test_zeros_among_large_maxima_may_be_a_code_but_one_is_a_dry_year(read):
    with pytest.raises(ValueError, match=r"line 3 .*missing=\[0\]"):
        read("70\n315\n0\n120\n150\n98\n0")
    assert read("70\n315\n0\n120\n150\n98")[1][2] == 0


@pytest.mark.parametrize(
    ("heading", "form", "below", "years"),
    [
        ("Site,Year,Gust", "A,{y},{v}", "Max,1992,53.0", YEARS),
        ("Site,Flow,Gust", "A,19{n}{n},{v}", "Mean,1930,35", None),
    ],
)
def test_a_summary_in_the_column_of_stations_is_not_read(read, heading, form, below, years):
    text = f"{table(heading, form)}\n{below}"
    with pytest.raises(ValueError, match="where="):
        read(text, "Gust")
    assert read(text, "Gust", where={"Site": "A"}) == (years, VALUES)
