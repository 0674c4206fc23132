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

    docs/files.md gives the main rules. These are the rest:

    - Labels: spaces around a cell are dropped unless they are inside quotes. Labels of an edge list that differ only in
      case, spacing or the spelling of a number stay apart, with a warning. Where a format has both names and ids, the
      names are the labels; if they repeat or some are missing, the ids are, and the names become the attribute "name".
    - Order: an edge list's nodes are sorted by label, so the order of its rows changes no result. Other formats keep
      their own order, and their nodes without edges.
    - With `directed=True`, an edge that the file calls undirected goes both ways. A pair in several relations keeps the
      weight of each. Gephi's Directed and Undirected are not relations.
    - Weights: an empty one is refused in a table, and is 1 in other formats. Durations such as `0:05:30` count seconds.
    - Missing partners: a word such as `unknown` or `none`, or a code such as `-1` or `NA` among numbers, stands for
      nobody if it is in several rows. So does a bare `NA` in a file that quotes its text, as R does, and a blank,
      `Unknown` or `NA` infector in a line list. `nobody="0,99"` names the codes.
    - Tables: empty rows, comments (`#`, `%`, `//`) and the arrow in `Ann -> Bob` are skipped. So are rows of units,
      totals and footnotes, which the report names. Without names such as source and target or id1 and id2, the nodes
      are the first two columns, unless two others plainly share their labels. `"house+member"` joins columns. Two
      columns such as `ward1` and `ward2` are an attribute if each node always has the same value. A formula that was
      saved without its value is refused: open the workbook and save it again.
    - Tables in one archive or workbook whose names differ only in a date, or as `day1` and `day2` do, are read as one.
      A table of nodes there may add nodes that have no edge.
    - Text that is not UTF-8 is tried as UTF-16, the encoding that it declares, and the Windows code pages for Western
      European, Cyrillic, Greek, Hebrew, Arabic, Japanese, Chinese and Korean. The report names the guess. Central
      European, Turkish and old Macintosh files need `encoding`.

    Each format gives its weights, and also:

    - Adjacency matrix: with or without names and totals. A blank, `-` or `NA` is no edge.
    - GraphML: attributes and their defaults, and yEd's labels. GML: attributes, repeated edges and nodes without
      labels. GEXF: attributes, `kind` as the relation, and the mean of a weight that changes over time. In all three, a
      box drawn round a group is not a node; its members get the attribute "group".
    - Pajek: arcs, edges, lists and matrices; two modes; relations; partitions and vectors as attributes.
    - UCINET: full and half matrices, edge and node lists; two modes; several matrices as relations.
    - Matrix Market: coordinate and array forms. A matrix that is not square has two sides, as does a bipartite KONECT
      network, whose labels are `left 1`, `right 1` and so on.
    - JSON: node-link data, a plain list of edges, or each node's neighbours. SIF: relations.
    - networkx: lines such as `1 2 {'weight': 3}`, and multi-line adjacency lists. A plain adjacency list is recognised
      only by the name `.adjlist`.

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

    The columns of times are found by names such as t, timestamp, date, start and end; without a header, the only column
    left is taken. Without a column such as duration or minutes, each row lasts one step of the grid that the times lie
    on. The unit comes from a name such as `day` or `start (min)`; it is seconds for dates, Unix times and steps of 20,
    and otherwise the model's. The time zone is that of the earliest date, or UTC for Unix times. A date such as
    30/9/2009 shows that the day comes first, as it always does in dates with points.

    - Dates may be written as `2009-10-01T08:30+02:00`, `1.10.2009 8:30`, `1 Oct 2009 8:30 AM` or `20091001`, as a
      spreadsheet's day numbers, or as Unix times in anything from seconds to nanoseconds. `"year+month+day"` joins
      columns. Times of day take their day from a column such as date, day or weekday, or from the name of each day's
      file.
    - Rows of one pair that follow on without a gap are one contact. Where rows overlap, that time counts once, at the
      larger weight. Contacts in different relations stay separate, and their weights add.
    - An end that is a date includes that day, so a contact from 3 to 3 May lasts a day. The same holds for numbered
      days and steps, if some row starts and ends in the same one. With `duration=False`, the end is not included.
    - A row of no length is dropped, with a warning. One that ends before it starts is refused.
    - A column is the weight only if its name says so, or you do. Lengths of time, and numbers that are in proportion to
      the time in contact, are never taken for weights.
    - From GEXF it reads an edge's start and end, spells, timestamps or intervals, its changing weight, and the graph's
      `timezone`. An end is included if it is a date, or if `timeformat` is integer and the times are not Unix times.
    - From Pajek it reads time points such as `[1-3, 7, 9-*]`, each one unit long. In both formats, an edge without
      times lasts for as long as both its nodes exist.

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
