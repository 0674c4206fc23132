"""Results that visitors share, within a bound on memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
import param

from epicore.network import Network

_Value = TypeVar("_Value")
MISSING: Any = object()

_ENTRY_BYTES = 20_000  # What an entry's key and Python objects take, whatever its arrays do.
_ITEM_BYTES = 100
_NETWORK_GROWTH = 4  # A network goes on to remember tables about itself, several times its own size.


class Key(NamedTuple):
    owner: str | None  # The one visitor who may see the entry, or None for all.
    parts: Hashable


def weigh(value: Any, seen: set[int] | None = None) -> int:
    """About how many bytes `value` keeps alive."""
    seen = set() if seen is None else seen
    if id(value) in seen or callable(value) or isinstance(value, param.Parameterized):
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, str | bytes):
        return len(value)
    if isinstance(value, Network):
        return _NETWORK_GROWTH * weigh(
            [
                value.outgoing.indptr,
                value.outgoing.indices,
                value.outgoing.weights,
                value.own_labels,
                getattr(value, "contacts", ()),
            ],
            seen,
        )
    if hasattr(value, "memory_usage"):
        return int(np.sum(value.memory_usage()))
    items = list(value.values()) if isinstance(value, Mapping) else value
    if not isinstance(items, list | tuple):
        items = list(getattr(value, "__dict__", {}).values())
    return _ITEM_BYTES * len(items) + (sum(weigh(item, seen) for item in items) if len(items) < 1000 else 0)


class Cache:
    """Forgets what was used longest ago. Safe on any thread."""

    def __init__(self, most_bytes: float) -> None:
        self.most_bytes = most_bytes
        self.n_bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._computing: dict[Hashable, threading.Lock] = {}
        self._lock = threading.RLock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._entries:
                return MISSING
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: Any) -> None:
        size = _ENTRY_BYTES + weigh(value)
        with self._lock:
            self._drop(key)
            if size <= self.most_bytes:
                self._entries[key] = (value, size)
                self.n_bytes += size
            while self.n_bytes > self.most_bytes:
                self._drop(next(iter(self._entries)))

    def recall(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """The value under `key`. Of the threads that ask for a missing one together, one computes and the rest wait."""
        with self._lock:
            turn = self._computing.setdefault(key, threading.Lock())
        try:
            with turn:
                if (value := self.get(key)) is MISSING:
                    self.put(key, value := compute())
                return value
        finally:
            self._computing.pop(key, None)

    def forget(self, owner: str) -> None:
        with self._lock:
            for key in [key for key in self._entries if isinstance(key, Key) and key.owner == owner]:
                self._drop(key)

    def _drop(self, key: Hashable) -> None:
        self.n_bytes -= self._entries.pop(key, (None, 0))[1]


CACHE = Cache(128e6)
