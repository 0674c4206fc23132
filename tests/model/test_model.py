import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.model._edge_law import edge_probabilities
from tests.simulation.exact import reached_by


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("SIR", {"transmission": 5}, "transmission is a probability per contact, from 0 to 1; got 5"),
        ("SIR", {"recovery": float("nan")}, "recovery is a probability per step"),
        ("SIR", {"transmission": "0.2"}, "got '0.2'"),
        ("SIR", {"contacts": 0}, "contacts is a whole number"),
        ("SIR", {"contacts": True}, "contacts is a whole number"),
        ("SIR", {"recover": 1}, "did you mean 'recovery'"),
        ("SIRR", {}, "unknown model 'SIRR'; did you mean"),
        ("SIR", {"incubation": 0.5}, "no part of SIR, whose parameters are recovery"),
        ("SEIR", {"same_step_recovery": True}, "same_step_recovery has no meaning"),
    ],
)
def test_bad_parameters_name_the_cause(kind, parameters, message):
    with pytest.raises(ValueError, match=message):
        ec.Model(kind, **parameters)


def test_recovery_in_si_is_pointed_out():
    with pytest.warns(UserWarning, match="recovery has no effect"):
        ec.Model("SI", recovery=0.5)


def test_a_model_cannot_be_changed():
    with pytest.raises(TypeError, match="cannot be modified"):
        ec.Model().transmission = 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"action": "isolate"}, "takes share, and perhaps .*; got nothing"),
        ({"action": "close_links", "relation": "work", "share": 0.5}, "takes relation, or links and share"),
        ({"action": "isolate", "share": 1, "start": 5, "end": 5}, "ends after it starts"),
        ({"action": "isolate", "share": 1, "start": 5, "start_prevalence": 0.1}, "not both"),
    ],
)
def test_bad_interventions_name_the_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        ec.Intervention(**settings)


@pytest.mark.parametrize("contacts", [{}, {"contacts": 2, "bias": -1.5}])
@pytest.mark.parametrize(
    "in_force", [[], [{"action": "cap_contacts", "contacts": 1}, {"action": "scale_transmission", "factor": 0.5}]]
)
def test_edge_probabilities_match_the_enumerated_contacts(contacts, in_force):
    graph = nx.Graph([(0, 1, {"weight": 0}), (0, 2, {"weight": 2.5}), (1, 2, {"weight": 1}), (2, 3, {"weight": 0.4})])
    settings = {"transmission": 0.4, **contacts}
    expected = [
        sum(chance for reached, chance in reached_by(graph, node, settings, in_force).items() if other in reached)
        for node in range(4)
        for other in sorted(graph[node])
    ]
    measures = [ec.Intervention(**measure) for measure in in_force]
    found = edge_probabilities(ec.Network.from_networkx(graph), ec.Model(**settings), [one.effect for one in measures])
    np.testing.assert_allclose(found, expected, atol=1e-15)


@pytest.mark.parametrize(("links", "weights"), [("weakest", [1, 2, 3]), ("strongest", [8, 9, 10])])
def test_a_closure_shuts_its_share_of_links_in_both_directions(links, weights):
    network = ec.Network.from_networkx(nx.Graph((n, n + 1, {"weight": 7 * n % 10 + 1}) for n in range(10)))
    closed = ec.Intervention("close_links", links=links, share=0.3).effect.aim.edges(network)
    assert sorted(network.outgoing.weights[closed]) == sorted(2 * weights)
