"""The general engine: an exact, event-driven simulation of any model, clock, network and intervention.

A node that enters a state draws when it will leave on its own (its *timer*), and when it will first transmit along each
edge. These events wait in a heap, and the earliest is carried out. A transition that neighbours induce, such as
infection, is a *pull*; the tables call any transition an *arrow*, and each of its branches a *flow*. A *tie* is one
relation on one edge.

In discrete time, contacts happen at the half steps and nodes move at the whole ones, so that all of a step's contacts
see the same states.

`_kernel` has the main loop, `_moves` changes states, and `_contacts` schedules transmissions at the rates that
`_hazards` gives. Interventions start and end in `_switching`, learn of moves in `_responses`, and act on cases in
`_detection`; campaigns choose whom to dose in `_campaigns`. `_curves` has the factors that change, and `_lives` births
and deaths. Every part is given the `World`, as `w`. A `PausedRun` stops between steps, and can be changed or copied.
`PairedEngine` has its draws tied to people and contacts, by `_keys` and `_field`.

Two short kernels run the same tables where there are no interventions: `_ahead`, with `_cases`, where nothing can
interrupt a case's course; and `_ticks`, where waits are exponential and much goes on.
"""

from ._ahead_engine import AheadEngine
from ._engine import QueueEngine, is_compiled
from ._kernel import A_DOSE
from ._paired import Fork, PairedEngine
from ._paused import PausedRun, Stretch
from ._tick_engine import TickEngine
from ._timetable import Timetable, on_calendar, pass_exposure, timetable_of, weight_at
