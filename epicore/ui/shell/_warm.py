"""What a server does before its first visitor, and what an image does when it is built."""

import functools
import gc
import warnings

import epicore as ec
from epicore.networks import GENERATORS, lay_out
from epicore.simulation import warm_general_engine, warm_kernels
from epicore.ui.state import Elsewhere, compile_engine

_OBJECTS_PER_COLLECTION = 50_000  # A page makes tens of thousands, and all of them last.


@functools.cache
def warm_up() -> None:
    """Get the first screen ready, on two cores. All other kernels follow in the background."""
    elsewhere = Elsewhere(_STAGES)
    # The other process imports this module, and has no use for Panel.
    from epicore.ui.parts import take_shortcuts
    from ._page import warm_page

    take_shortcuts()
    warm_page(theories=[])
    elsewhere.wait_for_stage()
    warm_page()
    # What is loaded by now stays for good. Collections that skip it no longer stall every visitor.
    gc.collect()
    gc.freeze()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)

    def load_the_fast_kernels() -> None:
        elsewhere.wait_for_stage()
        warm_kernels()
        elsewhere.wait_for_stage()

    compile_engine(load_the_fast_kernels)


def compile_everything() -> None:
    """Use each kernel once, so that it is on disk from now on."""
    for stage in _STAGES:
        stage()


def _warm_first_theory() -> None:
    ec.predict(ec.Network.from_edges([(0, 1), (1, 2), (1, 3)]), ec.Model(), theory="degree_based", steps=2)


def _warm_tabs() -> None:
    for name in GENERATORS:
        network = ec.Scenario(network=name, nodes=100, generations=3).build_network()
    for weights in ("none", "poisson"):
        scenario = ec.Scenario(nodes=200, weights=weights, mean_weight=2, recovery=0.5, runs=16)
        network = scenario.build_network()
        lay_out(network, "force")
        ec.networks.structure(network).summary()
        for variant in (scenario, scenario.replace(model="SIS"), scenario.replace(model="SI", contacts=2)):
            ec.run(variant).risk()
            ec.compare_strategies(variant, doses=5, steps=2, progress=False)
            ec.sweep(
                variant, {}, theories=["degree_based", "individual", "pairwise", "message_passing"], progress=False
            )
        with warnings.catch_warnings(action="ignore"):  # Of course so short a fit does not converge.
            ec.fit(scenario, [1, 2, 4], vary={"transmission": (0.05, 0.3)}, draws=50, rounds=1, seed=1, progress=False)
        first, second = network.edges[0].tolist()
        ec.find_source(network, scenario.build_model(network), infected=[first, second], step=2, seed=1)
    with warnings.catch_warnings(action="ignore"):
        ec.fit_cases(scenario, cases={"I": {first: 0}}, vary={"recovery": (0.1, 0.9)}, sweeps=250, workers=1)
    ec.measure_threshold(scenario.replace(model="SIS"), method="quasi_stationary", progress=False)


_STAGES = (_warm_first_theory, warm_kernels, warm_general_engine, _warm_tabs)
