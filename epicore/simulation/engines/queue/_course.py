"""A model's transitions as tables, and the draws that they need."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, inlined, int64, part
from epicore.experiment import Experiment
from epicore.model import Duration
from epicore.simulation.engines.common import Flow, Shared, exponential, gamma, normal, uniform

PULL, EXPONENTIAL, GAMMA, LOGNORMAL, WEIBULL, TABLE = range(6)
_KINDS = {"exponential": EXPONENTIAL, "gamma": GAMMA, "lognormal": LOGNORMAL, "weibull": WEIBULL}
# A state's traits. It is INERT if nothing happens to its nodes or through them.
CAUSES, PULLED, GATED, WAITS, INFECTIOUS, INFECTED, INERT, NOTICED, DOSABLE = (1 << bit for bit in range(9))

_ARROW = np.dtype(
    [
        *((name, "i8") for name in ("kind", "first_branch", "last_branch", "first_value", "last_value")),
        *((name, "f8") for name in ("shape", "scale", "stretch", "at_least")),
    ]
)


class Arrows(NamedTuple):
    traits: Ints
    first_arrow: Ints  # Of those that leave each state.
    arrows: np.ndarray  # The transitions, and then those by which imported cases arrive.
    by: Floats  # (arrow, the neighbour's state): the strength.
    gives: Floats  # (a node's state, a neighbour's): the sum of the strengths with which it pulls that neighbour,
    takes: Floats  # and with which that neighbour pulls it.
    branch_limits: Floats  # The running sum of an arrow's shares.
    branch_flows: Ints
    value_limits: Floats  # Likewise for a table of durations.
    values: Floats
    enters: Ints  # The state that each flow enters,
    is_case: Ints
    dose_flows: Ints  # From each state that is DOSABLE.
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


def course_of(experiment: Experiment, flows: Flows) -> Arrows:
    """An intervention's imported cases take the arrow that many places after the last transition."""
    model, own = experiment.model, experiment.model.table.compartments
    moves = sorted(model.table.moves, key=lambda move: own.code(move.source))
    sources = np.array([own.code(move.source) for move in moves])
    arrows = np.zeros(len(moves) + len(experiment.effects), _ARROW)
    by = np.zeros((len(moves), len(own.looks)))
    branches: list[tuple[float, int]] = []
    table: list[tuple[float, float]] = []

    def branch(arrow: Any, source: str, shares: Mapping[str, float], is_case: bool) -> None:
        limits = np.cumsum(list(shares.values())) / sum(shares.values())
        arrow["first_branch"] = len(branches)
        for limit, target in zip(limits, shares, strict=True):
            branches.append((limit, flows[Flow(source, target, is_case or (source, target) in own.case_moves)]))
        arrow["last_branch"] = len(branches) - 1

    for arrow, strengths, move in zip(arrows, by, moves, strict=False):
        branch(arrow, move.source, move.targets, move.infects)
        if move.after is None:
            strengths[list(map(own.code, move.by))], arrow["at_least"] = list(move.by.values()), move.at_least
            continue
        arrow["kind"], arrow["shape"], arrow["scale"], arrow["stretch"] = _wait(move.after, model.clock.continuous)
        if arrow["kind"] == TABLE:
            values, chances = move.after.table
            arrow["first_value"], arrow["last_value"] = len(table), len(table) + len(values) - 1
            table += zip(np.cumsum(chances), values, strict=True)
    for arrow, effect in zip(arrows[len(moves) :], experiment.effects, strict=True):
        if effect.imports:
            shares = {effect.imports.state: 1.0} if effect.imports.state else model.table.first_infection.targets
            branch(arrow, own.susceptible, shares, True)
    dosed = model.table.dosed if experiment.vaccinates else {}
    dose_flows = np.array([flows[Flow(state, dosed[state])] if state in dosed else -1 for state in own.looks], np.int64)

    takes = np.zeros((len(own.looks), len(own.looks)))
    np.add.at(takes, sources, by)
    codes, leaving = np.arange(len(own.looks)), arrows[: len(moves)]
    traits = CAUSES * takes.any(axis=0) | PULLED * takes.any(axis=1)
    traits |= WAITS * np.isin(codes, sources[leaving["kind"] != PULL])
    traits |= INERT * (traits == 0) | GATED * np.isin(codes, sources[leaving["at_least"] > 0])
    traits |= INFECTIOUS * own.among(codes, own.infectious) | INFECTED * own.among(codes, own.infected)
    traits |= NOTICED * own.among(codes, model.noticed_states) | DOSABLE * own.among(codes, dosed)
    return Arrows(
        traits.astype(np.int64),
        np.searchsorted(sources, np.arange(len(codes) + 1)).astype(np.int64),
        *(arrows, by, takes.T.copy(), takes),
        np.array([limit for limit, _ in branches], np.float64),
        np.array([flow for _, flow in branches], np.int64),
        np.array([limit for limit, _ in table], np.float64),
        np.array([value for _, value in table], np.float64),
        np.array([own.code(flow.target) for flow in flows], np.int64),
        np.array([flow.is_case for flow in flows], np.int64),
        *(dose_flows, float(model.take), bool(model.same_step_recovery)),
    )


@part
def _pick(stream: Any, limits: Floats, first: int, last: int) -> int:
    drawn = uniform(stream)
    while first < last:
        middle = (first + last) >> 1
        first, last = (middle + 1, last) if limits[middle] <= drawn else (first, middle)
    return first


@inlined
def draw_flow(course: Shared, stream: Any, index: int) -> int:
    arrow = course.arrows[np.uint64(index)]
    first, last = arrow.first_branch, arrow.last_branch
    return course.branch_flows[np.uint64(first if first == last else _pick(stream, course.branch_limits, first, last))]


@part
def _other_wait(course: Shared, stream: Any, index: int, discrete: bool) -> float:
    arrow = course.arrows[index]
    if arrow.kind == GAMMA:
        wait = arrow.scale * gamma(stream, arrow.shape)
    elif arrow.kind == LOGNORMAL:
        wait = arrow.scale * math.exp(arrow.shape * normal(stream))
    elif arrow.kind == WEIBULL:
        wait = arrow.scale * exponential(stream) ** (1 / arrow.shape)
    else:
        wait = course.values[_pick(stream, course.value_limits, arrow.first_value, arrow.last_value)]
    if discrete:
        wait = max(1.0, arrow.stretch * wait)
        return np.floor(wait) + int64(uniform(stream) < wait - np.floor(wait))
    return wait


@inlined
def draw_wait(course: Shared, stream: Any, index: int, discrete: bool) -> float:
    arrow = course.arrows[np.uint64(index)]
    if arrow.kind != EXPONENTIAL:
        return _other_wait(course, stream, index, discrete)
    wait = arrow.scale * exponential(stream)
    return np.floor(wait) + 1 if discrete else wait
