"""`find_source`: each node's probability of having been the first case."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import param

from epicore._base import Floats, Ints, check, counted, declare, pd, require_memory, resolve_seed, shown, unknown
from epicore.experiment import ANY_PLAIN_SPREAD, ANY_STATES_IN_TURN, Experiment, features, lacking
from epicore.model import OF_SCENARIO, Model, takes_scenario
from epicore.network import Network, TemporalNetwork
from epicore.simulation import run_in_parts
from ._beliefs import believed, work_of_a_sweep
from ._sampling import sampled
from ._snapshot import Leaving, exposures, links_of, snapshot_of

SOURCE_METHODS = ("likelihood", "jordan", "degree")
MOST_INFECTED = 5000
_SUPPORTS = (
    ANY_PLAIN_SPREAD
    | ANY_STATES_IN_TURN
    | features("BRANCHES DURATIONS NO_RECOVERY LASTING_IMMUNITY CONTINUOUS_TIME NODE_FACTORS TIMED_EDGES ONE_WAY_EDGES")
)
_WORK = 6e8  # Of sampling, in rough operations: about a second.
_MOST_WORK = 6e9  # Of belief propagation, in one sweep for each suspect and time: a few minutes in all.
_ENOUGH = 500  # Effective samples.
_MOST_SAMPLED = 40  # Infected nodes.
_TIMES = 6  # That stand for a range.
_TIME = declare(param.Number, 0, "", "", noun="a time, a pair of them, or None", bounds=(0, 10**9))
_LEVEL = declare(param.Number, 0.9, "", "", noun="a share", bounds=(0, 1), inclusive_bounds=(False, True))


@takes_scenario(whole=True)
def find_source(
    network: Network,
    model: Model = OF_SCENARIO,
    *,
    infected: Iterable[Hashable],
    step: float | tuple[float, float] | None = None,
    vaccinated: Iterable[Hashable] = (),
    method: str = "likelihood",
    level: float = 0.9,
    seed: int | None = None,
) -> pd.Series:
    """For each label, the probability that it was the one first case; the largest comes first.

    The result's `attrs` hold the "credible" set, and the "method" by which the likelihood was worked out.

    Args:
        infected: The labels of everybody who has been infected so far.
        step: The time since the first case, or a pair of times between which it lies. Unset, it lies where simulated
            outbreaks reach this size.
        vaccinated: The labels of those who could not be infected.
        method: "likelihood"; or the baselines "jordan" and "degree", which ignore the model, and give scores that only
            rank the nodes.
        level: The credible set is the fewest labels whose probabilities add up to this.
        seed: The same seed gives the same result.
    """
    experiment = Experiment.before_any_case(network, model, vaccinated).replace(seed=resolve_seed(seed))
    nodes, level = network.node_numbers(infected, "infected"), check("level", _LEVEL, level)
    if not isinstance(method, str) or method not in SOURCE_METHODS:
        raise unknown("method", method, SOURCE_METHODS)
    if not 0 < len(nodes) <= MOST_INFECTED:
        raise ValueError(f"infected names 1 to {MOST_INFECTED:,} nodes; got {len(nodes):,}")
    for node in np.intersect1d(nodes, experiment.start.vaccinated)[:1]:
        raise ValueError(f"{shown(network.labels[node])} is both infected and vaccinated; choose one")
    if method == "likelihood" and (reason := why_no_source(experiment)):
        raise ValueError(reason)
    nodes = np.sort(nodes)
    values: np.ndarray
    links, attrs = links_of(experiment, nodes), {"method": method}
    reach = _reach(experiment, nodes, links)
    if method == "likelihood":
        values, attrs["method"] = _posterior(
            experiment, nodes, links, reach, _times(experiment, len(nodes), step, reach)
        )
    else:
        pairs = np.unique((links.source * len(nodes) + links.target)[links.target >= 0])
        values = (
            1 / (1 + reach) if method == "jordan" else 1e-9 + np.bincount(pairs // len(nodes), minlength=len(nodes))
        )
    shares = np.zeros(network.n_nodes)
    shares[nodes] = values / values.sum()
    index = pd.Index(list(network.labels), name="node", tupleize_cols=False)
    result = pd.Series(shares, index, name="probability" if method == "likelihood" else "score")
    result = result.iloc[np.lexsort((~np.isin(np.arange(network.n_nodes), nodes), -shares))]
    credible = result.index[: np.searchsorted(result.cumsum(), level - 1e-9) + 1].tolist()
    result.attrs = attrs | ({"credible": credible, "level": level} if method == "likelihood" else {})
    return result


def why_no_source(experiment: Experiment) -> str | None:
    model, network, own = experiment.model, experiment.network, experiment.model.compartments
    cure = "method='jordan' needs no model"
    if found := lacking("finding the source", _SUPPORTS, experiment.needs, model):
        return f"{found[1]}; {cure}"
    if [move for move in own.transitions if move.source == own.susceptible] != [*own.infections]:
        return f"finding the source does not cover nodes that leave {own.susceptible} on their own; {cure}"
    if isinstance(network, TemporalNetwork) and math.isnan(network.calendar.begin):
        return "finding the source needs to know when the outbreak began; use start_at with a fixed moment"
    return None


def _reach(experiment: Experiment, nodes: Ints, links: Leaving) -> Floats:
    """For each of the infected, the most links from it to another, through the infected alone."""
    from scipy.sparse import csgraph, csr_array

    inside, n = links.target >= 0, len(nodes)
    graph = csr_array((np.ones(inside.sum()), (links.source[inside], links.target[inside])), shape=(n, n))
    distances = csgraph.shortest_path(graph, unweighted=True)
    if not np.isfinite(reach := distances.max(axis=1)).any():
        best = int(np.isfinite(distances).sum(axis=1).argmax())
        one, other = (shown(experiment.network.labels[nodes[at]]) for at in (best, distances[best].argmax()))
        raise ValueError(
            f"no one first case can explain this: no chain of infected nodes can carry it from {one} to {other}, and "
            "no other node reaches all. A case or a contact may be missing, or there were several first cases"
        )
    return reach


def _times(experiment: Experiment, n: int, step: Any, reach: Floats) -> Floats:
    """Equally likely times of the snapshot."""
    continuous = experiment.model.clock.continuous
    if step is None:
        low, high = _usual_times(experiment, n)
        high = high if continuous else max(high, 2 * reach.min())
    else:
        given = step if isinstance(step, list | tuple) and len(step) == 2 else (step, step)
        low, high = (check("step", _TIME, each) for each in given)
        if low > high or (not continuous and (low % 1 or high % 1)):
            raise ValueError(
                f"step is {'a time' if continuous else 'a whole number'}, or two in order; got {shown(step)}"
            )
    if n > 1 and (not high or (not continuous and high < reach.min())):
        apart = f"every infected node is at least {counted(int(reach.min()), 'link')} from some other"
        raise ValueError(f"no one first case can explain this by {experiment.model.clock.at(high)}: {apart}")
    if continuous:
        return np.unique(low + (high - low) * (np.arange(_TIMES) + 0.5) / _TIMES)
    low = max(low, reach.min())
    return np.unique(np.linspace(low, high, min(int(high - low) + 1, 2 * _TIMES)).round())


def _usual_times(experiment: Experiment, n: int) -> tuple[float, float]:
    """The middle 90% of the times at which simulated outbreaks have n cases, or of the largest, at which they end."""
    network, model = experiment.network, experiment.model
    immune = [network.labels[node] for node in experiment.start.vaccinated]
    reports = 10 if model.clock.continuous else None
    trial = Experiment.checked(
        network, model, 1, None, immune, (), None, experiment.seed, 1000, reports_per_step=reports
    )
    sizes, times = [], []
    for runs in run_in_parts(trial, 512):
        cases = np.minimum(runs.new_cases.cumsum(axis=1), n)
        sizes.append(cases[:, -1])
        times.append(runs.times[cases.argmax(axis=1)])
    size, time = np.concatenate(sizes), np.concatenate(times)
    low, high = np.quantile(time[size >= np.sort(size)[-20]], [0.05, 0.95])
    return (float(low), max(float(high), 0.1)) if model.clock.continuous else (math.floor(low), math.ceil(high))


def _posterior(experiment: Experiment, nodes: Ints, links: Leaving, reach: Floats, times: Floats) -> tuple[Floats, str]:
    from scipy.special import logsumexp, softmax

    n, seed = len(nodes), experiment.seed
    if n == 1:
        return np.ones(1), "exact"
    _refuse_unmet(experiment, nodes, links, times[-1])
    logs, method = None, "sampling"
    if n <= _MOST_SAMPLED:
        snapshots = (snapshot_of(experiment, links, n, time, 96, 4096) for time in times)
        work, candidates = _WORK / math.sqrt(len(times)), np.flatnonzero(np.isfinite(reach))
        logs, effective = map(
            np.array, zip(*(sampled(each, candidates, work, seed) for each in snapshots), strict=True)
        )
        possible = logs.max(axis=1) > -1e20
        if (
            not possible.any()
            or (softmax(logsumexp(logs[possible], axis=1)) ** 2 / effective[possible]).sum() > 1 / _ENOUGH
        ):
            logs = None
    if logs is None:
        logs, method = _by_beliefs(experiment, links, reach, times), "belief propagation"
    if not logs.max() > -1e20:
        raise ValueError(
            "no one first case can explain this: the model's durations, or the order of the contacts, leave no way to "
            "reach all of these nodes in time and no others. Check the step, the model, and who is listed"
        )
    return softmax(logsumexp(logs, axis=0)), method


def _by_beliefs(experiment: Experiment, links: Leaving, reach: Floats, times: Floats) -> Floats:
    """(time, node): the log likelihoods."""
    from scipy.special import softmax

    n, continuous = len(reach), experiment.model.clock.continuous
    cells = int(np.clip(2 * reach.min(), 16 if continuous else 24, 200))
    courses = 12 if continuous else 25
    require_memory(
        8 * (len(links.source) + 4 * (links.target >= 0).sum() * 16) * cells, "this snapshot", "use method='jordan'"
    )
    times = times[np.unique(np.linspace(0, len(times) - 1, _TIMES).round().astype(int))]
    latest = snapshot_of(experiment, links, n, times[-1], cells, courses)
    if work_of_a_sweep(latest) * (reach <= latest.outward.shape[1]).sum() * len(times) > _MOST_WORK:
        known = "give one known step, " if len(times) > 1 else ""
        raise ValueError(
            f"weighing each of these {n:,} suspects would take more than a few minutes; {known}take an earlier "
            "snapshot, or rank them with method='jordan'"
        )
    logs, unsettled = np.full((len(times), n), -np.inf), np.zeros((len(times), n), bool)
    for at in np.argsort(abs(times - times.mean()), kind="stable"):
        snapshot = latest if at == len(times) - 1 else snapshot_of(experiment, links, n, times[at], cells, courses)
        logs[at], unsettled[at] = believed(snapshot, reach, logs[~unsettled].max())
    if logs.max() > -1e20 and softmax(logs)[unsettled].sum() > 0.1:
        warnings.warn("the infected have many short loops among them, so these probabilities are rough", stacklevel=4)
    return logs


def _refuse_unmet(experiment: Experiment, nodes: Ints, links: Leaving, time: float) -> None:
    """On timed contacts, a link counts only if it has been there by the time of the snapshot."""
    if isinstance(experiment.network, TemporalNetwork):
        met = exposures(experiment, links, np.array([0, time]))[:, 0] > 0
        _reach(experiment, nodes, Leaving._make(column[met] for column in links))
