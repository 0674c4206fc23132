"""What a study file can measure besides the measures of a sweep, and the formulas that it can set beside them."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, mean_estimate, stop_if_cancelled
from epicore.network import Network, TemporalNetwork
from epicore.networks import Structure
from epicore.reproduction import reproduction_number
from epicore.scenario import Scenario
from epicore.simulation import Runs, run_scenario
from epicore.studies import find_source
from epicore.theory import find_threshold, pu, zhang
from ._rows import Row, exact

AXES = {"step": "Step", "scaled_step": "Transmission × step", "degree": "Degree", "box_size": "Box size"}
SCALED_CURVE = "scaled_curve"  # curve_all(I) against transmission × step.
_TRACED_RUNS = 100
_EXACT_PATHS = 5000  # Up to this many nodes, distances are measured from every node.


class NamedQuantity(NamedTuple):
    name: str
    find: Callable[..., Any]


class Point:
    """One scenario on its network. What several quantities share is computed once, when first needed."""

    def __init__(self, scenario: Scenario, network: Network, workers: int | None, paired: bool = False) -> None:
        self.scenario, self.network, self._workers, self._paired = scenario, network, workers, paired
        sources = network.n_nodes if network.n_nodes <= _EXACT_PATHS else None
        self.structure: Structure = Structure(network, sources, scenario.seed)

    @functools.cached_property
    def runs(self) -> Runs:
        return run_scenario(self.scenario, self.network, workers=self._workers, paired=self._paired)

    @functools.cached_property
    def transmissions(self) -> Any:
        return self.runs.transmissions(runs=min(_TRACED_RUNS, self.runs.n_runs))

    @functools.cached_property
    def frontier(self) -> Floats:
        """By step, summed over runs that took off: infectious nodes, their edges, and those to susceptible nodes."""
        network, never = self.network, self.runs.steps + 1
        sources, changes = network.sources(), np.zeros((3, never + 1))
        for run in np.flatnonzero(self.runs.took_off)[:_TRACED_RUNS]:
            stop_if_cancelled()
            trace = self.runs.trace(int(run))
            infected, recovered = np.full((2, network.n_nodes), never)
            np.minimum.at(infected, trace.node, trace.step)
            immune = trace.model.compartments.among(trace.state, trace.model.compartments.immune)
            recovered[trace.node[immune]] = trace.step[immune]
            closed = np.clip(infected[network.outgoing.indices], infected[sources], recovered[sources])
            spans = (
                (infected, recovered, None),
                (infected, recovered, network.degrees),
                (infected[sources], closed, None),
            )
            for change, (first, last, weights) in zip(changes, spans, strict=True):
                change += np.bincount(first, weights, never + 1) - np.bincount(last, weights, never + 1)
        return changes.cumsum(axis=1)[:, :-2]


def _along(axis: str, places: Any, values: Any) -> Iterator[Row]:
    return (exact(value, **{axis: int(place)}) for place, value in zip(places, values, strict=True))


def _by_degree(point: Point, column: str) -> Iterator[Row]:
    table = point.structure.degree_distribution
    return _along("degree", table["degree"], table[column])


def _roots_connected(point: Point) -> Iterator[Row]:
    if point.network.n_nodes < 2:
        raise ValueError("roots_connected needs a network of at least two nodes")
    risks = point.runs.risk().set_index("node").loc[[point.network.labels[1]]].iloc[0]
    yield Row({}, "", "", risks["risk"], risks["low"], risks["high"], point.runs.n_runs)


def _cost(point: Point, *actions: str) -> Iterator[Row]:
    chosen = [each.action in actions for each in point.scenario.interventions]
    bill, costs = point.runs.bill, point.runs.run_costs[:, chosen]
    if bill.experiment.last_step is None and (bill.until(2 * bill.horizon + 1e6)[:, chosen] > costs + 1e-6).any():
        raise ValueError("this cost goes on for as long as a run does; set steps, so that all cases are counted alike")
    value, low, high, runs = mean_estimate(costs.sum(axis=1) / point.network.n_nodes)
    yield Row({}, "", "", value, max(low, 0), high, runs)


def _reproduction_number(point: Point) -> float:
    scenario, network = point.scenario, point.network
    return reproduction_number(network, scenario.build_model(network), vaccinated=scenario.vaccinated_labels(network))


def _infecting_nobody(point: Point) -> float:
    table = point.transmissions.secondary_cases()
    return table.loc[table["secondary_cases"] == 0, "share"].sum()


def _share_found(point: Point, method: str) -> float:
    """Of the outbreaks with over three cases, those whose source a baseline ranks first. A tie is shared."""
    hits, runs = [], point.runs
    for trace in runs.traces(_TRACED_RUNS):
        stop_if_cancelled()
        infected = [runs.network.labels[node] for node in trace.node[trace.is_case].tolist()]
        if len(infected) > 3:
            scores = find_source(runs.network, runs.model, infected=infected, method=method)
            best = scores == scores.iloc[0]
            hits.append(best.loc[[infected[0]]].item() / best.sum())
    return float(np.mean(hits)) if hits else np.nan


_found_at_centre, _found_by_degree = (functools.partial(_share_found, method=each) for each in ("jordan", "degree"))


def _caused_by_top_fifth(point: Point) -> float:
    return point.transmissions.share_caused_by_top(0.2)


def _neighbours_reached(point: Point) -> float:
    return pu.neighbours_reached(point.network, contacts=point.scenario.contacts, bias=point.scenario.bias)


def _mean_field_threshold(point: Point) -> float:
    return find_threshold(point.scenario.before_any_case(point.network), "degree_based")


# Each gives a number, or rows: those along one of the `AXES`, or one with an interval.
QUANTITIES = {
    "nodes": NamedQuantity("Nodes", lambda point: point.network.n_nodes),
    "edges": NamedQuantity("Edges", lambda point: point.network.n_edges),
    "mean_degree": NamedQuantity("Mean degree", lambda point: point.structure.mean_degree),
    "largest_degree": NamedQuantity("Largest degree", lambda point: point.network.degrees.max()),
    "clustering": NamedQuantity("Clustering", lambda point: point.structure.clustering),
    "transitivity": NamedQuantity("Pairs of neighbours that are linked", lambda point: point.structure.transitivity),
    "assortativity": NamedQuantity("Assortativity", lambda point: point.structure.assortativity),
    "mean_path": NamedQuantity("Mean path length", lambda point: point.structure.mean_path_length),
    "diameter": NamedQuantity("Diameter", lambda point: point.structure.diameter),
    "box_dimension": NamedQuantity("Box dimension", lambda point: point.structure.box_dimension),
    "boxes": NamedQuantity(
        "Boxes that cover the network", lambda point: _along("box_size", *point.structure.boxes.to_numpy().T)
    ),
    "degree_tail": NamedQuantity(
        "Share of nodes with at least this degree", lambda point: _by_degree(point, "cumulative")
    ),
    "clustering_by_degree": NamedQuantity("Clustering at this degree", lambda point: _by_degree(point, "clustering")),
    "neighbour_degree": NamedQuantity("Neighbours' mean degree", lambda point: _by_degree(point, "neighbour_degree")),
    "neighbours_reached": NamedQuantity("Neighbours reached in one step", _neighbours_reached),
    "mean_field_threshold": NamedQuantity("Mean-field threshold", _mean_field_threshold),
    "reproduction_number": NamedQuantity("Reproduction number", _reproduction_number),
    "time_closed": NamedQuantity("Steps closed, per person", lambda point: _cost(point, "close_links")),
    "time_isolated": NamedQuantity("Steps isolated, per person", lambda point: _cost(point, "isolate", "trace")),
    "roots_connected": NamedQuantity("Chance that the roots connect", _roots_connected),
    "caused_by_top_fifth": NamedQuantity("Share caused by the busiest fifth", _caused_by_top_fifth),
    "infecting_nobody": NamedQuantity("Share of cases that infect nobody", _infecting_nobody),
    "share_found_at_centre": NamedQuantity("Share of outbreaks that began at their centre", _found_at_centre),
    "share_found_by_degree": NamedQuantity("Share that began at their best-connected case", _found_by_degree),
}


def _zhang(point: Point, measure: str, *, corrected: bool) -> Any:
    scenario = point.scenario
    if scenario.network != "fractal":
        return ()
    if measure.startswith(("roots_connected", "threshold")) and (scenario.model != "SIR" or scenario.clock.continuous):
        raise ValueError(f"Zhang's {measure} is that of SIR in steps; choose another theory")
    if measure == "roots_connected":
        shape = {"generations": scenario.generations, "q": scenario.q}
        return zhang.connection_chance(scenario.build_model(point.network).transmission, **shape, corrected=corrected)
    if measure.startswith("threshold"):
        return zhang.threshold(scenario.q)
    if scenario.q != 1 or corrected or not scenario.generations:
        return ()
    printed = zhang.structure(scenario.generations)
    if measure == "degree_tail":
        degrees = printed.degrees[printed.degrees % 2 == 1]  # Eq. 9 does not speak of the roots' degree.
        return _along("degree", degrees, zhang.cumulative_degrees(degrees, generations=scenario.generations))
    if measure in ("clustering_by_degree", "neighbour_degree"):
        return _along("degree", printed.degrees, getattr(printed, measure))
    return printed._asdict().get("dimension" if measure == "box_dimension" else measure, ())


def _pu(point: Point, measure: str, *, counted: bool) -> Any:
    scenario, mean_degree = point.scenario, point.structure.mean_degree
    if measure == "neighbours_reached" and scenario.contacts and mean_degree >= 1:
        return mean_degree * (1 - (1 - 1 / mean_degree) ** scenario.contacts)  # Eq. 6 with equal neighbours.
    curves = {f"curve({state})": state for state in scenario.compartments.states}
    if measure not in curves:
        return ()
    if scenario.model != "SIR" or scenario.clock.continuous or isinstance(point.network, TemporalNetwork):
        raise ValueError("Pu's curves are those of SIR in steps, on a fixed network; choose another theory")
    infectious, edges, open_edges = point.frontier
    neighbours = open_edges * mean_degree / np.maximum(edges, 1) if counted else open_edges / np.maximum(infectious, 1)
    first = int(point.runs.infectious[0, 0])
    model = scenario.build_model(point.network)
    counts = pu.fitted_curves(point.network, model, neighbours, initial=first)[curves[measure]]
    return _along("step", range(len(counts)), counts / point.network.n_nodes)


# Each gives what a quantity does, and no rows for a measure of which it says nothing.
FORMULAS = {
    "zhang": NamedQuantity("Zhang, as printed", functools.partial(_zhang, corrected=False)),
    "zhang_exact": NamedQuantity("Exact recursion", functools.partial(_zhang, corrected=True)),
    "pu": NamedQuantity("Pu, as printed", functools.partial(_pu, counted=False)),
    "pu_counted": NamedQuantity("Pu, ratio counted", functools.partial(_pu, counted=True)),
}
