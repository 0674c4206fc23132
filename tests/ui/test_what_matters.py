import types

import pandas as pd
import pytest

import epicore as ec
from epicore.model import PRESETS
from epicore.studies import scenario_at
from epicore.ui.state._limits import Limits
from epicore.ui.state._store import Store
from epicore.ui.sweep._matters import WhatMatters, verdict
from epicore.ui.sweep._ranges import Ranges

SCENARIO = ec.Scenario(nodes=60, initial=2, runs=16, transmission=0.1, recovery=0.5)


def opened(scenario=SCENARIO, **options):
    store = Store(scenario, tab="sweep", **options)
    return store, WhatMatters(store)


@pytest.mark.slow
def test_the_ranking_is_its_scripts_and_is_hidden_when_the_settings_move():
    store, view = opened()
    view.ranges.edit(c="none")
    view.ranges.edit(b_from=0.49, b_to=0.51)
    view.rank()
    assert "Transmission λ matters most" in view.verdict.object
    namespace = {}
    exec(view._files()()["reproduce.py"](), namespace)
    pd.testing.assert_frame_equal(namespace["indices"], view.found.indices)
    assert namespace["ranges"] == {"transmission": (0.067, 0.15), "recovery": (0.49, 0.51)}
    store.edit(nodes=70)
    assert not view.verdict.object


@pytest.mark.parametrize("model", PRESETS)
def test_every_model_starts_with_three_ranges_that_it_can_take(model):
    scenario = ec.Scenario(model=model, nodes=60)
    store = types.SimpleNamespace(scenario=scenario, keep_in_link=lambda *_: None)  # A real one would run the model.
    ranges = Ranges(store).ranges()
    assert len(ranges) == 3
    for key, (low, high) in ranges.items():
        assert low < high
        assert scenario_at(scenario, {key: low}) != scenario_at(scenario, {key: high})


def test_a_change_to_one_row_moves_no_other_and_is_kept_in_the_link():
    store, view = opened()
    view.ranges.edit(b_to=0.9)
    view.ranges.edit(a="mean_degree")
    assert view.ranges.ranges() == {"mean_degree": (5.3, 12), "recovery": (0.33, 0.9), "initial": (1, 3)}
    assert opened(settings=store.settings)[1].ranges.ranges() == view.ranges.ranges()


def test_its_points_count_as_work():
    _, view = opened(limits=Limits(points=10, work=1_000_000))
    assert "768 points of 8 runs" in view.status.object
    view.rank()
    assert "1,000,000 units of work" in view.problem.object


def test_no_setting_is_said_to_lead_within_the_intervals():
    columns = {"total": [0.4, 0.5, 0.1], "total_low": [0.3, 0.4, 0.05], "total_high": [0.5, 0.6, 0.15]}
    indices = pd.DataFrame(columns, ["transmission", "recovery", "initial"])
    indices.attrs = {"scenario": {}, "chance": 0.25}
    assert verdict(indices).startswith("These runs cannot tell which of Recovery μ and Transmission λ matters")
