"""`Tree`: who infected whom in the animated run, and the measures over the first runs."""

from typing import Any, NamedTuple

import numpy as np
import panel as pn
from panel.viewable import Viewer

from epicore._base import counted
from epicore.clock import Clock
from epicore.simulation import Runs, Trace, Transmissions
from epicore.ui.parts import Button, Text, card, columns, plot_pane, sentence, stack
from epicore.ui.state import Store

_MOST_RUNS = 100
_MOST_CASES = 500_000  # In all the runs measured; the first is measured whatever its size.


class Drawn(NamedTuple):
    caption: str
    plots: list[Any]


class Tree(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._tree_worker, self._measures_worker = store.workers.new(), store.workers.new(heavy=True)
        self._trace = self._runs = None
        self.tree_caption, self.measures_caption = Text("Tracing…", kind="muted"), Text("Tracing…", kind="muted")
        self._tree, self._measures = plot_pane(store), columns()
        self._panes: list[pn.pane.HoloViews] = []
        self._another = Button("Another run", store.another_run)
        store.param.watch(self._refresh, ["tab", "trace", "runs", "done"])
        self._refresh()

    def __panel__(self) -> pn.Column:
        return stack(
            card(self.tree_caption, self._tree, self._another, title="Who infected whom"),
            card(self.measures_caption, self._measures, title="Over many runs"),
        )

    def _refresh(self, *_: Any) -> None:
        store = self._store
        if store.tab != "tree" or not store.done:
            return
        trace, runs, index = store.trace, store.runs, store.run_index
        if trace is not self._trace:
            self._trace = trace
            self._tree_worker.start(lambda: _draw_tree(trace, index), self._show_tree)
        if runs is not self._runs:
            self._runs = runs
            self._measures_worker.start(lambda: _draw_measures(runs), self._show_measures, self._refuse)

    def _show_tree(self, drawn: Drawn) -> None:
        self.tree_caption.object, self._tree.object = drawn.caption, drawn.plots[0]

    def _show_measures(self, drawn: Drawn) -> None:
        self.measures_caption.object = drawn.caption
        self._panes += [plot_pane(self._store) for _ in drawn.plots[len(self._panes) :]]
        for pane, plot in zip(self._panes, drawn.plots, strict=False):
            pane.object = plot
        if len(self._measures) != len(drawn.plots):
            self._measures.objects = [stack(pane) for pane in self._panes[: len(drawn.plots)]]

    def _refuse(self, reason: str) -> None:
        self._show_measures(Drawn(sentence(reason), []))


def _unfinished(traced: Transmissions, clock: Clock) -> str:
    if not traced.n_unfinished:
        return ""
    return (
        f" At the end {counted(traced.n_unfinished, 'case')} could still infect others, so the numbers of "
        f"infections caused are lower bounds from {clock.at(round(traced.complete_before or 0, 1))} on."
    )


def _draw_tree(trace: Trace, index: int) -> Drawn:
    from epicore.plots import transmission_tree

    traced = Transmissions([trace])
    counts = traced.secondary_cases()["cases"]
    caption = (
        f"Run {index}, the one in the animation, has {counted(traced.n_cases, 'case')}. "
        f"{counts.iloc[0]:,} infected nobody, and the most that one infected is {len(counts) - 1:,}."
    )
    return Drawn(caption + _unfinished(traced, trace.model.clock), [transmission_tree(trace)])


def _draw_measures(runs: Runs) -> Drawn:
    from epicore.plots import measure_plots

    count = max(1, int(np.searchsorted(runs.cases[:_MOST_RUNS].cumsum(), _MOST_CASES, side="right")))
    traced = Transmissions(runs.replayed(range(count)))
    caption = f"{counted(traced.n_cases, 'case')} in {f'the first {count:,} runs' if count > 1 else 'the first run'}."
    if len(intervals := traced.generation_intervals()):
        generation = intervals["interval"] @ intervals["share"]
        caption += (
            f" A first case infects {traced.reproduction()['mean'].iloc[0]:.2f} others on average, "
            f"and a generation takes {runs.model.clock.lasting(round(generation, 1))}. "
            f"The 20% of cases that infect most cause {traced.share_caused_by_top(0.2):.0%} of the infections."
        )
    return Drawn(caption + _unfinished(traced, runs.model.clock), measure_plots(traced))
