"""Compile every kernel now, so that no visitor waits for it."""

from epicore.experiment import Experiment
from epicore.model import Model
from epicore.network import Network, TemporalNetwork
from epicore.reproduction import calibrate, reproduction_number
from epicore.simulation.engines import (
    WIDE,
    AheadEngine,
    EventEngine,
    LaneEngine,
    QueueEngine,
    TickEngine,
    choose_engine,
    is_compiled,
)
from ._simulate import run_whole


def warm_kernels() -> None:
    """The fast ones, which take a few seconds."""
    network = Network.from_edges([(0, 1), (1, 2)])
    plain = Experiment.checked(network, Model("SIR", transmission=1), seed=1)
    limited = Experiment.checked(network, Model("SIR", contacts=1, bias=1), seed=1)
    lanes = (LaneEngine(plain, 64, words, toss_ahead=True) for words in (1, WIDE))
    for engine in (choose_engine(limited, 1), choose_engine(plain, 64), *lanes):
        runs = run_whole(engine, workers=1)
        runs.trace(0)
        runs.estimates()
    meetings = TemporalNetwork.from_snapshots([network], unit="day").repeat()
    reproduction_number(meetings, Model("SIR", unit="day"))


def warm_general_engine() -> None:
    """This takes about half a minute, unless an earlier process has left it on the disk."""
    network = Network.from_edges([(node, (node + 1) % 12) for node in range(12)])
    model = calibrate(network, Model("influenza"), r0=0.5)
    for kind in (AheadEngine, QueueEngine):
        run_whole(kind(Experiment.checked(network, model, seed=1), 1), workers=1).trace(0)
    run_whole(TickEngine(Experiment.checked(network, Model("SIR", time="continuous"), steps=1, seed=1), 1), workers=1)


def general_engine_is_ready() -> bool:
    return is_compiled()


def needs_general_engine(experiment: Experiment) -> bool:
    return not experiment.needs <= EventEngine.supports
