"""`OwnNetworks`: the networks and tables of nodes that one visitor has brought, which no other may reach."""

from collections.abc import Hashable, Mapping
from typing import Any

from epicore._base import shown
from epicore.network import Network
from epicore.scenario import SOURCE_KEYS, Scenario
from ._cache import CACHE, Key
from ._limits import Limits, contacts_in

NodeTable = Mapping[str, Mapping[Hashable, Any]]  # By attribute, and then by label.

_MOST_KEPT = 24
_LARGEST_KEPT = 3  # So many networks of the greatest size allowed, or more that are smaller.


def source_of(scenario: Scenario) -> str:
    """Names the visitor's own network, however its file was read. It is empty for all that epicore supplies."""
    return {"file": scenario.checksum or scenario.file, "memory": scenario.fingerprint}.get(scenario.network, "")


def options_of(scenario: Scenario) -> dict[str, Any]:
    """How the scenario's file is read."""
    return dict(scenario.read_options) | ({"timed": True} if scenario.reads_times else {})


class OwnNetworks:
    def __init__(self, visitor: str, limits: Limits) -> None:
        self._visitor, self._room = visitor, _LARGEST_KEPT * (limits.nodes + limits.edges)
        self._owner: str | None = None  # It stays set, for work that outlives the visitor.
        self._networks: list[tuple[Scenario, Network]] = []  # The last used first, each with a scenario that names it.
        self._tables: dict[str, NodeTable] = {}
        self._edition = 0
        self.read_options: dict[str, Any] = {}  # By source, for each file that a scenario has waited for.

    def keep(self, network: Network) -> list[str]:
        """Returns the names of those that had to make room. Earlier readings of a file go before any file does."""
        self._owner, before = self._visitor, self.names()
        others = [entry for entry in self._networks if entry[1] is not network]
        self._networks = kept = [(Scenario(network=network), network), *others]
        while (
            len(kept) > _MOST_KEPT
            or sum(own.n_nodes + max(own.n_edges, contacts_in(own) // 2) for _, own in kept[1:]) > self._room
        ):
            sources = [source_of(scenario) for scenario, _ in kept]
            repeats = [place for place, source in enumerate(sources) if source in sources[:place]]
            del kept[repeats[-1] if repeats else -1]
        return [name for source, name in before.items() if self.latest(source) is None]

    def names(self) -> dict[str, str]:
        """What to call each source."""
        names: dict[str, str] = {}
        for scenario, network in self._networks:
            names.setdefault(source_of(scenario), scenario.file or f"Your network of {network.n_nodes:,} nodes")
        alike = list(names.values())
        return {source: name + f" ({source[:6]})" * (alike.count(name) > 1) for source, name in names.items()}

    def latest(self, source: str) -> Network | None:
        return next((network for scenario, network in self._networks if source_of(scenario) == source), None)

    def find(self, scenario: Scenario) -> Network | None:
        if scenario.network not in SOURCE_KEYS:
            return None
        # Networks that differ only in node attributes have one fingerprint, so the scenario's own comes first.
        networks = sorted((own for _, own in self._networks), key=lambda own: own is not scenario.held)
        return next(filter(scenario.names, networks), None)

    def lack(self, scenario: Scenario) -> bool:
        return scenario.network in SOURCE_KEYS and self.find(scenario) is None

    def source(self, scenario: Scenario) -> Network:
        """The `source` of `Scenario.build_network`. It never reads the server's files."""
        if (network := self.find(scenario)) is None:
            raise ValueError(f"the network {shown(scenario.file or 'of this scenario')} is not here; drop its file in")
        return network

    def attach(self, scenario: Scenario, table: NodeTable) -> None:
        """From now on the scenario's network has these attributes."""
        place = source_of(scenario) or scenario.network
        self._tables[place] = {**self._tables.get(place, {}), **table}
        self._owner, self._edition = self._visitor, self._edition + 1

    def with_tables(self, scenario: Scenario, network: Network) -> Network:
        if (table := self._tables.get(source_of(scenario) or scenario.network)) is None:
            return network
        columns = {name: list(map(values.get, network.labels)) for name, values in table.items()}
        return network.with_attributes(columns).changed(recipe=network.recipe)

    def key(self, *parts: Hashable) -> Key:
        """A key for shared work, which is this visitor's alone once a network of their own may be involved."""
        networks = tuple(part.network_key() for part in parts if isinstance(part, Scenario))
        return Key(self._owner, (parts, networks, self._edition))

    def forget(self) -> None:
        self._networks.clear()
        self._tables.clear()
        CACHE.forget(self._visitor)
