"""What every reader shares: the options, the limits, the one error, and the draft that a reader hands back."""

import codecs
import dataclasses
import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Bools, Ints, pd, shown, unknown

TIME_OPTIONS = ("start", "end", "duration", "unit", "timezone", "origin", "day_first")


class ReadError(ValueError):
    """A file that is broken, ambiguous or past a limit. The message names the cause and, if there is one, the line."""

    choices: Mapping[str, Sequence[Any]] = {}  # The values that each option could take for this file.
    _file = ""

    def __str__(self) -> str:
        return Advice(f"{self._file}: " * bool(self._file), super().__str__())


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReadLimits:
    """The most that one file may hold.

    Args:
        file_bytes: Its size as it is.
        unpacked_bytes: Its size once unpacked.
        lines: Its lines of text.
        nodes, edges: The size of its network.
        nesting: The depth of XML, GML and JSON.
    """

    file_bytes: int = 2 * 10**9
    unpacked_bytes: int = 2 * 10**9
    lines: int = 2 * 10**8
    nodes: int = 2 * 10**7
    edges: int = 10**8
    nesting: int = 100

    def _check(self, limit: str, amount: int, where: str = "") -> None:
        if amount <= (most := getattr(self, limit)):
            return
        problem = {
            "file_bytes": f"the file is larger than the limit of {most / 1e6:,g} MB",
            "unpacked_bytes": f"the file unpacks to more than the limit of {most / 1e6:,g} MB",
            "lines": f"the file has {amount:,} lines, and the limit is {most:,}",
            "nesting": f"the file is nested deeper than the limit of {most:,} levels",
        }.get(limit, f"the network has {amount:,} {limit}, and the limit is {most:,}")
        raise ReadError(f"{where}: {problem}" if where else problem)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """What the user decided. None leaves it to the reader."""

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | bool | None = None
    relation: str | int | bool | None = None
    time: str | int | bool | None = None
    format: str | None = None
    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    part: str | None = None
    comments: bool | None = None
    directed: bool | None = None
    start: str | int | None = None
    end: str | int | bool | None = None
    duration: str | float | bool | None = None
    unit: str | None = None
    timezone: str | None = None
    origin: str | None = None
    day_first: bool | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        column = (lambda value: type(value) in (str, int), "a column's name, or its position from 0")
        optional = (lambda value: value is False or column[0](value), f"{column[1]}, or False for none")
        text = (lambda value: isinstance(value, str), "text")
        switch = (lambda value: isinstance(value, bool), "true or false")
        rules: dict[str, tuple[Callable[[Any], bool], str]] = {
            "source": column,
            "target": column,
            "weight": optional,
            "relation": optional,
            "time": optional,
            "format": text,
            **dict.fromkeys(("header", "comments", "directed", "day_first"), switch),
            "start": column,
            "end": optional,
            "duration": (
                lambda value: value is False or type(value) in (str, int, float),
                "a length, or a column's name",
            ),
            **dict.fromkeys(("unit", "timezone", "origin"), text),
            "separator": (_is_separator, "one ASCII character, such as ';'"),
            "decimal": (lambda value: value in (".", ","), "'.' or ','"),
            "encoding": (is_encoding, "the name of a text encoding, such as 'cp1250'"),
            "part": text,
        }
        for key, value in given.items():
            if key not in rules:
                raise ReadError(unknown("read option", key, rules))
            if not rules[key][0](value):
                raise ReadError(f"{key} is {rules[key][1]}; got {shown(value)}")
        return cls(**given)


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are set, as the text and numbers that scenarios and links can hold."""

    def plain(key: str, value: Any) -> Any:
        if key in ("source", "target", "start", "end") and isinstance(value, list | tuple) and value:
            return "+".join(map(str, value))
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return f"{pd.Timedelta(value).total_seconds():.15g} seconds"
        if isinstance(value, datetime.date):
            return value.isoformat()
        return value.item() if isinstance(value, np.number) else value

    return {key: plain(key, value) for key, value in options.items() if value is not None}


def _is_separator(value: Any) -> bool:
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n\0'


def is_encoding(value: Any) -> bool:
    try:
        "a".encode(value)
        # These are escape schemes, not character sets, and some take quadratic time.
        return codecs.lookup(value).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
    except (LookupError, TypeError, ValueError):
        return False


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
    gaps: Collection[str] = ()  # In lower case, the cells that stand for no value. A row of them is no title.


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
    presences: list[Presence] = dataclasses.field(default_factory=list)
    saved_times: Mapping[str, Any] | None = None  # What epicore itself wrote of the unit and the calendar.
