"""What recurs too fast to be simulated is refused before any run starts."""

import pytest

import epicore as ec

T, D = ec.Transition, ec.Duration
NETWORK = ec.networks.karate_club()
SIR = ec.Model("SIR", transmission=0.3, recovery=0.2, time="continuous")
MASKS = {"action": "scale_transmission", "factor": 0.5}


def flickering(kind, mean, leaving=5):
    quick = D(kind, mean=mean)
    course = [T("S", "I", by="I"), T("I", "J", after=quick), T("J", "I", after=quick)]
    return ec.Model([*course, T("I", "R", after=D(kind, mean=leaving))], transmission=0.3, time="continuous")


@pytest.mark.parametrize(
    "model",
    [
        flickering("exponential", 1e-9),
        flickering("fixed", 1e-9),
        flickering("fixed", 1e-9, leaving=2e-9),
        ec.Model("SIS", transmission=1e6, recovery=1e6, time="continuous"),
    ],
    ids=["beside a slow wait", "fixed", "with an exit that never wins", "by infection"],
)
def test_a_cycle_of_states(model):
    with pytest.raises(ValueError, match=r"round a cycle of states through [SIJ] .* lengthen the stays"):
        ec.simulate(NETWORK, model)


@pytest.mark.parametrize(
    ("intervention", "key"),
    [
        ({"action": "test", "interval": 1e-9}, "interval"),
        (MASKS | {"every": 2e-9, "duration": 1e-9}, "every"),
        (MASKS | {"start_prevalence": 0.01, "duration": 1e-9, "repeat": True}, "duration"),
    ],
)
def test_an_intervention_that_recurs(intervention, key):
    with pytest.raises(ValueError, match=f"too many to simulate; make {key} longer"):
        ec.simulate(NETWORK, SIR, interventions=[intervention], runs=1)


def test_imports():
    with pytest.raises(ValueError, match="too many to simulate; lower its rate"):
        ec.simulate(NETWORK, SIR, interventions=[{"action": "import_cases", "rate": 1e6}], steps=5000)


def test_theory_refuses_one_too():
    with pytest.raises(ValueError, match="make every longer"):
        ec.predict(NETWORK, SIR, interventions=[MASKS | {"every": 2e-9, "duration": 1e-9}])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "interventions"),
    [
        (SIR.replace(transmission=1e6, recovery=1e6), []),
        (ec.Model("SIS", transmission=1e3, recovery=1e6, time="continuous"), []),
        (flickering("exponential", 1e-9, leaving=1e-8), []),
        (SIR, [{"action": "test", "interval": 1e-9, "end": 1e-7}]),
    ],
    ids=["no cycle", "dies out", "a quick exit", "soon over"],
)
def test_what_is_fast_but_brief_still_runs(model, interventions):
    assert not ec.simulate(NETWORK, model, interventions=interventions, seed=1).infectious[:, -1].any()
