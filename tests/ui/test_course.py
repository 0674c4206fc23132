"""The flow diagram and its editor, and what choosing a model implies."""

import itertools
import threading

import pytest
from hypothesis import given, settings, strategies as st

import epicore as ec
from epicore.ui.course import _changes
from epicore.ui.course._drawing import flow_chart, survival_plot
from epicore.ui.course._editor import CourseEditor
from epicore.ui.shell._views import messages
from epicore.ui.sidebar._people import FactorEditor, StartEditor
from epicore.ui.sidebar._scenario_form import ScenarioForm
from epicore.ui.state import _outcome
from epicore.ui.state._edits import OPENING
from epicore.ui.state._store import Store
from tests.presets import DISEASES
from tests.ui.test_work import on_a_loop, until

T, D = ec.Transition, ec.Duration


@pytest.fixture
def store():
    return Store(OPENING.replace(nodes=120, runs=8), theories=[])


@pytest.mark.parametrize("kind", DISEASES)
def test_a_disease_starts_at_its_usual_r0_and_gives_sir_its_numbers_back(store, kind):
    store.edit(mean_degree=20)
    before = store.scenario
    store.edit(model=kind)
    assert (store.error, store.shown.model, store.shown.r0) == ("", kind, DISEASES[kind].r0)
    chart = flow_chart(store.model)
    cells = [state["at"] for state in chart["states"]] + [at for one in chart["arrows"] for at in one["route"][1:-1]]
    assert len({tuple(cell) for cell in cells}) == len(cells)
    store.edit(model="SIR")
    assert store.scenario == before


def test_a_model_is_built_from_sir_with_no_code(store):
    store.edit(model="own")
    editor = CourseEditor(store)
    editor.choose("new_state")
    editor.form.enter("name", "Exposed")
    editor._add_draft()
    editor.form.enter("kind", "gamma")
    editor.form.enter("sd", "1")
    editor.choose("new_state")
    editor.form.enter("name", "Asymptomatic")
    editor.form.enter("where", "branch:1")
    editor._add_draft()
    editor.form.enter("share:A", "0.4")
    editor.choose("new_arrow")
    editor.form.enter("source", "A")
    editor.form.enter("target", "R")
    editor._add_draft()  # The branch came with that arrow, which is opened and not doubled.
    editor.form.enter("mean", "4")
    editor.choose("arrow:0")
    editor.form.enter("strength:A", "0.5")
    assert store.model.transitions == (
        T("S", "E", by={"I": 1, "A": 0.5}),
        T("E", {"I": 0.6, "A": 0.4}, after=D("gamma", mean=3, sd=1)),
        T("I", "R", after=D(rate=0.2)),
        T("A", "R", after=D(rate=0.25)),
    )
    assert store.model.state_names == {"A": "Asymptomatic"}
    own = store.scenario.essential()
    store.edit(model="SIS")
    assert store.model.recovery == OPENING.recovery
    store.edit(model="own")
    assert store.scenario.essential() == own


def test_a_refusal_stands_beside_the_arrow_and_loses_nothing(store):
    store.edit(model="own")
    editor, before = CourseEditor(store), store.scenario
    editor.choose("arrow:1")
    editor.form.enter("mean", "0.2")
    assert editor.form.state["problem"][0] == "mean"
    assert "I → R has a mean of 0.2" in editor.form.state["problem"][1]
    editor.choose("arrow:0")
    editor._attempt(editor._remove_chosen)
    assert "Nothing spreads" in editor.problem.object
    assert (store.scenario, store.error) == (before, "")


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(list(DISEASES)), st.integers(0, 63), st.sampled_from(["on", "branch"]))
def test_removing_a_state_undoes_adding_it(kind, place, how):
    moves = ec.Model(kind).transitions
    again = _changes.without_state(_changes.with_state(moves, "X", f"{how}:{place % len(moves)}"), "X")
    assert [(move.source, move.by, move.after) for move in again] == [(m.source, m.by, m.after) for m in moves]
    assert [dict(move.targets) for move in again] == [pytest.approx(dict(move.targets)) for move in moves]


def test_the_plot_of_a_fixed_wait_drops_at_its_length():
    plot = survival_plot(D("fixed", mean=2), ec.Model("covid").clock, "#000000")
    assert "L203 10.0L204 110.0" in plot  # Two thirds along an axis that ends at 3.


def test_lambda_takes_over_where_r0_left_it(store):
    store.edit(model="influenza")
    calibrated, editor = store.model.transmission, CourseEditor(store)
    editor.choose("arrow:0")
    editor.form.enter("at_least", "2")
    assert (store.shown.r0, store.model.transmission) == (None, pytest.approx(calibrated, rel=1e-3))
    assert "in place of R₀" in store.remark


def test_controls_come_with_the_choice_that_needs_them(store):
    form = ScenarioForm(store, ["transmission", "r0", "recovery", "by_r0", "time", "unit", "reports_per_step"]).form
    assert set(form.state["hidden"]) == {"r0", "reports_per_step"}
    for key, value in {"time": "continuous", "unit": "day", "recovery": "1.5", "transmission": "2"}.items():
        form.enter(key, value)
    assert (store.model.recovery, store.model.transmission, form.fields[-1]["label"]) == (1.5, 2, "Reports per day")
    form.enter("by_r0", True)
    assert set(form.state["hidden"]) == {"transmission"}
    assert ec.reproduction_number(store.network, store.model) == pytest.approx(2)
    form.enter("time", "discrete")
    assert (store.error, store.model.recovery) == ("", 1)


def test_what_names_a_state_or_a_node_waits_for_its_return(store):
    store.edit(model="SEIR", network="karate_club", start={"R": [1, 33]})
    start, factors = StartEditor(store).form, FactorEditor(store, "susceptibility").form
    start.enter("in:E", "3")
    factors.enter("by", "club")
    factors.enter("of:Officer", "0")
    before = store.scenario
    assert (store.runs["E"][:, 0] == 3).all()
    assert store.model.susceptibility == {"club": {"Officer": 0}}
    store.edit(model="SIR")
    store.edit(network="les_miserables")
    assert (store.error, store.shown.start, store.shown.susceptibility) == ("", None, None)
    store.edit(network="karate_club")
    store.edit(model="SEIR")
    assert store.scenario == before


def test_the_page_says_that_it_compiles_only_where_it_must(store, monkeypatch):
    def wait_for_engine():
        yield
        is_said.wait(60)

    monkeypatch.setattr(_outcome, "general_engine_is_ready", lambda: False)
    monkeypatch.setattr(_outcome, "wait_for_engine", wait_for_engine)
    is_said, said = threading.Event(), []

    @on_a_loop
    async def check():
        notices, _ = messages(own := Store(store.scenario))
        own.param.watch(lambda _: said.append("Compiling" in str(notices.param.values())), "compiling", precedence=1)
        own.edit(seed=801)
        await until(lambda: not own.workers.busy)
        assert said == []
        own.edit(time="continuous")
        await until(lambda: said)
        is_said.set()
        await until(lambda: not own.workers.busy)
        assert (said, own.shown.clock.continuous) == ([True, False], True)

    check()


def test_no_arrows_cross_in_the_covid_diagram():
    routes = [arrow["route"] for arrow in flow_chart(ec.Model("covid"))["arrows"]]
    lines = [line for route in routes for line in itertools.pairwise(route)]
    for (a, b), (c, d) in itertools.combinations(lines, 2):
        assert a[0] != c[0] or (a[1] - c[1]) * (b[1] - d[1]) >= 0
