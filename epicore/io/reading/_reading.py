"""One file being read, and the draft of a network that its reader hands back."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Ints
from ._error import ReadLimits
from ._options import Options


@dataclasses.dataclass
class Reading:
    """One file being read: what was asked, and what there is to tell."""

    options: Options
    limits: ReadLimits
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    choices: dict[str, Sequence[Any]] = dataclasses.field(default_factory=dict)
    guessed_encoding: str | None = None
    in_memory: bool = False  # Then labels are Python's own values, and stay as they are.
    timed: bool = False  # Whether the contacts' times are kept.
    in_seconds: set[str] = dataclasses.field(default_factory=set)  # The columns whose type is a length of time.
    marks_gaps: bool = False  # Whether a blank cell was written as missing, and so is no slip.
    value_labels: dict[str, dict[str, str]] = dataclasses.field(default_factory=dict)  # Stata's, by column and code.
    joins_days: bool = False  # Whether an archive with a file for each day is one table.
    keeps_titles: bool = False  # Then every row is a row of cells, for a reader that finds the header itself.


class Presence(NamedTuple):
    """When things exist that pairs depend on, such as their nodes. One that is not listed always exists."""

    of_pair: Ints
    owner: Ints
    start: np.ndarray
    end: np.ndarray


@dataclasses.dataclass(kw_only=True)
class Draft:
    """A network as its file lists it, before weights are chosen and pairs merged.

    `source` and `target` index `ids`. `fields` holds the other values of each listed pair, and `attributes` those of
    each node, both with None where the file gives none. `where(i)` names the place of pair i, as in "line 7".
    """

    format: str
    ids: Sequence[Any]
    source: Ints
    target: Ints
    where: Callable[[int], str]
    fields: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    attributes: dict[str, Sequence[Any]] = dataclasses.field(default_factory=dict)
    names: Sequence[Any] | None = None  # For formats that give a node both an id and a name.
    one_way: bool | Bools | None = None  # Of all pairs or of each; None if the file does not say.
    is_matrix: bool = False  # Then the pairs are its cells, from row to column.
    has_parallel_edges: bool = False  # The format lists an undirected edge once, so i–j and j–i are two edges.
    columns: Sequence[str] = ()  # Of a table, in order: options may give positions in it.
    ends: tuple[str, str] | None = None  # The two of `columns` that hold the nodes.
    time: str | None = None  # The one that says when each contact was.
    times: np.ndarray | None = None  # Its cells, as written.
    weight: str | None = None  # The field that the format itself defines as the weight.
    open_ended: bool = False  # Whether a blank "start" or "end" stands for that of the whole record.
    ends_count: bool | None = None  # Whether the step of each "end" is part of the contact, if the format says.
    presences: list[Presence] = dataclasses.field(default_factory=list)
    saved_times: Mapping[str, Any] | None = None  # What epicore itself wrote of the unit and the calendar.
