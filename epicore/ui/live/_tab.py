"""`ClassTab`: start a class, let students join, and choose what they do."""

from collections.abc import Callable
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore._base import csv_bytes
from epicore.ui.parts import Button, Downloads, Text, buttons, card, columns, sentence, stack
from epicore.ui.state import Store
from ._board import Board
from ._deleting import Deleting
from ._game import GameCard, NewGame

_ABOUT = (
    "Students join on their phones, with a code and a nickname. They can then predict a lesson's results together, or "
    "be the outbreak: each is a node of the network, and chooses what to do at each step."
)
_NO_PHONES = "A live class needs the server of `epicore serve`, which answers phones; `panel serve` does not."
_PREDICT = "Open any lesson. Its question goes to the phones, and you see the tally grow until you reveal the result."


class ClassTab(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._live = store, store.live
        self.problem = Text(kind="error")
        self.start = Button("Start a class", self._trying(self._live.start), main=True)
        opening = [buttons(self.start)] if self._live.register else [Text(_NO_PHONES, kind="info")]
        self._before, self._during = card(Text(_ABOUT), *opening, title="A live class"), stack()
        self._live.param.watch(self._show, "roll")
        self._show()

    def __panel__(self) -> pn.Column:
        return stack(self.problem, self._before, self._during)

    def _trying(self, action: Callable[[], Any]) -> Callable[[], None]:
        def attempt() -> None:
            self.problem.object = ""
            try:
                action()
            except ValueError as refusal:
                self.problem.object = sentence(refusal)

        return attempt

    def _build(self) -> None:
        store = self._store
        self.board, self.new_game, self.game = Board(self._live), NewGame(store), GameCard(store)
        self.answers = Downloads(store, self._answer_files)
        end = Deleting("End the class", "Delete it, with its answers and its game", self._end)
        lessons = Button("Choose a lesson", lambda: store.param.update(tab="lessons"), main=True)
        predict = card(Text(_PREDICT), buttons(lessons), self.answers, title="Predict together")
        self._during.objects = [
            self.game,
            card(self.board),
            columns(predict, self.new_game, basis=380),
            end,
        ]

    def _show(self, *_: Any) -> None:
        roll = self._live.roll
        if roll is not None and not self._during.objects:
            self._build()
        self._before.visible, self._during.visible = roll is None, roll is not None
        if roll is not None:
            self.answers.visible = bool(roll.n_answers)
            self.answers.groups = {"Answers": {"answers.csv": "Save as CSV"}}

    def _answer_files(self) -> Any:
        lectern = self._live.lectern
        assert lectern is not None
        return lambda: {"answers.csv": lambda: csv_bytes(lectern.answers())}

    def _end(self) -> None:
        if self._live.lectern is not None:
            self._live.lectern.end()
            self._live.refresh()
