"""How a file is to be read. The checks, the command line's options and the page's controls follow from these."""

import codecs
import datetime
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import param

from epicore._base import Record, declarations, declare, pd, shown, unknown
from epicore.clock import checked_unit, checked_zone
from ._error import ReadError

MODEL_UNIT = "model"  # As unit=, for times that are in the unit of whatever model runs on them.
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def _option(kind: type, label: str, doc: str, names: dict[Any, str] | None = None, **settings: Any) -> Any:
    """Unset, it is found from the file. `names` are what the screen calls some of its values."""
    declaration = declare(kind, None, label, doc, allow_None=True, **settings)
    declaration.metadata["names"] = names or {}
    return declaration


def _rule(text: str, holds: Callable[[Any], bool]) -> Callable[[str, Any], Any]:
    def checked(key: str, value: Any) -> Any:
        if not holds(value):
            raise ValueError(f"{key} is {text}; got {shown(value)}")
        return value

    return checked


def _column(label: str, doc: str, *, or_none: bool = False) -> Any:
    text = "a column's name, or its position from 0"
    if or_none:
        rule = _rule(f"{text}, or False for none", lambda value: value is False or type(value) in (str, int))
        return _option(param.Parameter, label, doc, {False: "None"}, convert=rule)
    return _option(param.Parameter, label, doc, convert=_rule(text, lambda value: type(value) in (str, int)))


def _choice(label: str, doc: str, names: dict[str, str]) -> Any:
    rule = _rule(" or ".join(map(repr, names)), lambda value: isinstance(value, str) and value in names)
    return _option(param.String, label, doc, names, convert=rule)


def _zone(key: str, name: Any) -> str:
    checked_zone(name if isinstance(name, str) else repr(name))
    return name


def _separator(key: str, value: Any) -> str:
    mark = _SEPARATOR_NAMES.get(value.lower(), value) if isinstance(value, str) else ""
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise ValueError(f"{key} is one ASCII character, such as ';'; got {shown(value)}")
    return mark


def _is_encoding(value: Any) -> bool:
    try:
        "a".encode(value)
        # These are escape schemes, not character sets, and some take quadratic time.
        return codecs.lookup(value).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
    except (LookupError, TypeError, ValueError):
        return False


class TableOptions(Record):
    """Those that every table has, whatever its rows stand for."""

    part = _option(param.String, "File or sheet", "The file of an archive, or the sheet of a workbook.")
    header = _option(
        param.Boolean, "First row", "Whether the first row names the columns.", {True: "Column names", False: "Data"}
    )
    separator = _option(
        param.String, "Separator", "What separates the columns: a character, tab or space.", convert=_separator
    )
    decimal = _option(
        param.String,
        "Decimal mark",
        "The mark before the decimals of a number.",
        {".": "Point (1,234.5)", ",": "Comma (1.234,5)"},
        convert=_rule("'.' or ','", lambda value: value in (".", ",")),
    )
    encoding = _option(
        param.String,
        "Encoding",
        "That of the text, such as cp1250. Try another if accented letters look wrong.",
        convert=_rule("the name of a text encoding, such as 'cp1250'", _is_encoding),
    )

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        for key in given:
            if key not in declarations(cls):
                raise ReadError(unknown("read option", key, declarations(cls)))
        try:
            return cls(**plain_options(given))
        except ValueError as error:
            raise ReadError(str(error)) from None

    def for_cells(self) -> "Options":
        """To read the table's cells alone. Its own reader knows best whether the first row is a header."""
        return Options(**{key: getattr(self, key) for key in declarations(TableOptions)} | {"header": False})


class NetworkOptions(TableOptions):
    format = _option(
        param.String,
        "Read as",
        "The file's format, such as edge_list, matrix or graphml.",
        {"matrix": "Adjacency matrix", "edge_list": "Edge list"},
    )
    source = _column("Source", "The column of one end of each edge: its name, or its position from 0.")
    target = _column("Target", "The column of the other end. Join several as in house+member.")
    weight = _column("Weight", "The column of how much contact each edge stands for, or none.", or_none=True)
    relation = _column("Relation", "The column of each edge's type, such as home or work, or none.", or_none=True)
    time = _column(
        "Time",
        "The column of when each contact was, or none. Without weights, a pair's rows are counted.",
        or_none=True,
    )
    nobody = _option(
        param.Parameter,
        "Nobody",
        "The labels that stand for nobody, such as 0,99 or blank, or none. Their rows give a node and no edge.",
        {False: "No label", "blank": "A blank cell"},
        convert=_rule(
            "labels with commas between, or False", lambda value: value is False or type(value) in (str, int)
        ),
    )
    directed = _option(
        param.Boolean,
        "Direction",
        "Whether an edge transmits only from its source to its target.",
        {False: "Both ways", True: "One way"},
    )
    comments = _option(
        param.Boolean,
        "Lines with #",
        "Whether a line that begins with # or % is a comment.",
        {True: "Comments", False: "Edges"},
    )


class DateOptions(Record):
    day_first = _option(
        param.Boolean, "Dates", "Whether 3/10/2009 is in October.", {True: "Day first", False: "Month first"}
    )


class TimeOptions(DateOptions):
    """Giving any of these keeps the times of the contacts."""

    start = _column("Start", "The column of when each contact began, or two as in date+time.")
    end = _column("End", "The column of when each contact ended, or none.", or_none=True)
    duration = _option(
        param.Parameter,
        "Duration",
        "The column of how long each contact lasted, or one length for all, such as '20 seconds'.",
        {False: "None"},
        convert=_rule("a length, or a column's name", lambda value: value is False or type(value) in (str, int, float)),
    )
    unit = _option(
        param.String,
        "The file's unit",
        "The unit of times that are plain numbers, such as second.",
        {MODEL_UNIT: "The model's own"},
        convert=lambda key, unit: unit if unit == MODEL_UNIT else checked_unit(key, unit),
    )
    timezone = _option(param.String, "Time zone", "Where the contacts were, such as Europe/Paris.", convert=_zone)
    origin = _option(param.String, "Origin", "The date of the file's time 0.")


class Options(TimeOptions, NetworkOptions):
    """All that the user decided about a network's file."""


class NodeOptions(TableOptions):
    on = _column("Ids", "The column of the nodes' ids: its name, or its position from 0.")


class CountOptions(DateOptions, TableOptions):
    column = _column("Counts", "The column of the counts, or none to count a line list's rows.", or_none=True)
    time = _column("Times", "The column of their times, several as in year+week, or none.", or_none=True)
    only = _option(
        param.String,
        "Series",
        "Which of several series to take, as in Italy, or 'country=Italy; age=all'.",
        convert=lambda key, value: str(value),
    )
    covers = _choice(
        "Each count covers",
        "What a count covers: the time up to its date, the week from it or up to it, or its month.",
        {
            "to_date": "The time up to its date",
            "week_from": "The week from its date",
            "week_to": "The week up to its date",
            "month": "Its month",
        },
    )
    weeks = _choice(
        "Weeks",
        "How weeks are numbered: iso from Monday, or mmwr from Sunday.",
        {"iso": "ISO, from Monday", "mmwr": "MMWR, from Sunday"},
    )
    censored = _choice(
        "Counts such as <5",
        "What to take for a count such as <5: a gap, or the middle of its range.",
        {"gap": "A gap", "middle": "The middle of the range"},
    )


class CaseOptions(DateOptions, TableOptions):
    states = _option(
        param.String, "Times", "The column of each state whose time of entry is known, as in 'I=onset; R=recovery'."
    )
    on = _column("Ids", "The column of the people's ids, or none to number them.", or_none=True)
    groups = _option(
        param.String,
        "Groups",
        "The columns whose values say who meets whom, as in 'house; school+class', or 'class=1A' for that value alone.",
    )
    community = _option(
        param.Boolean,
        "Everybody meets",
        "Whether all pairs are linked too, as the relation community.",
        {True: "Yes", False: "No"},
    )
    undated = _choice(
        "Rows without a time",
        "What rows without any time are: cases, or people who stayed well.",
        {"cases": "Are cases", "well": "Stayed well"},
    )


CASE_OPTIONS = declarations(CaseOptions)
COUNT_OPTIONS = declarations(CountOptions)
READ_OPTIONS = declarations(Options)
TIME_OPTIONS = declarations(TimeOptions)


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are set, as the text and numbers that scenarios and links can hold."""

    def plain(key: str, value: Any) -> Any:
        if key in ("source", "target", "start", "end", "time") and isinstance(value, list | tuple) and value:
            return "+".join(map(str, value))
        if key == "groups" and isinstance(value, list | tuple):
            return "; ".join(map(str, value))
        if key in ("only", "states") and isinstance(value, Mapping):
            return "; ".join(f"{name}={label}" for name, label in value.items())
        if key == "nobody" and isinstance(value, list | tuple):
            return ",".join(map(str, value))
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return f"{pd.Timedelta(value).total_seconds():.15g} seconds"
        if isinstance(value, datetime.date):
            return value.isoformat()
        return value.item() if isinstance(value, np.number) else value

    return {key: plain(key, value) for key, value in options.items() if value is not None}
