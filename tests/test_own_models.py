"""A model of one's own, in days, from its checks to its files."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import epicore as ec
from tests.presets import DISEASES

T, D = ec.Transition, ec.Duration
CAUGHT, WAIT = T("S", "I", by="I"), D(mean=2)
TOWN = ec.networks.town(400, seed=1)
COVID = ec.Model("covid", transmission=0.15, susceptibility={"age": {"child": 0.5}}, efficacy=0.6)
SCENARIO = ec.Scenario(
    network=TOWN,
    model=COVID.replace(transitions=COVID.transitions),
    start={"E": 3, "R": [5, 6]},
    vaccinated=[7, 8, 9],
    reports_per_step=2,
    interventions=[
        {"action": "close_links", "relation": "work", "factor": 0.5, "start": 2.5, "duration": 2, "every": 7}
    ],
    runs=40,
)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ec.Model([CAUGHT, T("X", "R", after=WAIT)]), "X → R names the state X, which nobody can reach"),
        (lambda: T("E", {"I": 0.7, "A": 0.2}, after=WAIT), "E → I or A: its shares add to 0.9"),
        (lambda: T("I", "I", after=WAIT), "I → I.*loop of zero length"),
        (
            lambda: ec.Model(
                [CAUGHT, *(T(*pair, after=D("fixed", mean=0)) for pair in ("IR", "RI"))], time="continuous"
            ),
            "I → R is on a loop of zero length",
        ),
        (lambda: T("S", "I", by="I", after=WAIT), "S → I.*one of the two"),
        (lambda: ec.Model([T("S", "I", after=WAIT)]), "nothing spreads"),
        (lambda: ec.Model([CAUGHT, T("I", "R", after=D(mean=0.5))]), "I → R has a mean of 0.5.*continuous"),
        (lambda: ec.Model([CAUGHT, *(T("I", f"R{n}", after=WAIT) for n in range(31))]), "at most 32 states"),
        (lambda: ec.Model([CAUGHT] * 65), "at most 64 transitions"),
        (lambda: D("gamma", mean=3), "takes mean and sd, or mean and shape"),
        (lambda: ec.Model("SIR", transmission=3), "probability"),
        (lambda: ec.simulate(TOWN, COVID, start={"Q": 1}), "state in start"),
        (lambda: ec.simulate(TOWN, COVID, start={"E": [1], "R": [1]}), "two states at the start"),
        (lambda: ec.simulate(TOWN, COVID, start={"E": 401}), "only 400"),
        (lambda: ec.simulate(TOWN, COVID.replace(susceptibility={"age": {"chlid": 1}})), "child"),
        (lambda: ec.simulate(TOWN, ec.Model("SIR"), reports_per_step=2), "continuous"),
        (lambda: ec.sweep(SCENARIO, {"transitions.0.mean": [1, 2]}), "S → E, is caused by neighbours"),
        (lambda: ec.sweep(SCENARIO, {"transmission": [1]}, measures=["final(Q)"]), "takes one of S, E, P"),
    ],
)
def test_nonsense_is_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_it_is_plain_data():
    scenario = ec.Scenario(**SCENARIO.to_dict() | {"network": "town"})
    copies = ec.Scenario.from_toml(scenario.to_toml()), ec.Scenario.from_query(scenario.to_query())
    assert (*copies, pickle.loads(pickle.dumps(scenario))) == (scenario,) * 3


@pytest.mark.slow
@pytest.mark.parametrize("kind", DISEASES)
def test_each_preset_runs_and_its_traces_add_up_to_its_counts(kind):
    runs = ec.simulate(TOWN, ec.Model(kind, transmission=0.3), initial=30, runs=3, seed=1)
    changes = runs.trace(2).to_dataframe()
    assert (runs.cases > 30).all()
    for day in (1, runs.steps // 3, runs.steps):
        states = changes[changes["day"] <= day].groupby("node")["state"].last()
        assert {state: (states == state).sum() for state in runs.states[1:]} == {
            state: runs[state][2, day] for state in runs.states[1:]
        }
    cases = runs.transmissions().cases().query("run == 2")
    assert len(cases) == runs.cases[2]
    assert (cases["interval"].dropna() > 0).all()


@pytest.mark.slow
def test_results_agree_with_one_another_and_on_any_number_of_workers():
    runs = ec.run(SCENARIO.replace(runs=200), workers=1)
    again = ec.simulate(TOWN, runs.model, **{key: getattr(runs.scenario, key) for key in KEYS}, workers=2)
    assert np.array_equal(again["H"], runs["H"])
    assert np.array_equal(ec.run(again.scenario)["H"], runs["H"])
    assert [runs[state][0, 0] for state in "SERV"] == [392, 3, 2, 3]
    assert (sum(runs[state] for state in runs.states) == 400).all()
    assert runs.risk()["risk"].sum() == pytest.approx(runs.cases.mean())
    assert sum(group["H"] for group in runs.by_group("age").values()) == pytest.approx(runs["H"].mean(axis=0))
    assert np.array_equal(runs.entered("D").cumsum(axis=1), runs["D"])
    assert np.array_equal(runs.curves().steps, runs.times)
    outbreaks = sum(runs[state] for state in "PIA")[runs.took_off]
    assert runs.summary()["value"]["peak_step"] == pytest.approx(runs.times[outbreaks.argmax(axis=1)].mean())


KEYS = ("start", "vaccinated", "reports_per_step", "interventions", "runs", "seed")


@pytest.mark.slow
def test_durations_and_rates_can_be_swept():
    scenario = ec.Scenario(
        network="complete", nodes=50, model="influenza", start={"I": 50}, runs=400, reports_per_step=4
    )
    axes = {"transitions.2.mean": [2, 6], "transmission": [5.0]}
    table = ec.sweep(scenario, axes, measures=["curve_all(I)", "final_all(R)"], progress=False)
    curves = table.query("measure == 'curve_all(I)'")
    means = curves.groupby("transitions.2.mean")["value"].sum() / 4 - 1 / 8
    assert means.tolist() == pytest.approx([2, 6], abs=4.5 * 1.5 / np.sqrt(20_000))
    assert curves["step"].tolist()[:3] == [0, 0.25, 0.5]
    assert table.query("measure == 'final_all(R)'")["value"].tolist() == [50, 50]
    assert ec.plots.sweep(table, "curve_all(I)").opts.get().kwargs["xlabel"] == "Day"


@pytest.mark.slow
def test_an_export_speaks_in_days_and_repeats_itself(tmp_path):
    runs = ec.run(SCENARIO.replace(network=TOWN.with_attributes({"odd": np.arange(400) % 2})))
    tables = [f"{name}.csv" for name in ("curves", "aligned", "runs", "groups", "traces", "reproduction")]
    others = ["curves.svg", "transmissions.svg", "reproduce.py", "scenario.toml", "network.json"]
    ec.export(runs, tmp_path, traces=3, split_by="age", only=tables + others)
    assert all("day" in pd.read_csv(tmp_path / name) for name in tables)
    assert "Day (mean" in (tmp_path / "curves.svg").read_text("utf-8")
    script = subprocess.run([sys.executable, "reproduce.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert script.stdout.split() == runs.summary().to_csv().split()


@pytest.mark.slow
def test_the_command_line_takes_it_all():
    command = [sys.executable, "-m", "epicore", "run", "town", "--nodes", "400", "--model", "covid", "--runs", "40"]
    command += ["--transmission", "1.5", "--start", "E=3,R=0.1", "--susceptibility", "age.child=0.5", "--json"]
    command += ["--time", "continuous", "--intervention", "test,states=I,H,group=age:adult,senior,delay=0.5"]
    printed = json.loads(subprocess.check_output(command, text=True))
    test = {"action": "test", "states": ["I", "H"], "group": {"age": ["adult", "senior"]}, "delay": 0.5}
    scenario = ec.Scenario(
        network="town",
        nodes=400,
        model="covid",
        runs=40,
        transmission=1.5,
        start={"E": 3, "R": 0.1},
        susceptibility={"age": {"child": 0.5}},
        interventions=[test],
    )
    assert printed["costs"][0]["value"] == pytest.approx(ec.run(scenario).costs()["value"].item())
