"""Everything that the first screen shows of a scenario, worked out off the event loop and ever more complete."""

import functools
import time
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from epicore._base import stop_if_cancelled
from epicore.experiment import Experiment
from epicore.model import Model
from epicore.network import Network, groups_of
from epicore.reproduction import why_no_growth
from epicore.scenario import Scenario
from epicore.simulation import (
    Curves,
    Runs,
    general_engine_is_ready,
    needs_general_engine,
    run_experiment,
    run_in_batches,
)
from epicore.theory import THEORIES, doubts, find_threshold, solve
from ._cache import CACHE, MISSING
from ._compiling import wait_for_engine
from ._limits import is_slow

# Showing a result costs the event loop more than computing a small one does, so stages this short are merged.
_SECONDS_WORTH_SHOWING = 0.05
_QUICK_THEORIES = frozenset(("well_mixed", "degree_based"))
_RARE = 1 / 3  # Where fewer runs take off, an outbreak would give a false picture of them.
_MOST_GROUPS = 12  # As many as the animation has colours for.
_MOST_LISTED = 40


BothCurves = Mapping[bool, Curves]


class Outcome(NamedTuple):
    """Named as on `Current`."""

    shown: Scenario
    network: Network
    model: Model
    runs: Runs
    run_index: int
    trace: Any
    predictions: Mapping[str, Any]
    refusals: Mapping[str, str]
    threshold: float | str | None = None
    doubts: Sequence[str] = ()
    notice: str = ""
    done: bool = False
    curves: BothCurves = MappingProxyType({})
    network_key: Hashable = None
    is_glimpse: bool = False


class Question(NamedTuple):
    """What a visitor asks to see, and how their networks and cache keys are reached."""

    scenario: Scenario
    theories: Sequence[str]
    most_steps: int
    heavy: bool
    resolve: Callable[[Scenario], Network]
    key: Callable[..., Hashable]
    glimpse: int = 0  # Runs to show before the first batch, which for many engines is all or most of the work.


def outcomes(question: Question) -> Generator[Outcome | None, None, Outcome]:
    """The first is the glimpse, if any; or else it has the first batch of runs and, unless heavy, the theories.

    Before it comes None, for as long as the general engine is needed and not yet compiled. The whole is returned.
    """
    scenario = question.scenario
    if not general_engine_is_ready() and needs_general_engine(scenario.experiment(question.resolve(scenario))):
        yield from wait_for_engine()
    shown_at, runs = time.thread_time(), None
    for stage, outcome in enumerate(_stages(question)):
        is_due = question.heavy or (stage and time.thread_time() - shown_at > _SECONDS_WORTH_SHOWING)
        if outcome.done or outcome.is_glimpse or is_due:
            if outcome.runs is not runs:
                runs = outcome.runs
                curves = {aligned: runs.kept_curves(aligned) for aligned in (False, True)}
            if outcome.done:
                break
            yield outcome._replace(curves=curves)
            shown_at = time.thread_time()
        stop_if_cancelled()
    return outcome._replace(curves=curves)


def take_off_is_rare(runs: Runs) -> bool:
    return bool(runs.took_off.mean() < _RARE)


def run_to_animate(runs: Runs, after: int = -1, *, outbreak: bool = False) -> int:
    """The next run that took off. Where that is rare and no `outbreak` is asked for: the median run, then any."""
    order = np.roll(np.arange(runs.n_runs), -after - 1)
    if take_off_is_rare(runs) and not (outbreak and runs.took_off.any()):
        return int(order[0] if after >= 0 else np.argsort(runs.cases, kind="stable")[runs.n_runs // 2])
    return int(order[np.argmax(runs.took_off[order] & (order != after))])


def splitting_attributes(network: Network) -> list[str]:
    """The node attributes with few enough values for a curve each."""

    def find() -> list[str]:
        counts = {name: len(set(map(str, values.tolist()))) for name, values in network.attributes.items()}
        return [name for name, count in counts.items() if 2 <= count <= _MOST_GROUPS]

    return network.memo("splitting_attributes", None, find)


def listed_groups(network: Network | None) -> dict[str, list[str]]:
    """The values of each node attribute that has few enough for a menu."""
    if network is None:
        return {}

    def find() -> dict[str, list[str]]:
        values = {name: groups_of(network, name)[1] for name in network.attributes}
        return {name: sorted(each) for name, each in values.items() if 2 <= len(each) <= _MOST_LISTED}

    return network.memo("listed_groups", None, find)


def _stages(question: Question) -> Iterator[Outcome]:
    scenario = question.scenario
    network = question.resolve(scenario)
    model = scenario.build_model(network)
    splitting_attributes(network)  # These read every node, and the network remembers them for the event loop.
    listed_groups(network)
    stop_if_cancelled()
    runs_key = question.key("runs", scenario, question.most_steps)

    def cut_short(runs: Runs) -> bool:
        return scenario.steps is None and runs.steps == question.most_steps

    def first_outcome(runs: Runs) -> Outcome:
        index = run_to_animate(runs)
        notice, key = why_no_growth(network) if scenario.wanted_r0 else "", scenario.network_key()
        return Outcome(scenario, network, model, runs, index, runs.trace(index), {}, {}, notice=notice, network_key=key)

    has_glimpse = False
    if (finished := CACHE.get(runs_key)) is MISSING:
        experiment = Experiment.checked(network, model, **scenario.arguments(network), most_steps=question.most_steps)
        if question.glimpse and (has_glimpse := not cut_short(few := run_experiment(experiment, question.glimpse))):
            yield _as_glimpse(first_outcome(few), question)
        batches = run_in_batches(scenario, experiment)
    else:
        batches = iter([finished])

    # Runs that were cut short are run again with their steps stated, which is how anyone else would repeat them.
    bounded = question._replace(scenario=scenario.replace(steps=question.most_steps), glimpse=0)
    if cut_short(runs := next(batches)):
        yield from _stages(bounded)
        return
    outcome = first_outcome(runs)
    if not has_glimpse:
        yield outcome
    outcome = _with_theories(outcome, question)
    if not has_glimpse or not _has_quick_theories(question):  # Or else the glimpse has had the threshold already.
        yield outcome
    outcome = outcome._replace(threshold=_threshold(outcome, question), doubts=_doubts(outcome))
    if runs.n_runs < scenario.runs:
        yield outcome

    for runs in batches:
        if cut_short(runs):
            yield from _stages(bounded)
            return
        if runs.n_runs == scenario.runs and (index := run_to_animate(runs)) != outcome.run_index:
            outcome = outcome._replace(run_index=index, trace=runs.trace(index))
        outcome = outcome._replace(runs=runs)
        if runs.n_runs < scenario.runs:
            yield outcome
    stop_if_cancelled()
    CACHE.put(runs_key, runs)
    if any(prediction.steps < runs.steps for prediction in outcome.predictions.values()):
        outcome = _with_theories(outcome, question)
    yield outcome._replace(done=True)


def _has_quick_theories(question: Question) -> bool:
    return not question.heavy and not is_slow(question.scenario) and _QUICK_THEORIES.issuperset(question.theories)


def _as_glimpse(outcome: Outcome, question: Question) -> Outcome:
    """Its runs are an experiment of their own, and none of them counts in what follows."""
    if _has_quick_theories(question):
        outcome = _with_theories(outcome, question)
        outcome = outcome._replace(threshold=_threshold(outcome, question), doubts=_doubts(outcome))
    return outcome._replace(is_glimpse=True)


def _with_theories(outcome: Outcome, question: Question) -> Outcome:
    scenario, runs = outcome.shown, outcome.runs
    # Room for a longer run in a later batch, and for the shift to aligned curves.
    steps = runs.steps if scenario.steps or runs.experiment.endless else runs.steps * 3 // 2 + 5
    predictions, refusals = {}, {}
    for theory in question.theories:
        predict = functools.partial(solve, runs.experiment.replace(steps=steps), theory)
        try:
            predictions[theory] = CACHE.recall(question.key("prediction", scenario, theory, steps), predict)
        except ValueError as refusal:
            refusals[theory] = str(refusal)
    return outcome._replace(predictions=predictions, refusals=refusals)


def _doubts(outcome: Outcome) -> list[str]:
    """Those of the finest theory that is drawn."""
    experiment, drawn = outcome.runs.experiment, [key for key in THEORIES if key in outcome.predictions]
    finest = next((key for key in reversed(drawn) if not THEORIES[key].printed), None)
    applies = any(theory.why_not(experiment) is None for theory in THEORIES.values())
    return doubts(experiment, finest) if applies else []


def _unforced(model: Model) -> Model:
    return model.replace(forcing=None) if model.forcing else model


def threshold_theory(theories: Sequence[str], network: Network, model: Model) -> str:
    """The finest of `theories` that applies; a paper's own formula only if no other does."""
    plain = Experiment.before_any_case(network, _unforced(model))
    usable = [key for key, theory in THEORIES.items() if key in theories and not theory.why_not(plain)]
    return next(reversed([key for key in usable if not THEORIES[key].printed] or usable), "degree_based")


def _apart_from_transmission(model: Model) -> Hashable:
    return tuple(value for key, value in model.settings().items() if key not in ("transmission", "r0"))


def _threshold(outcome: Outcome, question: Question) -> float | str:
    scenario, network, model = outcome[:3]
    theory = threshold_theory(question.theories, network, model)
    experiment = outcome.runs.experiment.replace(interventions=(), model=_unforced(model))

    def find() -> float | str:
        try:
            return find_threshold(experiment, theory)
        except ValueError as reason:
            return str(reason)

    immune = experiment.start.vaccinated.tobytes(), scenario.start, scenario.start and scenario.seed
    settings = (scenario.network_key(), _apart_from_transmission(model), *immune)
    return CACHE.recall(question.key("threshold", theory, *settings), find)
