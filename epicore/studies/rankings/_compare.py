"""`compare_strategies`: simulate each strategy at each number of doses."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from epicore._base import resolve_seed
from epicore.model import Intervention, Model, checked_model
from epicore.network import Network, checked_network
from epicore.scenario import Scenario, Source
from ._choices import NOBODY, narrow_doses, spreads
from ._comparison import Comparison
from ._contest import Contest

RANKING_RUNS = 1024


def compare_strategies(
    subject: Network | Scenario,
    /,
    model: Model | None = None,
    *,
    strategies: Sequence[str] | None = None,
    doses: Iterable[int] | int | None = None,
    fractions: Iterable[float] | float | None = None,
    initial: int | Iterable[Hashable] | None = None,
    initial_fraction: float | None = None,
    start: Mapping[str, Any] | None = None,
    interventions: Sequence[Intervention | Mapping[str, Any]] | None = None,
    runs: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    network: Source = None,
    workers: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Rank vaccination strategies by the cases that they avert, against vaccinating nobody.

    The default doses are 1, 2, 5, 10, 15, 20 and 30% of the nodes. Random strategies share their runs among 16 choices
    of nodes, and their intervals include that spread; the result's `nodes` and `threshold_doses` are for the one choice
    that `vaccinate` makes with the same seed. "strongest_links" cuts the same share of the links as the others
    vaccinate of the nodes.

    Args:
        subject: A `Network`; or a `Scenario`, whose keys the other arguments then replace.
        model: The `Model`, which a scenario has already.
        strategies: Names as in `vaccinate`, and "strongest_links"; unset, all that suit the network.
        doses: The numbers of doses to try.
        fractions: The same, as shares of the nodes. With neither, seven shares from 1% to 30%.
        runs: The runs for each strategy and number of doses; unset, 1024 or the scenario's.
        initial, initial_fraction, start, interventions, steps, seed: As in `simulate`.
        network, workers, progress: As in `sweep`.
    """
    from tqdm import tqdm

    keys: dict[str, Any] = {"model": model, "initial": initial, "initial_fraction": initial_fraction, "start": start}
    keys |= {"interventions": interventions, "runs": runs, "steps": steps, "seed": seed}
    if isinstance(subject, Scenario):
        scenario = subject.overridden(keys)
        built = scenario.build_network(network)
    elif network is not None:
        raise ValueError("network= supplies a scenario's network; with a network as the first argument, leave it out")
    else:
        built, keys["model"] = checked_network(subject), None
        scenario = Scenario(network=built, model=checked_model(model), runs=RANKING_RUNS, seed=resolve_seed(seed))
        scenario = scenario.overridden(keys)
    contest = Contest(scenario, built, strategies=strategies, doses=doses, fractions=fractions)
    with tqdm(total=contest.n_tasks, desc="Strategies", unit="task", disable=not progress, delay=0.5) as bar:
        for comparison in standings(contest, workers):
            bar.update(comparison.n_done - bar.n)
    return comparison


def standings(contest: Contest, workers: int | None = None) -> Iterator[Comparison]:
    """The result so far, after each small piece of work; the last is complete."""
    result = Comparison(contest, contest.cases_with("degree", 0, workers), {}, {})
    for strategy in contest.strategies:
        for doses in contest.doses:
            yield (result := result._with(cells={(strategy, doses): contest.cases_with(strategy, doses, workers)}))
    if contest.no_threshold:
        yield result._with(needed=dict.fromkeys(contest.strategies))
    elif not spreads(contest.ground, contest.network, NOBODY):
        yield result._with(needed=dict.fromkeys(contest.strategies, 0))
    else:
        for strategy in contest.strategies:
            for enough in narrow_doses(contest.ground, strategy, contest.seed):  # noqa: B007
                yield result
            yield (result := result._with(needed={strategy: enough}))
