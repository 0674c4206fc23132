"""Exact stochastic simulation, and its results."""

from ._accounts import Bill
from ._curves import Curves
from ._runs import Runs
from ._simulate import run_in_batches, run_in_parts, run_scenario, simulate
from ._warm_up import general_engine_is_ready, needs_general_engine, warm_general_engine, warm_kernels
from .tracing import Trace, Transmissions, cases_of

__all__ = ["Runs", "Trace", "simulate"]
