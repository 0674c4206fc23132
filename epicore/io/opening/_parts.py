"""Which file of an archive, or sheet of a workbook, is the network; and the table of nodes that may lie beside it."""

from collections.abc import Collection
from pathlib import PurePosixPath

from epicore._base import Advice, Using, shown, unknown
from epicore.io.reading import ReadError, Reading, listed
from epicore.io.tables import vocabulary

_NODE_WORDS = {"nodes", "node", "nodelist", "vertices", "vertex", "metadata", "attributes", "people", "participants"}
_EDGE_WORDS = {"edges", "edge", "edgelist", "links", "contacts", "ties", "out"}
_PAPERWORK = {"readme", "me", "about", "info", "license", "licence", "citation", "meta", "gprops", "notes", "codebook"}
_NOT_NETWORKS = {".md", ".pdf", ".html", ".htm", ".png", ".jpg", ".doc", ".docx", ".bib", ".py", ".r", ".clu", ".vec"}


def choose_parts(names: Collection[str], reading: Reading) -> tuple[str, str | None]:
    """The part with the edges, and the one with the nodes if there is just one."""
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
        if not likely:
            raise ReadError(unknown("part", wanted, list(names)[:1000]))
    else:
        likely = others if len(others) == 1 else [name for name in others if said[name] & _EDGE_WORDS]
    if len(likely) != 1:
        raise ReadError(Advice(f"any of {listed(others)} may be the network; choose one ", Using(part=others[0])))
    if len(names) > 1:
        reading.notes.append(f"The edges are from {shown(likely[0])}.")
    return likely[0], nodes[0] if len(nodes) == 1 and nodes != likely else None
