"""Source probabilities against exact enumeration, and snapshots that cannot be."""

import functools
import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import epicore as ec
from epicore.studies.sources import _beliefs, _find

pytestmark = pytest.mark.slow

# Two triangles and a square that share edges, with two nodes outside.
LOOPY = {(0, 1): 1, (1, 2): 2, (0, 2): 0.5, (2, 3): 1, (1, 3): 1, (3, 4): 3, (4, 0): 1, (4, 5): 1, (2, 6): 0.7}
TREE = {(0, 1): 1, (1, 2): 2, (1, 3): 1, (3, 4): 3, (4, 5): 1, (2, 6): 0.7}
INFECTED = [0, 1, 2, 3, 4]


def network_of(edges, directed=False):
    return ec.Network.from_edges(list(edges), weights=list(edges.values()), directed=directed)


def both_ways(edges):
    return edges | {(j, i): weight for (i, j), weight in edges.items()}


def moves(model, world, node, arrows):
    """The state to which a node may move, with its chance per step or its rate."""
    if world[node] == "S":
        exposure = sum(weight for (j, i), weight in arrows.items() if i == node and world[j] == "I")
        chance = (
            model.transmission * exposure if model.time == "continuous" else 1 - (1 - model.transmission) ** exposure
        )
        return model.states[1], chance
    return {"E": ("I", model.incubation), "I": ("R", model.recovery * ("R" in model.states))}.get(world[node], ("R", 0))


def one_step(model, arrows, infected):
    """The chances between the states of the infected, with every outsider still susceptible; and those states."""
    worlds = list(itertools.product(model.states, repeat=len(infected)))
    number, matrix = {world: place for place, world in enumerate(worlds)}, np.zeros((len(worlds),) * 2)
    outsiders = {node for pair in arrows for node in pair} - {*infected}
    for place, world in enumerate(worlds):
        states = dict.fromkeys(outsiders, "S") | dict(zip(infected, world, strict=True))
        found = [moves(model, states, node, arrows) for node in infected]
        outside = [moves(model, states, node, arrows)[1] for node in outsiders]
        if model.time == "continuous":
            matrix[place, place] = -sum(rate for _, rate in found) - sum(outside)
            for at, (state, rate) in enumerate(found):
                if rate:
                    matrix[place, number[(*world[:at], state, *world[at + 1 :])]] += rate
            continue
        options = [Counter({own: 1 - p}) + Counter({state: p}) for own, (state, p) in zip(world, found, strict=True)]
        for outcome in itertools.product(*(each.items() for each in options)):
            following, chances = zip(*outcome, strict=True)
            matrix[place, number[following]] += math.prod(chances) * math.prod(1 - p for p in outside)
    return linalg.expm(matrix) if model.time == "continuous" else matrix, worlds


def exact(model, days, steps, infected=INFECTED):
    """The arrows of the `days` hold in turn, again and again. The `steps` are in order, and equally likely."""
    matrices, (worlds, *_) = zip(*(one_step(model, arrows, infected) for arrows in days), strict=True)
    firsts = [worlds.index(tuple("I" if node == source else "S" for node in infected)) for source in infected]
    cycles, done = divmod(steps[0], len(days))
    chances, totals = np.linalg.matrix_power(functools.reduce(np.matmul, matrices), cycles)[firsts], 0
    for step in range(steps[0] - done, steps[-1] + 1):
        if step in steps:
            totals += chances[:, ["S" not in world for world in worlds]].sum(axis=1)
        chances = chances @ matrices[step % len(days)]
    return totals / totals.sum()


def distance(found, expected):
    return np.abs(found.loc[INFECTED].to_numpy() - expected).sum() / 2


MODELS = [
    ec.Model("SI", transmission=0.2),
    ec.Model("SI", transmission=0.005),
    ec.Model("SIR", transmission=0.3, recovery=0.4),
    ec.Model("SIR", transmission=0.15),
    ec.Model("SEIR", transmission=0.4, incubation=0.6, recovery=0.3),
    ec.Model("SIR", transmission=0.4, recovery=0.5, time="continuous"),
    ec.Model("SI", transmission=0.3, time="continuous"),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_with_loops_it_is_within_three_percent(model):
    steps = 5 if model.kind == "SEIR" else 3
    found = ec.find_source(network_of(LOOPY), model, infected=INFECTED, step=steps, seed=1)
    assert found.attrs["method"] == "sampling"
    assert distance(found, exact(model, [both_ways(LOOPY)], [steps])) < 0.03


@pytest.mark.parametrize("steps", [(4, 4), (2, 5)])
@pytest.mark.parametrize("model", [MODELS[0], MODELS[2], MODELS[3], MODELS[4]], ids=repr)
def test_on_a_tree_belief_propagation_is_exact(model, steps, monkeypatch):
    monkeypatch.setattr(_find, "_MOST_SAMPLED", 0)
    found = ec.find_source(network_of(TREE), model, infected=INFECTED, step=steps, seed=1)
    assert found.attrs["method"] == "belief propagation"
    assert distance(found, exact(model, [both_ways(TREE)], range(steps[0], steps[1] + 1))) < 0.002


def test_with_loops_belief_propagation_does_not_settle_on_one_suspect(monkeypatch):
    """Sampling is the reference. Messages that are left to choose among the suspects are off by over a half here."""
    club, model = ec.networks.karate_club().with_weights("none"), ec.Model("SIR", transmission=0.15, recovery=0.25)
    infected = [0, 1, 2, 3, 4, 6, 7, 10, 12, 13, 17, 21]
    sampled = ec.find_source(club, model, infected=infected, step=4, seed=1)
    monkeypatch.setattr(_find, "_MOST_SAMPLED", 0)
    believed = ec.find_source(club, model, infected=infected, step=4, seed=1)
    assert (sampled.attrs["method"], believed.attrs["method"]) == ("sampling", "belief propagation")
    assert (sampled - believed).abs().sum() / 2 < 0.1


def test_two_rounds_that_agree_by_chance_do_not_settle_a_suspect():
    """These log likelihoods are from messages that swing. The first two are over the best suspect's, which is 0."""
    swinging = [0.78, 0.82, -3.9, -5.29, -3.53, -3.51]
    assert not any(_beliefs._verdict(swinging[:rounds], 0.0) for rounds in range(1, 7))
    assert _beliefs._verdict([0.66, 0.02, 0.0, 0.0], 0.0) == (0.0, True)


def test_a_snapshot_that_would_take_too_long_is_refused():
    network, model = ec.networks.barabasi_albert(1500, seed=1), ec.Model("SIR", transmission=0.5, recovery=0.1)
    with pytest.raises(ValueError, match="more than a few minutes; take an earlier snapshot"):
        ec.find_source(network, model, infected=range(1500), step=12)


def test_one_way_edges_and_a_range_of_times():
    arrows = LOOPY | {(2, 1): 0.3}
    found = ec.find_source(network_of(arrows, directed=True), MODELS[2], infected=INFECTED, step=(2, 6), seed=1)
    assert distance(found, exact(MODELS[2], [arrows], range(2, 7))) < 0.03


@pytest.mark.parametrize("step", [4, 500, 10**9])
@pytest.mark.parametrize("model", [MODELS[2], MODELS[5]], ids=repr)
def test_timed_contacts(model, step):
    days = [{pair: w for at, (pair, w) in enumerate(LOOPY.items()) if (at + day) % 3} for day in range(3)]
    rows = [(*pair, day, weight) for day, edges in enumerate(days) for pair, weight in edges.items()]
    columns = {"source": "i", "target": "j", "start": "t", "weight": "w", "duration": 1, "unit": "day"}
    network = ec.TemporalNetwork.from_pandas(pd.DataFrame(rows, columns=[*"ijtw"]), **columns).repeat()
    found = ec.find_source(network, model.replace(unit="day"), infected=INFECTED, step=step, seed=1)
    assert distance(found, exact(model, list(map(both_ways, days)), [step])) < 0.03


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("step", [60, 150, 2000, 1e9])
def test_the_manuals_example_long_after_the_outbreak(step, time):
    club, infected = ec.networks.karate_club().with_weights("none"), [0, 4, 5, 6, 10, 16]
    model = ec.Model("SIR", transmission=0.15, recovery=0.25, time=time)
    expected = exact(model, [both_ways(dict.fromkeys(map(tuple, club.edges.tolist()), 1))], [int(step)], infected)
    found = ec.find_source(club, model, infected=infected, step=step, seed=1)
    assert found.attrs["method"] == "sampling"
    assert abs(found[infected] - expected).sum() / 2 < 0.03


SLOW = [
    ec.Model("SIR", transmission=0.15, recovery=0.01),
    ec.Model("SEIR", transmission=0.4, incubation=0.05, recovery=0.3),
    ec.Model("SI", transmission=0.001),
]


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("steps", [(150, 150), (2000, 2000), (3, 1000)])
@pytest.mark.parametrize("model", SLOW, ids=repr)
def test_on_a_tree_belief_propagation_is_right_at_late_times(model, steps, time, monkeypatch):
    monkeypatch.setattr(_find, "_MOST_SAMPLED", 0)
    model = model.replace(time=time)
    found = ec.find_source(network_of(TREE), model, infected=INFECTED, step=steps, seed=1)
    assert distance(found, exact(model, [both_ways(TREE)], range(steps[0], steps[1] + 1))) < 0.02


@pytest.mark.parametrize("step", [400, 1e9])
def test_a_large_tree_after_the_outbreak_has_its_closed_form(step):
    """Each case infects its children and spares its other neighbours, within one exponential period."""
    rate, recovery, tree = 0.4, 0.25, nx.barabasi_albert_graph(150, 1, seed=1)
    inside = tree.subgraph(range(60))

    def chance(node, children):
        spared = tree.degree[node] - inside.degree[node]
        return (
            recovery
            / (recovery + rate * spared)
            * math.prod(rate * left / (recovery + rate * (left + spared)) for left in range(1, children + 1))
        )

    expected = np.array([chance(node, degree) / chance(node, degree - 1) for node, degree in sorted(inside.degree)])
    model = ec.Model("SIR", transmission=rate, recovery=recovery, time="continuous")
    found = ec.find_source(ec.Network.from_networkx(tree), model, infected=inside, step=step, seed=1)
    assert found.attrs["method"] == "belief propagation"
    assert abs(found[range(60)] - expected / expected.sum()).sum() / 2 < 0.02


def test_the_result_is_ordered_seeded_and_has_its_credible_set():
    path, model = ec.Network.from_networkx(nx.path_graph("abcdefghi")), ec.Model("SI", transmission=0.5)
    found = ec.find_source(path, model, infected=list("cdefg"), seed=3)
    assert found.equals(ec.find_source(path, model, infected=list("gfedc"), seed=3))
    assert (found.index[0], found.sum(), found["a"]) == ("e", pytest.approx(1), 0)
    assert found.is_monotonic_decreasing
    assert found[found.attrs["credible"]].sum() >= 0.9 > found[found.attrs["credible"][:-1]].sum()
    assert ec.find_source(path, model, infected=list("cdefg"), method="jordan").index[0] == "e"
    assert set(ec.find_source(path, model, infected=list("cdefg"), method="degree").index[:3]) == set("def")


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODELS[0], {"infected": [0, 2]}, "no chain of infected nodes can carry it from 0 to 2"),
        (MODELS[0], {"infected": INFECTED, "step": 1}, "by step 1: every infected node is at least 2 links"),
        (ec.Model("SI", transmission=1), {"infected": [0, 1], "step": 3}, "in time and no others"),
        (MODELS[4], {"infected": INFECTED, "step": 2}, "the model's durations"),
        (ec.Model("SIS"), {"infected": [0]}, "not SIS, which has no immunity; method='jordan'"),
        (MODELS[0], {"infected": [0, 1], "vaccinated": [1]}, "both infected and vaccinated"),
        (MODELS[0], {"infected": INFECTED, "step": 1e9}, "take an earlier snapshot"),
        (MODELS[0], {"infected": []}, "1 to 5,000 nodes"),
    ],
)
def test_an_impossible_snapshot_is_refused_with_the_reason(model, options, message):
    with pytest.raises(ValueError, match=message):
        ec.find_source(network_of(TREE), model, **options)


def test_a_large_tree_with_a_latent_period_matches_the_sum_over_every_course():
    """There are 78 pairs of a latent and an infectious period, so a few cannot stand for them."""
    steps, chance, incubation, recovery, tree = 12, 0.5, 0.5, 0.2, nx.barabasi_albert_graph(600, 1, seed=1)
    network, model = (
        ec.Network.from_networkx(tree),
        ec.Model("SEIR", transmission=chance, incubation=incubation, recovery=recovery),
    )
    runs = ec.simulate(network, model, steps=steps, runs=100, seed=1)
    inside = tree.subgraph(runs.trace(int(abs(runs.cases - 60).argmin())).to_networkx())
    times = np.arange(steps + 1)
    waits = np.arange(1, steps + 2)

    def lasting(rate):
        return (1 - rate) ** (waits - 1) * np.where(waits <= steps, rate, 1)

    @functools.cache
    def onward(node, parent):
        """For each step of its infection, the chance that all beyond it is as it was seen."""
        onset = times[:, None, None] + waits[:, None] * (parent is not None)
        tries = np.clip(steps - onset, 0, waits)
        seen = (1 - chance) ** (tries * (tree.degree[node] - inside.degree[node]))
        at = times - onset[..., None]
        first = np.where((at > 0) & (at <= tries[..., None]), chance * (1 - chance) ** (at - 1.0), 0)
        for child in {*inside[node]} - {parent}:
            seen *= first @ onward(child, node)
        return seen @ lasting(recovery) @ lasting(incubation)

    expected = pd.Series({node: onward(node, None)[0] for node in inside})
    found = ec.find_source(network, model, infected=inside, step=steps, seed=1)
    assert found.attrs["method"] == "belief propagation"
    assert abs(found[expected.index] - expected / expected.sum()).sum() / 2 < 0.005
