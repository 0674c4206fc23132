"""`Player`: the canvas component, and the work that keeps its network and layout current."""

from collections.abc import Callable, Sequence
from typing import Any

import param

from epicore._base import Floats, Ints
from epicore.model import Model
from epicore.network import Network, TemporalNetwork
from epicore.networks import LAYOUTS, layout_key, layouts_for
from epicore.simulation import Trace
from epicore.ui.parts import Component, Packable
from epicore.ui.state import PREDICTED_RISK, Store, Worker
from . import _payloads

_SCRIPTS = ("timeline", "camera", "drawing", "edges", "painter", "gestures", "controls", "player")
MOST_NODES = 1_000_000
_LIGHT_SIZE = 12_000  # Nodes and edges that are laid out in a moment.
_FEW_EVENTS = 30_000  # They are packed in under a millisecond, which is less than a thread's turn costs.
_FEW_NODES = 2000


def _prepare(worker: Worker, work: Callable[[], Any], send: Callable[[Any], None], *, at_once: bool) -> None:
    if at_once:
        worker.cancel()
        send(work())
    else:
        worker.start(work, send)


class Canvas(Component):
    graph = param.Parameter()
    places = param.Parameter()
    run = param.Parameter()
    groups = param.Parameter()
    marked = param.List(doc="The nodes that the visitor has chosen.")
    captions = param.List(doc="Words to stand beside some nodes: for each, its number and the words.")
    note = param.String()
    dark = param.Boolean()
    loop = param.Boolean(default=True)
    store_name = param.String(doc="If set, each step shown is announced in the browser under this name.")
    choose_tool = param.Boolean(default=True)
    layouts = param.List()
    colourings = param.List()
    # The browser writes the rest.
    tool = param.String(default="infect")
    layout = param.String()
    colour_by = param.String()
    step = param.Integer(doc="The step at which the visitor last stopped.")

    scripts = ("../parts/_packed.js", *(f"{name}.js" for name in _SCRIPTS))
    sheets = ("style.css",)


class Player:
    """Shows networks and runs on a `Canvas`, in the store's layout, colouring and theme.

    `on_pick(action, node)` hears of clicks: "infect" or "vaccinate" with a node's number, or "clear" with None.
    """

    def __init__(self, store: Store, on_pick: Callable[[str, int | None], None], **options: Any) -> None:
        self._store, self._on_pick = store, on_pick
        self._describer, self._placer, self._framer, self._colourer = (store.workers.new() for _ in range(4))
        self.network: Network | None = None
        self.degrees: Ints | None = None  # In the whole network, if only a part of it is shown.
        self._run_note = self._cut = ""
        self._placing = False
        self._risks: Floats | None = None
        self._picked_out: dict[str, Any] | None = None
        self.canvas = Canvas(dark=store.dark, styles={"height": "var(--ec-height, 520px)"}, **options)
        self.canvas.on_msg(lambda event: self._hear(event.data))
        for name in ("layout", "colour_by"):
            self.canvas.param.watch(self._choose, name)
        store.param.watch(lambda _: self.canvas.param.update(dark=store.dark), "dark")
        store.param.watch(lambda _: self._place(), "layout")
        store.param.watch(lambda _: self._colour(), "colour_by")

    def show(
        self,
        network: Network,
        trace: Trace,
        bands: Sequence[dict[str, Any]] = (),
        note: str = "",
        since: int | None = None,
    ) -> None:
        def send(run: dict[str, Any]) -> None:
            self._cut = run["note"]
            self._send(network, run, self._run_note)

        self._run_note = note
        # On timed contacts, finding each frame's links takes a while.
        quick = len(trace.time) <= _FEW_EVENTS and not isinstance(network, TemporalNetwork)
        _prepare(self._framer, lambda: _payloads.run_payload(trace, bands, since), send, at_once=quick)

    def remark(self, note: str) -> None:
        """Say something else of the run that is playing."""
        self._run_note = note
        if self.network is not None:
            self.canvas.note = self._note()

    def show_still(
        self, network: Network, model: Model, cases: Sequence[int], vaccinated: Sequence[int], called: str = ""
    ) -> None:
        """If the cases are `called` something, the legend has only that, in place of the model's states."""
        self._cut = ""
        self._framer.cancel()
        self._send(network, _payloads.still_payload(network, model, cases, vaccinated, called), "")

    def clear(self, note: str = "") -> None:
        self._describer.cancel()
        self._placer.cancel()
        self.network, self._placing = None, False
        self.canvas.param.update(graph=None, run=None, note=note)

    def _send(self, network: Network, run: dict[str, Any], note: str) -> None:
        if network.n_nodes > MOST_NODES:
            self.clear(
                f"The animation shows at most {MOST_NODES:,} nodes; the curves still count all {network.n_nodes:,}."
            )
            return
        changed, self.network = network is not self.network, network
        self._run_note = note
        # The run's own network may be a copy, with its weights in the model's unit.
        self.canvas.param.update(run=Packable(run, network=network.fingerprint), note=self._note())
        if changed:
            self._colour()
            self._place()

    def _note(self) -> str:
        if self._placing:
            return "Laying out the network…"
        thinned = self.network is not None and self.network.n_edges > _payloads.MOST_EDGES
        notes = self._run_note, self._cut, f"{_payloads.MOST_EDGES:,} of the edges are drawn." if thinned else ""
        return " ".join(filter(None, notes))

    def offer_risks(self, risks: Floats | None) -> None:
        """Each node's, by theory, to colour by."""
        if risks is not self._risks:
            self._risks = risks
            self._colour()

    def pick_out(self, groups: dict[str, Any] | None) -> None:
        """Colour these groups of nodes, in place of any attribute."""
        if groups or self._picked_out:
            self._picked_out = groups
            self._colour()

    def _colourings(self, network: Network) -> dict[str, Any]:
        risks = self._risks if self._risks is not None and len(self._risks) == network.n_nodes else None
        return ({} if risks is None else {PREDICTED_RISK: risks.round(2)}) | dict(network.attributes)

    def _fitting(self, network: Network) -> dict[str, str]:
        layouts, store = layouts_for(network), self._store
        return {
            "layout": store.layout if store.layout in layouts else layouts[0],
            "colour_by": store.colour_by if store.colour_by in self._colourings(network) else "",
        }

    def _place(self) -> None:
        if (network := self.network) is None:
            return
        layout, canvas = self._fitting(network)["layout"], self.canvas
        canvas.param.update(
            layouts=[[key, f"{LAYOUTS[key].name} layout"] for key in layouts_for(network)], layout=layout
        )
        self._placer.cancel()
        sent, degrees = canvas.graph, self.degrees

        def described(result: tuple[dict[str, Any], str]) -> None:
            graph, key = result
            if canvas.places and canvas.places["key"] == key:
                return placed(graph, canvas.places)
            self._placing = True
            canvas.note = self._note()
            self._placer.start(
                lambda: _payloads.places_payload(network, layout, key),
                lambda places: placed(graph, places),
                key=self._store.networks.key("layout", key),
                heavy=network.n_edges + network.n_nodes > _LIGHT_SIZE,
            )

        def placed(graph: dict[str, Any], places: dict[str, Any]) -> None:
            self._placing = False
            changes = {"graph": graph, "places": places}
            canvas.param.update({name: value for name, value in changes.items() if value is not getattr(canvas, name)})
            canvas.note = self._note()

        def describe() -> tuple[dict[str, Any], str]:
            graph = sent if sent and sent["key"] == network.fingerprint else _payloads.graph_payload(network)
            graph = graph if degrees is None else graph | {"degree": degrees.astype("int32")}
            return graph, layout_key(network, layout)

        _prepare(self._describer, describe, described, at_once=network.n_edges + network.n_nodes <= _LIGHT_SIZE)

    def _colour(self) -> None:
        if self.network is None:
            return
        if self._picked_out:
            self._colourer.cancel()
            self.canvas.param.update(colourings=[], groups=self._picked_out)
            return
        attributes, name = self._colourings(self.network), self._fitting(self.network)["colour_by"]
        self.canvas.param.update(colourings=list(attributes), colour_by=name)
        _prepare(
            self._colourer,
            lambda: _payloads.groups_payload(attributes[name]) if name else None,
            lambda groups: self.canvas.param.update(groups=groups),
            at_once=not name or self.network.n_nodes <= _FEW_NODES,
        )

    def _choose(self, event: param.parameterized.Event) -> None:
        """Pass on a choice made in the browser, but not the stand-in shown for one that does not fit this network."""
        if self.network is not None and event.new != self._fitting(self.network)[event.name]:
            setattr(self._store, event.name, event.new)

    def _hear(self, message: dict[str, Any]) -> None:
        action, node = message.get("action"), message.get("node")
        if action == "clear":
            self._on_pick(action, None)
        elif (
            action in ("infect", "vaccinate")
            and self.network is not None
            and message.get("network") == self.network.fingerprint  # Not a click on a picture since replaced.
            and isinstance(node, int)
            and 0 <= node < self.network.n_nodes
        ):
            self._on_pick(action, node)
