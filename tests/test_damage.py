"""Hostile input, damaged files and tight machines."""

import itertools
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import epicore as ec
from epicore._base import _cgroups, available_memory
from epicore._base._threads import usable_cores
from epicore.cli import main

SCENARIO = ec.Scenario(nodes=60, initial=2, runs=16)


@pytest.mark.parametrize("line", ["{key} = 1", "[{key}]", "x = {{{key} = 1}}", "[[ {key} ]]"])
@pytest.mark.parametrize("part", ["a", '"a=,#"', " 'b' "])
def test_a_key_of_many_parts_is_refused_before_it_is_parsed(line, part, monkeypatch):
    monkeypatch.delattr("tomllib.loads")
    with pytest.raises(ValueError, match="a key of more than 32 parts"):
        ec.Scenario.from_toml("format = 1\n" + line.format(key=".".join([part] * 40_000)))


def test_dots_in_text_and_comments_are_no_parts_of_a_key():
    dots = "." * 99
    text = f'format = 1 # {dots}\ninitial_nodes = [\'{dots}\', "\\"{dots}", """\n{dots}""", \'\'\'a\n{dots}\'\'\']'
    assert len(ec.Scenario.from_toml(text).initial_nodes) == 4


@pytest.mark.parametrize("failing", range(8))
def test_an_export_that_fails_midway_leaves_the_earlier_one_whole(failing, tmp_path, monkeypatch):
    ec.export(ec.run(SCENARIO), tmp_path, only=["summary.csv", "scenario.toml"])
    before, replace, calls = {path: path.read_bytes() for path in tmp_path.iterdir()}, Path.replace, itertools.count()

    def full_disk(*arguments):
        if next(calls) == failing:
            raise OSError("the disk is full")
        return replace(*arguments)

    monkeypatch.setattr(Path, "replace", full_disk)
    files = ["summary.csv", "risk.csv", "scenario.toml", "reproduce.py"]
    with pytest.raises(OSError, match="full"):
        ec.export(ec.run(SCENARIO.replace(seed=2)), tmp_path, only=files, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("replacing", [False, True])
def test_an_export_that_is_killed_never_mixes_two_results_or_passes_for_whole(replacing, tmp_path, monkeypatch):
    """A kill leaves the folder as it is at that moment, so it is read before every step that changes it."""

    def export(seed, folder):
        only = ["summary.csv", "risk.csv", "scenario.toml"]
        ec.export(ec.run(SCENARIO.replace(seed=seed)), folder, only=only, overwrite=replacing)
        return seen(folder)

    def seen(folder):
        return {(path.name, path.read_bytes()) for path in folder.glob("[!.]*")}

    def watched(change):
        return lambda *arguments, **options: (moments.append(seen(tmp_path / "out")), change(*arguments, **options))[1]

    old, new = export(1, tmp_path / "out") if replacing else set(), export(2, tmp_path / "alone")
    moments = []
    for name in ("replace", "rename", "link", "unlink", "fsync"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    assert export(2, tmp_path / "out") == new
    assert len(set(map(frozenset, moments))) > len(new)
    for files in moments:
        assert files <= old or files <= new
        assert "results.json" not in dict(files) or files in (old, new)


def change_a_digit(first, second):
    first.write_text(
        re.sub(r"\[16, \[0\.(\d)", lambda m: f"[16, [0.{(int(m[1]) + 1) % 10}", first.read_text(), count=1)
    )


def strip_the_checksum(first, second):
    data = json.loads(second.read_text())
    first.write_text(json.dumps({key: data[key] for key in ("tallies", "predicted", "ground", "notes")}))


@pytest.mark.parametrize(
    "damage", [change_a_digit, strip_the_checksum, lambda first, second: first.write_bytes(second.read_bytes())]
)
def test_a_changed_point_of_a_sweep_is_computed_again(damage, tmp_path):
    def sweep():
        return ec.sweep(SCENARIO, {"transmission": [0.1, 0.4]}, folder=tmp_path, progress=False)

    table, (first, second) = sweep(), sorted(tmp_path.glob("point-*"))
    whole = first.read_text()
    damage(first, second)
    assert first.read_text() != whole
    assert sweep().equals(table)
    assert first.read_text() == whole


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not hold to the limit")
def test_the_memory_guard_sees_a_limit_on_address_space():
    script = "import epicore as ec; ec.networks.erdos_renyi(10**7, mean_degree=10)"
    command = f"ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 {sys.executable} -c '{script}'"
    assert "would need about 3.3 GB" in subprocess.run(command, shell=True, capture_output=True, text=True).stderr


@pytest.fixture
def control_groups(tmp_path, monkeypatch):
    """Puts this process in the group `own`, of a tree that is mounted from `top` down and holds `files`."""

    def enter(version, top, own, files):
        kind, controllers = ("cgroup2", "") if version == 2 else ("cgroup", "cpu,cpuacct,memory")
        mounts = [
            "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw",
            f"30 22 0:26 {top} {tmp_path / 'tree'} rw,nosuid shared:4 - {kind} cgroup rw,{controllers}",
        ]
        texts = {"cgroup": f"7:pids:/elsewhere\n0:{controllers}:{own}\n", "mountinfo": "\n".join(mounts)}
        for name, text in (texts | {f"tree/{name}": text for name, text in files.items()}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(_cgroups, "_PROCESS", tmp_path)
    return enter


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": f"{microseconds}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("version", "top", "own", "files", "cores"),
    [
        (2, "/", "/", {"cpu.max": "50000 100000"}, 1),
        (2, "/", "/", {"cpu.max": "max 100000"}, 8),
        (2, "/", "/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        (2, "/", "/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "200000 100000"}, 2),
        (2, "/", "/job", {"other/cpu.max": "100000 100000", "job/step/cpu.max": "100000 100000"}, 8),
        (1, "/", "/job/step", quota(".", -1) | quota("job", 200_000) | quota("job/step", -1), 2),
        (1, "/docker/f00", "/docker/f00", quota(".", 100_000), 1),
        (1, "/docker/f00", "/docker/f00/service", quota(".", 400_000) | quota("service", 300_000), 3),
    ],
)
def test_threads_follow_the_least_quota_around_them(version, top, own, files, cores, control_groups, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    control_groups(version, top, own, files)
    assert usable_cores() == cores


@pytest.mark.parametrize(
    ("version", "limit", "unlimited", "counts"),
    [
        (2, "memory.max", "max", "anon {}\nfile {}\nshmem {}\n"),
        (1, "memory.limit_in_bytes", 2**63 - 4096, "rss 0\ntotal_rss {}\ntotal_cache {}\ntotal_shmem {}\n"),
    ],
)
def test_memory_is_what_the_tightest_group_has_left(version, limit, unlimited, counts, control_groups):
    """The job's other processes hold all but a megabyte of a petabyte, and cached files can make room."""
    files = {f"job/{limit}": f"{10**15}\n", f"job/step/{limit}": f"{unlimited}\n"}
    files["job/memory.stat"] = counts.format(10**15 - 3 * 10**6, 10**6, 2 * 10**6)
    control_groups(version, "/", "/job/step", files)
    assert available_memory() == 10**6


def test_a_system_without_control_groups_sets_no_limit(control_groups):
    assert [*_cgroups.core_limits(), *_cgroups.memory_limits()] == []


@pytest.mark.parametrize("field", [r'initial_nodes=["\ud800"]', r'read_options={"part":"\udfff"}', "model=\ud800"])
def test_half_a_character_in_a_link_is_a_message(field):
    with pytest.raises(ValueError, match=r"is a list of labels|is a table|unknown model") as refusal:
        ec.Scenario.from_query(field)
    assert str(refusal.value).encode()


def test_too_many_points_are_called_that():
    assert "at most 100,000 points" in CliRunner().invoke(main, "sweep --vary transmission=0:1:100001").stderr
