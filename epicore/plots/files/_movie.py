"""One run playing on the network beside its curve, as a file for a talk."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import param
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from epicore._base import Floats, Ints, check, counted, declare, stop_if_cancelled
from epicore.experiment import time_scale
from epicore.network import TemporalNetwork
from epicore.networks import lay_out, usual_gap
from epicore.plots.plain import GREY, drawn_states, spans
from epicore.simulation import Runs, Trace
from ._canvas import blank_figure, house_style, plain
from ._movie_files import check_movie, gif, video

_INCHES = (8, 4)
_MOST_FRAMES = 80
_MOST_EDGES = 30_000
_MOST_LIT = 150
_INK = "#333333"
_SECONDS = declare(param.Number, 8, "Seconds", "How long the run plays.", bounds=(1, 600))
_PIXELS = declare(param.Integer, None, "Pixels", "The picture's width.", bounds=(320, 3840), allow_None=True)


def movie(
    runs: Runs,
    kind: str,
    *,
    run: int | None = None,
    layout: str | None = None,
    seconds: float = 8,
    pixels: int | None = None,
) -> bytes:
    """The content of the file that `Runs.animate` writes."""
    trace = runs.trace(_middling_run(runs) if run is None else run)
    note = f"One run: {counted(int(trace.is_case.sum()), 'case')}."
    note += f" {runs.took_off.sum():,} of {runs.n_runs:,} runs take off." if runs.n_runs > 1 else ""
    return trace_movie(trace, kind, note, runs, layout=layout, seconds=seconds, pixels=pixels)


def trace_movie(
    trace: Trace,
    kind: str,
    note: str,
    runs: Runs | None = None,
    *,
    layout: str | None,
    seconds: float,
    pixels: int | None,
) -> bytes:
    """If it is one of some `runs`, it has their states and interventions."""
    check_movie(kind)
    seconds = check("seconds", _SECONDS, seconds)
    pixels = check("pixels", _PIXELS, pixels) or (800 if kind == "gif" else 1600)
    film = Film(runs, trace, lay_out(trace.network, layout), pixels, note)
    each = seconds / max(len(film.times) - 1, 1)
    if kind == "gif":
        return gif(film.frames(), each, [state.colour for state in film.states])
    return video(film.frames(), each, kind)


def _middling_run(runs: Runs) -> int:
    """The outbreak of median size, or the median run if none took off."""
    among = np.flatnonzero(runs.took_off | (not runs.took_off.any()))
    return int(among[np.argsort(runs.cases[among], kind="stable")[len(among) // 2]])


def _frame_times(trace: Trace) -> Floats:
    """Evenly spaced and round, up to the last change."""
    end = min(trace.steps, max(1, math.ceil(trace.time.max(initial=0))))
    lengths = (digit * 10.0**power for power in range(-2 * trace.model.clock.continuous, 19) for digit in (1, 2, 5))
    length = next(each for each in lengths if end / each <= _MOST_FRAMES)
    return np.unique(np.minimum((np.arange(math.ceil(end / length) + 1) * length).round(2), end))


def _counts(trace: Trace, times: Floats) -> Ints:
    """The nodes in each state at each time."""
    by_node = np.argsort(trace.node, kind="stable")
    node, entered, at = trace.node[by_node], trace.state[by_node], np.searchsorted(times, trace.time[by_node])
    left = np.where(np.diff(node, prepend=-1) == 0, np.roll(entered, 1), 0)
    changes = np.zeros((len(trace.model.compartments.looks), len(times) + 1), np.int64)
    changes[0, 0] = trace.network.n_nodes
    np.add.at(changes, (entered, at), 1)
    np.add.at(changes, (left, at), -1)
    return changes.cumsum(axis=1)[:, :-1]


def _thinned(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[:: len(rows) // (most + 1) + 1]


class Film:
    """What never moves is drawn once, and each frame is drawn over a copy of that."""

    def __init__(self, runs: Runs | None, trace: Trace, points: Floats, pixels: int, note: str = "") -> None:
        own, self._trace, self._points = trace.model.compartments, trace, points
        self.states = [own.looks[key] for key in own.states] if runs is None else drawn_states(runs)
        self._codes = [trace.model.compartments.code(state.key) for state in self.states]
        self.times = _frame_times(trace)
        self._curve_times = np.union1d(self.times, np.arange(self.times[-1] * trace.reports) / trace.reports)
        self._counts = _counts(trace, self._curve_times)[self._codes]
        network, self._time_scale = trace.network, time_scale(trace.network, trace.model)
        # Where each run begins at a moment of its own, the trace does not say which contacts it met.
        self._timed = isinstance(network, TemporalNetwork) and not math.isnan(network.calendar.begin)
        with house_style(11):
            self._figure = blank_figure(figsize=_INCHES, dpi=pixels / _INCHES[0])
            self._set_network()
            self._set_curves(runs)
            self._set_lettering(note)
            self._figure.canvas.draw()
        self._still = self._figure.canvas.copy_from_bbox(self._figure.bbox)

    def _set_network(self) -> None:
        network, axes = self._trace.network, self._figure.add_axes((0, 0, 0.5, 1))
        axes.set(xlim=(-1.07, 1.07), ylim=(-1.07, 1.07))
        axes.set_axis_off()
        edges = network.edges[:0] if self._timed else _thinned(network.edges, _MOST_EDGES)
        faint = float(np.clip(12 / math.sqrt(len(edges) + 1), 0.04, 0.5))
        axes.add_collection(LineCollection(list(self._points[edges]), color="#777777", linewidth=0.5, alpha=faint))
        self._met = axes.add_collection(LineCollection([], color="#cccccc", linewidth=0.5, animated=True))
        self._lit = axes.add_collection(LineCollection([], color=_INK, linewidth=0.8, animated=True))
        (self._dots,) = axes.plot([], [], "o", markeredgewidth=0, animated=True)
        usual = np.clip(110 * usual_gap(self._points), 1.2, 9)
        by_degree = np.clip((network.degrees / max(network.degrees.mean(), 1)) ** 0.35, 0.8, 2.2)
        self._sizes = (2 * usual * by_degree).round() / 2  # Few sizes, since dots of one size are drawn at one go.

    def _set_curves(self, runs: Runs | None) -> None:
        self._legend_rows = math.ceil(len(self.states) / 3)
        axes = self._figure.add_axes((0.6, 0.2, 0.375, 0.67 - 0.055 * self._legend_rows))
        end, nodes, clock = self.times[-1], self._trace.network.n_nodes, self._trace.model.clock
        axes.set(xlim=(0, end or 1), ylim=(0, 1.03 * nodes), xlabel=plain(clock.axis), ylabel="Nodes")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
        axes.yaxis.set_major_formatter(
            lambda count, _: f"{count / 1000:g}k" if count and nodes >= 10_000 else f"{count:g}"
        )
        place = {"transform": axes.get_xaxis_transform(), "va": "top", "clip_on": True}
        in_force = {} if runs is None else spans(runs, self._trace.origin[1], end)
        for row, (name, held) in enumerate(in_force.items()):
            top = 0.99 - 0.07 * row
            for start, stop in held:
                axes.axvspan(start, stop, top - 0.06, top + 0.005, color="#dcd6f5", linewidth=0)
            if held and held[0][0] < end:
                axes.text(held[0][0], top, f" {plain(name)}", fontsize=8, color=_INK, **place)
        self._lines = [axes.plot([], [], color=state.colour, linewidth=2.2, animated=True)[0] for state in self.states]
        self._now = axes.axvline(0, color=GREY, linewidth=0.8, animated=True)

    def _set_lettering(self, note: str) -> None:
        figure = self._figure
        self._clock = figure.text(0.53, 0.92, "", fontsize=14, color=_INK, animated=True)
        keys = [Line2D([], [], color=state.colour, marker="o", linestyle="none") for state in self.states]
        tight = {"frameon": False, "handletextpad": 0.1, "columnspacing": 0.5, "borderpad": 0, "handlelength": 1.2}
        legend = figure.legend(keys, ["-"] * len(keys), loc="upper left", bbox_to_anchor=(0.52, 0.91), ncols=3, **tight)
        for text, state in zip(legend.get_texts(), self.states, strict=True):
            text.set_text(plain(state.name))
        figure.text(0.975, 0.02, note, fontsize=8.5, color=_INK, ha="right")

    def _contacts(self, since: float, until: float) -> Ints:
        network: Any = self._trace.network
        begin, scale = network.calendar.begin, self._time_scale
        return _thinned(network.edges[network.active_edges(begin + since * scale, begin + until * scale)], _MOST_EDGES)

    def frames(self) -> Iterator[np.ndarray]:
        """Each shows the states at its time, and the infections and timed contacts since the frame before."""
        trace, canvas, draw = self._trace, self._figure.canvas, self._figure.draw_artist
        state, done, before = np.zeros(trace.network.n_nodes, np.int64), 0, 0.0
        infectious = trace.model.compartments.infectious
        layers = sorted(zip(self._codes, self.states, strict=True), key=lambda each: each[1].key in infectious)
        for time in self.times.tolist():
            stop_if_cancelled()
            new = slice(done, done := int(np.searchsorted(trace.time, time, side="right")))
            state[trace.node[new]] = trace.state[new]
            canvas.restore_region(self._still)
            if self._timed and time:
                self._met.set_segments(self._points[self._contacts(before, time)])
                draw(self._met)
            caught = np.column_stack([trace.infector[new], trace.node[new]])
            self._lit.set_segments(self._points[_thinned(caught[caught[:, 0] >= 0], _MOST_LIT)])
            draw(self._lit)
            for code, looks in layers:
                for size in np.unique(self._sizes[state == code]):
                    self._dots.set(data=self._points[(state == code) & (self._sizes == size)].T)
                    self._dots.set(color=looks.colour, markersize=size)
                    draw(self._dots)
            past = self._curve_times <= time
            for line, counts in zip(self._lines, self._counts, strict=True):
                line.set_data(self._curve_times[past], counts[past])
            self._now.set_xdata([time, time])
            self._clock.set_text(trace.model.clock.at(time).capitalize())
            for artist in (self._now, *self._lines, self._clock):
                draw(artist)
            before = time
            yield np.asarray(canvas.buffer_rgba())[..., :3].copy()
