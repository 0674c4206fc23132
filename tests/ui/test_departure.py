"""What a visitor leaves behind in the server's memory."""

import gc
import tracemalloc

import pytest

from epicore.ui.shell._page import Dashboard
from epicore.ui.state import Store
from epicore.ui.state._cache import CACHE


@pytest.mark.slow
def test_a_departed_visitors_200_000_nodes_are_released():
    """All but what the shared cache keeps, which has its own bound and is emptied here."""

    def visit(nodes):
        page = Dashboard(Store.from_query(f"nodes={nodes}&runs=4"))
        page.store.edit(transmission=0.1)
        assert page.store.network.n_nodes == nodes
        during = tracemalloc.get_traced_memory()[0]
        page._hear("closed")
        return during

    visit(50_000)  # Loads what every later visit shares.
    tracemalloc.start()
    try:
        during = visit(200_000)
        gc.collect()
        cached = tracemalloc.get_traced_memory()[0]
        for key in list(CACHE._entries):
            CACHE._drop(key)
        gc.collect()
        left = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert during > 30e6
    assert cached < CACHE.most_bytes
    assert left < 0.05 * during
