"""A class from the lecturer's side and the students', with no server between them."""

import contextlib
import json
import sqlite3
import time

import pytest

import epicore as ec
from epicore._base import csv_bytes
from epicore.classroom import GameRules, Lectern, Register
from epicore.classroom.phones._students import NoSuchClass, choose, enter, member_of, screen_of
from epicore.teaching import load_lessons

LESSON = load_lessons()["threshold"]
SMALL = ec.Scenario(nodes=12, mean_degree=4, model="SI", transmission=0.1)


class Student:
    def __init__(self, register, lectern, nickname):
        self.own = register, (code := lectern.roll().code), enter(register, code, nickname)[0]

    @property
    def screen(self):
        return (member := member_of(*self.own)) and screen_of(self.own[0], member)

    def choose(self, choice):
        choose(*self.own, self.screen["topic"], choice)

    @property
    def chosen(self):
        return [option["value"] for option in self.screen["options"] if option["chosen"]]


def start_game(lectern):
    lectern.start_game(SMALL, SMALL.build_network(), GameRules())


def test_a_question_takes_each_students_last_answer_until_it_is_revealed(register, lectern):
    ana, ben, cy = (Student(register, lectern, name) for name in ("Ana", "=Ben()", "Cy"))
    lectern.ask(LESSON, 0, revealed=False)
    page = LESSON.pages[0]
    assert page.why[:30] not in json.dumps(ana.screen, ensure_ascii=False)
    assert {key for option in ana.screen["options"] for key in option} == {"value", "label", "chosen", "open"}
    ana.choose(2), ana.choose(1), ben.choose(3)
    for wrong in (0, 4, "1", True, None):
        with pytest.raises(ValueError, match="not one of the answers"):
            cy.choose(wrong)
    assert lectern.roll().tally.counts == [1, 0, 1]
    lectern.ask(LESSON, 0, revealed=True)
    lectern.ask(LESSON, 0, revealed=False)  # She goes back, but they have seen the answer.
    with pytest.raises(ValueError, match="closed"):
        ben.choose(1)
    assert [each.screen["after"][0] for each in (ana, ben, cy)] == [
        "You predicted it.",
        "Not this time.",
        "You did not answer.",
    ]
    lectern.ask(LESSON, 1, revealed=False)
    with pytest.raises(ValueError, match="closed"):
        choose(*cy.own, cy.screen["topic"] - 1, 1)
    table = lectern.answers()
    assert table[["nickname", "page", "answer", "right"]].values.tolist() == [
        ["Ana", 1, page.choices[0], True],
        ["=Ben()", 1, page.choices[2], False],
    ]
    assert b'"\'=Ben()"' in csv_bytes(table)


def test_a_result_that_nobody_had_answered_can_still_be_asked(register, lectern):
    lectern.ask(LESSON, 0, revealed=True)
    lectern.ask(LESSON, 0, revealed=False)
    Student(register, lectern, "Ana").choose(1)
    assert lectern.roll().n_answers == 1


@pytest.mark.parametrize(
    ("nickname", "message"),
    [
        ("", "1 to 24"),
        (" \u200d", "1 to 24"),
        ("x" * 25, "1 to 24"),
        ("a\u202eb", "invisible"),
        ("\ud800", "invisible"),
        (" ZOE\u0308 ", "already"),
        ("simulated 3", "simulated people"),
    ],
    ids=ascii,
)
def test_a_nickname_that_would_mislead_is_refused(register, lectern, nickname, message):
    Student(register, lectern, "Zoë"), Student(register, lectern, "👩\u200d🔬 李")
    with pytest.raises(ValueError, match=message):
        Student(register, lectern, nickname)


def test_only_her_own_key_reaches_a_class(register, lectern):
    ana, other = Student(register, lectern, "Ana"), Lectern.of_new_class(register, hours=1, places=5, most_classes=3)
    roll = lectern.roll()
    other.remove(roll.members[0].id)
    assert ana.screen is not None
    assert member_of(register, other.roll().code, ana.own[2]) is None
    for guess in (roll.code, roll.invitation, ana.own[2], ""):
        assert Lectern(register, guess).roll() is None
        with pytest.raises(ValueError, match="has ended"):
            Lectern(register, guess).answers()
    kept = b"".join(path.read_bytes() for path in register.path.parent.iterdir())
    assert b"Ana" in kept
    assert lectern.key.encode() not in kept
    assert ana.own[2].encode() not in kept


def test_a_removed_student_loses_the_answers_and_a_latecomer_takes_a_place(register, lectern):
    rude, ben = Student(register, lectern, "Rude"), Student(register, lectern, "Ben")
    lectern.ask(LESSON, 0, revealed=False)
    rude.choose(1)
    start_game(lectern)
    lectern.advance(2)
    lectern.remove(lectern.roll().members[0].id)
    assert (rude.screen, lectern.roll().n_answers) == (None, 0)
    assert "Rude" not in json.dumps(ben.screen)
    late = [Student(register, lectern, f"Late {number}") for number in range(12)]
    assert [each.screen["over"][:6] for each in late[:11]] == ["Step 2"] * 11
    assert late[11].screen["title"] == "This game is full"
    lectern.advance(1)
    assert lectern.game().step == 3


def test_staying_home_lasts_and_a_test_does_not(register, lectern):
    ana, ben = Student(register, lectern, "Ana"), Student(register, lectern, "Ben")
    start_game(lectern)
    ana.choose("home"), ben.choose("test")
    assert [each.has_chosen for each in lectern.roll().members] == [True, True]
    lectern.advance(1)
    assert (ana.chosen, ben.chosen) == (["home"], ["out"])
    assert not any(each.has_chosen for each in lectern.roll().members)
    ben.choose("dose")
    lectern.advance(1)
    with pytest.raises(ValueError, match="no longer open"):
        ben.choose("dose")
    lectern.finish_game()
    assert ana.screen["over"] == "The game is over"
    lectern.leave_game()
    assert ana.screen["title"] == "You are in"


def test_a_restart_loses_nothing_and_two_windows_play_each_step_once(register, lectern):
    ana = Student(register, lectern, "Ana")
    start_game(lectern)
    ana.choose("home")
    lectern.advance(3)
    before, (mark, game) = (ana.screen, lectern.roll()), lectern._numbered_game()
    register.close()
    with contextlib.closing(Register(register.path)) as restarted:
        again = Lectern(restarted, lectern.key)
        assert (screen_of(restarted, member_of(restarted, *ana.own[1:])), again.roll()) == before
        again.advance(1)
    lectern._replace(mark, game.advanced({}, 9), [])
    assert lectern.game().step == 4


@pytest.mark.parametrize("ended", ["by her", "by the clock"])
def test_a_class_that_is_over_leaves_nothing_in_the_file(register, lectern, monkeypatch, ended):
    ana = Student(register, lectern, "Anastasia")
    start_game(lectern)
    if ended == "by her":
        lectern.end()
    else:
        later = time.time() + 3601
        monkeypatch.setattr(time, "time", lambda: later)
    assert (ana.screen, lectern.roll()) == (None, None)
    with pytest.raises(NoSuchClass):
        enter(register, ana.own[1], "Ben")
    register.delete_expired()
    kept = b"".join(path.read_bytes() for path in register.path.parent.iterdir())
    assert b"Anastasia" not in kept
    assert b"barabasi" not in kept


def test_the_limits_hold(register):
    lecterns = [Lectern.of_new_class(register, hours=1, places=1, most_classes=2) for _ in range(2)]
    with pytest.raises(ValueError, match="EPICORE_MAX_CLASSES"):
        Lectern.of_new_class(register, hours=1, places=1, most_classes=2)
    Student(register, lecterns[0], "Ana")
    with pytest.raises(ValueError, match="full"):
        Student(register, lecterns[0], "Ben")


def test_no_file_is_made_before_the_first_class(register):
    register.delete_expired()
    with pytest.raises(NoSuchClass):
        enter(register, "CCCCCC", "Ana")
    assert not register.path.parent.exists()


@pytest.mark.parametrize(
    ("statement", "message"),
    [("PRAGMA user_version = 2", "newer epicore"), ("PRAGMA application_id = 7", "another program's")],
)
def test_a_file_that_is_not_ours_to_change_is_refused(register, lectern, statement, message):
    register.close()
    with contextlib.closing(sqlite3.connect(register.path)) as connection:
        connection.execute(statement)
    with pytest.raises(ValueError, match=f"{message}.*--classes"):
        lectern.roll()
