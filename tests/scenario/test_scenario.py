import json
import os
import pickle

import networkx as nx
import pytest

import epicore as ec

FULL = ec.Scenario(
    network="watts_strogatz",
    weights="relations",
    relations={"home": (3, 0.2), "work": (1, 0.8)},
    model="SEIRS",
    initial_nodes=[3, "3", (1, 2)],
    interventions=[{"action": "vaccinate", "doses": 2, "nodes": [5, 4]}],
)


def test_a_scenario_is_plain_data():
    assert ec.Scenario(**json.loads(json.dumps(FULL.to_dict()))) == FULL == pickle.loads(pickle.dumps(FULL))
    assert hash(FULL.replace(seed=1)) == hash(FULL) != hash(FULL.replace(seed=2))
    assert FULL.initial_nodes == (3, "3", (1, 2))


def test_changing_the_model_does_not_redraw_the_network():
    scenario = ec.Scenario(weights="poisson", mean_weight=2)
    other = scenario.replace(transmission=0.5, model="SIS", runs=7, rewiring=0.9)
    assert other.network_key() == scenario.network_key() != scenario.replace(seed=2).network_key()
    assert other.build_network().fingerprint == scenario.build_network().fingerprint
    assert scenario.replace(seed=2).build_network().fingerprint != scenario.build_network().fingerprint


def test_keys_that_do_nothing_are_kept_and_explained():
    scenario = ec.Scenario(model="SI", recovery=0.3, bias=1, rewiring=0.9)
    assert {"recovery", "bias", "rewiring"} <= scenario.unused().keys()
    assert scenario.replace(model="SIR", contacts=2).build_model() == ec.Model(recovery=0.3, contacts=2, bias=1)
    assert scenario.essential() == ec.Scenario(model="SI")


def test_a_network_in_memory_is_named_by_its_fingerprint():
    network = ec.Network.from_networkx(nx.path_graph("abc"))
    scenario = FULL.replace(network=network, weights="native").replace(seed=3)
    assert scenario.build_network() is network
    stored = pickle.loads(pickle.dumps(scenario))
    assert stored.build_network(network) is network
    with pytest.raises(ValueError, match="pass it as network="):
        stored.build_network()
    for named in (stored, FULL):
        with pytest.raises(ValueError, match="not the one that the scenario names"):
            named.build_network(ec.Network.from_networkx(nx.path_graph("abd")))


def test_a_generated_network_is_never_swapped_for_the_one_given():
    scenario = ec.Scenario(nodes=50)
    assert scenario.build_network(ec.networks.barabasi_albert(50, mean_degree=8, seed=1)).n_nodes == 50
    with pytest.raises(ValueError, match="not the one that the scenario names"):
        scenario.build_network(ec.networks.barabasi_albert(60, mean_degree=8, seed=1))


def test_a_changed_file_is_refused(tmp_path):
    path = tmp_path / "contacts.csv"
    path.write_text("source,target\na,b\n")
    scenario = ec.Scenario(**ec.Scenario(network=ec.read_network(path)).to_dict())
    assert scenario.build_network().n_edges == 1
    path.write_text("source,target\na,b\nb,c\n")
    with pytest.raises(ValueError, match="has changed since"):
        scenario.build_network()


def test_a_file_is_the_network_unless_another_is_named():
    scenario = ec.Scenario(file="contacts.csv")
    assert scenario.network == "file"
    switched = scenario.replace(network="barabasi_albert").replace(seed=2)
    assert pickle.loads(pickle.dumps(switched)).network == "barabasi_albert"


def test_a_scenario_is_saved_under_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE" if os.name == "nt" else "HOME", str(tmp_path))
    FULL.save("~/full.toml")
    assert ec.Scenario.load(tmp_path / "full.toml") == ec.Scenario.load("~/full.toml") == FULL


def test_vaccination_spares_chosen_first_cases():
    scenario = ec.Scenario(network="karate_club", initial_nodes=[33], vaccinated=[5], vaccinated_fraction=2 / 34)
    assert scenario.vaccinated_labels(scenario.build_network()) == [5, 0, 32]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transmision": 0.1}, "did you mean 'transmission'"),
        ({"self": 1}, "unknown setting 'self'"),
        ({"network": "erdos_reyni"}, "did you mean 'erdos_renyi'"),
        ({"network": "file"}, "needs the file's name"),
        ({"read_options": {"weight": [1]}}, "table of options for reading a file"),
        ({"model": "SEIR", "same_step_recovery": True}, "same_step_recovery has no meaning"),
        ({"seed": None}, "seed is a whole number"),
    ],
)
def test_bad_keys_name_the_cause(keys, message):
    with pytest.raises(ValueError, match=message):
        ec.Scenario(**keys)
