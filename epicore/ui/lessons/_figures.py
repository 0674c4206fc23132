"""The papers' figures, run live at their quick size."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.studies import scenarios_on
from epicore.teaching import Findings, Paper, load_study, n_cells, opened, study_figures, verdict_table
from epicore.ui.parts import Form, Markup, Text, columns, sentence, stack, stylesheet, themed
from epicore.ui.state import Limits, Store


class FigureProgress(NamedTuple):
    status: str
    findings: Findings | None = None


class Figures(Viewer):
    def __init__(self, store: Store, papers: Iterable[Paper]) -> None:
        super().__init__()
        self._store, self._worker = store, store.workers.new(heavy=True)
        papers = list(papers)
        self._paths = {key: path for paper in papers for key, path in paper.figures.items()}
        names = {
            key: f"{paper.name}, {_title(path)}" if len(papers) > 1 else _title(path)
            for paper in papers
            for key, path in paper.figures.items()
        }
        choice = declare(param.Selector, "", "Figure", "It is simulated now.", names={"": "Choose one", **names})
        self._form = Form({"figure": choice}, {"figure": ""}, self.open)
        self._status, self._result = Text(kind="muted"), stack(gap=10)
        self._drawn: dict[str, list[Any]] = {}  # Drawing takes the event loop's time, so it is done only once.
        self._layout = stack(self._form, self._status, self._result, gap=10)

    def __panel__(self) -> Any:
        return self._layout

    def open(self, figure: str) -> None:
        self._worker.cancel()
        self._form.show({"figure": figure})
        self._result.objects = []
        self._status.param.update(object="Starting…" if figure else "", kind="muted")
        if figure:
            limits = self._store.limits
            work = functools.partial(_run, self._paths[figure], limits)
            self._worker.start(work, self._show, self._fail, key=self._store.networks.key("figure", figure, limits))

    def _fail(self, reason: str) -> None:
        self._status.param.update(object=sentence(reason), kind="error")

    def _show(self, progress: FigureProgress) -> None:
        self._status.object = progress.status
        if (findings := progress.findings) is not None:
            if findings.study.key not in self._drawn:
                self._drawn[findings.study.key] = self._draw(findings)
            self._result.objects = self._drawn[findings.study.key]

    def _draw(self, findings: Findings) -> list[Any]:
        shown = []
        if findings.missing:
            names = ", ".join(findings.missing)
            shown.append(Text(f"The page reads no files, so it leaves out these networks: {names}.", kind="warning"))
        if findings.rows:
            plots = [themed(self._store, figure) for figure in study_figures(findings)]
            panes = [pn.pane.Bokeh(plot, sizing_mode="stretch_width", margin=0) for plot in plots]
            table = Markup(verdict_table(findings), stylesheets=[stylesheet("verdicts")])
            shown += [Text(findings.study.about), columns(*panes, basis=380), table]
            shown += [Text(sentence(note), kind="muted") for note in (*findings.study.notes, *findings.notes)]
        return shown


@functools.cache
def _title(path: Path) -> str:
    with opened(path, "study") as top:
        return top.get("title", str)


def check_limits(findings: Findings, limits: Limits) -> None:
    for part in findings.parts:
        for scenario in scenarios_on(findings.scenario_of(part), part.axes, part.draws):
            limits.check(scenario, points=n_cells(part))


def _run(path: Path, limits: Limits) -> Iterator[FigureProgress]:
    findings = Findings(load_study(path, quick=True), most_steps=limits.steps)
    check_limits(findings, limits)
    with contextlib.closing(findings.run(workers=1)) as cells:
        for done, _ in enumerate(cells, 1):
            yield FigureProgress(f"Simulating: {done} of {findings.n_cells} points…")
    command = f"epicore reproduce {path.stem} --out DIR{' --data DIR' if findings.missing else ''}"
    yield FigureProgress(f"A quick version. For the full figure: {command}", findings)
