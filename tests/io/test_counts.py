"""Observed counts, as people save them."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import epicore as ec
from epicore._base import arguments_in
from epicore.io import ReadError, counts_from_bytes

COUNTS = [3, 8, np.nan, 76, 1225]
DATES = list(pd.date_range("2024-01-29", periods=5))


def read(text, **options):
    return counts_from_bytes(text.encode(), "counts.csv", **options)


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("3\n8\nNA\n76\n1225\n", range(5)),
        ("ill\r\n3\r\n8\r\n-\r\n76\r\n1225\r\n\r\n", range(5)),
        ("3, 8, NA, 76, 1225", range(5)),
        ("3 8 ? 76 1225", range(5)),
        ("1\t3\n2\t8\n3\t\n4\t76\n5\t1225\n", range(1, 6)),
        ('"","day","ill"\n"1",0,3\n"2",1,8\n"3",2,NA\n"4",3,76\n"5",4,1225\n', range(5)),
        ("Flu in school;\n\nill;Day\n3;7\n8;14\n;21\n76;28\n1225;35\n1312;Total\n", range(7, 36, 7)),
        ("\ufeffdate,ill\n2024-02-02,1225\n2024-02-01,76\n2024-01-31,\n2024-01-30,8\n2024-01-29,3\n", DATES),
        ("Datum;Fälle\n29.01.2024;3\n30.01.2024;8\n31.01.2024;\n01.02.2024;76\n02.02.2024;1225\n", DATES),
        ("when,n,place\n1/29/2024,3,A\n1/30/2024,8,A\n1/31/2024,n/a,A\n2/1/2024,76,A\n2/2/2024,1225,A\n", DATES),
        ("when,n\n29 Jan 2024,3\n30 Jan 2024,8\n31 Jan 2024,\n1 Feb 2024,76\n2 Feb 2024,1225\n", DATES),
    ],
)
def test_they_read_alike(text, index):
    counts = read(text)
    np.testing.assert_array_equal(counts, COUNTS)
    assert list(counts.index) == list(index)


@pytest.mark.parametrize("text", ["ill\nNA\n3\n8\n", "NA\n3\n8\n", "day,ill\n0,\n1,3\n2,8\n"])
def test_a_gap_at_the_start_keeps_its_place(text):
    assert read(text).dropna().to_dict() == {1: 3, 2: 8}


def test_a_workbook_with_dates(tmp_path):
    pd.DataFrame({"date": DATES, "ill": COUNTS}).to_excel(stream := io.BytesIO(), index=False)
    (path := tmp_path / "counts.xlsx").write_bytes(stream.getvalue())
    assert ec.read_counts(path).equals(pd.Series(COUNTS, DATES))


def test_one_of_several_columns_is_chosen_by_name():
    text = "day,ill,dead\n0,3,0\n1,8,1\n"
    with pytest.raises(ReadError, match=r"which column.*ill.*dead"):
        read(text)
    assert read(text, column="Dead").tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n8\n\n76\n225\n", "blank row before line 4"),
        ("day,ill\n0,3\n1,-4\n", "line 3 has the count"),
        ("year,week,ill\n2021,52,3\n2021,53,4\n", "line 3: week 53 is no week of 2021"),
        ("week,ill\n2021-W01,3\nsoon,4\n2021-W03,4\n", "line 3: 'soon' is no week or month"),
        ("day,ill\n0,3\n0,8\n", "line 3 has no time of its own"),
        ("day,ill\n0,3\n1,some\n2,9\n", "line 3"),
        ("date,ill\n1/2/2024,3\n1/3/2024,8\n", "day_first"),
        ("nothing here\n", "no counts"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(text, message):
    with pytest.raises(ReadError, match=message):
        read(text)


def covered(counts):
    """The first and the last day of each count."""
    return [(str(period.start_time.date()), str(period.end_time.date())) for period in counts.index]


def written(header, times, counts=(4, 9, 21)):
    return f"{header}\n" + "".join(f"{time},{count}\n" for time, count in zip(times, counts, strict=True))


ISO = [("2020-12-21", "2020-12-27"), ("2020-12-28", "2021-01-03"), ("2021-01-04", "2021-01-10")]
MMWR = [("2014-12-21", "2014-12-27"), ("2014-12-28", "2015-01-03"), ("2015-01-04", "2015-01-10")]
MONTHS = [("2023-11-01", "2023-11-30"), ("2023-12-01", "2023-12-31"), ("2024-01-01", "2024-01-31")]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "times", "intervals"),
    [
        ("week", ["2020-W52", "2020-W53", "2021-W01"], ISO),
        ("when", ["2020W52", "2020W53", "2021W1"], ISO),
        ("year_week", ["2020-52", "2020-53", "2021-01"], ISO),
        ("yearweek", ["202052", "202053", "202101"], ISO),
        ("Woche", ["KW 52/2020", "KW 53/2020", "KW 1/2021"], ISO),
        ("year,week", ["2020,52", "2020,53", "2021,1"], ISO),
        ("Week,Season", ["52,2020/21", "53,2020/21", "1,2020/21"], ISO),
        ("week_start", ["2020-12-21", "2020-12-28", "2021-01-04"], ISO),
        ("Week commencing", ["21/12/2020", "29/12/2020", "04/01/2021"], ISO),
        ("week_ending", ["2020-12-27", "2021-01-02", "2021-01-10"], ISO),
        ("week", ["2020-12-21", "2020-12-28", "2021-01-04"], ISO),
        ("date,year,week", ["2020-12-21,2020,52", "2020-12-28,2020,53", "2021-01-04,2021,1"], ISO),
        ("YEAR,WEEK", ["2014,52", "2014,53", "2015,1"], MMWR),
        ("epiweek", ["201452", "201453", "201501"], MMWR),
        ("start_date,end_date", [",".join(days) for days in MMWR], MMWR),
        ("month", ["2023-11", "2023-12", "2024-01"], MONTHS),
        ("period", ["Nov 2023", "December 2023", "Jan 2024"], MONTHS),
        ("period", ["2023M11", "2023M12", "2024M01"], MONTHS),
        ("month", ["Nov-23", "Dec-23", "Jan-24"], MONTHS),
        ("year,month", ["2023,Nov", "2023,Dec", "2024,Jan"], MONTHS),
        ("month,year", ["11,2023", "12,2023", "1,2024"], MONTHS),
        ("date", ["2023-11-01", "2023-12-01", "2024-01-01"], MONTHS),
    ],
)
def test_weeks_and_months_know_their_days(header, times, intervals, order):
    counts = read(written(f"{header},cases", times[::order], [4, 9, 21][::order]))
    assert (counts.tolist(), covered(counts)) == ([4, 9, 21], intervals)


def test_iso_weeks_are_those_of_the_standard_library():
    mondays = [datetime.date(1995, 1, 2) + datetime.timedelta(weeks=week) for week in range(1600)]
    counts = read(written("year,week,n", ["{},{}".format(*day.isocalendar()) for day in mondays], range(1600)))
    assert list(counts.index.start_time.date) == mondays


def test_weeks_that_fit_both_calendars_can_be_told():
    text = written("year,week,n", ["2021,1", "2021,2", "2021,3"])
    assert [covered(read(text, weeks=weeks))[0][0] for weeks in (None, "mmwr")] == ["2021-01-04", "2021-01-03"]
    assert covered(read(text.replace("week", "MMWR week")))[0][0] == "2021-01-03"


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("date", ["20230131", "20230201", "20230202"]),
        ("date", ["44957", "44958", "44959"]),
        ("date", ["2023-01-31T00:00:00Z", "2023-02-01T00:00:00Z", "2023-02-02T00:00:00Z"]),
        ("date", ["2023-01-31T00:00+01:00", "2023-02-01T00:00+02:00", "2023-02-02T00:00+02:00"]),
        ("data", ["2023-01-31 18:00", "2023-02-01 17:00", "2023-02-02 17:00"]),
        ("year,month,day", ["2023,1,31", "2023,2,1", "2023,2,2"]),
        ("day,week,date", ["1,5,31.01.23", "2,5,01.02.23", "3,5,02.02.23"]),
        ("age,date", ["total,2023-01-31", "total,2023-02-01", "total,2023-02-02"]),
    ],
)
def test_plain_dates(header, times):
    counts = read(written(f"{header},cases", times))
    assert counts.to_dict() == dict(zip(pd.date_range("2023-01-31", periods=3), [4, 9, 21], strict=True))


@pytest.mark.parametrize(
    ("header", "times", "unit", "index"),
    [
        ("week", [1, 2, 4], "week", [1, 2, 4]),
        ("week", [51, 52, 1], "week", [51, 52, 53]),
        ("week", [52, 53, 1], "week", [52, 53, 54]),
        ("when", ["Week 1", "Week 2", "Week 3"], "week", [1, 2, 3]),
        ("Tag", [0, 1, 2], "day", [0, 1, 2]),
        ("month", ["Nov", "Dec", "Jan"], "month", [11, 12, 13]),
        ("onset", ["Dec 30", "Dec 31", "Jan 2"], "day", [0, 1, 3]),
        ("onset", ["22-Feb", "29-Feb", "7-Mar"], "day", [0, 7, 14]),
        ("onset", ["19-Feb", "26-Feb", "4-Mar"], "day", [0, 7, 14]),
        ("when", ["Sat", "Sun", "Mon"], "day", [0, 1, 2]),
        ("t", [0, 0.5, 1], "step", [0, 0.5, 1]),
        ("x", [2, 4, 6], "step", [2, 4, 6]),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_numbered_times_know_their_unit(header, times, unit, index, order):
    counts = read(written(f"{header},cases", times[::order], [4, 9, 21][::order]))
    assert (counts.index.name, counts.to_dict()) == (unit, dict(zip(index, [4, 9, 21], strict=True)))


STACKED = "week,region,age,n\n" + "".join(
    f"{week},{region},{age},{week * factor + plus}\n"
    for region, factor in (("North", 1), ("South", 10))
    for age, plus in (("young", 0), ("old", 100))
    for week in (1, 2, 3)
)
ACROSS = "State,Country,Lat,1/22/23,1/23/23,1/24/23\n,Norland,41.5,1,6,15\nIsle,Sud,2,0,1,1\n,Sud,3,2,3,5\n"


@pytest.mark.parametrize(
    ("text", "cures", "counts"),
    [
        (STACKED, [("only", "region=South"), ("only", "region=South; age=old")], [110, 120, 130]),
        (ACROSS, [("only", "Country=Sud"), ("only", "Country=Sud; State=")], [2, 3, 5]),
        (written("day,ill", range(3), ["<5", "≤9", 21]), [("censored", "middle")], [2, 5, 21]),
        (written("day,ill", range(3), ["<5", 9, 21]), [("censored", "gap")], [np.nan, 9, 21]),
        (written("day,ill", range(3), ["1.204", "2.310", "1.875"]), [("decimal", ",")], [1204, 2310, 1875]),
        (written("week,ill", ["2023-01-01", "2023-01-08", "2023-01-15"]), [("covers", "week_to")], [4, 9, 21]),
        (written("date,onset", ["2023-01-01", "2023-01-02", "2023-01-03"]), [("column", "onset")], [4, 9, 21]),
        (written("when,ill", ["spring", "summer", "autumn"]), [("time", False)], [4, 9, 21]),
        (written("x,ill", [0, 1, 5, 12], [4, 9, 21, 3]), [("time", "x")], [4, 9, 21, 3]),
        ("id,seen,left\na,2023-01-01,2023-01-05\nb,2023-01-03,2023-01-05\n", [("time", "seen")], [1, 0, 1]),
        ("id,date,floor,room\n1,2023-01-01,3,4\n2,2023-01-01,3,1\n3,2023-01-02,1,2\n", [("column", False)], [2, 1]),
    ],
)
def test_each_doubt_has_a_cure_among_its_choices_that_works(text, cures, counts):
    options = {}
    for key, value in cures:
        with pytest.raises(ReadError, match=f"{key}=") as refusal:
            read(text, **options)
        assert value in refusal.value.choices[key]
        assert len(str(refusal.value)) < 200
        options[key] = value
    np.testing.assert_array_equal(read(text, **options), counts)


def test_a_series_is_chosen_by_its_name_alone_or_by_a_table():
    assert read(ACROSS, only="norland").tolist() == [1, 6, 15]
    assert read(STACKED, only={"age": "young", "region": "North"}).tolist() == [1, 2, 3]
    with pytest.raises(ReadError, match="did you mean 'Norland'"):
        read(ACROSS, only="Nordland")


def test_times_along_the_first_row():
    assert read("day,0,1,2\nill,3,8,20\n").to_dict() == {0: 3, 1: 8, 2: 20}
    assert covered(read(",2020-W52,2020-W53,2021-W01\nill,3,8,20\n")) == ISO


def test_a_line_list_is_counted_by_onset():
    text = "case,admitted,date of onset,age\n1,2023-01-09,2023-01-03,34\n2,,2023-01-06,7\n3,,NA,61\n4,,2023-01-03,45\n"
    counts = read(text)
    assert counts.to_dict() == dict(zip(pd.date_range("2023-01-03", "2023-01-06"), [2, 0, 0, 1], strict=True))
    assert counts.attrs["warnings"] == ["Left out 1 row without a time, from line 4."]


@pytest.mark.parametrize(
    "text",
    ["day;n\n0;950\n1;1.204\n", 'day,n\n0,950\n1,"1,204"\n', "day;n\n0;950\n1;1 204\n", "day,n\n0,950.0\n1,1204.0\n"],
)
def test_thousands(text):
    assert read(text).tolist() == [950, 1204]


def test_a_downward_revision_keeps_the_total(tmp_path):
    (path := tmp_path / "new.csv").write_text(written("day,new", range(4), [20, 60, -8, 30]))
    with pytest.warns(UserWarning, match="1 negative count, from line 4"):
        np.testing.assert_array_equal(ec.read_counts(path), [18, 54, np.nan, 30])
    assert read(written("day,cumulative", range(3), [20, 80, 72])).tolist() == [20, 80, 72]
    np.testing.assert_array_equal(read(written("day,new", range(3), [200, -99, 72])), [200, np.nan, 72])


def test_titles_units_totals_and_notes_are_no_counts():
    above = "Cases as of 3 May 2023\nSource:,the ward\n\ndate,cases\n(yyyy-mm-dd),(n)\n"
    below = "unknown,2\nTotal,36\n,34\n\nSource: the ward's own records\n"
    assert read(above + written("", ["2023-01-01", "2023-01-02", "2023-01-03"]) + below).tolist() == [4, 9, 21]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(negative count|without a time)")
def test_public_files(shared_data):
    folder = shared_data / "counts"
    italy = ec.read_counts(folder / "jhu_confirmed_global.csv.gz", only="Italy")
    assert (len(italy), italy.iloc[-1], (italy.diff() < 0).sum()) == (495, 4_216_003, 1)
    italy = ec.read_counts(folder / "who_global.csv.gz", only="Italy", column="New_cases")
    assert (len(italy), italy.sum()) == (149, 239_410)
    ill = ec.read_counts(folder / "cdc_ILINet.csv.gz", column="ILITOTAL")
    assert (len(ill), ill.sum(), covered(ill)[0]) == (1168, 12_080_531, ("1997-09-28", "1997-10-04"))
    onsets = ec.read_counts(folder / "h7n9_line_list.csv")
    assert (onsets.sum(), (onsets > 0).sum()) == (126, 46)
    assert list(onsets.index[[0, -1]]) == [pd.Timestamp("2013-02-19"), pd.Timestamp("2013-07-27")]
    island = ec.read_counts(shared_data / "outbreaks" / "tristan_da_cunha_1971.csv")
    assert (island.count(), island.sum()) == (59, 312)
    assert ec.read_counts(shared_data / "outbreaks" / "hagelloch_1861.csv", time="rash", column=False).sum() == 188


@pytest.mark.parametrize(
    ("name", "options", "summed", "expected"),
    [
        ("outbreaks/hagelloch_1861.csv", {}, sum, 188),
        ("counts/jhu_confirmed_global.csv.gz", {"only": "France"}, len, 495),
    ],
)
def test_the_first_cure_that_a_refusal_offers_works(shared_data, name, options, summed, expected):
    with pytest.raises(ValueError, match="with ") as refusal:
        ec.read_counts(shared_data / name, **options)
    cure = {key: value for key, value in reversed(arguments_in(refusal.value)) if value is not None}
    assert summed(ec.read_counts(shared_data / name, **options | cure)) == expected


SAMPLES = [
    STACKED,
    ACROSS,
    "3\n8\nNA\n",
    written("year,week,n", ["2020,52", "2020,53", "2021,1"]),
    written("month,day,n", ["Jan,30", "Jan,31", "Feb,1"]),
    written("week,n", ["2020-W52", "2020-W53", "2021-W01"]),
    written("week_start,n", ["2020-12-21", "2020-12-28", "2021-01-04"]),
    written("date,n", [20230131, 20230201, 20230202]),
    written("month,n", ["Nov", "Dec", "Jan"]),
    written("case,onset", "abc", ["2023-01-03", "2023-01-06", "2023-01-06"]),
]


@pytest.mark.slow
@settings(max_examples=1500, derandomize=True, deadline=None)
@given(st.sampled_from(SAMPLES), st.data())
def test_damage_gives_counts_or_a_read_error(text, data):
    at = data.draw(st.integers(0, len(text)))
    noise = data.draw(st.sampled_from(["", "9999", "-", ":", ",", "e300", "\n", "nan", "W", "0" * 30, "/", " ", "."]))
    options = data.draw(st.sampled_from([{}, {}, {"column": False}, {"time": 0}, {"time": "0+1"}, {"header": False}]))
    try:
        counts = read(text[:at] + noise + text[at + data.draw(st.integers(0, 6)) :], **options)
    except ReadError:
        return
    assert counts.index.is_monotonic_increasing
    assert counts.index.is_unique
    assert not (counts < 0).any()
