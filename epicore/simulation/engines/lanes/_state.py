"""What the kernel that gives each run a bit reads and keeps.

The nodes are cut into *parts*, each with its own stream, so that threads can share them and the result not change.
A *law* is a set of interventions in force, as a number with a bit for each.
"""

from typing import NamedTuple

from epicore._base import Floats, Ints, Words
from epicore.simulation.engines.common import Observer
from ._plan import StepPlan

TILE = 256  # Nodes handled between two looks at the stop flag, and counted together.


class Edges(NamedTuple):
    indptr: Ints  # The incoming rows.
    indices: Ints
    chances: Floats  # As `Chances.at` gives them.
    digits: Ints  # If all edges are alike, the digits of the chances that each of `TALLIES` neighbours infect.
    levels: Ints  # For each of the steps in hand, its forcing's place in those two; empty if there is one.
    parts: Ints  # The first node of each, and then the number of nodes.


class Lanes(NamedTuple):
    """The state of a block. Arrays of words hold `len(width)` of them for each node or edge."""

    edges: Edges
    plan: StepPlan
    schedule: Floats
    observer: Observer
    stages: Words  # (row, words): who is in each state that has a row.
    caught: Words  # Who is infected in this step.
    open_edges: Words  # Which edges would transmit, if these are tossed once for the whole run; else empty.
    under: Words  # The runs that are under each law.
    progress: Ints  # (run, intervention, 4)
    infectious: Ints  # Each run's count, kept only under interventions.
    # The rest have a row for each part.
    streams: Words
    life_streams: Words
    tiles: Words  # The runs in which each of `tile_nodes` has just moved.
    tile_nodes: Ints
    counters: Words
    counts: Ints  # (part, flow, run), in this step.
    alive: Ints  # Whether anything could have changed in this step.
