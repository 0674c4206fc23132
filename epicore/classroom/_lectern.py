"""`Lectern`: all that a lecturer does with her class. Only her key makes one."""

from __future__ import annotations

import json
import secrets
import time
from typing import Any, NamedTuple, Self

from epicore._base import pd
from epicore.classroom.game import CHOICES, LASTING, ClassGame, GameRules, Setup
from epicore.classroom.register import Register, hashed
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.teaching import Lesson

# No vowels, so no words; and nothing that looks like another sign on a projector.
_CODE_SIGNS, _CODE_LENGTH = "CDFHJKMNPQRTVWX3479", 6
_GONE = "this class has ended"


class Member(NamedTuple):
    id: int
    nickname: str
    place: int
    choice: str  # One of the game's.
    has_chosen: bool  # Since the game last moved on.


class AnswerTally(NamedTuple):
    lesson: str
    page: int
    revealed: bool
    counts: list[int]  # For each choice.


class Roll(NamedTuple):
    """The class at one moment."""

    revision: int
    code: str
    invitation: str  # Goes with the code in the QR code, and lets a phone past the wait that guessers get.
    expires: float
    members: list[Member]
    tally: AnswerTally | None  # Of the question that the phones show.
    n_answers: int  # To all questions.
    game: tuple[int, int, bool] | None  # Its number, its step, and whether it is finished.


class Lectern:
    def __init__(self, register: Register, key: str) -> None:
        self._register, self.key = register, key
        self._kept: tuple[Any, ClassGame] | None = None

    @classmethod
    def of_new_class(cls, register: Register, *, hours: float, places: int, most_classes: int) -> Self:
        register.delete_expired()
        key = secrets.token_urlsafe(24)
        with register.writing() as database:
            taken = {row["code"] for row in register.read("SELECT code FROM classes")}
            if len(taken) >= most_classes:
                raise ValueError(
                    f"this server holds as many live classes as it may, {most_classes:,}; end one, or "
                    "have its operator raise EPICORE_MAX_CLASSES"
                )
            while (code := "".join(secrets.choice(_CODE_SIGNS) for _ in range(_CODE_LENGTH))) in taken:
                pass
            values = code, hashed(key), secrets.token_urlsafe(9), time.time() + 3600 * hours, places
            database.execute(
                "INSERT INTO classes (code, key_hash, invitation, expires, places) VALUES (?,?,?,?,?)", values
            )
        return cls(register, key)

    def _row(self) -> Any:
        return self._register.first(
            "SELECT * FROM classes WHERE key_hash = ? AND expires > ?", hashed(self.key), time.time()
        )

    def _live(self) -> Any:
        if (row := self._row()) is None:
            raise ValueError(_GONE)
        return row

    def revision(self) -> int | None:
        """It changes whenever the roll does. None if there is no such class, or no longer."""
        return (row := self._row()) and row["revision"]

    def roll(self) -> Roll | None:
        if (row := self._row()) is None:
            return None
        read, first, code = self._register.read, self._register.first, row["code"]
        game = first("SELECT id, step, finished FROM games WHERE code = ?", code)
        members = [
            Member._make((*each[:4], game is not None and each["chose_in"] == game["step"]))
            for each in read(
                "SELECT id, nickname, place, choice, chose_in FROM members WHERE code = ? ORDER BY id", code
            )
        ]
        tally = None
        if asked := first("SELECT * FROM questions WHERE id = ?", row["question"]):
            given = [each["choice"] for each in read("SELECT choice FROM answers WHERE question = ?", asked["id"])]
            counts = [given.count(number) for number, _ in enumerate(json.loads(asked["choices"]), 1)]
            tally = AnswerTally(asked["lesson"], asked["page"], bool(asked["revealed"]), counts)
        [n_answers] = first("SELECT count(*) FROM answers JOIN questions ON answers.question = id WHERE code = ?", code)
        game = game and (game["id"], game["step"], bool(game["finished"]))
        return Roll(row["revision"], code, row["invitation"], row["expires"], members, tally, n_answers, game)

    def remove(self, member: int) -> None:
        """With that student's answers. A simulated person takes the place."""
        with self._register.writing() as database:
            database.execute("DELETE FROM members WHERE id = ? AND code = ?", [member, code := self._live()["code"]])
            self._register.changed(code, for_phones=True)

    def end(self) -> None:
        if row := self._row():
            self._register.delete(row["code"])

    def ask(self, lesson: Lesson, number: int, *, revealed: bool) -> None:
        """Put a lesson's page on the phones. Once a class has answered and seen the result, it cannot answer again."""
        page = lesson.pages[number]
        words = lesson.title, page.question, json.dumps(page.choices), page.answer, f"{page.result} {page.why}".strip()
        with self._register.writing() as database:
            own = self._live()["code"], lesson.key, number
            database.execute(
                "INSERT OR IGNORE INTO questions (code, lesson, page, title, question, choices, answer, explanation) "
                "VALUES (?,?,?,?,?,?,?,?)",
                [*own, *words],
            )
            [asked] = self._register.first("SELECT id FROM questions WHERE (code, lesson, page) = (?,?,?)", *own)
            database.execute(
                "UPDATE questions SET revealed = ? OR (revealed AND EXISTS "
                "(SELECT 1 FROM answers WHERE answers.question = id)) WHERE id = ?",
                [revealed, asked],
            )
            self._put_on_phones(own[0], asked)

    def put_question_away(self) -> None:
        with self._register.writing():
            self._put_on_phones(self._live()["code"], None)

    def _put_on_phones(self, code: str, question: int | None) -> None:
        self._register.read("UPDATE classes SET question = ? WHERE code = ?", question, code)
        self._register.changed(code, for_phones=True)

    def answers(self) -> pd.DataFrame:
        """A row for each answer."""
        rows = self._register.read(
            "SELECT nickname, title, page, q.question, choices, a.choice, answer FROM answers a "
            "JOIN questions q ON a.question = q.id JOIN members m ON a.member = m.id "
            "WHERE q.code = ? ORDER BY q.id, m.id",
            self._live()["code"],
        )
        return pd.DataFrame(
            [
                (nickname, title, page + 1, question, choice, json.loads(choices)[choice - 1], choice == answer)
                for nickname, title, page, question, choices, choice, answer in rows
            ],
            columns=["nickname", "lesson", "page", "question", "choice", "answer", "right"],
        )

    def start_game(self, scenario: Scenario, network: Network, rules: GameRules) -> None:
        """In place of any earlier one. `network` is the scenario's, with its weights."""
        row = self._live()
        [taken] = self._register.first("SELECT coalesce(max(place) + 1, 0) FROM members WHERE code = ?", row["code"])
        game = ClassGame.begun(
            scenario, network, rules, students=taken, places=row["places"], seed=secrets.randbits(63)
        )
        with self._register.writing() as database:
            database.execute("DELETE FROM games WHERE code = ?", [code := self._live()["code"]])
            database.execute(
                "INSERT INTO games (code, step, finished, setup, network, past) VALUES (?, 0, 0, ?, ?, '')",
                [code, *game.setup.stored],
            )
            database.execute("UPDATE members SET choice = ?, chose_in = NULL WHERE code = ?", [CHOICES[0], code])
            self._publish(code, game)

    def game(self) -> ClassGame:
        return self._numbered_game()[1]

    def _numbered_game(self) -> tuple[Any, ClassGame]:
        code = self._live()["code"]
        if (row := self._register.first("SELECT id, step, finished, past FROM games WHERE code = ?", code)) is None:
            raise ValueError("this class has no game; start one")
        mark, kept = tuple(row[:3]), self._kept
        if kept is None or kept[0] != mark:
            if kept is not None and kept[0][0] == row["id"]:
                setup = kept[1].setup
            else:
                setup = Setup(*self._register.first("SELECT setup, network FROM games WHERE id = ?", row["id"]))
            kept = self._kept = mark, ClassGame.from_stored(setup, row["past"], finished=bool(row["finished"]))
        return kept

    def advance(self, steps: int) -> None:
        """Play the students' present choices. One that is made meanwhile counts for the next step."""
        mark, game = self._numbered_game()
        members = self._register.read("SELECT id, place, choice FROM members WHERE code = ?", self._live()["code"])
        self._replace(mark, game.advanced({each["place"]: each["choice"] for each in members}, steps), members)

    def finish_game(self) -> None:
        mark, game = self._numbered_game()
        self._replace(mark, game.ended(), [])

    def leave_game(self) -> None:
        with self._register.writing() as database:
            for table in ("games", "seats"):
                database.execute(f"DELETE FROM {table} WHERE code = ?", [code := self._live()["code"]])
            self._register.changed(code, for_phones=True)

    def _replace(self, mark: Any, game: ClassGame, played: list[Any]) -> None:
        with self._register.writing() as database:
            code = self._live()["code"]
            if not self._register.read("SELECT 1 FROM games WHERE (id, step, finished) = (?,?,?)", *mark):
                return  # Another of her windows has moved the game on.
            database.executemany(
                "UPDATE members SET choice = ? WHERE id = ? AND choice = ?",
                [(CHOICES[0], each["id"], each["choice"]) for each in played if each["choice"] not in LASTING],
            )
            self._publish(code, game)

    def _publish(self, code: str, game: ClassGame) -> None:
        run = self._register.read
        run(
            "UPDATE games SET step = ?, finished = ?, past = ? WHERE code = ?",
            game.step,
            game.finished,
            game.stored_past(),
            code,
        )
        run("DELETE FROM seats WHERE code = ?", code)
        for place, known in enumerate(game.knowledge()):
            run("INSERT INTO seats VALUES (?,?,?)", code, place, json.dumps(known))
        self._put_on_phones(code, None)
