import runpy

import numpy as np
import pytest

import epicore as ec

CLOSURE = {"action": "close_links", "group": {"class": "a"}}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "classes.csv").write_text("id,class\n" + "".join(f"{node},{'ab'[node > 89]}\n" for node in range(100)))
    keys = {"nodes": 100, "transmission": 0.5, "initial": 5, "runs": 16, "interventions": [CLOSURE]}
    return ec.Scenario(attributes_file=tmp_path / "classes.csv", **keys)


def test_it_gives_the_runs_of_the_same_attributes_in_memory(scenario):
    bare = scenario.replace(attributes_file=None).build_network()
    assert not bare.attributes
    by_hand = bare.with_attributes({"class": ["a"] * 90 + ["b"] * 10})
    np.testing.assert_array_equal(
        ec.run(scenario)["I"], ec.run(scenario.replace(network=by_hand, attributes_file=None))["I"]
    )
    from_file = ec.simulate(bare.with_attributes(scenario.attributes_file), ec.Model(), interventions=[CLOSURE])
    assert (from_file.scenario.network, from_file.scenario.attributes_file) == (
        "barabasi_albert",
        scenario.attributes_file,
    )


def test_a_changed_table_is_refused(scenario, tmp_path):
    scenario.save(tmp_path / "saved.toml")
    (tmp_path / "classes.csv").write_text("id,class\n1,a\n")
    with pytest.raises(ValueError, match="has changed since"):
        ec.run(ec.Scenario.load(tmp_path / "saved.toml"))


def test_results_outlive_their_table(scenario, tmp_path):
    runs = ec.run(scenario)
    (tmp_path / "classes.csv").unlink()
    ec.export(runs, tmp_path / "results", only=["reproduce.py", "network.json"])
    np.testing.assert_array_equal(runpy.run_path(tmp_path / "results/reproduce.py")["runs"]["I"], runs["I"])


def test_the_report_and_the_methods_count_what_does_not_match(scenario, tmp_path):
    (tmp_path / "classes.csv").write_text("id,class\n" + "".join(f"{node},a\n" for node in [*range(3, 102), 7]))
    with pytest.warns(UserWarning, match="row|id"):
        runs = ec.run(scenario)
    report = runs.network.node_report
    assert (report.without_row, report.unknown, report.repeated) == (3, 2, 1)
    assert (
        "classes.csv (class); 3 nodes had no row, 2 rows named no node and 1 node had several rows." in runs.methods()
    )


def test_a_sweeps_folder_knows_its_table(scenario, tmp_path):
    options = {"folder": tmp_path / "sweep", "theories": [], "progress": False, "workers": 2}
    ec.sweep(scenario, {"recovery": [0.5, 1]}, **options)
    (tmp_path / "classes.csv").write_text("id,class\n" + "".join(f"{node},a\n" for node in range(100)))
    with pytest.raises(ValueError, match=r"holds another sweep.*tables of nodes"):
        ec.sweep(scenario, {"recovery": [0.5, 1]}, **options)


def test_a_network_in_memory_is_known_by_its_attributes_too():
    one, other = (ec.networks.complete(3).with_attributes({"class": list(classes)}) for classes in ("aab", "abb"))
    stored = ec.Scenario.from_toml(ec.Scenario(network=one).to_toml())
    assert stored.build_network(one) is one
    with pytest.raises(ValueError, match="not the one that the scenario names"):
        stored.build_network(other)
