"""The neighbourhoods' curves.

The chance that a factor has not infected its centre by time t is the mean, over its outcomes, of Π S_member(t − delay).
A factor that is a single edge needs no sampling, and is followed as message passing follows it.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, part, require_memory
from epicore.model import VACCINATED
from epicore.reproduction import standing
from epicore.theory.stages import (
    Carriers,
    Conditions,
    Timeline,
    add_new_cases,
    advance_totals,
    carriers_of,
    finish_tick,
    transmit,
)
from ._sampler import Outcomes, Sampler

_USUAL_LAGS = 256  # If some are longer, the longest few are cut short.


class _Messages(NamedTuple):
    members: Ints
    first_part: Ints
    first_correction: Ints  # These three are `Regions.corrections`.
    corrected: Ints
    signs: Floats
    single: Ints  # The factors that are one edge,
    single_senders: Ints
    sampled: Ints  # and the others.
    remembered: Ints  # The message of each sender in `history`. Each seed state has senders of its own.
    unprotected: Floats  # Each node's chance of starting susceptible.
    seeded: Floats  # For each of those senders, its chance of being a first case,
    catching: Floats  # and of being susceptible, given that it is one or the other.


class _State(NamedTuple):
    received: Floats  # The chance of transmission so far along each single edge.
    escapes: Floats  # By factor, the logarithm of the chance of having escaped it,
    node_escapes: Floats  # and by node.
    risks: Floats  # The chance of infection so far by message,
    reached: Floats  # and by node.
    cases: Floats
    history: Floats  # (sender, tick): past risks, in a ring buffer whose length is a power of two.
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
        slowness = timeline.ticks_per_case  # Every outcome is read at every tick.
        sampler = self._sampler = Sampler(experiment, np.minimum(unprotected + alike, 1), slowness)
        regions, members = sampler.regions, sampler.regions.members

        samples = sampler.samples(sampler.sampled, min(slowness, 8) ** -0.25 * np.clip(slowness / 8, 1, 64) ** -0.5)
        outcomes = sampler.outcomes(sampler.law(model, timeline.ticks, seeds), sampler.sampled, samples)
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

        at_risk = np.maximum(sampler.at_risk, 1e-300)
        seeded = np.concatenate([each[members] for each in (alike / at_risk, *seeds.values())])[remembered]
        catching = np.append((unprotected / at_risk)[members], np.zeros(len(seeds) * len(members)))[remembered]
        self._messages = _Messages(
            *(
                members,
                regions.first_part,
                regions.corrections.indptr.astype(np.intp),
                regions.corrections.indices.astype(np.intp),
            ),
            *(regions.corrections.data, sampler.single, sampler.single_senders, sampler.sampled),
            *(remembered % max(len(members), 1), unprotected, seeded, catching),
        )
        history = np.zeros((len(remembered), span))
        history[:, 0] = seeded / (1 + course.continuous)  # Half of the delays that round to a tick are longer than it.
        self.cases: Floats | None = timeline.first_cases()
        self._state = _State(
            *(np.zeros(len(sampler.single)), np.zeros(len(regions.sizes)), 0 * unprotected, np.zeros(len(members))),
            *(0 * unprotected, self.cases, history, np.zeros(1, np.intp)),
        )
        self._carriers, self._totals, self._levels = carriers_of(timeline, first, members[sampler.single_senders])
        self._timeline, self._leaking = timeline, leaking
        self.work = 1 + len(lags) + 10 * len(members) + self._carriers.counts.size

    def set_conditions(self, conditions: Conditions) -> None:
        """It is never given an intervention."""
        pressure, timeline = self._sampler.pressures(self._timeline.experiment.model), self._timeline
        for row, level in zip(self._carriers.chances, self._levels, strict=True):
            along = pressure(cast(float, level.strength))[self._sampler.single_edges]
            row[:] = -np.expm1(-along / timeline.ticks) if timeline.course.continuous else along

    def advance(self, tick: int, rows: Floats) -> None:
        vaccinated = self._timeline.course.own.code(VACCINATED.key)
        arrays = self._messages, self._outcomes, self._state, self._carriers, self._totals, self._leaking
        _advance(*arrays, vaccinated, tick, rows)


@part
def _log_escape(risk: float) -> float:
    return math.log1p(-min(risk, 1 - 1e-16))


@part
def _sampled_escapes(outcomes: Outcomes, sampled: Ints, history: Floats, now: int, escapes: Floats) -> None:
    """Fill in `escapes` for the sampled factors, from their senders' risks as they were one delay ago."""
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
        escapes[sampled[number]] = _log_escape(mean)


@bare_kernel
def _advance(
    messages: _Messages,
    outcomes: Outcomes,
    state: _State,
    carriers: Carriers,
    totals: Carriers,
    leaking: Floats,
    vaccinated: int,
    tick: int,
    rows: Floats,
) -> None:
    received, escapes, node_escapes, risks, reached, cases, history, quiet = state
    infection, span = len(carriers.tables.change), history.shape[1]
    members, unprotected = messages.members, messages.unprotected
    for row in range(len(rows)):
        transmit(carriers)
        new = carriers.flows[infection]
        for edge in range(len(received)):
            if carriers.sent[edge]:
                received[edge] += carriers.sent[edge]
                escapes[messages.single[edge]], carriers.sent[edge] = _log_escape(received[edge]), 0.0
            new[edge] = risks[messages.single_senders[edge]]
        if quiet[0] <= span:
            _sampled_escapes(outcomes, messages.sampled, history, tick + row + 1, escapes)

        for node in range(len(reached)):
            total = 0.0
            for factor in range(messages.first_part[node], messages.first_part[node + 1]):
                total += escapes[factor]
            risk = max(-math.expm1(total), reached[node])
            cases[node] += unprotected[node] * (risk - reached[node])
            totals.flows[infection, 0] += unprotected[node] * (risk - reached[node])
            node_escapes[node], reached[node] = total, risk
            rows[row, 0] += unprotected[node] * (1 - risk) * (1 - leaking[node])
            rows[row, vaccinated] += unprotected[node] * (1 - risk) * leaking[node]
        quiet[0] += 1
        for message in range(len(members)):
            total = node_escapes[members[message]]
            for correction in range(messages.first_correction[message], messages.first_correction[message + 1]):
                total += messages.signs[correction] * escapes[messages.corrected[correction]]
            risk = max(-math.expm1(total), risks[message])
            quiet[0] *= risk - risks[message] <= 1e-9 * risk
            risks[message] = risk
        for sender in range(len(history)):
            risk = messages.seeded[sender] + messages.catching[sender] * risks[messages.remembered[sender]]
            history[sender, (tick + row + 1) % span] = risk

        for edge in range(len(received)):
            sender = messages.single_senders[edge]
            new[edge] = unprotected[members[sender]] * (risks[sender] - new[edge])
        add_new_cases(carriers)
        finish_tick(carriers)
        advance_totals(totals, rows[row])
