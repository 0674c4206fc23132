"""The engines that simulate an experiment, and the choice among them."""

from ._choice import choose_engine
from .common import (
    CONTACT,
    FLOW,
    IN_FORCE,
    INFECTOR,
    NODE,
    RUN,
    STEP,
    TIE,
    UNOBSERVED,
    Block,
    Engine,
    Observer,
    PinnedTuple,
    Shared,
    below,
    open_stream,
    stream_in,
    stream_states,
    uniform,
)
from .events import EventEngine
from .lanes import WIDE, LaneEngine
from .queue import (
    AheadEngine,
    Fork,
    PairedEngine,
    QueueEngine,
    TickEngine,
    Timetable,
    is_compiled,
    on_calendar,
    pass_exposure,
    timetable_of,
    weight_at,
)
from .ruled import Now, RuledEngine
