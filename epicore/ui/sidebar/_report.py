"""`FileReport`: what reading a visitor's files did, how else they can be read, and what their weights mean."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore._base import Using, reworded
from epicore.io import READ_OPTIONS, ImportReport, ProbabilitySpread, probability_spread
from epicore.ui.parts import Button, Form, Markup, Notices, Text, buttons, columns, sentence, stack, stylesheet
from epicore.ui.state import Store
from ._reader import COLUMNS, FileReader


class ReadChoices:
    """The choices of how one file is read."""

    def __init__(self, on_choice: Callable[..., None]) -> None:
        self.form = Form(READ_OPTIONS, {}, on_choice)

    def offer(self, choices: Mapping[str, Sequence[Any]], options: Mapping[str, Any], report: Any = None) -> None:
        offered = {}
        for key, values in ((key, choices[key]) for key in READ_OPTIONS if key in choices):
            found = getattr(report, key, None) if key in COLUMNS else None
            names = READ_OPTIONS[key].metadata["names"]
            automatic = "Automatic" if found is None or key in options else f"{found} (automatic)"
            offered[key] = {None: automatic} | {value: names.get(value, value) for value in values[:200]}
        self.form.show({key: options.get(key) for key in READ_OPTIONS}, READ_OPTIONS.keys() - offered, choices=offered)
        self.form.visible = bool(offered)


class FileReport(Viewer):
    def __init__(self, store: Store, files: FileReader) -> None:
        super().__init__()
        self._store, self._files, self._measurer = store, files, store.workers.new()
        self.message, self.warning = Notices(files.dismiss), Text(kind="warning")
        self.report, self.spread, self.table = (Markup(stylesheets=[stylesheet("upload")]) for _ in range(3))
        self.columns = ReadChoices(files.choose)
        self.rescale = Button("Rescale to mean α", lambda: store.edit(weights="rescaled"))
        self.ignore = Button("Ignore them", lambda: store.edit(weights="none"))
        self.remove = Button("Remove the table", store.remove_table)
        self._cures = buttons(self.rescale, self.ignore)
        self._weights = stack(self.warning, self._cures, self.spread, gap=6, visible=False)
        self._choices = stack(Markup("<h3>Columns</h3>"), self.message, self.columns.form, gap=6)
        store.param.watch(self._show, ["network", "model", "awaited"])
        files.param.watch(self._show, ["refused", "reading"])
        self._show()

    def __panel__(self) -> pn.Row:
        reports = stack(self.report, self.table, self.remove, gap=6)
        return columns(reports, self._weights, self._choices, basis=270, gap=20)

    def _show(self, *_: Any) -> None:
        store, files, model, table = self._store, self._files, self._store.model, self._store.scenario.attributes_file
        network = store.network if store.awaited is None else None
        report = network.report if network and isinstance(network.report, ImportReport) else None
        self.report.param.update(object=_listed("Import report", report), visible=bool(report))
        self.table.object = _listed(f"Table of nodes: {table}", network and network.node_report)
        self.table.visible = self.remove.visible = table is not None

        own, refused = store.networks.find(store.scenario), files.refused if files.refuses_present_file else None
        self.message.show(error=refusal_of(refused))
        if refused is not None and refused.result.choices:
            self.columns.offer(refused.result.choices, refused.options)
        elif own is not None and files.file_of(own):
            self.columns.offer(own.report.choices, dict(store.scenario.read_options), own.report)
        else:
            self.columns.offer({}, {})
        self._choices.visible = self.columns.form.visible or self.message.visible

        in_steps = report and not model.clock.continuous and not store.shown.reads_times
        if network and in_steps and network.outgoing.weights is not None and network.n_edges:
            self._measurer.start(lambda: probability_spread(network, model), self._show_spread)
        else:
            self._measurer.cancel()
            self._show_spread(None)

    def _show_spread(self, spread: ProbabilitySpread | None) -> None:
        self.spread.object, self._weights.visible = _histogram(spread) if spread else "", spread is not None
        self.warning.object = (spread and spread.warning) or ""
        self._cures.visible = bool(self.warning.object) and self._store.scenario.weights == "native"


def refusal_of(attempt: Any) -> str:
    return _worded(str(attempt.result), attempt.result.choices) if attempt else ""


def _listed(title: str, report: Any) -> str:
    heading = f"<h3>{html.escape(title)}</h3>"
    if not report:
        return heading
    choices = getattr(report, "choices", {})  # A table of nodes has none.
    doubts = [f'<p class="warning">{html.escape(_worded(text, choices))}</p>' for text in report.warnings]
    facts = "".join(f"<li>{html.escape(text)}</li>" for text in report.sentences())
    return f'{heading}{"".join(doubts)}<ul class="report">{facts}</ul>'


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
