"""Frames as a GIF, which needs no other program, or as a video, which needs ffmpeg."""

import contextlib
import io
import itertools
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from epicore._base import shown

_CODECS = {
    "mp4": ("libx264", "-crf", "20", "-movflags", "+faststart"),
    "webm": ("libvpx-vp9", "-crf", "30", "-b:v", "0"),
}
MOVIES = ("gif", *_CODECS)
_LAST_FRAME_SECONDS = 1.5


def check_movie(kind: str) -> None:
    """Before any work is done."""
    if kind not in MOVIES:
        raise ValueError(f"an animation is saved as .gif, .mp4 or .webm; got {shown(kind)}")
    if kind != "gif" and not shutil.which("ffmpeg"):
        raise ValueError(
            f"an .{kind} video needs the program ffmpeg, which is not on the PATH; install it, or save a .gif, "
            "which needs no other program"
        )


def gif(frames: Iterable[np.ndarray], seconds_each: float, colours: Iterable[str]) -> bytes:
    """All frames share a palette, of `colours` and their tints, so that only the pixels that change are stored."""
    from PIL import Image, ImageColor

    tints = np.array([1, 0.75, 0.5, 0.25])[:, None]
    shades = [255 - tints * (255 - np.array(ImageColor.getrgb(colour))) for colour in dict.fromkeys(colours)]
    greys = np.linspace(255, 0, 12)[:, None].repeat(3, axis=1)
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.vstack([greys, *shades])[:255].round().astype(np.uint8).tobytes())
    first, *rest = (Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    # The format counts hundredths of a second, and browsers slow down anything under two.
    durations = [10 * max(2, round(100 * seconds_each))] * len(rest) + [round(1000 * _LAST_FRAME_SECONDS)]
    timing = durations if rest else durations[0]
    first.save(stream := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=timing, loop=0)
    return stream.getvalue()


def video(frames: Iterator[np.ndarray], seconds_each: float, kind: str) -> bytes:
    height, width, _ = (first := next(frames)).shape
    # Slide programs play only even sizes, in this pixel format, at a usual rate.
    filters = f"tpad=stop_mode=clone:stop_duration={_LAST_FRAME_SECONDS},pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as complaints:
        command = [
            *(shutil.which("ffmpeg") or "ffmpeg", "-loglevel", "error", "-f", "rawvideo", "-pixel_format", "rgb24"),
            *("-video_size", f"{width}x{height}", "-framerate", f"{1 / seconds_each:.6f}", "-i", "-"),
            *("-vf", f"fps=30,{filters}", "-pix_fmt", "yuv420p", "-c:v", *_CODECS[kind]),
            str(path := Path(folder, f"movie.{kind}")),
        ]
        with (
            contextlib.suppress(OSError),  # A broken pipe: ffmpeg has stopped, and says why below.
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=complaints) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            for frame in itertools.chain([first], frames):
                ffmpeg.stdin.write(frame.tobytes())
        if not path.exists() or ffmpeg.wait():
            complaints.seek(0)
            said = " ".join(complaints.read().decode(errors="replace").split())[:300] or "it did not run"
            raise ValueError(f"ffmpeg could not write the video ({said}); save a .gif, which does not need it")
        return path.read_bytes()
