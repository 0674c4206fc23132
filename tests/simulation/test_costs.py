"""Costs are weighed by intensity, over one horizon; and policies are ranked over all runs."""

import networkx as nx
import pytest

import epicore as ec
from tests.simulation.paths import on_every_path

T, D = ec.Transition, ec.Duration
# The hub has 10 links, and each leaf one. The first 4 leaves are in class A.
STAR = ec.Network.from_edges([(0, leaf) for leaf in range(1, 11)]).with_attributes({"class": list("HAAAABBBBBB")})
MASKS = {"action": "scale_transmission", "factor": 0.1}


@pytest.mark.parametrize(
    ("intervention", "cost"),
    [
        (MASKS, 0.9 * 11 * 20),
        (MASKS | {"factor": 1}, 0),
        (MASKS | {"factor": 2}, 0),
        (MASKS | {"group": {"class": "A"}, "start": 5, "end": 100}, 0.9 * 4 * 15),
        (MASKS | {"start": 5, "duration": 2, "every": 7}, 0.9 * 11 * 5),
        (MASKS | {"start_prevalence": 0.05}, 0.9 * 11 * 20),
        (MASKS | {"links": "weakest", "share": 0.3}, 0.9 * (3 + 0.3) * 20),
        ({"action": "close_links", "links": "weakest", "share": 0.3}, (3 + 0.3) * 20),
        ({"action": "close_links", "factor": 0.75}, 0.25 * 11 * 20),
        ({"action": "cap_contacts", "contacts": 4}, 0.6 * 20),
        ({"action": "cap_contacts", "contacts": 10}, 0),
        ({"action": "cap_contacts", "contacts": 4, "start_cases": 1, "within": "class", "duration": 3}, 0.6 * 3),
        ({"action": "test", "interval": 7, "share": 0.5}, 0.5 * 11 * 3),
    ],
)
def test_the_whole_horizon_is_billed_by_intensity_though_the_outbreak_is_over_at_once(intervention, cost):
    model = ec.Model("SIR", transmission=0)
    for runs in on_every_path(STAR, model, initial=[0], interventions=[intervention], steps=20, runs=8):
        assert runs.run_costs[:, 0] == pytest.approx([cost] * 8)


def test_a_cap_costs_the_share_of_the_limited_contacts_that_it_takes():
    cap = {"action": "cap_contacts", "contacts": 2}
    runs = ec.simulate(STAR, ec.Model("SIR", contacts=8), interventions=[cap], steps=10, runs=2)
    assert runs.costs()["value"].item() == 0.75 * 11 * 10


def test_what_never_ends_is_billed_to_the_horizon():
    model, keys = ec.Model("SI", transmission=0), {"initial": [0], "steps": 20, "runs": 2}
    again = MASKS | {"start_prevalence": 0.05, "duration": 3, "repeat": True}
    for intervention, cost in ((again, 0.9 * 11 * 20), ({"action": "isolate", "share": 1, "start": 5}, 15)):
        for runs in on_every_path(STAR, model, interventions=[intervention], **keys):
            assert runs.run_costs[:, 0] == pytest.approx([cost] * 2)


def test_a_policy_that_ends_the_outbreak_early_is_billed_for_as_long_as_the_others():
    line = ec.Network.from_networkx(nx.path_graph(10))
    scenario = ec.Scenario(network=line, transmission=1, initial=[0], runs=4)
    policies = {f"× {factor}": MASKS | {"factor": factor} for factor in (0, 1)}
    policies |= {"late": MASKS | {"factor": 0, "start": 8}, "screening": {"action": "test", "interval": 2}}
    comparison = ec.compare_policies(scenario, policies, progress=False)
    assert comparison.horizon == 10
    assert comparison.table["cost"].tolist() == [10 * 10, 0, 10 * 2, 10 * 5]
    assert "Costs are over 10 steps" in repr(comparison)
    longer = ec.compare_policies(scenario, policies | {"a month": MASKS | {"duration": 30}}, progress=False)
    assert longer.table["cost"].tolist() == [10 * 30, 0, 10 * 22, 10 * 15, pytest.approx(0.9 * 10 * 30)]


def test_a_search_for_the_best_policy_counts_the_outbreaks_that_it_prevents():
    """Masks on the first day stop most runs, but those that escape have the same peak or a higher one."""
    ill = [T("S", "I", by="I"), T("I", "H", after=D("fixed", mean=1)), T("H", "R", after=D("fixed", mean=1))]
    masks = [MASKS | {"end": 1}]
    scenario = ec.Scenario(network="complete", nodes=30, model=ill, transmission=1, interventions=masks, runs=400)
    axis, options = "interventions.0.factor", {"theories": [], "progress": False}
    table = ec.sweep(scenario, {axis: [0.005, 0.5]}, measures=["peak_of(H)", "peak_of_all(H)"], **options)
    outbreaks, everything = (table[table["measure"] == name]["value"].tolist() for name in table["measure"].unique())
    assert outbreaks[0] > outbreaks[1]
    assert everything[0] < everything[1]
    best = ec.studies.reduce_sweep(table, axis, to="min")
    assert best[["measure", "value"]].to_numpy().tolist() == [[axis, 0.005], ["peak_of_all(H)", everything[0]]]
    with pytest.raises(ValueError, match=r"sweep the measure 'peak_of_all\(H\)'"):
        ec.studies.reduce_sweep(table, axis, to="min", measure="peak_of(H)")
    certain = ec.sweep(scenario, {axis: [0.5, 1]}, measures=["peak_of(H)"], **options)
    assert ec.studies.reduce_sweep(certain, axis, to="min")["value"][0] == 0.5
