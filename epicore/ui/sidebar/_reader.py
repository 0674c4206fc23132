"""`FileReader`: takes the files that a visitor drops, and reads them again with other options."""

import collections
import contextlib
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import param

from epicore._base import shown
from epicore.io import TIME_OPTIONS, NodeRows, ReadError, ReadLimits
from epicore.network import Network
from epicore.scenario import CHANGE_KEYS, Scenario
from epicore.ui.state import Request, Store, StrayTable, options_of, read_safely, source_of
from ._age_tables import add_age_table

_UNPACKED_PER_BYTE = 4
_LARGEST_KEPT = 3  # So many files of the greatest size are kept for reading again, or more that are smaller.
_MOST_SECONDS = 90
_MOST_QUEUED = 24
_MOST_SCENARIO_BYTES = 500_000
_LINES_PER_EDGE = 5  # A contact list has many for each edge.

COLUMNS = ("source", "target", "weight", "relation", "time")


class _File(NamedTuple):
    name: str
    data: bytes
    switch: bool = True  # Or else it is only listed, unless the experiment waits for it.


class _Attempt(NamedTuple):
    """A file, the options with which it was read, and what came of that."""

    file: _File
    checksum: str
    options: Mapping[str, Any]
    result: Any


class FileReader(param.Parameterized):
    reading = param.String(doc="The name of the file that is being read.")
    refused = param.Parameter(doc="The last attempt, if it failed.")
    taken = param.Event(doc="A file that was dropped has become part of the experiment.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        most_bytes = store.limits.upload_mb * 10**6
        self.limits = ReadLimits(
            file_bytes=most_bytes,
            unpacked_bytes=_UNPACKED_PER_BYTE * most_bytes,
            lines=max(_LINES_PER_EDGE * store.limits.edges, 10**6),
            nodes=store.limits.nodes,
            edges=store.limits.edges,
        )
        self._reader = store.workers.new(heavy=True)
        self._queue: collections.deque[_File] = collections.deque()
        self._files: dict[str, _File] = {}  # By checksum, the last read last.
        self._stray: _File | None = None  # A table of nodes that waits for its network.

    def take(self, name: str, data: bytes, switch: bool = True) -> None:
        """Read a dropped file: the way that a link says, if it is the file that a link has asked for."""
        waiting = sum(len(file.data) for file in self._queue)
        if len(self._queue) >= _MOST_QUEUED or waiting > _LARGEST_KEPT * self.limits.file_bytes:
            self._store.error = f"other files are still being read; drop {shown(name)} again when they are done"
            return
        self._queue.append(_File(name, data, switch))
        self._read_next()

    def choose(self, **changes: Any) -> None:
        """Read the file of the present network again, with other options."""
        scenario = self._store.scenario
        if (network := self._store.networks.find(scenario)) is None or not (file := self.file_of(network)):
            return
        again = self.refused is not None and self.refused.file.data is file.data
        options = self.refused.options if self.refused and again else options_of(scenario)
        if changes.keys() & {"source", "target"}:  # One end alone would not say where the other is.
            options = {"source": network.report.source, "target": network.report.target, **options}
        # A weight or relation column would have no effect beside weights that are drawn, or set for other relations.
        overridden = scenario.weights not in ("native", "rescaled") and changes.keys() & {"weight", "time", "relation"}
        own = {"weights": "native", "relations": ()} if overridden else {}
        calendar = {key: getattr(scenario, key) for key in CHANGE_KEYS} if scenario.reads_times else {}
        self._read(file._replace(switch=True), _changed(options, changes), calendar | own)

    def read_times(self, timed: bool) -> None:
        """Read the file of the present network again, with the times of its contacts or without."""
        store = self._store
        if (network := store.networks.find(store.scenario)) is None or not (file := self.file_of(network)):
            raise ValueError("the page no longer has this file; drop it in again")
        options = {key: value for key, value in store.scenario.read_options if key not in TIME_OPTIONS}
        self._read(file._replace(switch=True), options | ({"timed": True} if timed else {}))

    def retry(self, **changes: Any) -> None:
        """Read the file that was refused again, with other options."""
        if (refused := self.refused) is not None:
            self._read(refused.file, _changed(refused.options, changes))

    def dismiss(self, *_: Any) -> None:
        """Forget the file that was refused, or stop reading one."""
        self._reader.cancel()
        self.param.update(refused=None, reading="")
        self._read_next()

    def file_of(self, network: Network) -> _File | None:
        return self._files.get((network.recipe or {}).get("checksum", ""))

    def _read_next(self) -> None:
        if self._queue and not self._reader.busy:
            file = self._queue.popleft()
            if file.name.lower().endswith(".toml"):
                self._open_scenario(file)
            else:
                self._read(file, None)

    def _open_scenario(self, file: _File) -> None:
        """Its network is looked for among this visitor's files alone."""

        def read() -> Scenario:
            if len(file.data) > _MOST_SCENARIO_BYTES:
                most = _MOST_SCENARIO_BYTES / 1e6
                raise ValueError(f"the page opens scenarios of up to {most:g} MB; is this the right file?")
            return Scenario.from_toml(file.data)

        def arrive(result: Scenario | str) -> None:
            self._reader.cancel()
            if isinstance(result, str):
                self._arrive(_Attempt(file, "", {}, ReadError(f"Cannot open {shown(file.name)}: {result}")), {})
            elif file.switch:
                self.refused = None
                self._store.load(result)
            self._read_next()

        self._reader.start(read, arrive, arrive)

    def _read(self, file: _File, options: Mapping[str, Any] | None, changes: Mapping[str, Any] | None = None) -> None:
        store, asked, limits = self._store, dict(self._store.networks.read_options), self.limits
        tables = dict(store.networks.table_options)
        bare = store.scenario.replace(attributes_file=None, interventions=())
        scenario = None if store.networks.lacking(bare) else bare

        def read() -> Iterator[_Attempt | None]:
            checksum = hashlib.sha256(file.data).hexdigest()
            known = asked.get(checksum, asked.get(file.name)) if options is None else options
            as_table = tables.get(checksum, tables.get(file.name))
            labels: Sequence[Any] = ()
            with contextlib.suppress(ValueError):  # The network shown may be one that cannot be built.
                labels = store.resolve(scenario).labels if scenario and known is None else ()
            request = Request(file.data, file.name, limits, known or {}, labels, as_table if options is None else None)
            if known is None or options is not None:  # No link has named it as a network.
                request = request._replace(expects_ages=bare.network == "population")
            for result in read_safely(request, min(store.limits.seconds, _MOST_SECONDS)):
                yield None if result is None else _Attempt(file, checksum, request.options, result)

        def arrive(attempt: _Attempt | None) -> None:
            if attempt is not None:
                self._reader.cancel()
                self._arrive(attempt, changes or {})
                self._read_next()

        self.reading = file.name
        self._reader.start(read, arrive, lambda why: arrive(_Attempt(file, "", {}, ReadError(why))))

    def _arrive(self, attempt: _Attempt, changes: Mapping[str, Any]) -> None:
        store, (file, checksum, _, result) = self._store, attempt
        refused = isinstance(result, ReadError)
        told = refused and file.switch
        if isinstance(result, StrayTable):
            self._stray = file
            store.add_table(result.rows, switch=False)
        if told and checksum == source_of(store.scenario) and store.awaited is None:
            store.param.trigger("scenario")  # Puts the controls back.
        elif told and store.awaited is not None:  # On a phone the sidebar is out of sight.
            store.error = f"{shown(file.name)} cannot be read, so the experiment still waits for its file"
        elif isinstance(result, Network):
            self._files.pop(checksum, None)
            self._files[checksum] = file
            store.add_network(result, switch=file.switch, **changes)
            if "weights" in changes and not store.error:
                store.remark = f"{store.remark}\nthe weights are now the file's own, so that this column counts".strip()
            self._make_room()
            if self._stray and self._stray.data is not file.data and not store.scenario.attributes_file:
                self._queue.append(self._stray)
            self._stray = None
        elif isinstance(result, NodeRows):
            store.add_table(result, switch=file.switch)
            if file.switch and store.scenario.attributes_checksum == checksum and store.awaited is None:
                store.remark = f"{shown(file.name)} describes the nodes; use it under “Colour by” and “Split by”"
        elif not refused and file.switch:
            add_age_table(store, file.name, result)
        if told and not result.choices:  # It cannot be read another way, so its contents need not be kept.
            attempt = attempt._replace(file=file._replace(data=b""))
        self.param.update(reading="", refused=attempt if told else None)
        self.taken = file.switch and not refused

    def _make_room(self) -> None:
        listed = self._store.networks.names()
        self._files = {checksum: file for checksum, file in self._files.items() if checksum in listed}
        while sum(len(file.data) for file in self._files.values()) > _LARGEST_KEPT * self.limits.file_bytes:
            del self._files[next(iter(self._files))]

    @property
    def refuses_present_file(self) -> bool:
        """Whether it was the file in use that could not be read with other options."""
        return self.refused is not None and "" != self.refused.checksum == source_of(self._store.scenario)


def _changed(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    if changes.keys() & {"part", "header", "format", "encoding"}:  # These change the names of the columns.
        options = {key: value for key, value in options.items() if key not in COLUMNS}
    return {key: value for key, value in {**options, **changes}.items() if value is not None}
