"""One experiment as plain data, to and from files and links."""

from ._building import CHANGE_KEYS, Source
from ._parts import part_declaration, part_name
from ._query import VIEW_KEYS, field_text, join_query, parse_value, read_fields, split_query
from ._scenario import Scenario, checked_scenario, offer_generator
from ._source import FILE_KEYS, SOURCE_KEYS, TABLE_KEYS, Fetched, file_checksum, unchanged
from ._verbs import call_on

__all__ = ["Scenario"]
