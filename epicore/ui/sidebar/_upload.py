"""The drop zone, and under it why a file was refused."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore.ui.parts import ChunkDropper, Fold, Notices, stack, stylesheet
from epicore.ui.state import Store
from ._reader import FileReader
from ._report import ReadChoices, refusal_of

_LABEL = "Open a network, table of nodes or scenario"
_AT_ONCE = 3  # The browser sends two files at a time, and a reconnection may send one more.


class Dropper(ChunkDropper):
    """Hands each file to `on_file` as it was, and keeps none. Unlike its parent, it checks the size on the server."""

    def __init__(self, on_file: Callable[..., None], most_bytes: int, label: str) -> None:
        super().__init__(
            label=label,
            max_file_size=f"{most_bytes // 1000}KB",
            chunk_size=2**20,
            multiple=True,
            previews=[],
            width=None,
            sizing_mode="stretch_width",
            margin=0,
            stylesheets=[stylesheet("upload")],
        )
        self._on_file, self._most_bytes = on_file, most_bytes
        self._received: dict[str, bytearray] = {}  # By name, since the pieces of several files come in turns.

    def take_chunk(self, chunk: Mapping[str, Any]) -> None:
        name = str(chunk["name"])[-200:]
        if chunk["chunk"] == 1:
            others = [pair for pair in self._received.items() if pair[0] != name][1 - _AT_ONCE :]
            self._received = dict([*others, (name, bytearray())])
        if (received := self._received.get(name)) is not None:
            received += chunk["data"]
            # Past the limit, what has come is enough for the reader to refuse it, and the rest is let go.
            if chunk["chunk"] == chunk["total_chunks"] or len(received) > self._most_bytes:
                self._on_file(name, bytes(self._received.pop(name)), switch=not chunk.get("again"))


class Upload(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.files = FileReader(store)
        self.dropper = self.another_dropper(_LABEL)
        self.message: Notices | None = None
        self._below = stack(gap=8, visible=False)  # Filled later, without disturbing the dropper in mid-upload.
        self.files.param.watch(self._show, ["reading", "refused"])

    def __panel__(self) -> pn.Column:
        return stack(self.dropper, self._below, gap=8)

    def another_dropper(self, label: str) -> Dropper:
        return Dropper(self.files.take, self.files.limits.file_bytes, label)

    def _show(self, *_: Any) -> None:
        files = self.files
        if self.message is None:  # Most visitors drop nothing in, and never pay for these.
            self.message, self.columns = Notices(files.dismiss), ReadChoices(files.retry)
            self._fold = Fold("Columns", lambda: self.columns.form, opened=True)
            self._below.objects = [self.message, self._fold]
        refused = None if files.refuses_present_file else files.refused  # That is said in its report.
        reading = files.reading and f"Reading {files.reading}…"
        self.message.show(info=reading, error="" if reading else refusal_of(refused))
        self.columns.offer(refused.result.choices if refused else {}, refused.options if refused else {})
        self._fold.param.update(visible=self.columns.form.visible, note=refused.file.name if refused else "")
        self._below.visible = bool(reading or refused)
