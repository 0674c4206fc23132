import hashlib
import os
import shutil
from pathlib import PureWindowsPath

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import epicore as ec
from epicore._base._parameters import declarations
from epicore.model import USUAL_PARAMETERS
from tests.fuzzing import accepted, accepting

CONTACTS = "who,whom,minutes,days\nann,bob,3,1\nbob,cy,1,2\ncy,ann,2,1\ncy,di,5,4\n"

# As version 1 wrote it. This text never changes.
VERSION_1 = """\
format = 1
epicore = "0.1.0"
network = "watts_strogatz"
nodes = 300
mean_degree = 6.0
rewiring = 0.3
weights = "relations"
model = "SEIRS"
transmission = 0.1
recovery = 0.5
incubation = 0.25
waning = 0.05
contacts = 4
bias = -0.5
strategy = "acquaintance"
vaccinated_fraction = 0.1
initial_nodes = [3, 4]
steps = 60
runs = 64
seed = 7

[relations.home]
weight = 3.0
share = 0.25

[relations.work]
weight = 1.0
share = 0.75

[[interventions]]
action = "close_links"
start_prevalence = 0.05
relation = "work"
"""
VERSION_1_MEANS = ec.Scenario(
    network="watts_strogatz",
    nodes=300,
    mean_degree=6,
    rewiring=0.3,
    weights="relations",
    relations={"home": (3, 0.25), "work": (1, 0.75)},
    model=ec.Model("SEIRS", transmission=0.1, recovery=0.5, incubation=0.25, waning=0.05, contacts=4, bias=-0.5),
    strategy="acquaintance",
    vaccinated_fraction=0.1,
    initial_nodes=[3, 4],
    steps=60,
    runs=64,
    seed=7,
    interventions=[ec.Intervention("close_links", relation="work", start_prevalence=0.05)],
)


@pytest.fixture
def project(tmp_path):
    (tmp_path / "study" / "data").mkdir(parents=True)
    (tmp_path / "study" / "data" / "contacts.csv").write_text(CONTACTS)
    return tmp_path / "study"


def test_a_version_1_file_still_means_the_same():
    assert ec.Scenario.from_toml(VERSION_1) == VERSION_1_MEANS
    assert ec.Scenario.from_toml(VERSION_1_MEANS.to_toml()) == VERSION_1_MEANS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(VERSION_1.replace("\n", "\r\n").encode(encoding))
    assert ec.Scenario.load(tmp_path / "s.toml") == VERSION_1_MEANS


def test_a_saved_file_survives_a_change_of_every_default(monkeypatch):
    scenario = ec.Scenario()
    text, meant = scenario.to_toml(), scenario.settings()
    later = {"network": "lattice", "nodes": 5, "mean_degree": 2.0, "weights": "none", "model": "SIS", "runs": 3}
    later |= {"transmission": 0.9, "same_step_recovery": True, "contacts": 3, "seed": 9}
    later |= {"initial": 4, "initial_fraction": 0.5, "vaccinated_fraction": 0.2, "steps": 7, "network_seed": 5}
    for key, default in later.items():
        monkeypatch.setattr(declarations(ec.Scenario)[key], "default", default)
    monkeypatch.setitem(USUAL_PARAMETERS, "recovery", USUAL_PARAMETERS["recovery"]._replace(default=0.1))
    assert (ec.Scenario().runs, ec.Scenario().recovery) == (3, 0.1)
    assert ec.Scenario.from_toml(text).settings() == meant


plain_labels = st.integers() | st.text() | st.floats(allow_nan=False)


@given(st.lists(plain_labels | st.tuples(plain_labels, plain_labels), max_size=5))
def test_labels_keep_their_value_and_type(labels):
    campaign = ec.Intervention("vaccinate", doses=1, nodes=labels)
    scenario = ec.Scenario(initial_nodes=labels, vaccinated=[3, "3", 3.0], interventions=[campaign])
    back = ec.Scenario.from_toml(scenario.to_toml())
    assert back == scenario
    assert repr(back) == repr(scenario)


def test_a_label_that_no_file_can_hold_is_refused():
    with pytest.raises(ValueError, match="vaccinated holds frozenset"):
        ec.Scenario(vaccinated=[frozenset({1})]).to_toml()


def test_a_folder_can_be_moved_with_its_network(project, tmp_path, monkeypatch):
    monkeypatch.chdir(project)
    network = ec.read_network("data/contacts.csv", weight="days", relation=False)
    scenario = ec.Scenario(network=network, initial=["di"], transmission=0.3)
    scenario.save("scenarios/a.toml")
    assert 'file = "../data/contacts.csv"' in (project / "scenarios" / "a.toml").read_text()
    assert ec.Scenario.load("scenarios/a.toml") == scenario

    monkeypatch.chdir(tmp_path)
    moved = shutil.move(project, tmp_path / "moved")
    assert np.array_equal(ec.run(ec.Scenario.load(moved / "scenarios" / "a.toml"))["I"], ec.run(scenario)["I"])


@pytest.mark.parametrize("key", ["file", "attributes_file"])
def test_a_windows_path_is_kept_with_slashes_that_every_system_reads(key):
    assert getattr(ec.Scenario(**{key: PureWindowsPath(r"data\ward.csv")}), key) == "data/ward.csv"
    assert getattr(ec.Scenario(**{key: os.sep.join(["data", "ward.csv"])}), key) == "data/ward.csv"


def test_a_scenario_in_a_linked_folder_finds_its_network(project, tmp_path):
    (tmp_path / "far" / "away").mkdir(parents=True)
    (project / "link").symlink_to(tmp_path / "far" / "away")
    file = project / "data" / "contacts.csv"
    ec.Scenario(network="file", file=file, read_options={"weight": "days"}).save(project / "link" / "a.toml")
    assert ec.Scenario.load(project / "link" / "a.toml").build_network().n_edges == 4


def test_a_changed_network_file_is_refused(project):
    file = project / "data" / "contacts.csv"
    ec.Scenario(network="file", file=file).save(project / "a.toml")
    assert ec.Scenario.load(project / "a.toml").checksum == hashlib.sha256(file.read_bytes()).hexdigest()
    file.write_text(CONTACTS + "di,ed,1,1\n")
    with pytest.raises(ValueError, match="has changed since the scenario was saved"):
        ec.run(ec.Scenario.load(project / "a.toml"))


def test_a_network_in_memory_is_named_by_its_fingerprint():
    network = ec.Network.from_networkx(nx.grid_2d_graph(3, 3))
    back = ec.Scenario.from_toml(ec.Scenario(network=network, initial=[(0, 1)]).to_toml())
    assert ec.run(back, network=network).n_nodes == 9
    with pytest.raises(ValueError, match="held in memory"):
        ec.run(back)


def test_saving_never_overwrites_silently(tmp_path):
    ec.Scenario(runs=1).save(tmp_path / "a.toml")
    with pytest.raises(FileExistsError):
        ec.Scenario(runs=2).save(tmp_path / "a.toml")
    assert ec.Scenario.load(tmp_path / "a.toml").runs == 1
    ec.Scenario(runs=2).save(tmp_path / "a.toml", overwrite=True)
    assert ec.Scenario.load(tmp_path / "a.toml").runs == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("runs = 3", "format = 2"),
        ("format = 99\nnew_key = 1", "newer epicore"),
        ("format = 1\ntransmision = 0.1", "did you mean 'transmission'"),
        ("format = 1\ntransmission = 5", "from 0 to 1; got 5"),
        ("format = 1\nruns = 1\ntransmission = 0,5", "line 3"),
        ("format = 1\nself = 1", "unknown setting 'self'"),
        ("format = 1\n[[interventions]]\naction = 'isolate'", "takes share"),
        ("format = 1\nvaccinated = " + "[" * 400 + "]" * 400, "nested"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_faulty_file_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(ValueError, match=rf"a\.toml: .*{cause}"):
        ec.Scenario.load(tmp_path / "a.toml")


values = st.sampled_from(["1", "-1", "1e400", "nan", "true", "'x'", "[]", "[[1]]", "[{a=1}]", "{a=[]}", "1979-05-27"])


@accepting(3)
@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(list(declarations(ec.Scenario))), values, min_size=1, max_size=3))
def test_any_values_give_a_scenario_or_a_message(entries):
    try:
        scenario = ec.Scenario.from_toml("format = 1\n" + "\n".join(map(" = ".join, entries.items())))
    except ValueError:
        return
    assert ec.Scenario.from_toml(scenario.to_toml()) == scenario
    accepted()


def test_a_scenario_that_names_a_file_runs_on_it(tmp_path):
    (tmp_path / "pairs.csv").write_text("from,to\nann,bob\n")
    (tmp_path / "mine.toml").write_text('format = 1\nfile = "pairs.csv"\n')
    assert list(ec.Scenario.load(tmp_path / "mine.toml").build_network().labels) == ["ann", "bob"]


def test_states_keep_their_order_where_one_has_a_value_by_group(tmp_path):
    """First cases begin in the first state that `by` names, so the order is a part of the experiment."""
    by_age, wait = ec.ByGroup("age", {"child": 0.5}, default=0.9), ec.Duration(mean=5)

    def scenario(by):
        course = [
            ec.Transition("S", {"I": by_age, "A": "rest"}, by=by),
            *(ec.Transition(s, "R", after=wait) for s in "IA"),
        ]
        return ec.Scenario(network="town", nodes=200, model=course, transmission=0.1, initial=5, runs=2)

    first = scenario({"I": by_age, "A": 0.01})
    for back in (ec.Scenario.from_toml(first.to_toml()), ec.Scenario.from_query(first.to_query())):
        assert back == first
        assert ec.run(back)["I"][0, 0] == 5
    ec.sweep(first, {"transmission": [0.1]}, folder=tmp_path, progress=False)
    with pytest.raises(ValueError, match="it has by = "):
        ec.sweep(scenario({"A": 0.01, "I": by_age}), {"transmission": [0.1]}, folder=tmp_path, progress=False)
