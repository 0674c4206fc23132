"""What each intervention did, to whom and when. It is read from the `Effect`, as the engines read it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from epicore._base import counted
from epicore.clock import Clock
from epicore.model import Intervention
from epicore.scenario import Scenario
from epicore.vaccination import STRATEGIES
from ._prose import chosen_nodes, listed, number, per, percent
from ._values import factor_text


def intervention_sentences(interventions: Sequence[Intervention], clock: Clock) -> Iterator[str]:
    for each in interventions:
        yield f"{f'{each.label}: ' if each.label else ''}{described(each, clock, capital=not each.label)}."


def described(intervention: Intervention, clock: Clock, *, capital: bool = False) -> str:
    text = f"{_start(intervention, clock)}, {_action(intervention.effect, clock)}{_end(intervention, clock)}"
    return text[0].upper() + text[1:] if capital else text


def policy_sentences(scenario: Scenario, *policies: Sequence[Intervention]) -> Iterator[str]:
    """What the model means for its interventions, alone or with each of the `policies` added."""
    sets = [(*scenario.interventions, *policy) for policy in policies] or [scenario.interventions]
    tested = [any(each.effect.testing for each in together) for together in sets]
    waiting = [any(each.uses_detection for each in together) for together in sets]
    if any(waits and not tests for waits, tests in zip(waiting, tested, strict=True)):
        otherwise = ", or in runs with tests, only by a positive test" if any(tested) else ""
        yield f"A case counted as detected on entering {listed(scenario.noticed_states, 'or')}{otherwise}."
    elif any(waiting):
        yield "Only a positive test detected a case."
    has_campaign = any(each.effect.doses for together in sets for each in together)
    if has_campaign and scenario.uncalibrated_model().table.protection_ends():
        yield "Once through its order, a campaign gave each dose to the first in it who was susceptible again."


def _watched(each: Intervention) -> str:
    return f"in {listed(each.watch, 'or')}" if each.watch else "infectious"


def _start(each: Intervention, clock: Clock) -> str:
    if each.start_prevalence is None and each.start_cases is None:
        return f"from {clock.at(each.start)}" if each.start else "from the start"
    if each.start_cases is None:
        trigger = f"{percent(each.start_prevalence)} of the nodes were {_watched(each)}"
    else:
        trigger = f"{counted(each.start_cases, 'case')} had been detected"
        trigger += f" within {clock.lasting(each.window)}" if each.window else ""
    return f"in each {each.within} separately, once {trigger}" if each.within else f"once {trigger}"


def _end(each: Intervention, clock: Clock) -> str:
    share = f"share {_watched(each)}" if each.watch else "infectious share"
    ends = [f"for {clock.lasting(each.duration)}"] if each.duration else []
    ends += [f"until the {share} had fallen to {percent(p)}" for p in [each.end_prevalence] if p is not None]
    said = [f"{' or '.join(ends)} if that came first"] if len(ends) > 1 else ends
    said += [f"starting anew every {clock.lasting(each.every)}"] if each.every else []
    said += ["and again whenever it was set off anew"] if each.repeat else []
    if each.end is not None:
        said.append(f"but never from {clock.at(each.end)} on" if said else f"until {clock.at(each.end)}")
    return f"; this held {', '.join(said)}" if said else ""


def _group(aim: Any) -> str:
    return " and ".join(f"whose {name} was {listed(values, 'or')}" for name, values in aim.group.items())


def _links(aim: Any, *, in_group: bool = True) -> str:
    links = f"the {aim.links} {percent(aim.share)} of links" if aim.links else "all links"
    links = f"the “{aim.relation}” links" if aim.relation is not None else links
    links += f" but the “{aim.spare}” links" if aim.spare is not None else ""
    return links + (f" of nodes {_group(aim)}" if aim.group and in_group else "")


def _among(aim: Any, *, by_relation: bool = True) -> str:
    parts = [_group(aim)] if aim.group else []
    parts += [f"with a “{aim.relation}” link"] if by_relation and aim.relation is not None else []
    return f" (among nodes {' and '.join(parts)})" if parts else ""


def _action(effect: Any, clock: Clock) -> str:
    aim = effect.aim
    if effect.factor is not None:
        most = " (up to λ = 1)" if effect.at_its_highest.factor > 1 and not clock.continuous else ""
        return f"λ was multiplied by {factor_text(effect.factor, clock, 'it started')}{most} on {_links(aim)}"
    if effect.weight is not None:
        weakened = f"the weights of {_links(aim)} were multiplied by {factor_text(effect.weight, clock, 'it started')}"
        return weakened if effect.weight else f"{_links(aim)} were closed"
    if effect.cap:
        how = ", as a rate" if clock.continuous else ""
        return f"no node{_among(aim)} made more than {counted(effect.cap, 'contact')} {per(clock)}{how}"
    if doses := effect.doses:
        strategy = STRATEGIES[doses.strategy].name if doses.strategy in STRATEGIES else doses.strategy
        order = f"the strategy “{strategy}”" if doses.nodes is None else f"a list of {chosen_nodes(doses.nodes)}"
        whom = f"{counted(doses.per_step, 'node')} {per(clock)}{_among(aim)}"
        return f"a vaccine was offered to {whom}, in the order of {order}"
    if imports := effect.imports:
        entering = f", and if susceptible entered {imports.state}" if imports.state else ""
        rate = f"{number(imports.rate)} {per(clock)}"
        return f"random nodes{_among(aim)} were exposed from outside at rate {rate}{entering}"
    return _tests(effect.testing, aim, clock) if effect.testing else _follow_up(effect.follow_up, aim, clock)


def _tests(testing: Any, aim: Any, clock: Clock) -> str:
    states = listed(testing.states, "or") if testing.states else "an infectious state"
    when = f"every {clock.lasting(testing.interval)} for being in" if testing.interval else "once, on entering"
    result = f"after {clock.lasting(testing.delay)}" if testing.delay else "at once"
    odds = f"uptake {percent(testing.share)}, sensitivity {percent(testing.sensitivity)}, result {result}"
    return f"each node{_among(aim)} was offered a test {when} {states} ({odds})"


def _follow_up(follow_up: Any, aim: Any, clock: Clock) -> str:
    delay = f"after {clock.lasting(follow_up.delay)} " if follow_up.delay else ""
    period = f"for {clock.lasting(follow_up.period)}" if follow_up.period else "while infected"
    fate = "isolated" if follow_up.standing else f"cut off from {_links(aim, in_group=False)} {period}"
    if follow_up.dose:
        fate = "offered a vaccine"
    case, chance = f"each detected case{_among(aim, by_relation=False)}", f"with probability {number(follow_up.share)}"
    if not follow_up.rings:
        return f"{case} was, {chance}, {delay}{fate}"
    reach = f" along {_links(follow_up.along)}" if follow_up.along.picks_ties else ""
    if follow_up.lookback < math.inf:
        reach += f" (if timed, those of the last {clock.lasting(follow_up.lookback)})"
    if follow_up.rings > 1:
        reach += f", to {follow_up.rings} links away,"
    found = f"found with probability {number(follow_up.sensitivity)}, complied {chance}"
    return f"the contacts of {case} were traced{reach} and each was {found} and was then {delay}{fate}"
