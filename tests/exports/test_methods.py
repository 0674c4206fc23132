import re
from pathlib import Path

import networkx as nx
import pytest

import epicore as ec
from epicore._base import declarations
from epicore.clock import Clock
from epicore.exports.methods._interventions import intervention_sentences
from epicore.exports.methods._network import PUBLIC_NODES
from epicore.exports.methods._references import OF_GENERATORS, OF_THEORIES
from epicore.model import ACTIONS, TIMING
from epicore.networks import GENERATORS
from epicore.theory import THEORIES

SMALL = ec.Scenario(nodes=60, runs=8, steps=6)
TIMED = SMALL.replace(network="activity_driven", snapshots=10)
T, D = ec.Transition, ec.Duration


def methods(scenario, **keys):
    return ec.run(scenario.replace(**keys)).methods()


def assert_says(text, *phrases):
    assert [phrase for phrase in phrases if phrase not in text] == [], text
    paragraph, references = text.split("\n\nReferences\n")
    cited = list(dict.fromkeys(re.findall(r"\[(\d+)\]", paragraph)))
    assert cited == re.findall(r"^\[(\d+)\]", references, re.MULTILINE) == [str(n + 1) for n in range(len(cited))]


def test_a_scenario_is_stated_with_its_references():
    runs = ec.run(SMALL.replace(transmission=0.35, recovery=0.6, initial=3, seed=77, network_seed=5, steps=None))
    assert_says(
        runs.methods(theories=["message_passing"]),
        *("“Barabási–Albert” generator [1] (nodes 60, mean degree 8, seed 5)", "240 undirected edges"),
        *("λ = 0.35", "I → R with probability 0.6 per step", "3 random nodes in I", "random seed 77"),
        *("8 independent runs", "until nothing could change", f"reached {runs.take_off_level} cases"),
        *(f"epicore {ec.__version__}", "Science 286, 509", "Karrer and M. E. J. Newman", "Wilson"),
    )


@pytest.mark.slow
def test_an_own_disease_is_stated_with_the_transmission_that_r0_gave():
    course = [
        T("S", "E", by={"I": 1, "A": 0.4}),
        T("E", {"I": 0.7, "A": 0.3}, after=D("gamma", mean=3, sd=1.5)),
        T("I", "R", after=D("table", values=[2, 6], counts=[3, 1])),
        T("A", "R", after=D("fixed", mean=2)),
    ]
    runs = ec.run(SMALL.replace(model=course, time="continuous", unit="day", r0=2.5, start={"E": 2, "R": [7]}))
    text = runs.methods()
    assert_says(
        text,
        *("continuous time", "A (strength 0.4)", "E → I (70%) or A (30%) after a gamma wait (mean 3 days, sd 1.5)"),
        *("2, 6, with weights 3, 1; mean 3 days", "A → R after 2 days", "reproduction number of 2.5"),
        "Each run began with 2 random nodes in E, 1 chosen node (7) in R and all others in S.",
        f"{runs.unfinished.sum()} had not ended",
    )
    stated = runs.model.replace(transmission=float(re.search(r"λ = ([\d.]*\d)", text)[1]))
    assert ec.reproduction_number(runs.network, stated) == pytest.approx(2.5, rel=1e-4)


@pytest.mark.slow
def test_runs_without_a_scenario_are_stated_from_what_ran():
    days = ec.TemporalNetwork.from_snapshots([nx.path_graph(4), nx.star_graph(3)], unit="day")
    network = days.repeat(every="week", until="3 weeks").start_at("random")
    runs = ec.simulate(network, ec.Model("SI", unit="day"), initial=[2], vaccinated=[3], runs=4)
    assert_says(
        runs.with_take_off_level(2).methods(),
        *(network.fingerprint, "repeated every 7 days, until 21 days had passed", "uniformly random moment"),
        *("only while a contact lasted", "One step was one day", "vaccine was given to 1 chosen node (3)"),
        *("1 chosen node (2) in I", "reached 2 cases", f"random seed {runs.seed}"),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        (
            SMALL.replace(model="SEIRS", contacts=2, efficacy=0.5, vaccinated_fraction=0.1, weights="poisson"),
            {"nodes": 61, "mean_degree": 6, "network_seed": 2, "mean_weight": 2, "weights_seed": 2, "waning": 0.3}
            | {"incubation": 0.3, "contacts": 3, "bias": 1, "efficacy": 0.6, "protection": "all_or_nothing"}
            | {"vaccinated_fraction": 0.2, "strategy": "k_core", "initial_fraction": 0.1, "unit": "week"}
            | {"susceptibility": {"3": 2}, "infectiousness": [2] * 60, "shuffle": "edges", "time": "continuous"},
        ),
        (SMALL, {"same_step_recovery": True, "weights": "relations", "initial": [4], "runs": 9, "steps": 7}),
        (
            TIMED,
            {"window_start": 2, "window_end": 8, "repeat": 20, "start_at": 3, "shuffle": "reversed", "links": 3}
            | {"timing": "averaged"},
        ),
    ],
)
def test_each_setting_shows_in_the_text(scenario, changes):
    def setting(text):
        """Without what the runs and the network's size would change anyway."""
        return re.sub(r"The network had .*?\. (?=[A-Z])", "", re.split(r" Of these| A run counted", text)[0])

    before = setting(methods(scenario))
    assert [key for key, value in changes.items() if setting(methods(scenario, **{key: value})) == before] == []


_OTHER = {"relation": "work", "spare": "home", "links": "strongest", "strategy": "random", "nodes": [1], "state": "E"}
_OTHER |= {"states": ["E"], "within": "class", "repeat": True, "group": {"age": "child"}, "label": "Plan B"}
_OTHER |= {"watch": ["E"]}


@pytest.mark.parametrize("action", ACTIONS)
def test_each_setting_of_an_intervention_shows_in_the_text(action):
    example = {"action": action, **ACTIONS[action].example}
    bare = {key: value for key, value in example.items() if key not in ("links", "share", "strategy")}
    starts = [example, example | {"start_cases": 5, "duration": 1}, example | {"duration": 1}, bare]
    starts.append(example | {"links": "weakest", "share": 0.5})
    starts += [example | {"start_prevalence": 0.1}, example | {"end_prevalence": 0.1}]

    def text(settings):
        try:
            return next(intervention_sentences([ec.Intervention(**settings)], Clock()))
        except ValueError:
            return None

    for key in (*ACTIONS[action].settings, *TIMING, "group", "label"):
        share = declarations(ec.Intervention)[key].bounds == (0, 1) if key not in _OTHER else False
        value = _OTHER.get(key, 0.25 if share else 2)
        pairs = [(text(start), after) for start in starts if (after := text(start | {key: value}))]
        assert pairs, key
        assert all(before != after for before, after in pairs), key


def test_a_policy_reads_as_it_acts():
    closing = {"action": "close_links", "relation": "school", "start_cases": 2, "within": "class", "duration": 6}
    assert list(intervention_sentences([ec.Intervention(**closing)], Clock(True, "day"))) == [
        "In each class separately, once 2 cases had been detected, the “school” links were closed; "
        "this held for 6 days."
    ]


def test_public_data_is_credited_only_if_it_is_that_data(shared_data, tmp_path):
    office = ec.read_network(shared_data / "contacts/workplace_InVS_tij.dat.zip")
    text = methods(SMALL, network=office.with_weights("rescaled"))
    assert_says(text, "Network Science 3, 326", "seconds of contact", "rescaled to a mean of 1")
    assert str(shared_data) not in text
    (namesake := tmp_path / "primaryschool.csv").write_text("source,target\na,b\n")
    assert "SocioPatterns" not in methods(SMALL, file=namesake)


def test_the_tables_of_references_keep_up():
    assert PUBLIC_NODES.keys() == ec.io.CATALOGUE.keys()
    assert OF_THEORIES.keys() == THEORIES.keys()
    assert OF_GENERATORS.keys() <= GENERATORS.keys()
    assert f"\nversion: {ec.__version__}\n" in (Path(__file__).parents[2] / "CITATION.cff").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "phrases"),
    [
        (ec.run, ["8 independent runs"]),
        (
            lambda each: ec.sweep(each, {"network": ["erdos_renyi", "lattice"]}, draws=2),
            ["network over (erdos_renyi [1], lattice)", "Erdős", "each of 2 draws", "degree-based"],
        ),
        (
            lambda each: ec.compare_policies(each, {"Masks": {"action": "scale_transmission", "factor": 0.5}}),
            ["“Masks”, from the start, λ was multiplied by 0.5", "paired"],
        ),
        (lambda each: ec.compare_strategies(each, strategies=["degree"], doses=[3]), ["“Degree”, with 3 doses"]),
        (
            lambda each: ec.fit(each.replace(initial=3), [3, 5, 9, 8], vary={"transmission": (0.1, 0.5)}, seed=4),
            ["prior uniform from 0.1 to 0.5", "4 observed counts", "Poisson", "random seed 4"],
        ),
    ],
    ids=["runs", "sweep", "policies", "strategies", "fit"],
)
def test_every_export_has_its_methods(study, phrases, tmp_path):
    ec.export(study(SMALL.replace(steps=None)), tmp_path, only="methods.txt")
    assert_says((tmp_path / "methods.txt").read_text("utf-8"), *phrases)


@pytest.mark.filterwarnings("ignore:The fit has not converged", "ignore:The data say little", "ignore:The estimate of")
def test_a_study_states_only_values_that_it_used(tmp_path):
    from scipy.stats import gamma

    vary = {"transmission": (0.3, 0.5), "recovery": gamma(40, scale=0.01), "reporting": (0.5, 0.9)}
    fit = ec.fit(SMALL.replace(initial=3), [3, 5, 9, 8], vary=vary, seed=4, draws=50, rounds=1)
    ec.export(fit, tmp_path / "fit", only="methods.txt")
    text = (tmp_path / "fit" / "methods.txt").read_text("utf-8")
    assert_says(text, "prior scipy.stats.gamma(40, scale=0.01), of median 0.397")
    stated = [re.search(each, text)[1] for each in (r"λ = (0\.\d+)", r"R with probability (0\.\d+)", r"be ([\d.]+)%")]
    estimate, (low, high) = fit.scenario, fit.samples["recovery"].quantile([0.05, 0.95])
    assert_says(text, f"recovery {estimate.recovery} ({low:.3g} to {high:.3g})")
    assert [*map(float, stated)] == pytest.approx(
        [estimate.transmission, estimate.recovery, 100 * estimate.reporting], rel=1e-3
    )

    ec.export(ec.sweep(SMALL, {"transmission": [0.03, 0.07]}), tmp_path / "sweep", only="methods.txt")
    assert_says((tmp_path / "sweep" / "methods.txt").read_text("utf-8"), "the first of these points", "λ = 0.03 ")


def test_only_the_curves_that_are_drawn_are_described(tmp_path):
    def described(runs, name, only):
        ec.export(runs, tmp_path / name, only=["methods.txt", *only])
        text = (tmp_path / name / "methods.txt").read_text("utf-8")
        return "Curves are" in text, "Aligned curves" in text

    runs = ec.run(SMALL.replace(transmission=0.6, steps=None))
    assert described(runs, "none", ["summary.csv"]) == (False, False)
    assert described(runs, "plain", ["curves.csv"]) == (True, False)
    assert described(runs, "aligned", ["aligned.csv"]) == (False, True)
    assert "urves" not in runs.methods()
    assert "Final size" not in methods(SMALL, transmission=0)


def test_the_reproduction_number_is_stated_after_calibrate():
    network = ec.networks.barabasi_albert(200, seed=1)
    runs = ec.simulate(network, ec.calibrate(network, ec.Model("SIR"), r0=2.2), runs=4, seed=1)
    assert_says(runs.methods(), "basic reproduction number of 2.2")
