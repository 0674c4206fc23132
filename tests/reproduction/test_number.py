import math

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, strategies as st
from scipy import integrate, stats

import epicore as ec
from epicore.experiment import Unsupported
from tests.presets import DISEASES

T, D = ec.Transition, ec.Duration
REGULAR = ec.Network.from_networkx(nx.random_regular_graph(5, 60, seed=1))


def sir(duration, **settings):
    return ec.Model([T("S", "I", by="I"), T("I", "R", after=duration)], **{"time": "continuous", **settings})


def dense_growth(network, chances):
    sources, targets = network.sources(), network.outgoing.indices
    matrix = (targets[:, None] == sources) * (sources[:, None] != targets) * chances
    # A power tells nothing at all from the rounding errors of a matrix that has no loop.
    return np.abs(np.linalg.eigvals(matrix)).max() if np.linalg.matrix_power(matrix > 0, len(matrix)).any() else 0


@pytest.mark.parametrize(
    ("model", "escape"),
    [
        (ec.Model("SIR", transmission=0.3), 0.7),
        (ec.Model("SEIRS", transmission=0.3, recovery=0.5), 1 - 0.3 / 0.65),
        (ec.Model("SIR", transmission=0.3, recovery=0.5, same_step_recovery=True), 1 - 0.15 / 0.65),
        (ec.Model("SIR", transmission=3, recovery=2, time="continuous"), 2 / 5),
        (ec.Model("SIR", transmission=1, recovery=2, time="continuous", contacts=2.5), 2 / (2.5 - 0.5 / math.e)),
        (ec.Model("SIR", transmission=0.5, contacts=2), 0.9**2),
        (sir(D("fixed", mean=2.5), transmission=0.3), math.exp(-0.75)),
        (sir(D("fixed", mean=2.5), transmission=0.3, time="discrete"), (0.7**2 + 0.7**3) / 2),
        (sir(D("gamma", mean=3, shape=0.4), transmission=0.3), (1 + 0.9 / 0.4) ** -0.4),
        (sir(D("gamma", mean=3, shape=400), transmission=0.3), (1 + 0.9 / 400) ** -400),
        (
            sir(D("table", values=[0, 1, 4], counts=[1, 1, 2]), transmission=1),
            (1 + math.exp(-1) + 2 * math.exp(-4)) / 4,
        ),
        (sir(D("weibull", mean=2, shape=1), transmission=0.5), 0.5),
    ],
    ids=str,
)
def test_closed_forms_on_a_regular_network(model, escape):
    assert ec.reproduction_number(REGULAR, model) == pytest.approx(4 * (1 - escape), rel=1e-5)
    first_escape = 1 - 0.3 / 0.65 if model.same_step_recovery else escape
    assert ec.secondary_cases(REGULAR, model) == pytest.approx(5 * (1 - first_escape), rel=1e-5)


def test_branches_strengths_races_and_relapse():
    def laplace(mean, sd, rate):
        return (1 + rate * sd**2 / mean) ** -((mean / sd) ** 2)

    escape = 0.7 * laplace(2, 1, 0.1) * laplace(5, 2.5, 0.1) + 0.3 * laplace(7, 3.5, 0.05)
    assert ec.reproduction_number(REGULAR, ec.Model("covid", transmission=0.1)) == pytest.approx(4 - 4 * escape, 1e-5)

    race = ec.Model(
        [*sir(D("gamma", mean=4, shape=3)).transitions, T("I", "H", after=D("fixed", mean=3))], time="continuous"
    )
    ever = integrate.quad(lambda t: 0.2 * math.exp(-0.2 * t) * stats.gamma.sf(t, 3, scale=4 / 3), 0, 3)[0]
    assert ec.reproduction_number(REGULAR, race) == pytest.approx(4 * ever, rel=1e-5)

    moves = [T("S", "I", by="I"), T("I", {"R": 0.4, "L": 0.6}, after=D("fixed", mean=1)), T("L", "I", after=D(mean=9))]
    escape = 0.4 * 0.8 / (1 - 0.6 * 0.8)
    assert ec.reproduction_number(REGULAR, ec.Model(moves)) == pytest.approx(4 - 4 * escape, rel=1e-6)


def test_two_strains_have_the_number_of_the_fitter():
    escape = (1 + 1.5 * 0.1 * 5 / 4) ** -4
    assert ec.reproduction_number(REGULAR, ec.Model("two_strains", transmission=0.1)) == pytest.approx(
        4 - 4 * escape, 1e-5
    )


def test_kinds_of_case_that_cause_each_other():
    moves = [T("S", "A", by="B"), T("S", "B", by="A"), T("A", "R", after=D(mean=1)), T("B", "R", after=D(mean=4))]
    model = ec.Model(moves, transmission=0.25, time="continuous")
    assert ec.reproduction_number(REGULAR, model) == pytest.approx(4 * math.sqrt(0.2 * 0.5), rel=1e-5)


@pytest.mark.parametrize(("protection", "left"), [("leaky", 1 - 0.7**0.25), ("all_or_nothing", 0.25 * 0.3)])
def test_a_vaccine_that_can_fail(protection, left):
    model = ec.Model("SIR", transmission=0.3, efficacy=0.75, protection=protection)
    assert ec.reproduction_number(REGULAR, model, vaccinated=range(60)) == pytest.approx(4 * left, rel=1e-6)


@pytest.mark.filterwarnings("ignore::epicore.reproduction.NoPhaseOfGrowth")
@given(st.integers(0, 10**6), st.booleans())
def test_it_is_the_dense_matrix_s_eigenvalue_on_any_small_network(seed, directed):
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(24, int(random.integers(10, 50)), seed=seed, directed=directed)
    nx.set_edge_attributes(
        graph, {edge: random.choice([0, 1, 3, 5]) * random.random() for edge in graph.edges}, "weight"
    )
    network = ec.Network.from_networkx(graph, directed=directed)
    risk, threat = random.choice([0, 1, 1, 1, 2, 3], (2, 24))
    model = sir(D("gamma", mean=2, shape=3), transmission=0.4, susceptibility=risk, infectiousness=threat)
    rates = 0.4 * network.outgoing.weights * threat[network.sources()] * risk[network.outgoing.indices]
    expected = dense_growth(network, 1 - (1 + rates * 2 / 3) ** -3)
    assert ec.reproduction_number(network, model) == pytest.approx(expected, rel=1e-4)
    if expected:
        assert ec.calibrate(network, model, r0=expected).transmission == pytest.approx(0.4, rel=2e-3)


def test_rings_and_trees():
    model = ec.Model("SIR", transmission=0.3)
    assert ec.reproduction_number(ec.Network.from_networkx(nx.cycle_graph(500)), model) == pytest.approx(0.3)
    assert ec.reproduction_number(ec.Network.from_networkx(nx.balanced_tree(3, 4)), model) == 0
    assert ec.reproduction_number(ec.Network.from_networkx(nx.empty_graph(4)), model) == 0


@pytest.mark.parametrize("kind", [key for key, disease in DISEASES.items() if disease.r0])
def test_each_disease_reaches_its_usual_value(kind):
    network = ec.networks.barabasi_albert(300, mean_degree=20, seed=1).with_weights("poisson", mean=3, seed=1)
    model = ec.calibrate(network, ec.Model(kind), r0=DISEASES[kind].r0)
    assert ec.reproduction_number(network, model) == pytest.approx(DISEASES[kind].r0, rel=1e-5)
    assert model.replace(transmission=None) == ec.Model(kind)


def test_the_ends_of_the_range():
    assert ec.calibrate(REGULAR, ec.Model(), r0=4).transmission == 1
    assert ec.calibrate(REGULAR, ec.Model(), r0=0).transmission == 0
    assert ec.calibrate(REGULAR, ec.Model(time="continuous"), r0=3.9).transmission == pytest.approx(39, rel=1e-4)
    for model, largest in ((ec.Model(), "4"), (ec.Model("measles"), "4"), (ec.Model(contacts=1), "0.8")):
        with pytest.raises(ValueError, match=f"r0 of 12.* is out of reach.* at most {largest};"):
            ec.calibrate(REGULAR, model, r0=12)
    with pytest.raises(ValueError, match="r0 is a number"):
        ec.calibrate(REGULAR, ec.Model(), r0=None)


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("complex_contagion", "several neighbours"), ("rumour", "no course of its own"), ("SI", "no recovery")],
)
def test_it_is_refused_where_it_has_no_meaning(kind, cause):
    with pytest.raises(Unsupported, match=cause):
        ec.reproduction_number(REGULAR, ec.Model(kind))
    with pytest.raises(Unsupported, match=cause):
        ec.run(ec.Scenario(network=REGULAR, model=kind, r0=2))


def test_a_scenario_s_r0_decides_its_transmission_everywhere():
    scenario = ec.Scenario(network=REGULAR, r0=2, runs=64)
    assert "transmission" in scenario.unused()
    assert scenario.build_model().transmission == ec.run(scenario).model.transmission == pytest.approx(0.5)
    assert scenario.replace(model=ec.Model(transmission=0.1)).build_model().transmission == 0.1
    generated = ec.Scenario(r0=2.5)
    assert ec.Scenario.from_query(generated.to_query()) == ec.Scenario.from_toml(generated.to_toml()) == generated
    assert "transmission" not in generated.to_toml()
    options = {"measures": ["final_size_all"], "progress": False}
    by_r0 = ec.sweep(scenario, {"r0": [1, 3]}, **options)
    plain = ec.sweep(scenario.replace(r0=None), {"transmission": [0.25, 0.75]}, **options)
    np.testing.assert_allclose(by_r0["degree_based"], plain["degree_based"], rtol=1e-5)
    with pytest.raises(ValueError, match="would change nothing"):
        ec.sweep(scenario, {"transmission": [0.1, 0.2]})


def test_the_command_line_takes_r0():
    from epicore.cli import main

    ran = CliRunner().invoke(main, ["run", "complete", "--nodes", "12", "--r0", "11"])
    assert "at most 10;" in ran.output


@pytest.mark.parametrize("mean", [1, 1e-9])
def test_a_case_that_flits_between_two_states_counts_as_one_that_stays(mean):
    flit, recover = ec.Duration(mean=mean), ec.Duration(mean=5)
    moves = [("I", "J", flit), ("J", "I", flit), ("I", "R", recover), ("J", "R", recover)]
    course = [ec.Transition("S", "I", by=["I", "J"]), *(ec.Transition(a, b, after=wait) for a, b, wait in moves)]
    model = ec.Model(course, transmission=0.1, time="continuous")
    assert ec.reproduction_number(REGULAR, model) == pytest.approx(4 * 0.1 / (0.1 + 0.2), rel=1e-6)
