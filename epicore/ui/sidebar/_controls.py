"""The sidebar: a few controls, and folded groups for the rest."""

from collections.abc import Sequence
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore._base import declarations
from epicore.model import FACTORS, USUAL_PARAMETERS
from epicore.networks import NetworkParameters
from epicore.ui.parts import MORE, RUNS, VACCINATION, Button, Fold, stack
from epicore.ui.state import Store
from ._age_tables import AgeTables
from ._interventions import InterventionEditor
from ._people import FactorEditor, StartEditor
from ._relations import RelationEditor
from ._scenario_form import ScenarioForm, has_times, own_names
from ._seasons import BirthEditor, SeasonEditor

_SPREAD = ("model", "transmission", "r0", "by_r0", *USUAL_PARAMETERS, "contacts", "bias", "weights", "mean_weight")
_TIMES = ("repeat", "start_at", "unit")


class Controls(Viewer):
    """Every control of the scenario. `upload` goes under those of the network."""

    def __init__(self, store: Store, upload: Any = None, **params: Any) -> None:
        super().__init__()
        self._store = store
        self._relations: pn.Column | None = None
        self._numbers: Fold | None = None
        self._runs = Fold(
            RUNS.title,
            lambda: stack(self._with_chosen(RUNS.keys, "initial_nodes", "first cases"), StartEditor(store), gap=8),
        )
        self._vaccination = Fold(
            VACCINATION.title, lambda: self._with_chosen(VACCINATION.keys, "vaccinated", "vaccinated")
        )
        self._interventions = Fold("Interventions", lambda: InterventionEditor(store))
        self._more = Fold(
            MORE.title,
            lambda: stack(
                ScenarioForm(store, MORE.keys),
                SeasonEditor(store),
                BirthEditor(store),
                *(FactorEditor(store, key) for key in FACTORS),
                gap=8,
            ),
        )
        self._times: pn.Column | None = None
        self._age_tables: AgeTables | None = None
        self._reread = None if upload is None else upload.files.read_times
        self._spread = ScenarioForm(store, _SPREAD, headings={"model": "Spread"}, margin=(10, 0)).form
        self._layout = stack(
            ScenarioForm(store, ("network", *declarations(NetworkParameters)), margin=(0, 0, 10, 0)),
            *([] if upload is None else [upload]),
            self._spread,
            self._runs,
            self._vaccination,
            self._interventions,
            self._more,
            gap=0,
            **params,
        )
        store.param.watch(self._show, "scenario")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show(self, *_: Any) -> None:
        scenario = self._store.scenario
        if scenario.weights == "relations" and self._relations is None:
            self._relations = stack(RelationEditor(self._store), margin=(0, 0, 10, 0))
            self._layout.insert(self._layout.index(self._spread) + 1, self._relations)
        if self._relations is not None:
            self._relations.visible = scenario.weights == "relations"
        if (names := own_names(scenario)) and self._numbers is None:
            self._numbers = Fold("The model's numbers", lambda: ScenarioForm(self._store, ["parameters"]))
            self._layout.insert(self._layout.index(self._runs), self._numbers)
        if self._numbers is not None:
            changed = [name for name in names if name in scenario.given()] if scenario.preset else names
            self._numbers.param.update(visible=bool(names), note=", ".join(changed).replace("_", " "))
        if scenario.network == "population" and self._age_tables is None:
            self._age_tables = AgeTables(self._store)
            self._layout.insert(1, self._age_tables)
        if (timed := has_times(self._store)) and self._times is None:
            form = ScenarioForm(self._store, ("timing", *_TIMES), self._reread, headings={"timing": "Contacts in time"})
            self._times = stack(form, margin=(0, 0, 10, 0))
            self._layout.insert(1, self._times)
        if self._times is not None:
            self._times.visible = timed
        first = [f"{len(scenario.initial_nodes):,} chosen"] if scenario.initial_nodes else []
        self._runs.note = " + ".join([*first, *(scenario.start or ())])
        more = [key for key in ("time", "unit", "shuffle", *FACTORS) if getattr(scenario, key) not in (None, "none")]
        more += [name for key, name in (("forcing", "seasons"), ("lifespan", "births")) if getattr(scenario, key)]
        self._more.note = ", ".join(more) or "R₀, time, null models"
        share = f"{100 * scenario.vaccinated_fraction:g}%" if scenario.vaccinated_fraction else ""
        chosen = f"{len(scenario.vaccinated):,} chosen" if scenario.vaccinated else ""
        self._vaccination.note = " + ".join(filter(None, [share, chosen]))
        self._interventions.note = ", ".join(dict.fromkeys(each.legend for each in scenario.interventions))

    def _with_chosen(self, keys: Sequence[str], chosen: str, noun: str) -> pn.Column:
        """Controls for `keys`, and a way to undo the clicks that filled the list `chosen`."""
        store = self._store
        clear = Button("", lambda: store.edit(**{chosen: ()}))

        def show(*_: Any) -> None:
            count = len(getattr(store.scenario, chosen))
            clear.param.update(label=f"Clear the {count:,} chosen as {noun}", visible=count > 0)

        store.param.watch(show, "scenario")
        show()
        return stack(clear, ScenarioForm(store, keys), gap=10)
