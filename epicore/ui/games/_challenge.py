"""`Challenge`: stop the outbreak with a few doses, placed by clicking."""

import html
from collections.abc import Hashable, Iterator
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import Record, declarations, declare, mean_estimate
from epicore.scenario import Scenario
from epicore.simulation import Trace
from epicore.teaching import Attempt, Game, Score
from epicore.ui.animation import Player, run_note
from epicore.ui.parts import SCROLLING, Button, Form, Markup, Text, buttons, columns, sentence, stack, stylesheet
from epicore.ui.state import Store, link_keys, run_to_animate
from epicore.vaccination import STRATEGIES

Shown = tuple[Trace, str]  # A run to play, and a note on it.

_LINKED = link_keys("challenge", "board", "doses", "chosen")
_INFECTION = Scenario(model="SIR", transmission=0.3, recovery=0.3, weights="none", initial=1, runs=2048)
# Networks small enough to study by eye, in which a few well-placed doses do stop an outbreak.
BOARDS = {
    "les_miserables": ("Les Misérables", _INFECTION.replace(network="les_miserables")),
    "karate_club": ("Karate club", _INFECTION.replace(network="karate_club")),
    "fractal": ("Fractal", _INFECTION.replace(network="fractal", generations=4, q=1, transmission=0.5)),
    "page": ("The experiment on this page", None),
}


class Rules(Record):
    board = declare(
        param.Selector,
        "les_miserables",
        "Play on",
        "The network and the infection.",
        names={key: name for key, (name, _) in BOARDS.items()},
    )
    doses = declare(param.Integer, 6, "Doses", "How many nodes you may vaccinate.", bounds=(1, 200), softbounds=(1, 30))


class Challenge(Viewer):
    board = param.Selector(objects=list(BOARDS))
    doses = param.Integer(Rules.doses, bounds=Rules.param.doses.bounds)
    chosen = param.List(item_type=int, doc="The numbers of the nodes vaccinated so far.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker = store, store.workers.new()
        self._game: Game | None = None
        self.score: Score | None = None
        store.keep_in_link(self, _LINKED)

        self._player = Player(store, self._pick, tool="vaccinate", choose_tool=False, loop=False)
        self.canvas = self._player.canvas
        self._form = Form.of(
            self, declarations(Rules), on_edit=self._change_rules, columns=True, stylesheets=[stylesheet("compact")]
        )
        self._status, self._problem, self._result = Markup(), Text(kind="error"), Markup(stylesheets=[SCROLLING])
        self._release = Button("Release the outbreak", self.release, main=True)
        self._reveal = Button("Show the best strategy", self.reveal)
        self._restart = Button("Start again", lambda: self._choose([]))
        self.param.watch(lambda *_: self._set_up(), ["board", "doses"])
        self.param.watch(lambda *_: self._choose(self.chosen), "chosen")
        store.param.watch(self._follow_page, "shown")
        self._set_up()

    def __panel__(self) -> pn.Row:
        moves = buttons(self._release, self._reveal, self._restart)
        return columns(
            stack(self._form, self._status, moves, gap=6), stack(self._problem, self._result, gap=6), basis=380, gap=20
        )

    def _change_rules(self, **changes: Any) -> None:
        self.param.update(**changes, chosen=[] if "board" in changes else self.chosen[: changes["doses"]])

    def _follow_page(self, event: Any) -> None:
        if self.board == "page":
            if event.old is not None and event.old.network_key() != event.new.network_key():
                self.chosen = []
            self._set_up()

    def _set_up(self) -> None:
        store, doses = self._store, self.doses
        if (scenario := BOARDS[self.board][1] or store.shown) is None:
            return
        scenario = scenario.replace(runs=min(scenario.runs, store.limits.runs))

        def build() -> Game:
            network = store.resolve(scenario)
            store.limits.check(scenario, points=len(STRATEGIES), network=network)
            first_cases = scenario.replace(vaccinated=(), vaccinated_fraction=0).experiment(network).start.count
            if doses > (room := network.n_nodes - first_cases):
                raise ValueError(f"this network has room for at most {room:,} doses beside its first cases")
            return Game(scenario, network, doses, store.limits.most_steps(scenario))

        def ready(game: Game) -> None:
            self._game = game
            first = self._first_cases(game)
            possible = (node for node in self.chosen if 0 <= node < game.network.n_nodes and node not in first)
            self._choose(list(dict.fromkeys(possible))[:doses])

        self._game = self.score = None
        self._show_progress()
        self._worker.start(build, ready, self._refuse)

    @staticmethod
    def _first_cases(game: Game) -> list[int]:
        return game.network.node_numbers(game.scenario.initial_nodes, "initial").tolist()

    def _pick(self, _: str, node: int | None) -> None:
        if self._game is None or node is None:
            return
        if node in self.chosen:
            self._choose([other for other in self.chosen if other != node])
        elif node in self._first_cases(self._game):
            self._refuse("that node is a first case, so it is too late to vaccinate it")
        elif len(self.chosen) == self.doses:
            self._refuse("no doses are left; click a vaccinated node to take its dose back")
        else:
            self._choose([*self.chosen, node])

    def _choose(self, nodes: list[int]) -> None:
        if (game := self._game) is None:
            return
        self._worker.cancel()
        self.chosen, self.score = nodes, None
        self._player.show_still(game.network, game.scenario.build_model(game.network), self._first_cases(game), nodes)
        self._show_progress()

    def release(self) -> None:
        """Score the doses placed so far, and play one of the runs behind the score."""
        if (game := self._game) is None:
            return
        labels = [game.network.labels[node] for node in self.chosen]

        def judge() -> Iterator[tuple[Score, Shown] | None]:
            rivals = yield from game.rivals()
            own, trace = _played("Your doses", labels, game)
            yield Score(own, *rivals), trace

        def judged(outcome: tuple[Score, Shown] | None) -> None:
            if outcome is not None:
                self.score = outcome[0]
                self._player.show(game.network, outcome[1][0], note=outcome[1][1])
                self._show_progress()

        self._result.object = f'<p class="muted">Trying your doses against {len(STRATEGIES)} strategies…</p>'
        self._worker.start(judge, judged, self._refuse)

    def reveal(self) -> None:
        """Play a run with the best strategy's doses in place of the visitor's."""
        if (game := self._game) is not None and (score := self.score) is not None:
            self._worker.start(
                lambda: _played(score.best.name, score.best.labels, game)[1],
                lambda run: self._player.show(game.network, run[0], note=f"The doses of: {score.best.name}. {run[1]}"),
                self._refuse,
            )

    def _refuse(self, reason: str) -> None:
        self._problem.object = sentence(reason)
        self._result.object = _report(self.score) if self.score else _rules(self._game)

    def _show_progress(self) -> None:
        game = self._game
        self._reveal.disabled = self.score is None
        self._refuse("")
        self._status.object = "" if game is None else _task(game, len(self.chosen))


def _played(name: str, labels: Any, game: Game) -> tuple[Attempt, Shown]:
    runs = game.play(labels)
    index = run_to_animate(runs)
    return Attempt(name, tuple(labels), runs.cases), (runs.trace(index), run_note(runs, index))


def _task(game: Game, used: int) -> str:
    left = f"{game.doses - used} of {game.doses} doses left"
    return f'<p>Click the nodes to vaccinate, on the board above. <b role="status">{left}</b></p>'


def _rules(game: Game | None) -> str:
    if game is None:
        return ""
    where = "at the first cases shown" if game.scenario.initial_nodes else "anywhere, and you are not told where"
    return (
        f"<h3>Stop the outbreak with few doses</h3><p>It will start {where}. Your score is the cases you avert over "
        f"{game.scenario.runs:,} outbreaks, with the best strategy at 100.</p>"
        '<p class="muted">The tiles and the curves are still those of your own experiment.</p>'
    )


def _names(labels: tuple[Hashable, ...]) -> str:
    return html.escape(", ".join(str(label)[:40] for label in labels[:12]) + (", …" if len(labels) > 12 else ""))


def _report(score: Score) -> str:
    rows = "".join(
        f'<tr><td>{name}<span class="muted" style="white-space:normal">{_names(labels)}</span></td>'
        f'<td class="number">{cases.value:,.1f}</td>'
        f'<td class="number">{"" if cases.runs < 2 else f"{cases.low:,.1f}–{cases.high:,.1f}"}</td></tr>'
        for name, labels, cases in ((*entry[:2], mean_estimate(entry.cases)) for entry in score)
    )
    heading = "" if score.points is None else f"<h3>Score: {score.points}</h3>"
    head = '<tr><th>Doses</th><th class="number">Mean cases, all runs</th><th class="number">95% interval</th></tr>'
    return f'<div role="status">{heading}<p>{score.verdict}</p></div><table>{head}{rows}</table>'
