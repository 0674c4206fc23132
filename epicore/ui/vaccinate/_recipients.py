"""Whom one strategy would vaccinate, under the network's own labels."""

from typing import Any

import pandas as pd
import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import counted, csv_bytes, declare
from epicore.studies import CUT_LINKS, NAMES, chosen_table
from epicore.ui.parts import (
    SCROLLING,
    Button,
    Downloads,
    FileMaker,
    Form,
    Markup,
    Text,
    card,
    cell,
    sentence,
    stack,
    table,
)
from epicore.ui.state import Store, link_keys
from epicore.vaccination import STRATEGIES
from ._parts import TRIED_CUT, cutting, unvaccinated

_DECLARED = {
    "strategy": declare(
        param.Selector, "model_based", "Choose by", "The strategy whose choice is listed.", names=NAMES
    ),
    "doses": declare(
        param.Integer, 10, "Doses", "How many nodes are vaccinated.", bounds=(1, 2**31 - 1), softbounds=(1, 300)
    ),
}
_LINKED = link_keys("vaccinate", *_DECLARED)
_FILE = "vaccinate.csv"
_MOST_LISTED = 200
_REPLACED = ", in place of the earlier doses or cuts; Undo brings those back"
_CUTTING = "The heaviest links, in the same share of all links as the doses are of all nodes."


class Recipients(Viewer):
    strategy = param.Selector(default=_DECLARED["strategy"].default, objects=list(NAMES))
    doses = param.Integer(_DECLARED["doses"].default, bounds=_DECLARED["doses"].bounds)

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker = store, store.workers.new(heavy=True)
        self._asked: tuple[Any, ...] = ()
        self.chosen = pd.DataFrame()
        store.keep_in_link(self, _LINKED)
        self.form = Form.of(self, _DECLARED, columns=True)
        self.caption, self.problem = Text(kind="muted"), Text(kind="error")
        self.table = Markup(stylesheets=[SCROLLING, ":host { --most: 340px; max-width: 640px; }"])
        self.files = Downloads(store, self._prepare_files, groups={"Save": {_FILE: "The list (CSV)"}})
        self._actions = stack(Button("Try it on the outbreak", self.try_out), self.files, gap=8, visible=False)
        store.param.watch(self._refresh, ["shown", "tab"])
        self.param.watch(self._refresh, list(_DECLARED))
        self._refresh()

    def __panel__(self) -> pn.Column:
        return card(self.form, self.caption, self.problem, self.table, self._actions, title="Whom to vaccinate")

    def try_out(self) -> None:
        """In place of all earlier doses and trials, so that each strategy starts from the same outbreak."""
        store, scenario = self._store, self._store.scenario
        others = unvaccinated(store, scenario).interventions
        replaces = scenario.vaccinated or scenario.vaccinated_fraction or others != scenario.interventions
        share = self.doses / store.network.n_nodes if self.strategy == CUT_LINKS else None
        with store.history.one_step():
            if share is None:
                store.edit(vaccinated=self.chosen.iloc[:, 0].tolist(), vaccinated_fraction=0, interventions=others)
            else:
                store.edit(vaccinated=(), vaccinated_fraction=0, interventions=[*others, cutting(share)])
            if not store.error:
                store.put_setting(TRIED_CUT, share)
        if not store.error:
            amount = counted(len(self.chosen), "dose" if share is None else "link")
            store.remark = f"trying “{NAMES[self.strategy]}” with {amount}" + (_REPLACED if replaces else "")
        store.tab = "outbreak"

    def _prepare_files(self) -> FileMaker:
        chosen = self.chosen
        return lambda: {_FILE: lambda: csv_bytes(chosen)}

    def _refresh(self, *_: Any) -> None:
        store, strategy, doses = self._store, self.strategy, self.doses
        if store.shown is None or store.tab != "vaccinate":
            return
        scenario, network, model = unvaccinated(store, store.shown), store.network, store.model
        if self._asked == (asked := (scenario, strategy, doses)):
            return
        self._asked, self.caption.object, self.problem.object, self._actions.visible = asked, "Choosing…", "", False
        self.table.object = ""

        def work() -> pd.DataFrame:
            spared = network.node_numbers(scenario.initial_nodes, "initial")
            return chosen_table(network, model, strategy, doses, scenario.seed_of("vaccination"), spared)

        self._worker.start(work, self._show, self._refuse, key=store.networks.key("recipients", *asked))

    def _show(self, chosen: pd.DataFrame) -> None:
        self.chosen, self._actions.visible = chosen, True
        numeric = [
            name in ("degree", "strength", "weight") and dtype.kind in "if" for name, dtype in chosen.dtypes.items()
        ]
        rows = (
            [
                cell(f"{value:,.6g}" if number else value, number=number)
                for value, number in zip(row, numeric, strict=True)
            ]
            for row in chosen.head(_MOST_LISTED).itertuples(index=False)
        )
        headings = [
            cell(name.capitalize(), number=number, tag="th") for name, number in zip(chosen, numeric, strict=True)
        ]
        self.table.object = table("The strategy's choice", headings, rows)
        rest = f" The first {_MOST_LISTED} of {len(chosen):,} are shown; the file has them all."
        rest = rest if len(chosen) > _MOST_LISTED else ""
        self.caption.object = (_CUTTING if self.strategy == CUT_LINKS else STRATEGIES[self.strategy].doc) + rest

    def _refuse(self, reason: str) -> None:
        self.caption.object, self.table.object, self.problem.object = "", "", sentence(reason)
