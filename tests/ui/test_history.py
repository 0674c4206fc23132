from hypothesis import given, settings, strategies as st

from epicore.ui.shell._link import query_of
from epicore.ui.state._edits import OPENING
from epicore.ui.state._store import Store

CHANGES = [
    {"transmission": 0.1},
    {"nodes": 20},
    {"nodes": 40},
    {"network": "les_miserables"},
    {"network": "erdos_renyi"},
    {"weights": "poisson"},
    {"model": "SEIR"},
    {"initial_nodes": [2, 30]},
    {"vaccinated": [35]},
    {"mean_degree": 500},
    "pin",
    "unpin",
]


@settings(max_examples=8)
@given(st.lists(st.sampled_from(CHANGES), min_size=4, max_size=7))
def test_undo_retraces_every_link_that_the_page_had_and_redo_returns(changes):
    store = Store(OPENING.replace(nodes=40, runs=4, same_step_recovery=True), theories=[])
    links = [query_of(store)]
    for change in changes:
        getattr(store, change)() if isinstance(change, str) else store.edit(**change)
        links += [query_of(store)] * (query_of(store) != links[-1])
    for move, expected in ((store.history.undo, links[-2::-1]), (store.history.redo, links[1:])):
        for link in expected:
            move()
            assert (query_of(store), store.shown) == (link, store.scenario.essential())
    assert not store.history.can_redo
