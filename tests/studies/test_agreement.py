import re

import numpy as np
import pytest

import epicore as ec
from epicore.studies._agreement import agreement, shifted

SLOW = ec.Model("SIR", transmission=0.08, recovery=0.2)
MASKS = ec.Intervention("scale_transmission", factor=0.6, start=20)


@pytest.fixture(scope="module")
def tree_like():
    return ec.networks.erdos_renyi(5000, mean_degree=8, seed=1)


def both(network, model, theory, runs=512, **start):
    return ec.predict(network, model, theory=theory, **start), ec.simulate(network, model, runs=runs, seed=1, **start)


def test_the_distance_is_the_largest_gap_in_any_state(tree_like):
    curve, runs = both(tree_like, SLOW, "well_mixed", initial=50, steps=60)
    found = agreement(curve, runs)
    gaps = {state: np.abs(curve[state] - runs[state].mean(axis=0)) / 5000 for state in "SIR"}
    assert found.distance == pytest.approx(max(gap.max() for gap in gaps.values()))
    assert found.distance == pytest.approx(gaps[found.state][found.step])
    assert f"{found.distance:.1%} of the nodes (too few susceptible at step {found.step})" in found.sentence


def test_shifted_theory_takes_off_with_the_aligned_runs_and_then_follows_them(tree_like):
    curve, runs = both(tree_like, SLOW, "message_passing")
    steps, counts = shifted(curve, runs, aligned=True)
    assert steps.tolist() == list(range(runs.steps + 1))
    assert np.argmax(5000 - counts["S"] >= runs.take_off_level) == runs.take_off_step
    assert agreement(curve, runs, aligned=True).distance < 0.01
    assert "few first cases, so" in agreement(curve, runs).sentence
    np.testing.assert_array_equal(shifted(curve, runs, aligned=False)[1]["I"][:30], curve["I"][:30])


def test_a_prediction_cut_short_is_not_drawn_past_its_end(tree_like):
    runs = ec.simulate(tree_like, SLOW, initial=50, runs=8, seed=1)
    assert shifted(ec.predict(tree_like, SLOW, initial=50, steps=5), runs, aligned=False)[0][-1] == 5


@pytest.mark.parametrize(
    ("network", "model", "theory", "start", "words"),
    [
        (None, ec.Model(transmission=0.3), "message_passing", {"initial": 100}, "matches the simulation to within 0."),
        (None, SLOW, "degree_based", {"initial": 100}, "reshuffles neighbours.*try message passing"),
        (None, SLOW, "individual", {"runs": 1, "initial": 10}, "so few runs"),
        (None, SLOW, "message_passing", {"initial": 2, "runs": 256, "interventions": [MASKS]}, "another stage"),
        (None, ec.Model(transmission=0.033, recovery=0.2), "individual", {"initial": 100}, "echoes back"),
        (
            ("watts_strogatz", 2000, {"mean_degree": 8, "rewiring": 0.05}),
            SLOW,
            "message_passing",
            {"initial": 50},
            "triangles",
        ),
        (("lattice", 2500, {}), ec.Model(transmission=0.7), "message_passing", {"initial": 25}, "long paths"),
        (
            ("complete", 40, {}),
            ec.Model(transmission=0.07),
            "message_passing",
            {"initial": 4, "runs": 4096},
            "small network",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_the_sentence_names_the_likely_cause(tree_like, network, model, theory, start, words):
    if network:
        name, nodes, options = network
        network = getattr(ec.networks, name)(nodes, **options, **({"seed": 1} if options else {}))
    sentence = agreement(*both(network or tree_like, model, theory, **start)).sentence
    assert re.search(words, sentence), sentence


def test_with_no_outbreak_there_is_nothing_to_align():
    lattice = ec.networks.lattice(900)
    curve, runs = both(lattice, ec.Model(transmission=0.1, recovery=0.4), "well_mixed", steps=60, runs=32)
    runs = runs.with_take_off_level(900)
    assert not runs.took_off.any()
    assert agreement(curve, runs, aligned=True) == agreement(curve, runs)


def test_curves_that_are_kept_follow_the_take_off_level():
    runs = ec.simulate(ec.networks.barabasi_albert(300, seed=1), SLOW, runs=200, seed=1)
    counts = [each.kept_curves(True).n_runs for each in (runs, runs.with_take_off_level(2))]
    assert counts == [runs.took_off.sum(), (runs.cases >= 2).sum()]
    assert counts[0] < counts[1]
