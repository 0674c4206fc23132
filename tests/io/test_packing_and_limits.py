import bz2
import gzip
import hashlib
import io
import lzma
import pickle
import tarfile
import zipfile

import pytest

import epicore as ec
from epicore.io import ReadError, ReadLimits
from tests.io.reading import attribute, edges, read, refusal, workbook, zipped

TEXT = b"source,target,weight\n1,2,2\n2,3,3\n"
EDGES = {(1, 2): 2, (2, 3): 3}


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name, contents in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(contents)
            archive.addfile(entry, io.BytesIO(contents))
    return buffer.getvalue()


PACKED = {
    "gzip": gzip.compress(TEXT, mtime=0),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zip": zipped({"a/": "", "a/data.csv": TEXT, "README.txt": "By hand", "__MACOSX/a/._data.csv": b"\0"}),
    "gzip in zip": zipped({"data.csv.gz": gzip.compress(TEXT, mtime=0)}),
    "tar": tarred({"x/README.x": b"By hand", "x/meta.x": b"name: x", "x/out.x": b"% sym posweighted\n1 2 2\n2 3 3"}),
}


@pytest.mark.parametrize("way", PACKED)
def test_packing_is_known_by_its_contents(way):
    assert edges(read(PACKED[way], "misnamed.txt")) == EDGES
    assert "cut short" in refusal(PACKED[way][:-20])


def test_the_inner_name_tells_the_format():
    assert read(gzip.compress(b"a pp b c"), "A.SIF.GZ").n_edges == read(zipped({"a.sif": "a pp b c"})).n_edges == 2


def test_several_networks_call_for_a_choice():
    for data, part in (
        (zipped({"monday.csv": "a,b", "days/tuesday.csv": TEXT}), "tuesday.csv"),
        (workbook(monday=[["a", "b"]], tuesday=[[1, 2, 2], [2, 3, 3]]), "tuesday"),
    ):
        assert "part='monday" in refusal(data)
        assert edges(read(data, part=part)) == EDGES


@pytest.mark.parametrize(
    "data",
    [
        zipped({"edges.csv": TEXT, "nodes.csv": "ward;Id\nA;1\nB;2\nC;9\n"}),
        zipped({"edges.csv": TEXT, "nodes.csv": "# id, ward\n1,A\n2,B\n9,C\n"}),
        workbook(People=[["Staff"], ["id", "ward"], [1, "A"], [2, "B"], [9, "C"]], Contacts=[[1, 2, 2], [2, 3, 3]]),
    ],
)
def test_a_table_of_nodes_beside_the_edges_gives_attributes(data):
    network = read(data)
    assert edges(network) == EDGES
    assert attribute(network, "ward") == {1: "A", 2: "B", 3: None, 9: "C"}


def test_a_table_of_other_nodes_is_pointed_out():
    network = read(zipped({"edges.csv": TEXT, "nodes.csv": "id,ward\nx,A\n"}))
    assert network.n_nodes == 3
    assert "'nodes.csv' was not used" in network.report.warnings[0]


def test_a_file_on_disk_records_what_rebuilds_it(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(TEXT)
    scenario = ec.Scenario(network=(network := ec.read_network(path, weight=False)))
    assert (scenario.file, scenario.checksum) == (path.as_posix(), hashlib.sha256(TEXT).hexdigest())
    assert ec.Scenario(**scenario.to_dict()).build_network().fingerprint == network.fingerprint
    assert pickle.loads(pickle.dumps(network)).report == network.report


def test_doubts_are_warned_of(tmp_path):
    (path := tmp_path / "a.csv").write_text("from,to,count,duration\na,b,1,20\n")
    with pytest.warns(UserWarning, match="could each be the weight"):
        assert edges(ec.read_network(path)) == {("a", "b"): 20}


def test_what_is_no_file(tmp_path):
    for path, cause in ((tmp_path / "none.csv", "no such file"), (tmp_path, "cannot read"), (3, "takes the path")):
        with pytest.raises(ReadError, match=cause):
            ec.read_network(path)


@pytest.mark.parametrize(
    ("data", "limit", "most", "cause"),
    [
        (TEXT, "file_bytes", len(TEXT), "larger than the limit"),
        (gzip.compress(TEXT), "unpacked_bytes", len(TEXT), "unpacks to more"),
        (zipped({"a.csv": TEXT}), "unpacked_bytes", len(TEXT), "unpacks to more"),
        (TEXT, "lines", 3, "has 3 lines, and the limit is 2"),
        (TEXT, "nodes", 3, "has 3 nodes, and the limit is 2"),
        (TEXT, "edges", 2, "has 2 edges, and the limit is 1"),
        ('{"links":\n[[1, 2, {"x": "]]]"}]]}', "nesting", 4, "line 2: the file is nested deeper"),
        ("graph [\nnode [ id 1 ] ]", "nesting", 2, "line 2: the file is nested deeper"),
        ('<graphml>\n<graph><node id="1"/></graph></graphml>', "nesting", 3, "line 2: the file is nested deeper"),
    ],
)
def test_each_limit_is_exact(data, limit, most, cause):
    assert read(data, limits=ReadLimits(**{limit: most})).n_nodes > 0
    assert cause in refusal(data, limits=ReadLimits(**{limit: most - 1}))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("*Vertices 99999999999", "line 1: the network has 99,999,999,999 nodes"),
        ("dl n=99999999999\ndata:\n", "99,999,999,999 nodes"),
        ("dl n=9999999 nm=999\ndata:\n1", "the header calls for"),
        ("dl n=1 nm=50000\ndata:\n" + "1 " * 50000, "50,000 matrices"),
        ("% sym x" + "\n" * 10**6 + "a", "an edge needs two nodes"),
        ("%%MatrixMarket matrix array real general\n9999999 9999999\n1", "the size calls for"),
        ("%%MatrixMarket matrix coordinate real general\n99999999999 99999999999 0\n", "99,999,999,999 nodes"),
        ("% sym unweighted\n% 1 99999999999 99999999999\n1 2", "99,999,999,999 nodes"),
        ("[" * 10**6, "nested deeper"),
        ("graph [" * 10**5, "nested deeper"),
        ("<graphml>" * 10**5, "nested deeper"),
        ("a,b\n" * 100 + "," * 19_000 + "x\n" + "a,b\n" * 10**5, "too long or too uneven"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TEXT)))), "layers of packing"),
        ("a,b,1e308\nb,c,1\na,b,1e308", "more than a number can hold"),
    ],
    ids=lambda value: repr(value[:20]) if isinstance(value, str) else "packed",
)
def test_a_small_file_cannot_ask_for_much(data, cause):
    assert cause in refusal(data)


def test_no_xml_entity_is_expanded_or_fetched(tmp_path):
    (other := tmp_path / "other.txt").write_text("from another file")
    (definitions := tmp_path / "own.dtd").write_text('<!ENTITY e "from a definition">')
    body = '<graphml><graph><node id="a"><data key="note">&e;</data></node></graph></graphml>'
    for doctype in (
        '[<!ENTITY e "x">]',
        f'[<!ENTITY e SYSTEM "{other.as_uri()}">]',
        f'SYSTEM "{definitions.as_uri()}"',
    ):
        assert "never expanded or fetched" in refusal(f"<!DOCTYPE graphml {doctype}>{body}", "a.graphml")
    assert attribute(read(f"<!DOCTYPE graphml>{body}".replace("&e;", "&lt;&#233;")), "note") == {"a": "<é"}


def test_nor_in_a_workbook():
    with zipfile.ZipFile(io.BytesIO(workbook(Sheet=[[1, 2]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/worksheets/sheet1.xml"] = b'<!DOCTYPE x [<!ENTITY e "1">]>' + parts["xl/worksheets/sheet1.xml"]
    assert "never expanded or fetched" in refusal(zipped(parts))


@pytest.mark.parametrize(("protocol", "name"), [(0, "a.gpickle"), (2, "a.csv"), (5, "a.graphml")])
def test_nothing_is_unpickled(protocol, name, tmp_path):
    class Trace:
        def __reduce__(self):
            return (tmp_path / "trace").touch, ()

    assert "pickle" in refusal(pickle.dumps(Trace(), protocol), name)
    assert not (tmp_path / "trace").exists()
