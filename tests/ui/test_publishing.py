import base64
import gzip
import itertools
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

import epicore as ec
from epicore.cli import main
from epicore.io._read import read_bytes
from epicore.teaching import load_lessons
from epicore.ui.outbreak import Headline
from epicore.ui.publishing import _recordings
from epicore.ui.publishing._grid import axes_of, control_fields, opening_place
from epicore.ui.publishing._view import Publisher
from epicore.ui.state import Limits, Store
from epicore.ui.sweep import sweepable
from tests.ui.test_export import click

SMALL = ec.Scenario(nodes=60, runs=20, transmission=0.1, recovery=0.3, initial=3)
CONTACTS = b"source,target\nAnnabel,Bob\nBob,Cy\nCy,Annabel\nCy,Di\n"
LESSON = """format = 2
title = "Mine </title><script>"
[scenario]
nodes = 40
runs = 8
[[page]]
question = "More?"
choices = ["No", "Yes"]
answer = 2
after = { transmission = 0.9 }
why = "Because."
"""


def unzipped(page):
    return gzip.decompress(base64.b64decode(re.search(rb'id="recording"[^>]*>([^<]*)', page)[1]))


def recorded(page):
    """What a page holds, with every reference followed."""
    index, _, rest = unzipped(page).partition(b"\n")
    index = json.loads(index)
    ends = [0, *itertools.accumulate(length for _, length in index["parts"])]
    parts = []
    for (kind, _), (start, end) in zip(index["parts"], itertools.pairwise(ends), strict=True):
        if kind == "json":
            parts.append(
                json.loads(rest[start:end], object_hook=lambda each: parts[each["$"]] if "$" in each else each)
            )
        else:
            parts.append(np.frombuffer(rest[start:end], kind))
    return parts[index["root"]]


def line(frame, name):
    lines = frame["curves"][0]["every"]["lines"]
    return lines["y"][lines["name"].index(name)]


def command(*words, **options):
    return CliRunner().invoke(main, ["publish", *map(str, words)], **options)


@pytest.mark.slow
def test_every_point_has_the_numbers_of_its_own_link(tmp_path):
    vary = {"transmission": [0.3, 0.1], "model": ["SIR", "SIS"], "nodes": [40, 60]}
    root = recorded(ec.publish(SMALL, tmp_path / "a.html", vary=vary).read_bytes())
    assert root["opening"] == [0, 0, 1]
    grid = itertools.product([0.1, 0.3], ["SIR", "SIS"], [40, 60])
    for frames, values in zip(root["points"], grid, strict=True):
        scenario = SMALL.replace(**dict(zip(vary, values, strict=True)))
        np.testing.assert_array_equal(
            line(frames[0], "Infectious, mean"), np.float32(ec.run(scenario)["I"].mean(axis=0))
        )
        for frame, aligned in zip(frames, ("false", "true"), strict=True):
            live = Store.from_query(f"{scenario.to_query()}&aligned={aligned}")
            assert frame["tiles"] == Headline(live).tiles.object
            np.testing.assert_array_equal(frame["run"]["node"], live.trace.node)
            assert frame["network"]["graph"]["key"] == frame["run"]["network"] == live.network.fingerprint


@pytest.mark.slow
def test_the_usual_values_of_every_setting_are_valid_and_hold_the_scenarios_own():
    masks = ec.Intervention("scale_transmission", factor=0.37, start=4)
    for scenario in (
        SMALL.replace(interventions=[masks], weights="relations"),
        ec.Scenario(nodes=60, runs=4, model="measles", r0=8),
    ):
        store = Store(scenario)
        for key in sweepable(scenario):
            axes = axes_of(store, {key: None})
            assert 2 <= len(axes[key]) == len(control_fields(scenario, axes)[0]["values"]) <= 16, key
            opened = ec.run(scenario.replace(**{key: axes[key][opening_place(scenario, key, axes[key])]}))
            np.testing.assert_array_equal(opened.cases, store.runs.cases, key)


@pytest.mark.slow
def test_the_usual_slider_stops_short_of_what_is_out_of_reach(tmp_path):
    page = ec.publish(ec.Scenario(nodes=60, runs=4, model="measles", r0=9), tmp_path / "a.html", theories=[])
    [field] = recorded(page.read_bytes())["fields"]
    assert (field["key"], 9 in field["values"], max(field["values"]) <= 10) == ("r0", True, True)


def test_too_large_a_grid_is_refused_with_its_size_before_it_is_simulated(tmp_path, monkeypatch):
    many = {"transmission": np.linspace(0.1, 0.9, 40), "recovery": np.linspace(0.1, 0.9, 30)}
    with pytest.raises(ValueError, match="40 × 30 = 1,200 settings, and a page may hold 1,000"):
        ec.publish(SMALL, tmp_path / "a.html", vary=many)
    with pytest.raises(ValueError, match=r"grid of 2 settings would take at least 4\d MB"):
        ec.publish(SMALL, tmp_path / "a.html", vary={"nodes": [10**6, 2 * 10**6]})
    with pytest.raises(ValueError, match="at most 3 sliders"):
        ec.publish(SMALL, tmp_path / "a.html", vary=["nodes", "recovery", "initial", "transmission"])
    monkeypatch.setattr(_recordings, "MOST_MB", 1)
    done = []
    with pytest.raises(ValueError, match=r"30 × 30 = 900 settings would take about \d+ MB"):
        _recordings.record_scenario(
            _recordings.Shown(SMALL, {}),
            dict.fromkeys(many, many["recovery"].tolist()),
            Limits(points=900),
            title="",
            with_network=True,
            progress=lambda *counts: done.append(counts),
        )
    assert len(done) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_file_is_included_only_after_asking(tmp_path):
    (file := tmp_path / "ward.csv").write_bytes(CONTACTS)
    words = (
        file,
        "--runs",
        8,
        "--initial-nodes",
        "Annabel",
        "--vary",
        "none",
        "--overwrite",
        "--out",
        tmp_path / "a.html",
    )
    assert "with --include-network, or leave out the animation with --no-include-network" in command(*words).stderr
    assert not (tmp_path / "a.html").exists()
    assert command(*words, "--no-include-network").exit_code == 0
    page = (tmp_path / "a.html").read_bytes()
    assert not re.search(b'Annabel|ward.csv|"source":', unzipped(page))
    assert b"ward.csv" not in page
    assert line(recorded(page)["points"][0][0], "Infectious, mean")[0] == 1
    assert command(*words, "--include-network").exit_code == 0
    assert b"Annabel" in unzipped((tmp_path / "a.html").read_bytes())


@pytest.mark.slow
def test_export_asks_again_for_each_upload_and_keeps_the_visitors_limits():
    store = Store(SMALL, limits=Limits(points=4))
    view = Publisher(store)
    assert "allows each visitor 4 points" in click(view, "outbreak.html")
    view.form.enter("values1", "0.2, 2")
    assert "from 0 to 1" in view.form.state["problem"][1]
    view.form.enter("values1", "0.2, 0.1")
    store.add_network(read_bytes(CONTACTS, "ward.csv"))
    store.edit(initial_nodes=["Annabel"])
    store.pin()
    assert b"Annabel" not in unzipped(click(view, "outbreak.html"))
    view.form.enter("network", True)
    root = recorded(click(view, "outbreak.html"))
    assert root["fields"][0]["values"] == [0.1, 0.2]
    assert "Annabel" in root["points"][1][0]["network"]["graph"]["labels"]
    assert "Transmission" in root["points"][1][0]["changes"]
    store.add_network(read_bytes(CONTACTS.replace(b"Di", b"Dinah"), "other.csv"))
    assert b"Dinah" not in unzipped(click(view, "outbreak.html"))


@pytest.mark.slow
def test_a_course_lists_a_page_for_each_lesson(tmp_path, monkeypatch):
    (tmp_path / "01-my own.toml").write_text(LESSON)
    monkeypatch.setattr("epicore.teaching._lessons._built_in", dict)
    assert command("--lessons", tmp_path, "--out", tmp_path / "site").exit_code == 0
    index, page = ((tmp_path / "site" / name).read_bytes() for name in ("index.html", "my own.html"))
    assert b'href="my%20own.html"' in index
    assert b"</title><script>" not in index + page
    [cards] = (each["cards"] for each in recorded(page)["pages"])
    assert [card.get("verdict") for card in cards] == [None, "Not this time.", "You predicted it."]
    assert "--overwrite" in command("--lessons", tmp_path, "--out", tmp_path / "site").stderr
    assert command(tmp_path / "01-my own.toml", "--out", tmp_path / "one.html").exit_code == 0
    assert load_lessons(tmp_path).keys() == {"my own"}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["hub"], "did you mean 'hubs'?"),
        (["hubs", "--nodes", 5], "a lesson has its own settings; leave out --nodes"),
        (["--vary", "transmision"], "did you mean 'transmission'?"),
        (["--nodes", 30, "--vary", "bias"], "would change nothing"),
        (["--nodes", 30, "--vary", "initial=1,31"], "cannot be run at initial = 31"),
        (["--vary", "recovery=0.5"], "two values or more"),
        (["--out", "page.pdf"], "ends in .html"),
    ],
)
def test_what_cannot_be_published_is_refused(tmp_path, words, said):
    assert said in command("--out", tmp_path / "a.html", *words).stderr
