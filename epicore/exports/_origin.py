"""The files that say where a result came from, and repeat it."""

import functools
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

from epicore import plots
from epicore._base import AnyPath, declarations, shown
from epicore.io import ImportReport, read_bytes
from epicore.network import Network
from epicore.networks import WeightParameters
from epicore.scenario import CHANGE_KEYS, FILE_KEYS, TABLE_KEYS, Fetched, Scenario, file_checksum
from ._network_file import NAME, relabelled, saved_network
from ._script import script

Files = dict[str, Callable[[], bytes]]  # By name; each is made only when it is asked for.

SCENARIO, SCRIPT, METHODS, INDEX = "scenario.toml", "reproduce.py", "methods.txt", "results.json"
_OTHER_FORMATS = ".eps .jpg .jpeg .tif .tiff .html .xlsx .xls .tsv .txt .json .parquet .toml .zip .mov .avi .mkv"


def names_one_file(path: Path) -> bool:
    """Or else a folder. A name such as figure.eps was meant as a file, and must not silently become a folder."""
    if (suffix := path.suffix.lower()) in _OTHER_FORMATS.split() and not path.is_dir():
        raise ValueError(
            f"results are not saved as {suffix}; name a .csv, .pdf, .svg, .png, .gif or .mp4 file, or a folder"
        )
    return suffix in (".csv", ".pdf", ".svg", ".png") or names_a_movie(path)


def names_a_movie(path: Path) -> bool:
    return path.suffix.lower().removeprefix(".") in plots.MOVIES


def methods_file(write: Callable[[], str]) -> Files:
    return {METHODS: lambda: write().encode(errors="backslashreplace")}


def _is_there(scenario: Scenario, key: str) -> bool:
    found = file_checksum(getattr(scenario, key))
    return found is not None and found == (getattr(scenario, FILE_KEYS[key]) or found).lower()


class Origin:
    """A scenario as files in `folder` state it. A network that no file on the disk holds is saved with them.

    With no `folder` the disk is never touched, and a network's file is named as it was given, to be put beside them.
    `weighted` says that `network` has had the scenario's weights applied already. With `alone`, no file is relied on.
    """

    def __init__(
        self,
        scenario: Scenario,
        network: Network | None,
        folder: AnyPath | None,
        *,
        weighted: bool,
        alone: bool = False,
    ) -> None:
        self._given, self._network, self._folder, self._weighted = scenario.essential(), network, folder, weighted
        gone = {
            key: name
            for key, name in scenario.files.items()
            if alone or (folder is not None and not _is_there(scenario, key))
        }
        self.saves_network = scenario.network == "memory" or bool(gone)
        if "attributes_file" in gone and not weighted:
            raise ValueError(
                f"this sweep needs {shown(gone['attributes_file'])}, which has moved or changed; restore it"
            )
        if self.saves_network and network is None:
            what = (
                f"needs {shown(next(iter(gone.values())))}, which has moved or changed"
                if gone
                else "was held in memory"
            )
            raise ValueError(f"this result's network {what}; pass it as network=, and it is saved too")

    @functools.cached_property
    def _saved(self) -> tuple[bytes, Network, dict[Hashable, Hashable]]:
        assert self._network is not None
        content, copy = saved_network(
            self._network.in_unit(self._given.network_unit or self._given.clock.unit)
            if self._network.weight_unit
            else self._network
        )
        return content, copy, dict(zip(self._network.labels, copy.labels, strict=True))

    @functools.cached_property
    def scenario(self) -> Scenario:
        scenario = self._given
        if not self.saves_network:
            return scenario if self._folder is None else scenario.seen_from(self._folder)
        changes = {key: self.relabelled(key, value) for key, value in scenario.given().items()}
        changes = {key: value for key, value in changes.items() if key not in TABLE_KEYS}  # The saved network has them.
        if self._weighted:
            changes |= {key: declared.default for key, declared in declarations(WeightParameters).items()}
            changes |= dict.fromkeys(CHANGE_KEYS)
        return Scenario(**changes).holding(self._saved[1])

    @property
    def report(self) -> ImportReport | None:
        """How its file was read. If the network is not at hand it is read again, unless there is no folder."""
        network = self._network
        if network is None and self._given.network == "file" and self._folder is not None:
            with warnings.catch_warnings(action="ignore"):
                network = self._given.source_network(None)
        return None if network is None else network.report

    def relabelled(self, key: str, value: Any) -> Any:
        return relabelled(key, value, self._saved[2]) if self.saves_network else value

    def files(self, statements: Callable[[], Sequence[str]], result: str, options: Mapping[str, Any]) -> Files:
        """The arguments are those of `script`."""
        files: Files = {
            SCENARIO: lambda: self.scenario.to_toml().encode(),
            SCRIPT: lambda: script(self.scenario, statements(), result, options).encode(),
        }
        return files | ({NAME: lambda: self._saved[0]} if self.saves_network else {})


def self_contained(scenario: Scenario, network: Network) -> tuple[str, bytes]:
    """The scenario's text and, unless that alone can build its `network`, the network's file."""
    origin = Origin(scenario, network, None, weighted=True, alone=True)
    return origin.scenario.to_toml(), origin._saved[0] if origin.saves_network else b""


def from_self_contained(text: str, saved: bytes) -> tuple[Scenario, Network]:
    scenario = Scenario.from_toml(text)
    options: dict[str, Any] = dict(scenario.read_options) | {"timed": scenario.reads_times}
    return scenario, scenario.build_network(Fetched(read_bytes(saved, NAME, **options) if saved else None))
