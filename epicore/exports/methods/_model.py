"""The model, its clock, and who is in which state at the start."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from epicore._base import counted
from epicore.clock import Clock
from epicore.model import REST, VACCINATED, ByGroup, Duration, Intervention, Model, Transition
from epicore.network import Network, TemporalNetwork
from epicore.reproduction import NoPhaseOfGrowth, is_measured, reproduction_number
from epicore.scenario import Scenario
from epicore.vaccination import STRATEGIES
from ._prose import chosen_nodes, listed, number, per, percent
from ._references import NON_BACKTRACKING, References
from ._values import by_group, factor_text

_WAITS = {"exponential": "an exponential", "gamma": "a gamma", "lognormal": "a lognormal", "weibull": "a Weibull"}
_MOST_VALUES = 12


def model_sentences(
    scenario: Scenario, network: Network | None, model: Model | None, cite: References
) -> Iterator[str]:
    """`model` is the one that ran. Without it, a transmission that follows from R0 is not known."""
    known, model = model is not None or scenario.wanted_r0 is None, model or scenario.uncalibrated_model()
    own, clock = model.compartments, model.clock
    states = listed(key if (name := own.looks[key].name) == key else f"{name} ({key})" for key in own.states)
    kind = f"an {model.title} model" if model.preset else "a compartmental model"
    if model.preset and model.preset.unit:
        kind = f"epicore's “{model.title}” model, whose numbers are illustrative,"
    time = (
        "continuous time, simulated exactly" if clock.continuous else "discrete time, with all nodes updated together"
    )
    yield f"The spread followed {kind} in {time}. Its states were {states}."
    unit = clock.unit or (network.unit if isinstance(network, TemporalNetwork) else None)
    if unit:
        yield f"One {'unit of time' if clock.continuous else 'step'} was {'one ' if unit[0].isalpha() else ''}{unit}."
    yield f"The transitions were: {'; '.join(_transition(move, model) for move in model.transitions)}."
    yield from _waits(model)
    yield _law(model, network, f"λ = {number(model.transmission)}" if known else "")
    if model.forcing_curve:
        most = "" if clock.continuous or model.forcing_curve.highest <= 1 else ", up to λ = 1"
        yield f"λ was multiplied by {factor_text(model.forcing_curve, clock)}{most}."
    if model.turnover:
        yield from _turnover(model.turnover, clock)
    yield _reproduction(scenario, network, model if known else None, cite)
    if model.bias:
        yield f"A neighbour's chance of being drawn was in proportion to its degree to the power {model.bias:g}."
    for key in ("susceptibility", "infectiousness"):
        if factors := model.factors[key]:
            yield f"A node's {key} was {_factors(factors)}."


def _reproduction(scenario: Scenario, network: Network | None, model: Model | None, cite: References) -> str:
    """What it is follows from the model, so it is stated however the transmission was chosen."""
    if (r0 := scenario.wanted_r0) is not None:
        said = f"λ was calibrated to a basic reproduction number of {number(r0)}"
    elif network is None or model is None:
        return ""
    else:
        try:
            with warnings.catch_warnings(action="ignore", category=NoPhaseOfGrowth):
                said = f"This gave a basic reproduction number of {reproduction_number(network, model):.3g}"
        except ValueError:  # It has none.
            return ""
    said += f", {'at a forcing of 1 and ' if scenario.forcing else ''}without vaccination or interventions"
    if network is None:
        return f"{said}, as the factor by which early generations of cases grow."
    if is_measured(network):
        return f"{said}, measured as the factor by which simulated early generations of cases grew."
    matrix = f"the non-backtracking matrix{cite(NON_BACKTRACKING)} of the edges' transmissibilities"
    return f"{said}, defined as the leading eigenvalue of {matrix}."


def _branches(targets: Mapping[str, Any]) -> str:
    shares = {state: "the rest" if share == REST else by_group(share, percent) for state, share in targets.items()}
    return listed((f"{state} ({share})" if len(shares) > 1 else state for state, share in shares.items()), "or")


def _turnover(turnover: Any, clock: Clock) -> Iterator[str]:
    life = turnover.lifespan
    when = f"after {wait_text(life, clock)}" if life.rate is None else f"at rate {by_group(life.rate)} {per(clock)}"
    yield (
        f"Each node, in whatever state, was replaced {when} by a newborn in {_branches(turnover.born)}, who kept its "
        "contacts and attributes. The lifespans left at the start followed the stationary residual law."
    )


def _transition(move: Transition, model: Model) -> str:
    clock, arrow = model.clock, f"{move.source} → {_branches(move.targets)}"
    if move.by:
        plain = set(move.by.values()) == {1}
        causes = (state if plain else f"{state} (strength {by_group(each)})" for state, each in move.by.items())
        said = f"{arrow} on contact with a neighbour in {listed(causes, 'or')}"
        if move.at_least is None:
            return said
        enough = by_group(move.at_least, lambda least: f"{percent(least)} of its" if least < 1 else number(least))
        return f"{said}, only while at least {enough} neighbours were in such a state"
    if move.after.rate is None:
        return f"{arrow} after {wait_text(move.after, clock)}"
    pace = by_group(move.after.rate)
    return f"{arrow} {'at rate' if clock.continuous else 'with probability'} {pace} {per(clock)}"


def wait_text(wait: Duration, clock: Clock) -> str:
    mean = by_group(wait.expected if wait.mean is None else wait.mean, clock.lasting)
    if wait.kind == "fixed":
        return mean
    if wait.kind != "table":
        spread = f", sd {by_group(wait.sd)}" if wait.sd else f", shape {by_group(wait.shape)}" if wait.shape else ""
        return f"{_WAITS[wait.kind]} wait (mean {mean}{spread})"
    values = f"from {number(min(wait.values))} to {number(max(wait.values))}"
    if len(wait.values) <= _MOST_VALUES:
        values = ", ".join(map(number, wait.values))
        values += f", with weights {', '.join(map(number, wait.counts))}" if wait.counts else ""
    return f"a wait drawn from a table of {counted(len(wait.values), 'value')} ({values}; mean {mean})"


def _waits(model: Model) -> Iterator[str]:
    timed = [move for move in model.transitions if move.after]
    if len({move.source for move in timed}) < len(timed):
        yield "Of several waits in one state, the shortest won."
    if any(move.after.rate is None for move in timed) and not model.clock.continuous:
        yield "Each wait was made a whole number of steps, at least one, with its mean kept."
    if model.same_step_recovery:
        yield "A node could recover in the step that infected it, and then never transmitted."


def _law(model: Model, network: Network | None, transmission: str) -> str:
    clock, unweighted = model.clock, network is not None and not network.weighted
    strengths = {each for move in model.transitions for each in (move.by or {}).values()}
    applying = {
        "the edge's weight": True,
        "the strength of the source's state": strengths != {1},
        "the source's infectiousness": model.infectiousness,
        "the receiver's susceptibility": model.susceptibility,
    }
    factors = [factor for factor, applies in applying.items() if applies]
    plain = unweighted and len(factors) == 1 and not isinstance(network, TemporalNetwork)
    meaning = "" if plain else f"x was {'the product of ' if len(factors) > 1 else ''}{listed(factors)}"
    where = f", where {' and '.join(filter(None, [transmission, meaning]))}." if transmission or meaning else "."
    draws = "" if model.contacts is None else number(model.contacts)
    if clock.continuous and not draws:
        return f"Transmission along an edge occurred at rate λ{'' if plain else 'x'} {per(clock)}{where}"
    if clock.continuous:
        contacts = f"A transmitting node contacted a random neighbour at rate {draws} {per(clock)}"
        return f"{contacts}, and a contact transmitted with probability 1 − exp(−λ{'' if plain else 'x'}){where}"
    whom = f"drew {draws} of its neighbours at random, with replacement" if draws else "contacted each neighbour once"
    chance = "λ" if plain else "1 − (1 − λ)^x"
    return f"In each step a transmitting node {whom}, and a contact transmitted with probability {chance}{where}"


def _factors(factors: Any) -> str:
    if isinstance(factors, str):
        return f"its attribute “{factors}”"
    if isinstance(factors, ByGroup):
        return by_group(factors)
    if isinstance(factors, Mapping) and isinstance(next(iter(factors.values())), Mapping):
        parts = [f"{number(x)} if its {name} was {value}" for name, row in factors.items() for value, x in row.items()]
        return f"1, multiplied by {listed(parts)}"
    values = list(factors.values() if isinstance(factors, Mapping) else factors)
    whom = f"for {chosen_nodes(list(factors))}, and was otherwise 1" if isinstance(factors, Mapping) else "node by node"
    span = listed(dict.fromkeys([number(min(values)), number(max(values))]), "to")
    return f"set to {span} {whom}"


def start_sentences(scenario: Scenario, *, given_doses: bool = False) -> Iterator[str]:
    """`given_doses` says that a study vaccinates, whatever the scenario does."""
    own = scenario.compartments
    first = scenario.initial_nodes or scenario.initial
    strains = own.first_cases if (scenario.start or {}).keys().isdisjoint(own.infected) else [own.first_case]
    where = f"in {strains[0]}" if len(strains) == 1 else f"divided evenly among {listed(strains)}"
    if first and not scenario.initial_nodes:
        first = max(scenario.initial, len(strains))
    placed = [f"{_placed(first)} {where}"] if first else []
    if scenario.initial_fraction is not None and not scenario.initial_nodes:
        placed = [f"a random {percent(scenario.initial_fraction)} of the nodes (at least one) {where}"]
    placed += [f"{_placed(nodes)} in {state}" for state, nodes in (scenario.start or {}).items() if nodes]
    vaccinated = [chosen_nodes(scenario.vaccinated)] if scenario.vaccinated else []
    if scenario.vaccinated_fraction:
        strategy = STRATEGIES[scenario.strategy]
        seed = f", seed {scenario.seed_of('vaccination')}" if strategy.random else ""
        vaccinated.append(f"{percent(scenario.vaccinated_fraction)} of the nodes (strategy “{strategy.name}”{seed})")
    if vaccinated:
        yield f"Before the start, a vaccine was given to {listed(vaccinated)}."
    others = f"all {'others' if placed else 'nodes'}{' not vaccinated' if vaccinated or given_doses else ''}"
    yield f"Each run began with {listed([*placed, f'{others} in {own.susceptible}'])}."
    given = (scenario.initial_nodes or scenario.initial_fraction or first, *(scenario.start or {}).values())
    if any(nodes and not isinstance(nodes, tuple) for nodes in given):
        yield "The random nodes were drawn afresh for each run."
    if (
        vaccinated
        or given_doses
        or scenario.efficacy is not None
        or VACCINATED.key in own.born
        or gives_doses(scenario.interventions)
    ):
        yield _protection(scenario)
        if len(own.susceptibles) > 1:
            yield f"It reached nodes in {listed(own.susceptibles)} alike."


def gives_doses(interventions: Iterable[Intervention]) -> bool:
    effects = (each.effect for each in interventions)
    return any(effect.doses or (effect.follow_up and effect.follow_up.dose) for effect in effects)


def _placed(nodes: Any) -> str:
    if isinstance(nodes, tuple):
        return chosen_nodes(nodes)
    return f"a random {percent(nodes)} of the nodes" if nodes < 1 else counted(int(nodes), "random node")


def _protection(scenario: Scenario) -> str:
    if scenario.efficacy is None:
        is_own = VACCINATED.key in scenario.compartments.states
        return "A dose moved a susceptible node to V." if is_own else "The vaccine protected at once, and completely."
    if scenario.protection == "leaky":
        return f"The vaccine was leaky: it cut the force of infection on a node by {percent(scenario.efficacy)}."
    return f"The vaccine protected completely with probability {number(scenario.efficacy)}, and otherwise not at all."
