import gzip
import hashlib
import pickle

import pytest

from epicore.io import (
    ReadError,
    ReadLimits,
    describes_nodes,
    joined,
    looks_like_nodes,
    node_rows_from_bytes,
    read_node_rows,
)
from tests.io.reading import attribute, read, workbook, zipped

NAMED, NUMBERED = read("from,to\nAnn,Bo\nBo,Cy\nCy,Di\n"), read("1 2\n2 3\n3 4\n")
PEOPLE = "role,name,age\nnurse,Di,41\n,Bo,7\ndoctor,Ann,\nnurse,Cy,30\n"


def rows(contents, **options):
    return node_rows_from_bytes(contents.encode() if isinstance(contents, str) else contents, "a", **options)


def table(contents, network, **options):
    """Each attribute as a list, in the order of the network's labels."""
    return {name: values.tolist() for name, values in joined(rows(contents, **options), network.labels)[0].items()}


def is_of(contents, network):
    try:
        return describes_nodes(rows(contents), network.labels)
    except ReadError:
        return False


@pytest.mark.parametrize(
    "contents",
    [
        PEOPLE,
        f"Staff in May\n\n{PEOPLE}".replace(",", ";").encode("utf-16"),
        gzip.compress(PEOPLE.encode(), mtime=0),
        zipped({"people.csv": PEOPLE, "README": "By hand"}),
        workbook(Sheet=[line.split(",") for line in PEOPLE.split()]),
    ],
    ids=["plain", "titled", "gzip", "zip", "workbook"],
)
def test_a_table_of_the_nodes_gives_their_attributes(contents):
    assert is_of(contents, NAMED)
    assert table(contents, NAMED) == {"role": ["doctor", None, "nurse", "nurse"], "age": [None, 7, 30, 41]}
    assert joined(rows(contents), NAMED.labels)[1].warnings == ()


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("id,class\n4,1\n3,1\n2,2\n1,3\n", "class"),
        (",id,class\n1,4,1\n2,3,1\n3,2,2\n4,1,3\n", "class"),
        ("4\t1\n3\t1\n2\t2\n1\t2\n", "column 1"),
    ],
)
def test_numbers_beside_numbered_nodes_are_not_taken_for_edges(text, column):
    assert is_of(text, NUMBERED)
    assert table(text, NUMBERED)[column][1:] == [2, 1, 1]


def test_a_row_of_units_and_another_form_of_an_accent_change_nothing():
    text = "id,age\n-,(years)\nJose\u0301,3\nBo,4\n"
    assert table(text, read("from,to\nBo,José\n")) == {"age": [4, 3]}


def test_the_report_counts_what_does_not_match():
    text = "id,role,age\nAnn,nurse,30\nAnn,nurse,\nBo,cook,7\nBo,porter,7.0\nCy,cook,1\nEd,cook,2\nTotal,,47\n"
    assert is_of(text, NAMED)
    assert table(text, NAMED) == {"role": ["nurse", None, "cook", None], "age": [30, 7, 1, None]}
    report = joined(rows(text), NAMED.labels)[1]
    assert (report.rows, report.id_column, report.attributes) == (6, "id", ("role", "age"))
    assert [report.to_dict()[key] for key in ("without_row", "unknown", "repeated")] == [1, 1, 2]
    assert "'Bo' has 'role' 'cook' and 'porter'" in report.warnings[-1]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["0,5", "1", "2,50", "NA"], {}, [0.5, 1, 2.5, None]),
        (["0.50", "1.25", "", "2"], {}, [0.5, 1.25, None, 2]),
        (["5E-01", "1", "2", "3"], {}, [0.5, 1, 2, 3]),
        (["007", "7", "8", "9"], {}, ["007", "7", "8", "9"]),
        (["1.1", "1.10", "2", "3"], {}, ["1.1", "1.10", "2", "3"]),
        (["NA", "EU", "NA", ""], {}, ["NA", "EU", "NA", None]),
        (["1,250", "2", "3", "4"], {}, ["1,250", "2", "3", "4"]),
        (["1,250", "2", "3", "4"], {"decimal": "."}, [1250, 2, 3, 4]),
    ],
)
def test_numbers_are_numbers_and_codes_stay_text(cells, options, values):
    text = "id;x\n" + "".join(f"{label};{cell}\n" for label, cell in zip(NAMED.labels, cells, strict=True))
    assert table(text, NAMED, **options) == {"x": values}


def test_two_columns_that_may_hold_the_ids_are_refused_with_a_cure_that_works():
    text = "seat,code,role\n1,4,a\n2,3,b\n3,2,c\n4,1,d\n"
    with pytest.raises(ReadError, match=r"^a: .*with on='seat' or on='code'") as refusal:
        table(text, NUMBERED)
    assert refusal.value.choices["on"] == ["seat", "code", "role"]
    assert table(text, NUMBERED, on="code")["role"] == list("dcba")
    assert table(text.replace("code", "id"), NUMBERED)["role"] == list("dcba")


@pytest.mark.parametrize("options", [{}, {"on": "role"}])
def test_a_table_of_other_people_is_refused(options):
    with pytest.raises(ReadError, match="labels, such as '1', '2'"):
        table(PEOPLE, NUMBERED, **options)


def test_ages_are_not_taken_for_the_ids_of_numbered_nodes():
    with pytest.raises(ReadError, match="no column of ids"):
        table("id,age\n71,1\n72,2\n73,3\n", NUMBERED)


def test_the_rows_are_plain_data_that_know_their_file(tmp_path):
    (path := tmp_path / "people.csv").write_bytes(PEOPLE.encode())
    found = read_node_rows(path, on="name", part=None)
    assert (found.name, found.options) == (str(path), {"on": "name"})
    assert found.checksum == hashlib.sha256(PEOPLE.encode()).hexdigest()
    again = pickle.loads(pickle.dumps(found))
    assert (again, hash(again), again.cells) == (found, hash(found), found.cells)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,role\nAnn,nurse\nBo,cook\nBo,cook\nCy,cook\n", True),
        ("student_id,class\n1,2\n2,1\n3,1\n", True),
        ("from,to\nAnn,Bo\nBo,Cy\n", False),
        ("id,a,b\n1,Ann,Bo\n2,Bo,Cy\n3,Cy,Di\n", False),
        ("name,friend\nAnn,Bo\nAnn,Cy\nBo,Cy\nBo,Di\n", False),
        ("1 2\n2 3\n", False),
    ],
)
def test_a_table_of_nodes_is_known_without_its_network(text, expected):
    assert looks_like_nodes(rows(text)) is expected


def test_a_table_in_an_archive_follows_the_same_rules():
    people = "id;share\nAnn;0,5\nBo;1\nBo;2\nCy;0,25\nTotal;3,75\n"
    network = read(zipped({"edges.csv": "from,to\nAnn,Bo\n", "nodes.csv": people}))
    assert attribute(network, "share") == {"Ann": 0.5, "Bo": None, "Cy": 0.25}
    assert "disagree" in network.report.warnings[0]


@pytest.mark.parametrize(
    ("contents", "network"),
    [
        ("Ann,Bo\nBo,Cy\nCy,Di\nDi,Ann\n", NAMED),
        ("1 2\n2 3\n3 4\n4 1\n", NUMBERED),
        ("2 1\n3 1\n4 1\n", NUMBERED),
        ("source,target\nAnn,x\nBo,y\nCy,z\n", NAMED),
        ("id,nurse,patient\n1,2,3\n2,3,4\n3,1,4\n4,1,2\n", NUMBERED),
        (",Ann,Bo,Cy\nAnn,0,1,0\nBo,1,0,1\nCy,0,1,0\n", NAMED),
        ("person,place\nAnn,bar\nAnn,gym\nBo,bar\nBo,gym\nCy,gym\n", NAMED),
        ("1 7\n1 8\n2 9\n3 9\n", NUMBERED),
        ("name,role\nEd,nurse\nFlo,cook\nGus,cook\nAnn,cook\n", NAMED),
        ("Ann\nBo\n", NAMED),
        ('{"links": [["Ann", "x"]]}', NAMED),
        (zipped({"edges.csv": "Ann,Bo\nBo,Cy", "nodes.csv": PEOPLE}), NAMED),
        (b"\0\1\2", NAMED),
        (",,\n", NAMED),
    ],
)
def test_anything_else_is_left_to_the_reader_of_networks(contents, network):
    assert not is_of(contents, network)


def test_limits_hold():
    with pytest.raises(ReadError, match="the limit is 2"):
        rows(PEOPLE, limits=ReadLimits(lines=2))
