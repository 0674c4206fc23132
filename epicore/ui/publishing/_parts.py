"""`Parts`: the data of a recording, with each array and each view's state kept once. `unpack` in parts.js reads it."""

import gzip
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

Reference = dict[str, int]


class Parts:
    def __init__(self) -> None:
        self._numbers: dict[tuple[str, bytes], int] = {}
        self._weighed = 0

    def add(self, value: Any) -> Reference:
        """What stands for `value` in other parts. Equal values become one object in the browser."""
        if isinstance(value, np.ndarray):
            if value.dtype.kind in "iu" and value.itemsize == 8:  # A browser would read these as BigInts.
                value = value.astype(float)
            part = value.dtype.name, value.astype(value.dtype.newbyteorder("<")).tobytes()
        else:
            part = "json", json.dumps(value, default=self._plain, allow_nan=False, separators=(",", ":")).encode()
        return {"$": self._numbers.setdefault(part, len(self._numbers))}

    def _plain(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return self.add(value)
        return dict(value) if isinstance(value, Mapping) else value.item()

    def weigh(self) -> int:
        """About how many bytes of a page the parts take that were added since this was last called."""
        new, self._weighed = list(self._numbers)[self._weighed :], len(self._numbers)
        return len(zlib.compress(b"".join(content for _, content in new), 1)) * 4 // 3

    def packed(self, root: Any) -> bytes:
        """A line of JSON with the number of the `root` and each part's kind and length, then the parts; gzipped."""
        index = {"root": self.add(root)["$"], "parts": [[kind, len(content)] for kind, content in self._numbers]}
        return gzip.compress(
            b"".join([json.dumps(index).encode(), b"\n", *(each for _, each in self._numbers)]), 6, mtime=0
        )
