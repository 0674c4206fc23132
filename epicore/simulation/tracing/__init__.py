"""Replaying runs, to see who infected whom."""

from ._replay import (
    flows_by_group,
    infected_by_group,
    replayed_traces,
    run_flows_by_group,
    run_watching,
    times_infected,
)
from ._trace import Trace, label_column
from ._transmissions import Transmissions, cases_of
