"""Seeded results from every kernel path, theory and study, each boiled down to a few numbers.

A change that is meant to leave results alone must leave these alone. After one that is meant to move them, such as a
new random stream, `python -m tests.promises.seeded` writes seeded.json again, or only the entries that it is given by
name. Once a version is released its entries are fixed, and only new ones can be added.
"""

import functools
import hashlib
import itertools
import json
import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd

import epicore as ec
from tests.promises.releases import ROOT, SAVED, broken_promises, has_history, is_same
from tests.simulation.paths import on_every_path

MODELS = {
    "SI": ec.Model("SI", transmission=0.05),
    "SIS": ec.Model("SIS", transmission=0.15, recovery=0.6),
    "SIR": ec.Model("SIR", transmission=0.1, recovery=0.3),
    "SIR for one step": ec.Model("SIR", transmission=0.25),
    "SIS for one step": ec.Model("SIS", transmission=0.25),
    "SIR, same step": ec.Model("SIR", transmission=0.3, recovery=0.3, same_step_recovery=True),
    "SIRS": ec.Model("SIRS", transmission=0.15, recovery=0.4, waning=0.2),
    "SEIR": ec.Model("SEIR", transmission=0.15, recovery=0.4, incubation=0.3),
    "SEIRS": ec.Model("SEIRS", transmission=0.15, recovery=0.4, incubation=0.6, waning=0.1),
    "SI, limited": ec.Model("SI", transmission=0.2, contacts=2),
    "SIR, biased": ec.Model("SIR", transmission=1, recovery=0.2, contacts=2, bias=-0.8, same_step_recovery=True),
}
AT_FIXED_STEPS = [
    {"action": "scale_transmission", "factor": 0.7, "start": 2, "end": 9},
    {"action": "scale_transmission", "factor": 0.9, "start": 4},
    {"action": "cap_contacts", "contacts": 4, "start": 5, "end": 12},
    {"action": "close_links", "links": "strongest", "share": 0.1, "start": 3, "end": 7},
    {"action": "close_links", "relation": "work", "start": 6, "end": 10},
    {"action": "vaccinate", "doses": 3, "strategy": "acquaintance", "start": 1, "end": 8},
    {"action": "vaccinate", "doses": 1, "nodes": [40, 41, 5], "start": 2},
    {"action": "isolate", "share": 0.3, "start": 4, "end": 11},
]
TRIGGERED = [{"action": "isolate", "share": 0.6, "start_prevalence": 0.1, "end_prevalence": 0.03}]
THEORIES = ("well_mixed", "degree_based", "individual", "pairwise", "message_passing", "sun", "zhou")


@functools.cache
def networks():
    graph = ec.networks.barabasi_albert(150, mean_degree=6, seed=1).to_networkx()
    nx.set_node_attributes(graph, {node: "abc"[node % 3] for node in graph}, "group")
    plain = ec.Network.from_networkx(graph)
    return {
        "plain": plain,
        "identical": plain.with_weights("identical", mean=1.5),
        "relations": plain.with_weights("relations", seed=1),
    }


def boiled(*results):
    """A digest of all that is exact, then two sums of the floats, whose last digits may differ between machines."""
    digest, floats = hashlib.sha256(), [np.zeros(0)]

    def add(result):
        if isinstance(result, dict | pd.DataFrame):
            for key, value in result.items():
                add(str(key))
                add(value)
        elif (values := np.asarray(result)).dtype.kind == "f":
            floats.append(np.nan_to_num(values.ravel(), nan=-1.0))
        else:
            digest.update(str(values.tolist()).encode())

    for result in results:
        add(result)
    values = np.concatenate(floats)
    return [digest.hexdigest()[:16], float(values.sum()), float((values * np.sqrt(np.arange(len(values)))).sum())]


def all_of(runs):
    counts = {state: runs[state] for state in runs.states}
    traced = runs.transmissions(runs=3)
    yield from (counts, runs.new_cases, runs.intervention_steps, runs.summary(), runs.curves(aligned=True).mean)
    yield from (runs.risk(), runs.by_group("group"), runs.trace(1).to_dataframe(), traced.cases())
    yield from (traced.reproduction(), traced.by_relation())


def kernels(model):
    starts = [{"initial": 3, "vaccinated": [7, 2]}, {"initial": [9, 4], "steps": 12}]
    for network, start in itertools.product(networks().values(), starts):
        *fast, _, _ = on_every_path(network, model, runs=70, **start)
        for runs in (*fast, ec.simulate(network, model, seed=2, **start)):
            yield from all_of(runs)
    for interventions in (AT_FIXED_STEPS, TRIGGERED):
        *fast, _, _ = on_every_path(networks()["relations"], model, runs=20, interventions=interventions, **starts[0])
        for runs in fast:
            yield from all_of(runs)


def or_refusal(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except ValueError as refusal:
        return "no threshold" if isinstance(refusal, ec.theory.NoThreshold) else "refused"


def predictions(theory):
    for model, network, vaccinated in itertools.product(MODELS.values(), networks().values(), ([], [7, 2])):
        yield or_refusal(ec.threshold, network, model, theory=theory, vaccinated=vaccinated)
        for interventions in ([], AT_FIXED_STEPS, TRIGGERED) if network.relations else ([],):
            start = {"initial": 3, "vaccinated": vaccinated, "interventions": interventions, "seed": 1}
            found = or_refusal(ec.predict, network, model, theory=theory, **start)
            yield found if isinstance(found, str) else found.to_dataframe()


def outbreak_chances():
    for model, network, initial in itertools.product(MODELS.values(), networks().values(), (2, [9, 4])):
        yield or_refusal(ec.outbreak_chance, network, model, initial=initial, vaccinated=[7])


def sweeps():
    scenario = ec.Scenario(nodes=200, initial=3, runs=64, recovery=0.4, vaccinated_fraction=0.05, strategy="random")
    options = {"draws": 2, "theories": ["degree_based", "message_passing"], "progress": False}
    yield ec.sweep(scenario, {"model": ["SI", "SIS", "SEIR"], "transmission": [0.05, 0.2]}, **options)
    helped = scenario.replace(weights="relations", interventions=AT_FIXED_STEPS)
    yield ec.sweep(helped, {"interventions.0.factor": [0.2, 0.8]}, measures=["curve(I)", "growth_rate(0.2)"], **options)


def threshold(model, method):
    yield ec.measure_threshold(
        ec.Scenario(nodes=300, model=model, recovery=0.5, waning=0.3), method=method, progress=False
    )


def rankings():
    for name, interventions in (("SIR", AT_FIXED_STEPS), ("SIS", []), ("SIRS", []), ("SI, limited", [])):
        start = {"initial": 3, "interventions": interventions, "runs": 32, "steps": 30, "seed": 1}
        found = ec.compare_strategies(networks()["relations"], MODELS[name], doses=[5, 20], progress=False, **start)
        yield from (found.table, found.threshold_doses, found.verdict, found.nodes("model_based", 20))


def generators():
    for name in ("barabasi_albert", "watts_strogatz", "erdos_renyi", "static_scale_free", "configuration", "fractal"):
        for weights in ("native", "uniform", "poisson", "relations"):
            network = ec.Scenario(
                network=name, nodes=120, generations=3, weights=weights, mean_weight=2
            ).build_network()
            yield network.fingerprint
        yield ec.networks.structure(network).summary().astype(float)
    yield from (ec.networks.les_miserables().fingerprint, networks()["plain"].fingerprint)


def people():
    yield ec.networks.population(600, seed=1).identity
    yield ec.networks.partnerships(200, seed=1).edges


FOLLOWING_UP = [
    {"action": "test", "share": 0.7, "sensitivity": 0.9, "delay": 1},
    {"action": "isolate", "share": 0.8, "spare": "home", "period": 6},
    {"action": "isolate", "share": 0.3, "start": 8, "end": 20},
    {"action": "trace", "sensitivity": 0.5, "period": 7},
    {"action": "close_links", "relation": "school", "start_cases": 2, "within": "class", "duration": 6, "repeat": True},
    {"action": "import_cases", "rate": 0.3, "end": 10},
]


def general_engine(kind):
    town = ec.networks.town(400, seed=1)
    for time, interventions in itertools.product(("continuous", "discrete"), ([], FOLLOWING_UP[2:3], FOLLOWING_UP)):
        model = ec.Model(kind, transmission=0.1, time=time, susceptibility={"age": {"child": 0.5}})
        runs = ec.simulate(town, model, initial=4, interventions=interventions, runs=12, steps=40, seed=1)
        yield from ({state: runs[state] for state in runs.states}, runs.trace(1).to_dataframe())
        yield runs.intervention_steps


def timed_contacts():
    network = ec.networks.activity_driven(200, activity=0.2, snapshots=30, seed=1)
    for time in ("continuous", "discrete"):
        runs = ec.simulate(network, ec.Model("SEIR", transmission=0.6, recovery=0.1, time=time), runs=20, seed=1)
        yield from (runs.new_cases, runs.trace(1).to_dataframe())


def diseases_in_theory():
    network = networks()["plain"]
    for kind in ("influenza", "covid", "measles", "two_strains"):
        model = ec.Model(kind, transmission=0.05)
        yield from (ec.reproduction_number(network, model), ec.threshold(network, model))
        yield ec.predict(network, model, initial=3, steps=20).to_dataframe()


def fits():
    scenario = ec.Scenario(nodes=200, initial=5, recovery=0.3)
    vary = {"transmission": (0.02, 0.3), "lead": (0, 3)}
    found = ec.fit(scenario, [5, 9, 16, 27, 31], vary=vary, reporting=0.8, draws=50, rounds=2, seed=1, progress=False)
    yield from (found.samples, found.table)


def line_lists():
    club, model = ec.networks.karate_club().with_weights("none"), ec.Model("SEIR", transmission=0.2, recovery=0.3)
    with warnings.catch_warnings(action="ignore"):
        found = ec.fit_cases(club, model, {"I": {0: 0, 1: 3, 4: 4}}, vary={"outside": (0, 0.1)}, sweeps=250, seed=1)
    yield from (found.samples, found.risk())


def pairs():
    scenario = ec.Scenario(nodes=200, initial=5, model="influenza", runs=16)
    masks = {"action": "scale_transmission", "factor": 0.5, "start": 3}
    yield ec.compare_policies(scenario, {"Masks": masks}, progress=False).table


RESULTS = {
    **{f"kernels: {name}": functools.partial(kernels, model) for name, model in MODELS.items()},
    **{f"theory: {theory}": functools.partial(predictions, theory) for theory in THEORIES},
    "theory: outbreak chance": outbreak_chances,
    **{
        f"threshold: {model}, {method}": functools.partial(threshold, model, method)
        for model, method in (
            ("SIR", "variability"),
            ("SEIR", "sun"),
            ("SIS", "quasi_stationary"),
            ("SIRS", "survival"),
        )
    },
    "sweeps": sweeps,
    "rankings": rankings,
    "generators": generators,
    "populations and partnerships": people,
    **{
        f"general engine: {kind}": functools.partial(general_engine, kind)
        for kind in ("SEIRS", "influenza", "covid", "measles", "two_strains", "rumour", "complex_contagion")
    },
    "timed contacts": timed_contacts,
    "theory: diseases": diseases_in_theory,
    "fits": fits,
    "line lists": line_lists,
    "pairs": pairs,
}


def rewrite(names):
    saved = json.loads((ROOT / SAVED).read_text()) | {"version": ec.__version__}
    for name in names:
        found = boiled(*RESULTS[name]())
        if name not in saved or not is_same(found, saved[name]):  # Another machine's last digits are no change.
            print("changed:" if name in saved else "new:", name)
            saved[name] = found
    saved = {name: saved[name] for name in ("version", *RESULTS) if name in saved}
    if has_history() and (broken := list(broken_promises(saved))):
        sys.exit("\n".join(["Nothing was written.", *broken]))
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in saved.items())
    (ROOT / SAVED).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rewrite(sys.argv[1:] or RESULTS)
