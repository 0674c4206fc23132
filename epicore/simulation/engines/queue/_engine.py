"""`QueueEngine` makes the tables of an experiment, and calls the kernel with enough room for its events."""

import math
from typing import Any, ClassVar

import numpy as np

from epicore._base import interruptibly, require_memory
from epicore.experiment import Experiment, Feature, features
from epicore.simulation.engines.common import Block, Flow, Observer, OneRunAtATime, PinnedTuple, stream_states, trimmed
from ._course import Flows, course_of
from ._curves import curves_of
from ._heap import ENTRY, Heap, new_heap
from ._kernel import AT_REST, NO_ORDERS, NO_ROOM, run_queue
from ._keys import PERSON
from ._links import links_of
from ._policies import policies_of
from ._timetable import timetable_of
from ._workload import refuse_hopeless
from ._world import DETAIL, HIT, NODE, InitialState, World

_MOST_ENTRIES = 2**32 - 1


def _initial_state(experiment: Experiment, flows: Flows, keyed: bool) -> InitialState:
    own, start, n_nodes = experiment.model.compartments, experiment.start, experiment.network.n_nodes
    chosen, drawn = np.zeros((2, 0), np.int64), np.zeros((4, 0), np.int64)
    free = np.flatnonzero(start.free(n_nodes))
    pool = np.concatenate([free, start.vaccinated[start.unnamed(n_nodes)[start.vaccinated]]]).astype(np.int32)
    for state, count, nodes in start.placed(own):
        flow = -1 if state == own.susceptible else flows[Flow(own.susceptible, state, state in own.infected)]
        if nodes is None:
            size = len(pool if state in own.susceptibles else free)
            drawn = np.append(drawn, [[count], [flow], [size], [own.code(state)]], axis=1)
        else:
            chosen = np.append(chosen, [nodes, np.full(count, flow)], axis=1)
    places = np.full(n_nodes if keyed else 0, n_nodes, np.int32)
    if keyed:
        places[pool] = np.arange(len(pool))
    return InitialState(np.array(start.vaccinated, np.int32), chosen.copy(), drawn.copy(), pool, places)


def is_compiled() -> bool:
    return bool(getattr(run_queue, "signatures", True))


class QueueEngine(OneRunAtATime):
    supports = features(
        "AT_LEAST SEVERAL_INFECTIONS BRANCHES DURATIONS LATENT_STATES LATER_STATES "
        "NO_RECOVERY NO_IMMUNITY LASTING_IMMUNITY WANING_IMMUNITY SLOW_RECOVERY SAME_STEP_RECOVERY "
        "CONTINUOUS_TIME NODE_FACTORS START VACCINATED PARTIAL_VACCINE ALL_NEIGHBOURS LIMITED_CONTACTS BIAS "
        "NO_EDGES TIMED_EDGES ONE_WAY_EDGES WEIGHTS "
        "FACTOR CAP WEIGHT DOSES SECOND_OFFERS TESTING FOLLOW_UP ON_DETECTION UNNOTICED ONCE_NOTICED IMPORTS "
        "TRIGGERS REACTIONS CALENDAR AIMED_TIES AIMED_NODES MANY_INTERVENTIONS "
        "GROUPS BY_TIME BY_COUNT CHANGING_FACTOR WATCH TURNOVER LIFESPANS"
    )
    reads = "outgoing"  # And the incoming rows of a node that can be infected again.
    logs_in_full = True
    keyed: ClassVar[bool] = False

    def __init__(self, experiment: Experiment, runs: int) -> None:
        super().__init__(experiment, runs)
        refuse_hopeless(experiment, runs)
        network, flows = experiment.network, Flows()
        self.initial = _initial_state(experiment, flows, self.keyed)
        self.course = course_of(experiment, flows)
        self.links = links_of(experiment, may_be_plain=not (self.course.strengths_differ or self.keyed))
        self.policies = policies_of(experiment, self.links)
        self.curves = curves_of(experiment)
        self.timetable = timetable_of(network, experiment.time_scale)
        looks = experiment.model.table.compartments.looks
        self.moves = tuple(Flow(looks[source].key, looks[target].key, is_case) for source, target, is_case in flows)
        self.immune = np.zeros(0, np.int32)
        self.discrete = not experiment.model.clock.continuous
        # These grow when a block needs more; no result depends on them.
        self.n_entries, self.n_spells = 64 + 2 * network.n_nodes + network.n_edges, 4 * self.block_size

    def working_bytes(self) -> int:
        per_node = 14 + NODE.itemsize + DETAIL.itemsize + 8 * int(self.policies.following).bit_count()
        return self.experiment.network.n_nodes * per_node + ENTRY.itemsize * self.n_entries

    def table_bytes(self) -> int:
        tables = (*self.links, *self.policies, self.links.outgoing.edges, self.links.incoming.edges, *self.initial)
        return sum(table.nbytes for table in tables if isinstance(table, np.ndarray))

    def attempt(self, block: int, last_step: int, to_the_end: bool, observer: Observer) -> Block:
        counted = observer.totals.copy(), observer.logged.copy()
        while True:
            world = self.world(block, range(self.runs_in(block)), last_step, observer)
            outcome, n_spells = interruptibly(math.inf, run_queue, PinnedTuple(world), NO_ORDERS, math.inf, to_the_end)
            if self.had_room(world, outcome, n_spells):
                flows = trimmed(world.flows).copy() if outcome == AT_REST else world.flows
                return Block(flows, outcome == AT_REST, world.spells[:n_spells].copy(), world.spent)
            observer.totals[:], observer.logged[:] = counted

    def had_room(self, world: World, outcome: int, n_spells: int) -> bool:
        """If not, the next world gets more."""
        if outcome != NO_ROOM and n_spells <= len(world.spells):
            return True
        self.n_spells = max(self.n_spells, 2 * n_spells)
        if outcome == NO_ROOM:
            self.make_room(world.heap)
        return False

    def make_room(self, full: Heap) -> None:
        self.n_entries = max(self.n_entries, 4 * len(full.entries))
        n_bytes = self.working_bytes() if self.n_entries <= _MOST_ENTRIES else 2**62
        require_memory(n_bytes, "the events that are planned in one of these runs", "simulate fewer steps")

    def common_fields(self, block: int, lanes: range, last_step: int, observer: Observer) -> dict[str, Any]:
        """What every kernel that runs these tables is given, for some of a block's runs."""
        experiment = self.experiment
        first_states, run_states = (
            stream_states(experiment.seed, purpose, block, lanes.stop).reshape(lanes.stop, -1)[lanes.start :].ravel()
            for purpose in ("first_cases", "spread")
        )
        return {
            "initial": self.initial,
            "course": self.course,
            "observer": observer,
            "reports": float(experiment.reports),
            "first_lane": lanes.start,
            "first_states": first_states,
            "run_states": run_states,
            "random": np.empty(4, np.uint64),
            "flows": np.zeros((len(self.moves), len(lanes), last_step * experiment.reports + 1), np.int32),
        }

    def run_without_interventions(self, kernel: Any, world: Any, to_the_end: bool) -> Block:
        at_rest = interruptibly(math.inf, kernel, PinnedTuple(world), to_the_end) == AT_REST
        flows = trimmed(world.flows).copy() if at_rest else world.flows
        return Block(flows, at_rest, spent=np.zeros((flows.shape[1], 0, 2)))

    def world(self, block: int, lanes: range, last_step: int, observer: Observer, n_scales: int = 0) -> World:
        """For some of a block's runs."""
        experiment, n_nodes, runs = self.experiment, self.experiment.network.n_nodes, len(lanes)
        following = int(self.policies.following).bit_count()
        return World(
            **self.common_fields(block, lanes, last_step, observer),
            curves=self.curves,
            links=self.links,
            timetable=self.timetable,
            policies=self.policies,
            heap=new_heap(self.n_entries),
            keyed=False,
            keys=np.zeros((0, 2), np.uint64),
            persons=np.zeros(0, PERSON),
            stays=np.zeros((0, 0), np.uint32),
            fork=math.inf,
            scales=np.ones(n_scales),
            counts=np.empty(len(self.course.traits), np.int64),
            discrete=self.discrete,
            gated=Feature.AT_LEAST in experiment.needs,
            states=np.empty(n_nodes, np.uint8),
            flags=np.empty(n_nodes, np.uint8),
            nodes=np.empty(n_nodes, NODE),
            moved_by=np.empty(n_nodes),
            details=np.empty(n_nodes if self.discrete or not self.links.plain else 0, DETAIL),
            isolated_until=np.empty((following, n_nodes)),
            ring=np.empty(n_nodes if following else 0, np.int32),
            lapsed=np.empty(len(self.policies.members) // 64 + 1, np.uint64),
            hits=np.empty(32, HIT),
            switches=self.policies.switches.copy(),
            spent=np.zeros((runs, len(experiment.interventions), 2)),
            spells=np.empty((self.n_spells, 5)),
        )
