"""`TwoWay`: any network with its edges in pairs."""

from typing import Any

import numpy as np

from ._network import Network


class TwoWay:
    """A network with a way back along every edge, which messages need. An edge that is added never transmits."""

    def __init__(self, network: Network) -> None:
        self.network, self._places = network.undirected, None
        if network.directed:
            own, both = (
                each.sources().astype(np.int64) << 32 | each.outgoing.indices for each in (network, self.network)
            )
            self._places = np.searchsorted(both, own)

    def spread(self, values: np.ndarray) -> Any:
        """From a value for each of the given network's outgoing edges to one for each of these."""
        if self._places is None:
            return values
        spread = np.zeros(len(self.network.outgoing.indices), values.dtype)
        spread[self._places] = values
        return spread
