"""`find_source`: each node's probability of having been the first case."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import param

from epicore._base import Advice, Floats, InCode, Ints, check, counted, declare, pd, resolve_seed, shown, unknown
from epicore.experiment import Experiment
from epicore.model import OF_SCENARIO, Model, paired, takes_scenario
from epicore.network import Network, TemporalNetwork
from epicore.simulation import run_in_parts
from epicore.studies.cases import CASE_FEATURES, Leaving, links_of, sources_by_dates, why_no_likelihood
from ._beliefs import believed, work_of_a_sweep
from ._sampling import sampled
from ._snapshot import MOST_CELLS, TooMuchWork, exposures, snapshot_of

SOURCE_METHODS = ("likelihood", "jordan", "degree")
MOST_INFECTED = 5000
_WORK = 6e8  # Of sampling, in rough operations: about a second.
_MOST_WORK = 6e9  # Of belief propagation, in one sweep for each suspect and time: a few minutes in all.
_ENOUGH = 500  # Effective samples.
_MOST_SAMPLED = 40  # Infected nodes.
_TIMES = 6  # That stand for a range.
_COURSES_IN_STEPS = 25  # That stand for all, at the least.
_WIDE = 30  # A range whose ends differ by this factor is tried at times that grow in proportion.
_TIME = declare(param.Number, 0, "", "", noun="a time, a pair of them, or None", bounds=(0, 10**9))
_LEVEL = declare(param.Number, 0.9, "", "", noun="a share", bounds=(0, 1), inclusive_bounds=(False, True))


@takes_scenario(whole=True)
def find_source(
    network: Network,
    model: Model = OF_SCENARIO,
    *,
    infected: Iterable[Hashable] = (),
    step: float | tuple[float, float] | None = None,
    cases: Any = None,
    until: Any = None,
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
        cases: The times that are known, as a table for `fit_cases`. Its rows are among the infected.
        until: With `cases`, in place of `step`: when nobody else had been infected. Unset, their last time.
        vaccinated: The labels of those who could not be infected.
        method: "likelihood"; or the baselines "jordan" and "degree", which ignore the model, and give scores that only
            rank the nodes.
        level: The credible set is the fewest labels whose probabilities add up to this.
        seed: The same seed gives the same result.
    """
    network, model = paired(network, model)
    experiment = Experiment.before_any_case(network, model, vaccinated).replace(seed=resolve_seed(seed))
    nodes, level = network.node_numbers(infected, "infected"), check("level", _LEVEL, level)
    if cases is not None or until is not None:
        if cases is None or step is not None or method != "likelihood":
            raise ValueError("cases and until go together, and with neither a step nor another method; leave one out")
        shares, nodes, doubts = sources_by_dates(experiment, cases, nodes, until)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)
        return _ranked(network, shares, nodes, level, "Markov chain Monte Carlo")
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
    links = links_of(experiment, nodes)
    reach = _reach(experiment, nodes, links)
    if method == "likelihood":
        span = _span(experiment, len(nodes), step, reach)
        values, method = _posterior(experiment, nodes, links, reach, span)
    else:
        pairs = np.unique((links.source * len(nodes) + links.target)[links.target >= 0])
        values = (
            1 / (1 + reach) if method == "jordan" else 1e-9 + np.bincount(pairs // len(nodes), minlength=len(nodes))
        )
    shares = np.zeros(network.n_nodes)
    shares[nodes] = values / values.sum()
    return _ranked(network, shares, nodes, level, method)


def _ranked(network: Network, shares: Floats, infected: Ints, level: float, method: str) -> pd.Series:
    index, is_score = pd.Index(list(network.labels), name="node", tupleize_cols=False), method in SOURCE_METHODS
    result = pd.Series(shares, index, name="score" if is_score else "probability")
    result = result.iloc[np.lexsort((~np.isin(np.arange(network.n_nodes), infected), -shares))]
    credible = result.index[: np.searchsorted(result.cumsum(), level - 1e-9) + 1].tolist()
    result.attrs = {"method": method} | ({} if is_score else {"credible": credible, "level": level})
    return result


def why_no_source(experiment: Experiment) -> str | None:
    reason = why_no_likelihood(experiment, "finding the source", CASE_FEATURES)
    return reason and Advice(reason, InCode("; method='jordan' needs no model"))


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


def _span(experiment: Experiment, n: int, step: Any, reach: Floats) -> tuple[float, float]:
    """The earliest and the latest time of the snapshot."""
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
    return low if continuous else max(low, reach.min()), high


def _times(experiment: Experiment, links: Leaving, span: tuple[float, float], count: int) -> tuple[Floats, Floats]:
    """Up to so many times that stand for a `span`, and a column with the logarithm of the part that each stands for."""
    (low, high), continuous = span, experiment.model.clock.continuous
    soonest = max(low, 1 / links.rates().max())
    if high > _WIDE * soonest:
        borders = np.append(low, np.geomspace(soonest, high, count + 1)[1:])
        borders = borders if continuous else np.unique(np.append(borders[:-1].round(), high + 1))
        middles = (borders[:-1] + borders[1:]) / 2
        return middles if continuous else np.ceil(middles - 1), np.log(np.diff(borders))[:, None]
    if continuous:
        times = np.unique(low + (high - low) * (np.arange(count) + 0.5) / count)
    else:
        times = np.unique(np.linspace(low, high, min(int(high - low) + 1, count)).round())
    return times, np.zeros((len(times), 1))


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


def _posterior(experiment: Experiment, nodes: Ints, links: Leaving, reach: Floats, span: Any) -> tuple[Floats, str]:
    from scipy.special import logsumexp, softmax

    if len(nodes) == 1:
        return np.ones(1), "exact"
    _refuse_unmet(experiment, nodes, links, span[1])
    logs, method = _by_sampling(experiment, links, reach, span) if len(nodes) <= _MOST_SAMPLED else None, "sampling"
    if logs is None:
        logs, method = _by_beliefs(experiment, links, reach, span), "belief propagation"
    if not logs.max() > -1e20:
        raise ValueError(
            "no one first case can explain this: the model's durations, or the order of the contacts, leave no way to "
            "reach all of these nodes in time and no others. Check the step, the model, and who is listed"
        )
    return softmax(logsumexp(logs, axis=0)), method


def _by_sampling(experiment: Experiment, links: Leaving, reach: Floats, span: Any) -> Floats | None:
    """(time, node): the log of each one's weight; or None if the samples are too few to rest on."""
    from scipy.special import logsumexp, softmax

    count, fineness = (_TIMES, 6) if experiment.model.clock.continuous else (2 * _TIMES, 4)
    times, priors = _times(experiment, links, span, count)
    work, candidates = _WORK / math.sqrt(len(times)), np.flatnonzero(np.isfinite(reach))
    snapshots = (snapshot_of(experiment, links, reach, time, fineness, 2**13) for time in times)
    try:
        found = [sampled(snapshot, candidates, work, experiment.seed) for snapshot in snapshots]
    except TooMuchWork:
        return None
    logs, effective = map(np.array, zip(*found, strict=True))
    logs += priors
    if not (possible := logs.max(axis=1) > -1e20).any():
        return None
    return (
        logs if (softmax(logsumexp(logs[possible], axis=1)) ** 2 / effective[possible]).sum() <= 1 / _ENOUGH else None
    )


def _by_beliefs(experiment: Experiment, links: Leaving, reach: Floats, span: Any) -> Floats:
    """(time, node): the log of each one's weight."""
    from scipy.special import softmax

    n, (times, priors) = len(reach), _times(experiment, links, span, _TIMES)
    courses = 12 if experiment.model.clock.continuous else _COURSES_IN_STEPS
    snapshot_at = functools.lru_cache(1)(functools.partial(snapshot_of, experiment, links, reach))
    latest = snapshot_at(times[-1], 1, courses)
    work = work_of_a_sweep(latest) * (reach <= latest.outward.shape[1]).sum() * len(times)
    if work > _MOST_WORK:
        raise TooMuchWork(n, is_range=len(times) > 1)
    # Where there is time to spare, it goes on a finer grid and more courses.
    fineness = int(np.clip((_WORK / 10 / work) ** (1 / 3), 1, min(4, MOST_CELLS // latest.outward.shape[1])))
    courses *= fineness**2
    if not experiment.model.clock.continuous:  # In steps the grid is often exact already, and only the courses are not.
        courses = max(courses, int(_COURSES_IN_STEPS * 4 * min(_WORK / work, 1)))
    logs, unsettled = np.full((len(times), n), -np.inf), np.zeros((len(times), n), bool)
    for at in np.argsort(abs(times - times.mean()), kind="stable"):
        snapshot = snapshot_at(times[at], fineness, courses)
        found, unsettled[at] = believed(snapshot, reach, logs[~unsettled].max() - priors[at, 0])
        logs[at] = found + priors[at]
    if logs.max() > -1e20 and softmax(logs)[unsettled].sum() > 0.1:
        warnings.warn("the infected have many short loops among them, so these probabilities are rough", stacklevel=4)
    return logs


def _refuse_unmet(experiment: Experiment, nodes: Ints, links: Leaving, time: float) -> None:
    """On timed contacts, a link counts only if it has been there by the time of the snapshot."""
    if isinstance(experiment.network, TemporalNetwork):
        met = exposures(experiment, links, np.array([0, time]))[:, 0] > 0
        _reach(experiment, nodes, Leaving._make(column[met] for column in links))
