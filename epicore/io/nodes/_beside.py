"""A table of nodes that lies beside the edges, in their archive or workbook."""

from collections.abc import Callable

from epicore._base import counted, shown
from epicore.io.reading import Draft, Options, ReadError, Reading
from epicore.io.tables import Table
from ._cells import disagreement_text, node_cells, node_table, node_values


def add_node_table(draft: Draft, read: Callable[[Reading], Table], part: str, reading: Reading) -> None:
    """Give the nodes the table's columns as attributes, and add those of its nodes that have no edge."""
    known, plain = dict.fromkeys(map(str, draft.ids)), Options(encoding=reading.options.encoding, header=False)
    try:
        nodes = node_table(node_cells(read(Reading(plain, reading.limits))), known)
    except ReadError as error:
        reading.warnings.append(f"{shown(part)} was not used as a table of nodes: {str(error).partition(';')[0]}.")
        return
    values, ids = node_values(nodes, reading.options.decimal), dict.fromkeys(filter(None, nodes.ids))
    added = [identity for identity in ids if identity not in known]
    draft.ids = [*known, *added]
    draft.names = draft.names and [*draft.names, *added]
    draft.attributes = {name: [*cells, *[None] * len(added)] for name, cells in draft.attributes.items()}
    draft.attributes |= {name: list(map(by_id.get, draft.ids)) for name, by_id in values.columns.items()}
    reading.notes.append(
        f"{shown(part)} describes {counted(len(ids), 'node')}, {len(added):,} of them without an edge."
    )
    if values.disagreements:
        reading.warnings.append(disagreement_text(values.disagreements))
