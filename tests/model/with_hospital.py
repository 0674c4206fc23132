"""Run by test_presets.py, on a copy of the package that has the preset SIHR.

Nobody in hospital transmits, so H and R together must behave as the R of SIR.
"""

import numpy as np
import pytest
from click.testing import CliRunner

import epicore as ec
from epicore.cli import main
from epicore.ui.animation._animation import Animation
from epicore.ui.outbreak._curves import LiveCurves
from epicore.ui.shell._page import Dashboard
from epicore.ui.sidebar._scenario_form import ScenarioForm
from epicore.ui.state import Store

NETWORK = ec.networks.barabasi_albert(500, mean_degree=6, seed=1)
SIR = ec.Model("SIR", transmission=0.1, recovery=0.5)


def sihr(**changes):
    return ec.Model("SIHR", transmission=0.1, recovery=0.5, **changes)


@pytest.mark.parametrize("interventions", [[], [{"action": "isolate", "share": 0}]], ids=["lanes", "events"])
def test_simulation(interventions):
    start = {"initial": 25, "runs": 4096, "interventions": interventions}
    runs, plain = ec.simulate(NETWORK, sihr(discharge=0.2), seed=1, **start), ec.simulate(NETWORK, SIR, seed=2, **start)
    assert runs.states == ("S", "I", "H", "R", "V")
    assert abs(runs.cases.mean() - plain.cases.mean()) < 4 * plain.cases.std() * (2 / 4096) ** 0.5
    assert runs["H"].sum() / runs.cases.sum() == pytest.approx(1 / 0.2, abs=4 * 4.5 / runs.cases.sum() ** 0.5)
    assert (runs["R"][:, -1] == runs.cases).all()
    assert set(runs.trace(0).to_dataframe()["state"]) == {"I", "H", "R"}
    assert "Hospitalised" in runs._repr_html_()
    assert "Hospitalised" in [curve.label for curve in runs.plot()]


@pytest.mark.parametrize("theory", ["well_mixed", "degree_based", "individual", "message_passing"])
def test_theory(theory):
    curve, plain = (ec.predict(NETWORK, model, theory=theory, initial=25, steps=40) for model in (sihr(), SIR))
    np.testing.assert_allclose(curve["H"] + curve["R"], plain["R"], rtol=1e-9)
    np.testing.assert_allclose(np.diff(curve["R"]), 0.25 * curve["H"][:-1], atol=1e-9)
    assert ec.threshold(NETWORK, sihr(), theory=theory) == pytest.approx(ec.threshold(NETWORK, SIR, theory=theory))


def test_what_does_not_cover_it_says_so():
    assert ec.outbreak_chance(NETWORK, sihr()) == ec.outbreak_chance(NETWORK, SIR)
    with pytest.raises(ValueError, match="not SIHR, which has several states after the infectious one"):
        ec.predict(NETWORK, sihr().replace(recovery=1), theory="sun")


def test_measured_threshold():
    found, plain = (
        ec.measure_threshold(ec.Scenario(network=NETWORK, model=model), progress=False).iloc[0]
        for model in (sihr(), SIR)
    )
    assert abs(found["value"] - plain["value"]) < (found["high"] - found["low"]) + (plain["high"] - plain["low"])
    assert found["message_passing"] == pytest.approx(plain["message_passing"])


def test_sweeps_files_and_commands():
    scenario = ec.Scenario(nodes=100, model="SIHR", discharge=0.4, initial=5)
    assert ec.Scenario.from_toml(scenario.to_toml()) == scenario
    assert "discharge" not in ec.Scenario().to_toml()
    table = ec.sweep(scenario, {"discharge": [0.1, 1]}, measures=["curve(H)"], progress=False)
    assert table.groupby("discharge")["value"].max().is_monotonic_decreasing
    assert "discharge=0.4" in CliRunner().invoke(main, "run --nodes 50 --model SIHR --discharge 0.4").stdout


def test_page_and_links():
    store = Store.from_query("nodes=100&model=SIHR&discharge=0.4")
    Dashboard(store)
    form = ScenarioForm(store, ["parameters"]).form
    assert not store.error
    assert "Discharge δ" in [field["label"] for field in form.fields]
    assert "discharge" not in form.state["hidden"]
    form.enter("discharge", 0.1)
    assert Store.from_query(store.link()).runs.model.discharge == 0.1
    assert isinstance(store.threshold, float)
    assert "Hospitalised, mean" in LiveCurves(store).sent["lines"]["name"]
    run = Animation(store).__panel__().run
    assert [run["states"][code]["key"] for code in run["shown"]] == ["S", "I", "H", "R"]
    store.edit(model="SIR")
    assert not form.fields
