"""Who is in which state at step 0, and the declarations of an experiment's other arguments."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import (
    Bools,
    CheckedInteger,
    Floats,
    FrozenDict,
    Ints,
    Record,
    check,
    declarations,
    declare,
    label_tuple,
    redeclared,
    shown,
)
from epicore.model import MOST_STATES, Compartments, checked_state, intervention_tuple
from epicore.network import Network

ENDEMIC_STEPS = 200  # What `steps=None` means in a model with reinfection, where a run need never end.


def declare_runs() -> Any:
    options: dict[str, Any] = {"bounds": (1, 2**31 - 1), "softbounds": (1, 1024)}
    return declare(param.Integer, 100, "Runs", "How many independent outbreaks are simulated.", **options)


PLACED = declare(
    param.Number, 0, "", "", noun="a count, a share below 1 or a list of labels", bounds=(0, 2**31 - 1), step=1
)


def _start_table(key: str, table: Any) -> FrozenDict:
    if not isinstance(table, Mapping) or len(table) > MOST_STATES + 1:
        raise ValueError(f"{key} is a table by state, such as {{'E': 3, 'R': ['ann', 'bo']}}; got {shown(table)}")

    def placed(what: str, value: Any) -> Any:
        if isinstance(value, Iterable):
            return label_tuple(what, value)
        if (number := check(what, PLACED, value)) > 1 and number % 1:
            raise ValueError(f"{what} is a whole count, or a share below 1; got {number:g}")
        return number

    return FrozenDict((checked_state(key, state), placed(f"{key} of {state}", value)) for state, value in table.items())


class StartParameters(Record):
    """The arguments that `simulate`, `predict` and a `Scenario` share."""

    initial = declare(
        CheckedInteger,
        1,
        "First cases",
        "How many nodes are infectious at step 0, drawn afresh for each run.",
        noun="a count of first cases (or a list of labels)",
        bounds=(1, 2**31 - 1),
        softbounds=(1, 100),
    )
    initial_fraction = declare(
        param.Number,
        None,
        "First cases, as a share",
        "The share of all nodes that is infectious at step 0, and at least one; replaces the count.",
        noun="a share of the nodes",
        bounds=(0, 1),
        inclusive_bounds=(False, True),
    )
    initial_nodes = declare(
        param.Parameter,
        (),
        "Chosen first cases",
        "The labels infectious at step 0; replaces both.",
        convert=label_tuple,
    )
    start = declare(
        param.Parameter,
        None,
        "Start",
        "For any state, the count, share or labels of the nodes that start in it; it replaces the default first case.",
        convert=_start_table,
    )
    vaccinated = declare(
        param.Parameter, (), "Chosen vaccinated", "The labels that are immune from step 0.", convert=label_tuple
    )
    steps = declare(
        param.Integer,
        None,
        "Steps",
        f"How long a run lasts; unset, until nothing can change, or {ENDEMIC_STEPS} steps where immunity ends.",
        bounds=(0, 10**9),
        softbounds=(10, 1000),
        time=1,
    )
    reports_per_step = declare(
        param.Integer,
        None,
        "Reports per step",
        "In continuous time, how often the counts are reported in each unit of time; unset, once.",
        bounds=(1, 10**6),
        softbounds=(1, 24),
    )
    outside = declare(
        param.Number,
        0.0,
        "Infection from outside",
        "Each susceptible node's rate of infection from elsewhere.",
        noun="a rate",
        bounds=(0, 1000),
        softbounds=(0, 0.01),
        step=0.0001,
        time=-1,
    )
    interventions = declare(
        param.Parameter, (), "Interventions", "What is done against the spread, and when.", convert=intervention_tuple
    )

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        rules = super().rules(values)
        return rules if values.get("start") is None else {**rules, "initial": _ANY_INITIAL}


_ANY_INITIAL = redeclared(declarations(StartParameters)["initial"], bounds=(0, 2**31 - 1), softbounds=(0, 100))


def checked_start_value(key: str, value: Any) -> Any:
    return check(key, declarations(StartParameters)[key], value)


class Placed(NamedTuple):
    state: str
    count: int  # type: ignore[assignment]
    nodes: Ints | None  # None if each run draws its own, from the nodes that nothing else has chosen.


class Start(NamedTuple):
    count: int  # type: ignore[assignment]
    first: Ints | None  # The first cases in the state that `initial` means, or None if each run draws its own.
    vaccinated: Ints
    others: tuple[Placed, ...] = ()

    def placed(self, own: Compartments) -> list[Placed]:
        """Before any dose. Those in susceptible states come last, since they alone may be vaccinated as well."""
        placed = (each for each in (Placed(own.first_case, self.count, self.first), *self.others) if each.count)
        return sorted(placed, key=lambda each: each.state in own.susceptibles)

    def cases(self, own: Compartments) -> int:
        """The first cases, in any infected state."""
        return sum(each.count for each in self.placed(own) if each.state in own.infected)

    def unnamed(self, n_nodes: int) -> Bools:
        """The nodes that random susceptible ones are drawn from."""
        unnamed = np.ones(n_nodes, bool)
        for nodes in (self.first, *(each.nodes for each in self.others)):
            unnamed[slice(0) if nodes is None else nodes] = False
        return unnamed

    def free(self, n_nodes: int) -> Bools:
        """The nodes that other random ones are drawn from."""
        free = self.unnamed(n_nodes)
        free[self.vaccinated] = False
        return free

    def spared(self, own: Compartments) -> Ints:
        """The nodes that are named for a state that no dose reaches."""
        named = (nodes for state, _, nodes in self.placed(own) if nodes is not None and state not in own.susceptibles)
        return np.sort(np.concatenate([np.zeros(0, np.intp), *named]))

    def chances(self, own: Compartments, n_nodes: int) -> Iterator[tuple[str, Floats]]:
        """For each of `placed`, its state and each node's chance of being among them."""
        free, left = self.free(n_nodes), self.unnamed(n_nodes).astype(np.float64)
        for state, count, nodes in self.placed(own):
            if nodes is not None:
                yield state, np.bincount(nodes, minlength=n_nodes).astype(np.float64)
                continue
            pool: Any = left if state in own.susceptibles else free
            yield state, (chance := pool * (count / max(1, pool.sum())))
            left = left - chance


def resolve_start(
    network: Network,
    initial: int | Iterable[Hashable] | None,
    initial_fraction: float | None,
    vaccinated: Iterable[Hashable],
) -> Start:
    """Check the arguments against the network. With no `initial` or `initial_fraction` there is one first case."""
    immune = network.node_numbers(vaccinated, "vaccinated")
    if initial is not None and initial_fraction is not None:
        raise ValueError("give initial or initial_fraction, not both")
    if isinstance(initial, Iterable):
        first = network.node_numbers(initial, "initial")
        if not len(first):
            raise ValueError("initial names no first case; give at least one label, or a count")
        if len(both := np.intersect1d(first, immune)):
            raise ValueError(f"{shown(network.labels[both[0]])} is both a first case and vaccinated; choose one")
        return Start(len(first), first, immune)
    if initial_fraction is not None:
        count = max(1, round(checked_start_value("initial_fraction", initial_fraction) * network.n_nodes))
    else:
        count = 1 if initial is None else checked_start_value("initial", initial)
    if count > (room := network.n_nodes - len(immune)):
        raise ValueError(f"there are {count:,} first cases but only {room:,} unvaccinated nodes; ask for fewer")
    return Start(count, None, immune)


def with_every_strain(start: Start, own: Compartments, n_nodes: int) -> Start:
    """The first cases dealt out among the model's strains. Each gets at least one, unless they are chosen by label."""
    if (strains := len(own.first_cases)) == 1 or not start.count:
        return start
    count = start.count if start.first is not None else min(max(start.count, strains), n_nodes - len(start.vaccinated))
    first, *others = (
        Placed(state, len(range(at, count, strains)), None if start.first is None else start.first[at::strains])
        for at, state in enumerate(own.first_cases)
    )
    return start._replace(count=first.count, first=first.nodes, others=tuple(each for each in others if each.count))


def with_states(start: Start, network: Network, own: Compartments, table: Mapping[str, Any]) -> Start:
    """`start`, and the nodes that the argument `start` puts in each state."""
    for state, value in table.items():
        nodes = network.node_numbers(value, f"start of {state}") if isinstance(value, tuple) else None
        count = len(nodes) if nodes is not None else round(value * network.n_nodes) if value < 1 else value
        if own.checked(state, "state in start") == own.first_case and not start.count:
            start = start._replace(count=count or int(bool(value)), first=nodes if count else None)
        elif count or (value and state in own.infected):
            start = start._replace(others=(*start.others, Placed(state, max(count, 1), nodes)))
    placed = start.placed(own)
    named = [each.nodes for each in placed if each.nodes is not None]
    for chosen in (named, [start.vaccinated, start.spared(own)]):
        if chosen and len(twice := np.flatnonzero(np.bincount(np.concatenate(chosen)) > 1)):
            raise ValueError(f"{shown(network.labels[twice[0]])} is given two states at the start; choose one")
    unvaccinated = sum(each.count for each in placed if each.nodes is None and each.state not in own.susceptibles)
    total = max(sum(each.count for each in placed), int((~start.free(network.n_nodes)).sum()) + unvaccinated)
    if total > network.n_nodes:
        raise ValueError(f"the start places {total:,} nodes, but there are only {network.n_nodes:,}; ask for fewer")
    return start


def take_off_level(exposed: int, first_cases: int) -> int:
    """See `Runs.take_off_level`. `exposed` counts the nodes that are not immune."""
    enough = min(max(math.ceil(exposed ** (2 / 3)), first_cases), math.ceil((exposed - first_cases) / 2))
    return first_cases + max(1, enough)
