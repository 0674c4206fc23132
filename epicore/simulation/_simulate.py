"""`simulate`: check an experiment once, choose its kernel, and run its blocks."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from epicore._base import check, checked_workers, map_blocks
from epicore.experiment import Experiment, declare_runs
from epicore.model import OF_SCENARIO, Intervention, Model, takes_scenario
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation.engines import Block, Engine, Now, PairedEngine, choose_engine
from epicore.simulation.tracing import run_watching
from ._runs import Runs

OnProgress = Callable[[int], Any] | None  # Told, on any thread, how many runs have just finished.

_RUNS = declare_runs()
_FIRST_BATCH_SECONDS = 0.04
_LONGEST_BATCH_SECONDS = 0.25
_PART_BYTES = 2**25


@takes_scenario()
def simulate(
    network: Network,
    model: Model = OF_SCENARIO,
    *,
    initial: int | Iterable[Hashable] | None = None,
    initial_fraction: float | None = None,
    start: Mapping[str, Any] | None = None,
    vaccinated: Iterable[Hashable] = (),
    interventions: Sequence[Intervention | Mapping[str, Any]] = (),
    rule: Callable[[Now], Any] | None = None,
    runs: int = 100,
    steps: int | None = None,
    reports_per_step: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Runs:
    """Run independent outbreaks of `model` on `network`, exactly by the law of docs/model.md.

    `initial` is a count of first cases, drawn afresh for each run from the unvaccinated, or a list of labels; it is 1
    unless it or `initial_fraction` is given. `start` puts a count, a share or some labels in any state, and then
    there are no other first cases unless `initial` is given too. `steps=None` runs until nothing can change, or for 200
    steps in a model with reinfection. In continuous time, `reports_per_step` reports the counts more finely. The same
    `seed` gives the same result on any number of `workers`, which default to all cores. `rule` is a function
    that is called with `Now` at each step of each run, on one thread; its runs last 200 steps unless `steps` is set.
    """
    given = initial, initial_fraction, vaccinated, interventions, steps, seed
    experiment = Experiment.checked(network, model, *given, start=start, reports_per_step=reports_per_step, rule=rule)
    return run_whole(choose_engine(experiment, check("runs", _RUNS, runs)), workers=workers)


def _run_blocks(engine: Engine, blocks: range, workers: int, progress: OnProgress = None) -> list[Block]:
    """A block to each worker, and then all workers together on the blocks that are left over."""
    left_over = len(blocks) % workers if engine.shares_blocks else 0
    whole = blocks[: len(blocks) - left_over]

    def run(block: int) -> Block:
        result = engine.run_together(block, engine.experiment.horizon, 1 if block in whole else workers // left_over)
        if progress is not None:
            progress(engine.runs_in(block))
        return result

    return [result for some in (whole, blocks[len(whole) :]) if some for result in map_blocks(run, some, workers)]


def run_whole(
    engine: Engine, scenario: Scenario | None = None, *, workers: int | None = None, progress: OnProgress = None
) -> Runs:
    workers = 1 if engine.on_one_thread else checked_workers(workers)
    engine.require_memory(engine.experiment.last_step or 0, min(workers, engine.n_blocks))
    return Runs(engine, _run_blocks(engine, range(engine.n_blocks), workers, progress), scenario)


def run_experiment(experiment: Experiment, runs: int) -> Runs:
    """On the calling thread."""
    return run_whole(choose_engine(experiment, runs), workers=1)


def _engine_for(experiment: Experiment, runs: int, paired: bool) -> Engine:
    """Run i of one `paired` experiment shares its chance with run i of any other, unless `why_unpaired` says not."""
    return PairedEngine(experiment, runs) if paired else choose_engine(experiment, runs)


def run_in_batches(scenario: Scenario, experiment: Experiment, *, paired: bool = False) -> Iterator[Runs]:
    """The result so far, after each batch of blocks, on the calling thread. The first batch is the shortest."""
    engine = _engine_for(experiment, scenario.runs, paired)
    engine.require_memory(engine.experiment.last_step or 0, 1)
    blocks: list[Block] = []
    seconds = _FIRST_BATCH_SECONDS
    while len(blocks) < engine.n_blocks:
        deadline = time.perf_counter() + seconds
        for block in range(len(blocks), engine.n_blocks):
            if block == 0 and engine.slow_to_replay:  # The page animates one of the first runs.
                blocks.append(run_watching(engine, engine.experiment.horizon))
            else:
                blocks.append(engine.run(block, engine.experiment.horizon))
            if time.perf_counter() >= deadline:
                break
        yield Runs(engine, blocks, scenario)
        seconds = min(3 * seconds, _LONGEST_BATCH_SECONDS)


def run_in_parts(
    experiment: Experiment, runs: int, workers: int | None = None, *, paired: bool = False
) -> Iterator[Runs]:
    """The runs in disjoint parts of bounded size, for a caller that reduces each and lets it go."""
    return parts_of(_engine_for(experiment, runs, paired), workers)


def parts_of(engine: Engine, workers: int | None) -> Iterator[Runs]:
    experiment, workers = engine.experiment, checked_workers(workers)
    done, steps = 0, experiment.last_step or 0
    while done < engine.n_blocks:
        block_bytes = 4 * len(engine.moves) * engine.block_size * (steps * experiment.reports + 1)
        count = max(workers, _PART_BYTES // block_bytes) if done or steps else workers  # First see how long runs last.
        blocks = range(done, min(done + count, engine.n_blocks))
        engine.require_memory(steps, workers, runs=min(engine.runs, len(blocks) * engine.block_size))
        part = Runs(engine, _run_blocks(engine, blocks, workers), first_block=done)
        done, steps = blocks.stop, max(steps, part.steps)
        yield part


def run_scenario(
    scenario: Scenario,
    network: Network,
    *,
    workers: int | None = None,
    most_steps: int | None = None,
    progress: OnProgress = None,
    paired: bool = False,
) -> Runs:
    engine = _engine_for(scenario.experiment(network, most_steps), scenario.runs, paired)
    return run_whole(engine, scenario, workers=workers, progress=progress)
