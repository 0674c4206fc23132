"""The neighbourhoods' curves.

A factor spares its centre up to time t with the mean, over its outcomes, of Π S_member(t − delay). A factor that is one
edge is followed exactly as message passing follows it.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, part, require_memory
from epicore.model import VACCINATED
from epicore.reproduction import standing
from epicore.theory.stages import Armed, Law, Timeline, arm, count_on, pass_on, settle, take_in
from ._outcomes import Ground, Outcomes

_USUAL_LAGS = 256  # If some are longer, the longest few are cut short.


class _Messages(NamedTuple):
    members: Ints
    first_part: Ints
    first_swap: Ints
    swapped: Ints
    signs: Floats
    single: Ints  # The factors that are one edge,
    single_senders: Ints
    sampled: Ints  # and the others.
    remembered: Ints  # The senders in outcomes: a message, or after those the first cases of each state apart.
    unprotected: Floats  # By node.
    seeded: Floats  # For each that is remembered: its chance of being a first case,
    catching: Floats  # and of being open to infection, if not immune.


class _State(NamedTuple):
    received: Floats  # Along single edges.
    escapes: Floats  # By factor, the logarithm of the chance of being spared,
    node_escapes: Floats  # and by node.
    risks: Floats  # By message.
    reached: Floats
    cases: Floats
    history: Floats  # (remembered, a power of two of ticks)
    quiet: Ints  # For so many ticks no message has changed.


class Neighbourhoods:
    def __init__(self, timeline: Timeline) -> None:
        experiment, course = timeline.experiment, timeline.course
        own, first, model = course.own, standing(experiment), experiment.model
        unprotected = first.pop(own.susceptible)
        leaking = first.pop(VACCINATED.key, 0 * unprotected) if model.leak else 0 * unprotected
        unprotected = unprotected + leaking
        usual = {state: 1.0 for state, share in course.entering(course.pulls[0].targets).items() if share}
        seeds = {state: share for state, share in first.items() if state in own.infected and {state: 1.0} != usual}
        alike = sum((share for state, share in first.items() if {state: 1.0} == usual), 0 * unprotected)
        slowness = timeline.illness  # Every outcome is read at every tick.
        ground = self._ground = Ground(experiment, np.minimum(unprotected + alike, 1), slowness)
        regions, members = ground.regions, ground.regions.members

        samples = ground.samples(ground.sampled, min(slowness, 8) ** -0.25 * np.clip(slowness / 8, 1, 64) ** -0.5)
        outcomes = ground.outcomes(ground.law(model, timeline.ticks, seeds), ground.sampled, samples)
        used = np.bincount(outcomes.senders, minlength=1) > 0
        remembered, lags = np.flatnonzero(used), outcomes.lags
        longest = int(lags.max(initial=1))
        longest = longest if longest < _USUAL_LAGS else max(int(np.quantile(lags[::7], 0.999)), _USUAL_LAGS - 1)
        span = 2 ** min(longest, (experiment.last_step or longest) * timeline.ticks + 1).bit_length()
        require_memory(
            8 * span * len(remembered), "the neighbourhoods' past, with delays this long", "use 'message_passing'"
        )
        senders = (np.cumsum(used, dtype=np.uint32) - np.uint32(1))[outcomes.senders]
        self._outcomes = outcomes._replace(senders=senders, lags=np.minimum(lags, span - 1))

        at_risk = np.maximum(ground.at_risk, 1e-300)
        seeded = np.concatenate([each[members] for each in (alike / at_risk, *seeds.values())])[remembered]
        catching = np.append((unprotected / at_risk)[members], np.zeros(len(seeds) * len(members)))[remembered]
        self._messages = _Messages(
            *(members, regions.first_part, regions.swaps.indptr.astype(np.intp), regions.swaps.indices.astype(np.intp)),
            *(regions.swaps.data, ground.single, ground.single_senders, ground.sampled),
            *(remembered % max(len(members), 1), unprotected, seeded, catching),
        )
        history = np.zeros((len(remembered), span))
        history[:, 0] = seeded / (1 + course.continuous)  # Half of the delays that round to a tick are longer than it.
        self.cases: Floats | None = timeline.first_cases()
        self._state = _State(
            *(np.zeros(len(ground.single)), np.zeros(len(regions.sizes)), 0 * unprotected, np.zeros(len(members))),
            *(0 * unprotected, self.cases, history, np.zeros(1, np.intp)),
        )
        self._armed, self._totals, self._levels = arm(timeline, first, members[ground.single_senders])
        self._timeline, self._leaking = timeline, leaking
        self.work = 1 + len(lags) + 10 * len(members) + self._armed.counts.size

    def obey(self, law: Law) -> None:
        """It is never given an intervention."""
        pressure, timeline = self._ground.pressures(self._timeline.experiment.model), self._timeline
        for row, level in zip(self._armed.chances, self._levels, strict=True):
            along = pressure(level.strength)[self._ground.single_edges]
            row[:] = -np.expm1(-along / timeline.ticks) if timeline.course.continuous else along

    def advance(self, tick: int, rows: Floats) -> None:
        vaccinated = self._timeline.course.own.code(VACCINATED.key)
        _advance(
            self._messages,
            self._outcomes,
            self._state,
            self._armed,
            self._totals,
            self._leaking,
            vaccinated,
            tick,
            rows,
        )


@part
def _spared(risk: float) -> float:
    return math.log1p(-min(risk, 1 - 1e-16))


@part
def _sampled_escapes(outcomes: Outcomes, sampled: Ints, history: Floats, now: int, escapes: Floats) -> None:
    first_row, weights, first_entry, senders, lags = outcomes
    mask, tick = np.uint32(history.shape[1] - 1), np.uint32(now)
    for number in range(len(sampled)):
        mean = 0.0
        for row in range(np.uint64(first_row[number]), np.uint64(first_row[number + 1])):
            risk = 0.0
            for entry in range(np.uint64(first_entry[row]), np.uint64(first_entry[row + np.uint64(1)])):
                past = history[senders[entry], np.uint32(tick - lags[entry]) & mask]
                risk = risk * (1 - past) + past
            mean += weights[row] * risk
        escapes[sampled[number]] = _spared(mean)


@bare_kernel
def _advance(
    messages: _Messages,
    outcomes: Outcomes,
    state: _State,
    armed: Armed,
    totals: Armed,
    leaking: Floats,
    vaccinated: int,
    tick: int,
    rows: Floats,
) -> None:
    received, escapes, node_escapes, risks, reached, cases, history, quiet = state
    caught, span, members, unprotected = (
        len(armed.tables.change),
        history.shape[1],
        messages.members,
        messages.unprotected,
    )
    for row in range(len(rows)):
        pass_on(armed)
        fresh = armed.moving[caught]
        for edge in range(len(received)):
            if armed.sent[edge]:
                received[edge] += armed.sent[edge]
                escapes[messages.single[edge]], armed.sent[edge] = _spared(received[edge]), 0.0
            fresh[edge] = risks[messages.single_senders[edge]]
        if quiet[0] <= span:
            _sampled_escapes(outcomes, messages.sampled, history, tick + row + 1, escapes)

        for node in range(len(reached)):
            total = 0.0
            for factor in range(messages.first_part[node], messages.first_part[node + 1]):
                total += escapes[factor]
            risk = max(-math.expm1(total), reached[node])
            cases[node] += unprotected[node] * (risk - reached[node])
            totals.moving[caught, 0] += unprotected[node] * (risk - reached[node])
            node_escapes[node], reached[node] = total, risk
            rows[row, 0] += unprotected[node] * (1 - risk) * (1 - leaking[node])
            rows[row, vaccinated] += unprotected[node] * (1 - risk) * leaking[node]
        quiet[0] += 1
        for message in range(len(members)):
            total = node_escapes[members[message]]
            for swap in range(messages.first_swap[message], messages.first_swap[message + 1]):
                total += messages.signs[swap] * escapes[messages.swapped[swap]]
            risk = max(-math.expm1(total), risks[message])
            quiet[0] *= risk - risks[message] <= 1e-9 * risk
            risks[message] = risk
        for sender in range(len(history)):
            risk = messages.seeded[sender] + messages.catching[sender] * risks[messages.remembered[sender]]
            history[sender, (tick + row + 1) % span] = risk

        for edge in range(len(received)):
            sender = messages.single_senders[edge]
            fresh[edge] = unprotected[members[sender]] * (risks[sender] - fresh[edge])
        take_in(armed)
        settle(armed)
        count_on(totals, rows[row])
