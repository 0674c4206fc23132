"""Every way through the kernels, forced, whatever `simulate` would have chosen."""

from epicore.experiment._experiment import Experiment
from epicore.simulation._simulate import run_whole
from epicore.simulation.engines.events._engine import EventEngine
from epicore.simulation.engines.lanes._engine import WIDE, LaneEngine, can_toss_ahead
from epicore.simulation.engines.queue import AheadEngine, PairedEngine, QueueEngine, TickEngine


def engines(network, model, runs, **arguments):
    experiment = Experiment.checked(network, model, **arguments)
    for toss_from in (1e-300, 2.0) if experiment.needs <= EventEngine.supports else ():
        yield EventEngine(experiment, runs, toss_from)
    for words in (1, WIDE) if LaneEngine.takes(experiment) else ():
        yield LaneEngine(experiment, runs, words, toss_ahead=False)
        if can_toss_ahead(experiment, words):
            yield LaneEngine(experiment, runs, words, toss_ahead=True)
    yield from (kind(experiment, runs) for kind in (AheadEngine, TickEngine) if kind.takes(experiment))
    yield PairedEngine(experiment, runs)
    yield QueueEngine(experiment, runs)


def on_every_path(network, model, *, seed=1, **arguments):
    return [run_whole(engine, workers=1) for engine in engines(network, model, seed=seed, **arguments)]


def paired(network, model, *, runs, seed=1, fork=None, workers=1, **arguments):
    experiment = Experiment.checked(network, model, seed=seed, **arguments)
    return run_whole(PairedEngine(experiment, runs, fork), workers=workers)
