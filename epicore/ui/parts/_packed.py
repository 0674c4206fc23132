"""Data for a component's script, sent as one text. `unpacked` in _packed.js reads it.

Bokeh goes over lists and dictionaries item by item, and sends each array in two frames of its own.
"""

import base64
import json
from typing import Any

import numpy as np
from bokeh.core.serialization import Serializable, Serializer

_MOST_BYTES = 2**18  # Larger arrays are quicker as they are.


def _plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value.item()
    value = value.astype(float) if value.dtype.kind in "iu" and value.itemsize == 8 else value  # Or they are BigInts.
    return {"array": value.dtype.name.capitalize(), "bytes": base64.b64encode(value.tobytes()).decode()}


def packed(data: Any) -> str:
    return json.dumps(data, default=_plain, allow_nan=False, separators=(",", ":"))


class Packable(dict[str, Any], Serializable):
    """A dictionary that travels `packed`, unless its arrays are large."""

    def to_serializable(self, serializer: Serializer) -> Any:
        size = sum(value.nbytes for value in self.values() if isinstance(value, np.ndarray))
        return packed(self) if size <= _MOST_BYTES else serializer.encode(dict(self))
