import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import ImportedStyleSheet

import epicore as ec
from epicore._base._assets import ASSETS
from epicore.ui.state._view import TABS


def test_a_cell_gets_the_result_of_the_last_edit_although_work_runs_on_threads():
    network = ec.Network.from_networkx(nx.path_graph("abcdef"))

    async def cell():
        explorer = ec.explore(network, ec.Model("SIS", transmission=0.4))
        explorer._store.edit(recovery=0.1)
        return explorer.scenario, explorer.result

    with ThreadPoolExecutor(1) as kernel:  # After a browser test, this thread has an event loop of its own.
        scenario, result = kernel.submit(asyncio.run, cell()).result()
    assert result.model == ec.Model("SIS", transmission=0.4, recovery=0.1)
    assert result.network.labels == network.labels
    assert np.array_equal(result["I"], ec.run(scenario)["I"])


def test_a_scenario_can_be_assigned_and_a_bad_one_changes_nothing():
    explorer = ec.explore()
    explorer.scenario = good = ec.Scenario(network="karate_club", runs=8)
    with pytest.raises(ValueError, match="not in the network"):
        explorer.scenario = good.replace(initial_nodes=[99])
    assert (explorer.scenario, explorer.result.n_nodes) == (good, 34)


@pytest.mark.parametrize(("arguments", "cure"), [([nx.Graph()], "from_networkx"), ([None, "SIR"], "epicore.Model")])
def test_other_arguments_are_refused(arguments, cure):
    with pytest.raises(ValueError, match=cure):
        ec.explore(*arguments)


@pytest.mark.slow
def test_no_tab_needs_a_large_script_or_a_style_sheet_from_the_web(monkeypatch):
    monkeypatch.setattr(pn.config, "inline", True)
    explorer = ec.explore(ec.networks.karate_club())
    root = explorer.__panel__().get_root(Document())
    for key in [key for key in TABS if key != "class"]:
        explorer._store.tab = key
    explorer._store.edit(model="SEIR")
    sizes = [len(model.esm) for model in root.references() if hasattr(model, "esm")]
    assert 0 < sum(sizes) < 500_000
    assert not list(root.select({"type": ImportedStyleSheet}))


def test_the_example_is_stored_without_outputs():
    cells = json.loads((ASSETS / "example.ipynb").read_text(encoding="utf-8"))["cells"]
    assert {len(cell["outputs"]) for cell in cells if cell["cell_type"] == "code"} == {0}
