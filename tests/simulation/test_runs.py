"""What a result tells: summaries, curves, risks, groups and traces."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epicore as ec
from epicore._base._intervals import difference_estimate, mean_estimate, share_estimate
from tests.simulation.exact import assert_follows
from tests.simulation.paths import on_every_path

NETWORK = ec.networks.erdos_renyi(2000, mean_degree=6, seed=1)
KARATE = ec.Network.from_networkx(nx.karate_club_graph())


@pytest.fixture(scope="module")
def runs():
    return ec.simulate(NETWORK, ec.Model("SIR", transmission=0.3), runs=2000, seed=1)


def test_the_summary_keeps_the_chance_of_an_outbreak_apart_from_its_size(runs):
    """With equal chances on every edge both are the root of s = 1 − exp(−1.8 s), which is 0.732."""
    summary = runs.summary()
    assert summary.loc["outbreak_chance", "value"] == pytest.approx(0.732, abs=4 * np.sqrt(0.2 / 2000))
    assert summary.loc["final_size", "value"] / 2000 == pytest.approx(0.732, abs=0.02)  # One finite network.
    assert summary.loc["peak", "value"] == runs["I"][runs["R"][:, -1] > 160].max(axis=1).mean()
    assert summary.attrs["take_off_level"] == 1 + 159
    assert ((summary["low"] < summary["value"]) & (summary["value"] < summary["high"])).all()


def test_with_no_outbreak_there_is_no_size(runs):
    none = runs.with_take_off_level(2001)
    assert none.summary().loc["outbreak_chance"].tolist()[:2] == [0, 0]
    assert none.summary().loc["final_size"].isna().tolist() == [True, True, True, False]
    assert none.curves(aligned=True).n_runs == 0
    assert runs.took_off.any()


def test_intervals_match_scipy():
    first, second = np.random.default_rng(1).normal(size=(2, 9)) * [[1], [3]]
    assert mean_estimate(first)[1:3] == pytest.approx(stats.ttest_1samp(first, 0).confidence_interval())
    welch = stats.ttest_ind(first, second[:5], equal_var=False).confidence_interval()
    assert difference_estimate(first, second[:5])[1:3] == pytest.approx(welch)
    for hits in (0, 3, 20):
        assert share_estimate(hits, 20)[1:3] == pytest.approx(stats.binomtest(hits, 20).proportion_ci(method="wilson"))


def test_curves_are_the_mean_and_the_middle_nine_tenths(runs):
    curves = runs.curves()
    np.testing.assert_allclose(curves.mean["I"], runs["I"].mean(axis=0))
    np.testing.assert_allclose([curves.low["R"], curves.high["R"]], np.quantile(runs["R"], [0.05, 0.95], axis=0))


def test_aligned_curves_move_each_outbreak_to_the_median_take_off(runs):
    curves, moved = runs.curves(aligned=True), []
    for run in np.flatnonzero(runs.took_off):
        passed = np.argmax(2000 - runs["S"][run] >= runs.take_off_level)
        assert passed + curves.shifts[run] == curves.take_off_step == runs.take_off_step
        moved.append(np.pad(runs["I"][run], 99, mode="edge")[99 - curves.shifts[run] :][: runs.steps + 1])
    np.testing.assert_allclose(curves.mean["I"], np.mean(moved, axis=0))
    assert curves.mean["I"].max() > 1.5 * runs.curves().mean["I"].max()


def test_aligned_curves_invent_nothing_after_a_run_was_cut_short():
    runs = ec.simulate(NETWORK, ec.Model("SI", transmission=0.05), steps=25, runs=200, seed=1)
    curves = runs.curves(aligned=True)
    known = [run for run in np.flatnonzero(runs.took_off) if curves.shifts[run] >= 0]
    assert curves.mean["I"][-1] == pytest.approx(np.mean([runs["I"][run, 25 - curves.shifts[run]] for run in known]))


def test_the_table_has_a_row_for_each_run_and_step(runs):
    table = runs.to_dataframe()
    assert list(table) == ["run", "step", "S", "I", "R", "V", "new_cases"]
    assert table.query("run == 5")["I"].tolist() == runs["I"][5].tolist()


def test_unknown_states_runs_and_attributes_are_named(runs):
    with pytest.raises(ValueError, match="did you mean 'I'"):
        runs["i"]
    with pytest.raises(ValueError, match="from 0 to 1,999; got 2000"):
        runs.trace(2000)
    with pytest.raises(ValueError, match="no node attributes"):
        runs.by_group("ward")


@pytest.mark.slow
def test_risks_and_groups_are_those_of_the_same_runs():
    model = ec.Model("SEIRS", transmission=0.1, recovery=0.4, waning=0.3)
    club = KARATE.attributes["club"]
    for runs in on_every_path(KARATE, model, initial=2, vaccinated=[0, 33], steps=15, runs=130):
        ever, officers = np.zeros(34), np.zeros(16)
        for trace in runs.traces():
            table = trace.to_dataframe()
            ever[table.query("state in ('E', 'I')")["node"].unique()] += 1
            infectious = np.zeros((16, 34), bool)
            for row in table.itertuples():
                infectious[row.step :, row.node] = row.state == "I"
            officers += infectious[:, club == "Officer"].sum(axis=1)
        np.testing.assert_allclose(runs.risk()["risk"], ever / 130)
        groups = runs.by_group("club")
        np.testing.assert_allclose(groups["Officer"]["I"], officers / 130)
        for state in runs.states:
            np.testing.assert_allclose(sum(group[state] for group in groups.values()), runs[state].mean(axis=0))


def test_the_tree_keeps_labels_and_first_cases_that_infect_nobody():
    graph = nx.Graph([("a", (1, 2)), ((1, 2), 3)])
    graph.add_node("alone")
    runs = ec.simulate(
        ec.Network.from_networkx(graph), ec.Model("SEIR", transmission=1, incubation=1), initial=["a", "alone"]
    )
    tree, table = runs.trace(0).to_networkx(), runs.trace(0).to_dataframe()
    assert dict(tree.nodes(data="step")) == {"a": 0, "alone": 0, (1, 2): 1, 3: 3}
    assert list(tree.edges) == [("a", (1, 2)), ((1, 2), 3)]
    assert list(table) == ["step", "node", "state", "infector"]
    assert table.query("step == 0").to_numpy().tolist() == [[0, "a", "I", None], [0, "alone", "I", None]]


def test_the_tree_stays_a_tree_under_reinfection():
    for runs in on_every_path(KARATE, ec.Model("SIS", transmission=0.2), initial=3, steps=30, runs=1):
        tree = runs.trace(0).to_networkx()
        assert nx.is_branching(tree)
        assert len(tree) == runs.cases[0] > 34


@pytest.mark.slow
@pytest.mark.parametrize("contacts", [None, 2])
def test_the_infector_is_drawn_fairly_among_those_who_succeed(contacts):
    """Three leaves can each infect the hub. With two contacts a leaf may succeed twice, and still counts once."""
    weights = np.array([0.3, 1, 3])
    graph = nx.Graph([(3, leaf, {"weight": weight}) for leaf, weight in enumerate(weights)])
    success = 1 - 0.5 ** (weights * (contacts or 1))
    law = Counter()
    for succeeded in np.ndindex(2, 2, 2):
        chance = np.where(succeeded, success, 1 - success).prod()
        for leaf in np.flatnonzero(succeeded).tolist() or [None]:
            law[leaf] += chance / max(1, sum(succeeded))
    network, model = ec.Network.from_networkx(graph), ec.Model("SIR", transmission=0.5, contacts=contacts)
    for runs in on_every_path(network, model, initial=[0, 1, 2], steps=1, runs=3000):
        infectors = (trace.infector.max() for trace in runs.traces())
        assert_follows(Counter(network.labels[node] if node >= 0 else None for node in infectors), law)


@pytest.mark.parametrize(
    "model", [ec.Model("SIS", transmission=0.3), ec.Model("influenza", transmission=0.3, efficacy=0.5)]
)
@pytest.mark.filterwarnings("ignore:.* runs had not ended")
def test_attack_rates_count_those_who_were_infected_in_the_traces(model):
    network = ec.networks.barabasi_albert(40, mean_degree=4, seed=1)
    network = network.with_attributes({"team": {node: "ab"[node % 4 > 0] for node in range(40)}})
    runs = ec.simulate(network, model, vaccinated=[0, 4, 8, 1], steps=12, runs=70, seed=2)
    shares = []
    for trace in runs.traces():
        changes = trace.to_dataframe()
        infected = set(changes.loc[changes["state"].isin(["E", "I", "A"]), "node"])
        shares.append([len(infected & {*range(0, 40, 4)}) / 10, len(infected - {*range(0, 40, 4)}) / 30])
    table = runs.attack_rates("team").set_index(["over", "group"]).sort_index()
    assert 0 < runs.took_off.sum() < 70
    for over, own in (("all runs", np.array(shares)), ("outbreaks", np.array(shares)[runs.took_off])):
        assert table.loc[over, "value"].tolist() == pytest.approx(own.mean(axis=0))
        assert table.loc[(over, "b"), "high"] == pytest.approx(stats.ttest_1samp(own[:, 1], 0).confidence_interval()[1])
    assert table.loc["all runs", "nodes"].tolist() == [10, 30]
