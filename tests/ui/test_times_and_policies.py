"""Timed contacts and policies on the page."""

import json
import re

import numpy as np
import pytest

import epicore as ec
from epicore.ui.animation._animation import Animation
from epicore.ui.outbreak._comparison import AgainstPinned, cases_averted
from epicore.ui.outbreak._curves import LiveCurves
from epicore.ui.outbreak._headline import Headline
from epicore.ui.outbreak._policies import CostAndBenefit, policies_of
from epicore.ui.parts import Fold, Form
from epicore.ui.sidebar import FileReader
from epicore.ui.sidebar._interventions import InterventionEditor
from epicore.ui.sidebar._scenario_form import ScenarioForm, has_times
from epicore.ui.state._edits import OPENING
from epicore.ui.state._limits import Limits
from epicore.ui.state._store import Store

# Two pairs meet from 9 to 10, and two others from 14 to 15.
MEETINGS = b"a,b,start,end\n" + b"".join(
    b"%d,%d,2024-03-04 %02d:00,2024-03-04 %02d:00\n" % (a, b, hour, hour + 1)
    for a, b, hour in [(0, 1, 9), (2, 3, 9), (1, 2, 14), (0, 3, 14)]
)


@pytest.fixture
def store():
    return Store(OPENING.replace(nodes=200, runs=16), theories=[])


def test_a_timed_file_plays_as_it_happened_and_is_compared_with_its_sum(store):
    reader = FileReader(store)
    form, animation = ScenarioForm(store, ["timing", "repeat"], reader.read_times).form, Animation(store)
    assert not has_times(store)
    reader.take("meetings.csv", MEETINGS)
    store.edit(initial=1)
    assert has_times(store)
    form.enter("timing", "as_it_happened")
    assert (store.error, store.shown.repeat, store.model.unit) == ("", "every day", "day")

    run = animation.__panel__().run
    clocks, pairs = json.loads(run["clocks"]), np.split(run["links"].reshape(-1, 2), run["firstLink"][1:-1])
    for clock, links in list(zip(clocks, pairs, strict=True))[1:-1]:
        time = clock[-5:]
        assert "09:00" < time <= "10:00" or "14:00" < time <= "15:00"
        assert sorted(links.tolist()) == ([[0, 1], [2, 3]] if time <= "10:00" else [[0, 3], [1, 2]])

    again = Store.from_query(store.link())
    FileReader(again).take("meetings.csv", MEETINGS)
    assert again.runs.cases.tolist() == store.runs.cases.tolist()

    store.pin()
    form.enter("timing", "averaged")
    assert "<td>As it happened</td><td>Averaged over time</td>" in AgainstPinned(store).changes.object
    assert store.model == store.pinned.runs.model
    form.enter("timing", None)
    assert (store.error, store.model.transmission, store.model.unit) == ("", OPENING.transmission, None)


def test_frames_in_continuous_time_agree_with_the_reports(store):
    store.edit(model="covid", reports_per_step=2)
    run = Animation(store).__panel__().run
    state, frame = np.zeros(200, int), int(np.searchsorted(run["times"], 10))
    state[run["node"][run["step"] <= frame]] = run["state"][run["step"] <= frame]
    counts = np.bincount(state, minlength=len(run["states"])).tolist()
    assert counts == [store.runs[each["key"]][store.run_index, 20] for each in run["states"]]
    assert LiveCurves(store).drawing.x_label == "Day"


def test_a_reactive_closure_is_made_in_the_editor_and_drawn_each_time(store):
    store.edit(network="town", nodes=400, model="influenza", r0=2.5)
    editor, curves = InterventionEditor(store), LiveCurves(store)
    editor.__panel__().select(Form)[0].enter("add", "Close links")
    form = editor.__panel__().select(Form)[0]
    assert {"within", "repeat", "group"} <= set(form.state["hidden"])
    steps = {"closed": "relation:school", "starts": "start_cases", "ends": "duration", "duration": "2", "repeat": True}
    for key, value in (steps | {"within": "class", "label": "Classes"}).items():
        form.enter(key, value)
    settings = {"relation": "school", "factor": 0, "start_cases": 2, "duration": 2, "repeat": True, "within": "class"}
    assert store.shown.interventions == (ec.Intervention("close_links", label="Classes", **settings),)
    times, [(_, spans)] = np.arange(0, store.runs.steps, 0.01), curves.sent["state"]["lanes"]
    drawn = np.any([(start <= times) & (times < end) for start, end in spans], axis=0)
    assert len(spans) > 1
    assert (drawn == (store.runs.accounts.in_force(0, times)[store.run_index] > 0)).all()
    form.enter("start_cases", "300")
    assert curves.drawing.lanes == [("Classes: never started in the animated run", [])]
    form.enter("starts", "start")
    assert store.shown.interventions[0].to_dict().keys().isdisjoint({"within", "repeat"})


def test_policies_are_compared_as_the_library_does(store):
    masks, imports = {"action": "scale_transmission", "factor": 0.5}, {"action": "import_cases", "rate": 1, "end": 5}
    find = [{"action": "test", "label": "Find"}, {"action": "isolate", "share": 0.9, "label": "Find"}]
    store.pin()
    store.edit(interventions=[masks, imports, *find])
    view = CostAndBenefit(store, Fold("", str, opened=True))
    policies = {"Transmission × 0.5": masks, "Find": find, "All together": [masks, *find]}
    expected = ec.compare_policies(store.scenario.replace(interventions=[imports]), policies, progress=False)
    assert view.standing.comparison.table.equals(expected.table)
    assert len(view.plots) == 3
    assert f"{store.runs.costs()['value'][2]:,.0f} tests" in AgainstPinned(store).words.object


def test_endless_runs_in_two_units_are_counted_over_the_same_time():
    days = ec.Scenario(model="SIS", nodes=100, runs=4, unit="day", steps=14, recovery=0.2, initial=5)
    assert "in the first 1 week" in cases_averted(
        ec.run(days), ec.run(days.replace(unit=None).replace(unit="week", steps=1))
    )


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"reports_per_step": 1000, "steps": 100}, "COUNTS"),
        ({"reports_per_step": 100_000}, "COUNTS"),
        ({"interventions": [{"action": "import_cases", "rate": 1e6}]}, "WORK"),
        ({"interventions": [{"action": "test", "interval": 1e-6}]}, "WORK"),
        ({"interventions": [{"action": "isolate", "share": 1, "duration": 1e-6, "every": 2e-6}]}, "STEPS"),
        ({"model": "SIS", "recovery": 1e6}, "WORK"),
    ],
)
def test_limits_cover_what_continuous_time_allows(keys, limit):
    with pytest.raises(ValueError, match=f"EPICORE_MAX_{limit}"):
        Limits().check(OPENING.replace(time="continuous", **keys))


def test_limits_cover_timed_contacts_and_reports_of_open_runs():
    with pytest.raises(ValueError, match="EPICORE_MAX_CONTACTS"):
        Limits(contacts=10).check_network(ec.networks.activity_driven(50, snapshots=10, seed=1))
    assert Limits(counts=256_000).most_steps(OPENING.replace(time="continuous", reports_per_step=10)) == 100


def test_a_policy_that_acts_on_detected_cases_is_not_parted_from_its_test():
    test = ec.Intervention("test", share=0.3)
    closing = ec.Intervention("scale_transmission", factor=0.1, start_cases=2, label="Closing")
    masks = ec.Intervention("scale_transmission", factor=0.5, label="Masks")
    policies = policies_of(ec.Scenario(interventions=[test, closing, masks]))
    assert policies == {"Closing": (test, closing), "Masks": (masks,), "All together": (test, closing, masks)}
    assert list(policies_of(ec.Scenario(interventions=[test, masks])).values()) == [(test,), (masks,), (test, masks)]


def test_an_own_model_has_a_switch_for_each_state_that_could_be_noticed(store):
    editor, isolate = InterventionEditor(store), {"action": "isolate", "share": 0.9}
    store.edit(interventions=[isolate])
    assert not editor.noticed.visible
    hidden = [*store.model.transitions[1:], ec.Transition("A", "R", after=ec.Duration(mean=3))]
    store.edit(transitions=[ec.Transition("S", {"I": 0.5, "A": 0.5}, by=["I", "A"]), *hidden])
    assert (store.error, store.shown.noticed, editor.noticed.visible) == ("", ("I",), True)
    assert "noticed only in I" in store.remark
    assert editor.noticed.state["values"] == {"I": True, "A": False}

    store.edit(interventions=[], noticed=None)
    store.edit(interventions=[isolate])
    assert "noticed without a test" in store.error
    assert editor.noticed.visible
    editor.noticed.enter("A", True)
    store.edit(interventions=[isolate])
    assert (store.error, store.shown.noticed) == ("", ("A",))
    store.edit(model="covid")
    assert editor.noticed.state["values"] == {"E": False, "P": False, "A": False, "I": True, "H": True}
    store.edit(model="own")
    assert (store.error, store.shown.noticed) == ("", ("A",))


def test_the_pin_bills_both_sides_over_one_horizon_and_leads_with_all_runs(store):
    store.edit(interventions=[{"action": "scale_transmission", "factor": 0.9}])
    store.pin()
    store.edit(interventions=[{"action": "scale_transmission", "factor": 0.8}])
    steps = max(store.runs.steps, store.pinned.runs.steps)
    assert store.runs.steps != store.pinned.runs.steps
    said = AgainstPinned(store).words.object
    assert f"A costs {20 * steps:,} person-steps affected; B costs {40 * steps:,} person-steps affected, both" in said
    peak = store.runs["I"].max(axis=1).mean()
    assert re.search(f"<b[^>]*>{peak:.0f}</b>[^/]*/span></dd><dd[^>]*>Over all runs", Headline(store).tiles.object)
