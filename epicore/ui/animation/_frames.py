"""The moments of a run that the animation shows and, on timed contacts, the links that are there at each."""

import dataclasses
import json
import math
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, stop_if_cancelled
from epicore.clock import seconds_in
from epicore.network import TemporalNetwork
from epicore.simulation import Trace

_FEWEST = 60  # In continuous time a short run is shown at fractions of its unit.
_MOST_TIMED = 2500  # Before the quiet ones are left out.
_MOST_LINKS = 600_000  # In all frames together.
_ROUND = [digit * 10.0**power for power in range(-6, 10) for digit in (1, 2, 5)]
_ROUND_SECONDS = [1, 5, 20, 60, 300, 900, 1800, *(3600 * hours for hours in (1, 2, 3, 6, 12))]


class Frames(NamedTuple):
    """A frame shows the states at its time, and the links that were there just before it."""

    times: Floats
    links: list[Ints] | None = None  # Positions in the network's `edges`.
    clocks: list[str] | None = None
    note: str = ""

    def of(self, times: Any) -> Ints:
        """The first frame that shows what happened at each of these times."""
        return np.searchsorted(self.times, np.asarray(times) * (1 - 1e-12))


def frames_of(trace: Trace, whole: bool = False) -> Frames:
    """Up to its last change or, if it is wanted `whole`, its last step."""
    clock, network = trace.model.clock, trace.network
    end = trace.steps if whole else min(trace.steps, max(1, math.ceil(trace.time[-1]) if len(trace.time) else 0))
    if not isinstance(network, TemporalNetwork) or not end:
        length = max((each for each in _ROUND if each <= min(1, end / _FEWEST)), default=1) if clock.continuous else 1
        return Frames(np.arange(round(end / length) + 1) / round(1 / length))
    if math.isnan(network.calendar.begin):
        plain = frames_of(dataclasses.replace(trace, network=network.aggregate("average")), whole)
        return plain._replace(note="Each run begins at a moment of its own, so all links are drawn at once.")
    scale = seconds_in(clock.unit) / seconds_in(network.unit) if clock.unit and network.unit else 1.0
    return _timed(network, end, scale, clock.continuous)


def _timed(network: TemporalNetwork, end: int, scale: float, continuous: bool) -> Frames:
    """`scale` is the model's unit in the record's."""
    begin, lengths = network.calendar.begin, [each for each in _ROUND if each >= 1]
    if continuous and network.unit:
        parts = [seconds / seconds_in(network.unit) / scale for seconds in _ROUND_SECONDS]
        lengths = [each for each in parts if each < 1] + lengths
    length = next(each for each in lengths if min(end, (network.calendar.length - begin) / scale) / each <= _MOST_TIMED)
    # In the record's unit, where round times are exact, so that no contact spills into the next frame.
    length, last, times, number = float(f"{length * scale:.12g}"), end * scale, [0.0], 0
    links: list[Ints] = [np.zeros(0, np.int64)]
    while (met := network.next_contact(begin + number * length) - begin) < last:
        stop_if_cancelled()
        number = max(number, math.floor(met / length + 1e-9)) + 1
        times.append(min(number * length, last))
        links.append(network.active_edges(begin + (number - 1) * length, begin + times[-1]))
    if times[-1] < last:
        times, links = [*times, last], [*links, links[0]]
    stride = -(-sum(map(len, links)) // _MOST_LINKS) or 1
    clocks = [_clock_text(network, begin + time) for time in times] if network.unit else None
    note = f"One link in {stride:,} is drawn." if stride > 1 else ""
    return Frames(np.array(times) / scale, [each[at % stride :: stride] for at, each in enumerate(links)], clocks, note)


def _clock_text(network: TemporalNetwork, time: float) -> str:
    if network.zero is not None:
        return network.clock_text(time)
    hours, minutes = divmod(round(time * seconds_in(network.unit or "second") / 60), 60)
    return f"{hours // 24:,} d {hours % 24:02}:{minutes:02} into the record"


def frames_payload(frames: Frames, network: Any) -> dict[str, Any]:
    payload: dict[str, Any] = {"times": frames.times, "clocks": frames.clocks and json.dumps(frames.clocks)}
    if frames.links is None:
        return payload
    ends = network.edges[np.concatenate(frames.links)].astype(np.min_scalar_type(network.n_nodes))
    return payload | {"links": ends.ravel(), "firstLink": np.cumsum([0, *map(len, frames.links)], dtype=np.int32)}
