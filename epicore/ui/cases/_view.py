"""`CasesView`: fit a line list, and show the rates, the likeliest chain on the network, and the infectors."""

import functools
from collections.abc import Iterator
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore._base import csv_bytes, pd
from epicore.studies import CaseFit, case_rounds, estimate_name
from epicore.ui.animation import Player
from epicore.ui.parts import (
    SCROLLING,
    Button,
    Downloads,
    Markup,
    Text,
    buttons,
    card,
    cell,
    columns,
    sentence,
    stack,
    table,
)
from epicore.ui.state import Store
from ._form import CaseForm
from ._question import case_arguments

_FILES = {"summary.csv": "Estimates", "infectors.csv": "Infectors", "risk.csv": "Risks", "chain.csv": "Likeliest chain"}
_MOST_ROWS = 300
_LAYOUT = """
:host { display: flex; flex-flow: row wrap; gap: 12px; align-items: flex-start }
:host > .list { flex: 1 1 270px; width: auto; min-width: 0 }
:host > .result { flex: 999 1 480px; width: auto; min-width: 0 }
"""


class CasesView(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker = store, store.workers.new(heavy=True)
        self.fit: CaseFit | None = None
        self._asked: Any = None
        self.form, self._player = CaseForm(store), Player(store, lambda *_: None, choose_tool=False, loop=False)
        self.start, self.stop = Button("Fit", self.run, main=True), Button("Cancel", self._worker.cancel, visible=False)
        self.status, self.problem, self.notes = Text(kind="muted"), Text(kind="error"), Text(kind="warning")
        self.estimates = Markup(stylesheets=[SCROLLING])
        self.infectors = Markup(stylesheets=[SCROLLING], styles={"--most": "440px"})
        self.files = Downloads(store, self._files, groups={"Save": _FILES})
        self._chain = stack(columns(self._player.canvas, self.infectors, basis=300), self.files, visible=False)
        self.form.param.watch(self._refresh, ["text", "reading", "until", "estimated"], precedence=1)
        store.param.watch(self._refresh, ["scenario", "shown"])
        self._worker.param.watch(self._refresh, "busy")
        self._refresh()

    def __panel__(self) -> pn.Row:
        top = buttons(self.start, self.stop), self.status, self.problem, self.notes, self.estimates
        result = card(*top, self._chain, css_classes=["result"])
        return pn.Row(
            card(self.form, css_classes=["list"]), result, stylesheets=[_LAYOUT], sizing_mode="stretch_width", margin=0
        )

    def _question(self) -> Any:
        form = self.form
        return self._store.scenario.essential(), form.text, form.reading, form.until, form.estimated

    def run(self) -> None:
        store, scenario, form = self._store, self._store.scenario.essential(), self.form
        if (line_list := form.line_list) is None:
            return
        until, estimated = form.until, form.estimated
        self.fit, self._asked, self.problem.object = None, self._question(), ""

        def work() -> Iterator[tuple[CaseFit, dict[str, str]]]:
            arguments = case_arguments(scenario, store.resolve(scenario), line_list, until, estimated)
            store.limits.check_network(arguments["network"])
            for fit in case_rounds(**arguments, workers=1):
                yield fit, {"estimates": _estimates(fit), "infectors": _infectors(fit)}

        self._worker.start(work, self._show, lambda reason: self.problem.param.update(object=sentence(reason)))

    def _show(self, result: tuple[CaseFit, dict[str, str]]) -> None:
        self.fit, tables = result
        self.estimates.object, self.infectors.object = tables["estimates"], tables["infectors"]
        zero = self.fit.time_zero
        since = (
            f" Time 0 is {zero.day} {zero:%B %Y}."
            if isinstance(zero, pd.Timestamp)
            else f" Time 0 is the list's {zero}."
            if zero
            else ""
        )
        self._player.show(self.fit.network, self.fit.trace(), note=f"The likeliest chain, of many.{since}")
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        if self._asked not in (None, self._question()):
            self._asked, self.fit, self.problem.object = None, None, ""
            self._worker.cancel()
        fit, busy = self.fit, self._worker.busy
        self.start.disabled, self.stop.visible = busy or self.form.line_list is None, busy
        self._chain.visible = self.estimates.visible = fit is not None
        self.notes.object = " ".join(map(sentence, fit.notes)) if fit and not busy else ""
        if busy:
            self.status.object = f"Fitting: {fit.sweeps:,} sweeps so far…" if fit else "Fitting…"
        else:
            disease = self._store.scenario.uncalibrated_model().title
            self.status.object = (
                "" if fit else f"It is fitted with the sidebar's disease, {disease}, and its durations."
            )

    def _files(self) -> Any:
        if (fit := self.fit) is None:
            return dict
        tables = dict(
            zip(_FILES, (fit.summary, fit.infectors, fit.risk, lambda: fit.trace().to_dataframe()), strict=True)
        )
        return lambda: {name: functools.partial(lambda make: csv_bytes(make()), make) for name, make in tables.items()}


def _estimates(fit: CaseFit) -> str:
    rows = [
        [
            cell(estimate_name(key), f"per pair and {fit.model.clock.noun}" if key.startswith("relations.") else ""),
            *(
                cell(text, number=True)
                for text in (
                    f"{row.median:.2g}",
                    f"{row.low:.2g} to {row.high:.2g}",
                    f"{row.r_hat:.2f}",
                    f"{row.ess:,.0f}",
                )
            ),
        ]
        for key, row in zip(fit.samples, fit.summary().itertuples(), strict=True)
    ]
    headings = [cell(text, number=True, tag="th") for text in ("Estimate", "90% interval", "R‑hat", "Effective draws")]
    return table("Estimates", [cell("Setting", tag="th"), *headings], rows)


def _infectors(fit: CaseFit) -> str:
    likeliest = fit.infectors().drop_duplicates("case").head(_MOST_ROWS)
    rows = [
        [cell(case), cell("first, or outside" if pd.isna(infector) else infector), cell(f"{chance:.0%}", number=True)]
        for case, infector, chance in likeliest.itertuples(index=False)
    ]
    return table(
        "Infectors",
        [cell("Case", tag="th"), cell("Likeliest infector", tag="th"), cell("Chance", number=True, tag="th")],
        rows,
    )
