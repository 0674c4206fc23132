"""`Trace`: one run in full."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np

from epicore._base import Bools, Floats, Ints, generator, nx, pd
from epicore.model import Model
from epicore.network import Network


def label_column(network: Network, nodes: Ints) -> pd.Series:
    """The labels of `nodes`, each with its own type; −1 gives a missing value."""
    if network.own_labels is None:
        return (
            pd.Series(nodes, dtype="Int64").mask(nodes < 0) if (nodes < 0).any() else pd.Series(nodes, dtype=np.int64)
        )
    labels = np.fromiter((*network.own_labels, None), object, network.n_nodes + 1)
    return pd.Series(labels[nodes], dtype=object)


def _keys(sources: Ints, targets: Ints) -> Ints:
    return sources.astype(np.int64) << 32 | targets


def _tie_limits(network: Network) -> Floats:
    """The ties of edge e divide the span from e to e + 1 among them, by weight."""
    edges, weights = network.tie_edges, network.tie_weights()
    weights = np.where(np.bincount(edges, weights)[edges] > 0, weights, 1.0)
    return np.cumsum(weights / np.bincount(edges, weights)[edges])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Every change of state in one run, and who infected whom. Nodes start susceptible."""

    network: Network
    model: Model
    steps: int
    reports: int
    origin: tuple[int, int]  # The seed, and the run's number.
    step: Ints  # The first report that shows the change.
    node: Ints
    state: Ints  # Codes of the model's compartments.
    infector: Ints  # −1 where the change is no infection, and for first and imported cases.
    is_case: Bools  # The changes that make a case.
    time: np.ndarray
    _tie: Ints  # That of an infection, where the engine has noted it; otherwise below 0.

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each change, in order. First cases and the vaccinated have theirs at step 0.

        Under same-step recovery a node may have two rows in one step, of which the second holds.
        """
        return pd.DataFrame(
            {
                self.model.clock.column: self.time.astype(np.result_type(self.time, np.int64)),
                "node": label_column(self.network, self.node),
                "state": np.array(list(self.model.compartments.looks), object)[self.state],
                "infector": label_column(self.network, self.infector),
            }
        )

    def to_networkx(self) -> nx.DiGraph:
        """Who infected whom: a tree for each first case, even one that infected nobody.

        Its nodes are labels. In a model with reinfection they are `(label, step)`, one for each infection, so that it
        stays a tree. Nodes carry `label` and `step`, and edges `step`; in continuous time that is the exact time.
        """
        tree, labels = nx.DiGraph(), self.network.labels
        cases = self.is_case
        latest = {}
        for step, node, infector in zip(
            *(a[cases].tolist() for a in (self.time, self.node, self.infector)), strict=True
        ):
            latest[node] = (labels[node], step) if self.model.compartments.repeats else labels[node]
            tree.add_node(latest[node], label=labels[node], step=step)
            if infector >= 0:
                tree.add_edge(latest[infector], latest[node], step=step)
        return tree

    def count(self, states: Collection[str]) -> Ints:
        """The nodes that are in any of these states, at each report."""
        order = np.argsort(self.node, kind="stable")
        own = self.model.compartments
        inside, at_first = own.among(self.state[order], states), own.susceptible in states
        before = np.where(np.diff(self.node[order], prepend=-1) == 0, np.roll(inside, 1), at_first)
        changes = np.bincount(self.step[order], inside.astype(int) - before, self.steps * self.reports + 1)
        return changes.cumsum().astype(np.int64) + (self.network.n_nodes if at_first else 0)

    def until(self, step: int) -> Trace:
        kept = self.step <= step * self.reports
        columns: dict[str, Any] = {
            key: value[kept] for key, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return dataclasses.replace(self, steps=step, **columns)

    def _relations(self) -> Ints:
        """For each change, the relation along which it was caught, or −1."""
        network, caught = self.network, np.flatnonzero(self.infector >= 0)
        relations = np.full(len(self.node), -1, np.int32)
        if network.ties is None:
            return relations
        ties = self._tie[caught]
        if (ties < 0).any():  # Nothing then tells a pair's relations apart but their weights.
            keys = network.memo("edge keys", None, lambda: _keys(network.sources(), network.outgoing.indices))
            numbers = network.memo("edge numbers", None, lambda: network.both_ways(np.arange(network.n_edges)))
            limits = network.memo("tie limits", None, lambda: _tie_limits(network))
            edges = numbers[np.searchsorted(keys, _keys(self.infector[caught], self.node[caught]))]
            drawn = generator(self.origin[0], "infectors", self.origin[1], 1).random(len(caught))
            ties = np.searchsorted(limits, edges + 1e-6 + drawn * (1 - 2e-6), side="right")
        relations[caught] = network.ties.relation[ties]
        return relations

    def __repr__(self) -> str:
        return f"<Trace: {len(self.step):,} changes of state in {self.model.clock.lasting(self.steps)}>"
