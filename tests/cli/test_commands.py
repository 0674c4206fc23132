import inspect
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import epicore as ec
from epicore._base._parameters import declarations
from epicore.cli._main import COMMANDS

READ = "contacts.csv --source who --target whom --weight days"


def network():
    return ec.read_network("contacts.csv", source="who", target="whom", weight="days")


def test_every_key_of_a_scenario_and_of_reading_is_an_option(epicore):
    text = epicore("run --help").stdout
    keys = declarations(ec.Scenario).keys() - {
        "file",
        "checksum",
        "attributes_checksum",
        "read_options",
        "fingerprint",
        "interventions",
    }
    keys |= inspect.signature(ec.read_network).parameters.keys() - {"path", "limits"}
    assert [key for key in keys if f"--{key.replace('_', '-')} " not in text] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_each_help_page_parse(epicore, name):
    from epicore.cli import main

    Path("my-lessons").mkdir()
    examples = [
        shlex.split(line)[2:]
        for line in epicore(f"{name} --help").stdout.splitlines()
        if line.startswith("    epicore")
    ]
    assert examples
    for words in examples:
        assert main.get_command(None, name).make_context(name, words).params


def test_help_loads_nothing_heavy():
    code = """if True:
        import sys
        from epicore.cli import main
        main(["--help"], standalone_mode=False)
        assert "numpy" not in sys.modules
        for name in main.list_commands(None):
            main([name, "--help"], standalone_mode=False)
        assert not {"pandas", "networkx", "scipy.sparse", "bokeh", "matplotlib"} & set(sys.modules)
    """
    subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )


def test_run_gives_the_librarys_numbers(epicore):
    data = epicore(
        "run watts-strogatz --nodes 300 --weights relations --relations home=3:0.25,work=1:0.75 --model seirs "
        "--incubation 0.3 --contacts 4 --bias -0.5 --recovery 0.2 --initial-nodes 3,4 --vaccinated 7 --steps 40 "
        "--seed 5 --intervention close_links,relation=work,start=20 --intervention 'vaccinate doses=1,nodes=8,9' "
        "--theory individual --json"
    ).data
    net = ec.networks.watts_strogatz(300, mean_degree=8, rewiring=0.3, seed=5)
    net = net.with_weights("relations", relations={"home": (3, 0.25), "work": (1, 0.75)}, seed=5)
    model = ec.Model("SEIRS", incubation=0.3, contacts=4, bias=-0.5, recovery=0.2)
    measures = [
        ec.Intervention("close_links", relation="work", start=20),
        ec.Intervention("vaccinate", doses=1, nodes=[8, 9]),
    ]
    start = {"initial": [3, 4], "vaccinated": [7], "steps": 40, "interventions": measures}
    runs = ec.simulate(net, model, **start, seed=5)
    assert data["curves"]["E"] == runs["E"].mean(axis=0).tolist()
    assert data["summary"]["peak"]["value"] == runs.summary().loc["peak", "value"]
    assert data["curves"]["I_individual"] == ec.predict(net, model, theory="individual", **start)["I"].tolist()
    assert ec.Scenario(**data["scenario"]).interventions == tuple(measures)


@pytest.mark.slow
def test_run_saves_a_scenario_that_repeats_it_and_takes_changes(epicore):
    first = epicore(f"run {READ} --initial-nodes '\"Doe, Di\",=ed' --contacts 2 --out results --json")
    assert "5 nodes and 5 edges" in first.stderr
    assert first.data["scenario"]["initial_nodes"] == ["Doe, Di", "=ed"]
    assert pd.read_csv("results/curves.csv")["I"].tolist() == pytest.approx(first.data["curves"]["I"])
    again = epicore("run results/scenario.toml --json --quiet")
    assert (again.data, again.stderr) == (first.data, "")

    changed = epicore("run results/scenario.toml --contacts all --initial 3 --weight none --json").data
    assert changed["curves"]["I"][0] == 3
    assert "contacts" not in changed["scenario"]
    assert changed["scenario"]["read_options"] == {"source": "who", "target": "whom", "weight": False}

    assert "or replace it with --overwrite" in epicore(f"run {READ} --out results", code=1).stderr
    Path("contacts.csv").write_text("who,whom,days\na,b,1\n")
    assert "has changed since" in epicore("run results/scenario.toml", code=1).stderr


def test_run_takes_a_link_from_the_page(epicore):
    scenario = ec.Scenario(network="lattice", nodes=100, model="SI", runs=4)
    data = epicore(f"run 'http://localhost:5006/?{scenario.to_query()}&tab=sweep' --json").data
    assert ec.Scenario(**data["scenario"]) == scenario


def test_no_outbreak_is_null_in_json_and_a_dash_in_text(epicore):
    assert epicore("run karate_club --transmission 0 --json").data["summary"]["peak"]["value"] is None
    assert "nan" not in epicore("run karate_club --transmission 0").stdout.lower()


@pytest.mark.filterwarnings("always:--bias has no effect", "always:.*almost for certain")
def test_settings_that_mislead_get_a_warning(epicore):
    assert "Warning: --bias has no effect" in epicore("run --nodes 50 --bias 1").stderr
    assert "almost for certain" in epicore("run --nodes 50 --weights identical --mean-weight 100").stderr
    assert "Warning" not in epicore("sweep --nodes 50 --bias 1 --vary contacts=all,2").stderr


def test_sweep_gives_the_librarys_table_and_resumes(epicore):
    line = (
        f"sweep {READ} --intervention scale_transmission,factor=1 --vary transmission=0.01:1:3:log "
        "--vary interventions.0.factor=0:0.3:4 --measure final_size_all --theory none --folder points --json"
    )
    scenario = ec.Scenario(network=network(), interventions=[ec.Intervention("scale_transmission", factor=1)])
    axes = {"transmission": [0.01, 0.1, 1], "interventions.0.factor": [0, 0.1, 0.2, 0.3]}
    expected = ec.sweep(scenario, axes, measures=["final_size_all"], theories=[])
    pd.testing.assert_frame_equal(pd.DataFrame(epicore(line).data["table"]), expected, check_exact=True)
    times = [path.stat().st_mtime_ns for path in sorted(Path("points").iterdir())]
    epicore(f"{line} --out table.csv")
    assert [path.stat().st_mtime_ns for path in sorted(Path("points").iterdir())] == times
    pd.testing.assert_frame_equal(pd.read_csv("table.csv"), expected)


@pytest.mark.slow
def test_vaccinate_names_the_hub_by_its_label(epicore):
    line = f"vaccinate {READ} --transmission 0.5 --doses 1 --strategy random --strategy degree"
    data = epicore(f"{line} --json").data
    assert data["best"] == {"strategy": "degree", "doses": 1, "nodes": ["cy"]}
    expected = ec.compare_strategies(
        network(), ec.Model("SIR", transmission=0.5), strategies=["random", "degree"], doses=1, seed=1
    )
    assert [row["averted"] for row in data["table"]] == expected.table["averted"].tolist()
    assert epicore(line).stdout.splitlines()[-1].split() == ["cy", "4", "8"]


@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_info_describes_a_network(epicore):
    data = epicore(f"info {READ} --json").data
    assert (data["nodes"], data["edges"], data["diameter"], data["report"]["weight"]) == (5, 5, 2, "days")
    assert data["probabilities"]["median"] == pytest.approx(0.2)
    # Each of the 19 neighbours but the infector may be infected.
    assert epicore("info complete --nodes 20 --json").data["thresholds"]["message_passing"] == pytest.approx(
        1 / 18, rel=1e-3
    )
    assert "threshold" in epicore("info karate_club --model SI").stdout


def test_a_public_network_is_taken_by_name(epicore, shared_data, monkeypatch):
    monkeypatch.setenv("EPICORE_DATA", str(shared_data / "pu-table"))
    monkeypatch.delattr("epicore.io._catalogue._download")
    assert epicore("run power-grid --runs 1 --json").data["network"] == {"nodes": 4941, "edges": 6594}


def test_a_label_cannot_drive_the_terminal(epicore):
    Path("odd.csv").write_text("source,target\n\x1bcgone,b\n\x1bcgone,c\n\x1bcgone,d\n")
    assert "\\x1bcgone" in epicore("vaccinate odd.csv --doses 1 --strategy degree").stdout


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("rnu", 2, "No such command"),
        ("run --transmission 5", 2, "from 0 to 1; got 5"),
        ("run --transmission nan", 2, "from 0 to 1"),
        ("run --nodes many", 2, "got 'many'"),
        ("run --model SRI", 2, "did you mean"),
        ("run --nodes 5 --mean-degree 8", 1, "mean"),
        ("run --nodes 2000000000", 1, "memory|at most"),
        ("run --model SEIR --same-step-recovery", 1, "no meaning"),
        ("run --model SIS --theory neighbourhood", 1, "not SIS"),
        ("run --initial 2 --initial-fraction 0.1", 2, "not both"),
        ("run --initial-nodes ann", 1, "not in the network"),
        ("run --intervention masks", 2, "unknown action"),
        ("run --intervention isolate,0.5", 2, "name=value"),
        ("run --intervention isolate,shares=0.5", 2, "did you mean 'share'"),
        ("run --relations home", 2, "name=value"),
        ("run --weight days", 2, "none is given"),
        ("run --traces 3", 2, "give --out"),
        ("run --split-by ward --out results", 1, "node attribute"),
        ("run latice", 1, "did you mean 'lattice'"),
        ("run missing.csv", 1, "missing.csv: no such file"),
        ("run missing.toml", 1, "missing.toml: No such file"),
        ("run .", 1, "directory"),
        ("run contacts.csv --network lattice", 2, "once"),
        ("run contacts.csv --source nobody", 1, "nobody"),
        ("run --out contacts.csv", 1, "exists already"),
        ("run --out contacts.csv/results", 1, "is a file"),
        ("sweep", 2, "what to vary"),
        ("sweep --vary transmision=0.1", 1, "did you mean 'transmission'"),
        ("sweep --vary transmission=0.1:0.5:0.1", 2, "FIRST:LAST:COUNT"),
        ("sweep --vary transmission=0:0.5:4:log", 2, "above 0"),
        ("sweep --vary transmission=0.1 --transmission 0.2", 2, "both fixed and varied"),
        ("sweep --vary bias=0,1", 1, "would change nothing"),
        ("sweep --measure size", 1, "unknown measure"),
        ("vaccinate --doses 5 --fraction 0.1", 1, "not both"),
        ("vaccinate karate_club --doses 40", 1, "ask for fewer"),
        ("vaccinate --strategy degre", 1, "did you mean 'degree'"),
        ("info", 2, "name a network"),
        ("reproduce sun", 2, "--out"),
        ("reproduce moon --out report", 1, "moon"),
        ("serve --prefix 'a b'", 2, "such as /epidemics"),
        ("serve --lessons nowhere", 2, "does not exist"),
        ("serve --max-nodes 0", 2, "at least 1"),
    ],
)
def test_bad_input_gets_its_cause_and_nothing_else(epicore, line, code, cause):
    result = epicore(line, code)
    assert any(part in result.stderr for part in cause.split("|")), result.stderr
    assert result.stdout == ""


def test_the_librarys_cures_are_given_as_options(epicore):
    Path("two.csv").write_text("source,target,alpha,beta\na,b,1,2\nb,c,3,4\n")
    assert "with --weight 'alpha' or --weight false" in epicore("run two.csv", code=1).stderr
    epicore("run two.csv --weight false")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_progress_shows_on_stderr_and_ctrl_c_ends_it(tmp_path):
    line = "run --model SIS --contacts 3 --transmission 0.9 --recovery 0.1 --initial 50 --runs 30000 --out results"
    with subprocess.Popen(
        [sys.executable, "-m", "epicore", *shlex.split(line)],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background shell ignores it.
    ) as process:
        assert process.stderr.read(6) == b"\rRuns:"
        process.send_signal(signal.SIGINT)
        out, rest = process.communicate()
    assert (process.returncode, out) == (-signal.SIGINT, b"")
    assert b"Traceback" not in rest
    assert not list(tmp_path.iterdir())


def test_reproduce_writes_the_report_of_a_study(epicore):
    data = epicore("reproduce zhang-1-size --quick --out report --json").data
    assert "<html" in Path(data["report"]).read_text()
    assert [row["claim"] for row in data["verdicts"]] == pd.read_csv("report/verdicts.csv")["claim"].tolist()
    assert "--overwrite" in epicore("reproduce zhang-1-size --quick --out report", code=1).stderr


def test_names_are_taken_as_a_shell_user_types_them(epicore):
    Path("tabs.txt").write_text("a,1\tb,2\nb,2\tc,3\n")
    for separator in ("tab", r"'\t'"):
        line = f"run tabs.txt --separator {separator} --intervention vaccinate,doses=1,strategy=k-core --json"
        data = epicore(line).data
        assert data["network"] == {"nodes": 3, "edges": 2}
        assert data["scenario"]["interventions"][0]["strategy"] == "k_core"


@pytest.mark.parametrize(
    ("options", "code", "cure"),
    [
        ("--initial ann", 2, "--initial-nodes"),
        ("--out figure.eps", 1, "name a .csv, .pdf, .svg, .png"),
        ("--out runs.csv --theory individual", 2, "give --out a folder"),
        ("--out curves.svg --traces 2", 2, "give --out a folder"),
    ],
)
def test_a_run_that_cannot_end_well_is_refused_before_the_work(epicore, options, code, cure):
    result = epicore(f"run karate_club {options}", code)
    assert cure in result.stderr
    assert not result.stdout


@pytest.mark.slow
def test_an_animation_is_saved_or_refused_before_the_work(epicore, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    epicore("run contacts.csv --out talk.gif")
    assert (tmp_path / "talk.gif").read_bytes().startswith(b"GIF89a")
    refused = epicore("run contacts.csv --out talk.mp4", code=1)
    assert "ffmpeg" in refused.stderr
    assert not refused.stdout
    assert "only `epicore run`" in epicore("vaccinate contacts.csv --out other.gif", code=1).stderr
