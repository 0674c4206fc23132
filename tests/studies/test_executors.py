import hashlib
import json
import os
import shutil
import signal
import threading
import warnings
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import epicore as ec
from epicore._base._threads import Cancel, Cancelled
from epicore.studies.sweeps import _sweep
from epicore.studies.sweeps._sweep import Sweep

SCENARIO = ec.Scenario(nodes=150, initial=2, runs=64, weights="poisson", mean_weight=2)
AXES = {"transmission": [0.05, 0.1, 0.2], "mean_weight": [1, 2]}
OPTIONS = {"draws": 2, "measures": ["outbreak_chance", "peak", "curve(I)"]}


def sweep(scenario=SCENARIO, axes=AXES, **options):
    return ec.sweep(scenario, axes, progress=False, **OPTIONS | options)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.fixture(scope="module")
def expected():
    return sweep(workers=1)


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):
        yield own


@pytest.fixture
def computed(monkeypatch):
    """The scenarios of the cells that are computed from here on."""
    scenarios, measure_cell = [], _sweep.measure_cell

    def counted(scenario, *arguments, **options):
        scenarios.append(scenario)
        return measure_cell(scenario, *arguments, **options)

    monkeypatch.setattr(_sweep, "measure_cell", counted)
    return scenarios


def test_any_number_of_threads_gives_the_same_numbers(expected):
    assert_same(sweep(workers=3), expected)


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_by_client_or_address(client, expected):
    assert_same(sweep(cluster=client), expected)
    assert_same(sweep(cluster=client.scheduler.address), expected)
    assert client.status == "running"


def test_a_file_reaches_workers_that_cannot_read_it(client, tmp_path):
    nx.write_weighted_edgelist(nx.karate_club_graph(), path := tmp_path / "club.txt")
    network = ec.read_network(path)
    scenario = ec.Scenario(**SCENARIO.replace(network=network).to_dict())
    from_disk = sweep(scenario)
    path.unlink()
    assert_same(sweep(scenario, network=network, cluster=client), from_disk)


def test_an_error_on_a_worker_reaches_the_caller(client):
    with pytest.raises(ValueError, match="only 150 unvaccinated"):
        sweep(axes={"initial": [1, 500]}, cluster=client)


@pytest.mark.slow
def test_workers_killed_midway_lose_nothing_not_even_a_network_in_memory(client):
    scenario = SCENARIO.replace(network=ec.Network.from_networkx(nx.les_miserables_graph()))
    study, workers = Sweep(scenario, AXES, **OPTIONS | {"draws": 6}), client.run(os.getpid)
    for count in study.run(cluster=client):
        if count == 3:
            for worker in workers.values():
                os.kill(worker, signal.SIGKILL)
    assert not set(client.run(os.getpid).values()) & set(workers.values())
    assert_same(study.table(), sweep(scenario, draws=6))


@pytest.mark.parametrize("workers", [1, 2])
def test_cancelling_stops_a_sweep(workers):
    study, cancel = Sweep(SCENARIO, AXES, **OPTIONS), Cancel()
    counts = study.run(workers=workers)
    next(counts)
    cancel.set()
    with pytest.raises(Cancelled):
        cancel.run(next, counts)
    assert len(study.table().groupby(list(AXES))) == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_the_work_on_every_thread(workers, monkeypatch):
    endless = ec.Scenario(nodes=20_000, model="SIS", initial=100, steps=100_000, runs=64)  # Minutes for each point.
    measure_cell, once, ended = _sweep.measure_cell, threading.Lock(), threading.Event()

    def interrupted(*arguments, **options):
        if once.acquire(blocking=False):
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            return measure_cell(*arguments, **options)
        except (Cancelled, KeyboardInterrupt):
            ended.set()
            raise

    monkeypatch.setattr(_sweep, "measure_cell", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep(endless, {"transmission": [0.3, 0.4]}, workers=workers, measures=["peak"], theories=[])
    assert ended.wait(120)


def test_an_interrupted_sweep_resumes_without_repeating_a_cell(tmp_path, expected, computed):
    for count in Sweep(SCENARIO, AXES, **OPTIONS).run(workers=1, folder=tmp_path):
        if count == 5:
            break
    assert_same(sweep(folder=tmp_path), expected)
    assert len(computed) == len(set(computed)) == 12
    assert_same(sweep(folder=tmp_path), expected)
    assert len(computed) == 12


@pytest.mark.parametrize("damage", ["", "{", "[]", '{"tallies": {}, "predicted": {}, "ground": "", "notes": []}'])
def test_a_damaged_cell_is_computed_again(tmp_path, expected, computed, damage):
    sweep(folder=tmp_path)
    (tmp_path / "point-00002-draw-001.json").write_text(damage)
    assert_same(sweep(folder=tmp_path), expected)
    assert len(computed) == 13


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": SCENARIO.replace(seed=2)}, "seed = unset, and this one 2"),
        ({"draws": 3}, "draws = 2, and this one 3"),
        ({"axes": dict(reversed(AXES.items()))}, "order of axes"),
        ({"axes": AXES | {"transmission": [0.05]}}, "transmission"),
        ({"theories": []}, "theories"),
    ],
)
def test_the_folder_of_another_study_is_refused_and_left_alone(tmp_path, changes, message):
    sweep(folder=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=f"holds another sweep.*{message}"):
        sweep(folder=tmp_path, **changes)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_folder_knows_its_network_by_content(tmp_path, computed):
    def on_file(name, edges):
        (tmp_path / name).write_text(edges)
        return sweep(SCENARIO.replace(network="file", file=tmp_path / name), folder=tmp_path / "results")

    on_file("a.txt", "0 1\n1 2\n")
    on_file("moved.txt", "0 1\n1 2\n")
    assert len(computed) == 12
    with pytest.raises(ValueError, match="network fingerprints"):
        on_file("a.txt", "0 1\n0 2\n")


def as_begun_by_0_1(folder):
    """With a peak of 999 at every point, which no run here can have."""
    index = json.loads((folder / "sweep.json").read_text())
    index["study"]["scenario"].pop("noticed", None)
    (folder / "sweep.json").write_text(json.dumps(index | {"format": 1, "version": "0.1.0"}))
    for number, file in enumerate(sorted(folder.glob("point-*"))):
        data = {key: value for key, value in json.loads(file.read_text()).items() if key not in ("version", "checksum")}
        data["tallies"]["peak_all"][1] = [999.0]
        checksum = hashlib.sha256(json.dumps([index["study"], [number, 0], data], sort_keys=True).encode())
        file.write_text(json.dumps(data | {"checksum": checksum.hexdigest()[:32]}))
    return {file.name: file.read_bytes() for file in folder.glob("point-*")}


HIDDEN = ec.Model("influenza", transmission=0.1).transitions
ISOLATE, CAMPAIGN = {"action": "isolate", "share": 0.5}, {"action": "vaccinate", "doses": 2, "strategy": "degree"}


@pytest.mark.filterwarnings("ignore:.*was begun with epicore")
@pytest.mark.parametrize(
    ("keys", "axes", "corrected"),
    [
        ({}, {"r0": [None, 1.5]}, [False, True]),
        ({}, {"model": ["SIR", "covid", "rumour"]}, [False, True, False]),
        ({"transmission": 0.1}, {"model": ["covid", "two_strains"]}, [False, True]),
        ({"transmission": 0.1, "interventions": [ISOLATE]}, {"model": ["SEIR", "covid"]}, [False, True]),
        ({"model": HIDDEN, "noticed": "I"}, {"interventions": [[], [ISOLATE], [CAMPAIGN]]}, [False, True, True]),
        ({"model": "SIS", "interventions": [CAMPAIGN]}, {"efficacy": [None, 0.5]}, [False, True]),
        ({"network": ec.networks.activity_driven(60, snapshots=5, seed=1).shuffled("times", seed=1)}, {}, [True]),
    ],
)
def test_points_that_0_2_corrected_are_worked_out_again_and_the_old_ones_kept(tmp_path, keys, axes, corrected):
    scenario = ec.Scenario(**{"nodes": 150, "runs": 4, "steps": 3, **keys})

    def peaks():
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            table = sweep(scenario, axes, draws=1, measures=["peak_all"], theories=[], folder=tmp_path)
        return table["value"].tolist(), [str(each.message) for each in said if "corrected results" in str(each.message)]

    (fresh, _), old = peaks(), as_begun_by_0_1(tmp_path)
    expected = [value if is_new else 999 for value, is_new in zip(fresh, corrected, strict=True)]
    resumed, [said] = peaks()
    assert resumed == expected
    assert f"works out {sum(corrected)} saved point" in said
    assert peaks() == (expected, [])
    kept = {file.name: file.read_bytes() for file in (tmp_path / "replaced").iterdir()}
    assert kept == {name: old[name] for name, is_new in zip(sorted(old), corrected, strict=True) if is_new}


@pytest.mark.filterwarnings("ignore:.*was begun with epicore")
def test_a_folder_of_format_1_is_read_and_a_newer_one_refused(tmp_path, computed):
    folder = shutil.copytree(Path(__file__).parent / "sweep_format_1", tmp_path / "results")
    asked = (ec.Scenario(network="complete", nodes=4, runs=10), {"transmission": [0.0, 1.0]})
    options = {"draws": 1, "measures": ["final_size_all", "peak"], "theories": ["well_mixed"], "folder": folder}
    table = sweep(*asked, **options)
    assert (table.value.fillna(-1).tolist(), table.runs.tolist(), computed) == ([1, -1, 4, 3], [10, 0, 10, 10], [])

    index = json.loads((folder / "sweep.json").read_text())
    (folder / "sweep.json").write_text(json.dumps(index | {"version": "0.0.1"}))
    with pytest.warns(UserWarning, match="begun with epicore 0.0.1"):
        sweep(*asked, **options)
    (folder / "sweep.json").write_text(json.dumps(index | {"format": 99}))
    with pytest.raises(ValueError, match="newer epicore"):
        sweep(*asked, **options)
    (folder / "sweep.json").unlink()
    with pytest.raises(ValueError, match="choose a new folder"):
        sweep(*asked, **options)
