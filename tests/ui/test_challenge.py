import networkx as nx
import pytest

import epicore as ec
from epicore.ui.games._challenge import BOARDS, Challenge
from epicore.ui.state._store import Store


@pytest.fixture
def store():
    return Store(ec.Scenario(nodes=40, runs=16))


def test_doses_run_out_and_can_be_taken_back(store):
    challenge = Challenge(store)
    challenge.doses = 2
    for node in (5, 6, 7):
        challenge._pick("vaccinate", node)
    assert challenge.chosen == [5, 6]
    assert "No doses are left" in challenge._problem.object
    challenge._pick("vaccinate", 5)
    assert (challenge.chosen, challenge._problem.object) == ([6], "")
    assert store.scenario.vaccinated == ()


@pytest.mark.parametrize("board", [key for key, (_, scenario) in BOARDS.items() if scenario])
def test_on_each_board_the_doses_can_stop_most_of_the_outbreak(store, board):
    challenge = Challenge(store)
    challenge.board = board
    challenge.release()
    assert challenge.score.points == 0
    assert challenge.score.best.cases.mean() < challenge.score.nobody.cases.mean() / 3


def test_a_link_restores_the_game_and_drops_impossible_nodes(store):
    challenge = Challenge(store)
    challenge.param.update(board="karate_club", doses=3)
    challenge.chosen = [33, 33, 500, -1, 0]
    restored = Challenge(Store.from_query(store.link()))
    assert (restored.board, restored.doses, restored.chosen) == ("karate_club", 3, [33, 0])


def test_the_pages_own_network_is_played_with_its_labels_as_text(store):
    store.add_network(ec.Network.from_networkx(nx.path_graph(["a", "<b>", "c"])), initial_nodes=["a"], transmission=1)
    challenge = Challenge(store)
    challenge.board = "page"
    assert "at most 2 doses" in challenge._problem.object
    challenge.doses = 1
    challenge._pick("vaccinate", 0)
    assert "first case" in challenge._problem.object
    challenge._pick("vaccinate", 1)
    challenge.release()
    assert challenge.score.points == 100
    assert "&lt;b&gt;" in challenge._result.object
    store.edit(network="karate_club")
    assert (challenge.chosen, challenge.score) == ([], None)
