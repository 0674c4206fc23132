"""Drives the kernel that takes one run at a time."""

import math

import numpy as np

from epicore._base import Floats, frozen, interruptibly
from epicore.experiment import ANY_CHAIN, ANY_EFFECT, ANY_SPREAD, Experiment, Feature, features
from epicore.model import usual_chances
from epicore.network import Rows
from epicore.simulation.engines.common import (
    Block,
    Observer,
    OneRunAtATime,
    accounts,
    schedule_of,
    stream_states,
    trimmed,
)
from ._alias import alias_table
from ._kernel import run_events
from ._state import Contacts, workspace

_NO_WEIGHTS = frozen(np.zeros(0))  # Read-only like a network's weights, so that one compiled kernel serves both.


def _heaviest(rows: Rows) -> Floats:
    heaviest = np.zeros(len(rows.indptr) - 1)
    if rows.weights is not None and len(linked := np.flatnonzero(np.diff(rows.indptr))):
        heaviest[linked] = np.maximum.reduceat(rows.weights, rows.indptr[linked])
    return heaviest


def _wait(chance: float) -> float:
    return math.inf if chance == 0 else 0.0 if chance == 1 else -1 / math.log1p(-chance)


def tossing_pays_from(experiment: Experiment) -> float:
    """The transmission from which successes are common: among a case's contacts and, if it stays on, in each step."""
    network, model = experiment.network, experiment.model
    slots = model.contacts or max(1, 2 * network.n_edges / network.n_nodes)
    chance = max(0.08, 0.7 * (1 - model.chain.recovery) / slots)
    return -math.expm1(math.log1p(-chance) / network.mean_weight) if network.mean_weight else math.inf


class EventEngine(OneRunAtATime):
    supports = ANY_CHAIN | ANY_SPREAD | ANY_EFFECT | features("TRIGGERS ONE_WAY_EDGES NODE_FACTORS")
    reads = "outgoing"  # Each case reaches out to those whom it could infect.

    def __init__(self, experiment: Experiment, runs: int, toss_from: float) -> None:
        super().__init__(experiment, runs)
        network, model = experiment.network, experiment.model
        self.schedule = schedule_of(experiment)
        self.stays = np.array([_wait(chance) for chance in model.chain.leaving[: model.chain.n_flows].tolist()])
        weighted = self.rows.weights is not None
        keep, alias = np.zeros(0), np.zeros(0, np.uint64)
        if Feature.BIAS in experiment.needs:
            keep, alias = network.memo("alias", model.bias, lambda: alias_table(network, model.bias))
        self.contacts = Contacts(
            self.rows.indptr,
            self.rows.indices,
            _NO_WEIGHTS if self.rows.weights is None else self.rows.weights,
            network.memo("heaviest", self.rows, lambda: _heaviest(self.rows)) if weighted else np.zeros(0),
            usual_chances(network, self.rows, model) if weighted and model.transmission >= toss_from else np.zeros(0),
            keep,
            alias,
            model.transmission,
            model.contacts or 0,
            toss_from,
        )

    def working_bytes(self) -> int:
        return self.experiment.network.n_nodes * (36 if self.experiment.interventions else 24)

    def table_bytes(self) -> int:
        tables = self.contacts.chances, self.contacts.keep, self.contacts.alias, *self.schedule
        return sum(table.nbytes for table in tables)

    def attempt(self, block: int, last_step: int, to_the_end: bool, observer: Observer) -> Block:
        experiment, runs, n_nodes = self.experiment, self.runs_in(block), self.experiment.network.n_nodes
        streams = [stream_states(experiment.seed, purpose, block, runs) for purpose in ("first_cases", "spread")]
        flows = np.zeros((len(self.moves), runs, last_step + 1), np.int32)
        progress = np.zeros((runs, len(experiment.interventions), 4), np.int64)
        work = workspace(n_nodes, last_step, bool(experiment.interventions))
        most_contacts = runs * last_step * (n_nodes * max(1, self.contacts.limit) + len(self.contacts.indices))
        ended = interruptibly(
            most_contacts,
            run_events,
            *(self.contacts, experiment.model.chain, self.stays, self.first_cases, self.schedule, work, *streams),
            *(to_the_end, flows, progress, observer),
        )
        return Block(
            trimmed(flows).copy() if ended else flows, ended, *accounts(experiment, self.schedule.table, progress)
        )
