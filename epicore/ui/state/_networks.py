"""`OwnNetworks`: the networks and tables of nodes that one visitor has brought, which no other may reach."""

from collections.abc import Hashable
from typing import Any

from epicore._base import shown
from epicore.io import NodeRows
from epicore.network import Network
from epicore.scenario import SOURCE_KEYS, Fetched, Scenario
from ._cache import CACHE, Key
from ._limits import Limits, contacts_in

_MOST_KEPT = 24
_MOST_TABLES = 6
_LARGEST_KEPT = 3  # So many networks of the greatest size allowed, or more that are smaller.


def source_of(scenario: Scenario) -> str:
    """Names the visitor's own network, however its file was read. It is empty for all that epicore supplies."""
    in_memory = "-".join(filter(None, [scenario.fingerprint, scenario.checksum]))
    return {"file": scenario.checksum or scenario.file, "memory": in_memory}.get(scenario.network, "")


def options_of(scenario: Scenario) -> dict[str, Any]:
    """How the scenario's file is read."""
    return dict(scenario.read_options) | ({"timed": True} if scenario.reads_times else {})


class OwnNetworks:
    def __init__(self, visitor: str, limits: Limits) -> None:
        self._visitor, self._room = visitor, _LARGEST_KEPT * (limits.nodes + limits.edges)
        self._owner: str | None = None  # It stays set, for work that outlives the visitor.
        self._networks: list[tuple[Scenario, Network]] = []  # The last used first, each with a scenario that names it.
        self._tables: list[NodeRows] = []  # The last used first.
        self.read_options: dict[str, Any] = {}  # By source, for each file that a scenario has waited for.
        self.table_options: dict[str, Any] = {}  # Likewise for tables of nodes, by checksum or else by name.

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
        return {source: f"{name} ({source[:6]})" if alike.count(name) > 1 else name for source, name in names.items()}

    def latest(self, source: str) -> Network | None:
        return next((network for scenario, network in self._networks if source_of(scenario) == source), None)

    def find(self, scenario: Scenario) -> Network | None:
        if scenario.network not in SOURCE_KEYS:
            return None
        return next((own for _, own in self._networks if scenario.names(own)), None)

    def keep_table(self, rows: NodeRows) -> None:
        self._owner, self._tables = self._visitor, [rows, *self._tables][:_MOST_TABLES]

    def table_of(self, scenario: Scenario) -> NodeRows | None:
        def is_named(rows: NodeRows) -> bool:
            checksum = scenario.attributes_checksum
            same_file = rows.checksum == checksum if checksum else rows.name == scenario.attributes_file
            return same_file and dict(rows.options) == dict(scenario.attributes_options)

        return next(filter(is_named, self._tables), None) if scenario.attributes_file else None

    def lacking(self, scenario: Scenario) -> list[str]:
        """What the scenario names and the page does not have, as a sentence calls it."""
        network, lacks = self.find(scenario), []
        if scenario.network in SOURCE_KEYS and network is None:
            lacks.append(f"the file {shown(scenario.file)}" if scenario.network == "file" else "a network of your own")
        if (
            scenario.attributes_file
            and self.table_of(scenario) is None
            and not (network and scenario.has_table(network))
        ):
            lacks.append(f"the table of nodes {shown(scenario.attributes_file)}")
        return lacks

    def wait_for(self, scenario: Scenario) -> None:
        """Its files are read as it says, when they come."""
        self.read_options[source_of(scenario)] = options_of(scenario)
        if scenario.attributes_file:
            self.table_options[scenario.attributes_checksum or scenario.attributes_file] = dict(
                scenario.attributes_options
            )

    def source(self, scenario: Scenario) -> Fetched:
        """The `source` of `Scenario.build_network`. It never reads the server's files."""
        if lacks := self.lacking(scenario):
            raise ValueError(f"{lacks[0]} is not here; drop its file in")
        return Fetched(self.find(scenario), self.table_of(scenario))

    def key(self, *parts: Hashable) -> Key:
        """A key for shared work, which is this visitor's alone once a network of their own may be involved."""
        networks = tuple(part.network_key() for part in parts if isinstance(part, Scenario))
        return Key(self._owner, (parts, networks))

    def forget(self) -> None:
        self._networks.clear()
        self._tables.clear()
        CACHE.forget(self._visitor)
