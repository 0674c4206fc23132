"""Tables of cells: where they begin, what their columns are, and what is doubtful in them."""

from ._contacts import BADGE_SECONDS
from ._delimited import read_table
from ._doubts import label_doubts, twins
from ._edge_list import number_nodes, read_edge_list
from ._line_list import LINE_LIST, is_nobody
from ._matrix import entries, is_matrix, read_matrix, weights_field
from ._names import (
    RELATION_WORDS,
    are_steps,
    core,
    find_column,
    is_length_of_time,
    is_total,
    may_be_weight,
    named_ends,
    named_line_list,
    named_weights,
    time_columns,
    unit_named,
    words,
)
from ._nodes import column_names, describes, disagreement_text, has_ids_first, node_cells, node_table, node_values
from ._rows import read_rows
from ._table import ENOUGH_ROWS, SAMPLE_ROWS, Table, find_start, frame_table, is_moment
