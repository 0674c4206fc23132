"""The theories in which neighbours' states are independent: well mixed, by degree, and node by node."""

from ._classes import Classify, all_together, by_degree, by_node
from ._growth import growth
from ._solver import MeanField
