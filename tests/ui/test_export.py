import base64
import io
import runpy
import zipfile

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.io._read import read_bytes
from epicore.ui.outbreak._curves import LiveCurves
from epicore.ui.outbreak._export import Export
from epicore.ui.sidebar import FileReader, Upload
from epicore.ui.state._limits import Limits
from epicore.ui.state._store import Store

CONTACTS = b"source,target,weight\n=ann,bob,3\nbob,cy,1\ncy,=ann,2\ncy,di,5\n"
SMALL = ec.Scenario(nodes=60, runs=20)


def click(view, name):
    """The server's answer to a click on a file's button."""
    answers = []
    view.downloads._send_msg = answers.append
    view.downloads.hear({"name": name, "mark": "a"})
    (answer,) = answers
    return base64.b64decode(answer["content"]) if "content" in answer else answer["problem"]


def repeated(view, folder, *names):
    for name in ("reproduce.py", *names):
        (folder / name).write_bytes(click(view, name))
    return runpy.run_path(str(folder / "reproduce.py"))["runs"]


@pytest.mark.slow
def test_every_button_gives_a_file_and_the_archive_has_them_all():
    store = Store(SMALL.replace(weights="relations", initial=5), aligned=True)
    view = Export(store, LiveCurves(store))
    *names, everything = (name for files in view.downloads.groups.values() for name in files)
    archive = zipfile.ZipFile(io.BytesIO(click(view, everything)))
    assert {"aligned.csv", "by_relation.csv"} < set(names) < set(archive.namelist())
    assert archive.read("animated_run.csv") == click(view, "animated_run.csv")
    assert b'"I_degree_based"' in archive.read("aligned.csv")
    assert "no such file" in click(view, "../pyproject.toml")


def test_an_uploads_script_gives_the_pages_numbers(tmp_path):
    store = Store(SMALL)
    store.add_network(read_bytes(CONTACTS, "my <b>ward.csv"), weights="rescaled")
    view = Export(store, LiveCurves(store))
    assert "'my <b>ward.csv'" in view.note.object
    (tmp_path / "my <b>ward.csv").write_bytes(CONTACTS)
    np.testing.assert_array_equal(repeated(view, tmp_path)["I"], store.runs["I"])
    assert b'''"'=ann"''' in click(view, "risk.csv")


def test_a_notebooks_network_is_saved_with_its_script(tmp_path):
    store = Store(SMALL)
    store.add_network(ec.Network.from_networkx(nx.grid_2d_graph(4, 4)))
    np.testing.assert_array_equal(
        repeated(Export(store, LiveCurves(store)), tmp_path, "network.json")["I"], store.runs["I"]
    )


@pytest.mark.parametrize("keys", [{"model": "SI", "transmission": 0.01}, {"model": "SIS"}, {"recovery": 0.01}])
@pytest.mark.filterwarnings("ignore:.* runs had not ended")
def test_runs_that_the_server_cut_short_are_repeated_as_shown(tmp_path, keys):
    store = Store(SMALL.replace(**keys, runs=200), limits=Limits(steps=12))
    assert store.runs.steps == 12
    np.testing.assert_array_equal(repeated(Export(store, LiveCurves(store)), tmp_path)["I"], store.runs["I"])


def test_a_saved_scenario_opens():
    store = Store(SMALL)
    saved = SMALL.replace(model="SIS", steps=9, vaccinated=[3])
    FileReader(store).take("a.toml", saved.to_toml().replace("\n", "\r\n").encode("utf-8-sig"))
    assert store.shown == saved


def test_a_scenario_never_reads_the_servers_file_but_waits_for_the_visitors(tmp_path):
    (tmp_path / "contacts.csv").write_bytes(CONTACTS)
    saved = ec.Scenario(network=ec.read_network(tmp_path / "contacts.csv"), initial=["di"])
    store = Store(SMALL)
    FileReader(store).take("a.toml", saved.to_toml().encode())
    assert store.awaited == saved
    assert store.network.n_nodes != 4
    store.add_network(read_bytes(CONTACTS, "renamed.csv"))
    np.testing.assert_array_equal(store.runs["I"], ec.run(saved)["I"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CONTACTS, "not valid TOML"),
        (b"\x89PNG", "not valid TOML"),
        (b"format = 99", "newer epicore"),
        (b"#" * 500_001, "up to 0.5 MB"),
    ],
    ids=["table", "picture", "newer", "too large"],
)
def test_a_faulty_scenario_is_named_and_the_result_stays(content, cause):
    store = Store(SMALL)
    (upload := Upload(store)).files.take("a.toml", content)
    assert "'a.toml'" in upload.message.texts["error"]
    assert cause in upload.message.texts["error"]
    assert store.shown == SMALL
