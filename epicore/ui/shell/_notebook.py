"""`explore`: the dashboard in a notebook."""

import functools
import sys
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore.model import Model
from epicore.network import Network, checked_network
from epicore.scenario import Scenario
from epicore.simulation import Runs
from epicore.ui.animation import Animation
from epicore.ui.outbreak import LiveCurves
from epicore.ui.parts import FONT, Button, keep_styles_inline, palette, stack
from epicore.ui.sidebar import Controls, Upload
from epicore.ui.state import OPENING, OWN_MACHINE, TABS, Store
from ._stage import ROOM
from ._views import messages, tab


class Explorer(Viewer):
    """The dashboard, and what it now shows. `animation`, `curves` and `controls` can each be displayed alone."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self._store = Store(_with_its_network(scenario), limits=OWN_MACHINE, dark=pn.config.theme == "dark")
        self._settle()

    @property
    def scenario(self) -> Scenario:
        """The experiment as the controls have left it. Assign another to show that."""
        self._store.workers.wait()
        return self._store.shown

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            raise ValueError(f"scenario is an epicore.Scenario; got a {type(scenario).__name__}")
        before = self._store.scenario
        self._store.load(_with_its_network(scenario))
        try:
            self._settle()
        except ValueError:
            self._store.load(before)
            raise

    @property
    def result(self) -> Runs:
        """All the runs of `scenario`; it waits for any still being simulated."""
        self._store.workers.wait()
        return self._store.runs_alone

    @functools.cached_property
    def animation(self) -> pn.Column:
        return self._framed(Animation(self._store), max_width=720)

    @functools.cached_property
    def curves(self) -> pn.Column:
        return self._framed(LiveCurves(self._store), max_width=720)

    @functools.cached_property
    def controls(self) -> pn.Column:
        return self._framed(*messages(self._store), Controls(self._store), max_width=360)

    def __panel__(self) -> pn.Column:
        return self._whole

    @functools.cached_property
    def _whole(self) -> pn.Column:
        store, upload = self._store, Upload(self._store)
        keys = [key for key in TABS if key != "class"]  # Phones cannot reach a notebook.
        tabs = pn.Tabs(*((TABS[key], stack()) for key in keys), sizing_mode="stretch_width", margin=0)

        def open_tab(*_: Any) -> None:
            tabs.active = keys.index(store.tab)
            if not tabs[tabs.active].objects:
                tabs[tabs.active].objects = [stack(tab(store.tab, store, upload), margin=(12, 0, 0, 0), styles=ROOM)]

        tabs.param.watch(lambda event: store.param.update(tab=keys[event.new]), "active")
        store.param.watch(open_tab, "tab")
        open_tab()
        history = store.history
        undo = Button("Undo", history.undo, disabled=history.param.can_undo.rx.not_())
        redo = Button("Redo", history.redo, disabled=history.param.can_redo.rx.not_())
        steps = pn.Row(undo, redo, margin=0, styles={"gap": "8px"})
        sidebar = stack(steps, Controls(store, upload), styles={"flex": "1 1 270px"})
        main = stack(*messages(store, upload), tabs, styles={"flex": "99 1 420px"})
        return self._framed(pn.FlexBox(sidebar, main, gap="16px", sizing_mode="stretch_width"))

    def _settle(self) -> None:
        store = self._store
        if store.awaited is not None and (nodes := store.scenario.fetched().nodes) is not None:
            store.add_table(nodes)
        store.workers.wait()
        if store.awaited is not None:
            raise ValueError(store.obstacle)

    def _framed(self, *views: Any, **options: Any) -> pn.Column:
        """The views on their own background, so that they are legible in any theme of the notebook."""
        colours = palette(self._store.dark)
        variables = {f"--ec-{name}": colour for name, colour in {**colours._asdict(), "border": colours.grid}.items()}
        looks = {"background": colours.surface, "color": colours.text, "font-family": FONT, "padding": "12px"}
        frame = stack(*views, gap=12, styles={**variables, **looks}, **options)
        keep_styles_inline(frame)
        self._store.workers.wait()  # The first display must be whole: later messages may arrive before it is drawn.
        return frame

    def __repr__(self) -> str:
        return f"<Explorer of {self._store.shown!r}>"


def _with_its_network(scenario: Scenario) -> Scenario:
    """Unlike a server's, this disk is the visitor's own."""
    network = scenario.fetched().network
    return scenario if network is None or network is scenario.held else scenario.holding(network)


def explore(network: Network | Scenario | None = None, model: Model | None = None) -> Explorer:
    """The dashboard for a notebook, on your own network and model, or scenario, if you give them.

    It needs no internet. Leave the result as a cell's last line to show it; later cells can read its `scenario` and
    `result`.

    Assigning a `scenario` that cannot run raises ValueError and changes nothing. `result` equals `epicore.run` of the
    scenario, and waits for runs that are still being simulated. `animation`, `curves` and `controls` are parts to show
    on their own, and follow each other.
    """
    scenario = (network if isinstance(network, Scenario) else OPENING).overridden({"model": model})
    if network is not None and not isinstance(network, Scenario):
        first_cases = min(OPENING.initial, -(-checked_network(network).n_nodes // 100))
        scenario = scenario.replace(network=network, initial=first_cases)
    if "ipykernel" in sys.modules:
        # Inline, so that nothing is fetched; and every time, since running a cell again discards its earlier output.
        pn.extension("filedropper", inline=True)
    return Explorer(scenario)
