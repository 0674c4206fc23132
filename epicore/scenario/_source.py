"""Where a scenario's network comes from (a generator, a built-in, a file, or memory), and its table of nodes."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import param

from epicore._base import AnyPath, Record, declare, declare_seed, shown
from epicore.io import NodeRows
from epicore.network import Network
from epicore.networks import GENERATORS

SOURCE_KEYS = {"file": ("file", "checksum", "read_options"), "memory": ("fingerprint", "checksum")}
TABLE_KEYS = ("attributes_file", "attributes_checksum", "attributes_options")
FILE_KEYS = {"file": "checksum", "attributes_file": "attributes_checksum"}  # Each with the key of its checksum.


class Fetched(NamedTuple):
    """What a scenario names and cannot make: a network from a file or from memory, and a table of nodes."""

    network: Network | None = None
    nodes: NodeRows | None = None


def _file_name(key: str, name: Any) -> str:
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"{key} is the name of a file; got {shown(name)}")
    # Windows reads forward slashes too, and other systems read nothing else.
    return name.as_posix() if isinstance(name, PurePath) else os.fspath(name).replace(os.sep, "/")


def _option_pairs(key: str, options: Any) -> tuple[tuple[str, Any], ...]:
    """A table of options as sorted pairs, which can be hashed."""
    pairs = tuple(options.items()) if isinstance(options, Mapping) else options
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple)
        and len(pair) == 2
        and isinstance(pair[0], str)
        and isinstance(pair[1], str | int | float | None)
        for pair in pairs
    ):
        example = {"encoding": "cp1250"}
        raise ValueError(f"{key} is a table of options for reading a file, such as {example}; got {shown(options)}")
    return tuple(sorted((name, value) for name, value in dict(pairs).items() if value is not None))


class SourceParameters(Record):
    network = declare(
        param.Selector,
        "barabasi_albert",
        "Network",
        "A generator, a built-in network, a file, or a network held in memory.",
        names={**{key: generator.name for key, generator in GENERATORS.items()}, "file": "File", "memory": "In memory"},
    )
    file = declare(param.Parameter, None, "File", "The network's file.", convert=_file_name)
    checksum = declare(
        param.String,
        None,
        "Checksum",
        "The SHA-256 of that file; a changed file is refused. For a network in memory, a digest of its attributes.",
    )
    read_options = declare(
        param.Parameter, (), "Read options", "Options of `read_network` for that file.", convert=_option_pairs
    )
    fingerprint = declare(param.String, None, "Fingerprint", "The `fingerprint` of a network held in memory.")
    attributes_file = declare(
        param.Parameter, None, "Table of nodes", "A file with a row of attributes for each node.", convert=_file_name
    )
    attributes_checksum = declare(param.String, None, "Table's checksum", "The SHA-256 of that file.")
    attributes_options = declare(
        param.Parameter, (), "Table's options", "Options of `with_attributes` for that file.", convert=_option_pairs
    )
    network_seed = declare_seed("Network seed", "Draws the network; unset, the seed does.")
    weights_seed = declare_seed("Weights seed", "Draws the weights; unset, the seed does.")


def unchanged(file: str, checksum: str | None) -> str:
    """The file's name, unless it has changed since its checksum was taken."""
    if checksum and (found := file_checksum(file)) and found != checksum.lower():
        raise ValueError(
            f"{shown(file)} has changed since the scenario was saved: its checksum is {found[:12]}…, not "
            f"{checksum[:12]}…; restore the file, or remove the checksum from the scenario to accept the change"
        )
    return file


def attribute_digest(network: Network) -> str | None:
    """Of all that decides a result and that the network's fingerprint leaves out."""
    return network.identity.partition("-")[2] or None


def file_checksum(file: AnyPath) -> str | None:
    if not (path := Path(file).expanduser()).is_file():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def file_seen_from(folder: AnyPath, name: str) -> str:
    file = Path(name).expanduser()
    file = file.parent.resolve() / file.name
    if file.drive == Path(folder).resolve().drive:
        file = Path(os.path.relpath(file, Path(folder).resolve()))
    return file.as_posix()


def file_beside(path: AnyPath, name: str) -> Path:
    """Where the file is that the scenario file at `path` names."""
    file = Path(path).expanduser().parent / Path(name).expanduser()
    tidy = Path(os.path.normpath(file))
    return tidy if tidy.resolve() == file.resolve() else file  # ".." may follow a link.
