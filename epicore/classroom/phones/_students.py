"""All that a student's phone can do, and all that it is shown."""

import itertools
import json
import secrets
import time
import unicodedata
from typing import Any

from epicore._base import counted
from epicore.classroom.game import SIMULATED, open_choices, screen_in_game
from epicore.classroom.register import Register, hashed

LONGEST_NICKNAME = 24
_JOINERS = "\u200c\u200d"  # Invisible, but Persian and emoji need them.


class NoSuchClass(ValueError):
    pass


def _checked_nickname(typed: str) -> tuple[str, str]:
    """As it is shown, and as it is compared with others."""
    nickname = " ".join(unicodedata.normalize("NFC", typed).split())
    if any(unicodedata.category(sign) in ("Cc", "Cf", "Cs") and sign not in _JOINERS for sign in nickname):
        raise ValueError("This nickname has an invisible sign in it. Type it by hand.")
    folded = "".join(sign for sign in unicodedata.normalize("NFKC", nickname).casefold() if sign not in _JOINERS)
    if not folded.strip() or len(nickname) > LONGEST_NICKNAME:
        raise ValueError(f"Choose a nickname of 1 to {LONGEST_NICKNAME} letters.")
    if folded.startswith(SIMULATED.casefold()):
        raise ValueError(f"“{SIMULATED}” is for the simulated people. Choose another nickname.")
    return nickname, folded


def enter(register: Register, code: str, nickname: str) -> tuple[str, float]:
    """Join a class. Returns the phone's token, and when the class expires."""
    token, (nickname, folded) = secrets.token_urlsafe(24), _checked_nickname(nickname)
    missing = NoSuchClass("No class has this code. Check it against the big screen.")
    query = "SELECT expires, places FROM classes WHERE code = ? AND expires > ?", code, time.time()
    if register.first(*query) is None:  # A guess must neither make the file nor lock it.
        raise missing
    with register.writing() as database:
        if (row := register.first(*query)) is None:
            raise missing
        taken = {
            each["place"]: each["folded"]
            for each in register.read("SELECT place, folded FROM members WHERE code = ?", code)
        }
        if folded in taken.values():
            raise ValueError("Somebody has this nickname already. Choose another.")
        if len(taken) >= row["places"]:
            raise ValueError(f"This class is full: it takes {counted(row['places'], 'student')}. Share a phone.")
        place = next(place for place in itertools.count() if place not in taken)
        database.execute(
            "INSERT INTO members (code, token_hash, nickname, folded, place) VALUES (?,?,?,?,?)",
            [code, hashed(token), nickname, folded, place],
        )
        register.changed(code, for_phones=False)
    return token, row["expires"]


def member_of(register: Register, code: str, token: str) -> Any:
    """The student's row, with the class's `turn` and `question`; None if the token is not, or no longer, good."""
    return register.first(
        "SELECT members.*, turn, question FROM members JOIN classes USING (code) "
        "WHERE code = ? AND token_hash = ? AND expires > ?",
        *(code, hashed(token), time.time()),
    )


def _known(register: Register, member: Any) -> dict[str, Any] | None:
    seat = register.first("SELECT known FROM seats WHERE code = ? AND place = ?", member["code"], member["place"])
    return seat and json.loads(seat["known"])


def choose(register: Register, code: str, token: str, topic: Any, choice: Any) -> None:
    """Take an answer, or a choice in the game, if the `topic` of the phone's screen is still open."""
    with register.writing() as database:
        if (member := member_of(register, code, token)) is None:
            return
        if member["question"] is not None:
            asked = register.first("SELECT choices, revealed FROM questions WHERE id = ?", member["question"])
            if topic != member["question"] or asked["revealed"]:
                raise ValueError("That question has closed.")
            if type(choice) is not int or not 1 <= choice <= len(json.loads(asked["choices"])):
                raise ValueError("That is not one of the answers.")
            database.execute("INSERT OR REPLACE INTO answers VALUES (?,?,?)", [topic, member["id"], choice])
        elif topic == "game" and (known := _known(register, member)) and choice in open_choices(known):
            database.execute(
                "UPDATE members SET choice = ?, chose_in = ? WHERE id = ?", [choice, known["step"], member["id"]]
            )
        else:
            raise ValueError("That choice is no longer open.")
        register.changed(code, for_phones=False)


def screen_of(register: Register, member: Any) -> dict[str, Any]:
    """What the phone shows: a `title`, some `lines`, and `options` to choose from on a `topic`."""
    if member["question"] is not None:
        screen = _question_screen(register, member)
    elif known := _known(register, member):
        rows = register.read(
            "SELECT place, nickname FROM members WHERE code = ? AND place IN (SELECT value FROM json_each(?))",
            *(member["code"], json.dumps(known["mentions"])),
        )
        screen = screen_in_game(known, member["choice"], dict(map(tuple, rows))) | {"topic": "game"}
    elif register.first("SELECT 1 FROM games WHERE code = ?", member["code"]):
        screen = {"title": "This game is full", "lines": ["Its network has no place left. Watch the big screen."]}
    else:
        screen = {"title": "You are in", "lines": ["Keep this page open, and watch the big screen."]}
    return {"turn": member["turn"], "nickname": member["nickname"], "options": [], **screen}


def _question_screen(register: Register, member: Any) -> dict[str, Any]:
    asked = register.first("SELECT * FROM questions WHERE id = ?", member["question"])
    own = register.first("SELECT choice FROM answers WHERE question = ? AND member = ?", asked["id"], member["id"])
    chosen, right = own and own["choice"], asked["answer"] if asked["revealed"] else None
    options = [
        {"value": number, "label": text, "chosen": number == chosen, "open": right is None}
        | ({"right": number == right} if right and number in (chosen, right) else {})
        for number, text in enumerate(json.loads(asked["choices"]), 1)
    ]
    if right is None:
        after = ["You can change your answer until the result is shown." if chosen else "Pick your prediction."]
    else:
        verdict = "You predicted it." if chosen == right else "Not this time." if chosen else "You did not answer."
        after = [verdict, asked["explanation"]]
    screen = {"title": asked["title"], "lines": [asked["question"]], "after": after}
    return screen | {"topic": asked["id"], "options": options}
