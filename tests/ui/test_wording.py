"""No message on the page names one of Python's arguments or functions."""

import pickle

import pytest

import epicore as ec
from epicore._base import Advice, InCode, Using, declarations
from epicore.io import COUNT_OPTIONS
from epicore.model import ACTIONS
from epicore.theory import THEORIES
from epicore.ui.outbreak import Headline, LiveCurves, TheoryPanel
from epicore.ui.parts import sentence
from epicore.ui.shell._views import messages
from epicore.ui.state import Store
from tests.ui.wording import code_in, said_by

SMALL = ec.Scenario(nodes=60, runs=4, initial=2, steps=10)
TIMED = SMALL.replace(network="activity_driven", snapshots=3, recovery=0.05)
COMPLEX = [
    {"source": "S", "target": "I", "by": "I", "at_least": 2},
    {"source": "I", "target": "R", "after": {"kind": "fixed", "mean": 3}},
]
MISTAKES = [
    (SMALL, {"r0": 500}),
    (SMALL, {"model": "SI", "r0": 2}),
    (SMALL, {"mean_degree": 1}),
    (SMALL, {"mean_degree": 200}),
    (SMALL, {"network": "configuration", "mean_degree": 40}),
    (SMALL, {"network": "file"}),
    (SMALL, {"network": "memory"}),
    (SMALL, {"shuffle": "weights"}),
    (SMALL, {"susceptibility": "frailty"}),
    (SMALL, {"transitions": COMPLEX[1:]}),
    (SMALL, {"transitions": [{"source": "S", "target": "I"}]}),
    (SMALL, {"transitions": [COMPLEX[0], COMPLEX[1] | {"after": {"kind": "exponential", "mean": 0.2}}]}),
    (SMALL, {"transitions": [COMPLEX[0], COMPLEX[1] | {"at_least": 2}]}),
    (SMALL, {"transitions": [COMPLEX[0] | {"by": {"I": "strength"}}, COMPLEX[1]]}),
    (SMALL.replace(transitions=COMPLEX), {"r0": 2}),
    (SMALL.replace(transitions=COMPLEX), {"vaccinated_fraction": 0.1, "strategy": "model_based"}),
    (SMALL.replace(unit="day"), {"unit": "week"}),
    (SMALL.replace(model="SEIR"), {"same_step_recovery": True}),
    (SMALL, {"interventions": [{"action": "scale_transmission", "factor": 0.5, "start": 1.5}]}),
    (SMALL, {"interventions": [{"action": "close_links", "start_cases": 2, "start_prevalence": 0.1}]}),
    (SMALL, {"interventions": [{"action": "isolate", "share": 0.5, "repeat": True, "start_cases": 2}]}),
    (SMALL, {"interventions": [{"action": "isolate", "share": 0.5, "within": "class", "start_cases": 2}]}),
    (SMALL, {"interventions": [{"action": "import_cases", "rate": 1, "state": "Q"}]}),
    *((SMALL, {"interventions": [{"action": action, "rings": 1, "factor": 0.5}]}) for action in ACTIONS),
    (TIMED, {"r0": 2}),
    (TIMED, {"repeat": "weekdays"}),
    (TIMED, {"window_start": "2024-01-01"}),
    (TIMED, {"weights": "relations"}),
]


def test_arguments_and_keys_become_the_labels_of_their_controls():
    advice = Advice("say how long a step is, ", Using(unit="day"), InCode(", or call f()"))
    assert advice == "say how long a step is, with unit='day', or call f()"
    assert (
        sentence(pickle.loads(pickle.dumps(advice)))
        == "Say how long a step is, under “Time unit” in the sidebar's More settings."
    )
    assert (
        sentence(Advice("choose ", Using("steps", "nodes", "runs")))
        == "Choose under “Steps” and “Runs” in the sidebar's First cases and runs and “Nodes”."
    )
    assert sentence(ValueError(Advice("choose ", Using(time=["a", False]))), COUNT_OPTIONS) == "Choose under “Times”."
    assert sentence(Advice("choose ", Using("time")), {}) == "Choose in a script."
    assert sentence("mean_degree is at least 2") == "“Mean degree” is at least 2."


@pytest.mark.parametrize(
    "text", ["mean_degree.csv: it is empty.", "This file's column 'mean_degree' isn't there.", "my_own is 3."]
)
def test_what_the_user_named_stays_as_it_is(text):
    assert sentence(text) == text


@pytest.mark.parametrize(("scenario", "changes"), MISTAKES)
def test_a_change_that_makes_no_sense_is_refused_in_the_pages_words(scenario, changes):
    views = messages(store := Store(scenario))
    store.edit(**changes)
    assert store.error or store.remark or store.obstacle
    assert not code_in(said_by(*views))


def test_so_is_a_bad_value_of_any_key():
    views, said = messages(store := Store(SMALL)), set()
    for key in declarations(ec.Scenario):
        for value in (-1, "x", [3]):
            store.edit(**{key: value})
            said.update(said_by(*views))
            store.load(SMALL)
    assert len(said) > 150
    assert not code_in(said)


@pytest.mark.parametrize(
    "scenario",
    [
        SMALL.replace(transitions=COMPLEX),
        SMALL.replace(model="SI"),
        SMALL.replace(model="SIS", contacts=2),
        SMALL.replace(efficacy=0.5, protection="leaky", start={"V": 5}, initial=2),
        SMALL.replace(interventions=[{"action": "isolate", "share": 0.5, "start_cases": 2}]),
        TIMED,
    ],
)
def test_theories_say_why_they_do_not_apply(scenario):
    store = Store(scenario, theories=list(THEORIES))
    objections = TheoryPanel(store, LiveCurves(store)).view.objections.values()
    assert objections
    assert not code_in([*objections, *said_by(Headline(store))])


def test_a_policy_that_lacks_its_table_is_named():
    policy = {"action": "close_links", "group": {"class": "A"}, "label": "Close classes"}
    said = " ".join(said_by(*messages(Store(SMALL.replace(interventions=[policy])))))
    assert "“Close classes” cannot act: this network has no node attribute 'class'" in said
    assert "drop in a table of nodes" in said
