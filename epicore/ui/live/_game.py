"""The game on the big screen: setting it up, and stepping through it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewer

from epicore._base import counted, declarations
from epicore.classroom import LABELS, ClassGame, GameRules, Lectern, Roll, named_trace, public_trace
from epicore.ui.animation import Player
from epicore.ui.parts import (
    SCROLLING,
    Button,
    Fold,
    Form,
    Markup,
    Text,
    buttons,
    card,
    cell,
    columns,
    sentence,
    stack,
    table,
)
from epicore.ui.state import Store
from ._afterwards import Afterwards
from ._deleting import Deleting

_SKIP = 5
_FEWEST_NODES = 30
_CROWDED = 3  # With so many nodes for each student, what the class chooses hardly shows in the curves.
_FIRST_CASES = 2
_BIG = {"--ec-type": "20px", "--ec-button": "48px"}


class _Steering(Viewer):
    """Has the lectern do slow things off the event loop, one at a time."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._live, self._worker = store, store.live, store.workers.new()
        self.problem = Text(kind="error")

    def _steer(self, action: Callable[[Lectern], Any]) -> None:
        if (lectern := self._live.lectern) is not None and not self._worker.busy:
            self.problem.object = ""
            self._worker.start(lambda: action(lectern) or True, lambda _: self._live.refresh(), self._refuse)

    def _refuse(self, reason: str) -> None:
        self.problem.object = sentence(reason)


class NewGame(_Steering):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.rules, self.about = GameRules(), Text()
        self.start = Button("Start the outbreak", self._start, main=True)
        self.shrink = Button("Fit the network to the class", self._shrink)
        parts = self.about, self.problem, buttons(self.start, self.shrink), Fold("Doses and costs", self._rules_form)
        self._card = card(*parts, title="Be the outbreak")
        store.param.watch(self._show, ["scenario", "shown", "awaited"])
        self._live.param.watch(self._show, "roll")
        self._worker.param.watch(self._show, "busy")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._card

    def _rules_form(self) -> Form:
        def edit(**changes: Any) -> None:
            self.rules = self.rules.replace(**changes)

        form = Form({}, {}, edit, columns=True)

        def word(*_: Any) -> None:
            form.declare(declarations(GameRules), self._store.scenario.clock)
            form.show(self.rules.settings())

        self._store.param.watch(word, "scenario")
        word()
        return form

    def _show(self, *_: Any) -> None:
        store, roll = self._store, self._live.roll
        self._card.visible = roll is not None and roll.game is None
        is_ready = store.awaited is None and store.shown == store.scenario.essential()
        self.start.disabled = self._worker.busy or store.awaited is not None or store.shown is None
        if roll is None or store.shown is None:
            return
        students, nodes = len(roll.members), store.network.n_nodes
        is_crowded = nodes > max(_CROWDED * students, _FEWEST_NODES)
        self.shrink.visible = (is_crowded or nodes < students) and "nodes" not in store.scenario.unused()
        self.shrink.disabled = not is_ready
        policies = dict.fromkeys(each.legend for each in store.scenario.interventions)
        self.about.object = (
            f"Each student becomes a node of the network in the sidebar, with its disease, {store.model.title}. "
            f"It has {counted(nodes, 'node')}: {counted(min(students, nodes), 'student')} and "
            f"{max(nodes - students, 0):,} simulated, who always go out."
            + (f" Its interventions apply too: {', '.join(policies)}." if policies else "")
            + (" Among so many, the students' choices will change little." if is_crowded and students else "")
        )

    def _shrink(self) -> None:
        nodes = max(_FEWEST_NODES, round(1.25 * len(self._live.roll.members)))  # With room for latecomers.
        self._store.edit(nodes=nodes, initial=min(self._store.scenario.initial, max(_FIRST_CASES, nodes // 50)))

    def _start(self) -> None:
        store, rules = self._store, self.rules
        scenario = store.scenario.essential()
        self._steer(lambda lectern: lectern.start_game(scenario, store.resolve(scenario), rules))


class GameCard(_Steering):
    """Until the game is over it shows only symptoms, and names nobody."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._loading, self._shown = store.workers.new(), tuple[Any, ...]()
        self.game: ClassGame | None = None
        self._player = Player(store, lambda *_: None, choose_tool=False, loop=False)
        self.heading, self.news, self.choices = Text(kind="heading"), Text(), Markup(stylesheets=[SCROLLING])
        self.next = Button("", lambda: self._steer(lambda lectern: lectern.advance(1)), main=True, styles=_BIG)
        self.skip = Button("", lambda: self._steer(lambda lectern: lectern.advance(_SKIP)), styles=_BIG)
        self.finish = Button("Finish, and tell all", lambda: self._steer(Lectern.finish_game))
        leave = Deleting("Leave this game", "Delete it, with its results", lambda: self._steer(Lectern.leave_game))
        self.afterwards = Afterwards(store)
        self._playing = stack(self.choices, buttons(self.next, self.skip), buttons(self.finish), gap=12)
        self._over = stack(self.afterwards.students, leave, gap=12)
        side = card(self.heading, self.news, self.problem, self._playing, self._over)
        self._whole = stack(columns(card(self._player.canvas), side), self.afterwards, visible=False)
        self._live.param.watch(self._show, "roll")
        store.param.watch(self._take_back_the_phones, "tab")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._whole

    def _take_back_the_phones(self, *_: Any) -> None:
        """From a lesson, when she returns to a game that is still going on."""
        roll, lectern = self._live.roll, self._live.lectern
        if self._store.tab == "class" and lectern and roll and roll.tally and roll.game and not roll.game[2]:
            lectern.put_question_away()
            self._live.refresh()

    def _show(self, *_: Any) -> None:
        roll, lectern = self._live.roll, self._live.lectern
        if roll is None or roll.game is None or lectern is None:
            self._loading.cancel()
            self.afterwards.clear()
            self._whole.visible, self._shown, self.game = False, (), None
            return
        # A nickname that is removed must also leave the results.
        wanted = roll.game, roll.game[2] and [each.nickname for each in roll.members]
        if wanted != self._shown:
            self._shown = wanted
            self._loading.start(lectern.game, self._show_game, self._give_up)
        self._show_choices(roll)

    def _give_up(self, reason: str) -> None:
        self._refuse(reason)
        self._whole.visible, self._over.visible, self._playing.visible = True, True, False

    def _show_choices(self, roll: Roll) -> None:
        if self.game is None or self.game.finished:
            return
        seated = [each for each in roll.members if each.place < len(self.game.setup.seats)]
        rows = [
            [cell(label), cell(sum(each.choice == key for each in seated), number=True)]
            for key, label in LABELS.items()
            if key != "dose" or self.game.setup.rules.doses
        ]
        self.choices.object = table(
            "Choices", [cell("Choice", tag="th"), cell("Students", number=True, tag="th")], rows
        )
        self.news.object = (
            f"{sum(each.has_chosen for each in seated)} of {counted(len(seated), 'student')} have chosen. The others "
            f"go out, or stay home if they chose to before. Latecomers can join with the code {roll.code}."
        )

    def _show_game(self, game: ClassGame) -> None:
        if (roll := self._live.roll) is None:
            return
        before, self.game = self.game, game
        trace, clock, canvas = game.trace, game.trace.model.clock, self._player.canvas
        self._whole.visible, self._playing.visible, self._over.visible = True, not game.finished, game.finished
        if not game.finished:
            self.afterwards.clear()
            self.heading.object = clock.at(game.step).capitalize()
            self.next.label, self.skip.label = f"Next {clock.noun}", f"Skip {clock.lasting(_SKIP)}"
            since = min(before.step, game.step) if before else game.step
            seen = public_trace(game)
            self._player.show(seen.network, seen, note="Only symptoms show. Those in a ring stayed home.", since=since)
            canvas.param.update(marked=game.at_home().tolist())
            self._show_choices(roll)
            return
        nicknames = {each.place: each.nickname for each in roll.members if each.place < len(game.setup.seats)}
        trace, nodes = named_trace(game, nicknames), game.setup.seats[list(nicknames)]
        infected = np.isin(nodes, trace.node[trace.is_case])
        self.heading.object = "Who infected whom"
        self.news.object = (
            f"In {clock.lasting(game.step)} there were {counted(int(trace.is_case.sum()), 'case')}, and "
            f"{infected.sum()} of the {counted(len(nodes), 'student')} were infected."
        )
        self._player.show(trace.network, trace, note="Those in a ring are students; point at one for the name.")
        canvas.param.update(marked=nodes.tolist())
        self.afterwards.show(game, nicknames)
