"""`epicore cases`, and `epicore source` with dates, against the library."""

from pathlib import Path

import pytest

import epicore as ec

VILLAGE = "name,house,onset\nAnn,1,2024-03-01\nBo,1,2024-03-06\nCy,1,2024-03-09\nDi,1,\nEd,2,\nFlo,2,\n"
LIST = "--cases village.csv --states I=onset --groups house --undated well --until 2024-03-14"
MODEL = {"model": "SEIR", "transmission": 0.2, "incubation": 0.3, "recovery": 0.3, "unit": "day"}
OPTIONS = " ".join(f"--{key} {value}" for key, value in MODEL.items())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_both_commands_give_what_the_library_does(epicore):
    Path("village.csv").write_text(VILLAGE)
    cases, village = ec.read_cases("village.csv", {"I": "onset"}, groups=["house"], undated="well")
    scenario, given = ec.Scenario(network=village, **MODEL), {"cases": cases, "until": "2024-03-14"}
    found = ec.fit_cases(scenario, **given, vary={"relations.house": (0, 5)}, sweeps=250)
    line = f"cases {LIST} {OPTIONS} --vary relations.house=0:5 --sweeps 250"
    printed = epicore(f"{line} --json").data
    assert printed["summary"] == found.summary().to_dict("index")
    assert [row["probability"] for row in printed["infectors"]] == found.infectors()["probability"].tolist()
    assert "relations.house" in epicore(line).stdout
    first = epicore(f"source {LIST} {OPTIONS} --json").data["nodes"][0]
    assert list(first.values()) == ["Ann", ec.find_source(scenario, **given)["Ann"]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("source karate_club", "--infected or --cases"),
        ("source karate_club --infected 0 --states I=onset", "name its file"),
        (f"cases karate_club {LIST}", "groups make the network"),
    ],
)
def test_what_does_not_go_together_is_refused(epicore, line, message):
    Path("village.csv").write_text(VILLAGE)
    assert message in epicore(line, code=2).stderr
