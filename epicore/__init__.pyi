from . import (
    io as io,
    networks as networks,
    plots as plots,
    studies as studies,
    theory as theory,
    vaccination as vaccination,
)
from .exports import export as export
from .io import (
    read_cases as read_cases,
    read_counts as read_counts,
    read_network as read_network,
    read_temporal_network as read_temporal_network,
)
from .model import (
    ByCount as ByCount,
    ByGroup as ByGroup,
    ByTime as ByTime,
    Duration as Duration,
    Intervention as Intervention,
    Model as Model,
    Transition as Transition,
)
from .network import Network as Network, TemporalNetwork as TemporalNetwork
from .reproduction import (
    calibrate as calibrate,
    reproduction_number as reproduction_number,
    secondary_cases as secondary_cases,
)
from .scenario import Scenario as Scenario
from .simulation import Runs as Runs, Trace as Trace, simulate as simulate
from .studies import (
    Comparison as Comparison,
    Fit as Fit,
    Observed as Observed,
    backtest as backtest,
    compare_policies as compare_policies,
    compare_strategies as compare_strategies,
    find_source as find_source,
    fit as fit,
    fit_cases as fit_cases,
    measure_threshold as measure_threshold,
    run as run,
    sensitivity as sensitivity,
    sweep as sweep,
)
from .teaching import reproduce as reproduce
from .theory import outbreak_chance as outbreak_chance, predict as predict, threshold as threshold
from .ui import explore as explore, publish as publish
from .vaccination import vaccinate as vaccinate

__version__: str
