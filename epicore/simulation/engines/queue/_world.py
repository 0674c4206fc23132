"""`World`: all the kernel's tables and working memory; and how an event is scheduled."""

from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Words, inlined, int64, part
from epicore.simulation.engines.common import Observer, Shared, open_stream, save_stream
from ._course import Arrows
from ._curves import CurveTable
from ._heap import ONE, Heap, push
from ._links import Links
from ._policies import Policies
from ._timetable import Timetable

NEVER = 2.0**52  # Half steps are exact up to here.

# The kinds of event. From 0 up it is a contact along that edge, which succeeds if neither end has changed since. The
# second row goes on whatever the outbreak does, and so does not keep a run from coming to rest. ACT isolates or doses.
TIMER, DRAW_CONTACTS, WATCH, TEST, DETECT, FOLLOW_UP, ACT, RELEASE, DEATH, PAUSE = range(-1, -11, -1)
# FORGET: a detection leaves a trigger's window. FORK: runs that have shared their past each take their own key.
LIFT, BEGIN, FORGET, ROUND, DOSE, IMPORT, FORK = range(-11, -18, -1)
# Events of one moment come in this order. Contacts and imports move nodes, and so come first, like timers; in discrete
# time they fall between two steps.
_ORDER = (
    *((TIMER,), (DEATH, LIFT, RELEASE), (PAUSE, FORK), (BEGIN, FORGET)),
    *((WATCH,), (TEST, ROUND), (DETECT,), (FOLLOW_UP, ACT, DOSE)),
)
_RANKS = np.array([next((at for at, kinds in enumerate(_ORDER) if -kind in kinds), 0) for kind in range(18)], np.uint64)
_RANK_BITS = np.uint64(7)

# A node's flags. An all-or-nothing vaccine TAKES in it, or FAILS. A case is KNOWN from the moment it is noticed.
# A node that is set APART while its run is paused meets nobody.
PLACED, DOSED, DOSED_AT_START, TAKES, FAILS, DETECTED, KNOWN, APART = (1 << bit for bit in range(8))

NODE = np.dtype([("leaves_at", "f8"), ("version", "u4"), ("flow", "i4")])
HIT = np.dtype([("place", "u4"), ("tie", "u4"), ("mean", "f8"), ("hazard", "f8"), ("wait", "f8")])
# Kept only where the model is in steps or the links are not plain.
DETAIL = np.dtype(
    [
        *((name, "u8") for name in ("in_force", "isolated", "tested", "enabled")),  # Masks; the last is of transitions.
        ("unwillingness", "f8"),  # A case obeys the standing orders whose share is above this.
        ("next_draw", "f8"),
        ("seen", "i8"),  # The last of the `visits` that reached it.
        *((name, "i4") for name in ("causes", "infector", "tie")),  # Of its move at the next step.
    ]
)


class InitialState(NamedTuple):
    """A flow of −1 leaves a node in the first state."""

    vaccinated: Ints
    chosen: Ints  # (2, nodes): each named node, with its flow out of the first state.
    drawn: Ints  # (4, states): a count of random nodes, their flow, how much of the pool they come from, their state.
    pool: Ints  # The vaccinated come last.
    places: Ints  # In a keyed run: where each node is in the pool, or beyond its end.


class World(NamedTuple):
    initial: InitialState
    curves: CurveTable
    course: Arrows
    links: Links
    timetable: Timetable
    policies: Policies
    heap: Heap
    observer: Observer
    discrete: bool
    gated: bool  # Whether any transition waits for several neighbours.
    reports: float  # In a unit of time.
    first_lane: int  # The place of its first run in the block, which is what an observer goes by.
    first_states: Words  # These begin each run's two random streams: for its first cases,
    run_states: Words  # and for all else.
    random: Words  # The state of this run's stream.
    keyed: bool  # See `_keys`. If not, the next three are empty.
    keys: Words  # (run, 2): its key until the time of the `fork`, and from then on.
    persons: np.ndarray
    stays: Ints  # (node, state): how often it has entered it.
    fork: float
    scales: Floats  # For each relation, a factor on its transmission that is set while the run is paused; or empty.
    counts: Ints  # Of each state, after the first `n_read` reports.
    states: Ints
    flags: Ints
    nodes: np.ndarray  # When each leaves its state and along which flow, and its version.
    moved_by: Floats  # On plain links: by when a contact that nothing can prevent will have moved each node.
    details: np.ndarray
    isolated_until: Floats  # (intervention that follows up, node)
    ring: Ints  # Room for the contacts of one case.
    lapsed: Words  # A bit for each of the policies' members, which is set if it may need a dose again.
    hits: np.ndarray  # Room for some of the edges that one scan has hit.
    switches: np.ndarray
    flows: Ints  # (flow, run, report)
    spent: Floats  # As in `Block`, like the next.
    spells: Floats
    run: int = 0
    key: Any = np.uint64(0)
    n_read: int = 0
    n_closed: int = 0  # The reports that a pause has shown, and that no move may change any more.
    paused: bool = False
    now: float = 0.0
    residual: float = 0.0  # What is left of an exponential draw; see `_contacts`.
    considered: Any = np.uint64(0)  # The interventions that hazards allow for; see `_may_change`.
    pending: int = 0  # Events that keep the run from resting, void ones included.
    visits: int = 0  # Counts searches, so that `seen` need not be cleared.
    n_spells: int = 0
    overran: bool = False  # Whether something was left to happen after the last step.
    overflowed: bool = False  # Whether the heap ran out of room.


@inlined
def bit(place: int) -> Any:
    return ONE << np.uint64(place)


@inlined
def is_wanted(w: Shared, run: int) -> bool:
    """A replay leaves out the runs that nobody observes."""
    return not len(w.observer.wanted) or w.observer.wanted[0] & bit(w.first_lane + run) != 0


@inlined
def turn_to(w: Shared, run: int) -> None:
    """Make this the run in hand, at the start of its stream."""
    w.run = run
    save_stream(open_stream(np.uint64(0), w.run_states, run), w.random, 0)


@inlined
def rounded(time: float) -> float:
    """Without its last three binary digits, in whose place a key holds the rank."""
    return np.uint64(np.float64(time).view(np.uint64) & ~_RANK_BITS).view(np.float64)


@inlined
def schedule_inline(w: Shared, time: float, what: int, node: int, other: int, check: int) -> None:
    moment = np.uint64(int64(2 * time)) << np.uint64(3) if w.discrete else np.float64(rounded(time)).view(np.uint64)
    w.pending += what > LIFT
    if not push(w.heap, moment | _RANKS[np.uint64(max(0, -what))], what, node, other, check):
        w.overflowed = True


@part
def _schedule(w: Shared, time: float, what: int, node: int, other: int, check: int) -> None:
    if time < NEVER:
        schedule_inline(w, time, what, node, other, check)


@inlined
def schedule(w: Shared, time: float, what: int, node: int, other: int = 0, check: int = 0) -> None:
    _schedule(w, time, int64(what), int64(node), int64(other), int64(check))


@inlined
def time_of(w: Shared, key: Any) -> float:
    """From an event's key in the heap."""
    return int64(key >> np.uint64(3)) / 2 if w.discrete else rounded(np.uint64(key).view(np.float64))


@inlined
def report_of(w: Shared, time: float) -> float:
    """The first report that shows what happened at `time`, allowing for sums such as 0.1 + 0.2."""
    return np.ceil(time * w.reports * (1 - 1e-13))
