"""How well the cost estimate chooses a kernel: `python -m benchmarks.kernels` times each on many kinds of case."""

import itertools
import time

import epicore as ec
from benchmarks.compare import header, ms, row
from epicore.experiment._experiment import Experiment
from epicore.simulation._warm_up import warm_general_engine, warm_kernels
from epicore.simulation.engines._choice import choose_engine
from epicore.simulation.engines.common._engine import Engine
from epicore.simulation.engines.events._engine import EventEngine, tossing_pays_from
from epicore.simulation.engines.lanes._engine import WIDE, LaneEngine, can_toss_ahead
from epicore.simulation.engines.queue import AheadEngine, QueueEngine

MODELS = {
    "SIR λ=0.02": ec.Model("SIR", transmission=0.02),
    "SIR λ=0.6": ec.Model("SIR", transmission=0.6),
    "SIR λ=0.05 μ=0.1": ec.Model("SIR", transmission=0.05, recovery=0.1),
    "SIR λ=0.005 μ=0.01": ec.Model("SIR", transmission=0.005, recovery=0.01),
    "SI λ=0.01": ec.Model("SI", transmission=0.01),
    "SIS λ=0.2 μ=0.5": ec.Model("SIS", transmission=0.2, recovery=0.5),
}


def seconds_for_all(engine: Engine) -> float:
    """From as many blocks as take a tenth of a second."""
    start, blocks = time.process_time(), 0
    while blocks < engine.n_blocks and time.process_time() - start < 0.1:
        engine.run(blocks, engine.experiment.last_step)
        blocks += 1
    return (time.process_time() - start) * engine.n_blocks / blocks


def main() -> None:
    warm_kernels()
    warm_general_engine()
    scale_free = ec.networks.barabasi_albert(10_000, mean_degree=8, seed=1)
    networks = {
        "BA 10⁴": scale_free,
        "BA 10⁴, weighted": scale_free.with_weights("poisson", mean=2, seed=1),
        "ER 500, ⟨k⟩=60": ec.networks.erdos_renyi(500, mean_degree=60, seed=1),
        "Lattice 10⁴": ec.networks.lattice(10_000),
    }
    header("Network", "Model", "Runs", "Events, ms", "Bits, ms", "General, ms", "Chosen over best")
    for (name, network), (title, model), runs in itertools.product(networks.items(), MODELS.items(), (32, 256)):
        experiment, words = Experiment.checked(network, model, initial=10, seed=1), WIDE if runs > 64 else 1
        events = seconds_for_all(EventEngine(experiment, runs, tossing_pays_from(experiment)))
        lanes = seconds_for_all(LaneEngine(experiment, runs, words, can_toss_ahead(experiment, words)))
        general = seconds_for_all((AheadEngine if AheadEngine.takes(experiment) else QueueEngine)(experiment, runs))
        chosen = {LaneEngine: lanes, EventEngine: events}.get(type(choose_engine(experiment, runs)), general)
        row(name, title, runs, ms(events), ms(lanes), ms(general), f"{chosen / min(events, lanes, general):.1f}")


if __name__ == "__main__":
    main()
