import io
import re

import numpy as np
import pandas as pd
import pytest

import epicore as ec
from epicore.ui.animation import Animation
from epicore.ui.outbreak import AgainstPinned, CostAndBenefit, Export, Headline, LiveCurves
from epicore.ui.parts import Fold
from epicore.ui.state import Store

SMALL = ec.Scenario(nodes=150, transmission=0.08, recovery=0.2, initial=2, runs=32)
MASKS = {"action": "scale_transmission", "factor": 0.7, "start": 4, "label": "Masks"}


def pinned(scenario=SMALL, **changes):
    store = Store(scenario, theories=[])
    store.pin()
    store.edit(**changes)
    return store


def costs_of(store):
    return CostAndBenefit(store, Fold("", str, opened=True))


def test_a_policy_that_changes_nothing_shows_exactly_nothing():
    store = pinned(interventions=[MASKS | {"factor": 1}])
    tiles = Headline(store).tiles.object
    assert (tiles.count(">=</abbr>"), "A and B are paired" in tiles) == (3, True)
    assert "exactly 0" in AgainstPinned(store).words.object


def test_the_tiles_and_both_panes_give_the_librarys_numbers():
    store = pinned(interventions=[MASKS])
    comparison = ec.compare_policies(SMALL, {"Masks": MASKS}, progress=False)
    row, words = comparison.table.iloc[0], AgainstPinned(store).words.object
    assert (
        f"averts {row.averted:.0f} cases per run (95% interval {row.averted_low:.0f} to {row.averted_high:.0f})"
        in words
    )
    assert f"B costs {row.cost:,.0f} {row.unit}, both over {comparison.span}.</p>" in words
    assert re.search(f'A</i> {comparison.baseline:.0f} →[^"]*"size">{row.cases:.0f}<', Headline(store).tiles.object)
    assert costs_of(store).standing.comparison.table.equals(comparison.table)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"seed": 5}, "the seeds differ"), ({"runs": 8}, "numbers of runs"), ({"nodes": 90}, "different nodes")],
)
def test_what_cannot_be_paired_says_why_and_keeps_its_own_runs(changes, reason):
    store = pinned(interventions=[MASKS])
    store.edit(**changes)
    assert re.search(f"not paired: [^<]*{reason}", Headline(store).tiles.object)
    assert np.array_equal(store.pinned.runs.cases, ec.run(SMALL).cases)
    assert np.array_equal(store.runs.cases, ec.run(store.scenario).cases)


@pytest.mark.parametrize("leave", [Store.unpin, Store.pin, lambda store: store.load(SMALL)])
def test_there_are_pairs_only_while_two_results_differ(leave):
    store = pinned(transmission=0.06)
    store.theories = ["degree_based"]
    assert store.is_paired
    leave(store)
    alone = ec.run(store.scenario)
    assert np.array_equal(store.runs.cases, alone.cases)
    assert store.trace.to_dataframe().equals(alone.trace(store.run_index).to_dataframe())
    assert store.pinned is None or np.array_equal(store.pinned.runs.cases, alone.cases)


def test_exported_tables_are_those_that_the_script_repeats_and_say_so():
    store = pinned(interventions=[MASKS])
    export = Export(store, LiveCurves(store))
    saved = pd.read_csv(io.BytesIO(export._prepare()()["runs.csv"]()))
    assert saved["new_cases"].sum() == ec.run(store.scenario).cases.sum()
    assert "B run alone" in export.note.object


def test_one_outbreak_is_watched_on_either_side_with_those_spared_picked_out():
    store = pinned(interventions=[MASKS])
    comparison = ec.compare_policies(SMALL, {"Masks": MASKS}, progress=False)
    canvas = Animation(store).__panel__()
    store.watch_pair("B", another=True)
    traces = {"A": comparison.runs().trace(store.run), "B": comparison.runs("Masks").trace(store.run)}
    in_a, in_b = (set(trace.node.tolist()) for trace in traces.values())
    assert in_a - in_b
    for side in "AB":
        store.watch_pair(side)
        for shown in (canvas, Animation(Store.from_query(store.link())).__panel__()):
            assert shown.run["node"].tolist() == traces[side].node.tolist()
            assert [set(np.flatnonzero(shown.groups["code"] == code)) for code in (0, 1)] == [in_a - in_b, in_b - in_a]
    store.unpin()
    assert (canvas.groups, store.watched) == (None, "")


@pytest.mark.slow
def test_costs_go_by_the_chosen_outcome_cap_and_prices_which_the_link_keeps():
    covid = ec.Scenario(model="covid", nodes=150, hospitalised=0.3, initial=5, runs=32)
    policies = {"Masks": MASKS, "Tracing": {"action": "isolate", "share": 0.5, "label": "Tracing"}}
    store = Store(covid.replace(interventions=[*policies.values()]), theories=[])
    view, prices = costs_of(store), {"person-days affected": 1, "person-days isolated": 50}
    for key, value in {"outcome": "peak_of(H)", "cap": 6, **prices}.items():
        view.form.enter(key, value)
    policies["All together"] = [*policies.values()]
    expected = ec.compare_policies(covid, policies, outcomes=["peak_of(H)"], progress=False)
    for shown in (view, costs_of(Store.from_query(store.link()))):
        figures = shown.standing.figures.groupby("policy").first()
        for column, values in {
            "averted": expected.worth(prices)["averted"],
            "worth_having": expected.worth(prices)["worth_having"],
            "chance_best": expected.chance_best()["chance"],
            "chance_above_cap": expected.chance_above(6)["chance"],
        }.items():
            assert figures[column].to_dict() == values.drop("No policy").to_dict()
        assert len(shown.plots) == 1
    view.form.enter("outcome", "cases")
    assert view.cap is None


def test_costs_leave_out_what_a_link_holds_in_vain():
    link = Store(SMALL.replace(interventions=[MASKS]), theories=[]).link()
    store = Store.from_query(link + '&costs.outcome=entered(D)&costs.cap=3&costs.prices={"person-steps affected":"x"}')
    assert list(costs_of(store).standing.figures.columns[[2, -1]]) == ["cases", "chance_best"]


def test_a_lesson_pairs_policies_and_anything_else_only_while_it_is_watched():
    store = pinned(interventions=[MASKS])
    store.lesson = "hubs"
    assert store.is_paired
    store.edit(transmission=0.1)
    assert (store.is_paired, store.can_watch) == (False, True)
    store.watch_pair("A")
    assert store.twins.run == store.run_index
    assert "runs of its own" in Headline(store).tiles.object
    store.watched = ""
    assert not store.is_paired
