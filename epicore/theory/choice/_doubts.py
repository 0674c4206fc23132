"""What breaks the theories' assumptions: all take a network to be large, in one piece, and with few short loops."""

import functools
import math
import warnings

import numpy as np

from epicore.experiment import Experiment, take_off_level
from epicore.model import GroupCourses, edge_pressures
from epicore.network import Network, TwoWay
from epicore.reproduction import Generations
from epicore.theory.neighbourhoods import regions_of, shape_of
from epicore.theory.stages import NEGLIGIBLE, Timeline
from ._theories import THEORIES

_MANY_TRIANGLES = 0.1
_MUCH_WASTE = 0.1  # The share of a case's neighbours whom its own infector has infected too.


class OutsideAssumptions(UserWarning):
    """A theory was asked about a network so unlike those that it assumes that its numbers may be far off.

    It is issued if no connected part is large enough for an outbreak; if transitivity times the mean chance that an
    edge ever transmits is above 0.1; or if paths are four times as long as in a random network. A sweep puts it in its
    notes.
    """


def short_loops(network: Network, most_triangles: float = _MANY_TRIANGLES, most_stretch: float = 2) -> str | None:
    shape = shape_of(network)
    if shape.transitivity > most_triangles:
        closed = f"{shape.transitivity:.0%} of a node's pairs of neighbours are linked"
        return f"triangles ({closed}), where cases compete for the same few nodes"
    if shape.stretch > most_stretch and shape.mean_path > 2:
        return f"long paths and short loops (nodes are {shape.mean_path:.0f} steps apart), so spread is local"
    return None


def triangles_left_out(experiment: Experiment) -> float:
    """The share of all for which the neighbourhoods have no room."""
    two_way = TwoWay(experiment.network)
    slowness = (
        1.0 if experiment.only_asks else Timeline(experiment, stretch=THEORIES["neighbourhood"].stretch).ticks_per_case
    )
    return regions_of(two_way.network, two_way.spread(Generations(experiment).is_open), slowness).left_out


def doubts(experiment: Experiment, theory: str | None = None) -> list[str]:
    """Why this theory, or any other, may be far off here; nothing if there is no such reason."""
    network, courses = experiment.network, GroupCourses(experiment.network, experiment.model)
    if not network.n_edges:
        return []
    if experiment.only_asks and experiment.last_contact < math.inf:
        return ["this takes the contacts as averaged and as going on for ever, while their record ends"]
    if (largest := shape_of(network).largest_component) < take_off_level(network.n_nodes, 1):
        return [f"theory assumes one large network, and here no outbreak can spread past {largest:,} connected nodes"]
    if theory == "neighbourhood":
        if (share := triangles_left_out(experiment)) > _MANY_TRIANGLES:
            return [f"this network is dense, so to bound its work theory leaves out {share:.0%} of the triangles"]
        loops = short_loops(network, math.inf, most_stretch=4)
        return [f"theory assumes that loops lie within neighbourhoods, and this network has {loops}"] if loops else []
    if not short_loops(network, most_stretch=4):
        return []
    pull, pressure = courses.typical.pulls[0], functools.partial(edge_pressures, network, experiment.model, ())
    passing = sum(float(np.mean(chances)) for _, chances in courses.passing(pull, pull.source, pressure))
    loops = short_loops(network, max(_MANY_TRIANGLES, _MUCH_WASTE / max(passing, NEGLIGIBLE)), most_stretch=4)
    return [f"theory assumes few short loops, and this network has {loops}"] if loops else []


def warn_of_doubts(experiment: Experiment, theory: str) -> None:
    for doubt in doubts(experiment, theory):
        warnings.warn(f"{doubt}; simulate to check", OutsideAssumptions, stacklevel=3)
