"""All that the queue kernel knows, and how it plans an event."""

from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Words, inlined, int64, part
from epicore.simulation.engines.common import Observer, Shared
from ._agenda import ONE, Agenda, put
from ._course import Arrows
from ._links import Links
from ._policies import Policies
from ._timetable import Timetable

NEVER = 2.0**52  # Half steps are exact up to here.

# What an entry of the agenda is for. From 0 up it is a contact along that edge, which succeeds if both ends are still
# as they were. Those from LIFT down go on whatever the outbreak does, and so do not keep a run from resting.
TIMER, SWEEP, WATCH, TEST, DETECT, FOLLOW, ACT, RELEASE, LIFT, BEGIN, FORGET, ROUND, DOSE, IMPORT = range(-1, -15, -1)
# Events of one moment come in this order. Contacts and imports move nodes, and so come first, like timers; in discrete
# time they fall between two steps.
_ORDER = (TIMER,), (LIFT, RELEASE), (BEGIN, FORGET), (WATCH,), (TEST, ROUND), (DETECT,), (FOLLOW, ACT, DOSE)
_RANKS = np.array([next((at for at, kinds in enumerate(_ORDER) if -kind in kinds), 0) for kind in range(15)], np.uint64)
_RANK_BITS = np.uint64(7)

PLACED, DOSED, DETECTED = 1, 2, 4  # A node's flags.

NODE = np.dtype([("until", "f8"), ("stamp", "u4"), ("flow", "i4")])
HIT = np.dtype([("place", "u4"), ("tie", "u4"), ("mean", "f8"), ("hazard", "f8"), ("wait", "f8")])
# Kept only where the model is in steps or the links are not plain.
DETAIL = np.dtype(
    [
        *((name, "u8") for name in ("in_force", "isolated", "tested", "unlocked")),  # Masks; the last is of arrows.
        *((name, "f8") for name in ("unwillingness", "swept")),
        ("seen", "i8"),
        *((name, "i4") for name in ("claims", "infector", "tie")),
    ]
)


class World(NamedTuple):
    course: Arrows
    links: Links
    timetable: Timetable
    policies: Policies
    agenda: Agenda
    observer: Observer
    discrete: bool
    gated: bool  # Whether any transition waits for several neighbours.
    reports: float
    random: Words  # The state of this run's stream.
    states: Ints
    flags: Ints
    nodes: np.ndarray  # When each leaves its state and along which flow, and a stamp that counts its changes.
    due: Floats  # On plain links: by when a contact that nothing can prevent will have moved each node.
    details: np.ndarray
    isolated_until: Floats  # (slot, node)
    ring: Ints  # Room for the contacts of one case.
    hits: np.ndarray  # Room for some of the edges that one scan has hit.
    switches: np.ndarray
    flows: Ints  # (flow, run, report)
    spent: Floats  # (run, intervention, 3): as in `Block`, and then the tests made since the last change.
    spells: Floats
    run: int = 0
    now: float = 0.0
    budget: float = 0.0  # What is left of an exponential draw; see `_contacts`.
    heeded: Any = np.uint64(0)  # The interventions that count.
    pending: int = 0  # Entries that keep the run from resting, overtaken ones included.
    visits: int = 0  # Counts searches, so that `seen` need not be cleared.
    n_spells: int = 0
    overran: bool = False  # Whether something was left to happen after the last step.
    overflowed: bool = False


@inlined
def bit(place: int) -> Any:
    return ONE << np.uint64(place)


@inlined
def rounded(time: float) -> float:
    """Without its last three binary digits, in whose place a key holds the rank."""
    return np.uint64(np.float64(time).view(np.uint64) & ~_RANK_BITS).view(np.float64)


@inlined
def plan_inline(w: Shared, time: float, what: int, node: int, other: int, check: int) -> None:
    moment = np.uint64(int64(2 * time)) << np.uint64(3) if w.discrete else np.float64(rounded(time)).view(np.uint64)
    w.pending += what > LIFT
    if not put(w.agenda, moment | _RANKS[np.uint64(max(0, -what))], what, node, other, check):
        w.overflowed = True


@part
def _plan(w: Shared, time: float, what: int, node: int, other: int, check: int) -> None:
    if time < NEVER:
        plan_inline(w, time, what, node, other, check)


@inlined
def plan(w: Shared, time: float, what: int, node: int, other: int = 0, check: int = 0) -> None:
    _plan(w, time, int64(what), int64(node), int64(other), int64(check))


@inlined
def time_of(w: Shared, key: Any) -> float:
    return int64(key >> np.uint64(3)) / 2 if w.discrete else rounded(np.uint64(key).view(np.float64))


@inlined
def report_of(w: Shared, time: float) -> float:
    """The first report that shows what happened at `time`, allowing for sums such as 0.1 + 0.2."""
    return np.ceil(time * w.reports * (1 - 1e-13))
