"""From a scenario's keys to its network."""

from collections.abc import Callable, Hashable
from typing import Any

from epicore._base import declarations, shown
from epicore.io import TIME_OPTIONS, read_network, read_node_rows, read_temporal_network
from epicore.network import Network, checked_network, steps_in
from epicore.networks import (
    GENERATORS,
    NetworkParameters,
    ShuffleParameters,
    WeightParameters,
    unused_weight_parameters,
)
from ._changes import TimeParameters, changed, declare_network_unit, in_network_unit, needs_times, unused_changes
from ._source import SOURCE_KEYS, TABLE_KEYS, Fetched, SourceParameters, attribute_digest, unchanged

Source = Network | Fetched | Callable[[Any], Network | Fetched] | None
CHANGE_KEYS = (*declarations(TimeParameters), *declarations(ShuffleParameters))


def shape_keys() -> tuple[str, ...]:
    return (*declarations(NetworkParameters), *SOURCE_KEYS["file"], "fingerprint")


class NetworkKeys(WeightParameters, ShuffleParameters, TimeParameters, NetworkParameters, SourceParameters):
    """The part of a `Scenario` that decides its network."""

    network_unit = declare_network_unit()
    held: Network | None = None  # The network itself, if it was given and not only named.

    def build_network(self, source: Source = None) -> Network:
        """The network, with its table of nodes and its weights.

        Args:
            source: Supplies one that is a file or is held in memory: the `Network` itself, or a function from the
                scenario to it. Unset, a file is read from disk and checked against the checksum.
        """
        unused = self._unused_of_network()
        keys = {key: value for key in CHANGE_KEYS if (value := getattr(self, key)) is not None and key not in unused}
        network = changed(self.source_network(source), keys, self.seed_of("shuffle"))
        if self.weights != "native":
            network = network.with_weights(
                self.weights,
                mean=None if "mean_weight" in unused else self.mean_weight,
                relations=None if "relations" in unused else self.relations,
                seed=self.seed_of("weights"),
            )
        return in_network_unit(network, self.network_unit)

    def source_network(self, source: Source = None) -> Network:
        """As it is read or generated, with its table of nodes."""
        network, nodes = self.fetched(source)
        if network is None:
            network = GENERATORS[self.network].build(self.settings(), self.seed_of("network"))
        return network if nodes is None else network.with_node_rows(nodes)

    def fetched(self, source: Source = None) -> Fetched:
        """Its files, read. With these it can be built anywhere."""
        if callable(source):
            source = source(self) if self.network in SOURCE_KEYS or self.attributes_file else None
        elif source is not None and not isinstance(source, Fetched):
            self._refuse_another(checked_network(source))
        if isinstance(source, Fetched):
            return source
        network = (source or self._read()) if self.network in SOURCE_KEYS else None
        if not self.attributes_file or (network is not None and self.has_table(network)):
            return Fetched(network)
        file = unchanged(self.attributes_file, self.attributes_checksum)
        return Fetched(network, read_node_rows(file, **dict(self.attributes_options)))

    def _read(self) -> Network:
        if self.held is not None and self.names(self.held):
            return self.held
        if self.network == "file":
            read = read_temporal_network if self.reads_times else read_network
            return read(unchanged(self.file, self.checksum), **dict(self.read_options))
        raise ValueError(
            f"this scenario ran on a network held in memory (fingerprint {shown(self.fingerprint)}), which no file or "
            "link holds; pass it as network="
        )

    def names(self, network: Network) -> bool:
        """Whether `network` is the one that this scenario's file or fingerprint stands for."""
        if self.network == "memory":
            return network.fingerprint == self.fingerprint and self.checksum in (None, attribute_digest(network))
        recipe = network.recipe or {}
        return (
            recipe.get("network") == "file"
            and not steps_in(recipe)
            and ("timing" in recipe) == self.reads_times
            and (recipe["checksum"] == self.checksum if self.checksum else recipe["file"] == self.file)
            and dict(recipe.get("read_options", ())) == dict(self.read_options)
            and ("attributes_file" not in recipe or self.has_table(network))
        )

    def has_table(self, network: Network) -> bool:
        recipe = network.recipe or {}
        same_file = self.attributes_file and recipe.get("attributes_checksum", "") == self.attributes_checksum
        return bool(same_file) and dict(recipe["attributes_options"]) == dict(self.attributes_options)

    def _refuse_another(self, network: Network) -> None:
        if not (
            self.names(network) if self.network in SOURCE_KEYS else self.build_network().identity == network.identity
        ):
            raise ValueError(
                f"the network given, {network!r}, is not the one that the scenario names; "
                "to run the scenario on it, use scenario.replace(network=...)"
            )

    def _unused_of_network(self) -> dict[str, str]:
        values, generator = self.settings(), GENERATORS.get(self.network)
        read = generator.keys if generator else SOURCE_KEYS[self.network]
        reason = f"it does not shape this network ({generator.name})" if generator else "the network is your own"
        unused = {key: reason for key in shape_keys() if key not in read}
        unused |= generator.unused(values) if generator else {}
        unused |= {} if self.attributes_file else dict.fromkeys(TABLE_KEYS[1:], "there is no table of nodes")
        return unused | unused_weight_parameters(values) | unused_changes(values, generator is None or generator.timed)

    def network_key(self) -> Hashable:
        """Equal for scenarios whose `build_network` gives the same network."""
        unused = self._unused_of_network()
        shaping = ("network", *shape_keys(), *TABLE_KEYS, *CHANGE_KEYS, *declarations(WeightParameters), "network_unit")
        keys = ((key, getattr(self, key)) for key in shaping if key not in unused)
        seeds = self.seed_of("network"), self.seed_of("weights"), self.shuffle and self.seed_of("shuffle")
        return *keys, *seeds, GENERATORS.get(self.network)  # A generator of the user's own may have been defined anew.

    @property
    def reads_times(self) -> bool:
        """Whether its file is read as a temporal network."""
        return needs_times(self.settings()) or any(key in TIME_OPTIONS for key, _ in self.read_options)

    def seed_of(self, purpose: str) -> int:
        own = getattr(self, f"{purpose}_seed")
        return self.seed if own is None else own

    def size(self) -> tuple[int, int] | None:
        """About how many nodes and edges a generated network will have."""
        generator = GENERATORS.get(self.network)
        return generator.size({key: getattr(self, key) for key in generator.keys}) if generator else None
