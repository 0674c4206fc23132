"""Pyramids and contact matrices that are dropped on the page."""

import socket

import pytest

import epicore as ec
from epicore.ui.parts import sentence
from epicore.ui.sidebar import FileReader
from epicore.ui.sidebar._age_tables import AgeTables
from epicore.ui.state._store import Store
from tests.networks.countries import write_country

pytestmark = pytest.mark.filterwarnings("ignore:The .* illustrative")  # Until all the files have come.

PYRAMID = b"age,people\n0-17,21\n18-64,60\n65+,20\n"
HOME = b",0-17,18-64,65+\n0-17,1,1.8,0\n18-64,0.6,1,0.1\n65+,0,0.3,0.6\n"
SCHOOL = b"10,0.9,0\n0.3,0.1,0\n0,0,0\n"


@pytest.fixture
def store():
    return Store(ec.Scenario(nodes=500, runs=2))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_files_in_any_order_make_the_population_that_python_does(store, order, tmp_path):
    files, reader = [("census.csv", PYRAMID), ("uk_home.csv", HOME), ("School.csv", SCHOOL)], FileReader(store)
    for name, data in (files[at] for at in order):
        (tmp_path / name).write_bytes(data)
        reader.take(name, data)
        assert f"'{name}' is now the" in store.remark
    matrices = {{1: "home", 2: "school"}[at]: tmp_path / files[at][0] for at in order if at}
    expected = ec.networks.population(500, ages=tmp_path / "census.csv", contacts=matrices, seed=1)
    assert store.network.identity == expected.identity
    assert Store(ec.Scenario.from_query(store.scenario.to_query())).network.identity == expected.identity

    tables = AgeTables(store)
    assert "Ages: yours, in 3 bands" in tables.text.object
    tables.remove.hear("click")
    assert "Ages: illustrative" in tables.text.object
    assert store.network.identity == ec.networks.population(500, seed=1).identity


def test_published_files_replace_tables_with_other_bands(store, tmp_path):
    (reader := FileReader(store)).take("home.csv", HOME)
    for path in sorted(write_country(tmp_path, "Utopia_country_level").iterdir()):
        reader.take(path.name, path.read_bytes())
    assert store.network.report.bands[-1] == "84+"
    assert store.network.report.contacts["school"] == pytest.approx(11.41, rel=0.02)
    assert sorted(store.network.relations) == ["community", "home", "school", "work"]


def test_a_faulty_pyramid_is_refused_as_one_and_a_network_stays_a_network(store):
    (reader := FileReader(store)).take("census.csv", PYRAMID.replace(b"60", b""))
    assert "line 3: the count is missing" in str(reader.refused.result)
    reader.take("census.csv", PYRAMID)
    reader.take("school.csv", b"0,0.5,1\n0.5,0,2\n1,2,0\n")
    assert store.scenario.network == "file"


def test_a_country_that_cannot_be_fetched_does_not_show_the_servers_folders(store, monkeypatch, tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setenv("EPICORE_MIRROR", f"http://127.0.0.1:{unheard.getsockname()[1]}")
        monkeypatch.setenv("EPICORE_DATA", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        store.edit(network="population", country="japan")
    assert "drop them in" in sentence(store.error)
    assert str(tmp_path) not in sentence(store.error)
