"""What an import did."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from epicore._base import counted, shown


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class ImportReport:
    """How a file, or data in memory, became a network. Print it to read it; `warnings` are the choices worth checking.

    `directed` says that the data gives its edges a direction, and `direction_kept` that the network has one. For a
    temporal network, `span` and `resolution` are in `unit`, and `overlaps` counts the rows that overlapped another.
    For a static one, `unit` is that of weights which are time in contact.
    """

    file: str
    format: str
    nodes: int
    edges: int
    records: int
    source: str | None
    target: str | None
    weight: str | None
    relation: str | None
    time: str | None
    merged: int
    mirrored: bool
    self_loops: int
    directed: bool
    components: int
    largest_component: int
    isolated: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    direction_kept: bool = False
    in_several_relations: int = 0
    contacts: int | None = None
    overlaps: int = 0
    span: float | None = None
    resolution: float | None = None
    unit: str | None = None
    choices: Mapping[str, Sequence[Any]] = dataclasses.field(default_factory=dict, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def sentences(self) -> list[str]:
        """Everything but the warnings."""
        size = f"{counted(self.nodes, 'node')} and {counted(self.edges, 'edge')}"
        said = [f"{self.file}: {size}, read as {self.format}."]
        used = [] if self.source is None else [f"Nodes from {shown(self.source)} and {shown(self.target)}."]
        used.append("No weights." if self.weight is None else f"Weights from {shown(self.weight)}.")
        if self.relation is not None:
            used.append(f"Relations from {shown(self.relation)}.")
        said += [" ".join(used), *self.notes]
        if self.direction_kept:
            said.append("Direction is kept: an edge transmits only from its source, or row, to its target, or column.")
        else:
            directed = "The edges are directed. " if self.directed else ""
            said.append(f"{directed}Direction is ignored: edges transmit both ways.")
        if self.mirrored and self.relation is None:
            said.append("Every pair is listed both ways with one weight, and counts once.")
        elif self.mirrored:
            said.append("Where a relation lists every pair both ways with one weight, each counts once.")
        elif self.merged:
            what = "repeated pair" if self.direction_kept else "repeated or reversed pair"
            said.append(
                f"Merged {counted(self.merged, what)}{'' if self.weight is None else ', adding their weights'}."
            )
        if several := self.in_several_relations:
            verbs = ("is", "keeps") if several == 1 else ("are", "keep")
            said.append(f"{counted(several, 'pair')} {verbs[0]} in several relations, and {verbs[1]} each.")
        if self.self_loops:
            said.append(f"Dropped {counted(self.self_loops, 'self-loop')}.")
        if self.components == 1:
            return [*said, "One connected component."]
        alone = f", and {counted(self.isolated, 'node')} without an edge" if self.isolated else ""
        return [
            *said,
            f"{self.components:,} components: the largest of {counted(self.largest_component, 'node')}{alone}.",
        ]

    def __repr__(self) -> str:
        return "\n".join([*self.sentences(), *(f"Check: {warning}" for warning in self.warnings)])
