import networkx as nx
import pandas as pd
import pytest

import epicore as ec
from epicore.ui.state._limits import Limits
from epicore.ui.state._store import Store
from epicore.ui.vaccinate._ranking import _spans
from epicore.ui.vaccinate._view import VaccinateTab

SCENARIO = ec.Scenario(network="karate_club", runs=64)


@pytest.fixture
def store():
    return Store(SCENARIO, tab="vaccinate")


@pytest.mark.slow
def test_a_small_comparison_starts_by_itself_and_equals_the_library_s(store):
    ranking = VaccinateTab(store).ranking
    expected = ec.compare_strategies(SCENARIO, progress=False)
    pd.testing.assert_frame_equal(ranking.standing.comparison.table, expected.table)
    assert ranking.verdict.object == expected.verdict
    assert ranking.table.object.count("<tr>") == 11
    assert not ranking.status.object
    assert ranking.files.groups["Save"].keys() - ranking._prepare_files()().keys() == {"epicore-results.zip"}

    store.edit(vaccinated_fraction=0.1)
    assert not ranking.status.object
    ranking.form.enter("most", 0.5)
    assert "settings have changed" in ranking.status.object
    ranking.compare()
    assert ranking.standing.comparison.doses[-1] == 17
    assert store.settings["vaccinate.most"] == "0.5"


def test_a_large_comparison_waits_to_be_asked_and_keeps_to_the_limits():
    store = Store(ec.Scenario(nodes=4000, runs=1000, transmission=0.01), limits=Limits(points=20), tab="vaccinate")
    ranking = VaccinateTab(store).ranking
    assert (ranking.standing, ranking.problem.object) == (None, "")
    ranking.compare()
    assert "EPICORE_MAX_POINTS" in ranking.problem.object


def test_the_listed_nodes_are_those_tried_on_the_outbreak(store):
    recipients = VaccinateTab(store).recipients
    recipients.form.enter("doses", 4)
    assert list(recipients.chosen) == ["node", "degree", "strength", "club"]
    listed = recipients.chosen["node"].tolist()
    recipients.try_out()
    assert store.tab == "outbreak"
    assert list(store.shown.vaccinated) == listed
    assert store.runs["V"][0, 0] == 4


def test_cut_links_are_listed_and_tried_once(store):
    recipients = VaccinateTab(store).recipients
    recipients.form.enter("strategy", "strongest_links")
    assert recipients.chosen.iloc[0].tolist() == [25, 31, 7]
    recipients.try_out()
    recipients.try_out()
    assert store.scenario.interventions == (ec.Intervention("close_links", links="strongest", share=10 / 34),)


def test_labels_stay_text_and_too_many_doses_get_a_message():
    store = Store(SCENARIO)
    store.add_network(ec.Network.from_networkx(nx.star_graph(["<img src=x>", "=1+1", (1, 2)])))
    recipients = VaccinateTab(store).recipients
    store.tab = "vaccinate"
    assert "10 doses but only 3 nodes" in recipients.problem.object
    recipients.form.enter("doses", 3)
    assert "&lt;img src=x&gt;" in recipients.table.object
    assert "<img" not in recipients.table.object
    assert b'"\'=1+1"' in recipients._prepare_files()()["vaccinate.csv"]()


def test_ranks_are_written_as_spans():
    assert _spans({1, 3, 4, 5, 8, 9}) == "1, 3–5, 8–9"
