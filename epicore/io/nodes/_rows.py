"""A table of nodes: read once, without any network, and then joined to the labels of one."""

import dataclasses
import hashlib
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import AnyPath, FrozenDict, counted, shown
from epicore.io.opening import file_contents, read_any_table
from epicore.io.reading import NodeOptions, Reading, ReadLimits, listed, objects, refusing
from ._cells import column_names, describes, disagreement_text, has_ids_first, node_cells, node_table, node_values


@dataclasses.dataclass(frozen=True)
class NodeRows:
    """The cells of a table of nodes, as text and by column. `checksum` is the SHA-256 of its file."""

    name: str
    checksum: str
    options: Mapping[str, Any]
    cells: tuple[tuple[str, ...], ...] = dataclasses.field(repr=False, compare=False)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class NodeReport:
    """How a table met a network.

    `without_row` counts the nodes that it leaves out, `unknown` its ids that are no nodes (and its rows without an id),
    and `repeated` the nodes that have several rows.
    """

    file: str
    rows: int
    id_column: str
    attributes: tuple[str, ...]
    without_row: int
    unknown: int
    repeated: int
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data."""
        return dataclasses.asdict(self)

    def sentences(self) -> list[str]:
        """Everything but the warnings."""
        return [
            f"{self.file}: {counted(self.rows, 'row')} of nodes, with their ids in {shown(self.id_column)}.",
            f"Node attributes: {listed(self.attributes)}.",
        ]

    def __repr__(self) -> str:
        return "\n".join([*self.sentences(), *(f"Check: {warning}" for warning in self.warnings)])


def read_node_rows(path: AnyPath, *, limits: ReadLimits | None = None, **options: Any) -> NodeRows:
    """The table in a file. The `options` are those of `NodeOptions`."""
    name, data = file_contents(path, limits or ReadLimits())
    return node_rows_from_bytes(data, name, limits=limits, **options)


def node_rows_from_bytes(data: bytes, name: str, *, limits: ReadLimits | None = None, **options: Any) -> NodeRows:
    """As `read_node_rows`, for a file's contents. No option makes it touch the disk."""
    asked = NodeOptions.checked(options)
    reading = Reading(asked.for_cells(), limits or ReadLimits())
    with refusing(name, reading.choices):
        cells = node_cells(read_any_table(data, name, reading))
    return NodeRows(name, hashlib.sha256(data).hexdigest(), FrozenDict(asked.given()), cells)


def joined(rows: NodeRows, labels: Sequence[Hashable]) -> tuple[dict[str, np.ndarray], NodeReport]:
    """Each attribute in the order of `labels`, with None where a node has no value; and what did not match."""
    options, known = NodeOptions(**rows.options), dict.fromkeys(map(str, labels))
    with refusing(rows.name, {"on": column_names(rows.cells, options.header), "header": (True, False)}):
        table = node_table(rows.cells, known, options.on, options.header)
    values, rows_of = node_values(table, options.decimal), Counter(table.ids)
    without_id = rows_of.pop("", 0)
    without_row = [label for label in labels if str(label) not in rows_of]
    unknown = [identity for identity in rows_of if identity not in known]
    repeated = [identity for identity, count in rows_of.items() if count > 1 and identity in known]
    warnings = []
    if without_row:
        warnings.append(f"No row, and so no values, for {counted(len(without_row), 'node')}: {listed(without_row, 3)}.")
    if unknown:
        warnings.append(f"Left out {counted(len(unknown), 'id')} that the network lacks: {listed(unknown, 3)}.")
    if without_id:
        warnings.append(f"Left out {counted(without_id, 'row')} without an id.")
    if repeated:
        warnings.append(f"Several rows for {counted(len(repeated), 'node')}: {listed(repeated, 3)}.")
    if disagreements := [found for found in values.disagreements if found[0] in known]:
        warnings.append(disagreement_text(disagreements))
    report = NodeReport(
        file=rows.name,
        rows=len(table.ids),
        id_column=table.heading,
        attributes=tuple(values.columns),
        without_row=len(without_row),
        unknown=len(unknown) + without_id,
        repeated=len(repeated),
        warnings=tuple(warnings),
    )
    return {
        name: objects([by_id.get(str(label)) for label in labels]) for name, by_id in values.columns.items()
    }, report


def describes_nodes(rows: NodeRows, labels: Sequence[Hashable]) -> bool:
    """Whether this is a table of these nodes, and not an edge list or a table of other people."""
    return describes(rows.cells, set(map(str, labels)), rows.options.get("on"), rows.options.get("header"))


def looks_like_nodes(rows: NodeRows) -> bool:
    """Whether this is a table of nodes, judged without their network."""
    return "on" in rows.options or has_ids_first(rows.cells)
