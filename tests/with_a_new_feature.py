"""Run by test_features.py. Every experiment here needs a feature that is added before any list of them is made."""

import json

from epicore.experiment import Experiment, Feature

NEW = object.__new__(Feature)
NEW._name_, NEW._value_ = "NEW", "something new"
Feature._member_map_["NEW"] = NEW
Feature._member_names_.append("NEW")
usual_needs = Experiment.needs.func
Experiment.needs = property(lambda experiment: usual_needs(experiment) | {NEW})


def calls():
    import epicore as ec
    from epicore.simulation.engines import EventEngine, LaneEngine
    from epicore.simulation.engines.queue import QueueEngine
    from epicore.studies.thresholds import METHODS
    from epicore.theory import THEORY_KEYS

    scenario, quiet = ec.Scenario(nodes=60, runs=8), {"progress": False, "workers": 1}
    network, model = scenario.build_network(), ec.Model("SIR")
    experiment = Experiment.checked(network, model)
    yield "queue", lambda: QueueEngine(experiment, 1)
    yield "events", lambda: EventEngine(experiment, 1, 2.0)
    yield "lanes", lambda: LaneEngine(experiment, 1, 1, False)
    yield "simulate", lambda: ec.simulate(network, model)
    for key in THEORY_KEYS:
        own = ec.Model("SI", contacts=1) if key == "zhou" else model
        yield f"predict {key}", lambda key=key, own=own: ec.predict(network, own, theory=key)
        yield f"threshold {key}", lambda key=key, own=own: ec.threshold(network, own, theory=key)
    yield "outbreak_chance", lambda: ec.outbreak_chance(network, model)
    yield "find_source", lambda: ec.find_source(network, model, infected=[0], step=1)
    for key, method in METHODS.items():
        own = scenario.replace(model="SIS" if Feature.NO_IMMUNITY in method.supports else "SIR")
        yield f"measure {key}", lambda key=key, own=own: ec.measure_threshold(own, method=key, theories=[], **quiet)
    yield "sweep", lambda: ec.sweep(scenario, {"transmission": [0.1]}, **quiet)
    yield "fit", lambda: ec.fit(scenario, [1, 2, 4], vary={"transmission": (0.1, 0.3)}, **quiet)
    yield "compare_policies", lambda: ec.compare_policies(scenario, {"Tests": {"action": "test"}})
    yield "compare_strategies", lambda: ec.compare_strategies(network, model, doses=[2], **quiet)


def outcome(call):
    try:
        call()
    except ValueError as refusal:
        return str(refusal)
    return "accepted"


print(json.dumps({name: outcome(call) for name, call in calls()}))
