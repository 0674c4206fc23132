"""`Register`: every live class, in one SQLite file that several servers may share."""

import contextlib
import hashlib
import sqlite3
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epicore._base import AnyPath, shown
from epicore.stored import FORMATS, upgraded

_KIND = "register of classes"
_APPLICATION = 0x45504943  # "EPIC", which tells this file from any other program's database.
_OF_A_CLASS = "code TEXT NOT NULL REFERENCES classes ON DELETE CASCADE"
_TABLES = (
    # Phones wait for the `turn` to change, and the lecturer for the `revision`, which also counts joins and answers.
    """CREATE TABLE classes (code TEXT PRIMARY KEY, key_hash TEXT NOT NULL UNIQUE, invitation TEXT NOT NULL,
        expires REAL NOT NULL, places INTEGER NOT NULL, question INTEGER,
        turn INTEGER NOT NULL DEFAULT 1, revision INTEGER NOT NULL DEFAULT 1)""",
    f"""CREATE TABLE members (id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF_A_CLASS}, token_hash TEXT NOT NULL UNIQUE,
        nickname TEXT NOT NULL, folded TEXT NOT NULL, place INTEGER NOT NULL, choice TEXT NOT NULL DEFAULT 'out',
        chose_in INTEGER, UNIQUE (code, folded), UNIQUE (code, place))""",
    f"""CREATE TABLE questions (id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF_A_CLASS}, lesson TEXT NOT NULL,
        page INTEGER NOT NULL, title TEXT NOT NULL, question TEXT NOT NULL, choices TEXT NOT NULL,
        answer INTEGER NOT NULL, explanation TEXT NOT NULL, revealed INTEGER NOT NULL DEFAULT 0,
        UNIQUE (code, lesson, page))""",
    """CREATE TABLE answers (question INTEGER NOT NULL REFERENCES questions ON DELETE CASCADE,
        member INTEGER NOT NULL REFERENCES members ON DELETE CASCADE, choice INTEGER NOT NULL,
        PRIMARY KEY (question, member))""",
    f"""CREATE TABLE games (id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF_A_CLASS} UNIQUE, step INTEGER NOT NULL,
        finished INTEGER NOT NULL, setup TEXT NOT NULL, network BLOB NOT NULL, past BLOB NOT NULL)""",
    # All that the student in each place may know. Phones are answered from this, and never from `games`.
    f"CREATE TABLE seats ({_OF_A_CLASS}, place INTEGER NOT NULL, known TEXT NOT NULL, PRIMARY KEY (code, place))",
)


def hashed(secret: str) -> str:
    """The file holds no key or token, so that a copy of it steers no class."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Register:
    """The file is made when the first class starts. Any thread may use this."""

    def __init__(self, path: AnyPath) -> None:
        self.path = Path(path).expanduser()
        self._lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None

    def read(self, query: str, *values: Any) -> list[sqlite3.Row]:
        with self._lock:
            if self._connection is None and not self.path.exists():
                return []
            return self._connected().execute(query, values).fetchall()

    def first(self, query: str, *values: Any) -> Any:
        return next(iter(self.read(query, *values)), None)

    @contextlib.contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction. No other server writes meanwhile, so what is read in it stays true."""
        with self._lock, self._connected() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    def changed(self, code: str, *, for_phones: bool) -> None:
        """To be called while `writing`."""
        self.read("UPDATE classes SET revision = revision + 1, turn = turn + ? WHERE code = ?", for_phones, code)

    def delete(self, code: str) -> None:
        with self.writing() as database:
            database.execute("DELETE FROM classes WHERE code = ?", [code])
        self.read("PRAGMA wal_checkpoint(TRUNCATE)")  # Or the log would keep a copy.

    def delete_expired(self) -> None:
        for row in self.read("SELECT code FROM classes WHERE expires <= ?", time.time()):
            self.delete(row["code"])

    def close(self) -> None:
        with self._lock:
            if self._connection is not None:
                self._connection.close()
            self._connection = None

    def _connected(self) -> sqlite3.Connection:
        if self._connection is None:
            try:
                self._connection = self._opened()
            except (OSError, sqlite3.Error, ValueError) as error:
                cure = "name another file with --classes or EPICORE_CLASSES"
                raise ValueError(f"classes cannot be kept in {shown(self.path.name)}: {error}; {cure}") from None
        return self._connection

    def _opened(self) -> sqlite3.Connection:
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(0o600)
        with contextlib.ExitStack() as on_failure:
            connection = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
            on_failure.callback(connection.close)
            connection.row_factory = sqlite3.Row
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                _make_or_check_tables(connection)
            for setting in ("journal_mode = WAL", "synchronous = NORMAL", "foreign_keys = ON", "secure_delete = ON"):
                connection.execute(f"PRAGMA {setting}")
            on_failure.pop_all()
        return connection


def _make_or_check_tables(connection: sqlite3.Connection) -> None:
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
        for statement in (*_TABLES, f"PRAGMA application_id = {_APPLICATION}"):
            connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {FORMATS[_KIND]}")
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise ValueError("it is another program's database")
    upgraded(_KIND, {"format": connection.execute("PRAGMA user_version").fetchone()[0]})
