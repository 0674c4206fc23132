import csv
import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import epicore as ec
from tests.io.reading import attribute, edges, read, refusal, workbook

CLEAN = "source,target,weight\nZoë,Ann Lee,1.5\nAnn Lee,007,2\n007,José,1250.25\nJosé,Zoë,3\n"
EDGES = {("Ann Lee", "Zoë"): 1.5, ("007", "Ann Lee"): 2, ("007", "José"): 1250.25, ("José", "Zoë"): 3}
BODY = CLEAN.partition("\n")[2]
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def written(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": written(ROWS, delimiter=" "),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "decimal comma, no header": BODY.replace(",", ";").replace(".", ","),
    "decimal comma in quotes": written([[cell.replace(".", ",") for cell in row] for row in ROWS]),
    "decimal comma between spaces": written([[cell.replace(".", ",") for cell in row] for row in ROWS], delimiter=" "),
    "thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "European thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "spaced thousands": CLEAN.replace("1250", "1\u202f250"),
    "exponent": CLEAN.replace("1250.25", "1.25025E+3"),
    "padding": CLEAN.replace(",", " , ").replace("\n", "  \n"),
    "all quoted": written(ROWS, quoting=csv.QUOTE_ALL),
    "capitals": f"SOURCE,Target ,WEIGHT\n{BODY}",
    "other names": f"From Node,To Node,Duration (min)\n{BODY}",
    "unfamiliar names": f"Schülerin,Freundin,Gespräche\n{BODY}",
    "no header": BODY,
    "commented header": f"# made by hand\n# source, target, weight\n{BODY}",
    "column order": written([row[::-1] for row in ROWS]),
    "column order, no header": written([[row[2], *row[:2]] for row in ROWS[1:]]),
    "row order": written([ROWS[0], *ROWS[:0:-1]]),
    "title": f"Contacts, spring term\n\n{CLEAN}",
    "padded title": f"Contacts,,\nExported on,2024-05-01,\n,,\n{CLEAN}",
    "title, no header": f"Contacts in spring\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n   \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN.replace("007,José", "source,target,weight\n007,José"),
    "comments": CLEAN.replace("007,José", "# second day, by hand, too\n007,José"),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "pandas' index": pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_csv(),
    "R's row names": '"from" "to" "n"\n' + written([[n, *row] for n, row in enumerate(ROWS[1:], 1)], delimiter=" "),
    "workbook": workbook(Sheet1=[["Contacts"], [], *([None, *row[:2], row[2]] for row in ROWS)], Empty=[]),
    "workbook of numbers": workbook(Notes=[["By hand"]], Data=[[*row[:2], float(row[2])] for row in ROWS[1:]]),
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
}


@pytest.mark.parametrize("way", SAME)
def test_every_way_of_saving_a_table_reads_the_same(way):
    network = read(SAME[way])
    assert edges(network) == EDGES
    assert network.fingerprint == read(CLEAN).fingerprint


@pytest.mark.parametrize(
    "text", ["1,2,3\n2,3,4", "1, 2, 3\n2, 3, 4", "1 2\t3\n 2   3\t4 ", "1:2:3\n2:3:4", "a b w\n1 2 3\n2 3 4"]
)
def test_numbers_alone(text):
    assert edges(read(text)) == {(1, 2): 3, (2, 3): 4}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Мария Иванова", "Пётр Смирнов", "Ольга Кузнецова"]),
        ("cp932", ["さくら たなか", "山田 たろう", "すずき ひろし"]),
        ("cp1252", ["Müller", "Øyvind", "Šárka"]),
    ],
)
def test_an_old_encoding_is_found_and_pointed_out(encoding, names):
    network = read(f"from,to\n{names[0]},{names[1]}\n{names[1]},{names[2]}\n".encode(encoding))
    assert set(network.labels) == set(names)
    assert "not UTF-8" in network.report.warnings[0]


@pytest.mark.parametrize("label", ["Ã©", "+AGE-", "~{<:~}", "a\x1bb", "é" * 9 + "§¤", "coding: cp037"])
def test_valid_utf_8_is_never_taken_for_anything_else(label):
    assert label in read("from,to\n" + "a,b\n" * 3000 + f"{label},b\n").labels


@pytest.mark.parametrize("label", ["José", "Peña", "Søren", "O’Brien"])
@pytest.mark.parametrize("rows", [1, 100_000])
def test_one_accent_among_plain_rows_is_western_european(label, rows):
    assert label in read(("from,to\n" + "Ann,Bob\n" * rows + f"{label},Bob\n").encode("cp1252")).labels


def test_an_encoding_can_be_named():
    data = "from,to\nŁukasz,Paweł\n".encode("cp1250")
    assert read(data, encoding="cp1250").labels == ("Paweł", "Łukasz")
    assert "line 2: the text is not valid utf-8" in refusal(data, encoding="utf-8")


@pytest.mark.parametrize("odd", ["007", "+7", "7.0", "7e0", "-0", "NA", "null", "TRUE", "9" * 25, "#7", "=1+1", " 7"])
def test_labels_are_integers_only_if_all_are_plain_ones(odd):
    rows = [[n, n + 1] for n in range(300)]  # More than are looked at before reading.
    assert list(read(written([["from", "to"], *rows])).labels) == list(range(301))
    network = read(written([["from", "to"], *rows]) + f'7,"{odd}"\n')
    assert network.n_nodes == 302
    assert ("7", odd) in edges(network) or (odd, "7") in edges(network)
    assert bool(network.report.warnings) == (len(odd) < 25)  # Only the long number is plainly its own node.


def test_hashtags_are_labels_and_not_comments():
    assert set(edges(read("# tags\n#flu,#fever\ncough,#flu\n#fever,bed\n"))) == {
        ("#fever", "#flu"),
        ("#flu", "cough"),
        ("#fever", "bed"),
    }
    assert set(edges(read("1 2\n#2 3\n3 4\n"))) == {(1, 2), (3, 4)}


def test_nodes_with_the_names_of_columns_stay_nodes():
    assert set(edges(read("u,v\nv,w\nw,u\n"))) == {("u", "v"), ("v", "w"), ("u", "w")}
    assert set(edges(read("a,b\nc,d\n"))) == {("a", "b"), ("c", "d")}


def test_a_workbook_keeps_the_zeros_that_it_shows():
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(workbook(Sheet=[["from", "to"], [7, 12.0]])))
    book.active["A2"].number_format = "000"
    book.save(saved := io.BytesIO())
    assert read(saved.getvalue()).labels == ("007", "12")


@pytest.mark.parametrize(("rows", "pair"), [("Bo,Cy\nbo,Di", "'Bo' and 'bo'"), ("1,2.0\n2,3.0", "'2' and '2.0'")])
def test_labels_that_look_alike_are_pointed_out(rows, pair):
    network = read(f"from,to\n{rows}")
    assert network.n_nodes == 4
    assert pair in network.report.warnings[0]


def test_a_point_that_may_mark_thousands_is_pointed_out():
    text = "von;nach;Gewicht\na;b;12\nb;c;1.250\n"
    assert "The point in 1.250" in read(text).report.warnings[0]
    assert edges(read(text, decimal=",")) == {("a", "b"): 12, ("b", "c"): 1250}


def test_the_report_says_what_was_done():
    report = read(
        "Source,Target,Type,Weight,note\na,b,Directed,1,x\nb,a,Directed,2,\nc,c,Directed,1,\nd,e,Directed,1,"
    ).report
    assert str(report).splitlines() == [
        "contacts.csv: 5 nodes and 2 edges, read as an edge list.",
        "Nodes from 'Source' and 'Target'. Weights from 'Weight'.",
        "Not used: 'note'.",
        "The edges are directed. Direction is ignored: edges transmit both ways.",
        "Merged 1 repeated or reversed pair, adding their weights.",
        "Dropped 1 self-loop.",
        "3 components: the largest of 2 nodes, and 1 node without an edge.",
        "Check: Direction was dropped: one-way edges transmit both ways, and the weights of a pair's two directions "
        "add. Say whether to keep it with directed=True or directed=False.",
    ]
    assert report.to_dict()["records"] == 4


def test_an_edge_listed_both_ways_counts_once_only_if_all_are():
    assert edges(read("a,b,2\nb,a,2\nb,c,3\nc,b,3")) == {("a", "b"): 2, ("b", "c"): 3}
    assert edges(read("a,b,2\nb,a,2\nb,c,3")) == {("a", "b"): 4, ("b", "c"): 3}


def test_edge_types_become_relations_with_weights_of_their_own():
    network = read("from,to,setting\na,b,home\nb,c,work\nc,d,\n")
    assert network.relations == ("home", "other", "work")
    weighted = network.with_weights("relations", relations={"home": 3, "work": 2, "other": 1})
    assert edges(weighted) == {("a", "b"): 3, ("b", "c"): 2, ("c", "d"): 1}
    assert read("from,to,setting\na,b,home\n", relation=False).relations == ()


def test_columns_that_describe_the_ends_become_attributes():
    network = read("id1,id2,ward1,ward2,age1,age2\n1,2,A,B,30,41\n2,3,B,A,41,52\n")
    assert attribute(network, "ward") == {1: "A", 2: "B", 3: "A"}
    assert attribute(network, "age") == {1: 30, 2: 41, 3: 52}
    assert network.report.weight is None


@pytest.mark.parametrize("column", ["year", "edge id", "Unnamed: 0", "distance_km"])
def test_numbers_that_are_no_amounts_are_not_weights(column):
    assert edges(read(f"from,to,{column}\na,b,2020\nb,c,2021\n")) == {("a", "b"): None, ("b", "c"): None}


def test_a_saved_index_is_not_a_weight():
    assert edges(read(",from,to\n0,a,b\n1,b,c\n")) == {("a", "b"): None, ("b", "c"): None}


CONTACTS = [(20, 1, 2), (40, 2, 1), (40, 2, 3), (100, 1, 2)]


@pytest.mark.parametrize(
    "text",
    [
        written(CONTACTS, delimiter=" "),
        written([("t", "i", "j"), *CONTACTS]),
        written([(i, j, 1_600_000_000 + t) for t, i, j in CONTACTS], delimiter="\t"),
        written(
            [("", "contact_time", "day", "id1", "id2"), *((n, t, 1, i, j) for n, (t, i, j) in enumerate(CONTACTS))]
        ),
    ],
)
def test_contacts_are_summed_to_seconds(text):
    assert edges(read(text)) == {(1, 2): 60, (2, 3): 20}


def test_contacts_with_classes_dates_or_durations():
    for options in ({}, {"time": 0}):
        classes = read("20 1 2 1A 1B\n40 2 1 1B 1A\n", **options)
        assert (edges(classes), attribute(classes, "group")) == ({(1, 2): 40}, {1: "1A", 2: "1B"})
    dated = "date,from,to,minutes\n2024-05-01,a,b,5\n2024-05-02,a,b,7\n"
    assert edges(read(dated)) == {("a", "b"): 12}
    assert edges(read(dated.replace(",minutes", ",year"))) == {("a", "b"): 2}


def test_sorted_weights_in_seconds_are_not_mistaken_for_times():
    rows = [(n, n + 1, 20 * (n + 1)) for n in range(30)]
    assert edges(read(written(rows)))[0, 1] == 20
    assert read(written(rows)).n_edges == 30


CHAIN = "".join(f"p{n},p{n + 1}\n" for n in range(10))


@pytest.mark.parametrize(
    ("text", "why", "cure", "expected"),
    [
        ("from,to,calls,texts\na,b,1,2\n", "which is the weight", {"weight": "TEXTS"}, {("a", "b"): 2}),
        ("from,to,calls,texts\na,b,1,2\n", "weight=False", {"weight": 2}, {("a", "b"): 1}),
        ("from,to,time\na,b,5\n", "how long each contact lasted", {"weight": "time"}, {("a", "b"): 5}),
        ("from,to,time\na,b,5\na,b,2\n", "or when it was", {"time": "time"}, {("a", "b"): 2}),
        ("from;to;weight\na;b;1,250\n", "line 2: the comma in '1,250'", {"decimal": ","}, {("a", "b"): 1.25}),
        ("from;to;weight\na;b;1,250\n", "decimals or thousands", {"decimal": "."}, {("a", "b"): 1250}),
        ("from,to,weight\na,b,-1\n", "line 2: the weight -1 is negative", {"weight": False}, {("a", "b"): None}),
        (
            "site,nurse,bed,visits\nx,a,b,3\n",
            "source= and target=",
            {"source": "nurse", "target": "bed"},
            {("a", "b"): 3},
        ),
        (f"Arzt,Kranke\n{CHAIN}", "line 1: 'Arzt' and 'Kranke'", {"header": True}, edges(read(CHAIN))),
    ],
)
def test_an_unsafe_guess_is_refused_with_the_option_that_settles_it(text, why, cure, expected):
    assert why in refusal(text)
    assert edges(read(text, **cure)) == expected


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,b,many", "the weight 'many' is not a finite number"),
        ("a,b,nan", "is not a finite number"),
        ("a,b,1e999", "is not a finite number"),
        ("a,b,", "the weight is missing"),
        ("a,b", "the weight is missing"),
        (",b,1", "a node is missing"),
        ("Lee, Ann,b,1", "cells"),
        ('"a,b,1', "a quotation mark opens and never closes"),
        ("a,\0b,1", "binary data"),
    ],
)
@pytest.mark.parametrize("above", [2, 500])
def test_a_broken_row_is_refused_by_its_line(row, cause, above):
    rows = "".join(f"p{n},p{n + 1},1\n" for n in range(above))
    message = refusal(f'Title\n\nfrom,to,weight\n{rows}# remark\n\n"two\nlines",a,1\n{row}\nb,c,1\n')
    assert f"line {above + 8}" in message
    assert cause in message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weight": "wieght"}, "it has 'source', 'target', 'weight'"),
        ({"source": 0, "target": "source"}, "both 'source'"),
        ({"weight": "source"}, "another role"),
        ({"part": "edges"}, "this is neither"),
        ({"format": "pajeck"}, "did you mean 'pajek'"),
    ],
)
def test_a_wrong_option_is_refused(options, cause):
    assert cause in refusal(CLEAN, **options)


@pytest.mark.parametrize("options", [{"nodes": "x"}, {"weight": 1.5}, {"separator": "ab"}, {"encoding": "hex"}])
def test_an_impossible_option_is_refused(options):
    with pytest.raises(ec.io.ReadError, match=next(iter(options))):
        read(CLEAN, **options)


NAMED = {("a", "b"): 2, ("b", "c"): 3.5}


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (",a,b,c\na,0,2,0\nb,2,0,3.5\nc,0,3.5,0", NAMED),
        ("name;a;b;c\na;;2;\nb;;;3,5\nc;;;", NAMED),
        (",C,A,B\na,0,0,2\nb,3.5,2,0\nc,0,0,3.5", NAMED),
        ("a,b,c,\n0,2,0,a\n2,0,3.5,b\n0,3.5,0,c", NAMED),
        ('"a" "b" "c"\n"a" NA 2 0\n"b" 2 NA 3.5\n"c" 0 3.5 NA', NAMED),
        ("a,b,c\n0,2,0\n2,0,3.5\n0,3.5,0", NAMED),
        (workbook(Sheet=[[None, "a", "b", "c"], ["a", 0, 2], ["b", 2, 0, 3.5], ["c", None, 3.5]]), NAMED),
        (",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0", {(1, 2): None, (2, 3): None}),
        ("id,X1,X2,X3\n1,0,1,0\n2,1,0,1\n3,0,1,0", {(1, 2): None, (2, 3): None}),
        ("0 2 0\n2 0 3\n0 3 0", {(0, 1): 2, (1, 2): 3}),
        ("1 2 5\n2 3 1\n1 3 2", {(1, 2): 5, (2, 3): 1, (1, 3): 2}),  # Square, and yet an edge list.
    ],
)
def test_matrices(contents, expected):
    assert edges(read(contents)) == expected


@pytest.mark.parametrize("labels", [None, "numbers", "names"])
def test_a_matrix_larger_than_the_sample(labels):
    matrix = np.triu(np.random.default_rng(1).integers(0, 3, (260, 260)), 1)
    names = [f"p{n}" for n in range(260)] if labels == "names" else None
    text = pd.DataFrame(matrix + matrix.T, names, names).to_csv(index=bool(labels), header=bool(labels))
    assert read(text).fingerprint == ec.Network.from_scipy(matrix, labels=names).fingerprint


def test_a_matrix_with_a_row_too_many_is_refused():
    assert "line 5: 'Mean' has no column" in refusal(",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nMean,1,2,1")


@given(
    st.lists(
        st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), min_size=1),
        min_size=2,
        max_size=6,
        unique=True,
    ),
    st.lists(st.floats(0, 1e300), min_size=5, max_size=5),
    st.sampled_from(",;\t| "),
)
def test_any_labels_and_weights_come_back_exactly(labels, weights, separator):
    labels = [f"x{label}" for label in labels]
    rows = list(zip(labels, labels[1:], weights, strict=False))
    text = written([("source", "target", "weight"), *rows], delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
    assert edges(read(text)) == {tuple(sorted(row[:2])): row[2] for row in rows}


def test_durations_count_seconds():
    expected = {("a", "b"): 330, ("b", "c"): 90000.5}
    assert edges(read("from,to,duration\na,b,00:05:30\nb,c,25:00:00.5\n")) == expected
    assert edges(read("date,from,to,duration\n2020-01-01,a,b,0:05:30\n2020-01-02,b,c,25:00:00.5\n")) == expected
    assert "line 3: the weight '5:30' is not a duration" in refusal("from,to,duration\na,b,0:05:30\nb,c,5:30\n")


def test_weights_in_words_are_not_dropped_silently():
    network = read("from,to,duration\na,b,5 min\nb,c,>1 h\n")
    assert network.report.weight is None
    assert "'duration' is not used as the weight" in network.report.warnings[0]


def test_a_workbook_holds_durations_of_any_length():
    rows = [["from", "to", "duration"], ["a", "b", datetime.time(0, 5, 30)], ["b", "c", datetime.timedelta(hours=25)]]
    assert edges(read(workbook(contacts=rows), "a.xlsx")) == {("a", "b"): 330, ("b", "c"): 90000}


@pytest.mark.parametrize("arrow", ["--", "->", "-"])
def test_an_arrow_between_two_nodes_is_no_node(arrow):
    assert set(edges(read(f"a {arrow} b\nb {arrow} c\n"))) == {("a", "b"), ("b", "c")}
    assert edges(read(f"1 {arrow} 2 0.5\n2 {arrow} 3 1.5\n")) == {(1, 2): 0.5, (2, 3): 1.5}


def test_a_survey_with_several_contacts_a_row_is_not_taken_for_pairs():
    rows = "a,b,c,d\nb,a,c,e\n"
    assert "format='adjacency_list'" in refusal("id,contact1,contact2,contact3\n" + rows)
    assert set(edges(read(rows, format="adjacency_list"))) == set(map(tuple, ["ab", "ac", "ad", "bc", "be"]))


@pytest.mark.parametrize(
    "odd", ["7,8,1", "007,8,1", "x,8,1.5", '"a b",8,1', '"a\nb",8,1', "", "7,8", "7,8,1,9", "7,8,heavy", f"{2**70},8,1"]
)
def test_a_table_reads_the_same_in_parts(odd, monkeypatch):
    def outcome(text):
        try:
            network = read(text)
        except ValueError as error:
            return str(error)
        return network.fingerprint, network.report

    rows = [f"{row},{row + 1},2" for row in range(300)]
    texts = ["\n".join(["source,target,weight", *rows[:at], odd, *rows[at:]]) for at in (3, 250, 251, 252, 253, 300)]
    whole = list(map(outcome, texts))
    monkeypatch.setattr("epicore.io.tables._rows._PART", 30)
    assert list(map(outcome, texts)) == whole


@pytest.mark.parametrize("first", ["true", "inf", "NaN", "Ann"])
def test_words_that_pandas_knows_stay_as_they_are_written(first):
    network = read(f"source,target,type\n{first},TRUE,x\n{first},false")
    assert edges(network, "relation") == {tuple(sorted((first, "TRUE"))): "x", tuple(sorted((first, "false"))): "other"}
