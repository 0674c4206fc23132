"""The last step of every import, from a file or from memory: settle direction, merge the pairs, and report it all."""

from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Bools, Floats, Ints, Using, counted, pd
from epicore.io.edges import twins
from epicore.io.reading import Draft, ReadError, Reading
from epicore.network import Network, Pairs, simplify
from ._report import ImportReport


class Records(NamedTuple):
    """The pairs as they are listed."""

    source: Ints
    target: Ints
    weights: Floats | None = None
    relations: Ints | None = None

    def only(self, kept: Bools | Ints | slice) -> "Records":
        return Records(*(None if column is None else column[kept] for column in self))  # type: ignore[arg-type]

    def reversed(self) -> "Records":
        return self._replace(source=self.target, target=self.source)

    def mirror_each_other(self, *more: np.ndarray) -> bool:
        """Whether each pair is listed as often one way as the other, with the same values."""
        forward, backward = self.source < self.target, self.source > self.target
        if not 0 < np.count_nonzero(forward) == np.count_nonzero(backward):
            return False
        one, other = (
            [column[kept] for column in (*records, *more) if column is not None]
            for records, kept in ((self, forward), (self.reversed(), backward))
        )
        return np.array_equal(np.array(one)[:, np.lexsort(one)], np.array(other)[:, np.lexsort(other)])


def assemble(
    draft: Draft, records: Records, reading: Reading, described: dict[str, Any], layers: Ints | None = None, **rest: Any
) -> Network:
    """`described` names the file and the columns used, and `rest` is for `Network.from_pairs`.

    `layers` are relations that the user left out. Each may still be listed both ways, as symmetric matrices are.
    """
    asked, n_records = reading.options.directed, len(records.source)
    one_way = np.broadcast_to(draft.one_way is not None and draft.one_way, n_records)
    two_way = ~one_way & (draft.one_way is not None)
    if not two_way.all():
        reading.choices["directed"] = (False, True)
    settled, may_mirror = (_directed if asked else _undirected)(draft, records, two_way, reading)

    def merged(records: Records) -> Network:
        with np.errstate(over="ignore"):
            return Network.from_pairs(
                **records._asdict(), **rest, directed=bool(asked), may_mirror=may_mirror, describe=lambda pairs: pairs
            )

    network = merged(settled)
    if layers is not None and not asked and not network.report.mirrored and len(settled.source) == n_records:
        layered = merged(settled._replace(relations=layers))
        network = layered.changed(ties=None) if layered.report.mirrored else network
    pairs: Pairs = network.report
    reading.limits._check("edges", network.n_edges)
    if pairs.weights is not None and not np.isfinite(pairs.weights).all():
        raise ReadError("the weights of a repeated pair add up to more than a number can hold; use a larger unit")
    mirrored = pairs.mirrored or (not asked and len(settled.source) < n_records)
    lopsided = _has_direction(draft, records.only(one_way), mirrored or bool(asked))
    if lopsided and asked is None:
        added = ", and the weights of a pair's two directions add" if pairs.merged and pairs.weights is not None else ""
        dropped = f"Direction was dropped: one-way edges transmit both ways{added}. Say whether to keep it "
        reading.warnings.append(Advice(dropped, Using(directed=[True, False]), "."))
    reading.warnings += twins(network.relations, "relations")
    sizes, self_loops = _component_sizes(network), int(np.count_nonzero(records.source == records.target))
    source, target = draft.ends or (None, None)
    report = ImportReport(
        **described,
        format=draft.format,
        nodes=network.n_nodes,
        edges=network.n_edges,
        records=n_records,
        source=source,
        target=target,
        time=draft.time,
        merged=pairs.merged if asked else n_records - self_loops - network.n_edges,
        mirrored=mirrored,
        self_loops=self_loops,
        directed=lopsided if draft.is_matrix else bool(one_way.any()),
        direction_kept=bool(asked),
        in_several_relations=int(np.sum(np.bincount(network.ties.edge) > 1)) if network.ties else 0,
        components=len(sizes),
        largest_component=int(sizes.max()),
        isolated=int(np.count_nonzero(sizes == 1)),
        notes=tuple(reading.notes),
        warnings=tuple(reading.warnings),
        choices=reading.choices,
    )
    return network.changed(report=report, weight_unit=report.unit)


def _undirected(draft: Draft, records: Records, two_way: Bools, reading: Reading) -> tuple[Records, bool]:
    """The records, and whether two of them may be one edge that is listed both ways."""
    if records.weights is None:
        return records, True
    if draft.times is not None:  # At different times, i–j and j–i are two contacts.
        if records.mirror_each_other() and records.mirror_each_other(pd.factorize(draft.times)[0]):
            return records.only(records.source < records.target), False
        return records, False
    if not (draft.has_parallel_edges and two_way.any()):
        return records, True
    _doubt_parallel_edges(records.only(two_way), reading)
    turned = two_way & (records.source > records.target)  # In one order they cannot pass for mirror images.
    source, target = np.where(turned, records.reversed()[:2], records[:2])
    return records._replace(source=source, target=target), not two_way.all()


def _directed(draft: Draft, records: Records, two_way: Bools, reading: Reading) -> tuple[Records, bool]:
    """Each undirected record becomes one for each way."""
    if not two_way.any():
        return records, False
    if two_way.all():
        reading.warnings.append("Every edge is said to be undirected, so each transmits both ways.")
    else:
        reading.notes.append(f"Each way has its own edge for the {counted(int(two_way.sum()), 'undirected pair')}.")
    if draft.has_parallel_edges:
        _doubt_parallel_edges(records.only(two_way), reading)
    with np.errstate(over="ignore"):
        pairs = simplify(*records.only(two_way), may_mirror=not draft.has_parallel_edges)
    once = Records(pairs.source, pairs.target, pairs.weights)
    if ties := pairs.ties:
        weights = None if pairs.weights is None else ties.part
        once = Records(pairs.source[ties.edge], pairs.target[ties.edge], weights, ties.relation)
    columns = zip(records.only(~two_way), once, once.reversed(), strict=True)
    return Records(*(None if parts[0] is None else np.concatenate(parts) for parts in columns)), False  # type: ignore[arg-type]


def _doubt_parallel_edges(records: Records, reading: Reading) -> None:
    if records.weights is not None and records.mirror_each_other():
        reading.warnings.append(
            "Every undirected edge is listed both ways, and the two weights add, as those of parallel edges do. "
            "If they are one edge, delete one of them."
        )


def _has_direction(draft: Draft, one_way: Records, weights_hold: bool) -> bool:
    """Not if every edge has its reverse; nor if half of a matrix is empty, which is a way to write a symmetric one."""
    ways = (one_way.source < one_way.target).any(), (one_way.source > one_way.target).any()
    if not (all(ways) if draft.is_matrix else any(ways)):
        return False
    return not one_way.mirror_each_other() or not (weights_hold or one_way.weights is None)


def _component_sizes(network: Network) -> np.ndarray:
    from scipy import sparse

    rows, shape = network.outgoing, (network.n_nodes, network.n_nodes)
    matrix = sparse.csr_array((np.ones(len(rows.indices)), rows.indices, rows.indptr), shape, copy=True)
    # The strong components of a symmetric matrix are its components, and they need no transpose.
    connection = "weak" if network.directed else "strong"
    return np.bincount(sparse.csgraph.connected_components(matrix, connection=connection)[1])
