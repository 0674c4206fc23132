"""Message passing between neighbourhoods (Cantwell and Newman, PNAS 116, 23398, 2019), followed in time.

Ordinary message passing takes a node's neighbours as independent, which short loops make untrue. Here:

- A node's *neighbourhood* is its edges, and the short paths between its neighbours. The node is its *centre*, and the
  other nodes in it are its *members*.
- Without its centre a neighbourhood falls into *parts*, which bring infection independently.
- Each member sends the centre a *message*: its own risk of infection, by way of its own neighbourhood less the edges of
  the centre's.
- A *factor* is a part, or what is left of one in some message.
- An *outcome* of a factor is one draw of the delays with which infection would pass from each member to the centre.

`_regions` and `_search` find the factors, and `_sampler` and `_delays` draw their outcomes. From those `_solver` makes
curves, and `_branching` the threshold and the chance of an outbreak.
"""

from ._branching import growth, survival_equations
from ._regions import regions_of
from ._shape import shape_of
from ._solver import Neighbourhoods
