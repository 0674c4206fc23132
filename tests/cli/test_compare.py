import runpy
from pathlib import Path

import pandas as pd
import pytest

import epicore as ec

SCENARIO = ec.Scenario(nodes=100, transmission=0.1, recovery=0.3, initial=3, runs=16)
START = "compare --nodes 100 --transmission 0.1 --recovery 0.3 --initial 3 --runs 16"
MASKS = "--policy Masks=scale_transmission,factor=0.5"
POLICIES = {
    "Find": [{"action": "test"}, {"action": "isolate", "share": 0.8}],
    "Masks": {"action": "scale_transmission", "factor": 0.5},
}
PRICES = {"tests": 2, "person-steps isolated": 5, "person-steps affected": 1}


@pytest.mark.slow
def test_it_prints_and_saves_the_librarys_comparison(epicore):
    Path("policies.toml").write_text('[[Find]]\naction = "test"\n[[Find]]\naction = "isolate"\nshare = 0.8\n')
    priced = " ".join(f"--price '{unit}={price}'" for unit, price in PRICES.items())
    data = epicore(f"{START} --policies policies.toml {MASKS} --outcome peak --cap 20 {priced} --json --out saved").data
    expected = ec.compare_policies(SCENARIO, POLICIES, outcomes=["peak"], progress=False)
    assert data["table"] == expected.table.to_dict("records")
    assert [row["above_cap"] for row in data["chances"]] == (expected.values() > 20).mean().tolist()
    assert pd.read_csv("saved/worth.csv")["cost"].tolist() == pytest.approx(expected.worth(PRICES)["cost"].tolist())
    assert "Worth having" in Path("saved/worth.svg").read_text()
    assert runpy.run_path("saved/reproduce.py")["comparison"].table.equals(expected.table)


def test_settings_in_doubt_come_from_a_table(epicore):
    Path("rows.csv").write_text("mean_degree\n4\n8\n")
    rows = pd.DataFrame({"mean_degree": [4, 8]})
    expected = ec.compare_policies(SCENARIO, {"Masks": POLICIES["Masks"]}, over=rows, progress=False)
    assert repr(expected) in epicore(f"{START} {MASKS} --over rows.csv").stdout


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::epicore._base.Doubt")
def test_a_saved_fit_brings_its_own_scenario(epicore):
    fit = ec.fit(SCENARIO, [3, 4, 6, 9], vary={"transmission": (0.02, 0.3)}, draws=50, rounds=1, seed=1, progress=False)
    fit.save("fit.json")
    expected = ec.compare_policies(SCENARIO, {"Masks": POLICIES["Masks"]}, over=fit, progress=False)
    assert epicore(f"compare {MASKS} --over fit.json --json").data["table"] == expected.table.to_dict("records")


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("", 2, "give --policies FILE"),
        ("--policy scale_transmission,factor=0.5", 2, "NAME=ACTION"),
        ("--policies contacts.csv", 1, "contacts.csv: this is not valid TOML"),
        (f"{MASKS} --price tests=3", 1, "unknown unit of cost"),
        (f"{MASKS} --over rows.csv", 2, "recovery is both fixed and in doubt"),
        (f"{MASKS} --over gaps.csv", 1, "an empty cell"),
    ],
)
def test_faults_are_named_before_any_run(epicore, options, code, words):
    Path("rows.csv").write_text("recovery\n0.2\n0.4\n")
    Path("gaps.csv").write_text("mean_degree,initial\n4,\n5,2\n")
    assert words in epicore(f"{START} {options}", code).stderr
