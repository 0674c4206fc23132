import dataclasses
import gzip
import re
from pathlib import Path

import numpy as np
import pytest

import epicore as ec
from epicore._base._threads import Cancel, Cancelled
from epicore.teaching._figures import study_figures, verdict_table
from epicore.teaching._findings import Findings
from epicore.teaching._quantities import Point
from epicore.teaching._study import figures, load_study, papers, study_paths

SAMPLE = Path(__file__).with_name("study_v1.toml")


def finished(study, workers=1, **options):
    findings = Findings(study, **options)
    assert sum(1 for _ in findings.run(workers=workers)) == findings.n_cells
    return findings


def edited(tmp_path, old, new):
    text = SAMPLE.read_text(encoding="utf-8")
    assert old in text
    (path := tmp_path / "mine.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return path


def test_a_format_1_study_gives_the_numbers_of_a_sweep_and_judges_its_claims():
    findings = finished(load_study(SAMPLE))
    assert [judgement.verdict for _, judgement in findings.judgements()] == ["agrees", "agrees", "differs", "agrees"]
    ours = findings.table().query("case == 'long' and measure == 'final_size_all' and source == 'measured'")
    scenario = ec.Scenario(network="complete", nodes=2, initial_nodes=[0], runs=4000, recovery=0.5)
    swept = ec.sweep(scenario, {"transmission": [0.25, 0.5, 0.75]}, measures=["final_size_all"], progress=False)
    assert ours["value"].tolist() == swept["value"].tolist()
    assert findings.table().equals(finished(load_study(SAMPLE), workers=3).table())


def test_quick_takes_the_short_grid_and_few_runs():
    table = finished(load_study(SAMPLE, quick=True)).table()
    assert set(table["transmission"].dropna()) == {0.25, 0.75}
    assert table["runs"].max() == 50


def test_a_study_stops_when_cancelled():
    cancel = Cancel()
    next(cells := Findings(load_study(SAMPLE)).run(workers=1))
    cancel.set()
    with pytest.raises(Cancelled):
        cancel.run(next, cells)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1\n", "format = 99\n", "format: this study has format 99, from a newer epicore"),
        ('title = "One edge"', "", "title: missing"),
        ("nodes = 2", "nodse = 2", "scenario.nodse: unknown setting 'nodse'; did you mean 'nodes'?"),
        ("recovery = 0.5", "recovery = 5", "cases.long.recovery: recovery is a probability"),
        ('"nodes"]', '"noodles"]', "part[1].measures: unknown measure 'noodles'"),
        ('["message_passing"]', '["guess"]', "part[1].theories: unknown theory"),
        ("0.5, 0.75]", "0.5, 7]", "part[1].sweep: transmission is a probability"),
        ('over = "transmission", ', "", "part[1].best.over: missing"),
        ('x = "transmission"', 'x = "bias"', "plot[1].x: unknown key 'bias'"),
        ("transmission = 0.5 }", "transmission = 0.6 }", "claim[1].ours.transmission: unknown transmission 0.6"),
        ("equals = 1.6667", "", "claim[1]: a claim takes one of"),
        ("margin = 0.04", "margin = -1", "claim[2].margin: a tolerance is"),
        ('above = { case = "long" }', "above = {}", "claim[3].above: say what sets"),
        ("[[plot]]", "[plot]", "plot: expected tables"),
        ("[cases]", "[groups.a]\n[cases]", "groups: it regroups the nodes of a file"),
        ("[[part]]", "[[part]]\ntake_off_level = 0", "part[1].take_off_level: give the cases"),
        ("[cases]", "[cases", "this is not valid TOML"),
    ],
)
def test_a_fault_is_reported_by_file_and_key(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=re.escape(f"mine.toml: {message}")):
        load_study(edited(tmp_path, old, new))


def test_a_network_file_is_found_packed_or_not_and_named_when_missing(tmp_path):
    study = load_study(edited(tmp_path, "long = {", 'long = { network = "file", file = "Path.txt",'))
    assert finished(study, data=tmp_path).missing == ["Path.txt"]
    (tmp_path / "path.txt.gz").write_bytes(gzip.compress(b"0 1\n1 2\n"))
    table = finished(study, data=tmp_path).table()
    assert set(table.query("measure == 'nodes' and case == 'long'")["value"]) == {3}
    without_folder = finished(study)
    assert without_folder.missing == ["Path.txt"]
    assert without_folder.judgements()[0][1].verdict == "no data"


def test_papers_and_figures_are_chosen_by_name():
    assert [path.stem for path in study_paths("Zhou")] == [f"zhou-fig-{number}" for number in range(1, 6)]
    assert {f"pu-fig-{number}" for number in range(2, 10)} < {path.stem for path in study_paths(None)}
    with pytest.raises(ValueError, match="did you mean 'zhang'"):
        study_paths("zang")


def test_susceptible_neighbours_are_counted_as_a_replay_counts_them():
    scenario = ec.Scenario(nodes=60, transmission=1, recovery=0.3, contacts=2, same_step_recovery=True, runs=8)
    point = Point(scenario, network := scenario.build_network(), 1)
    graph, expected = network.to_networkx(), np.zeros((3, point.runs.steps))
    for run in np.flatnonzero(point.runs.took_off):
        changes, state = point.runs.trace(int(run)).to_dataframe(), dict.fromkeys(graph, "S")
        for step in range(point.runs.steps):
            state.update(changes.loc[changes["step"] == step, ["node", "state"]].itertuples(index=False))
            for node in (node for node in graph if state[node] == "I"):
                expected[:, step] += 1, graph.degree[node], sum(state[other] == "S" for other in graph[node])
    assert expected[2].any()
    assert np.array_equal(point.frontier, expected)


def miniature(part):
    """The part with few runs, on a small network."""
    scenario = part.scenario
    changes = {"nodes": min(scenario.nodes, 600), "generations": min(scenario.generations, 6 // scenario.q)}
    if scenario.network == "file":
        changes["network"] = "les_miserables"
    return dataclasses.replace(part, scenario=scenario.replace(runs=16, **changes))


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for paper in papers().values() if not paper.needs_files for key in paper.figures])
def test_every_claim_of_a_paper_finds_its_numbers_and_every_plot_its_points(key):
    study = load_study(figures()[key], quick=True)
    findings = finished(dataclasses.replace(study, parts=tuple(map(miniature, study.parts))), most_steps=2500)
    assert study.claims
    assert not [claim.says for claim, judgement in findings.judgements() if judgement.verdict == "no data"]
    for plot in study.plots:
        assert any(plot.x in row.place for row in plot.shown.rows(findings.rows))


def test_zhangs_formulas_hold_but_for_the_top_degree_of_eq_9():
    judged = [
        pair
        for key in ("zhang-1-size", "zhang-2-degrees")
        for pair in finished(load_study(figures()[key])).judgements()
    ]
    wrong = [(claim.says[:5], judgement.ours) for claim, judgement in judged if judgement.verdict != "agrees"]
    both = f"{2 / 2732:.4g} against {4 / 2732:.4g} (Zhang, as printed)"
    assert wrong == [("Eq. 9", f"{both}, worst at degree 65; 5 of 6 hold; must be exact")]


def test_pus_table_on_its_three_smallest_networks(shared_data):
    study = load_study(figures()["pu-table-1"])
    parts = [
        dataclasses.replace(part, axes={"bias": (-2.2, -1.2, -0.8, -0.2, 0.4)} if part.axes else {})
        for part in study.parts
        if part.case in ("Yeast", "Political blogs", "Power grid")
    ]
    findings = finished(dataclasses.replace(study, parts=tuple(parts)), data=shared_data / "pu-table")
    ours = {(row.place["case"], row.measure): row.value for row in findings.rows}
    # From an independent step-by-step simulation. The widest standard error, of the power grid's peak, is 1.5%.
    for case, peak, final_size in (("Yeast", 1311, 2073), ("Political blogs", 804, 1188), ("Power grid", 1155, 4290)):
        assert ours[case, "max(peak)"] == pytest.approx(peak, rel=0.08 if case == "Power grid" else 0.02)
        assert ours[case, "max(final_size)"] == pytest.approx(final_size, rel=0.01)
    verdicts = {claim.says: judgement.verdict for claim, judgement in findings.judgements()}
    assert verdicts["Yeast: highest peak"] == "agrees"
    assert verdicts["Yeast: largest final size"] == "differs"
    assert verdicts["Gnutella: highest peak"] == "no data"


def test_the_table_finds_every_network_under_the_name_that_fetching_gives_it(tmp_path):
    study = load_study(*study_paths("pu-table-1"))
    assert len(Findings(study, data=tmp_path).missing) == 10
    for entry in ec.io.CATALOGUE.values():
        (tmp_path / entry.file).touch()
    assert Findings(study, data=tmp_path).missing == []


WARD = """
format = 1
title = "A ward"

[scenario]
file = "ward.csv"
time = "continuous"
unit = "day"
transmission = 1_000_000 # For each day in contact, and a pair has had 20 seconds.
transitions = [
    { source = "S", target = "H", by = "H" },
    { source = "H", target = "R", after = { kind = "fixed", mean = 1.1 } },
]
state_names = { H = "In bed" }
initial_nodes = ["a"]
steps = 2
reports_per_step = 4
runs = 8

[groups.wing]
of = "group"
values = { east = ["x", "y"] }

[cases]
open = {}
closed.interventions = [{ action = "close_links", group.wing = "east", duration = 1.5 }]

[[part]]
measures = ["curve_all(H)", "outbreak_chance", "time_closed"]
take_off_level = 4

[[plot]]
measure = "curve_all(H)"
x = "step"
lines = "case"

[[claim]]
says = "Half of the people stay away"
ours = { measure = "time_closed", case = "closed" }
equals = 0.75
"""


@pytest.fixture
def ward(tmp_path):
    """The path a - b - c - d, in which c and d are in the east wing."""
    rows = ("20 a b w w", "40 b c w x", "60 c d x y")
    (tmp_path / "ward.csv").write_text("\n".join(rows))
    (tmp_path / "ward.toml").write_text(WARD)
    return tmp_path / "ward.toml"


def test_a_study_in_days_keeps_its_rates_its_fine_reports_and_its_own_words(ward):
    findings = finished(load_study(ward), data=ward.parent)
    table = findings.table().set_index(["case", "measure"]).sort_index()
    curve = table.loc["closed", "curve_all(H)"]
    assert dict(zip(curve["step"], curve["value"], strict=True)) == {
        quarter / 4: 0.25 if quarter == 0 else 0.5 * (quarter <= 4) for quarter in range(9)
    }
    assert table.xs("outbreak_chance", level="measure")["value"].to_dict() == {"closed": 0, "open": 1}
    assert table.xs("time_closed", level="measure")["value"].to_dict() == {"closed": 0.75, "open": 0}
    (figure,) = study_figures(findings)
    assert (figure.xaxis.axis_label, figure.yaxis.axis_label) == ("Day", "In bed, share of nodes (all runs)")
    assert "Days closed, per person" in verdict_table(findings)


@pytest.mark.parametrize(("level", "chance"), [(2, 1), (3, 0)])
def test_a_part_sets_the_cases_from_which_a_run_is_an_outbreak(ward, level, chance):
    ward.write_text(WARD.replace("take_off_level = 4", f"take_off_level = {level}"))
    table = finished(load_study(ward), data=ward.parent).table()
    assert table.query("case == 'closed' and measure == 'outbreak_chance'")["value"].tolist() == [chance]


def test_a_papers_formula_refuses_a_model_that_is_not_the_papers(ward):
    ward.write_text(
        WARD.replace('"curve_all(H)", "out', '"curve_all(H)", "curve(H)", "out').replace(
            "take_off_level = 4", 'theories = ["pu"]'
        )
    )
    with pytest.raises(ValueError, match="those of SIR in steps"):
        finished(load_study(ward), data=ward.parent)
