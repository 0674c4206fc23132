"""`fit_cases`: check the question, run four chains until they agree, and gather what they found."""

from __future__ import annotations

import collections
import math
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import param

from epicore._base import (
    Advice,
    Doubt,
    Floats,
    Ints,
    check,
    checked_workers,
    declarations,
    declare,
    map_blocks,
    resolve_seed,
    shown,
    unknown,
)
from epicore.experiment import ANY_PLAIN_SPREAD, ANY_STATES_IN_TURN, Experiment, Feature, Features, features, lacking
from epicore.model import OF_SCENARIO, Model, checked_model, paired, takes_scenario
from epicore.network import Network, TemporalNetwork
from epicore.scenario import Scenario
from epicore.studies.fitting import checked_priors
from ._chain import CaseChain, Round
from ._inquiry import RELATION, CaseInquiry
from ._result import CaseFit
from ._seen import seen_of

CASE_FEATURES = (
    ANY_PLAIN_SPREAD
    | ANY_STATES_IN_TURN
    | features("BRANCHES DURATIONS NO_RECOVERY LASTING_IMMUNITY CONTINUOUS_TIME NODE_FACTORS TIMED_EDGES ONE_WAY_EDGES")
)
_SUPPORTS = CASE_FEATURES - {Feature.SAME_STEP_RECOVERY} | {Feature.GROUPS}
_CHAINS = 4
_WARM_UP, _FIRST_ROUND = 300, 250
_USUAL_SWEEPS = 2000, 16_000  # The range of the most that are made by default.
_SEARCHES = 10  # Further warm-ups, in which to find any outbreak that fits.
_WORK = 1.4e9  # What a chain may do by default, in rough operations: about half a minute.
_LEAST_SHARE = (
    60  # So small a part of that is done anyway, since chances of infectors need more draws than settings do.
)
_SWEEPS = declare(param.Integer, None, "Sweeps", "", bounds=(_FIRST_ROUND, 10**7), allow_None=True)
_SENSITIVITY = declare(param.Number, 1, "Sensitivity", "", noun="a share", bounds=(0, 1))


def why_no_likelihood(experiment: Experiment, subject: str, supported: Features) -> str | None:
    model, network, own = experiment.model, experiment.network, experiment.model.compartments
    if found := lacking(subject, supported, experiment.needs, model):
        return found[1]
    if [move for move in own.transitions if move.source == own.susceptible] != [*own.infections]:
        return f"{subject} does not cover nodes that leave {own.susceptible} on their own"
    if isinstance(network, TemporalNetwork) and math.isnan(network.calendar.begin):
        return f"{subject} needs to know when the contacts took place, so start_at must be a fixed moment"
    return None


def _refuse_uncovered(experiment: Experiment, subject: str) -> None:
    if reason := why_no_likelihood(experiment, subject, _SUPPORTS):
        raise ValueError(reason)
    own = experiment.model.compartments
    for source, target in own.moves:
        if source in own.later_in_a_case([target]):
            raise ValueError(
                f"{subject} does not cover a course that can return to {source}, as its time would be no one time"
            )


@takes_scenario(whole=True, any_transmission=True)
def fit_cases(
    network: Network,
    model: Model = OF_SCENARIO,
    cases: Any = None,
    *,
    vary: Mapping[str, Any] | None = None,
    until: Any = None,
    outside: float = 0.0,
    vaccinated: Iterable[Hashable] = (),
    negative: Mapping[Hashable, Any] | None = None,
    sensitivity: float = 1.0,
    start_date: Any = None,
    sweeps: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> CaseFit:
    """Estimate who infected whom, and how readily, from the times of some cases. docs/cases.md has the law.

    Args:
        cases: A table with a row for each case, by label, and a column for each state whose time of entry was seen.
            A number is an exact time, a date its whole day, and an empty cell an unknown time, or not yet.
        vary: A pair of bounds, or a scipy distribution, for any of "transmission", "outside", "relations.NAME" and the
            model's named values.
        until: Nodes without a row had not entered those states by then. Unset, it is the last time that was seen.
        outside: Each susceptible node's rate of infection from elsewhere, unless that is estimated.
        vaccinated: The labels of those who could not be infected.
        negative: For some labels, the time or times of a negative test.
        sensitivity: The chance that such a test finds an infectious node.
        start_date: The date of time 0; unset, the earliest date, or that on which timed contacts begin.
        sweeps: The most that each of the four chains makes. Unset, it depends on the network's size.
        seed: The same seed gives the same result, on any number of `workers`.
    """
    options = {"vary": vary, "until": until, "outside": outside, "vaccinated": vaccinated, "negative": negative}
    options |= {
        "sensitivity": sensitivity,
        "start_date": start_date,
        "sweeps": sweeps,
        "seed": seed,
        "workers": workers,
    }
    [found] = collections.deque(case_rounds(network, model, cases, **options), 1)
    for note in found.notes:
        warnings.warn(Doubt(note), stacklevel=3)
    return found


def case_rounds(
    network: Network,
    model: Model,
    cases: Any,
    *,
    vary: Any = None,
    until: Any = None,
    outside: Any = 0.0,
    vaccinated: Any = (),
    negative: Any = None,
    sensitivity: Any = 1.0,
    start_date: Any = None,
    sweeps: Any = None,
    seed: Any = None,
    workers: Any = None,
) -> Iterator[CaseFit]:
    """As `fit_cases`, with the result so far after each round."""
    vary = {} if vary is None else vary
    if isinstance(vary, Mapping) and "transmission" in vary:  # An R0 may be out of reach, and plays no part.
        model = checked_model(model).replace(transmission=1)
    network, model = paired(network, model)
    outside = check("outside", declarations(Scenario)["outside"], outside)
    priors = {} if isinstance(vary, Mapping) and not vary else _checked_priors(vary, network, model)
    weights = _relation_weights(network, [key.removeprefix(RELATION) for key in priors if key.startswith(RELATION)])
    weighted = network.with_weights("relations", relations=weights, seed=0) if weights else network
    experiment = Experiment.before_any_case(weighted, model, vaccinated).replace(seed=resolve_seed(seed))
    _refuse_uncovered(experiment, "fitting a list of cases")
    seen = seen_of(experiment, cases, until, negative, start_date)
    inquiry = CaseInquiry(experiment, seen, priors, outside, check("sensitivity", _SENSITIVITY, sensitivity))
    for rounds, n_sweeps in _rounds(inquiry, check("sweeps", _SWEEPS, sweeps), checked_workers(workers)):
        yield (found := CaseFit(inquiry, rounds, n_sweeps, network, weights))
        if found.has_converged:
            return


def _checked_priors(vary: Any, network: Network, model: Model) -> dict[str, Any]:
    known = ["transmission", "outside", *(RELATION + name for name in network.relations), *model.places]
    for key in vary if isinstance(vary, Mapping) else ():
        if key not in known:
            raise unknown("setting that a list of cases can estimate:", key, known)
    priors = checked_priors(vary, Scenario(model=model))
    if network.relations and priors.keys() >= {"transmission", *(RELATION + name for name in network.relations)}:
        raise ValueError("transmission multiplies every relation's weight, so not all can be estimated; leave one out")
    if (
        model.transmission == 1
        and not model.clock.continuous
        and "transmission" not in priors
        and any(key.startswith(RELATION) for key in priors)
    ):
        raise ValueError(
            "in steps, a transmission of 1 infects at any weight; with 0.632 a relation's weight is its hazard"
        )
    return priors


def _relation_weights(network: Network, estimated: list[str]) -> dict[str, float]:
    """If any relation's weight is estimated: 1 for those, and for the others the weight that they have."""
    if not estimated or network.ties is None:
        return {}
    weights, relation = network.tie_weights(), network.ties.relation
    if isinstance(network, TemporalNetwork):
        contacts = network.contacts
        weights, relation = (
            np.ones(len(contacts.tie)) if contacts.weight is None else contacts.weight,
            relation[contacts.tie],
        )
    found = dict.fromkeys(network.relations, 1.0)
    for code, name in enumerate(network.relations):
        if name not in estimated and len(own := weights[relation == code]):
            if np.ptp(own) > 1e-9 * own.max():
                cure = f"estimate {RELATION}{name} too, or give each relation one weight, with weights='relations'"
                raise ValueError(
                    f"the weights in {shown(name)} differ, and beside {RELATION}{estimated[0]} it needs one; {cure}"
                )
            found[name] = float(own.max())
    return found


def _rounds(inquiry: CaseInquiry, sweeps: int | None, workers: int) -> Iterator[tuple[list[list[Round]], int]]:
    """Each chain's last two rounds, and its sweeps so far. A round is as long as all before it."""
    links, listed = np.diff(inquiry.links.first_out), inquiry.seen.listed
    compiled = (1.5 * links[listed] + 100).sum() + (links + 10).sum()
    in_python = 10_000 + 2000 * len(inquiry.priors) + 30_000 * len(inquiry.names)
    work, workers = compiled + in_python, workers if compiled > in_python / 2 else 1  # Threads would wait for the lock.
    chains = [CaseChain(inquiry, number) for number in range(_CHAINS)]
    for _ in range(_SEARCHES):
        map_blocks(lambda number: chains[number].warm_up(_WARM_UP), range(_CHAINS), workers)
        if sound := [chain for chain in chains if chain.refusal() is None]:
            break
    else:
        refusal = min(chains, key=lambda chain: len(chain.orphans())).refusal()
        raise ValueError(Advice(refusal or "", inquiry.stray_time and f". {inquiry.stray_time}"))
    for number, chain in enumerate(chains):
        if chain not in sound:
            chain.take_over(sound[number % len(sound)])
            chain.warm_up(_WARM_UP)
    most, done = sweeps or int(np.clip(_WORK / work, *_USUAL_SWEEPS)), 0
    fewest = min(most // 2, _WORK / _LEAST_SHARE / work)
    latest: list[list[Round]] = [[] for _ in chains]
    while (length := min(max(done, _FIRST_ROUND), most - done)) >= _FIRST_ROUND // 2:
        found = map_blocks(lambda number, length=length: chains[number].run(length), range(_CHAINS), workers)  # type: ignore[misc]
        latest, done = [[*earlier[-1:], new] for earlier, new in zip(latest, found, strict=True)], done + length
        if done >= fewest:
            yield latest, done


def sources_by_dates(experiment: Experiment, cases: Any, undated: Ints, until: Any) -> tuple[Floats, Ints, list[str]]:
    """Each node's chance of having been the first case, if these are all the cases; those nodes; and any doubts."""
    _refuse_uncovered(experiment, "finding the source from dates")
    seen = seen_of(experiment, cases, until, None, None)
    for node in np.intersect1d(undated, experiment.start.vaccinated)[:1]:
        raise ValueError(f"{shown(experiment.network.labels[node])} is both infected and vaccinated; choose one")
    seen.listed[undated] = True
    inquiry = CaseInquiry(experiment, seen, {}, 0.0, 1.0, one_source=True)
    for rounds, n_sweeps in _rounds(inquiry, None, checked_workers(None)):
        if (found := CaseFit(inquiry, rounds, n_sweeps, experiment.network, {})).has_converged:
            break
    return found.first_case_chances, np.flatnonzero(inquiry.seen.listed), found.notes
