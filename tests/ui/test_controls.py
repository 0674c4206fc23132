import numpy as np
import param
import pytest

from epicore import Intervention, Scenario
from epicore._base._parameters import check, declarations
from epicore.ui.outbreak._comparison import cases_averted, changed_settings
from epicore.ui.outbreak._curves import LiveCurves
from epicore.ui.outbreak._figures import percent
from epicore.ui.parts._form import Form, slider_stops
from epicore.ui.parts._text import Text
from epicore.ui.sidebar._interventions import InterventionEditor
from epicore.ui.sidebar._relations import RelationEditor
from epicore.ui.sidebar._scenario_form import ScenarioForm
from epicore.ui.state._edits import OPENING
from epicore.ui.state._store import Store

DECLARED = declarations(Scenario)


@pytest.fixture
def store():
    return Store(OPENING.replace(nodes=200, runs=64))


def forms(view):
    return view.__panel__().select(Form)


def test_the_transmission_slider_is_logarithmic():
    stops = np.array(slider_stops(DECLARED["transmission"]))
    assert stops[::20].tolist() == [0.0001, 0.001, 0.01, 0.1, 1]
    assert (stops[1:] / stops[:-1]).max() < 1.2


@pytest.mark.parametrize("key", ["nodes", "bias", "contacts", "runs", "initial_fraction", "vaccinated_fraction"])
def test_a_slider_stops_only_at_allowed_values(key):
    stops = slider_stops(DECLARED[key])
    assert 20 <= len(stops) <= 201
    assert [check(key, DECLARED[key], stop) for stop in stops] == stops


def test_a_control_that_does_nothing_is_hidden_or_says_why(store):
    form = ScenarioForm(store, ["model", "recovery", "waning", "rewiring", "contacts", "bias"]).form
    assert (set(form.state["hidden"]), set(form.state["disabled"]) - {"waning", "rewiring"}) == (
        {"waning", "rewiring"},
        {"bias"},
    )
    form.enter("contacts", "3")
    form.enter("model", "SI")
    assert "no part of SI" in form.state["disabled"]["recovery"]
    assert "bias" not in form.state["disabled"]
    assert store.model.contacts == 3


def test_the_transmission_slider_reaches_below_a_tiny_threshold(store):
    form = ScenarioForm(store, ["transmission"]).form
    store.edit(weights="identical", mean_weight=1000)
    stops = form.state["stops"]["transmission"]
    assert stops[0] <= store.threshold / 10 < 0.0001
    assert stops[-1] == 1
    store.edit(weights="native")
    assert not form.state["stops"]["transmission"]


def test_a_refused_value_springs_back(store):
    form = ScenarioForm(store, ["transmission", "mean_degree", "seed"]).form
    form.enter("transmission", "5")
    assert form.state["problem"] == ["transmission", "Transmission is a probability per contact, from 0 to 1; got 5."]
    form.enter("mean_degree", "500")
    form.enter("seed", str(2**63 - 1))
    assert form.state["values"] == {"transmission": 0.06, "mean_degree": 8, "seed": str(2**63 - 1)}
    assert store.runs.seed == 2**63 - 1


@pytest.mark.parametrize(
    "name", ["Masks", "Distancing", "Vaccination", "Close links", "Isolation", "Testing", "Imported cases"]
)
def test_each_intervention_can_be_added_timed_and_drawn(store, name):
    editor, curves = InterventionEditor(store), LiveCurves(store)
    forms(editor)[0].enter("add", name)
    form = forms(editor)[0]
    form.enter("ends", "end")
    form.enter("end", "9")
    assert curves.sent["state"]["lanes"] == [(name, [(3, 9)])]
    form.enter("end", "2")
    assert "ends after it starts" in form.state["problem"][1]
    form.enter("ends", "never")
    form.enter("starts", "start_prevalence")
    reached = int(np.argmax(store.runs["I"][store.run_index] >= 10))
    assert curves.sent["state"]["lanes"] == [(name, [(reached, store.runs.steps)])]
    assert "cannot follow" in store.refusals["degree_based"]


def test_relations_keep_their_shares_whole_and_can_be_closed(store):
    store.edit(weights="relations", interventions=[Intervention("close_links", links="weakest", share=0.5)])
    editor = RelationEditor(store)
    forms(editor)[0].enter("share-0", "0.6")
    forms(editor)[0].enter("weight-2", "0")
    assert store.shown.relations == (("family", 4, 0.6), ("work", 2, 0.15), ("casual", 0, 0.25))
    forms(InterventionEditor(store))[0].enter("closed", "relation:work")
    assert store.shown.interventions == (Intervention("close_links", relation="work"),)


def test_aligned_curves_hold_the_outbreaks_and_move_the_animated_run(store):
    curves = LiveCurves(store)
    store.edit(initial=1, transmission=0.05)
    store.aligned = True
    data, expected = curves.sent["lines"], store.runs.curves(aligned=True)
    lines = dict(zip(data["name"], zip(data["x"], data["y"], strict=True), strict=True))
    assert expected.n_runs < 64
    assert lines["Infectious, mean"][1] == pytest.approx(expected.mean["I"])
    assert lines["Infectious, animated run"][0][0] == expected.shifts[store.run_index]


def test_curves_split_by_an_attribute_add_up_to_the_whole(store):
    curves = LiveCurves(store)
    store.edit(network="karate_club")
    store.split_by = "club"
    assert sorted(curves.sent["lines"]["name"]) == ["Mr. Hi", "Officer"]
    assert sum(curves.sent["lines"]["y"]) * 17 / 100 == pytest.approx(store.runs["I"].mean(axis=0), abs=1e-4)


def test_a_comparison_names_the_changes_and_counts_cases_averted(store):
    store.pin()
    store.edit(transmission=0, rewiring=0.9, interventions=[Intervention("isolate", share=0.5, start=2)])
    isolated = "each detected case was, with probability 0.5, isolated"
    assert changed_settings(store.pinned.scenario, store.scenario) == [
        ("Transmission λ", "0.06", "0"),
        ("Isolation of 50% of cases", "–", f"From step 2, {isolated}."),
    ]
    later = store.scenario.replace(interventions=[Intervention("isolate", share=0.5, start=4, end=9)])
    assert changed_settings(store.scenario, later) == [
        ("Isolation of 50% of cases", f"From step 2, {isolated}.", f"From step 4, {isolated}; this held until step 9.")
    ]
    assert changed_settings(later, later.replace(initial_nodes=[3])) == [("First cases", "5 at random", "node 3")]
    a, b = store.pinned.runs, store.runs
    averted, margin = a.cases.mean() - 5, 1.998 * a.cases.std(ddof=1) / 8
    words = f"{averted:.0f} cases per run (95% interval {averted - margin:.0f} to {averted + margin:.0f})."
    assert (cases_averted(a, b), cases_averted(b, a)) == (f"B averts {words}", f"B adds {words}")
    assert "could be chance" in cases_averted(a, a)


def test_a_share_is_never_rounded_to_all_or_none():
    assert list(map(percent, (0, 0.0004, 0.034, 0.5, 0.996, 0.9999, 1))) == [
        *("0%", "<0.1%", "3.4%", "50%", "99.6%", ">99.9%", "100%")
    ]


def test_text_stays_text():
    assert Text("<img src=x>").get_root().text == '<p class="plain">&lt;img src=x&gt;</p>'


@pytest.mark.parametrize("aligned", [False, True])
def test_new_cases_add_up_to_the_final_size(store, aligned):
    curves = LiveCurves(store)
    store.edit(initial=2, transmission=0.08)
    store.aligned, curves.new_cases = aligned, True
    lines = {line.name: line.y for line in curves.drawing.lines}
    cases = store.runs.cases[store.runs.took_off | (not aligned)]
    # A run that is moved earlier loses its first few cases off the left edge.
    assert lines["New cases, mean"].sum() == pytest.approx(cases.mean(), rel=0.02 if aligned else 1e-9)
    assert lines["New cases, animated run"].sum() == store.runs.cases[store.run_index]


def test_no_message_says_got_none(store):
    form = ScenarioForm(
        store, keys := [key for key, declared in DECLARED.items() if isinstance(declared, param.Number)]
    ).form
    for key in keys:
        form.enter(key, None)
        assert "None" not in f"{form.state['problem'] or ''} {store.error}"
    assert "None" not in Store.from_query("&".join(f"{key}=null" for key in keys[-6:]) + "&nodes=50").error
