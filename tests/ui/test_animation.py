import threading

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.ui.animation import _payloads, _player
from epicore.ui.animation._animation import Animation
from epicore.ui.state._store import Store
from tests.ui.test_work import on_a_loop, until


def animated(**keys):
    store = Store(ec.Scenario(**{"nodes": 60, "runs": 8, "initial": 2, **keys}))
    return store, Animation(store)


def click(view, action, node, network=None):
    player = view._player
    player._hear({"action": action, "node": node, "network": network or player.canvas.graph["key"]})


def test_the_network_and_its_layout_are_sent_again_only_when_they_change():
    store, view = animated()
    sent = []
    view.__panel__().param.watch(lambda event: sent.append(event.name), "graph")
    view.__panel__().param.watch(lambda event: sent.append(event.name), "places")
    store.edit(transmission=0.5)
    store.edit(model="SIS", steps=5)
    assert sent == []
    store.edit(weights="poisson", mean_weight=3)
    assert sent == ["graph"]
    store.layout = "ring"
    assert sent == ["graph", "places"]


def test_visitors_share_one_layout():
    assert animated()[1].__panel__().places is animated(transmission=0.4)[1].__panel__().places


def test_clicks_give_and_take_roles_by_label():
    store, view = animated(network="les_miserables")
    valjean = store.network.labels.index("Valjean")
    click(view, "infect", valjean)
    assert (store.shown.initial_nodes, view.__panel__().marked) == (("Valjean",), [valjean])
    click(view, "vaccinate", valjean)
    assert (store.shown.initial_nodes, store.shown.vaccinated) == ((), ("Valjean",))
    click(view, "vaccinate", valjean)
    assert store.shown.vaccinated == ()


@pytest.mark.parametrize(("node", "network"), [(60, None), (-1, None), ("3", None), (3, "an earlier one")])
def test_a_click_on_no_node_of_this_network_does_nothing(node, network):
    store, view = animated()
    click(view, "infect", node, network)
    assert (store.scenario.initial_nodes, store.error) == ((), "")


def test_a_layout_that_does_not_fit_is_replaced_but_remembered():
    store, view = animated(network="lattice")
    canvas = view.__panel__()
    assert (canvas.layout, store.layout) == ("grid", "")
    canvas.layout = "ring"
    canvas.layout = "grid"
    store.edit(network="karate_club")
    assert (canvas.places["layout"], store.layout) == ("force", "grid")


def test_bands_are_the_animated_runs_own():
    measures = [
        {"action": "isolate", "share": 0.2, "start": 2},
        {"action": "scale_transmission", "factor": 0.5, "start": 1, "end": 4, "label": "Masks"},
        {"action": "cap_contacts", "contacts": 1, "start_prevalence": 1},
    ]
    _, view = animated(interventions=measures, model="SIS", steps=9)
    never = view.__panel__().run["steps"] + 1
    expected = [
        {"name": "Isolation of 20% of cases", "start": 2, "end": never},
        {"name": "Masks", "start": 1, "end": 4},
    ]
    assert view.__panel__().run["bands"] == expected


def test_a_long_run_is_cut_at_a_whole_step_and_says_so(monkeypatch):
    monkeypatch.setattr(_payloads, "MOST_EVENTS", 300)
    store, view = animated(model="SIS", transmission=0.5, steps=50)
    run, state = view.__panel__().run, np.zeros(60, int)
    state[run["node"]] = run["state"]
    assert len(run["node"]) <= 300
    assert (state == [state["key"] for state in run["states"]].index("I")).sum() == store.runs["I"][
        store.run_index, run["steps"]
    ]
    assert view.__panel__().note == f"Only the first {run['steps']} steps are played."


def test_too_large_a_network_is_not_drawn_and_the_next_is(monkeypatch):
    monkeypatch.setattr(_player, "MOST_NODES", 50)
    store, view = animated()
    assert view.__panel__().graph is None
    assert "at most 50 nodes" in view.__panel__().note
    store.edit(nodes=40)
    assert (view.__panel__().graph["nodes"], view.__panel__().note) == (40, "")


def test_heavier_edges_are_wider():
    star = nx.Graph([(0, leaf, {"weight": weight}) for leaf, weight in enumerate([0, 20, 400, 9000], 1)])
    assert (np.diff(_payloads.graph_payload(ec.Network.from_networkx(star))["weight"].astype(int)) > 0).all()
    assert _payloads.graph_payload(ec.networks.lattice(9).with_weights("identical", mean=3))["weight"] is None


@pytest.mark.parametrize(
    ("values", "names", "codes"),
    [
        (["b", "a", None, "b"], ["a", "b", "unknown"], [1, 0, 2, 1]),
        ([10, 9, 10], ["9", "10"], [1, 0, 1]),
        ([None, None], ["unknown"], [0, 0]),
        ([{"x": 1}, [2]], ["[2]", "{'x': 1}"], [1, 0]),
        (range(16), ["0 to 3", "3 to 6", "6 to 9", "9 to 12", "12 to 15"], [0, *np.repeat(range(5), 3)]),
        ([*"abcdefghijkl" * 2, "y", "z"], [*"abcdefghijkl", "other"], [*range(12), *range(12), 12, 12]),
    ],
)
def test_any_attribute_falls_into_a_few_groups(values, names, codes):
    groups = _payloads.groups_payload(np.fromiter(values, object))
    assert (groups["names"], groups["code"].tolist(), len(set(groups["colours"]))) == (names, codes, len(names))


@on_a_loop
async def test_a_long_run_and_many_colours_are_packed_off_the_event_loop():
    threads = {}

    def noting(pack):
        return lambda *given: threads.update({pack.__name__: threading.current_thread()}) or pack(*given)

    with pytest.MonkeyPatch.context() as patch:
        for pack in (_payloads.run_payload, _payloads.groups_payload):
            patch.setattr(_payloads, pack.__name__, noting(pack))
        for limit in ("_FEW_EVENTS", "_FEW_NODES"):
            patch.setattr(_player, limit, 1)
        store, view = animated(network="karate_club")
        store.colour_by = "club"
        await until(lambda: not store.workers.busy)
    assert len(threads) == 2
    assert threading.current_thread() not in threads.values()
    assert (len(view.__panel__().groups["names"]), view.__panel__().run["network"]) == (2, store.network.fingerprint)
