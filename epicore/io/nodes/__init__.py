"""Tables of nodes, which give a network its attributes."""

from ._beside import add_node_table
from ._rows import NodeReport, NodeRows, describes_nodes, joined, looks_like_nodes, node_rows_from_bytes, read_node_rows
