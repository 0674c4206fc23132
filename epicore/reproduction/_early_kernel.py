"""The first generations of many outbreaks, each from one case, with every case credited to its true infector."""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, kernel


class DrawnCourses(NamedTuple):
    """Some courses of illness, each as the spells in which it transmits. There are `per_kind` for each kind of case."""

    first: Ints  # Of each course's spells.
    begins: Floats  # Since the infection.
    ends: Floats
    route: Ints
    per_kind: int
    of_node: Ints  # The first of the courses of each node's group.


class Routes(NamedTuple):
    """A route is one state that transmits, together with one transition that it causes."""

    hazards: np.ndarray  # (route, outgoing edge), averaged over time.
    kind: Ints  # Of the case that it causes.
    # (route, node): it reaches a node whose draw for this outbreak lies between these, which is the chance that the
    # node is in the state that the transition leaves.
    low: np.ndarray
    high: np.ndarray


class Meetings(NamedTuple):
    """For each pair, the contact that it has had by each of its knots in a period, scaled to a mean rate of 1."""

    pair: Ints  # Of each outgoing edge. It is empty if all are in contact all the time.
    first: Ints
    times: Floats
    amounts: Floats
    period: float


@kernel
def _through_knots(value: float, period: float, known: Floats, wanted: Floats) -> float:
    """From time to contact or back. Both rise by `period` in each period."""
    laps = math.floor(value / period)
    value -= laps * period
    at = min(max(int(np.searchsorted(known, value, side="right")), 1), len(known) - 1)
    part = (value - known[at - 1]) / max(known[at] - known[at - 1], 1e-300)
    return laps * period + wanted[at - 1] + min(part, 1.0) * (wanted[at] - wanted[at - 1])


@kernel
def _strike(meetings: Meetings, edge: int, since: float, until: float, needed: float) -> float:
    """When the contact along an edge since some time comes to what is `needed`; infinity if not `until` then."""
    if not len(meetings.pair):
        return since + needed if since + needed < until else math.inf
    if needed > until - since + meetings.period:
        return math.inf
    knots = slice(meetings.first[meetings.pair[edge]], meetings.first[meetings.pair[edge] + 1])
    times, amounts = meetings.times[knots], meetings.amounts[knots]
    time = _through_knots(
        _through_knots(since, meetings.period, times, amounts) + needed, meetings.period, amounts, times
    )
    return time if time < until else math.inf


@kernel
def tally_generations(
    rows: tuple[Ints, Ints],
    spells: DrawnCourses,
    routes: Routes,
    meetings: Meetings,
    first_cases: tuple[Ints, Floats, int],
    last_contact: float,
    in_steps: bool,
    most_cases: int,
    rng: Any,
    tallies: Floats,
) -> None:
    """Runs outbreaks from each of the `first_cases` (nodes, times and their kind) until there are `most_cases`.

    `tallies` has a column for each generation, and gains in its rows: the cases; the share of all nodes that were
    infected before each; their time spent transmitting; and the part of that which comes after the `last_contact`.
    The last generation still transmits, since it takes cases from the slower ones before it.
    """
    (indptr, indices), (seeds, begins, first_kind) = rows, first_cases
    n_nodes, depth, n_cases = len(indptr) - 1, tallies.shape[1] - 1, 0
    seen_in, claimed_at, draws = np.full(n_nodes, -1), np.empty(n_nodes), np.empty(n_nodes)
    for run in range(len(seeds)):
        if n_cases >= most_cases:
            return
        seed, before = np.int64(seeds[run]), n_cases
        seen_in[seed], claimed_at[seed], draws[seed] = run, -1.0, 2.0
        due = [(-1.0, seed, 0, np.int64(first_kind))]
        while due:
            claim, node, generation, kind = heapq.heappop(due)
            if claim != claimed_at[node]:
                continue
            tallies[0, generation] += 1
            tallies[1, generation] += (n_cases - before) / n_nodes
            n_cases += 1
            # Within a step, the order of the claims only settles who the infector is.
            now = 0.0 if claim < 0 else math.floor(claim) + 1.0 if in_steps else claim
            course = spells.of_node[node] + kind * spells.per_kind + int(rng.random() * spells.per_kind)
            for spell in range(spells.first[course], spells.first[course + 1]):
                route, since, until = spells.route[spell], now + spells.begins[spell], now + spells.ends[spell]
                tallies[2, generation] += until - since
                tallies[3, generation] += until - min(max(since, last_contact), until)
                since, until = begins[run] + since, begins[run] + min(until, last_contact)
                for edge in range(indptr[node], indptr[node + 1]):
                    hazard = routes.hazards[route, edge]
                    if hazard <= 0:
                        continue
                    time = _strike(meetings, edge, since, until, rng.standard_exponential() / hazard) - begins[run]
                    if time == math.inf:
                        continue
                    target = np.int64(indices[edge])
                    if seen_in[target] != run:
                        seen_in[target], claimed_at[target], draws[target] = run, math.inf, rng.random()
                    is_open = routes.low[route, target] <= draws[target] and draws[target] < routes.high[route, target]
                    if is_open and time < claimed_at[target]:
                        claimed_at[target] = time
                        if generation < depth:
                            heapq.heappush(due, (time, target, generation + 1, routes.kind[route]))
