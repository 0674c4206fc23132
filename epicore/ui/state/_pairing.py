"""The pinned result A and the present one B, simulated again as pairs: the same people with the same luck."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from epicore._base import Bools
from epicore.scenario import Scenario
from epicore.simulation import Runs, Trace, general_engine_is_ready, run_in_batches, spared, why_unpaired
from ._cache import CACHE, MISSING
from ._compiling import wait_for_engine
from ._limits import Limits
from ._outcome import BothCurves, run_to_animate


class Result(NamedTuple):
    scenario: Scenario
    runs: Runs
    curves: BothCurves


class Pair(NamedTuple):
    a: Result
    b: Result
    usual_run: tuple[int, Trace]  # Of B.


class Twins(NamedTuple):
    """One outbreak under A and under B."""

    run: int
    traces: dict[str, Trace]  # By side.
    spared: Bools  # For each node, whether it is infected in A and not in B.
    added: Bools  # And the other way round.


def differ_in_interventions_alone(a: Scenario, b: Scenario) -> bool:
    in_a, in_b = a.settings(), b.settings()
    differing = {key for key in in_a | in_b if in_a.get(key) != in_b.get(key)}
    return differing - a.unused().keys() - b.unused().keys() == {"interventions"}


def why_no_pair(a: Result, b: Result) -> str | None:
    if a.runs.n_runs != b.runs.n_runs:
        return "the numbers of runs differ"
    return why_unpaired(a.runs.experiment, b.runs.experiment)


def pairs(a: Result, b: Result, limits: Limits, key: Callable[..., Hashable]) -> Iterator[Pair | None]:
    """None after each batch, so that visitors take turns. A side's runs do not depend on the other side."""
    if not general_engine_is_ready():
        yield from wait_for_engine()
    sides = []
    for scenario, alone, _ in (a, b):
        most_steps = limits.most_steps(scenario)
        if (side := CACHE.get(own_key := key("paired runs", scenario, most_steps))) is MISSING:
            for runs in run_in_batches(scenario, scenario.experiment(alone.network, most_steps), paired=True):  # noqa: B007
                yield None
            side = Result(scenario, runs, {aligned: runs.kept_curves(aligned) for aligned in (False, True)})
            CACHE.put(own_key, side)
        sides.append(side)
    index = run_to_animate(sides[1].runs)
    yield Pair(sides[0], sides[1], (index, sides[1].runs.trace(index)))


def twins_of(a: Runs, b: Runs, run: int) -> Twins:
    in_a, in_b = a.trace(run), b.trace(run)
    return Twins(run, {"A": in_a, "B": in_b}, spared(in_a, in_b), spared(in_b, in_a))


def pair_to_watch(a: Runs, b: Runs, first: int) -> int:
    """From the run `first` on, the next that takes off on either side, if any does."""
    order = np.roll(np.arange(b.n_runs), -first)
    return int(order[np.argmax((a.took_off | b.took_off)[order])])
