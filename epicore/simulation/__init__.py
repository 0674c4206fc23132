"""Exact stochastic simulation, and its results."""

from ._accounts import Bill
from ._curves import Curves
from ._pairs import PooledRuns, spared, why_unpaired
from ._runs import Runs
from ._simulate import parts_of, run_experiment, run_in_batches, run_in_parts, run_scenario, run_whole, simulate
from ._warm_up import general_engine_is_ready, needs_general_engine, warm_general_engine, warm_kernels
from .engines import (
    Fork,
    Now,
    PairedEngine,
    PinnedTuple,
    Shared,
    Timetable,
    below,
    on_calendar,
    pass_exposure,
    stream_in,
    stream_states,
    timetable_of,
    uniform,
    weight_at,
)
from .tracing import Trace, Transmissions, cases_of, label_column

__all__ = ["Runs", "Trace", "simulate"]
