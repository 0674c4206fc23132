"""`Compartments`: what the shape of a model implies, whatever its numbers."""

import copy
import functools
import itertools
import operator
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from epicore._base import Advice, Bools, FrozenDict, InCode, Ints, unknown
from ._transition import MOST_STATES, Transition


class State(NamedTuple):
    key: str  # Names its column in a result.
    name: str
    colour: str


# Okabe and Ito's colours, and then mostly Paul Tol's, which colour-blind readers can tell apart. Light blue is
# for the susceptible, so the usual states of a disease have no blue.
VACCINATED = State("V", "Vaccinated", "#CC79A7")  # Where a dose leads.
STATES = {
    state.key: state
    for state in (
        State("S", "Susceptible", "#56B4E9"),
        State("E", "Exposed", "#E69F00"),
        State("I", "Infectious", "#D55E00"),
        State("R", "Recovered", "#009E73"),
        VACCINATED,
    )
}
_COLOURS = (
    "#AA4499",
    "#96603A",
    "#999933",
    "#888888",
    "#882255",
    "#44AA99",
    "#6A5ACD",
    "#CC6677",
    "#117733",
    "#DDCC77",
)
_USUAL_COLOURS = dict(zip("PAHD", _COLOURS, strict=False))  # Presymptomatic, asymptomatic, in hospital, dead.


class Arrow(NamedTuple):
    """A transition without its numbers."""

    source: str
    targets: tuple[str, ...]
    by: tuple[str, ...]
    after: str | None  # The kind of its duration.
    at_least: bool
    plain: bool  # Whether it has one target, and no strength but 1.
    title: str

    @classmethod
    def of(cls, move: Transition) -> "Arrow":
        plain = isinstance(move.target, str) and all(strength == 1 for strength in (move.by or {}).values())
        after = move.after and move.after.kind
        return cls(move.source, (*move.targets,), (*(move.by or ()),), after, bool(move.at_least), plain, move.title)


class Compartments:
    """Everybody starts in the source of the first transition. States are named by their keys.

    Where nodes are replaced, `born` has the states of the newborn.
    """

    def __init__(self, *transitions: Arrow, names: Mapping[str, str] | None = None, born: tuple[str, ...] = ()) -> None:
        self.transitions, self.born = transitions, born
        self.moves = tuple(dict.fromkeys((move.source, target) for move in transitions for target in move.targets))
        self.states = tuple(dict.fromkeys(state for move in self.moves for state in move))
        self.looks = _looks(self.states, names or {})  # Arrays of states hold positions in this.
        self._refuse_nonsense()

        self.susceptible = self.states[0]
        self.infections, self.infectious, self.latent = self._roles()
        if self.susceptible in self.infections[0].by:
            first = self.infections[0].title
            raise ValueError(
                f"the transition {first} is caught from {self.susceptible}, where everybody starts; name another"
            )
        self.infected = (*self.latent, *self.infectious)
        at_risk = {move.source for move in self.infections} - {*self.infected, VACCINATED.key}
        self.susceptibles = (self.susceptible, *(state for state in self.states[1:] if state in at_risk))
        self.first_case = self.infections[0].by[0]
        self.immune = tuple(state for state in self.states[1:] if state not in self.infected)
        self.recovers = any(move.source in self.infectious for move in transitions)
        # A case is an infection, or any other move that makes a node infected.
        self.case_moves = {(move.source, target) for move in self.infections for target in move.targets} | {
            (source, target) for source, target in self.moves if source not in self.infected and target in self.infected
        }
        comes_back = any(source in reached([target], transitions) for source, target in self.case_moves)
        self.reinfects = comes_back or bool(born)  # A newborn takes a node's place, and so counts as that node.
        for state in {*born} & {*self.infected}:
            raise ValueError(f"born names {state}, and nobody is born infected; import cases instead")

    def _refuse_nonsense(self) -> None:
        if len(self.states) > MOST_STATES:
            raise ValueError(f"a model has at most {MOST_STATES} states; got {len(self.states)}")
        if not any(move.by for move in self.transitions):
            example = InCode("such as Transition('S', 'I', by='I')", "that is caught from neighbours")
            raise ValueError(Advice("nothing spreads in this model; add a transition ", example))
        born = (self.checked(state, "state in born") for state in self.born)
        reachable = reached([self.states[0], VACCINATED.key, *born], self.transitions)
        for move in self.transitions:
            for state in (move.source, *move.by):
                if state not in reachable:
                    raise ValueError(
                        f"the transition {move.title} names the state {state}, which nobody can reach from "
                        f"{self.states[0]}, where everybody starts; check its spelling, or add a transition to it"
                    )

    def _roles(self) -> tuple[tuple[Arrow, ...], tuple[str, ...], tuple[str, ...]]:
        """The infections, the states that cause them, and the states that lead to those with no neighbour's help.

        Not every `by` is an infection: one that stifles a rumour leads to no state that spreads it.
        """
        pulls = [move for move in self.transitions if move.by]
        waits = [move for move in self.transitions if move.after and move.source != self.susceptible]

        def infected(causes: Iterable[str]) -> set[str]:
            ends = {*causes} - {self.susceptible}
            return {state for state in self.looks if not ends.isdisjoint(reached([state], waits))}

        infectious = dict.fromkeys(pulls[0].by)
        for move in sorted(pulls[1:], key=lambda move: move.source != self.susceptible):
            if move.source not in infected(infectious) and infected([*infectious, *move.by]) & {*move.targets}:
                infectious |= dict.fromkeys(move.by)
        ill = infected(infectious)
        infections = (pulls[0], *(move for move in pulls[1:] if ill & {*move.targets}))
        latent = tuple(state for state in self.states if state in ill and state not in infectious)
        return infections, tuple(state for state in infectious if state != self.susceptible), latent

    @cached_property
    def first_cases(self) -> tuple[str, ...]:
        """Where `initial` puts nodes: a state for each strain. A strain is an infection that no other sets off."""
        waits, states = [move for move in self.transitions if move.after], [self.first_case]
        catchable = [move for move in self.infections if move.source == self.susceptible]
        for move in catchable:
            spread = reached(states, [wait for wait in waits if wait.source != self.susceptible])
            spread |= reached(
                (target for other in catchable if spread & {*other.by} for target in other.targets), waits
            )
            states += move.by[:1] if spread.isdisjoint(move.by) else ()
        return tuple(states)

    @cached_property
    def is_chain(self) -> bool:
        """Whether every case passes through the same states in turn, of which just one transmits, at strength 1."""
        in_turn = tuple(itertools.pairwise((*self.states, self.susceptible) if self.reinfects else self.states))
        first, *later = self.transitions
        return (
            self.moves == in_turn
            and not self.born
            and len(self.moves) == len(self.transitions)
            and all(move.plain for move in self.transitions)
            and first.by == self.infectious[:1]
            and not any(move.by for move in later)
            and VACCINATED.key not in self.states
        )

    @cached_property
    def is_markov_chain(self) -> bool:
        """Whether it is a chain that a chance per step describes, as SIR and SEIRS are."""
        return self.is_chain and all(
            move.after in (None, "exponential") and not move.at_least for move in self.transitions
        )

    @cached_property
    def askable(self) -> tuple[str, ...]:
        """The states whose counts may be asked for. A loop over SI, SIR and SEIR may ask each for any of theirs."""
        return tuple(STATES if self.looks.keys() <= STATES.keys() else self.looks)

    @cached_property
    def endless(self) -> bool:
        """Whether nodes may keep moving for ever."""
        waits = [move for move in self.transitions if move.after]
        waiting = {move.source for move in waits}
        circling = any(move.by and move.source in reached(move.targets, self.transitions) for move in self.transitions)
        return self.reinfects or circling or any(reached([state], waits) <= waiting for state in waiting)

    @cached_property
    def repeats(self) -> bool:
        """Whether one node can be a case more than once."""
        sources = {source for source, _ in self.case_moves}
        again = not sources.isdisjoint(reached([target for _, target in self.case_moves], self.transitions))
        return again or bool(self.born)

    def later_in_a_case(self, states: Iterable[str]) -> set[str]:
        """These states, and all that a node can go on to before it is a new case."""
        found, moves = set(states), [move for move in self.moves if move not in self.case_moves]
        while more := {target for source, target in moves if source in found} - found:
            found |= more
        return found

    def with_parts_of_vaccinated(self, keys: Iterable[str]) -> Self:
        """With more states, which results count as V. The others keep their codes."""
        other = copy.copy(self)
        other.looks = self.looks | dict.fromkeys(keys, self.looks[VACCINATED.key])
        return other

    def code(self, state: str) -> int:
        return list(self.looks).index(state)

    def checked(self, state: Any, what: str = "state") -> str:
        if not isinstance(state, str) or state not in self.looks:
            raise unknown(what, state, self.looks)
        return state

    def among(self, codes: Ints, states: Collection[str]) -> Bools:
        """For each of `codes`, whether it stands for one of `states`."""
        return np.array([state in states for state in self.looks])[codes]

    def infectious_in(self, counts: Any) -> Any:
        """The number that transmits, from anything that gives a count for each state."""
        return functools.reduce(operator.add, (counts[state] for state in self.infectious))


def reached(states: Iterable[str], transitions: Collection[Any]) -> set[str]:
    """These states, and all that the `transitions` lead to from them."""
    found = set(states)
    while more := {target for move in transitions if move.source in found for target in move.targets} - found:
        found |= more
    return found


def _looks(states: tuple[str, ...], names: Mapping[str, str]) -> dict[str, State]:
    spare = itertools.cycle([colour for colour in _COLOURS if colour not in map(_USUAL_COLOURS.get, states)])
    looks = {
        key: STATES.get(key) or State(key, key, _USUAL_COLOURS.get(key) or next(spare))
        for key in dict.fromkeys((*states, VACCINATED.key))
    }
    for key, name in names.items():
        if key not in looks:
            raise unknown("state in state_names", key, looks)
        looks[key] = looks[key]._replace(name=name)
    return looks


@functools.lru_cache(256)
def compartments_of(transitions: tuple[Transition, ...], names: FrozenDict, born: tuple[str, ...]) -> Compartments:
    return _of_arrows(tuple(map(Arrow.of, transitions)), names, born)


@functools.lru_cache(256)
def _of_arrows(arrows: tuple[Arrow, ...], names: FrozenDict, born: tuple[str, ...]) -> Compartments:
    """Models that differ only in their numbers share one."""
    return Compartments(*arrows, names=names, born=born)
