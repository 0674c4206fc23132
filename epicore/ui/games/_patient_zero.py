"""`PatientZero`: guess the first case of a simulated outbreak, and then see what the model makes of it."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import panel as pn
from panel.viewable import Viewer

from epicore._base import Ints, counted, next_seed
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation import Trace, run_scenario
from epicore.studies import find_source, why_no_source
from epicore.ui.animation import Player
from epicore.ui.parts import SCROLLING, Button, Markup, Text, buttons, cell, columns, sentence, stack, table
from epicore.ui.state import Store

_FEWEST, _MOST = 4, 30  # Cases in a snapshot that can be studied by eye.
_LISTED = 5


class Mystery(NamedTuple):
    scenario: Scenario
    network: Network
    cases: Ints  # In the order of their numbers, which gives nothing away.
    trace: Trace  # Up to the snapshot, on the network of those cases alone.

    @property
    def source(self) -> int:
        """Its number among the cases."""
        return int(self.trace.node[self.trace.is_case][0])


def _among_cases(trace: Trace, cases: Ints) -> Trace:
    """In the whole network, a few dozen cases would be lost in the crowd."""
    network, among = trace.network, np.full(trace.network.n_nodes + 1, -1)  # The last is for an infector of −1.
    among[cases] = np.arange(len(cases))
    ends = among[network.edges]
    labels = [network.labels[node] for node in cases.tolist()]
    source, target = ends[(ends >= 0).all(axis=1)].T
    part = Network.from_pairs(source, target, len(cases), labels=labels, directed=network.directed)
    columns = vars(trace) | {"node": among[trace.node], "infector": among[trace.infector]}
    kept = columns["node"] >= 0
    rows: dict[str, Any] = {key: column[kept] for key, column in columns.items() if isinstance(column, np.ndarray)}
    return dataclasses.replace(trace, network=part, **rows)


def _mystery(scenario: Scenario, network: Any, number: int, most_steps: int) -> Mystery:
    """An outbreak from one random first case, stopped while it is small."""
    keys: dict[str, Any] = {
        f"{part}_seed": scenario.seed_of(part) for part in ("network", "shuffle", "weights", "vaccination")
    }
    keys |= {"initial": 1, "initial_nodes": (), "initial_fraction": None, "start": None, "interventions": ()}
    keys |= {
        "runs": 64,
        "steps": min(most_steps, 200),
        "reports_per_step": None,
        "outside": 0,
        "seed": next_seed(scenario.seed, 5, number),
    }
    scenario = scenario.replace(**keys)
    if reason := why_no_source(scenario.experiment(network)):
        raise ValueError(reason.partition(";")[0])
    runs = run_scenario(scenario, network, workers=1)
    cases = runs.new_cases.cumsum(axis=1)
    sizes = np.where(cases <= min(_MOST, network.n_nodes // 2), cases, 0)
    run = int(np.minimum(sizes.max(axis=1), _MOST // 2).argmax())
    if sizes[run].max() < _FEWEST:
        raise ValueError(f"these outbreaks hardly ever have from {_FEWEST} to {_MOST} cases; change the transmission")
    trace = runs.trace(run).until(int(sizes[run].argmax()))
    infected = np.unique(trace.node[trace.is_case])
    return Mystery(scenario, network, infected, _among_cases(trace, infected))


class PatientZero(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker, self._number = store, store.workers.new(heavy=True), 0
        self.mystery: Mystery | None = None
        self._player = Player(store, self.guess, tool="infect", choose_tool=False, loop=False)
        self.canvas = self._player.canvas
        self.task, self.problem, self.verdict = Text(), Text(kind="error"), Text(kind="info")
        self.table = Markup(stylesheets=[SCROLLING])
        self._reveal = Button("Show the probabilities", lambda: self.guess("", None))
        self._another = Button("Another outbreak", self._next)
        store.param.watch(self._set_up, "shown")
        self._set_up()

    def __panel__(self) -> pn.Row:
        words = stack(self.task, self.problem, self.verdict, buttons(self._reveal, self._another), gap=8)
        return columns(words, self.table, basis=380, gap=20)

    def _next(self) -> None:
        self._number += 1
        self._set_up()

    def _set_up(self, *_: Any) -> None:
        store, number = self._store, self._number
        if (scenario := store.shown) is None:
            return
        network, self.mystery, self._reveal.disabled = store.network, None, True
        self.task.object = self.problem.object = self.verdict.object = self.table.object = ""

        def ready(mystery: Mystery) -> None:
            self.mystery, self._reveal.disabled, trace = mystery, False, mystery.trace
            self._player.degrees = network.degrees[mystery.cases]
            self.canvas.param.update(marked=[], captions=[])
            self._player.show_still(trace.network, trace.model, range(len(mystery.cases)), [], "Ever infected")
            self.task.object = (
                f"After {trace.model.clock.lasting(trace.steps)}, {len(mystery.cases)} of the {network.n_nodes:,} "
                "nodes have been infected, from one first case and with no intervention. The picture above has only "
                "those, and the links among them; a larger node has more contacts in all. Click the one that you think "
                "it was. The tiles and the curves are still those of your own experiment."
            )

        self._worker.start(lambda: _mystery(scenario, network, number, store.limits.steps), ready, self._refuse)

    def guess(self, _: str, node: int | None) -> None:
        if (mystery := self.mystery) is None or self._reveal.disabled:
            return
        network, trace = mystery.network, mystery.trace
        labels = list(trace.network.labels)

        def work() -> Any:
            immune = mystery.scenario.vaccinated_labels(network)
            return find_source(network, trace.model, infected=labels, step=trace.steps, vaccinated=immune, seed=1)

        def show(found: Any) -> None:
            source, chosen = labels[mystery.source], None if node is None else labels[node]
            self.verdict.object, self.table.object = _report(found, source, chosen)
            self.task.object = "The picture now plays how it really spread. Ringed nodes hold 90% of the probability."
            self._player.show(trace.network, trace)
            captions = [[mystery.source, f"Patient zero: {str(source)[:20]}"]]
            captions += [] if node in (None, mystery.source) else [[node, "Your guess"]]
            marked = trace.network.node_numbers(found.attrs["credible"], "credible").tolist()
            self.canvas.param.update(marked=marked, captions=captions)

        self._reveal.disabled, self.problem.object, self.verdict.object = (
            True,
            "",
            "Weighing every suspect… The first time on a server, this takes a while.",
        )
        self._worker.start(work, show, self._refuse)

    def _refuse(self, reason: str) -> None:
        self.problem.object, self.verdict.object = sentence(reason), ""
        if self.mystery is None:
            self._player.clear()


def _report(found: Any, source: Any, guess: Any) -> tuple[str, str]:
    rows = []
    for rank, (label, chance) in enumerate(found[found > 0].items(), 1):
        remark = ", ".join(word for word, node in (("patient zero", source), ("your guess", guess)) if node == label)
        if rank <= _LISTED or remark:
            rows.append(
                [cell(rank), cell(str(label)[:40] + (remark and f" ({remark})")), cell(f"{chance:.1%}", number=True)]
            )
    headings = [cell("Rank", tag="th"), cell("Node", tag="th"), cell("Probability", number=True, tag="th")]
    verdict = ("You found it. " if guess == source else "") + f"Patient zero was {str(source)[:40]}. "
    suspects = counted(len(found.attrs["credible"]), "suspect")
    return f"{verdict}The model needs {suspects} to be 90% sure.", table("Suspects", headings, rows)
