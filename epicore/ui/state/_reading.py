"""Read a dropped file so that, whatever it holds, it neither stalls the server nor uses up its memory.

A parser can hold Python's lock for seconds, and a small archive can unpack to a great deal. So all but short plain
texts are read by another process, with a bound on its memory and time.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any, NamedTuple

from epicore._base import Advice, Using, available_memory
from epicore.io import (
    NodeRows,
    ReadError,
    ReadLimits,
    age_table_if_any,
    describes_nodes,
    looks_like_nodes,
    node_rows_from_bytes,
    read_bytes,
)

_SHORT_TEXT = 250_000
_AT_ONCE = 2
_READERS = ThreadPoolExecutor(_AT_ONCE, thread_name_prefix="epicore-reader")
_MOST_MEMORY = 4 * 10**9
_TURN_SECONDS = 0.05
_ID_HEADINGS = ("id", "name", "label", "node")


class Request(NamedTuple):
    data: bytes
    name: str
    limits: ReadLimits
    options: Mapping[str, Any]
    labels: Sequence[Hashable] = ()  # Of the network that a table of nodes would describe.
    table_options: Mapping[str, Any] | None = None  # If it is known to be such a table.
    expects_ages: bool | None = None  # Whether a pyramid or a contact matrix is likely; None if it cannot be one.


class StrayTable(ReadError):
    """A table of nodes that came before its network."""

    rows: NodeRows


def read_safely(request: Request, seconds: float) -> Iterator[Any]:
    """None while it waits; then the network, the table of nodes or of ages, or the `ReadError`."""
    if _is_short_text(request.data):
        yield _read(request)
        return
    abandoned = threading.Event()
    reading = _READERS.submit(_read_elsewhere, request, seconds, abandoned)
    try:
        while not wait([reading], _TURN_SECONDS).done:
            yield None
        yield reading.result()
    finally:
        reading.cancel()
        abandoned.set()


def _is_short_text(data: bytes) -> bool:
    with contextlib.suppress(UnicodeDecodeError):  # Packed bytes are never UTF-8 without a zero among them.
        return len(data) <= _SHORT_TEXT and "\0" not in data.decode()
    return False


def _read(request: Request) -> Any:
    data, name, limits, options, labels, table_options, expects_ages = request
    of_nodes = replace(limits, lines=min(limits.lines, 2 * limits.nodes + 100))
    if table_options is not None:
        try:
            return node_rows_from_bytes(data, name, limits=of_nodes, **table_options)
        except ValueError as refusal:
            return ReadError(str(refusal))
    try:  # First, since a pyramid's counts may well be ids of nodes.
        if expects_ages is not None and (table := age_table_if_any(data, name, expects_ages, options)) is not None:
            return table
    except ReadError as refusal:
        return refusal.with_traceback(None)
    with contextlib.suppress(ReadError):
        if (
            labels
            and not options
            and describes_nodes(rows := node_rows_from_bytes(data, name, limits=of_nodes), labels)
        ):
            return rows
    try:
        network = read_bytes(data, name, limits=limits, **options)
    except ReadError as refusal:
        result: Any = refusal.with_traceback(None)  # Or else it holds on to all that was read.
        choices, suspect = refusal.choices, bool(refusal.choices)
    else:
        result, choices = network, network.report.choices
        # The heading may have been taken for a node.
        suspect = any(str(word).lower() in _ID_HEADINGS for word in (network.report.source, *network.labels))
    if options or not suspect or (stray := _table_of_other_nodes(data, name, of_nodes)) is None:
        return result
    cause = "this looks like a table of nodes, but not of the network shown, so it is kept until you drop theirs"
    doubt = StrayTable(Advice(f"{name}: {cause}. If it lists edges after all, say how ", Using("source", "target")))
    doubt.choices, doubt.rows = choices, stray
    return doubt


def _table_of_other_nodes(data: bytes, name: str, limits: ReadLimits) -> NodeRows | None:
    """If the first column is headed as ids are, and the table describes the nodes that it names."""
    with contextlib.suppress(ReadError):
        if looks_like_nodes(rows := node_rows_from_bytes(data, name, limits=limits)):
            return rows
    return None


def _read_elsewhere(request: Request, seconds: float, abandoned: threading.Event) -> Any:
    memory = min(available_memory() // (_AT_ONCE + 1), _MOST_MEMORY)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve({memory})"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:

        def stop() -> None:
            abandoned.wait(seconds)
            process.kill()

        threading.Thread(target=stop, daemon=True).start()
        answer = process.communicate(pickle.dumps(request))[0]
    if process.returncode == 0:
        return pickle.loads(answer)
    bounds = f"{seconds:,g} seconds or {memory / 1e9:.1f} GB of memory"
    return ReadError(f"{request.name}: reading it takes more than {bounds}; use a smaller file, or Python")


def _serve(memory: int) -> None:
    import psutil

    own = psutil.Process()
    if hasattr(os, "nice"):
        os.nice(10)
    if hasattr(psutil, "RLIMIT_DATA"):
        with contextlib.suppress(ValueError, OSError, psutil.Error):  # A lower limit holds already.
            own.rlimit(psutil.RLIMIT_DATA, (own.memory_info().data + memory,) * 2)
    try:
        sys.stdout.buffer.write(pickle.dumps(_read(pickle.load(sys.stdin.buffer))))
    except MemoryError:
        sys.exit(1)
