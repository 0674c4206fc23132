"""Reading files of networks, contacts, nodes, ages, counts and cases: your own, and public ones."""

from ._catalogue import CATALOGUE, cache_folder, fetch_network, fetch_population
from ._memory import read_array, read_frame, read_graph, read_timed_frame
from ._read import read_bytes, read_network, read_temporal_network
from ._spread import ProbabilitySpread, probability_spread
from .ages import age_table_if_any, plain_age_table, read_ages, read_contact_matrix, setting_of
from .building import ImportReport
from .cases import LineList, cases_from_bytes, read_cases
from .counts import counts_from_bytes, read_counts
from .nodes import NodeReport, NodeRows, describes_nodes, joined, looks_like_nodes, node_rows_from_bytes, read_node_rows
from .reading import CASE_OPTIONS, COUNT_OPTIONS, READ_OPTIONS, TIME_OPTIONS, ReadError, ReadLimits

__all__ = [
    "CATALOGUE",
    "ImportReport",
    "LineList",
    "ReadError",
    "ReadLimits",
    "fetch_network",
    "fetch_population",
    "probability_spread",
    "read_ages",
    "read_cases",
    "read_contact_matrix",
    "read_counts",
    "read_network",
    "read_temporal_network",
]
