import gzip
from types import SimpleNamespace

import psutil
import pytest

from epicore.io import ReadLimits
from epicore.ui.sidebar import FileReader, FileReport, Upload
from epicore.ui.state._limits import Limits
from epicore.ui.state._reading import Request, read_safely
from epicore.ui.state._store import Store
from tests.io.reading import edges

SECONDS = b"source,target,seconds,calls\na,b,600,1\nb,c,1200,2\n"


@pytest.fixture
def store():
    return Store(limits=Limits(upload_mb=1, nodes=50, runs=8))


def dropped(store, data):
    """The report on a file."""
    (files := FileReader(store)).take("a.csv", data)
    return FileReport(store, files)


def send(upload, chunks):
    for number, data in enumerate(chunks, 1):
        chunk = {"name": "a.csv", "type": "text/csv", "chunk": number, "total_chunks": len(chunks), "data": data}
        upload.dropper._process_event(SimpleNamespace(event_name="upload_event", data=chunk))


def test_weights_come_as_they_are_with_a_warning_and_its_cures(store):
    send(upload := Upload(store), [SECONDS[:30], SECONDS[30:]])
    details = FileReport(store, upload.files)
    assert edges(store.network) == {("a", "b"): 600, ("b", "c"): 1200}
    assert "almost for certain" in details.warning.object
    details.rescale.hear("click")
    assert edges(store.network) == pytest.approx({("a", "b"): 2 / 3, ("b", "c"): 4 / 3})
    assert not details.warning.visible
    details.ignore.hear("click")
    assert edges(store.network) == {("a", "b"): None, ("b", "c"): None}
    assert not details.spread.object


def test_another_column_can_be_chosen_and_the_scenario_remembers_it(store):
    details = dropped(store, SECONDS)
    store.edit(weights="rescaled", mean_weight=3)
    details.columns.form.enter("weight", "calls")
    assert edges(store.network) == pytest.approx({("a", "b"): 2, ("b", "c"): 4})
    assert store.scenario.read_options == (("weight", "calls"),)


def test_one_end_can_be_changed_alone(store):
    details = dropped(store, b"from,to,via\na,b,x\nb,c,y\n")
    details.columns.form.enter("target", "via")
    assert set(edges(store.network)) == {("a", "x"), ("b", "y")}


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ([b"a,b\n" * 200_000] * 4, "larger than the limit of 1 MB"),
        ([b"*Vertices 51"], "the limit is 50"),
        ([b"a,b,1\nb,c,x\nc,d,1"], "line 2"),
    ],
)
def test_a_refusal_keeps_the_last_result(store, chunks, cause):
    before = store.runs
    send(upload := Upload(store), chunks)
    assert cause in upload.message.texts["error"]
    assert store.runs is before
    assert upload.files.refused is None or len(upload.files.refused.file.data) <= 10**6


def test_the_report_goes_when_the_network_does(store):
    details = dropped(store, SECONDS)
    store.edit(network="karate_club")
    assert not any(part.visible for part in (details.columns.form, details.report, details.warning))


def test_direction_is_offered(store):
    details = dropped(store, b"infector,infectee\na,b\nb,c\n")
    assert "Say whether to keep it under Columns" in details.report.object
    details.columns.form.enter("directed", True)
    assert store.network.directed
    assert dict(store.scenario.read_options) == {"directed": True}


@pytest.mark.parametrize(
    "table",
    [b"id,class\np,A\nq,B\nr,A\n", b"id,class,sex\n1426,5B,M\n1427,5B,F\n1428,4A,M\n", b"id,age\n71,3\n72,3\n73,5\n"],
)
def test_a_table_of_other_nodes_replaces_nothing(store, table):
    before = store.runs
    (upload := Upload(store)).files.take("a.csv", table)
    assert "looks like a table of nodes" in upload.message.texts["error"]
    assert store.runs is before


def test_a_table_of_nodes_stays_with_its_network_and_its_visitor(store):
    FileReader(store).take("a.csv", b"id,class\n" + b"".join(b"%d,%c\n" % (node, 65 + node % 2) for node in range(50)))
    store.edit(weights="poisson")
    assert store.network.attributes["class"].tolist() == ["A", "B"] * 25
    assert Store(store.scenario).awaited == store.scenario
    store.edit(network="lattice")
    assert not store.network.attributes
    store.edit(network="barabasi_albert")
    assert "class" in store.network.attributes


@pytest.mark.parametrize("order", [("club.csv", "a.csv"), ("a.csv", "club.csv")])
@pytest.mark.filterwarnings("ignore:Several rows for 1 node")
def test_a_link_waits_for_its_table_of_nodes_and_gives_the_same_runs(store, order):
    files = {
        "club.csv": b"from,to\n"
        + b"".join(b"n%d,n%d\n" % (node, (7 * node + gap) % 50) for node in range(50) for gap in (1, 2))
    }
    files["a.csv"] = b"id,class\n" + b"".join(b"n%d,%c\n" % (node, 65 + node % 2) for node in [*range(50), 3])
    for name, data in files.items():
        FileReader(store).take(name, data)
    store.edit(interventions=[{"action": "close_links", "group": {"class": "A"}}], transmission=0.5)
    colleague = Store.from_query(store.link())
    upload = Upload(colleague)
    for name in order:
        assert colleague.awaited == store.scenario
        upload.files.take(name, files[name])
    assert colleague.runs.cases.tolist() == store.runs.cases.tolist()
    assert "Several rows for 1 node" in FileReport(colleague, upload.files).table.object
    colleague.remove_table()
    assert ("class" in colleague.obstacle, len(colleague.scenario.interventions)) == (True, 1)


def test_files_that_must_make_room_are_named(store):
    upload = Upload(store)
    for number in range(25):
        upload.files.take(f"{number}.csv", b"source,target\na,b%d\n" % number)
    assert "let go of 0.csv" in store.remark
    assert len(store.networks.names()) == len(upload.files._files) == 24
    for _ in range(24):
        store.history.undo()
    assert store.awaited.file == "0.csv"


@pytest.mark.slow
def test_a_file_that_is_too_much_is_stopped_in_a_process_of_its_own(monkeypatch):
    rows = gzip.compress(b"source,target\n" + b"".join(b"a%d,b%d\n" % (row, row) for row in range(10**6)), 1)
    request = Request(rows, "big.csv.gz", ReadLimits(), {})
    children = psutil.Process().children()
    *turns, refusal = read_safely(request, seconds=0.3)
    assert "more than 0.3 seconds" in str(refusal)
    assert turns == [None] * len(turns) != []  # Others get their turns meanwhile.

    monkeypatch.setattr("epicore.ui.state._reading._MOST_MEMORY", 10**8)
    *_, refusal = read_safely(request, seconds=300)
    assert "0.1 GB of memory" in str(refusal)
    assert psutil.Process().children() == children


def test_the_pieces_of_two_files_may_come_in_turns(store):
    upload = Upload(store)
    for number, pieces in enumerate([(SECONDS[:30], b"x,y\n"), (SECONDS[30:], b"y,z\nz,w\n")], 1):
        for name, data in zip(("a.csv", "b.csv"), pieces, strict=True):
            upload.dropper.take_chunk({"name": name, "chunk": number, "total_chunks": 2, "data": data})
    sizes = {name: store.networks.latest(source).n_edges for source, name in store.networks.names().items()}
    assert sizes == {"a.csv": 2, "b.csv": 3}
