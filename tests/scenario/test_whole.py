"""A scenario is the whole experiment: its file, its link, its script and the command line all give the same runs.

Every key has a place in `FEATURES`, and a test fails until a new key has one too.
"""

import contextlib
import itertools
import json
import runpy
import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import epicore as ec
from epicore._base import declarations
from epicore.cli import main
from epicore.networks import GENERATORS
from tests.networks.countries import write_country

T, D = ec.Transition, ec.Duration
OWN = [
    T("S", {"I": "rest", "A": "hidden"}, by={"I": 1, "A": "weak"}),
    T("I", "R", after=D("gamma", mean="ill", sd=2)),
    T("A", "R", after=D("table", values=[2, 4], counts=[1, 2])),
]
IN_DAYS = {"time": "continuous", "unit": "day"}
VISITS = {"file": "visits.csv", "transmission": 0.9, **IN_DAYS}
TABLE = {"attributes_file": "people.csv", "attributes_options": {"on": "id"}}
SMALL = {"nodes": 60, "mean_degree": 4, "generations": 2}
# Each draws some keys that belong together.
FEATURES = {
    "generator": lambda rng: generated(rng),
    "population": lambda rng: {
        "network": "population",
        "ages": {"0-17": rng.uniform(15, 25), "18-64": 60, "65+": 20},
        "contact_matrices": {"home": [[1, 2, 0], [0.7, 1, 0.1], [0, 0.3, 0.6]], "shop, & so": rng.random((3, 3))},
    },
    "country": lambda rng: {"network": "population", "country": "United Kingdom"},
    "partnerships": lambda rng: {
        "network": "partnerships",
        "partnered_share": 0.8,
        "partnership_length": rng.uniform(1, 3),
        "concurrency": 0.5,
        "record_length": 20,
    },
    "file": lambda rng: {"file": "ties.csv", "read_options": {"weight": "hours"}},
    "seeds": lambda rng: {key: int(rng.integers(99)) for key in ("seed", "network_seed", "weights_seed")},
    "table": lambda rng: TABLE | {"susceptibility": {"class": {"a": rng.choice([0.2, 3])}}},
    "closure by class": lambda rng: (
        TABLE | {"interventions": [{"action": "close_links", "start_cases": 2, "within": "class", "duration": 5}]}
    ),
    "weights": lambda rng: {"weights": rng.choice(["poisson", "uniform", "identical"]), "mean_weight": 2},
    "relations": lambda rng: {"weights": "relations", "relations": {"home": (3, 0.4), "work": (0.5, 0.6)}},
    "outside": lambda rng: {"outside": rng.uniform(0.001, 0.01)},
    "shuffle": lambda rng: {"shuffle": "edges", "shuffle_seed": int(rng.integers(99))},
    "window": lambda rng: VISITS | {"window_start": "2 hours", "window_end": "3 days", "repeat": "at once"},
    "calendar": lambda rng: VISITS | {"repeat": "weekdays", "repeat_until": "3 weeks", "start_at": "random"},
    "timing": lambda rng: VISITS | {"timing": rng.choice(["summed", "averaged", "daily"]), "network_unit": "hour"},
    "preset": lambda rng: {"model": rng.choice(["SIS", "SEIRS"]), "recovery": 0.4, "incubation": 0.7, "waning": 0.2},
    "disease": lambda rng: {"model": "covid", "parameters": {"ill": rng.uniform(3, 8), "hospitalised": 0.5}},
    "own model": lambda rng: {
        "model": "own",
        "transitions": OWN,
        "parameters": {"hidden": rng.random(), "weak": 0.5, "ill": 4},
        "state_names": {"A": "Hidden, & so"},
    },
    "noticed": lambda rng: {
        "model": "covid",
        "noticed": [["P", "H"], "infectious"][rng.integers(2)],
        "interventions": [{"action": "isolate", "share": 0.9}],
    },
    "by group": lambda rng: (
        TABLE
        | {
            "model": "covid",
            "hospitalised": ec.ByGroup("class", {"a": "frail", "b": 0.4}, default=0),
            "frail": rng.random(),
            "infectiousness": ec.ByGroup("class", {"c": 2}, default=1),
        }
    ),
    "forcing": lambda rng: {
        "forcing": [ec.ByTime({0: "winter", 2.5: 0.3}, "linear", 6), ec.ByCount("I", {0: "winter", 9: 0})][
            rng.integers(2)
        ],
        "winter": rng.uniform(1, 2),
    },
    "births": lambda rng: {"lifespan": D("gamma", mean="life", sd=3), "life": 9, "born": {"V": 0.3, "S": "rest"}},
    "changing factor": lambda rng: {
        "interventions": [
            {"action": "close_links", "factor": ec.ByCount("I", {0: 1, 9: 0.2})},
            {"action": "scale_transmission", "factor": ec.ByTime({0: 1, 3: 0}), "start_prevalence": 0.9, "watch": "S"},
        ]
    },
    "r0": lambda rng: {"r0": rng.uniform(0.5, 0.9)},
    "clock": lambda rng: {"time": "continuous", "unit": rng.choice(["day", "12 hours"]), "reports_per_step": 2},
    "contacts": lambda rng: {"contacts": 3, "bias": rng.uniform(-1, 1)},
    "same step": lambda rng: {"same_step_recovery": True, "recovery": 0.3},
    "named factor": lambda rng: {"infectiousness": {"3": "loud"}, "loud": rng.uniform(2, 9)},
    "share": lambda rng: {"initial_fraction": rng.uniform(0.05, 0.2)},
    "labels": lambda rng: {"initial_nodes": [1, 3], "vaccinated": [2], "efficacy": 0.6, "protection": "all_or_nothing"},
    "start": lambda rng: {"start": {"I": 2, "V": 0.1}, "initial": int(rng.integers(2))},
    "vaccination": lambda rng: {"vaccinated_fraction": 0.1, "strategy": "random", "vaccination_seed": 7},
    "policy": lambda rng: {
        "interventions": [{"action": "test", "share": 0.7}, {"action": "isolate", "share": 0.9, "label": "Stay, home"}]
    },
    "observed": lambda rng: {
        "counted": "new_cases",
        "reporting": rng.uniform(0.1, 0.9),
        "period": 2,
        "lead": 3,
        "dispersion": 5,
        "start_date": "2024-02-29",
    },
    "late reports": lambda rng: {
        "reporting": "found",
        "found": 0.5,
        "delay": {"kind": "gamma", "mean": "late", "sd": 1},
        "late": 2,
    },
}
USUAL = {**SMALL, "transmission": 0.3, "recovery": 0.5, "initial": 3, "runs": 6, "steps": 12}
WRITTEN_FOR_US = {"checksum", "attributes_checksum", "fingerprint"}


def generated(rng, name=None):
    name = name or rng.choice([name for name, each in GENERATORS.items() if name != "les_miserables"])
    declared = declarations(ec.Scenario)
    keys = {key: declared[key].default for key in GENERATORS[name].keys}
    return (
        {"network": name}
        | {key: value * 1.1 if isinstance(value, float) else value for key, value in keys.items()}
        | SMALL
    )


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_DATA", str(write_country(tmp_path / "cache", "United-Kingdom_country_level")))
    rng = np.random.default_rng(1)
    pairs = [(one, (one + gap) % 60) for gap in (1, 2, 7) for one in range(60)]
    (tmp_path / "ties.csv").write_text("from,to,hours\n" + "".join(f"{a},{b},{rng.integers(1, 4)}\n" for a, b in pairs))
    visits = (f"{a},{b},2024-03-0{rng.integers(4, 8)} {rng.integers(8, 12)}:00,600\n" for a, b in pairs)
    (tmp_path / "visits.csv").write_text("from,to,start,minutes\n" + "".join(visits))
    (tmp_path / "people.csv").write_text("class,id\n" + "".join(f"{'abc'[node % 3]},{node}\n" for node in range(60)))
    with contextlib.chdir(tmp_path), warnings.catch_warnings(action="ignore"):  # Such as of rows for other nodes.
        yield


def as_typed(setting):
    return (
        json.dumps(setting)
        if isinstance(setting, dict)
        else ",".join(setting)
        if isinstance(setting, list)
        else setting
    )


def option(key, value):
    """As a person would type it."""
    name = f"--{key.replace('_', '-')}"
    if key == "file":
        return [value]
    if key == "read_options":
        return [word for pair in value.items() for word in option(*pair)]
    if key == "interventions":
        settings = (
            [f"{key}={as_typed(setting)}" for key, setting in each.items() if key != "action"] for each in value
        )
        return [
            word
            for each, rest in zip(value, settings, strict=True)
            for word in ("--intervention", ",".join([each["action"], *rest]))
        ]
    if key == "relations":
        return [name, ",".join(f"{relation}={weight}:{share}" for relation, weight, share in value)]
    if key in ("initial_nodes", "vaccinated"):
        return [name, ",".join(map(str, value))]
    return [name] if value is True else [name, value if isinstance(value, str) else json.dumps(value)]


def typed(scenario):
    keys = {key: value for key, value in scenario.essential().stated().items() if value is not False}
    keys = {key: value for key, value in keys.items() if key not in scenario.unused()}  # As `initial` beside a share.
    keys = {key: value for key, value in keys.items() if key != "network" or value != "file"}
    return [word for pair in keys.items() for word in option(*pair)]


def outcome(runs):
    return (
        {state: runs[state].tolist() for state in runs.states},
        runs.counted().round(9).tolist(),
        runs.scenario.observation,
    )


def holds_everywhere(keys, folder):
    """Whether it can run at all. One that cannot is refused in every form."""
    keys = USUAL | ({"network": "file"} if "file" in keys else {}) | keys
    try:
        scenario = ec.Scenario(**keys)
    except ValueError:
        return False
    scenario.save(f"{folder}/saved.toml")
    forms = [ec.Scenario.load(f"{folder}/saved.toml"), ec.Scenario.from_query(scenario.to_query())]
    assert forms[1] == ec.Scenario(**json.loads(json.dumps(scenario.to_dict()))) == scenario
    try:
        runs = ec.run(scenario)
    except ValueError:
        for form in forms:
            with pytest.raises(ValueError):  # noqa: PT011
                ec.run(form)
        return False
    ec.export(runs, folder, only=["scenario.toml", "reproduce.py"])
    others = [*map(ec.run, [*forms, ec.Scenario.load(f"{folder}/scenario.toml")]), ec.simulate(scenario)]
    for other in (*others, runpy.run_path(f"{folder}/reproduce.py")["runs"]):
        assert outcome(other) == outcome(runs)
    for arguments in (typed(scenario), [f"{folder}/saved.toml"], [f"http://localhost/?{scenario.to_query()}"]):
        result = CliRunner().invoke(main, ["run", *arguments, "--json"])
        assert result.exit_code == 0, result.stderr
        printed = json.loads(result.stdout)
        assert printed["curves"]["I"] == pytest.approx(runs["I"].mean(axis=0))
        assert ec.Scenario(**printed["scenario"]).observation == scenario.observation
    return True


def drawn(names, rng):
    return {key: value for name in names for key, value in FEATURES[name](rng).items()}


def test_every_key_is_drawn():
    rng = np.random.default_rng(1)
    keys = {*USUAL, *drawn(FEATURES, rng), *(key for name in GENERATORS for key in generated(rng, name))}
    assert declarations(ec.Scenario).keys() - keys == WRITTEN_FOR_US


@pytest.mark.parametrize("name", FEATURES)
def test_each_feature(name):
    assert holds_everywhere(drawn([name], np.random.default_rng(1)), "alone")


@pytest.mark.slow
def test_every_pair_of_features():
    rng = np.random.default_rng(2)
    pairs = list(itertools.combinations(FEATURES, 2))
    assert np.mean([holds_everywhere(drawn(pair, rng), f"pair{at}") for at, pair in enumerate(pairs)]) > 0.85


@pytest.mark.slow
def test_random_mixes_of_many():
    rng = np.random.default_rng(3)
    assert np.mean([holds_everywhere(drawn(rng.choice(list(FEATURES), 6), rng), f"mix{at}") for at in range(60)]) > 0.4
