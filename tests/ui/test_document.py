"""The page holds one document, which links, undo and a reload all bring back whole."""

import pytest
from hypothesis import given, settings, strategies as st

import epicore as ec
from epicore.io import read_bytes
from epicore.ui.outbreak import LiveCurves
from epicore.ui.shell import _views  # noqa: F401  Each view claims its link keys.
from epicore.ui.sidebar import FileReader
from epicore.ui.state import OPENING, Document, Store

pytestmark = pytest.mark.filterwarnings("ignore::epicore.reproduction.NoPhaseOfGrowth")
T, D = ec.Transition, ec.Duration
SMALL = OPENING.replace(nodes=40, runs=4, steps=14)
MINE = [T("S", "X", by="X"), T("X", "Y", after=D(mean="ill")), T("Y", "S", after=D(mean=30))]
WARD = b"source,target\n" + b"".join(b"p%d,p%d\n" % (node, node // 2) for node in range(1, 30))
ROOMS = b"id,room\n" + b"".join(b"p%d,r%d\n" % (node, node % 2) for node in range(30))
CHANGES = [
    {"transmission": 0.1},
    {"nodes": 20},
    {"nodes": 40},
    {"network": "les_miserables"},
    {"network": "erdos_renyi"},
    {"network": "town"},
    {"weights": "poisson"},
    *({"model": kind} for kind in ("SIR", "SEIR", "covid", "rumour", "own", "own 2")),
    {"transitions": MINE, "ill": 4},
    {"time": "continuous"},
    {"unit": "week"},
    {"r0": 1.2},
    {"state_names": {"S": "Well"}},
    {"start": {"E": 2}},
    {"susceptibility": {"age": {"child": 0.5}}},
    {"interventions": [{"action": "close_links", "relation": "work"}, {"action": "import_cases", "state": "E"}]},
    {"initial_nodes": [2, 30]},
    {"vaccinated": [35]},
    {"mean_degree": 500},
    "pin",
    "unpin",
    "log",
]
SOME_CHANGES = st.lists(st.sampled_from(CHANGES), min_size=4, max_size=9)


def make(store, curves, change):
    if change == "log":
        curves.log = not curves.log
    elif isinstance(change, str):
        getattr(store, change)()
    else:
        store.edit(**change)


@pytest.mark.slow
@settings(max_examples=25)
@given(SOME_CHANGES)
def test_undo_retraces_every_link_that_the_page_had_and_redo_returns(changes):
    store = Store(SMALL, theories=[])
    curves = LiveCurves(store)
    seen = [(store.link(), store.scenario, store.pin_scenario, False)]
    for change in changes:
        make(store, curves, change)
        if (now := (store.link(), store.scenario, store.pin_scenario, curves.log))[1:] != seen[-1][1:]:
            seen.append(now)
    for move, expected in ((store.history.undo, seen[-2::-1]), (store.history.redo, seen[1:])):
        for link, *_, log in expected:
            move()
            assert (store.link(), curves.log, store.shown) == (link, log, store.scenario.essential())
    assert not store.history.can_redo


@pytest.mark.slow
@settings(max_examples=25)
@given(SOME_CHANGES, SOME_CHANGES)
def test_a_page_opened_from_the_link_answers_later_edits_as_the_first_does(earlier, later):
    first = Store(SMALL, theories=[])
    curves = LiveCurves(first)
    for change in earlier:
        make(first, curves, change)
    second = Store.from_query(first.link())
    assert (second.error, second.link()) == ("", first.link())
    for change in (change for change in later if isinstance(change, dict)):
        first.edit(**change)
        second.edit(**change)
        assert second.scenario.essential() == first.scenario.essential()


def own_model():
    store = Store(SMALL, theories=[])
    store.edit(transitions=MINE, ill=4, time="continuous", unit="week", state_names={"X": "Ill"})
    store.edit(r0=1.3)
    return store, store.scenario


def test_ones_own_model_outlasts_another_and_a_link():
    store, mine = own_model()
    store.edit(model="SIR")
    assert (store.scenario.transmission, store.scenario.unit) == (OPENING.transmission, None)
    (again := Store.from_query(store.link())).edit(model="own")
    assert again.shown == mine.essential()


@pytest.mark.parametrize("by_loading", [False, True])
def test_a_new_model_of_ones_own_never_replaces_the_last(by_loading):
    store, mine = own_model()
    changed = [*ec.Model("influenza").transitions, T("R", "S", after=D(mean=100))]
    if by_loading:
        store.load(SMALL.replace(model=ec.Model("influenza").replace(transitions=changed)))
    else:
        store.edit(model="influenza")
        store.edit(transitions=changed)
    other = store.scenario
    assert store.aside.own_models() == ["own", "own 2"]
    for name, expected in (("own", mine), ("own 2", other)):
        store.edit(model=name)
        assert store.scenario.uncalibrated_model() == expected.uncalibrated_model()


def test_a_model_in_steps_of_a_week_can_be_left_for_a_disease():
    store = Store(SMALL.replace(unit="week"), theories=[])
    store.edit(model="influenza")
    assert (store.error, store.scenario.clock.unit) == ("", "day")


def test_a_link_keeps_the_labels_of_other_files_to_itself_and_a_reload_has_them():
    store = Store(SMALL, theories=[])
    store.add_network(ward := read_bytes(WARD, "ward.csv"))
    store.edit(initial_nodes=["p7"])
    store.edit(network="lattice")
    assert "p7" not in store.link()
    again = Store.from_query(store.link())
    again.open(Document.from_query(store.document.to_query(), OPENING)[0])
    again.add_network(ward)
    assert again.scenario.initial_nodes == ("p7",)


def test_undo_says_what_it_took_back():
    store = Store(SMALL, theories=[])
    curves = LiveCurves(store)
    store.edit(transmission=0.1)
    curves.log = True
    for move, said in (
        (store.history.undo, "undid the change to the log axis"),
        (store.history.undo, "undid the change to “Transmission λ”"),
        (store.history.redo, "redid the change to “Transmission λ”"),
    ):
        move()
        assert store.remark == said


@pytest.mark.parametrize(
    "field", ["items=[1]", 'items=[["","nodes",3]]', 'models={"chains":{"recovery":7}}', "own=3", "x=1"]
)
def test_a_damaged_part_of_a_link_is_left_out(field):
    store = Store.from_query(f"nodes=40&runs=4&aside.{field}")
    assert "what was set aside cannot be" in store.error
    assert store.done


@pytest.mark.filterwarnings("ignore::epicore._base.Doubt")
@pytest.mark.parametrize("order", [1, -1])
def test_a_table_with_a_repeated_id_is_still_a_table(order):
    store = Store(SMALL, theories=[])
    reader = FileReader(store)
    for file in [("ward.csv", WARD), ("rooms.csv", ROOMS + b"p3,r1\np4,r1\n")][::order]:
        reader.take(*file)
    assert (store.scenario.file, store.scenario.attributes_file) == ("ward.csv", "rooms.csv")


@pytest.mark.parametrize("checksums", [True, False])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("waits_first", [True, False])
def test_the_files_of_a_scenario_come_in_any_order(order, checksums, waits_first):
    files = [("ward.csv", WARD), ("rooms.csv", ROOMS)]
    author = Store(SMALL, theories=[])
    for file in files:
        FileReader(author).take(*file)
    author.edit(interventions=[{"action": "close_links", "group": {"room": ["r0"]}}])
    scenario = ec.Scenario.from_query(author.link())
    scenario = scenario if checksums else scenario.replace(checksum="", attributes_checksum=None)
    store = Store(SMALL, theories=[])
    reader = FileReader(store)
    if waits_first:
        store.load(scenario)
    for file in files[::order]:
        reader.take(*file)
    if not waits_first:
        store.load(scenario)
    assert store.awaited is None
    assert (store.runs["I"] == author.runs["I"]).all()


def test_a_short_link_runs_a_disease_at_its_usual_r0():
    assert Store.from_query("nodes=60&runs=4&model=covid").shown.wanted_r0 == 2.5
    assert Store.from_query("nodes=60&runs=4&model=covid&transmission=0.1").model.transmission == 0.1


def test_a_disease_whose_r0_is_out_of_reach_waits_for_a_lower_one():
    store = Store(SMALL, theories=[])
    store.edit(mean_degree=4)
    store.edit(model="measles")
    assert "its usual value" in store.obstacle
    store.edit(r0=2)
    assert (store.awaited, store.shown.model) == (None, "measles")


@pytest.mark.parametrize("model", ["covid", "SIR"])
def test_a_disease_stays_the_same_whether_contacts_are_summed_or_timed(model):
    rows = b"t,i,j\n" + b"".join(b"%d,p%d,p%d\n" % (20 * tick, tick % 13, 13 + tick % 7) for tick in range(2000))
    store = Store(SMALL.replace(initial=1), theories=[])
    (reader := FileReader(store)).take("met.csv", rows)
    store.edit(model=model)
    reader.read_times(True)
    on_timed = store.scenario.transmission, store.scenario.clock
    reader.read_times(False)
    store.edit(**(changes := {"r0": 1.5, "ill": 9} if model == "covid" else {"recovery": 0.4}))
    reader.read_times(True)
    assert changes.items() <= store.scenario.given().items()
    assert (store.error, store.scenario.transmission, store.scenario.clock) == ("", *on_timed)
