import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import epicore as ec
from epicore._base._threads import Cancel, Cancelled
from epicore.experiment._features import presets_within
from epicore.theory.choice import THEORIES, finest_theory
from tests.presets import TEXTBOOK

OURS = [
    (key, kind) for key, theory in THEORIES.items() if not theory.printed for kind in presets_within(theory.supports)
]
CHANCES = st.sampled_from([0, 1e-9, 0.3, 1])
MEASURES = [
    {"action": "scale_transmission", "factor": 4, "start": 2, "end": 5},
    {"action": "cap_contacts", "contacts": 1, "start": 1},
    {"action": "close_links", "links": "strongest", "share": 0.5, "end": 4},
    {"action": "vaccinate", "doses": 2, "strategy": "degree", "start": 1},
    {"action": "vaccinate", "doses": 3, "strategy": "random", "start": 3},
    {"action": "isolate", "share": 1, "start": 3, "end": 6},
]


@pytest.fixture(scope="module")
def network():
    return ec.networks.barabasi_albert(300, mean_degree=6, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize(("theory", "kind"), OURS)
@given(data=st.data())
@pytest.mark.filterwarnings(
    "ignore::epicore.theory.OutsideAssumptions", "ignore:(bias|same_step_recovery) has no effect"
)
def test_counts_are_never_negative_and_add_up(theory, kind, data):
    graph = nx.gnm_random_graph(9, data.draw(st.integers(0, 20)), seed=1)
    nx.set_edge_attributes(graph, {edge: sum(edge) % 4 for edge in graph.edges}, "weight")
    rates = {key: data.draw(CHANCES) for key in ("transmission", *ec.Model(kind).parameters)}
    model = ec.Model(kind, contacts=data.draw(st.sampled_from([None, 1, 50])), bias=2, **rates)
    curve = ec.predict(
        ec.Network.from_networkx(graph),
        model.replace(same_step_recovery="E" not in kind and data.draw(st.booleans())),
        theory=theory,
        initial=data.draw(st.sampled_from([1, 7, [0], [0, 3]])),
        vaccinated=data.draw(st.sampled_from([[], [1, 2]])),
        interventions=data.draw(st.lists(st.sampled_from(MEASURES), max_size=0 if THEORIES[theory].sampled else 3)),
        steps=12,
        seed=1,
    )
    counts = np.array([curve[state] for state in curve.states])
    assert counts.shape == (len(model.states) + 1, 13)
    assert counts.min() >= 0
    assert curve.new_cases.min() >= 0
    np.testing.assert_allclose(counts.sum(axis=0), 9)


@pytest.mark.parametrize(("theory", "kind"), [pair for pair in OURS if not THEORIES[pair[0]].sampled])
def test_tiny_chances_are_not_rounded(theory, kind):
    curve = ec.predict(ec.networks.complete(11), ec.Model(kind, transmission=1e-18), theory=theory, steps=1)
    assert curve.new_cases[1] == pytest.approx(10 * 10 / 11 * 1e-18, rel=1e-9, abs=0)


@pytest.mark.parametrize("theory", THEORIES)
def test_a_theory_that_does_not_apply_names_one_that_does(network, theory):
    for kind in TEXTBOOK.keys() - presets_within(THEORIES[theory].supports):
        model = ec.Model(kind)
        for ask in (ec.predict, ec.threshold):
            with pytest.raises(ValueError, match=f"not {kind}, which has .*; use '{finest_theory(model)}'"):
                ask(network, model, theory=theory)
        assert ec.predict(network, model, theory=finest_theory(model), steps=1).steps == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"theory": "pairwize"}, "did you mean 'pairwise'"),
        ({"theory": ["individual"]}, "unknown theory"),
        ({"initial": [300]}, "not in the network"),
        ({"steps": -1}, "steps is"),
        ({"steps": 10**9}, "at most 2,000,000 steps"),
        (
            {"interventions": [{"action": "isolate", "share": 0.5, "start_prevalence": 0.1}]},
            "cannot follow isolation",
        ),
        (
            {"interventions": [{"action": "isolate", "share": 0.5, "end_prevalence": 0.1}]},
            "cannot follow isolation",
        ),
        ({"theory": "sun", "vaccinated": [1]}, "does not cover vaccinated nodes; use 'message_passing'"),
    ],
)
def test_bad_input(network, arguments, message):
    with pytest.raises(ValueError, match=message):
        ec.predict(network, ec.Model(), **arguments)


@pytest.mark.parametrize("theory", ["well_mixed", "degree_based", "individual", "message_passing"])
@pytest.mark.parametrize("model", [ec.Model("SI", transmission=0.002), ec.Model("SEIR", recovery=0.1)], ids=str)
def test_open_length_ends_when_the_outbreak_does(network, theory, model):
    curve = ec.predict(network, model, theory=theory)
    longer = ec.predict(network, model, theory=theory, steps=3 * curve.steps)
    np.testing.assert_array_equal(curve["I"], longer["I"][: curve.steps + 1])
    assert longer["S"][-1] == pytest.approx(curve["S"][-1], abs=0.01)
    assert abs(longer["I"][curve.steps // 2] - longer["I"][-1]) > 0.01


def test_open_length_waits_for_a_lockdown_to_lift(network):
    lockdown = {"action": "scale_transmission", "factor": 0, "start": 2, "end": 100}
    assert ec.predict(network, ec.Model("SI"), interventions=[lockdown])["I"][-1] == pytest.approx(300)
    assert ec.predict(network, ec.Model("SI", transmission=0)).steps == 1
    assert ec.predict(network, ec.Model("SIS")).steps == 200
    assert ec.predict(network, ec.Model("SIS"), steps=0)["I"].tolist() == [1]


def test_the_result_is_a_table_and_travels(network):
    curve = pickle.loads(pickle.dumps(ec.predict(network, ec.Model(), initial_fraction=0.1, vaccinated=[0], steps=3)))
    table = curve.to_dataframe()
    assert table.iloc[0].to_dict() == {"step": 0, "S": 269, "I": 30, "R": 0, "V": 1, "new_cases": 30}
    assert "degree_based" in repr(curve)


class CancelSoon(Cancel):
    looks = 0

    def is_set(self):
        self.looks += 1
        return self.looks > 2


@pytest.mark.parametrize(("theory", "kind"), [("individual", "SIS"), ("pairwise", "SIS"), ("message_passing", "SIR")])
def test_long_work_can_be_cancelled(network, theory, kind):
    with pytest.raises(Cancelled):
        CancelSoon().run(ec.predict, network, ec.Model(kind), theory=theory, steps=10**6)
    with pytest.raises(Cancelled):
        CancelSoon().run(ec.threshold, network, ec.Model(kind), theory=theory)
