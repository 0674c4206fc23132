"""Choose a file's reader by what it holds; the name decides only where the contents cannot."""

import re
from collections.abc import Callable

from epicore._base import Advice, Using, unknown
from epicore.io.edges import is_matrix, read_edge_list, read_matrix
from epicore.io.nodes import add_node_table
from epicore.io.opening import open_file
from epicore.io.reading import Draft, ReadError, Reading
from epicore.io.tables import Table, read_table
from ._gml import read_gml
from ._json import read_json
from ._neighbours import read_adjacency_list, read_networkx_edge_list, read_sif
from ._numbered import read_konect, read_matrix_market
from ._pajek import read_pajek
from ._ucinet import read_ucinet
from ._xml import read_xml

_COMMENTS = r"(?:\s*+[%#].*+)*+\s*+"
_MULTILINE = _COMMENTS + r"(?:[^{\n]++(?<=[ \t,;]0)\n)*+[^{\n]++(?<=\d)\n[^{\n]++\{(?:'.*)?\}[ \t]*(?:\n|\Z)"

# By the value of format=: the reader, how such a file begins, and the ends of its name.
_READERS: dict[str, tuple[Callable[[str, Reading], Draft], str, tuple[str, ...]]] = {
    "matrix_market": (read_matrix_market, r"\s*+%+\s*MatrixMarket", (".mtx",)),
    "konect": (read_konect, rf"\s*+%\s*+(?:sym|asym|bip)[ \t]++[a-z]++[ \t]*+\n{_COMMENTS}[1-9]\d*+[ \t]++[1-9]", ()),
    "graphml": (read_xml, r"\s*+<(?:\?xml|!--|!doctype|(?:\w+:)?graphml|html)", (".graphml",)),
    "gexf": (read_xml, r"\s*+<(?:\w+:)?gexf", (".gexf",)),
    "json": (read_json, r'\s*+(?:\{\s*+["}]|\[\s*+[\[{\]])', (".json", ".cyjs")),
    "pajek": (read_pajek, _COMMENTS + r"\*\s*(?:network|vertices|arcs|edges)\b", (".paj",)),
    "gml": (read_gml, rf'(?:{_COMMENTS}[a-z]++[ \t]++(?:"[^"]*+"|[\d.]++)){{0,9}}{_COMMENTS}graph\s*+\[', (".gml",)),
    "ucinet": (read_ucinet, r"\s*+dl[\s,]++(?:n[rcm]?\s*+=|n[rcm]?\s++\d|format)", (".dl",)),
    "networkx": (read_networkx_edge_list, _COMMENTS + r"[^{\n]++\{(?:'.*)?\}[ \t]*(?:\n|\Z)", ()),
    "sif": (read_sif, "", (".sif",)),
    "adjacency_list": (read_adjacency_list, _MULTILINE, (".adjlist",)),
}
FORMATS = ("edge_list", "matrix", *_READERS)
_SYNONYMS: dict[str, str | None] = dict.fromkeys(("csv", "tsv", "excel", "xlsx", "xls", "ods", "parquet", "stata"))
_SYNONYMS |= {"edgelist": "edge_list", "snap": "edge_list"}
_SYNONYMS |= {"mtx": "matrix_market", "dl": "ucinet", "net": "pajek", "adjlist": "adjacency_list"}


def read_draft(data: bytes, name: str, reading: Reading) -> Draft:
    reading.joins_days = True
    contents, name, node_tables = open_file(data, name, reading)
    del data  # A large file's memory is freed as soon as it can be.
    if isinstance(contents, Table):
        draft = _read_table(contents, reading)
    elif (format := _asked_format(reading) or _found_format(contents[:1_000_000], name)) in _READERS:
        draft = _READERS[format][0](contents, reading)
    else:
        said, contents = re.match(r"#\s*(Directed|Undirected) graph", contents[:200]), read_table(contents, reading)
        draft = _read_table(contents, reading)
        if said:  # SNAP's first line.
            draft.one_way = said[1] == "Directed"
    for read, part in node_tables:
        add_node_table(draft, read, part, reading)
    return draft


def _asked_format(reading: Reading) -> str | None:
    asked = reading.options.format and reading.options.format.lower()
    if asked is not None and asked not in (*FORMATS, *_SYNONYMS):
        raise ReadError(unknown("format", asked, FORMATS))
    return asked and _SYNONYMS.get(asked, asked)


def _found_format(head: str, name: str) -> str:
    found = [key for key, (_, start, _) in _READERS.items() if start and re.match(start, head, re.I)]
    found += [key for key, (_, _, suffixes) in _READERS.items() if name.lower().endswith(suffixes)]
    return found[0] if found else "edge_list"


def _read_table(table: Table, reading: Reading) -> Draft:
    format, options = _asked_format(reading), reading.options
    if format in _READERS:
        raise ReadError(Advice(f"this is a table, and not {format}; read it ", Using(format=["edge_list", "matrix"])))
    reading.in_seconds, table = table.in_seconds, table.trimmed()
    if not table.n_rows:
        raise ReadError("the table has no rows")
    if format == "matrix" or (
        not (format or reading.timed) and options.source is None and options.target is None and is_matrix(table)
    ):
        reading.choices["format"] = ("matrix", "edge_list")
        return read_matrix(table, reading)
    return read_edge_list(table, reading)
