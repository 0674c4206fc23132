"""`read_network`: find out what a file is, and hand it to its reader."""

from __future__ import annotations

import datetime
import hashlib
import os
import warnings
from collections.abc import Sequence
from typing import Any

from epicore._base import Advice, Doubt
from epicore.io.building import build
from epicore.io.formats import read_draft
from epicore.io.opening import file_contents
from epicore.io.reading import TIME_OPTIONS, Options, Reading, ReadLimits, plain_options, refusing
from epicore.network import Network, TemporalNetwork


def read_network(
    path: str | os.PathLike[str],
    *,
    source: str | int | Sequence[str | int] | None = None,
    target: str | int | Sequence[str | int] | None = None,
    weight: str | int | bool | None = None,
    relation: str | int | bool | None = None,
    time: str | int | bool | None = None,
    format: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    part: str | None = None,
    comments: bool | None = None,
    nobody: str | int | bool | Sequence[str | int] | None = None,
    directed: bool | None = None,
    limits: ReadLimits | None = None,
) -> Network:
    """The network in a file of any common format, packed or not. `network.report` says what was done.

    Every option is found from the file when left out; where that is unsafe, a `ReadError` says which one to give.
    Labels are integers if all of them are plain whole numbers, and otherwise text exactly as written.

    Args:
        path: The file.
        source, target: The columns of the nodes, by name or by position from 0. Where several columns make up a node,
            as household and member do, list them.
        weight: The column or edge attribute of the weights, or False for none.
        relation: That of the types of edge, or False for none.
        time: The column of times, or False for none. With times and no weights, a pair's rows are counted.
        format: A name from the table of formats in docs/files.md.
        header: Whether the first row names the columns.
        separator: What stands between cells, such as ";".
        decimal: The decimal mark, "." or ",".
        encoding: That of the text, such as "cp1250".
        part: The file in an archive, or the sheet in a workbook. A pattern such as "day*.csv" joins several tables.
        comments: Whether a line that begins with # is a comment.
        nobody: The labels that stand for nobody, "blank" for empty cells alone, or False for none.
        directed: If True, an edge transmits only from its source to its target, and a matrix from row to column.
            Otherwise it transmits both ways; unset, with a warning if the data has a direction.
        limits: An `io.ReadLimits`, to allow more or less than usual.
    """
    return _read_file(**locals())


def read_temporal_network(
    path: str | os.PathLike[str],
    *,
    start: str | int | Sequence[str | int] | None = None,
    end: str | int | bool | Sequence[str | int] | None = None,
    duration: float | str | bool | datetime.timedelta | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    origin: str | datetime.date | None = None,
    day_first: bool | None = None,
    limits: ReadLimits | None = None,
    **options: Any,
) -> TemporalNetwork:
    """The contacts in a file, with their times. `network.report` says what was done.

    Every option is found from the file when left out, and a `ReadError` or a warning asks for what it does not tell.

    Args:
        path: The file.
        start, end: Their columns. Give a date's and a time of day's as `["date", "time"]`.
        duration: A column's name, or the length of every row. Beside `end`, it is added.
        unit: That of times and durations that are plain numbers, such as "second" or "20 minutes". "model" stands for
            the unit of whatever model runs on them.
        timezone: Where the contacts were, such as "Europe/Paris".
        origin: The date of the file's time 0.
        day_first: Whether 3/10/2009 is in October.
        limits: As in `read_network`.
        options: The other options of `read_network`.
    """
    times = {"start": start, "end": end, "duration": duration, "unit": unit, "timezone": timezone, "origin": origin}
    return _read_file(path, limits, timed=True, **times, day_first=day_first, **options)


def _read_file(path: Any, limits: ReadLimits | None, **options: Any) -> Any:
    name, *contents = file_contents(path, limits or ReadLimits())
    network = _read(contents, name, limits, **options)
    for warning in network.report.warnings:
        warnings.warn(Doubt(Advice(f"{name}: ", warning)), stacklevel=3)
    return network


def read_bytes(
    data: bytes, name: str, /, *, limits: ReadLimits | None = None, timed: bool = False, **options: Any
) -> Network:
    """As `read_network`, for a file's contents. No option makes it touch the disk or the network.

    If `timed`, or if an option is about times, it is as `read_temporal_network`.
    """
    return _read([data], name, limits, timed=timed, **options)


def _read(
    contents: list[bytes], name: str, limits: ReadLimits | None, /, timed: bool = False, **options: Any
) -> Network:
    """The bytes are taken out of their list, so that nothing here holds them once they are parsed."""
    given, checksum = plain_options(options), hashlib.sha256(contents[0]).hexdigest()
    timed = timed or not given.keys().isdisjoint(TIME_OPTIONS)
    reading = Reading(Options.checked(given), limits or ReadLimits(), timed=timed)
    with refusing(name, reading.choices):
        network = build(read_draft(contents.pop(), name, reading), reading, name)
    recipe = {"network": "file", "file": name, "checksum": checksum, "read_options": given}
    return network.changed(recipe=recipe | ({"timing": "as_it_happened"} if timed else {}))
