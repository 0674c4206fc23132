"""The theories that follow every edge: the pair approximation, and message passing."""

from ._cavity import combine_risks
from ._message_passing import MessagePassing, message_growth, objection
from ._pair_growth import lacks_threshold, pair_growth
from ._pairwise import Pairwise
