"""A lesson or a scenario, simulated at every place that its reader can reach."""

import collections
import contextlib
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from epicore import __version__
from epicore._base import Advice, counted, shown, stop_if_cancelled
from epicore.networks import GENERATORS
from epicore.scenario import Fetched, Scenario
from epicore.studies import scenarios_on
from epicore.teaching import Lesson
from epicore.ui.lessons import card_content, measured_numbers, moves, turn_to
from epicore.ui.parts import sentence
from epicore.ui.state import Limits, size_of
from ._grid import Axes, Wanted, axes_of, control_fields, opening_place, size_in_words, within_reach
from ._recorder import Recorder

Progress = Callable[[int, int], Any]  # Hears how many results are recorded, and of how many.

MOST_MB = 20  # What mail servers commonly take.
_SCRIPTS_MB = 0.7
_LEAST_BYTES = 3  # Of a page, for a node or an edge.
_POINTS_TO_JUDGE_BY = 3


class Recording(NamedTuple):
    title: str
    summary: str
    note: str  # What is fixed, and by what it was worked out.
    data: bytes  # From `Parts.packed`.


def record_lesson(lesson: Lesson, limits: Limits, progress: Progress = lambda *_: None) -> Recording:
    for page in lesson.pages:
        for scenario in (page.before, page.after):
            limits.check(scenario)
    recorder = Recorder(lesson.pages[0].before, limits, {})
    pages = []
    with contextlib.closing(recorder.store):
        for number, page in enumerate(lesson.pages):
            frames = []
            for choice in (0, page.answer):
                turn_to(recorder.store, lesson, number, choice)
                recorder.settle()
                frames.append(recorder.frames())
                progress(2 * number + len(frames), 2 * len(lesson.pages))
            numbers = collections.deque(measured_numbers(lesson, number, limits), 1)[0] if page.claims else []
            cards = [
                card_content(lesson, number, choice)
                | {"numbers": numbers if choice else [], "moves": moves(lesson, number, choice)}
                for choice in range(len(page.choices) + 1)
            ]
            pages.append({"frames": frames, "cards": cards, "aligned": recorder.store.aligned})
        data = recorder.parts.packed({"pages": pages, "switches": recorder.switches()})
    note = (
        f"Simulated beforehand with epicore {__version__}; the numbers are those of its live page. "
        "Any slider, tab or game that the lesson mentions is there, and not in this file."
    )
    return Recording(lesson.title, lesson.summary, note, data)


class Shown(NamedTuple):
    """A scenario as its author sees it."""

    scenario: Scenario
    view: Mapping[str, Any]  # Parameters of a store.
    pin: Scenario | None = None
    files: Iterable[Fetched] = ()


def is_private(scenario: Scenario | None) -> bool:
    """Whether its nodes or links are the user's own."""
    return scenario is not None and (bool(scenario.files) or scenario.network == "memory")


def record_scenario(
    seen: Shown, wanted: Wanted, limits: Limits, *, title: str, with_network: bool, progress: Progress = lambda *_: None
) -> Recording:
    scenario = seen.scenario
    own = next((each.network for each in seen.files if each.network is not None), None)
    if with_network:
        _refuse_large({}, _LEAST_BYTES * sum(size_of(scenario, own)))
    recorder = Recorder(scenario, limits, seen.view, seen.files, with_network)
    with contextlib.closing(store := recorder.store):
        store.load(scenario)
        recorder.settle()
        axes = axes_of(store, wanted)
        axes |= {key: within_reach(store, key, axes[key]) for key in axes if wanted[key] is None}
        points = scenarios_on(scenario, axes, 1)
        for point in points:
            limits.check(point, points=len(points), network=own)
        networks = {point.network_key(): sum(size_of(point, own)) for point in points}
        if with_network:
            _refuse_large(axes, _LEAST_BYTES * sum(networks.values()))
        if seen.pin is not None:
            store.pin(seen.pin)
        frames = _record_points(recorder, axes, points, len(networks), progress)
        root = {
            "fields": control_fields(scenario, axes),
            "opening": [opening_place(scenario, key, values) for key, values in axes.items()],
            "points": frames,
            "idle": [{key: sentence(why) for key, why in point.unused().items() if key in axes} for point in points],
        }
        data = recorder.parts.packed({**root, "switches": recorder.switches()})
    runs = "" if "runs" in axes else f", {counted(scenario.runs, 'run')}{' each' if axes else ''}"
    summary = f"Simulated beforehand{f' at {len(points):,} settings' if axes else ''}{runs}."
    note = f"Made with epicore {__version__}; the numbers are those of its live page."
    note += " The controls stop only at the values that were simulated." if axes else ""
    note += "" if with_network else " The author left the network out, so there is no animation."
    title = title.strip() or _title_of(scenario, axes)
    return Recording(title, summary, note, data)


def _title_of(scenario: Scenario, axes: Axes) -> str:
    """It names nothing of the user's own, and nothing that a control changes."""
    generator = None if "network" in axes else GENERATORS.get(scenario.network)
    model = scenario.preset.title if scenario.preset and "model" not in axes else "An outbreak"
    return f"{model} on a network" + (f": {generator.name}" if generator else "")


def _record_points(
    recorder: Recorder, axes: Axes, points: list[Scenario], n_networks: int, progress: Progress
) -> list[Any]:
    """The middle and the far corners come first, so that a few points tell the size of all."""
    values, frames = list(itertools.product(*axes.values())), {}
    order = dict.fromkeys([len(points) // 2, len(points) - 1, *range(len(points))])
    network_bytes, seen, other_bytes = 0, set(), 0
    for place in order:
        stop_if_cancelled()
        try:
            recorder.store.load(points[place])
            recorder.settle()
        except ValueError as refusal:
            where = ", ".join(f"{key} = {shown(value)}" for key, value in zip(axes, values[place], strict=True))
            raise ValueError(Advice(f"the grid cannot be run at {where}: ", refusal.args[0])) from None
        recorder.network()
        seen.add(points[place].network_key())
        network_bytes += recorder.parts.weigh()
        frames[place] = recorder.frames()
        other_bytes += recorder.parts.weigh()
        if len(frames) >= min(_POINTS_TO_JUDGE_BY, len(points)):
            _refuse_large(
                axes, network_bytes * n_networks / len(seen) + other_bytes * len(points) / len(frames), "about"
            )
        progress(len(frames), len(points))
    return [frames[place] for place in range(len(points))]


def _refuse_large(axes: Axes, size: float, how: str = "at least") -> None:
    if (megabytes := size / 1e6 + _SCRIPTS_MB) > MOST_MB:
        cause = f"this grid of {size_in_words(axes)}" if axes else "this network"
        cure = "give fewer values, or take a smaller network" if axes else "take a smaller one"
        raise ValueError(f"a page may take {MOST_MB} MB, and {cause} would take {how} {megabytes:,.0f} MB; {cure}")
