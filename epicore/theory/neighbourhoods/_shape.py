"""How far a network is from a large random one."""

import math
from typing import NamedTuple

from epicore.network import Network
from epicore.networks import Structure


class Shape(NamedTuple):
    largest_component: int
    transitivity: float  # 0 if nearly everyone meets everyone, which is the theories' own case.
    mean_path: float
    stretch: float  # That, over the mean path of a random network with as many edges.


def shape_of(network: Network) -> Shape:
    def measure() -> Shape:
        found = Structure(network.undirected, sources=4)
        degree, size = found.mean_degree, int(found.component_sizes[0])
        transitivity = found.transitivity if degree < 0.9 * (network.n_nodes - 1) else 0.0
        stretch = found.mean_path_length / math.log(network.n_nodes, degree - 1) if degree > 2 else 0.0
        return Shape(size, transitivity, found.mean_path_length, stretch)

    return network.memo("shape for theory", None, measure)
