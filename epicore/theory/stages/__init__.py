"""What the theories share: any model as a Markov chain in discrete time.

Time is cut into *ticks*. Each state is split into *stages*, so that a stay of any length becomes a path through stages
that are each left with a fixed chance per tick. A *move* takes nodes out of a state. It is either the end of a *wait*
(a spontaneous transition), or a *pull* (a transition that neighbours induce, such as infection). Kernels hold counts as
(stages, items), where an *item* is whatever the theory follows: a class of nodes, a node, or an edge.
"""

from ._carriers import Carriers, add_new_cases, advance_totals, carriers_of, finish_tick, transmit
from ._flows import add_by_course, age, arrive, clear, compete, course_of, fill, is_any
from ._solver import NEGLIGIBLE, Growth, Solver
from ._stages import Deaths, Dosing, Stages, StageTables
from ._ticking import refuse_too_long, reported_rows
from ._timeline import Conditions, Level, Timeline
