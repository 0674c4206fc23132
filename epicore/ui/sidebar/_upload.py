"""The drop zone: a visitor's own network, what reading it did, and what its weights mean to the model."""

import collections
import contextlib
import hashlib
import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import panel as pn
from panel.viewable import Viewer

from epicore._base import Using, counted, reworded, shown
from epicore.io import (
    READ_OPTIONS,
    TIME_OPTIONS,
    ImportReport,
    ProbabilitySpread,
    ReadError,
    ReadLimits,
    probability_spread,
)
from epicore.network import Network
from epicore.scenario import CHANGE_KEYS
from epicore.ui.parts import Button, ChunkDropper, Fold, Form, Markup, Notices, Text, sentence, stack, stylesheet
from epicore.ui.state import Request, Store, StrayTable, options_of, read_safely, source_of

_UNPACKED_PER_BYTE = 4
_LARGEST_KEPT = 3  # So many files of the greatest size are kept for reading again, or more that are smaller.
_MOST_SECONDS = 90
_MOST_QUEUED = 24
_LINES_PER_EDGE = 5  # A contact list has many for each edge.

_COLUMNS = ("source", "target", "weight", "relation", "time")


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


class Dropper(ChunkDropper):
    """Hands each file to `on_file` as it was, and keeps none. Unlike its parent, it checks the size on the server."""

    def __init__(self, on_file: Callable[..., None], most_bytes: int, label: str = "Or your own network") -> None:
        super().__init__(
            label=label,
            max_file_size=f"{most_bytes // 1000}KB",
            chunk_size=2**20,
            previews=[],
            width=None,
            sizing_mode="stretch_width",
            margin=0,
            stylesheets=[stylesheet("upload")],
        )
        self._on_file, self._most_bytes = on_file, most_bytes
        self._received: bytearray | None = None

    def take_chunk(self, chunk: Mapping[str, Any]) -> None:
        if chunk["chunk"] == 1:
            self._received = bytearray()
        if self._received is not None:
            self._received += chunk["data"]
            # Past the limit, what has come is enough for the reader to refuse it, and the rest is let go.
            if chunk["chunk"] == chunk["total_chunks"] or len(self._received) > self._most_bytes:
                data, self._received = bytes(self._received), None
                self._on_file(str(chunk["name"])[-200:], data, switch=not chunk.get("again"))


class Upload(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        most_bytes = store.limits.upload_mb * 10**6
        self._limits = ReadLimits(
            file_bytes=most_bytes,
            unpacked_bytes=_UNPACKED_PER_BYTE * most_bytes,
            lines=max(_LINES_PER_EDGE * store.limits.edges, 10**6),
            nodes=store.limits.nodes,
            edges=store.limits.edges,
        )
        self._reader, self._measurer = store.workers.new(heavy=True), store.workers.new()
        self._queue: collections.deque[_File] = collections.deque()
        self._files: dict[str, _File] = {}  # By checksum, the last read last.
        self._refused: _Attempt | None = None
        self._stray: _File | None = None  # A table of nodes that waits for its network.
        self._details: _Details | None = None
        self.dropper = Dropper(self.take, most_bytes)
        self._below = stack(visible=False)  # Filled later, without disturbing the dropper in mid-upload.
        self._layout = stack(self.dropper, self._below, gap=8)
        store.param.watch(self._show_network, ["network", "model", "awaited"])
        self._show_network()

    def __panel__(self) -> pn.Column:
        return self._layout

    @property
    def details(self) -> "_Details":
        """Most visitors drop nothing in, and never pay for these."""
        if self._details is None:
            self._details = _Details(self._store, self.choose, self.retry, self.dismiss)
            self._below.param.update(objects=[self._details.layout], visible=True)
        return self._details

    def another_dropper(self, label: str) -> Dropper:
        return Dropper(self.take, self._limits.file_bytes, label)

    def take(self, name: str, data: bytes, switch: bool = True) -> None:
        """Read a dropped file: the way that a link says, if it is the file that a link has asked for."""
        waiting = sum(len(file.data) for file in self._queue)
        if len(self._queue) >= _MOST_QUEUED or waiting > _LARGEST_KEPT * self._limits.file_bytes:
            self._store.error = f"other files are still being read; drop {shown(name)} again when they are done"
            return
        self._queue.append(_File(name, data, switch))
        self._read_next()

    def choose(self, **changes: Any) -> None:
        """Read the file of the present network again, with other options."""
        scenario = self._store.scenario
        if (network := self._store.networks.find(scenario)) is None or not (file := self._file_of(network)):
            return
        again = self._refused is not None and self._refused.file.data is file.data
        options = self._refused.options if self._refused and again else options_of(scenario)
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
        if (network := store.networks.find(store.scenario)) is None or not (file := self._file_of(network)):
            raise ValueError("the page no longer has this file; drop it in again")
        options = {key: value for key, value in store.scenario.read_options if key not in TIME_OPTIONS}
        self._read(file._replace(switch=True), options | ({"timed": True} if timed else {}))

    def retry(self, **changes: Any) -> None:
        """Read the file that was refused again, with other options."""
        if (refused := self._refused) is not None:
            self._read(refused.file, _changed(refused.options, changes))

    def dismiss(self, *_: Any) -> None:
        """Forget the file that was refused, or stop reading one."""
        self._reader.cancel()
        self._refused = None
        self.details.message.show()
        self._show_columns()
        self._read_next()

    def _file_of(self, network: Network) -> _File | None:
        return self._files.get((network.recipe or {}).get("checksum", ""))

    def _read_next(self) -> None:
        if self._queue and not self._reader.busy:
            self._read(self._queue.popleft(), None)

    def _read(self, file: _File, options: Mapping[str, Any] | None, changes: Mapping[str, Any] | None = None) -> None:
        store, asked, limits = self._store, dict(self._store.networks.read_options), self._limits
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
            for result in read_safely(request, min(store.limits.seconds, _MOST_SECONDS)):
                yield None if result is None else _Attempt(file, checksum, request.options, result)

        def arrive(attempt: _Attempt | None) -> None:
            if attempt is not None:
                self._reader.cancel()
                self._arrive(attempt, changes or {})
                self._read_next()

        self.details.message.show(info=f"Reading {file.name}…")
        self._reader.start(read, arrive, lambda why: arrive(_Attempt(file, "", {}, ReadError(why))))

    def _arrive(self, attempt: _Attempt, changes: Mapping[str, Any]) -> None:
        store, (file, checksum, _, result) = self._store, attempt
        refused = isinstance(result, ReadError)
        self._refused = attempt if refused and result.choices else None
        self.details.message.show(error=_worded(str(result), result.choices) if refused and file.switch else "")
        if isinstance(result, StrayTable):
            self._stray = file
            store.add_table(result.rows, switch=False)
        if refused and not file.switch:
            self._refused = None
        elif refused and checksum == source_of(store.scenario) and store.awaited is None:
            store.param.trigger("scenario")  # Puts the controls back.
        elif refused and store.awaited is not None:  # On a phone the sidebar is out of sight.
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
        elif not refused:
            store.add_table(result, switch=file.switch)
            if file.switch and store.scenario.attributes_checksum == checksum and store.awaited is None:
                store.remark = f"{shown(file.name)} describes the nodes; use it under “Colour by” and “Split by”"
        self._show_columns()

    def _make_room(self) -> None:
        listed = self._store.networks.names()
        self._files = {checksum: file for checksum, file in self._files.items() if checksum in listed}
        while sum(len(file.data) for file in self._files.values()) > _LARGEST_KEPT * self._limits.file_bytes:
            del self._files[next(iter(self._files))]

    def _show_columns(self) -> None:
        store, details, refused = self._store, self.details, self._refused
        network = store.networks.find(store.scenario)
        of_this_file = refused is not None and refused.checksum == source_of(store.scenario)
        if refused is not None and of_this_file:
            details.columns.offer(refused.result.choices, refused.options, None)
        elif network is not None and self._file_of(network):
            details.columns.offer(network.report.choices, dict(store.scenario.read_options), network.report)
        else:
            details.columns.offer({}, {}, None)
        if refused is None or of_this_file:
            details.refused.offer({}, {}, None)
        else:
            details.refused.fold.note = refused.file.name
            details.refused.offer(refused.result.choices, refused.options, None)

    def _show_network(self, *_: Any) -> None:
        network, model = self._store.network, self._store.model
        report = network.report if network and self._store.awaited is None else None
        report = report if isinstance(report, ImportReport) else None
        if report is None and self._details is None and not self._store.scenario.attributes_file:
            return
        details = self.details
        details.show_table(
            self._store.scenario.attributes_file, network and self._store.awaited is None and network.node_report
        )
        details.show_report(report)
        self._show_columns()
        in_steps = report and not model.clock.continuous and not self._store.shown.reads_times
        if in_steps and network.outgoing.weights is not None and network.n_edges:
            self._measurer.start(lambda: probability_spread(network, model), details.show_spread)
        else:
            self._measurer.cancel()
            details.show_spread(None)


def _changed(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    if changes.keys() & {"part", "header", "format", "encoding"}:  # These change the names of the columns.
        options = {key: value for key, value in options.items() if key not in _COLUMNS}
    return {key: value for key, value in {**options, **changes}.items() if value is not None}


class _ReadChoices:
    """The choices of how one file is read."""

    def __init__(self, on_choice: Callable[..., None]) -> None:
        self.form = Form(READ_OPTIONS, {}, on_choice)
        self.fold = Fold("Columns", lambda: self.form, opened=True, visible=False)
        self._report: Any = None

    def offer(self, choices: Mapping[str, Sequence[Any]], options: Mapping[str, Any], report: Any) -> None:
        offered = {}
        for key, values in ((key, choices[key]) for key in READ_OPTIONS if key in choices):
            found = getattr(report, key, None) if key in _COLUMNS else None
            names = READ_OPTIONS[key].metadata["names"]
            automatic = "Automatic" if found is None or key in options else f"{found} (automatic)"
            offered[key] = {None: automatic} | {value: names.get(value, value) for value in values[:200]}
        self.form.show({key: options.get(key) for key in READ_OPTIONS}, READ_OPTIONS.keys() - offered, choices=offered)
        if offered and (report is None or report is not self._report):
            self.fold.opened = report is None or bool(report.warnings or (options and self.fold.opened))
        self.fold.visible, self._report = bool(offered), report


class _Details:
    """What lies under the drop zone once there is a file."""

    def __init__(self, store: Store, *actions: Callable[..., None]) -> None:
        self._store = store
        choose, retry, dismiss = actions
        self.message, self.warning = Notices(dismiss), Text(kind="warning")
        self.report, self.spread = (Markup(stylesheets=[stylesheet("upload")]) for _ in range(2))
        self.columns, self.refused = _ReadChoices(choose), _ReadChoices(retry)
        self.report_fold = Fold("Import report", lambda: self.report, opened=True, visible=False)
        self.rescale = Button("Rescale to mean α", lambda: store.edit(weights="rescaled"))
        self.ignore = Button("Ignore them", lambda: store.edit(weights="none"))
        self._cures = pn.Row(
            self.rescale,
            self.ignore,
            margin=0,
            styles={"gap": "6px", "flex-wrap": "wrap"},
            sizing_mode="stretch_width",
            visible=False,
        )
        self.table, self.remove = (
            Markup(stylesheets=[stylesheet("upload")]),
            Button("Remove the table", store.remove_table),
        )
        self.table_fold = Fold(
            "Table of nodes", lambda: stack(self.table, self.remove, gap=6), opened=True, visible=False
        )
        folds = stack(self.columns.fold, self.report_fold, self.table_fold, gap=0)
        self.layout = stack(self.message, self.refused.fold, self.warning, self._cures, self.spread, folds, gap=8)

    def show_report(self, report: Any) -> None:
        self.report_fold.visible = report is not None
        if report is not None:
            self.report_fold.note = counted(len(report.warnings), "warning") if report.warnings else ""
            self.report.object = _listed(report, report.choices)

    def show_table(self, name: str | None, report: Any) -> None:
        self.table_fold.param.update(visible=name is not None, note=name or "")
        self.table.object = _listed(report, {}) if name and report else ""

    def show_spread(self, spread: ProbabilitySpread | None) -> None:
        self.spread.param.update(object=_histogram(spread) if spread else "", visible=spread is not None)
        self.warning.object = (spread and spread.warning) or ""
        self._cures.visible = bool(self.warning.object) and self._store.scenario.weights == "native"


def _listed(report: Any, choices: Mapping[str, Any]) -> str:
    doubts = [f'<p class="warning">{html.escape(_worded(text, choices))}</p>' for text in report.warnings]
    facts = "".join(f"<li>{html.escape(text)}</li>" for text in report.sentences())
    return f'{"".join(doubts)}<ul class="report">{facts}</ul>'


def _worded(message: str, choices: Mapping[str, Any]) -> str:
    """A message of the library, pointing to the page's selects in place of Python's keywords."""

    def word(using: Using) -> str:
        offered = all(name in choices for name, _ in using.arguments)
        return "under Columns" if offered else "in a script"

    message = reworded(message, word, plain=True)
    return message[:1] + sentence(message)[1:]  # It may begin with a file's name.


def _histogram(spread: ProbabilitySpread) -> str:
    tallest = max(spread.shares)
    ticks = "".join(f"<span>{edge:.2g}</span>" for edge in spread.bins[::5])
    bars = "".join(
        f'<i style="height:{100 * share / tallest:.0f}%" title="{share:.1%} of the edges"></i>'
        for share in spread.shares
    )
    return (
        "<h3>Chance that a contact infects</h3>"
        f'<div class="bars" aria-hidden="true">{bars}</div>'
        f'<div class="axis muted" aria-hidden="true">{ticks}</div>'
        f'<p class="muted">{sentence(spread.sentence())}</p>'
    )
