import json
import os
import runpy
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epicore as ec

AWKWARD = ['=HYPERLINK("x")', "'); raise SystemExit #", '"""\nprint(1)', "<b>Zoë</b>", "a,b", "back\\slash", "007"]
REPEAT = ["scenario.toml", "reproduce.py"]


def rerun(folder):
    return runpy.run_path(str(folder / "reproduce.py"))


def assert_same_runs(one, other):
    assert one.states == other.states
    for state in one.states:
        np.testing.assert_array_equal(one[state], other[state])
    pd.testing.assert_frame_equal(one.summary(), other.summary(), check_exact=True)
    np.testing.assert_array_equal(one.risk()["risk"], other.risk()["risk"])


def graph_with(labels):
    graph = nx.relabel_nodes(nx.wheel_graph(len(labels)), dict(enumerate(labels)))
    for number, edge in enumerate(graph.edges):
        graph.edges[edge].update(weight=(number + 1) / 3, relation=("=home", "work")[number % 2])
    nx.set_node_attributes(graph, {label: "AB"[place % 2] for place, label in enumerate(labels)}, "ward")
    return graph


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Runs on a network with awkward labels, and the folder with everything that can be saved of them."""
    network = ec.Network.from_networkx(graph_with(AWKWARD))
    closure = ec.Intervention("close_links", relation="=home", start=2)
    model = ec.Model("SEIR", transmission=0.3, recovery=0.5, incubation=0.5)
    runs = ec.simulate(network, model, initial=AWKWARD[1:3], vaccinated=AWKWARD[-1:], interventions=[closure], seed=3)
    folder = tmp_path_factory.mktemp("saved")
    written = ec.export(runs, folder, theories=["individual"], traces=5, split_by="ward")
    assert sorted(written) == sorted(folder.iterdir())
    return runs, folder


@pytest.mark.slow
def test_the_index_has_the_format_and_lists_the_files(saved):
    index = json.loads((saved[1] / "results.json").read_text())
    assert (index["format"], index["epicore"]) == (1, ec.__version__)
    assert {*index["files"], "results.json"} == {path.name for path in saved[1].iterdir()}


@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_tables_hold_the_runs_own_numbers(saved):
    runs, folder = saved
    curves, every_run = pd.read_csv(folder / "curves.csv"), pd.read_csv(folder / "runs.csv")
    np.testing.assert_array_equal(every_run.pivot(index="run", columns="step", values="E"), runs["E"])
    np.testing.assert_allclose(curves["I"], runs["I"].mean(axis=0))
    np.testing.assert_allclose(curves[["I_low", "I_high"]].T, np.quantile(runs["I"], [0.05, 0.95], axis=0))
    start = {key: getattr(runs.scenario, key) for key in ("vaccinated", "interventions")}
    start |= {"initial": runs.scenario.initial_nodes, "steps": runs.steps}
    np.testing.assert_allclose(
        curves["R_individual"], ec.predict(runs.network, runs.model, theory="individual", **start)["R"]
    )
    summary = pd.read_csv(folder / "summary.csv", index_col="measure")
    assert summary.loc["final_size", "value"] == pytest.approx(runs.cases[runs.took_off].mean())
    groups = pd.read_csv(folder / "groups.csv")
    assert set(groups["group"]) == {"A", "B"}
    np.testing.assert_allclose(groups.groupby("step")["I"].sum(), curves["I"])
    traces = pd.read_csv(folder / "traces.csv")
    assert traces[traces["state"] == "R"].groupby("run").size().tolist() == runs["R"][:5, -1].tolist()
    assert pd.read_csv(folder / "secondary_cases.csv")["cases"].sum() == runs.cases[:5].sum()


def test_labels_stay_text_in_tables(saved):
    risk = pd.read_csv(saved[1] / "risk.csv", dtype={"node": str})
    assert risk["node"].tolist() == ["'" + AWKWARD[0], *AWKWARD[1:]]
    assert "".join(risk["ward"]) == "ABABABA"
    assert risk["risk"].iloc[[1, 2, -1]].tolist() == [1, 1, 0]
    assert set(pd.read_csv(saved[1] / "by_relation.csv")["relation"]) == {"'=home", "work"}


def test_plots_are_pictures_of_the_curves(saved):
    assert (saved[1] / "curves.png").read_bytes().startswith(b"\x89PNG")
    lettering = " ".join(ElementTree.parse(saved[1] / "curves.svg").getroot().itertext())
    assert "Exposed" in lettering
    assert "Closed: " in lettering


@pytest.mark.slow
def test_the_script_gives_the_very_same_numbers_in_a_new_process(saved, tmp_path):
    runs, folder = saved
    moved = shutil.copytree(folder, tmp_path / "elsewhere")
    printed = subprocess.run([sys.executable, moved / "reproduce.py"], capture_output=True, text=True, check=True)
    assert printed.stdout.strip() == runs.summary().to_csv().strip()
    assert len((moved / "reproduce.py").read_text().splitlines()) < 40


def test_the_scripts_last_line_saves_the_same_files_again(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    last_line = (saved[1] / "reproduce.py").read_text().splitlines()[-1]
    tables = [path.name for path in saved[1].glob("*.csv")]
    exec(f"{last_line[2:-1]}, only={tables})", rerun(saved[1]))
    for name in tables:
        assert (tmp_path / "again" / name).read_bytes() == (saved[1] / name).read_bytes(), name


def test_the_saved_scenario_runs_as_it_is(saved):
    assert_same_runs(ec.run(ec.Scenario.load(saved[1] / "scenario.toml")), saved[0])


@pytest.mark.parametrize(
    "labels",
    [
        [4, 3, 2, 1, 0],
        ["4", "3", "2", "1", "0"],
        [3, "3", 2.5, " 3", ""],
        [(0, 1), (1, 0), (1, (2, 3)), ("a",), ()],
        [frozenset({n}) for n in range(5)],
    ],
    ids=["numbers", "digits", "mixed", "tuples", "objects"],
)
def test_any_network_in_memory_is_repeated(labels, tmp_path):
    graph = graph_with(labels)
    graph.add_node("alone")
    nx.set_node_attributes(graph, "same", "id")
    network = ec.Network.from_networkx(graph).with_weights("rescaled", mean=2)
    campaign = ec.Intervention("vaccinate", doses=1, nodes=labels[3:], start=1)
    runs = ec.simulate(network, ec.Model("SIRS", waning=0.3), initial=labels[1:2], interventions=[campaign], steps=9)
    ec.export(runs, tmp_path, only=[*REPEAT, "network.json"])
    assert_same_runs(rerun(tmp_path)["runs"], runs)


@pytest.mark.parametrize(
    "keys",
    [
        {"network": "watts_strogatz", "nodes": 200, "weights": "poisson", "mean_weight": 2, "model": "SIS"},
        {"nodes": 200, "weights": "relations", "contacts": 3, "bias": -1, "same_step_recovery": True, "recovery": 0.1},
        {"network": "les_miserables", "strategy": "acquaintance", "vaccinated_fraction": 0.1, "initial_fraction": 0.1},
    ],
)
def test_a_scenario_is_repeated_without_saving_its_network(keys, tmp_path):
    runs = ec.run(ec.Scenario(**keys)).with_take_off_level(9)
    ec.export(runs, tmp_path, only=REPEAT)
    assert_same_runs(rerun(tmp_path)["runs"], runs)


def test_a_script_finds_its_file_under_any_name_and_notices_a_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quoted = "a" if os.name == "nt" else '"a"'  # Windows allows no double quote in a name.
    file = tmp_path / f"it's {quoted} {{file}}; x.csv"
    file.write_text("from,to,hours,days\na,b,1,5\nb,c,2,6\nc,d,3,7\n")
    network = ec.read_network(file.name, weight="days").with_weights("rescaled", mean=3)
    runs = ec.simulate(network, ec.Model("SI", transmission=0.1))
    ec.export(runs, "results", only=REPEAT)
    monkeypatch.chdir("/")
    assert_same_runs(rerun(tmp_path / "results")["runs"], runs)

    file.write_text("from,to,hours,days\na,b,1,5\n")
    with pytest.raises(ValueError, match="has changed"):
        rerun(tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    ec.export(runs, "later", only=[*REPEAT, "network.json"])  # The runs still hold the network as it was.
    assert_same_runs(rerun(tmp_path / "later")["runs"], runs)


def test_a_sweep_is_saved_and_repeated(tmp_path):
    network = ec.Network.from_networkx(nx.grid_2d_graph(6, 6))
    scenario = ec.Scenario(network=network, initial=[(2, 2)], weights="poisson", runs=20)
    table = ec.sweep(
        scenario, {"transmission": [0.2, 0.6], "mean_weight": [1, 2]}, draws=2, measures=["final_size_all"]
    )
    with pytest.raises(ValueError, match="pass it as network="):
        ec.export(table, tmp_path)
    names = [path.name for path in ec.export(table, tmp_path, network=network)]
    assert {"final_size_all.svg", "final_size_all_diagram.png"} < set(names)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "sweep.csv"), table)
    pd.testing.assert_frame_equal(rerun(tmp_path)["table"], table, check_exact=True)


def test_a_reduced_sweep_over_interventions_is_repeated(tmp_path):
    masks = ec.Intervention("scale_transmission", factor=0.5)
    axes = {"interventions": [[], [masks]], "contacts": [1, 3, None]}
    table = ec.sweep(ec.Scenario(nodes=60, initial=5, runs=20), axes, measures=["peak_all"], theories=[])
    best = ec.studies.reduce_sweep(table, "interventions", to="min")
    ec.export(best, tmp_path, only=REPEAT)
    pd.testing.assert_frame_equal(rerun(tmp_path)["table"], best, check_exact=True)


def test_a_comparison_is_saved_with_its_nodes_and_repeated(tmp_path):
    network = ec.Network.from_networkx(graph_with(AWKWARD))
    strategies = ["degree", "random", "strongest_links"]
    comparison = ec.compare_strategies(network, ec.Model("SIR"), strategies=strategies, doses=[1, 2], runs=32)
    ec.export(comparison, tmp_path)
    nodes = pd.read_csv(tmp_path / "nodes.csv").query("strategy == 'degree' and doses == 1")
    assert nodes[["node", "degree"]].to_numpy().tolist() == [["'" + AWKWARD[0], 6]]
    assert pd.read_csv(tmp_path / "links.csv")["weight"].iloc[0] == 4
    pd.testing.assert_frame_equal(rerun(tmp_path)["comparison"].table, comparison.table, check_exact=True)


def test_one_table_or_plot_goes_to_one_file(saved, tmp_path):
    runs = saved[0]
    ec.export(runs.trace(2), tmp_path / "trace.csv")
    assert len(pd.read_csv(tmp_path / "trace.csv")) == len(runs.trace(2).to_dataframe())
    ec.export(runs, tmp_path / "curves.svg")
    assert "Exposed" in (tmp_path / "curves.svg").read_text()


def test_one_plot_takes_theories(saved, tmp_path):
    ec.export(saved[0], tmp_path / "curves.svg", theories=["well_mixed"])
    assert "well mixed" in (tmp_path / "curves.svg").read_text().lower()


def test_the_list_of_nodes_starts_with_the_best_strategy(tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE" if os.name == "nt" else "HOME", str(tmp_path))
    star, model = ec.Network.from_networkx(nx.star_graph(200)), ec.Model("SIR", transmission=1)
    ec.export(
        ec.compare_strategies(star, model, strategies=["random", "degree"], doses=1, runs=32), "~", only="nodes.csv"
    )
    assert pd.read_csv(tmp_path / "nodes.csv")["strategy"].tolist() == ["degree", "random"]


def test_nothing_is_written_if_one_file_is_in_the_way_or_fails(saved, tmp_path):
    (tmp_path / "risk.csv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"risk\.csv"):
        ec.export(saved[0], tmp_path)
    with pytest.raises(ValueError, match="unknown node attribute"):
        ec.export(saved[0], tmp_path, only=["risk.csv", "groups.csv"], split_by="floor", overwrite=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("risk.csv", "mine")]
    ec.export(saved[0], tmp_path, only="risk.csv", overwrite=True)
    assert (tmp_path / "risk.csv").read_bytes() == (saved[1] / "risk.csv").read_bytes()


@pytest.mark.slow
def test_runs_that_never_take_off_are_saved(tmp_path):
    ec.export(ec.run(ec.Scenario(nodes=50, transmission=0)), tmp_path, traces=1)
    assert pd.read_csv(tmp_path / "summary.csv")["runs"].tolist() == [100, 0, 0, 0]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("out", {"only": ["sumary.csv"]}, "did you mean 'summary.csv'"),
        ("out", {"traces": -1}, "at least 0"),
        ("out", {"theories": None}, "theories is a list of names"),
        ("figure.eps", {}, "not saved as .eps"),
        ("out.csv", {"traces": 1}, "no meaning for a single file"),
        ("out", {"theories": ["pairwize"]}, "did you mean 'pairwise'"),
    ],
)
def test_bad_options_are_refused(saved, tmp_path, name, options, cause):
    with pytest.raises(ValueError, match=cause):
        ec.export(saved[0], tmp_path / name, **options)


def test_what_is_no_result_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"ends in \.csv"):
        ec.export(pd.DataFrame({"a": [1]}), tmp_path)


def test_overwriting_leaves_no_table_of_the_earlier_result(tmp_path):
    scenario = ec.Scenario(nodes=40, runs=4, interventions=[{"action": "scale_transmission", "factor": 0.5}])
    ec.export(ec.run(scenario), tmp_path, only=["costs.csv", "risk.csv"])
    (tmp_path / "mine.csv").write_text("kept")
    ec.export(ec.sweep(scenario, {"transmission": [0.1]}, measures=["final_size_all"]), tmp_path, overwrite=True)
    assert {path.name for path in tmp_path.glob("*.csv")} == {"mine.csv", "sweep.csv"}
