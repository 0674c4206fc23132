import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import epicore as ec
from epicore.simulation.tracing._trace import Trace
from epicore.simulation.tracing._transmissions import Transmissions
from tests.presets import TEXTBOOK

LEAVES = 12


def star_runs(model, runs=600, **options):
    star = ec.Network.from_networkx(nx.star_graph(LEAVES))
    return ec.simulate(star, model, initial=[0], runs=runs, seed=1, **options).transmissions(runs=None)


def assert_shares(shares, exact, samples):
    assert (np.abs(shares - exact) <= 4.5 * np.sqrt(exact * (1 - exact) / samples) + 2 / samples).all()


def test_a_reinfected_node_is_a_new_case_with_its_own_offspring():
    network = ec.Network.from_networkx(nx.path_graph("abc"))
    rows = [(0, 0, "I", -1), (1, 1, "I", 0), (1, 0, "S", -1), (3, 0, "I", 1), (3, 2, "I", 1), (3, 1, "S", -1)]
    rows += [(4, 1, "I", 0), (4, 0, "S", -1), (5, 2, "S", -1)]
    step, node, state, infector = zip(*rows, strict=True)
    is_case = [letter == "I" for letter in state]
    columns = map(np.array, (step, node, list(map(int, is_case)), infector, is_case, step, [-1] * len(rows)))
    traced = Transmissions([Trace(network, ec.Model("SIS"), 5, 1, (0, 0), *columns)])

    cases = traced.cases()
    assert cases["node"].tolist() == list("abacb")
    assert cases["infector"].tolist() == [None, "a", "b", "b", "a"]
    assert cases["interval"].tolist()[1:] == [1, 2, 2, 1]
    assert cases["secondary_cases"].tolist() == [1, 2, 1, 0, 0]
    assert cases["unfinished"].tolist() == [False, False, False, False, True]
    assert traced.complete_before == 4
    assert traced.reproduction()["mean"].tolist() == [1, 2, 0.5, 0]
    assert traced.secondary_cases()["unfinished"].tolist() == [1, 0, 0]
    assert traced.secondary_cases(before=4)["cases"].tolist() == [1, 2, 1]
    assert traced.share_caused_by_top(0.2) == pytest.approx(0.5)
    assert traced.share_caused_by_top(0.1) == pytest.approx(0.25)


def test_secondary_cases_of_a_hub_are_a_mixture_of_binomials():
    traced = star_runs(ec.Model("SIR", transmission=0.2, recovery=0.4))
    periods = np.arange(1, 80)[:, None]
    exact = (stats.geom.pmf(periods, 0.4) * stats.binom.pmf(np.arange(LEAVES + 1), LEAVES, 1 - 0.8**periods)).sum(0)
    shares = traced.secondary_cases(before=1)["share"].reindex(range(LEAVES + 1), fill_value=0)
    assert_shares(shares, exact, traced.n_runs)

    first = traced.reproduction().iloc[0]
    mean = LEAVES * 0.2 / (1 - 0.8 * 0.6)
    error = np.sqrt((exact @ np.arange(LEAVES + 1) ** 2 - mean**2) / traced.n_runs)
    assert first["mean"] == pytest.approx(mean, abs=4.5 * error)
    assert first["high"] - first["mean"] == pytest.approx(1.96 * error, rel=0.15)


def test_the_interval_treats_the_run_as_the_unit():
    runs = ec.simulate(ec.networks.karate_club(), ec.Model(transmission=0.1), initial=5, runs=30, seed=1)
    traced = runs.transmissions()
    means = traced.cases().query("step == 0").groupby("run")["secondary_cases"].mean()
    expected = stats.t.interval(0.95, 29, means.mean(), stats.sem(means))
    assert traced.reproduction().loc[0, ["low", "high"]].tolist() == pytest.approx(expected)
    assert runs.transmissions(runs=1).reproduction()["high"].isna().all()


def test_generation_intervals_are_geometric_and_latency_adds_to_them():
    # Separate pairs make the intervals independent; in the chain, the second link's infector was exposed first.
    chains = ec.Network.from_networkx(nx.Graph([(3 * k + i, 3 * k + i + 1) for k in range(1000) for i in (0, 1)]))
    model = ec.Model("SEIR", transmission=0.4, recovery=0.3, incubation=0.5)
    traced = ec.simulate(chains, model, initial=range(0, 3000, 3), runs=8, seed=1).transmissions()
    steps = np.arange(12)
    direct = stats.geom.pmf(steps, 1 - 0.6 * 0.7)

    first = traced.generation_intervals(before=1).set_index("interval")
    assert_shares(first["share"].reindex(steps, fill_value=0), direct, first["infections"].sum())
    later = traced.generation_intervals().set_index("interval")["infections"].sub(first["infections"], fill_value=0)
    delayed = np.convolve(direct, stats.geom.pmf(steps, 0.5))[:12]
    assert_shares(later.reindex(steps, fill_value=0) / later.sum(), delayed, later.sum())


def test_shares_by_relation_and_degree_on_a_star():
    graph = nx.Graph()
    graph.add_edges_from([(0, leaf) for leaf in range(1, 4)], relation="home", weight=4)
    graph.add_edges_from([(0, leaf) for leaf in range(4, 13)], relation="work", weight=1)
    runs = ec.simulate(ec.Network.from_networkx(graph), ec.Model(transmission=0.2), initial=[0], runs=500, seed=1)
    traced = runs.transmissions(runs=None)

    table = traced.by_relation().set_index("relation")
    assert table["edge_share"].to_dict() == {"home": 0.25, "work": 0.75}
    tries = 500 * np.array([3, 9])
    assert_shares(table["infections"] / tries, np.array([1 - 0.8**4, 0.2]), tries)
    assert table["share"].tolist() == pytest.approx(table["infections"] / (runs.cases.sum() - 500))
    assert traced.by_degree().to_numpy().tolist() == [[1, 12 / 13, 1, 0], [12, 1 / 13, 0, 1]]


def test_a_case_is_unfinished_only_while_it_has_somebody_left_to_infect():
    path, model = ec.Network.from_networkx(nx.path_graph(6)), ec.Model("SI", transmission=1)
    cut = ec.simulate(path, model, initial=[0], runs=1, steps=3).transmissions()
    assert cut.cases()["unfinished"].tolist() == [False, False, False, True]
    assert ec.simulate(path, model, initial=[0], runs=1).transmissions().complete_before is None


def test_an_outbreak_with_no_infections():
    traced = star_runs(ec.Model(transmission=0), runs=3)
    assert traced.secondary_cases()["cases"].tolist() == [3]
    assert traced.generation_intervals().empty
    assert traced.by_relation().empty
    assert np.isnan(traced.share_caused_by_top())
    with pytest.raises(ValueError, match="share is a share, from 0 to 1; got 20"):
        traced.share_caused_by_top(20)
    with pytest.raises(ValueError, match="before is a number"):
        traced.by_degree(before=-1)


@given(
    st.sampled_from(list(TEXTBOOK)), st.booleans(), st.sampled_from([None, 2]), st.integers(0, 12), st.integers(0, 99)
)
def test_cases_agree_with_the_counts_and_the_tree(kind, same_step, contacts, steps, seed):
    options = {} if kind == "SI" else {"recovery": 0.5, "same_step_recovery": same_step and "E" not in kind}
    model = ec.Model(kind, transmission=0.2, contacts=contacts, **options)
    runs = ec.simulate(ec.networks.karate_club(), model, initial=2, vaccinated=[3], runs=3, steps=steps, seed=seed)
    cases = runs.transmissions().cases()
    for run, own in cases.groupby("run"):
        assert np.bincount(own["step"], minlength=steps + 1).tolist() == runs.new_cases[run].tolist()
        tree = runs.trace(run).to_networkx()
        expected = [(data["label"], data["step"], tree.out_degree(case)) for case, data in tree.nodes.items()]
        assert sorted(own[["node", "step", "secondary_cases"]].itertuples(index=False, name=None)) == sorted(expected)
        assert own["unfinished"].sum() <= runs["I"][run, -1] + runs["E"][run, -1]


def test_no_cohort_is_complete_while_a_first_case_is_unfinished():
    traced = star_runs(ec.Model("SI", transmission=0.01), runs=3, steps=2)
    assert traced.complete_before == 0
    assert traced.secondary_cases(before=0).empty
    assert traced.generation_intervals(before=0).empty


def test_a_run_into_which_no_case_is_imported_has_no_cases():
    network, imports = ec.Network.from_networkx(nx.path_graph(3)), {"action": "import_cases", "rate": 0.2, "end": 3}
    runs = ec.simulate(network, ec.Model("SIR"), start={}, interventions=[imports], runs=20, seed=1)
    assert runs.cases.min() == 0 < runs.cases.max()
    assert np.array_equal(np.bincount(runs.transmissions().cases()["run"], minlength=20), runs.cases)
