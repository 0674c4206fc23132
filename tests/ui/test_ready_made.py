"""Policies that the page offers by name."""

import pytest

import epicore as ec
from epicore.model import ACTIONS
from epicore.ui.outbreak import CostAndBenefit
from epicore.ui.parts import Fold
from epicore.ui.sidebar._interventions import InterventionEditor
from epicore.ui.state import READY_MADE, Store, ready_made

TOWN = ec.Scenario(network="town", nodes=600, model="influenza", r0=2.2, initial=10, runs=64)


def added(store, name):
    editor = InterventionEditor(store)
    editor._adder.enter("add", name)
    return editor


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Masks", "Work from home", "Close classes", "Test and isolate", "Trace contacts"])
def test_each_averts_cases_and_keeps_its_name(name):
    store = Store(TOWN, theories=[])
    editor = added(store, name)
    assert all(card[0].startswith(name) for card in editor._cards)
    assert {each.title for each in store.shown.interventions} == set(store.runs.costs()["intervention"]) == {name}
    standing = CostAndBenefit(store, Fold("", str, opened=True)).standing
    assert set(standing.comparison.table["policy"]) == {name}
    assert standing.comparison.table["averted_low"].iloc[0] > 0
    assert "% fewer" in standing.table


def test_every_action_is_in_some_policy():
    network = TOWN.build_network()
    assert {each.action for name in READY_MADE for each in ready_made(name, TOWN, network)} == set(ACTIONS)


def test_closing_classes_closes_their_school_links_for_a_week_in_any_unit():
    for unit, week in (("day", 7), ("week", 1), ("hour", 168)):
        [closure] = ready_made("Close classes", TOWN.replace(unit=unit), TOWN.build_network())
        assert (closure.relation, closure.links, closure.within, closure.duration) == ("school", None, "class", week)


def test_tracing_uses_the_tests_that_are_there():
    network = TOWN.build_network()
    tested = TOWN.replace(interventions=ready_made("Test and isolate", TOWN, network))
    assert [each.action for each in ready_made("Trace contacts", tested, network)] == ["trace"]


def test_a_policy_without_a_place_says_where_it_has_one():
    store = Store(ec.Scenario(nodes=50, runs=4), theories=[])
    assert "choose Town" in added(store, "Close classes")._adder.state["problem"][1]
    assert store.scenario.interventions == ()
