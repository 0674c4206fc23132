"""Values by group, seasons and births on the page."""

import pytest

import epicore as ec
from epicore.ui.course import CourseEditor
from epicore.ui.fit._choices import offered
from epicore.ui.shell._page import Dashboard
from epicore.ui.sidebar._interventions import InterventionEditor
from epicore.ui.sidebar._scenario_form import ScenarioForm
from epicore.ui.sidebar._seasons import BirthEditor, SeasonEditor
from epicore.ui.state._edits import OPENING
from epicore.ui.state._store import Store
from epicore.ui.sweep._settings import sweepable

T, D = ec.Transition, ec.Duration


@pytest.fixture
def store():
    return Store(OPENING.replace(nodes=400, runs=8), theories=[])


def keys(form):
    return {field["label"]: field["key"] for field in form.fields if field["key"] not in form.state["hidden"]}


def choose(form, name):
    form.enter("menu", next(key for key, shown in form.state["choices"]["menu"] if shown == name))
    assert form.state["problem"] is None


def test_a_disease_by_age_brings_a_town_and_shows_the_groups_that_it_has(store):
    store.edit(model="covid_by_age")
    assert (store.error, store.shown.network) == ("", "town")
    (editor := CourseEditor(store)).choose("arrow:3")
    assert [*keys(editor.by_group.form)] == [
        "By group",
        *(f"To In hospital: {age}" for age in ("child", "adult", "senior")),
    ]
    assert ["0.2–27%", "5 days"] in [arrow["label"] for arrow in editor.diagram.chart["arrows"]]
    editor.by_group.form.enter(keys(editor.by_group.form)["To In hospital: senior"], 0.5)
    assert (store.shown.model, store.shown.hospitalised.values["senior"]) == ("covid_by_age", 0.5)
    assert "hospitalised" in ScenarioForm(store, ["parameters"]).form.state["disabled"]
    assert {"hospitalised", "fatal"}.isdisjoint({*sweepable(store.scenario), *offered(store.scenario)})
    editor.form.enter("mean", 7)
    assert (store.shown.model, store.shown.ill) == ("covid_by_age", 7)


@pytest.mark.parametrize(
    ("arrow", "number", "value"),
    [(0, "Strength of I", 0.3), (1, "To H", 0.9), (1, "Mean", 9), (1, "Standard deviation", 3), (2, "Rate", 0.7)],
)
@pytest.mark.parametrize(("network", "group"), [("town", "senior"), ("population", "65+")])
def test_any_number_can_differ_by_group_and_be_the_same_again(store, network, group, arrow, number, value):
    moves = [
        T("S", "I", by="I"),
        T("I", {"H": 0.2, "R": 0.8}, after=D("gamma", mean=4, sd=2)),
        T("H", "R", after=D(rate=0.2)),
    ]
    store.edit(network=network)
    store.edit(transitions=moves, state_names={"I": "I"})
    (editor := CourseEditor(store)).choose(f"arrow:{arrow}")
    form = editor.by_group.form
    choose(form, f"{number}, by age")
    form.enter(next(key for label, key in keys(form).items() if label.startswith(f"{number}: {group}")), value)
    [by_group] = store.model.by_groups
    assert (store.error, by_group.values[group], len(set(by_group.numbers))) == ("", value, 2)
    assert ec.Scenario.from_query(store.scenario.to_query()) == store.scenario
    choose(form, f"{number}, the same for all")
    assert not store.model.by_groups


def test_an_edit_that_would_lose_the_groups_says_so(store):
    store.edit(model="covid_by_age")
    (editor := CourseEditor(store)).choose("state:H")
    editor._attempt(editor._remove_chosen)
    assert "first make it the same for all" in editor.problem.object


def test_seasons_and_births_are_a_switch_each_and_stay_with_their_model(store):
    store.edit(model="influenza")
    seasons, births = SeasonEditor(store), BirthEditor(store)
    assert (len(keys(seasons.form)), len(keys(births.form)), seasons.plot.visible) == (1, 1, False)
    for form, key, value in [(seasons.form, "swing", 0.5), (births.form, "dosed", 0.8)]:
        form.enter("on", True)
        form.enter(key, value)
    shown = store.shown
    assert shown.forcing == ec.ByTime({0: 1.5, 182.5: 0.5}, between="linear", every=365)
    assert shown.steps == 3 * 365
    assert (shown.lifespan, shown.born) == (D(mean=70 * 365), {"V": 0.8, "S": "rest"})
    assert ("from 0.5 to 1.5" in seasons.plot.object, "Still alive" in births.plot.object) == (True, True)
    store.edit(model="SIR")
    assert (store.shown.forcing, store.shown.lifespan) == (None, None)
    store.edit(model="influenza")
    assert store.shown == shown
    births.form.enter("on", False)
    assert (store.error, store.shown.born) == ("", None)


def test_the_page_opens_whatever_a_link_holds_of_these():
    scenario = ec.Scenario(
        network="town",
        nodes=300,
        runs=8,
        recovery=ec.ByGroup("school", {"0-0": 0.2}, default=0.5),
        forcing=ec.ByCount("I", {0: "calm", 9: 0.5}),
        calm=1,
        lifespan=D("table", values=[20, 50]),
        interventions=[
            {"action": "close_links", "factor": ec.ByTime({0: 1, 5: 0}), "start_prevalence": 0.1, "watch": "R"}
        ],
    )
    store = Store.from_query(scenario.to_query())
    Dashboard(store), SeasonEditor(store), BirthEditor(store)
    form = InterventionEditor(store)._cards[0][1]
    assert (store.error, store.shown) == ("", scenario)
    assert ("factor" in form.state["disabled"], form.state["values"]["watch"]) == (True, '["R"]')
    assert "calm" in sweepable(scenario)


def test_the_threshold_on_the_page_is_that_without_seasons(store):
    before = store.threshold
    SeasonEditor(store).form.enter("on", True)
    assert (store.shown.forcing.every, store.threshold) == (50, before)
    assert before > 0
