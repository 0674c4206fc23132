"""The contact network."""

from ._calendar import Calendar
from ._contacts import TimedContacts, by_tie
from ._conversions import matrix_pairs, networkx_pairs, plain_labels, relation_codes
from ._groups import by_value, checked_group, groups_of, matched, members_of, require_attribute
from ._network import Network, checked_network, checked_weights
from ._pairs import MOST_EDGES, MOST_NODES, Pairs, Ties, rows, simplify
from ._recipes import recipe_after, steps_in
from ._rows import Rows
from ._stored import restored_times, stored_times
from ._temporal import TemporalNetwork, ties_of, with_times
from ._two_way import TwoWay

__all__ = ["Network", "Rows", "TemporalNetwork"]
