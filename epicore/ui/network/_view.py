"""`NetworkTab`: the shape of the network that the outbreak runs on."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.network import Network, TemporalNetwork
from epicore.networks import PopulationReport, Structure
from epicore.ui.parts import Form, Markup, Text, card, columns, plot_pane, sentence, stack
from epicore.ui.state import Store

_TILES = """
dl { display: grid; gap: 14px 20px; grid-template-columns: repeat(auto-fill, minmax(135px, 1fr)); margin: 0; }
dt { color: var(--ec-muted, inherit); font-size: 14px; }
dd { margin: 0; font-size: 22px; font-weight: 700; font-variant-numeric: tabular-nums; }
dd.muted { font-size: 14px; font-weight: 400; }
"""
_BY_AGE = "Contacts by age"
_MOST_SETTINGS = 12
_SETTING = declare(param.String, None, "Setting", "Count only the contacts of one type.")
_CAPTIONS = {
    "Ages": "How many people there are of each age.",
    _BY_AGE: "A column shows how many contacts of each age one person has, on average.",
    "Degrees": "A straight line on two logarithmic axes is a power law: a few hubs with very many neighbours.",
    "Strengths": "A node's strength is the sum of its edges' weights.",
    "Clustering by degree": "The share of a node's pairs of neighbours that are joined. Theories assume it is near 0.",
    "Neighbours' mean degree": "Where it falls with degree, hubs keep apart; where it rises, they meet each other.",
    "Path lengths": "The fewest edges between two nodes of the largest component.",
    "Box covering": "Boxes of nodes less than ℓ apart. A fractal gives a straight line; a small world bends down.",
    "Components": "An outbreak never leaves the component in which it starts.",
}


class Measured(NamedTuple):
    tiles: str
    plots: dict[str, Any]
    by_setting: dict[str | None, Any]  # The contact matrix of all relations, and of each.


class NetworkTab(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker = store, store.workers.new(heavy=True)
        self._network: Network | None = None
        self.status, self.tiles, self.plots = Text(kind="muted"), Markup(stylesheets=[_TILES]), columns(basis=380)
        self._cards: dict[str, pn.Column] = {}
        self._by_setting: dict[str | None, Any] = {}
        self.setting = Form({"setting": _SETTING}, {}, self._show_setting)
        store.param.watch(self._refresh, ["tab", "network"])
        self._refresh()

    def __panel__(self) -> pn.Column:
        return stack(card(self.tiles, self.status, title="The network's shape"), self.plots)

    def _refresh(self, *_: Any) -> None:
        store, network = self._store, self._store.network
        if store.tab != "network" or network is None or network is self._network:
            return
        self._network, self.status.object = network, "Measuring…"
        key = store.networks.key("structure", store.shown.network_key())
        self._worker.start(lambda: _measure(network), self._show, self._refuse, key=key)

    def _show(self, measured: Measured) -> None:
        self.tiles.object = measured.tiles
        if not measured.plots:
            return
        for title, plot in measured.plots.items():
            if title not in self._cards:
                self._cards[title] = card(plot_pane(self._store), Text(_CAPTIONS[title], kind="muted"), title=title)
                if title == _BY_AGE:
                    self._cards[title].append(self.setting)
            self._cards[title][1].object = plot
        if measured.by_setting:
            self._by_setting, chosen = measured.by_setting, self.setting.state["values"]["setting"]
            self._show_setting(chosen if chosen in measured.by_setting else None)
        if (wanted := [self._cards[title] for title in measured.plots]) != self.plots.objects:
            self.plots.objects = wanted
        self.status.object = _caveat(self._network)

    def _show_setting(self, setting: str | None) -> None:
        self._cards[_BY_AGE][1].object = self._by_setting[setting]
        choices = {name: name or "All" for name in self._by_setting}
        self.setting.show({"setting": setting}, ["setting"] if len(choices) == 1 else [], choices={"setting": choices})

    def _refuse(self, reason: str) -> None:
        self.status.object, self.tiles.object, self.plots.objects = sentence(reason), "", []


def _caveat(network: Network | None) -> str:
    if network is None:
        return ""
    said = ["These measures take every edge to go both ways."] if network.directed else []
    if isinstance(network, TemporalNetwork):
        said.append(f"The record has {network.summary()}. This is the network of all pairs that ever meet.")
    if isinstance(network.report, PopulationReport):
        said += [*network.report.sentences(), *network.report.warnings]
    return " ".join(said)


def _measure(network: Network) -> Iterator[Measured]:
    from epicore.plots import contact_matrix, exact_structure, panels

    measures = Structure(network)
    tiles = _tiles(measures, exact_structure(network))
    yield Measured(tiles, {}, {})
    plots, by_setting = panels(measures), dict[str | None, Any]()
    if _BY_AGE in plots:
        settings = measures.network.relations if 1 < len(network.relations) <= _MOST_SETTINGS else ()
        by_setting = {None: plots[_BY_AGE]} | {name: contact_matrix(measures.contact_matrix(name)) for name in settings}
    yield Measured(tiles, plots, by_setting)


def _tiles(measures: Structure, exact: Any) -> str:
    summary = measures.summary()
    nodes, sampled = summary["nodes"], measures.paths_sampled
    tiles = {  # Name, format, the key of the exact value, and a remark.
        "nodes": ("Nodes", ",", "nodes", ""),
        "edges": ("Edges", ",", "edges", ""),
        "mean_degree": ("Mean degree", ",.2f", "mean_degree", f"largest {summary['max_degree']:,}"),
        "clustering": ("Clustering", ".3f", "clustering", f"transitivity {measures.transitivity:.3f}"),
        "assortativity": ("Assortativity", ".3f", "assortativity", ""),
        "mean_path_length": (
            "Mean path",
            ",.2f",
            "mean_path",
            f"sampled, ± {2 * measures.mean_path_error:.2f}" if sampled else "",
        ),
        "diameter": ("Diameter", ",", "diameter", "at least" if sampled else ""),
        "components": ("Components", ",", "", f"largest holds {summary['largest_component'] / nodes:.1%}"),
        "box_dimension": (
            "Box dimension",
            ".2f",
            "dimension",
            math.isnan(measures.box_dimension) * "too small a world",
        ),
    }
    if measures.network.outgoing.weights is not None:
        tiles["mean_strength"] = ("Mean strength", ",.2f", "", "")

    def written(value: float, form: str) -> str:
        return "–" if math.isnan(value) else format(value, form).replace("-", "−")

    parts = []
    for key, (name, form, exact_key, remark) in tiles.items():
        formula = f"exact: {written(getattr(exact, exact_key), form)}" if exact and exact_key else ""
        remarks = "".join(f'<dd class="muted">{text}</dd>' for text in (formula, remark) if text)
        parts.append(f"<div><dt>{name}</dt><dd>{written(summary[key], form)}</dd>{remarks}</div>")
    return f"<dl>{''.join(parts)}</dl>"
