"""What the engines share: blocks of runs, random streams, the observer, and when interventions are in force."""

from ._continuous import exponential, gamma, gamma_spread, normal
from ._engine import Block, Engine, FirstCases, Flow, OneRunAtATime, has_one_infection, trimmed
from ._observer import CONTACT, FLOW, IN_FORCE, INFECTOR, NODE, RUN, STEP, TIE, UNOBSERVED, Observer, log_row, note
from ._references import PinnedTuple, Shared, shared
from ._schedule import (
    DOSES,
    NEXT_DOSE,
    ORDER_TO,
    START,
    Timings,
    accounts,
    combined,
    in_force_now,
    schedule_of,
    still_to_act,
)
from ._streams import (
    below,
    either,
    failures,
    lend,
    open_stream,
    random_bits,
    save_stream,
    stream_in,
    stream_states,
    take_back,
    uniform,
)
from ._vectors import any_lane, highest_bit, load, lowest_bit, no_lanes, prefetch, repeated, store, without
