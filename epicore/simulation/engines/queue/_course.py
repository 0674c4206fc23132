"""A model's transitions as tables, and the draws that they need."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, frozen, inlined, int64, part
from epicore.experiment import Experiment
from epicore.model import VACCINATED, Duration, Model
from epicore.simulation.engines.common import (
    Flow,
    Shared,
    below,
    either,
    exponential,
    gamma,
    gamma_spread,
    lend,
    normal,
    take_back,
    uniform,
)

PULL, EXPONENTIAL, GAMMA, LOGNORMAL, WEIBULL, TABLE = range(6)
_KINDS = {"exponential": EXPONENTIAL, "gamma": GAMMA, "lognormal": LOGNORMAL, "weibull": WEIBULL}
# A state's traits. It is INERT if nothing happens to its nodes or through them.
CAUSES, PULLED, GATED, WAITS, INFECTIOUS, INFECTED, INERT, NOTICED, DOSABLE = (1 << bit for bit in range(9))

_ARROW = np.dtype(
    [
        *((name, "i8") for name in ("kind", "first_branch", "last_branch", "first_value", "last_value")),
        *((name, "f8") for name in ("shape", "scale", "stretch", "at_least", "mean", "spread")),
    ]
)


class Arrows(NamedTuple):
    """Each group has its own arrows. The transitions of all groups come first, and then `n_others` for each group.

    Those are one for each intervention, by which its imported cases arrive; and the lifespan, whose branches are not
    flows but the states of the newborn.
    """

    traits: Ints  # Of each state, in any group.
    groups: Ints  # Of each node; empty if there is one.
    first_arrow: Ints  # (group × states + state): of those that leave it.
    n_others: int
    arrows: np.ndarray
    by: Floats  # (arrow, the neighbour's state): the strength.
    gives: Floats  # (a node's state, a neighbour's): the sum of the strengths with which it pulls that neighbour,
    takes: Floats  # and with which that neighbour pulls it. These are the most in any group,
    strengths_differ: bool  # and so only bounds if this is set.
    branch_limits: Floats  # The running sum of an arrow's shares.
    branch_flows: Ints
    value_limits: Floats  # Likewise for a table of durations.
    values: Floats
    leaves: Ints  # The state that each flow leaves,
    enters: Ints  # and that it enters.
    is_case: Ints
    dose_flows: Ints  # From each state that is DOSABLE.
    flows_between: Ints  # (state, state): the flow of a birth or of a rule's move, where there can be one.
    vaccinated: int  # That state's code.
    has_turnover: bool
    take: float  # The chance that a dose protects.
    same_step: bool


class Flows(dict[Flow, int]):
    """Numbers each flow when it is first asked for."""

    def __missing__(self, flow: Flow) -> int:
        return self.setdefault(flow, len(self))


def _wait(duration: Duration, continuous: bool) -> tuple[int, float, float, float]:
    """Its kind, shape, scale and stretch."""
    kind, (shape, scale) = _KINDS.get(duration.kind, TABLE), duration.shape_and_scale
    if continuous:
        return kind, shape, scale, 1.0
    if kind == EXPONENTIAL:
        return kind, shape, -1 / math.log1p(-1 / scale) if scale > 1 else 0.0, 1.0
    return kind, shape, scale, duration.stretch


def mask_of(model: Model, states: Collection[str]) -> int:
    """A bit for each of these states, and for the parts of V if that is one."""
    return sum(1 << code for code, state in enumerate(model.table.compartments.looks.values()) if state.key in states)


class _ArrowTable:
    """Fills in arrows, with the tables of branches and of durations that they point to."""

    def __init__(self, count: int, continuous: bool) -> None:
        self.arrows, self._continuous = np.zeros(count, _ARROW), continuous
        self.branches: list[tuple[float, int]] = []
        self.values: list[tuple[float, float]] = []

    def branch(self, index: int, shares: Mapping[str, float], outcomes: Iterable[int]) -> None:
        self.arrows[index]["first_branch"] = len(self.branches)
        self.branches += zip(np.cumsum(list(shares.values())) / sum(shares.values()), outcomes, strict=True)
        self.arrows[index]["last_branch"] = len(self.branches) - 1

    def wait(self, index: int, duration: Duration) -> None:
        arrow = self.arrows[index]
        arrow["kind"], arrow["shape"], arrow["scale"], arrow["stretch"] = _wait(duration, self._continuous)
        arrow["mean"], arrow["spread"] = duration.expected, gamma_spread(arrow["shape"])
        if arrow["kind"] == TABLE:
            values, chances = duration.table
            arrow["first_value"], arrow["last_value"] = len(self.values), len(self.values) + len(values) - 1
            self.values += zip(np.cumsum(chances), values, strict=True)


def _flows_between(experiment: Experiment, flows: Flows) -> Ints:
    model, own = experiment.model, experiment.model.table.compartments
    targets = [*model.compartments.looks] if experiment.is_ruled else []
    targets += [state for state in (own.susceptible, *own.born) if own.born and state != VACCINATED.key]
    between = np.full((len(own.looks),) * 2, -1, np.int64)
    for source, target in itertools.product(own.looks, targets):
        entered = model.table.dosed.get(source, target) if target == VACCINATED.key else target
        is_case = target in own.infected and source not in own.infected
        between[own.code(source), own.code(target)] = flows[Flow(source, entered, is_case)]
    return between


def course_of(experiment: Experiment, flows: Flows) -> Arrows:
    model, own = experiment.model, experiment.model.table.compartments
    (groups, tables), n_states, n_others = (
        model.groups_on(experiment.network),
        len(own.looks),
        len(experiment.effects) + 1,
    )
    placed = [
        (group * n_states + own.code(move.source), move) for group, table in enumerate(tables) for move in table.moves
    ]
    placed.sort(key=lambda each: each[0])
    rows, by = np.array([row for row, _ in placed]), np.zeros((len(placed), n_states))
    made = _ArrowTable(len(placed) + len(tables) * n_others, model.clock.continuous)

    def branch(index: int, source: str, shares: Mapping[str, float], is_case: bool) -> None:
        ways = (Flow(source, target, is_case or (source, target) in own.case_moves) for target in shares)
        made.branch(index, shares, [flows[way] for way in ways])

    for index, (_, move) in enumerate(placed):
        branch(index, move.source, move.targets, move.infects)
        if move.after is None:
            by[index, list(map(own.code, move.by))], made.arrows[index]["at_least"] = (
                list(move.by.values()),
                move.at_least,
            )
        else:
            made.wait(index, move.after)
    for first, table in zip(range(len(placed), len(made.arrows), n_others), tables, strict=True):
        for index, effect in enumerate(experiment.effects, first):
            if effect.imports:
                shares = {effect.imports.state: 1.0} if effect.imports.state else table.first_infection.targets
                branch(index, own.susceptible, shares, True)
        if table.turnover:
            made.wait(first + n_others - 1, table.turnover.lifespan)
            made.branch(first + n_others - 1, table.turnover.born, map(own.code, table.turnover.born))
    dosed = model.table.dosed if experiment.vaccinates or experiment.is_ruled else {}
    dose_flows = np.array([flows[Flow(state, dosed[state])] if state in dosed else -1 for state in own.looks], np.int64)
    flows_between = _flows_between(experiment, flows)

    by_group = np.zeros((len(tables), n_states, n_states))
    np.add.at(by_group.reshape(-1, n_states), rows, by)
    takes, codes, leaving, sources = (
        by_group.max(axis=0),
        np.arange(n_states),
        made.arrows[: len(placed)],
        rows % n_states,
    )
    traits = CAUSES * takes.any(axis=0) | PULLED * takes.any(axis=1)
    traits |= WAITS * np.isin(codes, sources[leaving["kind"] != PULL])
    traits |= INERT * (traits == 0) | GATED * np.isin(codes, sources[leaving["at_least"] > 0])
    traits |= INFECTIOUS * own.among(codes, own.infectious) | INFECTED * own.among(codes, own.infected)
    traits |= NOTICED * own.among(codes, model.noticed_states) | DOSABLE * own.among(codes, dosed)
    return Arrows(
        traits=traits.astype(np.int64),
        groups=frozen(groups),
        first_arrow=np.searchsorted(rows, np.arange(len(tables) * n_states + 1)).astype(np.int64),
        n_others=n_others,
        arrows=made.arrows,
        by=by,
        gives=takes.T.copy(),
        takes=takes,
        strengths_differ=bool((by_group != takes).any()),
        branch_limits=np.array([limit for limit, _ in made.branches], np.float64),
        branch_flows=np.array([flow for _, flow in made.branches], np.int64),
        value_limits=np.array([limit for limit, _ in made.values], np.float64),
        values=np.array([value for _, value in made.values], np.float64),
        leaves=np.array([own.code(flow.source) for flow in flows], np.int64),
        enters=np.array([own.code(flow.target) for flow in flows], np.int64),
        is_case=np.array([flow.is_case for flow in flows], np.int64),
        dose_flows=dose_flows,
        flows_between=flows_between,
        vaccinated=own.code(VACCINATED.key),
        has_turnover=bool(own.born),
        take=float(model.take),
        same_step=bool(model.same_step_recovery),
    )


@inlined
def _group_of(course: Shared, node: int) -> int:
    return int64(course.groups[np.uint64(node)]) if len(course.groups) else int64(0)


@inlined
def row_of(course: Shared, node: int, state: int) -> Any:
    return np.uint64(_group_of(course, node) * len(course.traits) + int64(state))


@inlined
def arrows_from(course: Shared, node: int, state: int) -> tuple[int, int]:
    """The first of those by which the node can leave this state, and the first beyond them."""
    row = row_of(course, node, state)
    return course.first_arrow[row], course.first_arrow[row + np.uint64(1)]


@inlined
def other_arrow(course: Shared, node: int, place: int) -> int:
    return len(course.by) + _group_of(course, node) * course.n_others + place


@inlined
def _pick(stream: Any, limits: Floats, first: int, last: int) -> int:
    """A binary search that takes as many steps, whatever is drawn."""
    drawn, count = uniform(stream), last - first + 1
    while count > 1:
        half = count >> 1
        first, count = either(limits[np.uint64(first + half - 1)] <= drawn, first + half, first), count - half
    return first


@inlined
def draw_flow(course: Shared, stream: Any, index: int) -> int:
    arrow = course.arrows[np.uint64(index)]
    first, last = arrow.first_branch, arrow.last_branch
    return course.branch_flows[np.uint64(first if first == last else _pick(stream, course.branch_limits, first, last))]


@inlined
def _other_wait(course: Shared, stream: Any, index: int, discrete: bool) -> float:
    arrow = course.arrows[np.uint64(index)]
    if arrow.kind == GAMMA:
        wait = arrow.scale * gamma(stream, arrow.shape, arrow.spread)
    elif arrow.kind == LOGNORMAL:
        wait = arrow.scale * math.exp(arrow.shape * normal(stream))
    elif arrow.kind == WEIBULL:
        wait = arrow.scale * exponential(stream) ** (1 / arrow.shape)
    else:
        wait = course.values[_pick(stream, course.value_limits, arrow.first_value, arrow.last_value)]
    if discrete:
        wait = max(1.0, arrow.stretch * wait)
        return np.floor(wait) + np.ceil(wait - np.floor(wait) - uniform(stream))
    return wait


@inlined
def draw_wait(course: Shared, stream: Any, index: int, discrete: bool) -> float:
    arrow = course.arrows[np.uint64(index)]
    if arrow.kind != EXPONENTIAL:
        return _other_wait(course, stream, index, discrete)
    wait = arrow.scale * exponential(stream)
    return np.floor(wait) + 1 if discrete else wait


@part
def _race(course: Shared, stream: Any, first: int, last: int, discrete: bool) -> tuple[float, int, int]:
    wait, winner, tied = math.inf, int64(0), int64(0)
    for index in range(first, last):
        if course.arrows[np.uint64(index)].kind != PULL:
            drawn = draw_wait(course, stream, index, discrete)
            tied = 1 if drawn < wait else tied + (drawn == wait)
            if drawn < wait or (drawn == wait and below(stream, tied) == 0):
                wait, winner = drawn, index
    return wait, draw_flow(course, stream, winner) if tied else int64(-1), tied


@inlined
def draw_next(course: Shared, stream: Any, node: int, state: int, discrete: bool) -> tuple[float, int, int]:
    """The shortest of the competing waits in this state, its flow, and how many are as short: 0 if there is none."""
    first, last = arrows_from(course, node, state)
    if last == first + 1 and course.arrows[np.uint64(first)].kind != PULL:
        return draw_wait(course, stream, first, discrete), draw_flow(course, stream, first), int64(1)
    lent = lend(stream)
    found = _race(course, lent, first, last, discrete)
    take_back(lent, stream)
    return found


@part
def _length_biased(course: Shared, stream: Any, index: int) -> float:
    """A duration, drawn in proportion to its length too. It is never exponential."""
    arrow = course.arrows[index]
    if arrow.kind == LOGNORMAL:
        return arrow.scale * math.exp(arrow.shape * (arrow.shape + normal(stream)))
    if arrow.kind != TABLE:
        power = 1 / arrow.shape if arrow.kind == WEIBULL else 1.0
        shape = 1 + (power if arrow.kind == WEIBULL else arrow.shape)
        return arrow.scale * gamma(stream, shape, 1 / math.sqrt(9 * shape - 3)) ** power
    while True:
        value = course.values[_pick(stream, course.value_limits, arrow.first_value, arrow.last_value)]
        if uniform(stream) * course.values[arrow.last_value] < value:
            return value


@part
def draw_time_left(course: Shared, stream: Any, index: int, discrete: bool) -> float:
    """Of a wait that is met at a random moment, where such waits have followed each other for ever.

    In steps a duration is at least 1 and is rounded at random. What is left of it is then 1 with the chance 1 / mean,
    and otherwise what is left of the unrounded one, given that this is above 1, rounded up.
    """
    arrow = course.arrows[index]
    if arrow.kind == EXPONENTIAL:
        return draw_wait(course, stream, index, discrete)
    if discrete and uniform(stream) * arrow.mean < 1:
        return 1.0
    while True:
        left = (1 - uniform(stream)) * arrow.stretch * _length_biased(course, stream, index)
        if not discrete or left > 1:
            return np.ceil(left) if discrete else left
