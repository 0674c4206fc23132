"""Unpack a file, and choose its reader by what it holds; the name decides only where the contents cannot."""

import os
import re
from collections.abc import Callable
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from epicore._base import Advice, Using, shown, unknown
from epicore.io.reading import Draft, ReadError, Reading, ReadLimits, decode
from epicore.io.tables import Table, is_matrix, read_edge_list, read_matrix, read_table
from . import _packed
from ._excel import xls_sheets, xlsx_sheets
from ._gml import read_gml
from ._json import read_json
from ._neighbours import read_adjacency_list, read_networkx_edge_list, read_sif
from ._numbered import read_konect, read_matrix_market
from ._opendocument import ods_sheets
from ._pajek import read_pajek
from ._parts import add_node_table, choose_parts
from ._sheets import Sheets
from ._typed import is_stata, read_parquet, read_stata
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
_SYNONYMS = {
    "edgelist": "edge_list",
    "snap": "edge_list",
    "csv": None,
    "tsv": None,
}
_SYNONYMS |= dict.fromkeys(("excel", "xlsx", "xls", "ods", "parquet", "stata"))
_SYNONYMS |= {"mtx": "matrix_market", "dl": "ucinet", "net": "pajek", "adjlist": "adjacency_list"}

_UNREADABLE = (
    (tuple(b"\x80" + bytes([protocol]) for protocol in range(2, 6)), "a Python pickle, which could run code if opened"),
    ((b"ARROW1\0",), "an Arrow table"),
    ((b"\x93NUMPY",), "a NumPy array"),
    ((b"RDX2\n", b"RDX3\n", b"X\n\0"), "R's own format"),
    ((b"%PDF-", b"\x89PNG", b"\xff\xd8\xff"), "a picture or a document"),
)
_MOST_LAYERS = 3


class _Opened(NamedTuple):
    """The part of a file that holds the network, and the tables of nodes that lie beside it."""

    contents: str | Table
    format: str | None = None  # Of text that is no table.
    node_tables: tuple[tuple[Callable[[Reading], Table], str], ...] = ()


def file_contents(path: Any, limits: ReadLimits) -> tuple[str, bytes]:
    """A file's name and its bytes."""
    if not isinstance(path, str | os.PathLike):
        raise ReadError(
            f"a reader takes the path of a file; got {shown(type(path).__name__)}. "
            "For data in memory use Network.from_pandas, from_networkx or from_scipy"
        )
    name = os.fspath(path)
    try:
        with Path(name).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits._check("file_bytes", size, name)
            return name, file.read(size or limits.file_bytes + 1)  # A pipe has no size.
    except OSError as error:
        cure = "; download it first" if "://" in name else ""
        raise ReadError(f"cannot read {name}: {(error.strerror or str(error)).lower()}{cure}") from None


def read_draft(data: bytes, name: str, reading: Reading) -> Draft:
    contents, format, node_tables = _open(data, name, reading)
    del data  # A large file's memory is freed as soon as it can be.
    if isinstance(contents, Table):
        draft = _read_table(contents, reading)
    elif format in _READERS:
        draft = _READERS[format][0](contents, reading)
    else:
        said, contents = re.match(r"#\s*(Directed|Undirected) graph", contents[:200]), read_table(contents, reading)
        draft = _read_table(contents, reading)
        if said:  # SNAP's first line.
            draft.one_way = said[1] == "Directed"
    for read, part in node_tables:
        add_node_table(draft, read, part, reading)
    return draft


def read_any_table(data: bytes, name: str, reading: Reading, layers: int = 0) -> Table:
    """The cells of a file in any format that holds a table."""
    contents, format, node_tables = _open(data, name, reading, layers)
    if format in _READERS or (node_tables and reading.options.part is None):
        cure = Advice("; choose a part ", Using("part")) if node_tables else "; save it as CSV or .xlsx"
        raise ReadError(Advice("it is not a single table", cure))
    if isinstance(contents, Table):
        return contents
    return read_table(contents.removeprefix("# "), reading)  # Netzschleuder writes its header as a comment.


def _open(data: bytes, name: str, reading: Reading, layers: int = 0) -> _Opened:
    if not layers:
        reading.limits._check("file_bytes", len(data))
    if layers > _MOST_LAYERS:
        raise ReadError(f"the file is nested in more than {_MOST_LAYERS} layers of packing; unpack it first")
    if (inner := _packed.decompress(data, reading.limits)) is not None:
        return _open(inner, re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.I), reading, layers + 1)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _open_sheets(xls_sheets(data), reading)
    if (members := _packed.members(data, reading.limits)) is None:
        if reading.options.part is not None and "part" not in reading.choices and not layers:
            raise ReadError(
                Advice(
                    "a file of an archive or a sheet of a workbook is chosen ", Using("part"), ", and this is neither"
                )
            )
        if data.startswith(b"PAR1\x15") or is_stata(data):
            return _Opened((read_stata if is_stata(data) else read_parquet)(data, reading))
        return _open_text(data, name, reading)
    if "xl/workbook.xml" in members:
        return _open_sheets(xlsx_sheets(data, members), reading)
    if {"content.xml", "mimetype"} <= members.keys() and b"opendocument.spreadsheet" in members["mimetype"]():
        return _open_sheets(ods_sheets(data, members), reading)
    if "content.xml" in members or "[Content_Types].xml" in members:
        raise ReadError("this kind of office document cannot be read; save the table as .xlsx or CSV")
    part, node_part = choose_parts(members, reading)
    opened = _open(members[part](), part, reading, layers + 1)
    if node_part is None:
        return opened

    def read_nodes(plain: Reading) -> Table:
        return read_any_table(members[node_part](), node_part, plain, layers + 1)

    return opened._replace(node_tables=(*opened.node_tables, (read_nodes, node_part)))


def _open_sheets(sheets: Sheets, reading: Reading) -> _Opened:
    part, node_part = choose_parts(sheets, reading)
    return _Opened(sheets[part](reading), node_tables=((sheets[node_part], node_part),) if node_part else ())


def _asked_format(reading: Reading) -> str | None:
    asked = reading.options.format and reading.options.format.lower()
    if asked is not None and asked not in (*FORMATS, *_SYNONYMS):
        raise ReadError(unknown("format", asked, FORMATS))
    return asked and _SYNONYMS.get(asked, asked)


def _open_text(data: bytes, name: str, reading: Reading) -> _Opened:
    suffix = PurePath(name).suffix.lower()
    for marks, kind in _UNREADABLE:
        if data.startswith(marks) or (suffix in (".pkl", ".pickle", ".gpickle") and "pickle" in kind):
            raise ReadError(f"this is {kind}; save the network as CSV, .xlsx or GraphML")
    text = decode(data, reading)
    if fenced := re.match(r"\s*```\w*\n", text):  # Copied from a page of Markdown.
        text = "\n" * fenced[0].count("\n") + text[fenced.end() :].rstrip().removesuffix("```")
    if not text or text.isspace():
        raise ReadError("the file is empty")
    if text.startswith("version https://git-lfs"):
        raise ReadError("this is Git LFS's pointer to a file; fetch the file itself with `git lfs pull`")
    reading.limits._check("lines", text.count("\n"))
    head = text[:1_000_000]
    found = [key for key, (_, start, _) in _READERS.items() if start and re.match(start, head, re.I)]
    found += [key for key, (_, _, suffixes) in _READERS.items() if suffix in suffixes]
    return _Opened(text, _asked_format(reading) or (found[0] if found else None))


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
