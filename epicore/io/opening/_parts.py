"""Which file of an archive, or sheet of a workbook, is the network; and the table of nodes that may lie beside it."""

import fnmatch
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath

import numpy as np

from epicore._base import Advice, Using, shown, unknown
from epicore.io.reading import ReadError, Reading, listed, objects
from epicore.io.tables import Table, vocabulary

_NODE_WORDS = {"nodes", "node", "nodelist", "vertices", "vertex", "metadata", "attributes", "people", "participants"}
_EDGE_WORDS = {"edges", "edge", "edgelist", "links", "contacts", "ties", "out"}
_PAPERWORK = {"readme", "me", "about", "info", "license", "licence", "citation", "meta", "gprops", "notes", "codebook"}
_NOT_NETWORKS = {".md", ".pdf", ".html", ".htm", ".png", ".jpg", ".doc", ".docx", ".bib", ".py", ".r", ".clu", ".vec"}
_DAY = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>0[1-9]|1[0-2])[-_.]?(?P<day>[0-3]\d)(?!\d)"
    r"|(?P<date>\d\d[-.]\d\d[-.](?:19|20)\d\d)|day[ _-]?(?P<number>\d{1,4})",
    re.I,
)


def choose_parts(names: Collection[str], reading: Reading) -> tuple[list[str], str | None]:
    """The parts with the edges, and the one with the nodes if there is just one."""
    if not names:
        raise ReadError("the file is empty")
    said = {name: set(vocabulary.words(PurePosixPath(name).name)) for name in names}
    data = [
        name
        for name in names
        if not said[name] & _PAPERWORK and PurePosixPath(name).suffix.lower() not in _NOT_NETWORKS
    ]
    nodes = [name for name in data if said[name] & _NODE_WORDS and not said[name] & (_EDGE_WORDS - {"contacts"})]
    others = [name for name in data if name not in nodes] or data or list(names)
    if len(names) > 1:
        reading.choices["part"] = list(names)
    if (wanted := reading.options.part) is not None:
        likely = [name for name in names if name == wanted] or [name for name in names if name.endswith(f"/{wanted}")]
        several = not likely and reading.joins_days
        if not (likely := fnmatch.filter(others, wanted) if several else likely):
            raise ReadError(unknown("part", wanted, list(names)[:1000]))
    else:
        likely = others if len(others) == 1 else [name for name in others if said[name] & _EDGE_WORDS]
        if several := reading.joins_days and days_in(likely or others) is not None:
            likely = likely or others
    if len(likely) != 1 and not several:
        cure = [others[0], "*"] if reading.joins_days else others[0]
        reading.choices["part"] = [*names, "*"] if reading.joins_days else list(names)
        raise ReadError(Advice(f"any of {listed(others)} may be the network; choose ", Using(part=cure)))
    if len(names) > 1:
        reading.notes.append(f"The edges are from {listed(likely, 3)}.")
    return likely, nodes[0] if len(nodes) == 1 and nodes != likely else None


def days_in(names: Sequence[str]) -> list[str] | None:
    """Each one's date or day, if that is all in which the names differ."""
    found = [_DAY.search(name) for name in names]
    if len({day and (day.string[: day.start()], day.string[day.end() :]) for day in found}) > 1 or not all(found):
        return None
    return [day["number"] or day["date"] or f"{day['year']}-{day['month']}-{day['day']}" for day in found if day]


def joined_tables(tables: Mapping[str, Table]) -> Table:
    """One under the other, with each row's day if the names tell it."""
    (first_name, first), names = next(iter(tables.items())), list(tables)
    parts = []
    for name, table in tables.items():
        if sorted(table.names) != sorted(first.names):
            cause = f"{shown(name)} has other columns than {shown(first_name)}; make them alike, or choose one "
            raise ReadError(Advice(cause, Using(part=first_name)))
        parts.append([table.columns[table.names.index(column)] for column in first.names])
    columns = [
        np.concatenate(cells)
        if len({part.dtype.kind == "O" for part in cells}) == 1
        else objects([str(cell) for part in cells for cell in part.tolist()])
        for cells in zip(*parts, strict=True)
    ]
    starts, named_days = np.cumsum([0, *(table.n_rows for table in tables.values())]), days_in(names)
    days = np.repeat(objects(named_days), np.diff(starts)) if named_days else None

    def where(row: int) -> str:
        at = int(np.searchsorted(starts, row, "right")) - 1
        return f"{shown(names[at])}, {tables[names[at]].where(row - starts[at])}"

    return Table(first.header, columns, where, first.in_seconds, days)
