"""Tables that look like something that they are not."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.io.reading import attribute, edges, read, refusal

CHAINS = {("c1", "c2"): None, ("c1", "c3"): None, ("c3", "c5"): None}


def doubts(network):
    return [warning for warning in network.report.warnings if not warning.startswith("Direction was dropped")]


def line_list(header="case_id,ward,infected_by,wt_kg", nobody=""):
    return f"{header}\nc1,N,{nobody},70\nc2,N,c1,81\nc3,S,c1,64\nc4,S,{nobody},90\nc5,N,c3,55\n"


@pytest.mark.parametrize("nobody", ["", "Unknown", "NA", "N/A", "?", "-", "not known", "index case", "Imported", "-1"])
@pytest.mark.parametrize("options", [{}, {"source": "infected_by", "target": "case_id"}, {"source": 0, "target": 2}])
def test_a_case_without_an_infector_is_a_node_without_that_edge(nobody, options):
    network = read(line_list(nobody=nobody), **options)
    assert (edges(network), network.n_nodes, doubts(network)) == (CHAINS, 5, [])
    assert "2 rows with no known infector" in str(network.report)
    assert attribute(network, "wt_kg") == {"c1": 70, "c2": 81, "c3": 64, "c4": 90, "c5": 55}


@pytest.mark.parametrize(
    "header",
    [
        "ID,Ward,Infector,Age",
        "Case no,ward,Source case,contacts",
        "case,ward,source,age",
        "EPID,ward,Likely infector ID,ct_value",
        "patient,contact,infectedBy,age",
        "caso,sala,contagiado por,edad",
        "przypadek,oddział,zakażony przez,wiek",
    ],
)
def test_line_lists_by_other_names(header):
    network = read(line_list(header), directed=True)
    assert (set(network.to_networkx().edges), edges(network), network.n_nodes) == (set(CHAINS), CHAINS, 5)


def test_line_lists_as_pandas_saves_them():
    frame = pd.DataFrame({"id": range(1, 301), "infector": [None, *range(1, 299), None]})
    for contents in (frame.to_csv(), frame.to_csv(index=False, na_rep="NA"), frame.to_json(orient="records")):
        network = read(contents)
        assert (list(network.labels), network.n_edges) == (list(range(1, 301)), 298)


def test_an_infector_who_may_be_nobody_is_pointed_out():
    assert "'abroad'" in doubts(read(line_list(nobody="abroad")))[0]
    assert "are nodes of their own: 0" in doubts(read("infector,infectee\n0,1\n0,2\n2,3\n"))[0]
    assert "runs back" in doubts(read(line_list(), source=0, target=2, directed=True))[0]


def test_na_is_a_label_in_a_plain_edge_list_and_where_it_is_a_case():
    for text in ("from,to\nNA,a\nNA,b\n", "case,infector\nNA,\na,NA\nb,NA\n"):
        assert set(edges(read(text))) == {("NA", "a"), ("NA", "b")}
    assert "'Unknown' is read as a node" in doubts(read("from,to\nUnknown,a\na,b\n"))[0]
    assert "line 3: a node is missing" in refusal("from,to\na,b\n,a\n")


def test_a_case_with_no_contacts_is_a_node():
    network = read("case,contact,minutes\na,b,5\nc,,\n")
    assert (edges(network), network.labels) == ({("a", "b"): 5}, ("a", "b", "c"))


@pytest.mark.parametrize("column", ["lag.days", "delay_hours", "serial interval", "minutes since onset", "datum"])
def test_a_delay_is_no_weight(column):
    assert set(edges(read(f"from,to,{column}\na,b,3\nb,c,5\n")).values()) == {None}
    assert edges(read(f"from,to,{column}\na,b,3\nb,c,5\n", weight=column)) == {("a", "b"): 3, ("b", "c"): 5}


def test_a_missed_call_lasts_no_time():
    network = read("caller,callee,duration\na,b,30\nb,c,-1\n")
    assert edges(network) == {("a", "b"): 30, ("b", "c"): 0}
    assert "-1 is read as 0" in doubts(network)[0]
    assert "negative" in refusal("caller,callee,duration\na,b,30\nb,c,-9\n")


def timed(stamp, rows=60, nodes=8, header=""):
    """A contact list, and how often each pair meets in it."""
    pairs = [tuple(np.random.default_rng(row).choice(nodes, 2, replace=False).tolist()) for row in range(rows)]
    text = header + "".join(f"{stamp(row // 4)},{i},{j}\n" for row, (i, j) in enumerate(pairs))
    return text, pd.Series([tuple(sorted(pair)) for pair in pairs]).value_counts().to_dict()


@pytest.mark.parametrize(
    ("stamp", "header"),
    [
        (lambda step: step, ""),
        (lambda step: step + 500, ""),
        (lambda step: step / 4, ""),
        (lambda step: step, "step,p,q\n"),
        (lambda step: f"2031-02-{step + 1:02}", "date,p,q\n"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"source": 1, "target": 2}, {"time": 0}])
def test_times_are_neither_nodes_nor_weights(stamp, header, options):
    text, counts = timed(stamp, header=header)
    assert edges(read(text, **options)) == counts


@pytest.mark.parametrize("stamp", ["2031-02-{:02}", "{}/2/2031", "2031-02-01 10:{:02}:00", "9:{:02}"])
@pytest.mark.parametrize("rows", [5, 60])
def test_dates_are_no_nodes(stamp, rows):
    text, counts = timed(lambda step: stamp.format(step + 1), rows, nodes=3)
    assert edges(network := read(text)).keys() == counts.keys()
    assert "with time='column 0'" in doubts(network)[0]
    assert edges(read(text, time="column 0")) == counts


def test_a_sorted_edge_list_whose_weights_look_like_nodes_is_only_doubted():
    text = "1 2 3\n1 3 4\n2 4 1\n2 5 2\n3 4 5\n4 5 3\n"
    assert edges(read(text))[1, 3] == 4
    assert "may be a time" in doubts(read(text))[0]
    assert not doubts(read(text, time=False))


FAMILIES = [(1, 1, 1, 2), (1, 2, 1, 3), (2, 1, 2, 2), (2, 2, 2, 3), (1, 1, 2, 1)]
MEMBERS = {(f"{a}-{b}", f"{c}-{d}"): 9 for a, b, c, d in FAMILIES}


def test_a_person_is_a_household_and_a_member():
    rows = "".join(f"{a},{b},{c},{d},9\n" for a, b, c, d in FAMILIES)
    text = f"h1,m1,h2,m2,duration\n{rows}"
    assert edges(read(text)) == MEMBERS
    for half in "hm":
        assert "choose 'h1+m1' and 'h2+m2'" in doubts(read(text, source=f"{half}1", target=f"{half}2"))[0]
    for network in (read(text, source=["h1", "m1"], target=("h2", "m2")), read(rows, source="0+1", target="2+3")):
        assert (edges(network), doubts(network)) == (MEMBERS, [])
        assert read(text if "h1" in network.report.source else rows, **network.recipe["read_options"]).n_edges == 5
    assert "join them" in doubts(read(rows, source=0, target=2, weight=4))[0]


def test_joined_labels_never_collide():
    assert read("a,b,c,d\n1-1,2,1,1-2\n", source="a+b", target="c+d", header=True).labels == ("1-1/2", "1/1-2")


TREES = "Olmo,Pino\nPino,Roble\nRoble,Sauce\n"


@pytest.mark.parametrize("header", ["desde,hasta", "De,Vers", "van,naar", "Persona 1,Persona 2", "Источник,Цель"])
def test_a_header_in_another_language(header):
    assert edges(read(f"{header}\n{TREES}")) == edges(read(TREES))


@pytest.mark.parametrize("rows", [TREES, "p1,p2\np3,p4\np5,p6\n"])
def test_a_header_in_an_unknown_language_is_doubted(rows):
    assert "with header=True" in doubts(read(f"kutoka,kwenda\n{rows}"))[0]
    assert not doubts(read(rows))


def test_a_last_full_stop_is_pointed_out():
    assert "'Elm' and 'Elm.'" in doubts(read("from,to\nOak,Elm\nElm.,Fir\n"))[0]


@pytest.mark.parametrize("sign", ["#", "%", "//"])
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_a_comment_sign_inside_quotes_is_text(sign, separator):
    text = f'from,to,n,note\n# a "remark\na,b,2,"met\n{sign}4"\nb,c,3,x\nc,d,4,"y"\n'.replace(",", separator)
    assert edges(read(text)) == {("a", "b"): 2, ("b", "c"): 3, ("c", "d"): 4}


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.csv", "from,to,n\n1,2,2\n#7,2,5\n2,3,3\n"), ("a.adjlist", "1 2\n#7 2\n2 3"), ("a", "1 2 {}\n#7 2 {}\n2 3 {}")],
)
def test_a_row_that_may_be_a_comment_is_not_lost_unseen(name, text):
    assert "'#7" in doubts(read(text, name))[0]
    assert (read(text, name, comments=True).n_edges, doubts(read(text, name, comments=True))) == (2, [])
    assert ("#7", "2") in edges(read(text, name, comments=False))


def test_hashtags_in_lists_of_neighbours():
    for name, text in (("a.adjlist", "#made.py\ncough #flu\n#flu bed"), ("a", "cough #flu {}\n#flu bed {}")):
        assert set(edges(read(text, name))) == {("#flu", "cough"), ("#flu", "bed")}


TABLE = "source,target,minutes\n{}Oak,Elm,2\n{}Elm,Fir,3\nFir,Yew,4\n{}"


@pytest.mark.parametrize(
    ("top", "middle", "foot", "said"),
    [
        ("", "", "Total,,9", "a total on line 5"),
        ("", "", ",Summe:,9", "a total"),
        ("", "", "Grand total,all,9", "a total"),
        ("", "", "TOTAL,-,9", "a total"),
        ("", "", ",,9", "a total"),
        ("", "Oak Total,,2\n", "Total,,9", "a total on line 3, and 1 more row"),
        (",,min\n", "", "", "the units on line 2"),
        ("(name),(name),[min]\n", "", "", "the units"),
        ("---,---,---\n", "", "===,===,===", "a rule"),
        ("", "", "Total,,9\n\nSource: the spring survey", "the note"),
    ],
)
def test_rows_that_are_no_data_are_skipped_and_named(top, middle, foot, said):
    network = read(TABLE.format(top, middle, foot))
    assert network.fingerprint == read(TABLE.format("", "", "")).fingerprint
    assert f"Skipped {said}" in str(network.report)


@pytest.mark.parametrize("foot", [",,7", "Ann Lee", "Ash,,9"])
def test_other_rows_that_lack_a_node_are_refused(foot):
    assert "line 5: a node is missing" in refusal(TABLE.format("", "", foot))


def test_a_node_may_be_called_total():
    assert edges(read(TABLE.format("", "", "Total,Oak,9")))["Oak", "Total"] == 9
    assert ("Total", "b") in edges(read(",a,b,Total\na,0,2,0\nb,2,0,3\nTotal,0,3,0"))


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c,Total\na,0,2,0,2\nb,2,0,3,5\nc,0,3,0,3\nTotal,2,5,3,10",
        "name,a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0\nSum,2,5,3",
        ",a,b,c,Total\na,0,2,0,2\nb,2,0,3,5\nc,0,3,0,3",
        ",a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0\n,,,\n,,, -",
    ],
)
def test_the_margins_of_a_matrix(text):
    assert edges(network := read(text)) == {("a", "b"): 2, ("b", "c"): 3}
    assert network.n_nodes == 3


def test_a_line_list_in_json():
    records = [{"infector": who, "infectee": case} for who, case in (("Unknown", "a"), ("a", "b"), (None, "c"))]
    assert (edges(network := read(json.dumps(records))), network.n_nodes) == ({("a", "b"): None}, 3)
