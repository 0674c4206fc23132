"""The card "What matters most?": Sobol indices of a few settings, as a plot and a sentence."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from epicore.scenario import SOURCE_KEYS, Fetched, Scenario
from epicore.studies import Sensitivity, points_needed, setting_label
from epicore.ui.parts import EVERYTHING, Button, Downloads, FileMaker, Text, buttons, card, plot_pane, sentence, stack
from epicore.ui.state import Limits, Store
from ._ranges import LINKED, Ranges

_PURPOSE = "If each of these settings might lie anywhere in its range, which would move the outcome most?"
# The noise of the runs is allowed for, so for the same work many points of few runs give the narrowest intervals.
_SAMPLES, _MOST_RUNS = 128, 8
_FILES = {
    "sensitivity.csv": "Indices (CSV)",
    "sensitivity.svg": "Bars (SVG)",
    "reproduce.py": "Script for the indices",
    EVERYTHING: "All of these (zip)",
}


class Inquiry(NamedTuple):
    scenario: Scenario
    ranges: tuple[tuple[str, tuple[float, float]], ...]
    measure: str

    @property
    def n_points(self) -> int:
        return points_needed(len(self.ranges), _SAMPLES)


class Influences(NamedTuple):
    share_done: float
    indices: pd.DataFrame | None = None
    plot: Any = None


def influences(asked: Inquiry, limits: Limits, source: Callable[[Scenario], Fetched]) -> Iterator[Influences]:
    """One after every point, so that visitors take turns."""
    scenario = asked.scenario
    options = {"measure": asked.measure, "samples": _SAMPLES, "most_steps": limits.most_steps(scenario)}
    study = Sensitivity(scenario, dict(asked.ranges), network=source, **options)  # type: ignore[arg-type]
    own = source(scenario).network
    for point in study.points:
        limits.check(point, network=own, repeats=study.n_cells)
    for done in study.run(workers=1):
        yield Influences(done / study.n_cells)
    from epicore import plots

    indices = study.table()
    yield Influences(1, indices, plots.sensitivity(indices))


def verdict(indices: pd.DataFrame) -> str:
    """A setting leads only if its margin over the others is more than their intervals allow."""
    scenario, best = Scenario(**indices.attrs["scenario"]), indices.loc[indices["total"].idxmax()]
    doubts = ((best.total - best.total_low) ** 2 + (indices["total_high"] - indices["total"]) ** 2) ** 0.5
    leading = indices[best.total - indices["total"] <= doubts].sort_values("total", ascending=False)
    names = [setting_label(scenario, key) for key in leading.index]
    if len(names) == 1:
        lead = f"{names[0]} matters most, with a part in about {best.total:.0%} of the variance that these ranges cause"
    else:
        lead = f"These runs cannot tell which of {', '.join(names[:-1])} and {names[-1]} matters most"
    return f"{lead}; between single runs, {indices.attrs['chance']:.0%} of the variance is chance."


class WhatMatters(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker = store, store.workers.new(heavy=True)
        self.ranges = Ranges(store)
        self._asked: Inquiry | None = None
        self.found = Influences(0)
        self.start = Button("Rank the settings", self.rank, main=True)
        self.stop = Button("Cancel ranking", self._worker.cancel, visible=False)
        self.status, self.problem, self.verdict = Text(kind="muted"), Text(kind="error"), Text(kind="info")
        self.downloads = Downloads(store, self._files, groups={"Save": _FILES})
        self._results = stack(visible=False)
        self._plot: Any = None
        store.param.watch(self._follow, ["scenario", "threshold", "tab"])
        self.ranges.param.watch(self._follow, list(LINKED.values()))
        self._worker.param.watch(self._refresh, "busy")
        self._refresh()

    def __panel__(self) -> pn.Column:
        controls = Text(_PURPOSE, kind="muted"), self.ranges.panel, buttons(self.start, self.stop)
        return card(*controls, self.problem, self.verdict, self._results, self.status, title="What matters most?")

    def rank(self) -> None:
        store, asked = self._store, self._inquiry()
        self._asked, self.found, self.problem.object = asked, Influences(0), ""
        try:
            store.limits.check(asked.scenario, network=store.network, repeats=asked.n_points)
        except ValueError as refusal:
            self._fail(str(refusal))
            return
        work = functools.partial(influences, asked, store.limits, store.networks.source)
        self._worker.start(work, self._show, self._fail, key=store.networks.key("sensitivity", *asked))

    def _inquiry(self) -> Inquiry:
        scenario = self._store.scenario.replace(runs=min(self._store.scenario.runs, _MOST_RUNS))
        return Inquiry(scenario, (*self.ranges.ranges().items(),), self.ranges.chosen_measure())

    def _fail(self, reason: str) -> None:
        self.problem.object = sentence(reason)
        self._refresh()

    def _show(self, found: Influences) -> None:
        self.found = found
        if found.plot is not None:
            if self._plot is None:  # Only now, since its library takes seconds to load.
                self._plot = plot_pane(self._store)
                self._results.objects = [stack(self._plot), self.downloads]
            self._plot.object = found.plot
        self._refresh()

    def _follow(self, *_: Any) -> None:
        if self._store.tab != "sweep":
            return
        self.ranges.show()
        if self._asked not in (None, self._inquiry()):
            self._worker.cancel()
            self.problem.object = ""
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        """A ranking for other settings is kept out of sight, in case they return."""
        self.stop.visible = self._worker.busy
        if self._worker.busy:
            indices, status = None, f"Simulating… {self.found.share_done:.0%}"
        else:
            asked = self._inquiry()
            indices = self.found.indices if asked == self._asked else None
            status = f"{asked.n_points:,} points of {asked.scenario.runs:,} runs."
        self._results.visible = indices is not None
        self.verdict.object = "" if indices is None else verdict(indices)
        if indices is not None:
            status = " ".join([status, "The lines are 95% intervals.", *map(sentence, indices.attrs["notes"][:2])])
        self.status.object = status

    def _files(self) -> FileMaker:
        indices, source = self.found.indices, self._store.networks.source

        def files() -> Any:
            from epicore.exports import files_of

            if indices is None:
                return {}
            own = source if indices.attrs["scenario"]["network"] in SOURCE_KEYS else None
            return files_of(indices, None, network=own)  # type: ignore[arg-type]

        return files
