"""What an experiment may need. Each engine, theory and method lists what it supports, and so refuses anything new."""

import enum
import functools

from epicore._base import Advice, InCode
from epicore.model import PRESETS, Compartments, Model

FEW_INTERVENTIONS = 16


class Feature(enum.Enum):
    """Each is worded for a refusal. Where several are lacking, the first is named."""

    RULE = "a rule of your own"
    BY_COUNT = "transmission that follows a count"
    BY_TIME = "transmission that changes with time"
    CHANGING_FACTOR = "interventions whose factor changes"
    GROUPS = "values that differ by group"
    LIFESPANS = "a lifespan that is not exponential"
    TURNOVER = "births and deaths"

    TRIGGERS = "interventions set off or ended by prevalence"
    REACTIONS = "interventions set off by detected cases, within groups, again, or for a duration"
    WATCH = "interventions that watch states other than the infectious"

    AT_LEAST = "transitions that wait for several neighbours"
    SEVERAL_INFECTIONS = "several transitions caused by neighbours"
    BRANCHES = "states that are not one chain"
    DURATIONS = "durations that are not exponential"
    NO_RECOVERY = "no recovery"
    NO_IMMUNITY = "no immunity"
    LASTING_IMMUNITY = "lasting immunity"
    WANING_IMMUNITY = "waning immunity"
    LATENT_STATES = "a latent period"
    LATER_STATES = "several states after the infectious one"

    CONTINUOUS_TIME = "continuous time"
    NODE_FACTORS = "susceptibility or infectiousness that differs between nodes"
    START = "a start in other states"

    VACCINATED = "vaccinated nodes"
    PARTIAL_VACCINE = "a vaccine that can fail"
    FACTOR = "interventions that scale the transmission"
    CAP = "interventions that cap contacts"
    WEIGHT = "interventions that close edges"
    ON_DETECTION = "contact tracing, or isolation with a delay, a period or a relation"
    ONCE_NOTICED = "isolation that goes on after a case has left the noticed states"
    UNNOTICED = "isolation that misses some infectious states"
    FOLLOW_UP = "interventions that isolate cases"
    SECOND_OFFERS = "an all-or-nothing vaccine that is offered to a node again"
    DOSES = "interventions that vaccinate"
    TESTING = "testing"
    IMPORTS = "imported cases"
    AIMED_TIES = "interventions that act on a part of the transmission"
    AIMED_NODES = "isolation or distancing of one group"
    CALENDAR = "interventions that recur"
    MANY_INTERVENTIONS = f"more than {FEW_INTERVENTIONS} interventions"

    NO_EDGES = "a network without edges"
    TIMED_EDGES = "timed contacts"
    ONE_WAY_EDGES = "one-way edges"
    WEIGHTS = "weights"

    ALL_NEIGHBOURS = "unlimited contacts"
    LIMITED_CONTACTS = "limited contacts"
    BIAS = "a degree bias"
    SLOW_RECOVERY = "recovery below 1"
    SAME_STEP_RECOVERY = "same-step recovery"


Features = frozenset[Feature]


def features(names: str) -> Features:
    return frozenset(Feature[name] for name in names.split())


# Groups that recur in lists of what is supported. A new feature joins one only once all who use the group support it.
BEYOND_A_CHAIN = features("AT_LEAST SEVERAL_INFECTIONS BRANCHES DURATIONS")
ANY_STATES_IN_TURN = features("LATENT_STATES LATER_STATES")
ANY_CHAIN = ANY_STATES_IN_TURN | features("NO_RECOVERY NO_IMMUNITY LASTING_IMMUNITY WANING_IMMUNITY")
ANY_PLAIN_SPREAD = features("VACCINATED NO_EDGES WEIGHTS ALL_NEIGHBOURS SLOW_RECOVERY SAME_STEP_RECOVERY")
ANY_SPREAD = ANY_PLAIN_SPREAD | features("LIMITED_CONTACTS BIAS")
ANY_EFFECT = features("FACTOR CAP WEIGHT FOLLOW_UP DOSES")


class Unsupported(ValueError):
    """The experiment needs a `feature` that is lacking. `instead` is the key of something that would serve."""

    def __init__(self, feature: Feature, cause: str, cure: str = "", instead: str | None = None) -> None:
        super().__init__(feature, cause, cure, instead)
        self.feature, self.cause, self.instead = feature, cause, instead
        self.cure = cure if instead is None else Advice(InCode(f"use {instead!r}", "choose another theory"))

    def __str__(self) -> str:
        return Advice(self.cause, "; " if self.cure else "", self.cure)


@functools.lru_cache(256)
def needs_of(compartments: Compartments) -> Features:
    immune, reinfects, moves = bool(compartments.immune), compartments.reinfects, compartments.transitions
    found = {
        Feature.TURNOVER: bool(compartments.born),
        Feature.AT_LEAST: any(move.at_least for move in moves),
        Feature.SEVERAL_INFECTIONS: sum(bool(move.by) for move in moves) > 1,
        Feature.DURATIONS: any(move.after not in (None, "exponential") for move in moves),
        Feature.BRANCHES: not compartments.is_chain,
        Feature.NO_RECOVERY: not compartments.recovers,
        Feature.NO_IMMUNITY: reinfects and not immune,
        Feature.LASTING_IMMUNITY: immune and not reinfects,
        Feature.WANING_IMMUNITY: immune and reinfects,
        Feature.LATENT_STATES: bool(compartments.latent),
        Feature.LATER_STATES: len(compartments.immune) > 1,
    }
    return frozenset(feature for feature, needed in found.items() if needed)


@functools.cache
def _needs_of_presets() -> dict[str, Features]:
    return {kind: needs_of(Model(kind).compartments) for kind, preset in PRESETS.items() if not preset.unit}


def presets_within(supported: Features) -> list[str]:
    return [kind for kind, needs in _needs_of_presets().items() if needs <= supported]


def lacking(subject: str, supported: Features, needs: Features, model: Model) -> tuple[Feature, str] | None:
    """The first feature that `subject` lacks, and a sentence that says so; None if it lacks none."""
    if needs <= supported:
        return None
    feature = next(feature for feature in Feature if feature in needs - supported)
    if feature in needs_of(model.compartments) and model.title not in (covered := presets_within(supported)):
        return feature, f"{subject} covers {', '.join(covered)}, not {model.title}, which has {feature.value}"
    return feature, f"{subject} does not cover {feature.value}"
