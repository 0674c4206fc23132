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
    below,
    open_stream,
    stream_states,
    uniform,
)
from .events import EventEngine
from .lanes import WIDE, LaneEngine
from .queue import Fork, PairedEngine, is_compiled
from .ruled import Now, RuledEngine
