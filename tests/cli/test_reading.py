"""The options that say how to read a file."""

from collections import Counter
from pathlib import Path

import pytest

from epicore.cli import main
from epicore.cli._main import COMMANDS

VISITS = "a,b,when\nann,bo,1\nann,bo,2\nbo,cy,2\n"
FIT = "--observed ill.csv --vary transmission=0.1:0.9 --draws 50 --rounds 1 --unit day --json --quiet"


@pytest.mark.parametrize("name", COMMANDS)
def test_no_option_is_declared_twice(name):
    flags = Counter(flag for option in main.get_command(None, name).params for flag in option.opts)
    assert max(flags.values()) == 1


def test_time_is_the_models_and_the_column_has_its_own_option(epicore):
    Path("visits.csv").write_text(VISITS)
    scenario = epicore("run visits.csv --contact-time when --time continuous --json").data["scenario"]
    assert (scenario["time"], scenario["read_options"]) == ("continuous", {"time": "when"})
    assert "--contact-time" in epicore("run visits.csv --time when", code=2).stderr


def test_typed_values_get_their_meaning(epicore):
    Path("visits.txt").write_text("1.5\tnone\tw\nann\tbo\t1\nbo\tcy\t2\n")
    line = "run visits.txt --source 1.5 --target none --weight none --relation 2 --separator tab --header true --json"
    assert epicore(line).data["scenario"]["read_options"] == {
        "source": "1.5",
        "target": "none",
        "weight": False,
        "relation": 2,
        "separator": "\t",
        "header": True,
    }


@pytest.mark.filterwarnings("always:.*Nothing says what unit the times are in")
def test_advice_names_the_files_options_and_not_the_models(epicore):
    Path("visits.csv").write_text("from,to,time\nann,bo,5\nbo,cy,2\n")
    assert "--weight 'time' or --contact-time 'time'" in epicore("info visits.csv", code=1).stderr
    assert "--contact-unit 'second'" in epicore("info visits.csv --contact-duration 1 --time continuous").stderr


@pytest.mark.slow
@pytest.mark.parametrize(("flag", "second"), [("--day-first", "2024-02-01"), ("--month-first", "2024-01-02")])
@pytest.mark.filterwarnings("ignore:The fit has not converged", "ignore:The data say little")
def test_in_a_fit_one_flag_serves_the_counts_and_a_network_with_dates(epicore, flag, second):
    Path("ill.csv").write_text("date,ill\n1/1/2024,1\n1/2/2024,2\n")
    Path("visits.csv").write_text("from,to,date\nann,bo,1/1/2024\nbo,cy,1/2/2024\n")
    summed = epicore(f"fit {flag} visits.csv {FIT}").data
    assert "read_options" not in summed["scenario"]
    assert [row["date"][:10] for row in summed["curves"] if row["observed"]][1] == second
    timed = epicore(f"fit {flag} visits.csv --contact-duration '1 day' {FIT}").data
    assert timed["scenario"]["read_options"]["day_first"] is (flag == "--day-first")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The fit has not converged", "ignore:The data say little")
def test_each_question_about_counts_names_an_option_that_answers_it(epicore):
    rows = [f"{place},{day},{count}" for place in ("North", "South") for day, count in enumerate([1, "<5", 8])]
    Path("ill.csv").write_text("\n".join(["region,day,ill", *rows]))
    assert "--only 'region=North'" in epicore(f"fit {FIT}", code=1).stderr
    assert "--censored 'gap'" in epicore(f"fit {FIT} --only region=North", code=1).stderr
    found = epicore(f"fit {FIT} --only region=North --censored gap --count-separator ,").data
    assert [row["observed"] for row in found["curves"]] == [1, None, 8]
