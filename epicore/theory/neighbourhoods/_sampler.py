"""`Sampler`: an experiment's factors, and the drawing of their outcomes."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, stop_if_cancelled
from epicore.experiment import Experiment
from epicore.model import VACCINATED, CaseCourse, Model, edge_pressures
from epicore.network import TwoWay
from epicore.reproduction import Generations
from ._delays import DEEPEST, NEVER, SEGMENTS, DelayLaw, Scratch, draw_factors
from ._regions import regions_of

WORK = (3_500_000, 1000)  # Edges times samples: so many, and so many more for each node.
_FEWEST, _MOST = 8, 4096  # Samples.
_MOST_LISTED = 2**18
_LENGTHS = 256  # The most lengths that one wait may have; close ones are merged.
_BATCH = 2**21  # Entries.


class Outcomes(NamedTuple):
    """A factor has a row for each outcome: its chance, and an entry for each sender who would reach the centre."""

    first_row: Ints
    weights: Floats
    first_entry: Ints
    senders: Ints
    lags: Ints  # The delay, in ticks.


class Sampler:
    """`at_risk` is each node's chance of being open to infection, or of being a first case with the usual course."""

    def __init__(self, experiment: Experiment, at_risk: Floats, slowness: float = 1.0) -> None:
        self.experiment, self.course, self.at_risk = experiment, CaseCourse(experiment.model), at_risk
        self.two_way, generations = TwoWay(experiment.network), Generations(experiment)
        self.regions = regions_of(self.two_way.network, self.two_way.spread(generations.is_open), slowness)
        self._leaking = generations.present.get(VACCINATED.key)
        regions, n_parts = self.regions, self.regions.first_part[-1]
        self.single, self.sampled = np.flatnonzero(regions.sizes == 1), np.flatnonzero(regions.sizes > 1)
        _, self.single_senders, _, self.single_edges = regions.edges[regions.starts[self.single]].T.astype(np.intp)
        self._centres = np.zeros(len(regions.sizes), np.intp)
        self._centres[:n_parts] = np.repeat(np.arange(len(at_risk)), np.diff(regions.first_part))
        messages, factors = regions.corrections.nonzero()
        self._centres[factors] = regions.members[messages]

    def samples(self, factors: Ints, share: float = 1.0) -> int:
        """How many each of these factors gets, out of a `share` of the usual work. It is a power of two."""
        affordable = share * (WORK[0] + WORK[1] * len(self.at_risk)) / max(self.regions.sizes[factors].sum(), 1)
        return int(2 ** np.floor(np.log2(np.clip(affordable, _FEWEST, _MOST))))

    def pressures(self, model: Model) -> Callable[[float], Floats]:
        """A function from a strength to the rate of transmission along each edge, or its chance per step."""
        network = self.experiment.network

        def along(strength: float) -> Floats:
            usual = edge_pressures(network, model, (), strength)
            if self._leaking is not None:
                leaks = edge_pressures(network, model, (), strength * model.leak)
                usual = np.where(self._leaking[network.outgoing.indices] > 0, leaks, usual)
            return self.two_way.spread(usual)

        return functools.cache(along)

    def law(self, model: Model, ticks: int = 0, seeds: Mapping[str, Floats] | None = None) -> DelayLaw:
        """`seeds` holds each node's chance of being a first case in a state in which later cases do not begin."""
        course, pull, members, seeds = self.course, self.course.pulls[0], self.regions.members, seeds or {}
        own, strengths = course.own, list(dict.fromkeys(by for by in pull.by.values() if by))
        codes = {state: own.code(state) if course.onward([state]) & {*pull.by} else -1 for state in own.looks}
        codes[own.susceptible] = -1
        options = [_options(course, state, codes) for state in own.looks]
        options.append(
            np.array([(share, 0, codes[key]) for key, share in course.entering(pull.targets).items() if share])
        )
        hazards = np.array([*map(self.pressures(model), strengths or [0.0])])
        with np.errstate(divide="ignore"):
            hazards = hazards if course.continuous else np.minimum(-np.log1p(-hazards), 1e3)
        return DelayLaw(
            np.cumsum([0, *map(len, options)]),
            np.concatenate([np.cumsum(each[:, 0]) / each[:, 0].sum() for each in options]),
            np.concatenate(options)[:, 1].copy(),
            np.concatenate(options)[:, 2].astype(np.intp),
            np.array([strengths.index(by) if (by := pull.by.get(state)) else -1 for state in own.looks] + [-1]),
            *(hazards, self.at_risk[members], np.array([own.code(state) for state in seeds], np.intp)),
            np.array([share[members] for share in seeds.values()]).reshape(len(seeds), len(members)),
            *(course.continuous, float(ticks), -1),
        )

    def outcomes(self, law: DelayLaw, factors: Ints, samples: int) -> Outcomes:
        regions, size = self.regions, int(self.regions.sizes.max(initial=0)) + 1
        listed = 0  # The most outcomes that are listed in place of sampling.
        if not law.continuous and law.outward < 0:
            listed = min(max(samples, int(WORK[0] / 2 / max(len(factors) ** 1.5, 1))), _MOST_LISTED)
        most_rows = max(samples, listed + 1)
        table = 2 ** (2 * most_rows).bit_length()
        sized: Any = (
            *(np.zeros(len(regions.members), np.intp), np.zeros(size, np.intp), np.zeros(size, np.intp)),
            *(np.zeros((2 * size, 3), np.intp), np.zeros(size), np.zeros((size, len(law.seeds)))),
            *(np.zeros(2 * size + 1, np.intp), np.zeros(size, np.intp), np.zeros(size, np.intp)),
            *(np.zeros((size, SEGMENTS, 3)), np.zeros((2, DEEPEST + 1), np.intp), np.zeros(4, np.intp), np.zeros(1)),
            *(np.zeros(table, np.uint64), np.zeros(table, np.intp)),
        )
        scratch = Scratch(*sized)
        most_entries = np.cumsum(np.append(0, regions.sizes[factors] * most_rows * (1 + len(law.seeds))))
        cuts = np.unique([*np.searchsorted(most_entries, np.arange(0, most_entries[-1], _BATCH)), len(factors)])
        capacity, last_rows = int(np.diff(most_entries[cuts]).max(initial=0)), np.zeros(len(factors), np.intp)
        found = np.empty(capacity), np.empty(capacity, np.intp), *np.empty((2, capacity), np.uint32)
        pieces: list[Sequence[np.ndarray]] = [[each[:0] for each in found]]
        rows = entries = 0
        for begin, end in zip(cuts.tolist(), cuts[1:].tolist(), strict=False):
            stop_if_cancelled()
            counts, scratch.slots[:] = np.zeros(3, np.intp), -1
            chosen = factors, regions.starts, regions.edges, self._centres, last_rows
            draw_factors(law, scratch, chosen, samples, listed, found, counts, begin, end)
            last_rows[begin:end] += rows
            n_rows, n_entries, _ = counts.tolist()
            by_entry = (each[:n_entries].copy() for each in found[2:])
            pieces.append([found[0][:n_rows].copy(), found[1][:n_rows] + entries, *by_entry])
            rows, entries = rows + n_rows, entries + n_entries
        weights, ends, senders, lags = map(np.concatenate, zip(*pieces, strict=True))
        return Outcomes(np.append(0, last_rows), weights, np.append(0, ends), senders, lags)


def _options(course: CaseCourse, state: str, codes: Mapping[str, int]) -> Floats:
    """A row for each way in which a stay can go: its chance, its length and the next state."""
    if not course.after[state] or codes[state] < 0:
        return np.array([[1.0, NEVER, -1]])
    (times, chances), rows = course.stays[state].cells, []
    for chance, targets in zip(chances, course.after[state], strict=True):
        groups = np.arange(len(times))
        if len(times) > _LENGTHS:
            groups = (np.cumsum(chance) / (chance.sum() or 1) * _LENGTHS).astype(int)
        shares = np.bincount(groups, chance)
        lengths = np.bincount(groups, chance * times)[shares > 0] / shares[shares > 0]
        onward: dict[int, float] = {}
        for target, share in targets.items():
            onward[codes[target]] = onward.get(codes[target], 0) + share
        lengths = lengths if course.continuous else lengths.round()
        rows += [
            np.column_stack([shares[shares > 0] * share, lengths, 0 * lengths + code])
            for code, share in onward.items()
            if share
        ]
    return np.concatenate(rows)
