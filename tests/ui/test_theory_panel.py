from xml.etree import ElementTree

import pytest

import epicore as ec
from epicore.studies._agreement import agreement
from epicore.ui.animation import Animation
from epicore.ui.outbreak import LiveCurves, TheoryPanel
from epicore.ui.state._store import Store


@pytest.fixture
def store():
    return Store(ec.Scenario(nodes=500, initial=5, runs=64))


def test_chosen_theories_get_their_measured_distance(store):
    view = TheoryPanel(store, LiveCurves(store)).view
    view.chosen = ["message_passing", "sun", "no such theory"]
    assert store.theories == view.chosen == ["message_passing", "sun"]
    for store.aligned in (False, True):
        assert not view.stale
        finer, printed = (
            agreement(store.predictions[key], store.runs, aligned=store.aligned) for key in store.theories
        )
        assert finer.distance < printed.distance
        marked = f"{finer.sentence} ★ The closest of those drawn."
        assert view.verdicts == {"message_passing": marked, "sun": printed.sentence}
    store.theories = []
    assert (view.chosen, view.verdicts) == ([], {})


def test_a_theory_that_does_not_apply_says_why_and_what_does(store):
    view = TheoryPanel(store, LiveCurves(store)).view
    assert set(view.objections) == {"zhou"}
    store.edit(model="SIS")
    assert (
        view.objections["message_passing"]
        == "Message passing covers SI, SIR, SEIR, not SIS, which has no immunity; use pairwise."
    )
    store.edit(interventions=[{"action": "isolate", "share": 0.5, "start_prevalence": 0.1}])
    assert view.objections["degree_based"].startswith("Theory cannot follow isolation")
    assert view.verdicts == {}


def test_the_chance_of_an_outbreak_is_predicted_on_request(store):
    view = TheoryPanel(store, LiveCurves(store)).view
    assert view.chance == ""
    view.chance_wanted = True
    store.edit(initial=1)
    assert f"chance {ec.outbreak_chance(store.network, store.model):.0%}" in view.chance
    store.edit(model="SIS")
    assert "covers SIR, SEIR, not SIS" in view.chance


def test_every_equation_is_set_in_full(store):
    for theory in TheoryPanel(store, LiveCurves(store)).view.theories:
        for line in theory["equation"]:
            assert "\\" not in "".join(ElementTree.fromstring(line).itertext())


def test_the_animation_colours_by_the_risk_of_a_theory_that_tells_nodes_apart(store):
    canvas = Animation(store).__panel__()
    assert "predicted risk" not in canvas.colourings
    store.theories = ["individual"]
    canvas.colour_by = "predicted risk"
    risks = store.predictions["individual"].risk()["risk"]
    assert (store.colour_by, store.error) == ("predicted risk", "")
    assert risks.groupby(canvas.groups["code"]).mean().is_monotonic_increasing
    assert len(set(canvas.groups["code"])) > 2
