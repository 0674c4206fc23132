"""Tables of edges or contacts, and adjacency matrices: what their columns are, and what is doubtful in them."""

from ._doubts import label_doubts, twins
from ._edge_list import pairs_draft, read_edge_list
from ._line_list import LINE_LIST, is_nobody
from ._matrix import entries, is_matrix, read_matrix, weights_field
