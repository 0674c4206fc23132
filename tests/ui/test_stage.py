"""What the Outbreak tab shows, and that its pictures mean what its words say."""

import collections
import itertools

import numpy as np
import pytest

import epicore as ec
from epicore.ui.animation import Animation
from epicore.ui.course import CourseEditor
from epicore.ui.games import PatientZero
from epicore.ui.outbreak import Headline, LiveCurves, TheoryPanel
from epicore.ui.parts._panel import Component, _plain_data
from epicore.ui.shell._page import Dashboard
from epicore.ui.shell._stage import Stage
from epicore.ui.sidebar import FileReader
from epicore.ui.state import Store
from epicore.ui.sweep import SweepTab


@pytest.fixture
def store():
    return Store.from_query("nodes=300&runs=32")


def test_a_pane_opens_with_what_it_shows_and_goes_with_it(store):
    stage = Stage(store, files := FileReader(store))
    opened, pairs = [stage.panes.opened], itertools.combinations(range(30), 2)
    for change in (
        lambda: store.edit(model="influenza"),
        store.pin,
        store.unpin,
        lambda: files.take("a.csv", b"source,target\n" + b"".join(b"p%d,p%d\n" % pair for pair in pairs)),
        lambda: store.edit(network="lattice", model="SIR"),
        lambda: stage.open("costs"),  # There is no policy.
    ):
        change()
        opened.append(stage.panes.opened)
    assert opened == ["theory", "course", "compare", "course", "file", "theory", "theory"]


@pytest.mark.parametrize("model", ["SIR", "covid"])
def test_the_peak_of_the_tile_is_drawn(store, model):
    store.edit(model=model, initial=2)
    curves, runs = LiveCurves(store), store.runs
    infectious = sum(runs[state] for state in runs.model.compartments.infectious)
    peak = infectious[runs.took_off].max(axis=1).mean()
    assert curves.sent["peak"]["y"] == pytest.approx([peak])
    assert f">{peak:.0f}</b>" in Headline(store).tiles.object
    assert peak > infectious.mean(axis=0).max()
    mean = next(line for line in curves.drawing.lines if line.name.lower().endswith("infectious, mean"))
    assert mean.y == pytest.approx(infectious.mean(axis=0))


def test_theories_on_sis_stand_beside_one_curve_and_one_can_be_picked_out(store):
    store.edit(model="SIS")
    store.theories = ["degree_based", "pairwise", "individual"]
    view = TheoryPanel(store, curves := LiveCurves(store)).view
    assert all(line.name.startswith("Infectious") for line in curves.drawing.lines)
    curves.pick_out("pairwise")
    lines = {line.name.partition(", ")[2]: line for line in curves.drawing.lines}
    assert {name for name, line in lines.items() if line.alpha == 1} == {"mean", "Pairwise"}
    assert len({mark.colour for mark in view.marks.values()}) == 3
    for mark in view.marks.values():
        assert (mark.colour, mark.dash) == (lines[mark.name].colour, lines[mark.name].dash)


def test_a_policy_of_several_parts_has_one_lane_and_one_band(store):
    masks = ec.Intervention("scale_transmission", factor=0.9, start=2, end=6, label="Care")
    store.edit(interventions=[masks, masks.replace(start=4, end=9), masks.replace(start=11, end=12)])
    assert LiveCurves(store).drawing.lanes == [("Care", [(2, 9), (11, 12)])]
    bands = Animation(store).__panel__().run["bands"]
    assert bands == [{"name": "Care", "start": 2, "end": 9}, {"name": "Care", "start": 11, "end": 12}]
    store.edit(interventions=[masks, ec.Intervention("isolate", share=1, start_prevalence=0.99, label="Care")])
    assert "“Care” (isolation) never started" in Headline(store).tiles.object


def test_a_new_branch_infects_and_recovers_and_r0_returns_after_a_dead_end(store):
    store.edit(model="influenza", r0=1.5)
    editor = CourseEditor(store)
    editor.choose("new_state")
    editor.form.enter("name", "Severe")
    editor.form.enter("where", "branch:1")
    editor._add_draft()
    (key,) = (key for key, name in store.model.state_names.items() if name == "Severe")
    assert key in store.model.compartments.infectious
    assert (store.runs[key].max() > 0, store.runs[key][:, -1].max(), store.scenario.r0) == (True, 0, 1.5)

    editor.choose(f"arrow:{[move.source for move in store.model.transitions].index(key)}")
    editor._remove_chosen()
    assert "“Severe” infects for ever" in editor.hint.object
    assert store.scenario.r0 is None
    editor.choose("new_arrow")
    editor.form.enter("source", key)
    editor.form.enter("target", "R")
    editor._add_draft()
    assert (store.scenario.r0, editor.remark.object) == (1.5, "")


def test_the_picture_says_when_chosen_nodes_replace_the_random_first_cases(store):
    canvas = Animation(store).__panel__()
    assert "random first cases" not in canvas.note
    store.edit(initial_nodes=[0])
    assert "1 chosen node, in place of random first cases" in canvas.note


def test_patient_zero_is_sought_among_the_cases_alone_and_then_labelled(store):
    game = PatientZero(store)
    mystery, canvas = game.mystery, game.canvas
    part, cases = mystery.trace.network, set(mystery.cases.tolist())
    among = {frozenset(edge) for edge in store.network.edges.tolist() if cases.issuperset(edge)}
    assert {frozenset(edge) for edge in mystery.cases[part.edges].tolist()} == among
    assert [canvas.run["states"][code]["name"] for code in canvas.run["shown"]] == ["Ever infected"]
    game.guess("infect", wrong := (mystery.source + 1) % len(cases))
    label = mystery.cases[mystery.source]
    assert canvas.captions == [[mystery.source, f"Patient zero: {label}"], [wrong, "Your guess"]]
    assert f"Patient zero was {label}." in game.verdict.object


def test_a_sweep_of_r0_marks_the_threshold():
    tab = SweepTab(Store.from_query("nodes=100&runs=8&r0=2&tab=sweep&sweep.x=r0&sweep.x_points=3&sweep.x_from=0.5"))
    tab.act("run")
    assert any(np.array_equal(x, [1, 1]) for x in tab.figure.lines.data["xs"])


def looks(page):
    """What its components would tell a browser, but for their made-up names."""
    made_up = ("name", "store_name", "run", "graph", "places", "groups")
    found = collections.defaultdict(list)
    for part in page.__panel__().select(Component):
        data = {name: getattr(part, name) for name in sorted(_plain_data(type(part))) if name not in made_up}
        found[type(part).__name__].append(repr(data))
    return found


@pytest.mark.parametrize(
    "link",
    [
        "nodes=60&runs=8&curves.log=true&animation.run=3&theme=dark&theories=pairwise&colour_by=age&steps=no",
        "nodes=60&runs=8&model=SEIR&a.nodes=50&a.runs=8&stage.pane=theory",
        "nodes=60&runs=8&lesson=unheard_of&curves.zoom=x",
        "network=file&file=contacts.csv",
        pytest.param("lesson=hubs", marks=pytest.mark.slow),
    ],
)
def test_a_page_built_before_its_link_came_is_the_same_as_one_built_after(link):
    early, late = Dashboard(Store(blank=True)), Dashboard(Store.from_query(link))
    assert early.store.runs is None
    early.store.arrive(link)
    assert looks(late).items() <= looks(early).items()  # The early one has its theory pane, open or not.


def test_the_animation_waits_while_another_tab_is_open(store):
    canvas = Animation(store, tab="outbreak").__panel__()
    store.tab = "sweep"
    store.edit(nodes=50)
    assert canvas.graph["nodes"] == 300
    store.tab = "outbreak"
    assert canvas.graph["nodes"] == 50
