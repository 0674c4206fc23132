import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageSequence

import epicore as ec
from epicore.networks import lay_out
from epicore.plots.files._movie import Film, _counts

RING = ec.Scenario(network="watts_strogatz", nodes=24, transmission=0.3, recovery=0.5, runs=9, initial=2)


@pytest.fixture(scope="module")
def runs():
    return ec.run(RING)


@pytest.mark.slow
def test_each_frame_shows_every_node_in_the_state_that_its_trace_gives(runs, tmp_path):
    with Image.open(runs.animate(tmp_path / "a.GIF", run=3, layout="ring", seconds=2)) as gif:
        frames = [(np.asarray(each.convert("RGB")), each.info["duration"]) for each in ImageSequence.Iterator(gif)]
    changes, looks = runs.trace(3).to_dataframe(), runs.model.compartments.looks
    x, y = (200 + lay_out(runs.network, "ring") * [1, -1] * 200 / 1.07).astype(int).T
    assert len(frames) == changes["step"].max() + 1 > 3
    assert sum(duration for _, duration in frames[:-1]) == pytest.approx(2000, abs=5 * len(frames))
    for step, (frame, _) in enumerate(frames):
        states = dict(changes[changes["step"] <= step][["node", "state"]].to_numpy().tolist())
        assert frame[y, x].tolist() == [list(ImageColor.getrgb(looks[states.get(n, "S")].colour)) for n in range(24)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"model": "SEIRS", "vaccinated_fraction": 0.2, "steps": 30},
        {"model": "SIS", "same_step_recovery": True, "steps": 30},
        {"time": "continuous", "reports_per_step": 4},
    ],
)
def test_the_curve_is_that_of_the_run(keys):
    runs = ec.run(RING.replace(**keys))
    np.testing.assert_array_equal(_counts(runs.trace(2), runs.times), [runs[state][2] for state in runs.states])


@pytest.mark.slow
def test_timed_contacts_are_drawn_while_they_last():
    days = [ec.Network.from_edges([pair], nodes=3) for pair in [(0, 1), (1, 2)]]
    network = ec.TemporalNetwork.from_snapshots(days, duration=24, unit="hour")
    runs = ec.simulate(network, ec.Model("SI", transmission=1, unit="day"), initial=[0], runs=1, seed=1)
    film = Film(runs, runs.trace(0), lay_out(network, "ring"), 320)
    assert [film._contacts(day, day + 1).tolist() for day in (0, 1)] == [[[0, 1]], [[1, 2]]]
    assert len(list(film.frames())) == 3


@pytest.mark.slow
def test_a_run_of_no_steps_is_one_frame(tmp_path):
    (path,) = ec.export(ec.run(RING.replace(steps=0)), tmp_path / "still.gif")
    with Image.open(path) as gif:
        assert (gif.n_frames, gif.size) == (1, (800, 400))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
@pytest.mark.parametrize("kind", ["mp4", "webm"])
def test_a_video_has_its_length_and_an_even_size(runs, tmp_path, kind):
    path = runs.animate(tmp_path / f"a.{kind}", seconds=2, pixels=402)
    decode = ["ffmpeg", "-i", path, "-f", "rawvideo", "-pix_fmt", "gray", "-"]
    frames, rest = divmod(len(subprocess.run(decode, capture_output=True, check=True).stdout), 402 * 202)
    assert rest == 0
    assert 3.5 <= frames / 30 <= 4.2  # The last frame is held.


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_a_failing_ffmpeg_is_quoted(runs, tmp_path, monkeypatch):
    (program := tmp_path / "ffmpeg").write_text("#!/bin/sh\necho Unknown encoder >&2\nexit 1\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match=r"Unknown encoder.*save a \.gif"):
        runs.animate(tmp_path / "a.mp4", pixels=320)
    assert list(tmp_path.iterdir()) == [program]


def test_what_cannot_be_played_is_refused(runs, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    for message, attempt in {
        "needs the program ffmpeg": lambda: runs.animate(tmp_path / "a.mp4"),
        r"\.gif, \.mp4 or \.webm": lambda: runs.animate(tmp_path / "a.avi"),
        "from 0 to 8": lambda: runs.animate(tmp_path / "a.gif", run=9),
        "seconds": lambda: runs.animate(tmp_path / "a.gif", seconds=0),
        "unknown layout": lambda: runs.animate(tmp_path / "a.gif", layout="grid"),
        "plays the result": lambda: ec.export(runs.summary(), tmp_path / "a.gif"),
        "theories has no meaning": lambda: ec.export(runs, tmp_path / "a.gif", theories=["pairwise"]),
    }.items():
        with pytest.raises(ValueError, match=message):
            attempt()
    assert not list(tmp_path.iterdir())
