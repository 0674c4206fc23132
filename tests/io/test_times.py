"""Reading contacts with their times."""

import datetime
import gzip
import json
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import epicore as ec
from epicore.io import ReadError
from tests.io.reading import read, refusal, workbook, zipped


def contacts(network):
    return sorted(map(tuple, network.to_pandas().to_numpy().tolist()))


def timed(text, name="contacts.csv", **options):
    return read(text, name, timed=True, **options)


def doubts(network):
    return " ".join(network.report.warnings)


MEETINGS = [("a", "b", 0, 600), ("b", "c", 3600, 5400)]
SAME_MEETINGS = {
    "start and end": ("source,target,start,end\na,b,100,700\nb,c,3700,5500", {"unit": "s"}),
    "times first": ("t_start,t_end,p1,p2\n100,700,a,b\n3700,5500,b,c", {"unit": "s"}),
    "a duration": ("from,to,time,duration\na,b,100,600\nb,c,3700,1800", {"unit": "second"}),
    "units in names": ("i,j,start (s),duration (min)\na,b,0,10\nb,c,3600,30", {}),
    "Unix": ("i,j,timestamp,seconds\na,b,1254385800,600\nb,c,1254389400,1800", {}),
    "Unix in ns": ("i,j,t,seconds\na,b,1254385800000000000,600\nb,c,1254389400000000000,1800", {}),
    "no header": ("a b 1254385800 600\nb c 1254389400 1800", {"start": 2, "duration": "column 3"}),
    "ISO": ("i,j,start,duration\na,b,2009-10-01T08:30,0:10:00\nb,c,2009-10-01 09:30:00,0:30:00", {}),
    "zones": ("i,j,start,minutes\na,b,2009-10-01 08:30+02:00,10\nb,c,2009-10-01T07:30Z,30", {}),
    "clocks go forward": (
        "i,j,start,minutes\na,b,2009-03-29 01:30,10\nb,c,2009-03-29 03:30,30",
        {"timezone": "Europe/Paris"},
    ),
    "day first": ("i,j,start,minutes\na,b,30/9/2009 23:30,10\nb,c,1/10/2009 0:30,30", {}),
    "month first": ("i,j,start,minutes\na,b,9/30/09 11:30 PM,10\nb,c,10/1/09 12:30 AM,30", {}),
    "told": ("i,j,start,minutes\na,b,1/10/2009 23:30,10\nb,c,2/10/2009 0:30,30", {"day_first": True}),
    "points": ("i;j;start;minutes\na;b;01.10.2009 23:30;10\nb;c;02.10.2009 00:30;30", {}),
    "words": ('i,j,start,minutes\na,b,1 Oct 2009 8:30,10\nb,c,"October 1, 2009 9:30 AM",30', {}),
    "a spreadsheet's": ("i,j,start,minutes\na,b,40087.3541666667,10\nb,c,40087.3958333333,30", {}),
    "times of day": ("i,j,start,end\na,b,11:30 AM,11:40 AM\nb,c,12:30 PM,13:00", {}),
    "date and times": ("date,i,j,start,end\n2009-10-01,a,b,8:30,8:40\n2009-10-01,b,c,9:30,10:00", {}),
    "date and time": ("i,j,date,time,minutes\na,b,2009-10-01,23:30,10\nb,c,2009-10-02,00:30,30", {}),
    "chosen": ("i,j,from,to\na,b,0,600\nb,c,3600,5400", {"start": "from", "end": "to", "unit": "s"}),
    "last interval": ("i,j,start,end\na,b,0,580\nb,c,3600,5380", {"duration": 20, "unit": "s"}),
    "by pair": ('{"a": {"b": [[0, 600]]}, "b": {"c": [[3600, 5400]]}, "c": {}}', {"unit": "s"}),
}


@pytest.mark.parametrize(("text", "options"), SAME_MEETINGS.values(), ids=SAME_MEETINGS)
def test_the_same_meetings_however_they_are_written(text, options):
    network = timed(text, **options)
    assert (contacts(network), network.unit, doubts(network)) == (MEETINGS, "second", "")
    assert (network.report.span, network.report.contacts) == (5400, 2)


def test_typed_columns_of_a_frame_and_of_a_workbook():
    starts = pd.to_datetime(["2009-10-01 08:30", "2009-10-01 09:30"])
    frame = pd.DataFrame({"i": ["a", "b"], "j": ["b", "c"], "t": starts, "for": pd.to_timedelta([10, 30], "min")})
    zoned, since = starts.tz_localize("Asia/Tokyo"), starts - starts[0]
    for times, clock in ((starts, "Thu 1 Oct 2009, 08:30"), (zoned, "Thu 1 Oct 2009, 08:30 JST"), (since, "0 seconds")):
        network = ec.TemporalNetwork.from_pandas(frame.assign(t=times), duration="for")
        assert (contacts(network), network.clock_text(0)) == (MEETINGS, clock)
    in_minutes = ec.TemporalNetwork.from_pandas(
        frame[["i", "j", "t"]], duration=datetime.timedelta(hours=1), unit="minute"
    )
    assert contacts(in_minutes) == [("a", "b", 0, 60), ("b", "c", 60, 120)]
    rows = [["i", "j", "start", "minutes"], ["a", "b", starts[0], 10], ["b", "c", starts[1], 30]]
    assert contacts(timed(workbook(contacts=rows), "contacts.xlsx")) == MEETINGS


def test_badge_rows_join_and_a_repeated_row_counts_once():
    rows = [f"{20 * tick} 1 2 A B" for tick in range(10)] + ["0 2 1 B A", "400 2 3 B B", "420 3 3 B B"]
    network = timed("\n".join(rows), origin="2009-10-01 08:00")
    assert contacts(network) == [(1, 2, 0, 200), (2, 3, 400, 420)]
    report = network.report
    assert (report.unit, report.resolution, report.overlaps, report.self_loops, report.records) == (
        "second",
        20,
        1,
        1,
        13,
    )
    assert "2 contacts over 7 minutes from Thu 1 Oct 2009, 08:00, at a resolution of 20 seconds" in str(report)
    assert network.attributes["group"].tolist() == ["A", "B", "B"]


@pytest.mark.parametrize(
    ("text", "unit", "length", "doubt"),
    [
        ("i,j,day\na,b,1\nb,c,3", "day", 1, ""),
        ("i,j,step\na,b,1\nb,c,3", None, 1, ""),
        ("i,j,date\na,b,2020-03-01\nb,c,2020-03-03", "second", 86400, ""),
        ("i,j,date\na,b,20200301\nb,c,20200303", "second", 86400, ""),
        ("i,j,date\na,b,01.03.2020\nb,c,03.03.2020", "second", 86400, ""),
        ("i,j,date\na,b,43891\nb,c,43893", "second", 86400, ""),
        ("```csv\ni,j,t\na,b,1254385800000\nb,c,1254385820000\n```", "second", 20, ""),
        ("i,j,day\na,b,0\nb,c,7\na,c,14", "day", 7, "Each row lasts 7 days"),
        ("i,j,t\na,b,0\nb,c,300\na,c,600", None, 300, "Nothing says what unit"),
        ("0 a b\n1 b c\n2 a c", None, 1, "Nothing says what unit"),
    ],
)
def test_rows_of_a_fixed_length(text, unit, length, doubt):
    network = timed(text)
    assert (network.unit, contacts(network)[0]) == (unit, ("a", "b", 0, length))
    assert doubt in doubts(network) if doubt else not doubts(network)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("i,j\na,b\nb,c", "nothing says when the contacts were"),
        (
            "i,j,t\na,b,1254385800\nb,c,1254385907\na,c,1254399911",
            "no regular grid; give a length or a column with duration=",
        ),
        ("a b 5 9\nb c 7 8", "may each be a time"),
        (
            "i,j,start,minutes\na,b,1/10/2009,5\nb,c,2/10/2009,5",
            "line 2: '1/10/2009' may have the day or the month first",
        ),
        ("i,j,start,minutes\na,b,13/10/2009,5\nb,c,10/13/2009,5", "line 3: '10/13/2009' is no date"),
        ("i,j,start,minutes\na,b,2009-10-01,5\nb,c,today,5", "line 3: 'today' is no date"),
        ("i,j,start,minutes\na,b,2009-10-01 08:30 IST,5", "names its zone by letters"),
        ("i,j,start,minutes\na,b,2009-10-01 08:30Z,5\nb,c,2009-10-01 09:30,5", "line 3: .* has no time zone"),
        ("i,j,start,duration\na,b,2009-10-01 08:30,5", "what unit the durations are in"),
        ("i,j,t,duration\na,b,1254385800000,5", "what unit the durations are in"),
        ("i,j,t,minutes\na,b,1,5\nb,c,2,5", "the times have no unit"),
        ("i,j,start,end\na,b,1,5\nb,c,7,6", "line 3: the contact ends before it starts"),
        ("i,j,start,end\na,b,1,5\nb,c,,6", "line 3: the time is missing"),
        ("i,j,start,end\na,b,1,5\nb,c,2,soon", "line 3: the time 'soon' is not a finite number"),
        ("i,j,start,end\na,b,1,1", "every contact ends as it starts"),
        ("i,j,start,end\na,a,1,2", "no contact between two different nodes"),
    ],
)
def test_it_asks_or_refuses_where_it_cannot_tell(text, message):
    with pytest.raises(ReadError, match=message):
        timed(text)


def test_an_hour_that_occurs_twice_needs_its_offset():
    text = "i,j,start,minutes\na,b,2009-10-25 02:30,5"
    assert "repeated as the clocks change" in refusal(text, timezone="Europe/Paris")
    with pytest.raises(ReadError, match="timezone is a name"):
        read(text, timezone="../Paris")


def test_weights_relations_and_direction():
    text = "from,to,start,end,weight,type\nb,a,0,4,2,home\na,b,2,6,3,home\na,b,1,2,5,work\nc,a,3,3,1,work"
    network = timed(text, unit="hour")
    assert contacts(network) == [("a", "b", 0, 2, 2, "home"), ("a", "b", 1, 2, 5, "work"), ("a", "b", 2, 6, 3, "home")]
    assert (network.n_nodes, network.aggregate().weights.tolist()) == (3, [21])
    assert "Dropped 1 row of no length, from line 5" in doubts(network)
    assert contacts(timed(text, unit="hour", directed=True))[-1] == ("b", "a", 0, 4, 2, "home")
    by_relation = network.with_weights("relations", relations={"home": 1, "work": 7})
    assert contacts(by_relation) == [("a", "b", 0, 6, 1, "home"), ("a", "b", 1, 2, 7, "work")]


def gexf(edges, nodes='<node id="a"/><node id="b"/><node id="c"/>'):
    weight = '<attributes class="edge" mode="dynamic"><attribute id="weight" title="Weight"/></attributes>'
    return f'<gexf><graph mode="dynamic">{weight}<nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>'


def test_dynamic_gexf():
    spells = '<edge source="a" target="b"><spells><spell start="1" end="2"/><spell start="4"/></spells></edge>'
    edges = spells + '<edge source="b" target="c" end="9"/><edge source="a" target="c"/>'
    assert contacts(timed(gexf(edges))) == [("a", "b", 0, 1), ("a", "b", 3, 8), ("a", "c", 0, 8), ("b", "c", 0, 8)]
    late = '<node id="a"/><node id="b"/><node id="c" start="5" end="7"/>'
    assert contacts(timed(gexf(edges, late)))[2:] == [("a", "c", 4, 6), ("b", "c", 4, 6)]
    values = '<attvalue for="weight" value="2" start="0" end="3"/><attvalue for="weight" value="5" start="3" end="9"/>'
    changing = f'<edge source="a" target="b" start="1" end="4"><attvalues>{values}</attvalues></edge>'
    assert contacts(timed(gexf(changing))) == [("a", "b", 0, 2, 2), ("a", "b", 2, 3, 5)]
    moments = '<edge source="a" target="b" timestamps="&lt;[1.0, 2.0, 5.0]&gt;"/>'
    assert contacts(timed(gexf(moments), duration=1)) == [("a", "b", 0, 2), ("a", "b", 4, 5)]
    lists = '<edge source="a" target="b" intervals="&lt;[1, 2]; [4, 6]&gt;"/>'
    both = [(*pair, *times) for pair in ("ab", "ba") for times in ((0, 1), (3, 5))]
    assert contacts(timed(gexf(lists), directed=True)) == both


def test_gexf_as_networkx_writes_it():
    graph = nx.Graph([("a", "b", {"spells": [(1, 2), (4, 6)]}), ("b", "c", {"start": 2, "end": 3})])
    assert contacts(timed("\n".join(nx.generate_gexf(graph)))) == [("a", "b", 0, 2), ("a", "b", 3, 6), ("b", "c", 1, 3)]


def test_the_ends_of_gexf_count_where_time_is_in_steps_or_dates():
    def read_as(clock, start, end, ending="end"):
        text = gexf(f'<edge source="a" target="b" start="{start}" {ending}="{end}"/>')
        return timed(text.replace("<graph ", f"<graph {clock} "))

    assert read_as('timeformat="integer"', 3, 3).span == 1
    assert read_as('timeformat="integer"', 3, 5, "endopen").span == 2
    assert read_as('timeformat="double"', 3, 5).span == 2
    assert read_as('timeformat="date"', "2009-03-01", "2009-03-02").span == 2 * 86400
    night = read_as('timeformat="dateTime" timezone="Europe/Paris"', "2009-03-29T01:30:00", "2009-03-29T03:30:00")
    assert (night.span, night.clock_text(0)) == (3600, "Sun 29 Mar 2009, 01:30 CET")


def test_a_gexf_weight_that_is_the_total_time_counts_once_and_nodes_cut_no_stated_contact():
    edges = '<edge source="a" target="b" weight="3"><spell start="0" end="40"/><spell start="80" end="100"/></edge>'
    edges += '<edge source="b" target="c" weight="1" start="20" end="40"/>'
    text = gexf(edges, '<node id="a" start="0" end="20"/><node id="b"/><node id="c"/>')
    assert timed(text).aggregate().weights.tolist() == [60, 20]
    assert timed(text, weight="weight").aggregate().weights.tolist() == [180, 20]


@pytest.mark.parametrize(
    ("times", "mean"),
    [(['start="0" end="3"', 'start="3" end="4"'], 3), (['timestamp="1"', 'timestamp="5"'], 4)],
)
def test_without_times_a_changing_weight_is_its_mean(times, mean):
    values = f'<attvalue for="weight" value="2" {times[0]}/><attvalue for="weight" value="6" {times[1]}/>'
    assert read(gexf(f'<edge source="a" target="b">{values}</edge>')).weights.tolist() == [mean]


@pytest.mark.slow
def test_a_public_gexf_record(shared_data):
    network = ec.read_temporal_network(shared_data / "contacts" / "ht2009_20sec.gexf.gz")
    assert (network.n_nodes, network.n_edges, network.aggregate().weights.sum()) == (113, 2163, 476_760)


@pytest.mark.parametrize(
    ("header", "first", "second", "options"),
    [
        ("day,time", "1,08:00", "2,09:00", {}),
        ("time,Day", "08:00,Day 1", "09:00,Day 2", {}),
        ("weekday,time", "Sun,08:00", "Mon,09:00", {}),
        ("day,time", "2023-01-31,08:00", "2023-02-01,09:00", {}),
        ("date,time", "20230131,08:00", "20230201,09:00", {}),
        ("day,time", "1,08:00", "2,09:00", {"start": "time"}),
        ("day,hour", "1,8", "2,9", {}),
        ("day,t", "1,28800", "2,32400", {"unit": "second"}),
        ("day,t", "1,28800", "2,118800", {"unit": "second"}),
        ("date,t", "2023-01-31,2023-01-31 08:00", "2023-02-01,2023-02-01 09:00", {}),
        ("year,month,day,time", "2023,1,31,08:00", "2023,2,1,09:00", {}),
        ("year,month,day,hour,minute", "2023,Jan,31,8,0", "2023,Feb,1,9,0", {}),
    ],
)
def test_a_day_beside_the_time_of_day(header, first, second, options):
    network = timed(f"i,j,{header},minutes\na,b,{first},10\na,b,{second},10", **options)
    assert contacts(network) == [("a", "b", 0, 600), ("a", "b", 90_000, 90_600)]


def test_times_that_begin_anew_each_day_need_their_unit():
    text = "i,j,day,start,end\na,b,1,8,9\nb,c,2,8,10"
    assert "begins anew on each day" in refusal(text, timed=True)
    assert contacts(timed(text, unit="hour")) == [("a", "b", 0, 1), ("b", "c", 24, 26)]
    assert "number the days" in refusal("i,j,day,time\na,b,Mon,8:00\na,b,Tue,8:00\na,b,Mon,8:00", timed=True)


@pytest.mark.parametrize("zone", ["GMT+0200 (Central European Summer Time)", "GMT+2", "UTC+02:00"])
def test_an_offset_after_gmt_is_ahead_of_it(zone):
    network = timed(f"i,j,start,minutes\na,b,Thu Oct 01 2009 08:30:00 {zone},10\nb,c,2009-10-01T07:30Z,30")
    assert contacts(network) == MEETINGS


@pytest.mark.parametrize(
    ("name", "times", "apart"),
    [
        ("t", (1254385800000, 1254389400000), 3600),
        ("t", (1254385800, 1254389400), 3600),
        ("date", (20230131, 20230201), 86400),
        ("date", (44957, 44958), 86400),
    ],
)
@pytest.mark.parametrize(("unit", "seconds"), [("second", 1), ("minute", 60)])
def test_the_unit_of_the_durations_leaves_dates_alone(name, times, apart, unit, seconds):
    network = timed(f"i,j,{name},duration\na,b,{times[0]},5\nb,c,{times[1]},5", unit=unit)
    assert contacts(network)[1] == ("b", "c", apart / seconds, apart / seconds + 5)


def test_the_last_date_of_a_contact_counts():
    text = "i,j,start,end\na,b,2023-01-01,2023-01-01\nb,c,2023-01-02,2023-01-04"
    whole = [("a", "b", 0, 1), ("b", "c", 1, 4)]
    assert contacts(timed(text, unit="day")) == contacts(timed(text, unit="day", duration="1 day")) == whole
    assert contacts(timed(text, unit="day", duration=False)) == [("b", "c", 0, 2)]
    assert contacts(timed("i,j,start_day,end_day\na,b,1,1\nb,c,2,4")) == whole


@pytest.mark.parametrize(
    "files",
    [
        {"log_2023_01_31.txt": "1675152000 a b\n", "log_2023_02_01.txt": "1675238400 b c\n1675238420 b c\n"},
        {"day9.csv": "i,j,time\na,b,8:00:00\n", "day10.csv": "time,i,j\n8:00:00,b,c\n8:00:20,b,c\n"},
        {"20230131.csv": "i,j,time\na,b,8:00:00\n", "20230201.csv": "i,j,time\nb,c,8:00:00\nb,c,8:00:20\n"},
    ],
)
def test_a_file_for_each_day(files):
    assert contacts(timed(zipped(files), "days.zip")) == [("a", "b", 0, 20), ("b", "c", 86400, 86440)]
    assert read(zipped(files), "days.zip").n_edges == 2


def test_sheets_for_days_and_files_that_are_asked_for_together():
    book = workbook(**{"Day 1": [["from", "to"], ["a", "b"]], "Day 2": [["from", "to"], ["b", "c"]]})
    assert contacts(timed(book)) == [("a", "b", 0, 1), ("b", "c", 1, 2)]
    wards = {"east.csv": "from,to,w\na,b,1\n", "west.csv": "from,to,w\nb,c,x\nc,d,2\n"}
    assert "part='*'" in refusal(zipped(wards))
    assert "'west.csv', line 2" in refusal(zipped(wards), part="*")
    assert read(zipped(wards), part="*.csv", weight=False).n_edges == 3


def test_pajek_time_points_count_in_full():
    text = '*Vertices 3\n1 "a" [1-*]\n2 "b"\n3 "c" [5-8]\n*Edges\n1 2 1 [1-2,4]\n2 3 2 [3-*]\n1 3 1'
    network = timed(text, "friends.net")
    assert contacts(network) == [("a", "b", 0, 2, 1), ("a", "b", 3, 4, 1), ("a", "c", 4, 8, 1), ("b", "c", 4, 8, 2)]
    assert (network.unit, doubts(network)) == (None, "")


def test_konect():
    network = timed("% asym positive\n1 2 1 1254385800\n2 3 1 1254385900", duration="1 minute", directed=True)
    assert contacts(network) == [(1, 2, 0, 60), (2, 3, 100, 160)]


def test_snapshots_keep_labels_weights_and_empty_turns():
    one = nx.Graph([("a", "b")])
    other = ec.Network.from_networkx(nx.Graph([("b", "c", {"weight": 3}), ("a", "b")]))
    network = ec.TemporalNetwork.from_snapshots([nx.Graph(), one, other, nx.empty_graph("d")], duration="day", unit="h")
    assert contacts(network) == [("a", "b", 24, 72, 1), ("b", "c", 48, 72, 3)]
    assert (network.span, network.labels, network.weights.tolist()) == (96, ("a", "b", "c", "d"), [0.5, 0.75])
    layered = ec.TemporalNetwork.from_snapshots([ec.Network.from_layers({"home": one, "work": one})] * 2)
    assert contacts(layered) == [("a", "b", 0, 2, "home"), ("a", "b", 0, 2, "work")]
    assert ec.TemporalNetwork.from_snapshots([nx.DiGraph([(1, 0)])], directed=True).to_pandas()["source"].tolist() == [
        1
    ]


ROW = st.tuples(st.sampled_from("abc"), st.sampled_from("de"), st.integers(0, 9), st.sampled_from(["home", "work"]))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(ROW, min_size=1, max_size=12), st.randoms())
def test_the_order_of_rows_changes_nothing(rows, random):
    frames = [pd.DataFrame(each, columns=["i", "j", "step", "type"]) for each in (rows, random.sample(rows, len(rows)))]
    one, other = (ec.TemporalNetwork.from_pandas(frame, duration=1) for frame in frames)
    assert one.identity == other.identity == timed(frames[0].to_csv(index=False), duration=1).identity
    assert one.aggregate().weights.sum() == len(set(rows))


@pytest.mark.slow
@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from([text for text, _ in SAME_MEETINGS.values()]), st.data())
def test_damage_gives_a_network_or_a_read_error(text, data):
    at = data.draw(st.integers(0, len(text)))
    noise = data.draw(st.sampled_from(["", "9999", "-", ":", ",", "e300", "\n", "nan", "Z", "0" * 30, "/", " "]))
    try:
        network = timed(text[:at] + noise + text[at + data.draw(st.integers(0, 3)) :])
    except ReadError:
        return
    assert np.isfinite(network.weights).all()
    json.dumps(network.report.to_dict())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["primaryschool.csv.gz", "SFHH_tij.dat.gz", "workplace_InVS15_tij.dat.gz"])
def test_public_records_sum_to_their_rows(shared_data, name):
    path = shared_data / "contacts" / name
    rows = {
        (*sorted(map(int, line.split()[1:3])), line.split()[0])
        for line in gzip.decompress(path.read_bytes()).splitlines()
    }
    network = ec.read_temporal_network(path)
    found = {
        (*(network.labels[node] for node in pair),): w
        for pair, w in zip(network.edges, network.aggregate().weights, strict=True)
    }
    assert found == {pair: 20 * count for pair, count in Counter(row[:2] for row in rows).items()}
    assert (network.unit, network.report.resolution, network.report.warnings) == ("second", 20, ())


def test_a_column_of_one_letter_names_no_unit():
    table = pd.DataFrame({"i": ["ann"], "j": ["bo"], "s": [0], "d": [40]})
    network = ec.TemporalNetwork.from_pandas(table, source="i", target="j", start="s", duration="d", unit="minute")
    assert (network.unit, network.span) == ("minute", 40)
