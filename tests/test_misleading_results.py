"""Results that once looked right and were not. Each test holds the right value, or the warning that is due."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epicore as ec
from epicore.plots.charts._transmissions import measure_plots

BA = ec.networks.barabasi_albert(400, mean_degree=6, seed=1)
SLOW = ec.Model("SEIR", transmission=0.1, incubation=0.5, recovery=0.25)
HOUSEHOLDS = ec.Network.from_networkx(nx.caveman_graph(250, 4))


@pytest.mark.parametrize("runs", [4, 600])
def test_runs_that_are_cut_short_say_so(runs, tmp_path):
    cut = ec.simulate(BA, SLOW, initial=3, steps=6, runs=runs, seed=1)
    going = cut["E"][:, -1] + cut["I"][:, -1] > 0
    assert going.any()
    assert np.array_equal(cut.unfinished, going)
    for ask in (cut.summary, cut.risk, lambda: ec.export(cut, tmp_path, only=["summary.csv", "curves.svg"])):
        with pytest.warns(UserWarning, match=f"{going.sum()} of {runs} runs had not ended at step 6"):
            ask()
    assert (pd.read_csv(tmp_path / "summary.csv")["unfinished_runs"] == going.sum()).all()
    assert "had not ended" in (tmp_path / "curves.svg").read_text("utf-8")
    assert "had not ended" in cut._repr_html_()


@pytest.mark.parametrize("runs", [4, 600])
def test_runs_that_ended_or_never_can_are_not_unfinished(runs):
    for network, model in ((BA, SLOW), (HOUSEHOLDS, ec.Model("SI", transmission=0.9)), (BA, ec.Model("SIS"))):
        assert ec.simulate(network, model, initial=3, steps=300, runs=runs, seed=1).summary().attrs["unfinished"] == 0


def test_studies_say_when_runs_were_cut_short():
    scenario = ec.Scenario(network=BA, model=SLOW, initial=3, steps=6, runs=16)
    with pytest.warns(UserWarning, match="had not ended"):
        assert "had not ended" in ec.sweep(scenario, {}, measures=["final_size"], progress=False).attrs["notes"][-1]
    assert not ec.sweep(scenario, {}, measures=["curve(I)"], progress=False).attrs["notes"]
    assert "had not ended" in ec.compare_strategies(scenario, strategies=["degree"], doses=3, progress=False).verdict


@pytest.mark.parametrize("ask", [ec.simulate, ec.predict])
def test_what_is_given_and_not_used_is_named(ask):
    for arguments in ({"initial": {3: "R"}}, {"vaccinated": {3: 0.6}}):
        with pytest.warns(UserWarning, match="values in .* are ignored"):
            ask(BA, SLOW, **arguments)
    with pytest.warns(UserWarning, match="bias has no effect"):
        ask(BA, SLOW.replace(bias=1))


def test_separate_households_have_no_outbreak():
    model = ec.Model("SIR", transmission=0.7)
    with pytest.warns(ec.theory.OutsideAssumptions, match="past 4 connected nodes"):
        assert ec.outbreak_chance(HOUSEHOLDS, model) == 0
    for ask in (ec.predict, ec.threshold):
        with pytest.warns(ec.theory.OutsideAssumptions):
            ask(HOUSEHOLDS, model, theory="message_passing")
    table = ec.sweep(ec.Scenario(network=HOUSEHOLDS, model=model, runs=8), {}, progress=False)
    assert "past 4 connected nodes" in table.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (ec.networks.watts_strogatz(1000, mean_degree=6, rewiring=0.1, seed=1), "triangles"),
        (ec.networks.lattice(10_000), "long paths"),
    ],
)
def test_theory_warns_of_short_loops(network, cause):
    with pytest.warns(ec.theory.OutsideAssumptions, match=cause):
        ec.predict(network, ec.Model("SIR", transmission=0.4), theory="message_passing")


def test_theory_is_quiet_where_it_is_at_home():
    for network in (BA, ec.networks.erdos_renyi(1000, seed=1), ec.networks.complete(50)):
        assert ec.outbreak_chance(network, ec.Model("SIR", transmission=0.3)) > 0.5


@pytest.mark.parametrize("graph", [nx.path_graph(3000), nx.grid_2d_graph(20, 60)], ids=["path", "grid"])
@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_thresholds_of_long_thin_networks_are_exact(graph):
    eigenvalue = sum(2 * np.cos(np.pi / (side + 1)) for side in ([3000] if len(graph) == 3000 else [20, 60]))
    found = ec.threshold(ec.Network.from_networkx(graph), ec.Model("SIS", recovery=0.5), theory="individual")
    assert found == pytest.approx(0.5 / eigenvalue, rel=1e-6)


def test_a_shaded_intervention_is_as_high_as_the_share_of_runs_in_which_it_holds():
    closure = {"action": "scale_transmission", "factor": 1.5, "start": 8, "end": 12}
    runs = ec.simulate(BA, SLOW, interventions=[closure], runs=200, seed=1)
    for aligned in (False, True):
        shade = next(iter(ec.plots.curves(runs, aligned=aligned)))
        shifts = runs.curves(aligned=aligned).shifts[runs.took_off | (not aligned)]
        expected = np.array([np.mean((step - shifts >= 8) & (step - shifts < 12)) for step in range(runs.steps + 1)])
        heights = (shade["nodes"] - shade["base"])[::2]
        np.testing.assert_allclose(heights / heights.max(), expected / expected.max())
        assert shade.label == "Transmission × 1.5" + " (height: share of runs)" * aligned


def test_no_reproduction_number_is_drawn_across_steps_without_cases():
    model = ec.Model("SEIR", transmission=1, incubation=0.05)
    traced = ec.simulate(ec.Network.from_networkx(nx.path_graph(8)), model, initial=[0], runs=2, seed=1).transmissions()
    line = next(part for part in measure_plots(traced)[0] if part.label == "Mean")
    steps, means = line.dimension_values(0), line.dimension_values(1)
    joined = ~np.isnan(means[1:] + means[:-1])
    assert np.diff(traced.reproduction()["step"]).max() > 1
    assert (np.diff(steps)[joined] == 1).all()
