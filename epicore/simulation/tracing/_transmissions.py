"""Who infected whom: the cases of some runs, and the measures that follow from them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Bools, Floats, Ints, check, declare, later_package, pd, student
from epicore.model import reached
from ._trace import Trace, label_column

_BEFORE = declare(param.Number, None, "Before", "Count the cases infected before this time.", bounds=(0, 10**9))
_TOP = declare(param.Number, 0.2, "Share", "The share of cases that infected most.", noun="a share", bounds=(0, 1))


class Cases(NamedTuple):
    """An entry for each infection, in order of step. A node that is infected twice is two cases."""

    node: Ints
    step: np.ndarray  # In continuous time, the exact time.
    report: Ints  # The first that shows it.
    relation: Ints  # Along which it was caught, or −1.
    parent: Ints  # The case that caused it; −1 for a first or imported case.
    secondary: Ints
    unfinished: Bools


def cases_of(trace: Trace) -> Cases:
    rows = np.flatnonzero(trace.is_case)
    node, infector = trace.node[rows], trace.infector[rows]

    # The parent is the infector's latest case from an earlier step, or in continuous time from an earlier row.
    turn = np.arange(len(rows)) if trace.model.clock.continuous else trace.step[rows]
    span = np.int64(turn.max(initial=0) + 1)
    by_node = np.argsort(node, kind="stable")
    keys = (node * span + turn)[by_node]
    parent = np.where(infector >= 0, by_node[np.searchsorted(keys, infector * span + turn) - 1], -1).astype(np.int32)

    latest = by_node[np.diff(node[by_node], append=-1) != 0]
    unfinished = np.zeros(len(rows), bool)
    unfinished[latest] = _may_still_infect(trace)[node[latest]]
    secondary = np.bincount(parent[parent >= 0], minlength=len(rows)).astype(np.int32)
    return Cases(node, trace.time[rows], trace.step[rows], trace._relations()[rows], parent, secondary, unfinished)


def _may_still_infect(trace: Trace) -> Bools:
    """The nodes that are exposed or infectious when the run stops, and have somebody left to infect."""
    network, own = trace.network, trace.model.compartments
    last_row = np.full(network.n_nodes, -1)
    np.maximum.at(last_row, trace.node, np.arange(len(trace.node)))
    state = np.append(trace.state, own.code(own.susceptible))[last_row]
    infected = own.among(state, own.infected)
    if not infected.any():
        return infected
    pulled = {move.source for move in trace.model.table.moves if move.by}
    at_risk = [
        state for state in own.looks if pulled & reached([state], (*trace.model.table.moves, *trace.model.table.deaths))
    ]
    open_edges = own.among(state, at_risk)[network.outgoing.indices]
    if network.outgoing.weights is not None:
        open_edges &= network.outgoing.weights > 0
    return infected & (np.bincount(network.sources()[open_edges], minlength=network.n_nodes) > 0)


def _shares(counts: Ints | Floats) -> Floats:
    return counts / (counts.sum() or np.nan)


class Transmissions:
    """The infections of some runs of one experiment; `Runs.transmissions` makes it.

    A case that could still infect somebody when its run stops is *unfinished*. It is counted with the infections that
    it has caused so far, since leaving it out would favour short illnesses. Figures that include such cases are
    therefore lower bounds; `before=complete_before` keeps only the cohorts without any.
    """

    def __init__(self, traces: Iterable[Trace]) -> None:
        runs, total = [], 0
        for trace in traces:
            cases = cases_of(trace)
            cases.parent[cases.parent >= 0] += total
            total += len(cases.node)
            runs.append(cases)
            self.network, self.clock, self.reports = trace.network, trace.model.clock, trace.reports
        if not runs:
            raise ValueError("there is no run to trace; ask for at least one")
        self.n_runs = len(runs)
        self._run = np.repeat(np.arange(len(runs), dtype=np.int32), [len(cases.node) for cases in runs])
        self._cases = Cases(*map(np.concatenate, zip(*runs, strict=True)))

    @property
    def n_cases(self) -> int:
        return len(self._run)

    @property
    def n_unfinished(self) -> int:
        return int(self._cases.unfinished.sum())

    @property
    def complete_before(self) -> float | None:
        """The step in which the earliest unfinished case was infected; None if every case is finished."""
        return self._cases.step[self._cases.unfinished].min().item() if self.n_unfinished else None

    def _early(self, before: float | None) -> Bools:
        before = check("before", _BEFORE, before)
        return np.ones(self.n_cases, bool) if before is None else self._cases.step < before

    def _infections(self, before: float | None) -> tuple[Ints, Ints]:
        """The causing and the caused case of each infection whose infector was itself infected before that step."""
        parent = self._cases.parent
        caused = np.flatnonzero((parent >= 0) & self._early(before)[parent])
        return parent[caused], caused

    def cases(self) -> pd.DataFrame:
        """A row for each case. First cases have no infector and no generation interval.

        The columns are `run`, `step`, `node`, `infector`, `interval`, `secondary_cases` and `unfinished`.
        """
        cases, first = self._cases, self._cases.parent < 0
        masked = pd.arrays.FloatingArray if self.clock.continuous else pd.arrays.IntegerArray
        return pd.DataFrame(
            {
                "run": self._run,
                self.clock.column: cases.step,
                "node": label_column(self.network, cases.node),
                "infector": label_column(self.network, np.where(first, -1, cases.node[cases.parent])),
                "interval": masked(cases.step - cases.step[cases.parent], first),
                "secondary_cases": cases.secondary,
                "unfinished": cases.unfinished,
            }
        )

    def reproduction(self) -> pd.DataFrame:
        """The case reproduction number: how many others, on average, the cases infected in each step went on to infect.

        Cases of one run are not independent, so the 95% interval treats the run as the unit (a ratio estimator). It
        is missing where fewer than two runs have a case.

        The columns are `step`, `cases`, `unfinished`, `mean`, `low` and `high`.
        """
        cases = self._cases
        table = pd.DataFrame(
            {"step": cases.report, "run": self._run, "caused": cases.secondary, "open": cases.unfinished}
        )
        each_run = table.groupby(["step", "run"]).agg(
            cases=("caused", "size"), caused=("caused", "sum"), unfinished=("open", "sum")
        )
        by_step = each_run.groupby("step")
        totals, runs = by_step.sum(), by_step.size()
        mean = totals["caused"] / totals["cases"]
        residuals = each_run["caused"] - each_run["cases"].mul(mean, level="step")
        variance = (residuals**2).groupby("step").sum() * runs / (runs - 1) / totals["cases"] ** 2
        margin = student(runs - 1) * np.sqrt(variance)
        estimate = {"mean": mean, "low": (mean - margin).clip(lower=0), "high": mean + margin}
        table = totals[["cases", "unfinished"]].assign(**estimate)
        times = table.index if self.reports == 1 else table.index / self.reports
        return table.set_axis(times.rename(self.clock.column)).reset_index()

    def secondary_cases(self, *, before: float | None = None) -> pd.DataFrame:
        """How many cases infected 0, 1, 2, … others.

        The columns are `secondary_cases`, `cases`, `unfinished` and `share`.
        """
        early = self._early(before)
        counts = np.bincount(self._cases.secondary[early])
        unfinished = np.bincount(self._cases.secondary[early & self._cases.unfinished], minlength=len(counts))
        columns = {"cases": counts, "unfinished": unfinished, "share": _shares(counts)}
        return pd.DataFrame({"secondary_cases": np.arange(len(counts)), **columns})

    def share_caused_by_top(self, share: float = 0.2, *, before: float | None = None) -> float:
        """The share of infections caused by the `share` of cases that infected most; NaN if nobody infected anybody."""
        share = check("share", _TOP, share)
        counts = np.bincount(self._cases.secondary[self._early(before)])[::-1]
        caused = counts * np.arange(len(counts))[::-1]
        if not caused.any():
            return np.nan
        cases, infections = (np.append(0, np.cumsum(_shares(values[counts > 0]))) for values in (counts, caused))
        return float(np.interp(share, cases, infections))

    def generation_intervals(self, *, before: float | None = None) -> pd.DataFrame:
        """The steps from a case's own infection to each that it causes. First cases count from step 0.

        In continuous time these are the middles of equal bins, and `cases()` has the exact intervals.

        The columns are `interval`, `infections` and `share`. An interval includes latency, which first cases lack.
        """
        causing, caused = self._infections(before)
        intervals = self._cases.step[caused] - self._cases.step[causing]
        if self.clock.continuous:
            width = self.interval_bin(before)
            intervals = (intervals // width + 0.5) * width
        intervals, counts = np.unique(intervals, return_counts=True)
        return pd.DataFrame({"interval": intervals, "infections": counts, "share": _shares(counts)})

    def interval_bin(self, before: float | None) -> float:
        causing, caused = self._infections(before)
        intervals = self._cases.step[caused] - self._cases.step[causing]
        return (
            float(2.0 ** np.round(np.log2(intervals.mean() / 8))) if self.clock.continuous and intervals.any() else 1.0
        )

    def by_relation(self, *, before: float | None = None) -> pd.DataFrame:
        """Each relation type's share of the infections, beside its share of the edges; no rows without types.

        A pair in several relations is an edge of each, and an infection counts for the one along which it came.

        The columns are `relation`, `edge_share`, `infections` and `share`.
        """
        network, kinds = self.network, len(self.network.relations)
        edges = counts = np.zeros(0, np.int64)
        if network.ties is not None:
            counts = np.bincount(self._cases.relation[self._infections(before)[1]], minlength=kinds)
            edges = np.bincount(network.ties.relation, minlength=kinds)
        columns = {"edge_share": _shares(edges), "infections": counts, "share": _shares(counts)}
        return pd.DataFrame({"relation": list(network.relations), **columns})

    def by_degree(self, *, before: float | None = None) -> pd.DataFrame:
        """For each degree, its share of the nodes, of the infections caught and of the infections caused.

        The columns are `degree`, `node_share`, `caught_share` and `caused_share`. First cases are not counted as
        caught.
        """
        degrees, place, nodes = np.unique(self.network.degrees, return_inverse=True, return_counts=True)
        caused, caught = (
            _shares(np.bincount(place[self._cases.node[cases]], minlength=len(degrees)))
            for cases in self._infections(before)
        )
        columns = {"node_share": _shares(nodes), "caught_share": caught, "caused_share": caused}
        return pd.DataFrame({"degree": degrees, **columns})

    def plot(self) -> Any:
        return later_package("plots").transmissions(self)

    def __repr__(self) -> str:
        return f"<Transmissions: {self.n_cases:,} cases in {self.n_runs:,} runs, {self.n_unfinished:,} unfinished>"
