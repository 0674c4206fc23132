"""Save the result that is shown."""

import copy
import functools
from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore import plots
from epicore._base import csv_bytes, shown
from epicore.networks import layouts_for
from epicore.ui.parts import EVERYTHING, Downloads, FileMaker, Text, stack
from epicore.ui.state import Store
from ._curves import LiveCurves

_MOST_TRACED_CASES = 200_000
_MOST_TRACED_RUNS = 100


class Export(Viewer):
    def __init__(self, store: Store, curves: LiveCurves) -> None:
        super().__init__()
        self.store, self._curves = store, curves
        self.downloads = Downloads(store, self._prepare)
        self.note = Text(kind="muted")
        store.param.watch(self._show, ["shown", "done", "aligned", "split_by", "pinned"])
        self._show()

    def __panel__(self) -> pn.Column:
        return stack(self.downloads, self.note, gap=0)

    def _show(self, *_: Any) -> None:
        store = self.store
        if not store.done:
            self.downloads.waiting = "Waiting for the runs to finish."
            return
        curves = "aligned" if store.aligned and store.runs_alone.took_off.any() else "curves"
        tables = {"summary.csv": "Summary", f"{curves}.csv": "Curves", "runs.csv": "Every run"}
        tables |= {"risk.csv": "Each node's risk"} | ({"groups.csv": "Curves by group"} if self._split_by() else {})
        tracing = {"animated_run.csv": "The animated run", "reproduction.csv": "Reproduction number"}
        tracing |= {"secondary_cases.csv": "Secondary cases", "generation_intervals.csv": "Generation intervals"}
        tracing |= {"by_degree.csv": "By degree"} | (
            {"by_relation.csv": "By relation"} if store.network.relations else {}
        )
        repeat = {"methods.txt": "Methods text", "scenario.toml": "Scenario", "reproduce.py": "Python script"}
        note = ""
        if store.shown.network == "memory":
            repeat["network.json"] = "Network"
            note = "The scenario and the script read network.json; keep the three together."
        elif store.shown.network == "file":
            note = f"The scenario and the script read {shown(store.shown.file)}; keep that file in the same folder."
        if store.is_paired:
            note += " The tables are of B run alone, as its script repeats it, so by chance they differ from the pairs."
        groups = {
            "Tables (CSV)": tables,
            "Who infected whom": tracing,
            "The plot on screen": {"plot.pdf": "PDF", "plot.svg": "SVG", "plot.png": "PNG"},
            "The animation": {"outbreak.gif": "GIF"},
            "To repeat it": {**repeat, EVERYTHING: "Everything (zip)"},
        }
        self.downloads.param.update(groups=groups, waiting="")
        self.note.object = f"{note} To carry on from a saved scenario, drop it in among the controls.".strip()

    def _split_by(self) -> str | None:
        return self.store.split_by if self.store.split_by in self.store.network.attributes else None

    def _prepare(self) -> FileMaker:
        store = self.store
        runs, drawing = copy.copy(store.runs_alone), None if self._curves.busy else self._curves.drawing
        animated, trace = store.played, store.twins.traces[store.watched] if store.twins else store.trace
        runs.scenario = store.shown  # It says where this server stopped the runs, if it did.
        played: dict[str, Any] = {
            "run": store.run_index,
            "layout": store.layout if store.layout in layouts_for(runs.network) else None,
        }
        traces = min(max(_MOST_TRACED_CASES // int(runs.cases.max()), 1), _MOST_TRACED_RUNS, runs.n_runs)
        options: dict[str, Any] = {"theories": list(store.predictions), "traces": traces, "split_by": self._split_by()}

        def plot(kind: str) -> bytes:
            if drawing is None:
                raise ValueError("the plot is still being worked out; ask again once it is on the screen")
            return plots.render(plots.drawn(drawing), kind)

        def files() -> Mapping[str, Callable[[], bytes]]:
            from epicore.exports import files_of

            own = {f"plot.{kind}": functools.partial(plot, kind) for kind in ("pdf", "svg", "png")}
            return {
                **files_of(runs, None, **options),
                **own,
                "outbreak.gif": lambda: plots.movie(animated, "gif", **played),
                "animated_run.csv": lambda: csv_bytes(trace.to_dataframe()),
            }

        return files
